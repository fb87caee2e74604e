"""Least-squares Monte Carlo for optimal stopping."""

"""Optima from the martingale method."""

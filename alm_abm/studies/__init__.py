"""Searching a scenario's settings for the best value of a figure."""

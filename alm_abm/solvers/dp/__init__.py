"""Backward induction on grids."""

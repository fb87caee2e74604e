"""Numerics only: a solver knows no agent, file or command."""

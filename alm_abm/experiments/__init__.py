"""Runs in blocks, variants, executors, statistics and the result store."""

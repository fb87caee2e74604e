"""Policies that are fitted on paths of the economy, in rounds of best responses."""

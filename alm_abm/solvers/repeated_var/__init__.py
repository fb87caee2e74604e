"""Portfolios under a VaR rule that is checked repeatedly (Shi 2009, chapter 2)."""

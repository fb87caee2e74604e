"""Portfolios under a VaR rule on the nominal or the real funding ratio (Yue 2014)."""

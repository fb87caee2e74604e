"""The market of Martellini and Milhau (2008, table 2) and of Yue (2014, appendix A).

Both take it from Munk, Sørensen and Vinther (2004). Neither gives today's short rate; 3.5%
reproduces the duration of 11.32 in Martellini and Milhau's text.
"""

from alm_abm.market.beliefs import Beliefs, Correlation, Equity, Inflation, Rate

MUNK_MARKET = Beliefs(
    rate=Rate(
        initial=0.035, mean=0.0369, reversion=0.0395, volatility=0.0195, price_of_risk=-0.2747
    ),
    equity=Equity(volatility=0.1468, price_of_risk=0.343),
    inflation=Inflation(mean=0.0357, volatility=0.0081, price_of_risk=0.0),
    correlation=Correlation(rate_equity=-0.0845, rate_inflation=-0.0032, equity_inflation=-0.0678),
)

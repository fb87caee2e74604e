"""The market of the papers that have one stock and a constant interest rate."""

from typing import Annotated

from pydantic import AfterValidator

from alm_abm.market.beliefs import Beliefs, Equity, Rate
from alm_abm.settings import SettingError


def _check(market: Beliefs) -> Beliefs:
    if market.rate.volatility:
        raise SettingError(
            "rate.volatility",
            f"got {market.rate.volatility}, but this problem has a constant rate. Set it to 0, or "
            "use the policy in a scenario.",
        )
    if not market.equity.volatility:
        raise SettingError("equity.volatility", "got 0, but the stock must be risky. Try 0.2.")
    return market


ConstantRateMarket = Annotated[Beliefs, AfterValidator(_check)]


def constant_rate_market(rate: float, equity: Equity | None = None) -> Beliefs:
    """A market whose short rate stays at `rate`."""
    return Beliefs(rate=Rate(initial=rate, mean=rate, volatility=0), equity=equity or Equity())

"""The foreign currency that comes with other holdings."""

from alm_abm.arrays import Array
from alm_abm.assets import CurrencyGroup, Period, Profile
from alm_abm.assets._risky import Risky
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Beliefs, Coefficient


class Currency(Risky):
    """An overlay. Its `weight` is the share of assets that is in foreign currency, and is no part
    of the weights that add up to 1. The figures are ours.
    """

    role = "overlay"

    volatility: Share | None = 0.1
    equity_correlation: Coefficient = 0.0
    hedge: Share = 0.0
    """The share of that exposure that is hedged."""
    group: CurrencyGroup = "developed"
    """Whose currencies these are. Each group moves as one."""

    @property
    def own_shocks(self) -> dict[str, float]:
        """Of what is not hedged."""
        return {name: size * (1 - self.hedge) for name, size in super().own_shocks.items()}

    @property
    def profile(self) -> Profile:
        """What is not hedged."""
        return Profile(currency=(self.group, 1 - self.hedge))

    def driver(self, name: str) -> str:
        """That of its group."""
        return f"currency/{self.group}"

    def growth(self, period: Period, memory: Memory) -> Array:
        """The hedged share earns what cash does."""
        return period.cash + (1 - self.hedge) * (super().growth(period, memory) - period.cash)

    def given_growth(self, growth: float, period: Period) -> Array:
        """A stress path gives the change in the exchange rate."""
        return period.cash * (1 + (1 - self.hedge) * (growth - 1))

    def resembles(self, sheet: BalanceSheet) -> Portfolio:
        """Of what is not hedged."""
        return super().resembles(sheet) * (1 - self.hedge)

    def own_premium(self, beliefs: Beliefs) -> float:
        """Of what is not hedged."""
        return super().own_premium(beliefs) * (1 - self.hedge)

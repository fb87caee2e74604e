"""The low-default-risk obligation measure of ASOP 4."""

from typing import Self

from pydantic import Field, PrivateAttr

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.valuation import Discount, Method, flat
from alm_abm.measures._valuation import Valuing, assumption_of, bond_yield
from alm_abm.settings import Idle, Scene


class LowDefaultRisk(Valuing):
    """An `actuarial` measure's method at the yield of high-grade bonds, with assets at market."""

    of: str | None = None
    """That measure. Absent: the fund's first."""
    rate: float | None = Field(None, gt=-0.05, le=0.2)
    """The yield, for the whole run. Absent: the market's for 20 years, plus the `spread`."""
    spread: float = Field(0.0, ge=-0.05, le=0.1)
    """Of high-grade bonds over the market's curve."""

    _method: Method = PrivateAttr()

    def idle_keys(self, scene: Scene) -> Idle:
        """A given yield has its spread in it."""
        yield self.rate is not None, "spread", "beside a rate"

    def build(self, context: FundOutline) -> Self:
        """Find the method."""
        built = self.model_copy()
        built._method = assumption_of(self.of, context).method
        return built

    def basis(
        self, sheet: BalanceSheet, memory: Memory
    ) -> tuple[Method, Discount, dict[str, Array]]:
        """The normal cost is worked out anew at today's yield."""
        rate = bond_yield(sheet, self.rate, self.spread)
        return self._method, flat(rate), {"rate": rate}

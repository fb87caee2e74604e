"""The liability's hedge plus a portfolio for the surplus (Sundaresan and Zapatero 1997)."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.contracts.decisions import Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.market.beliefs import EQUITY, FACTORS, INFLATION, RATE, WAGE, Beliefs
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._exposures import as_portfolio, with_volatility

#: The shocks that equity, nominal bonds and real bonds span.
TRADED = [RATE, EQUITY, INFLATION]


class Surplus(AllocationPolicy):
    """Replicates the nominal liability, wage risk included, and invests the surplus on its own.

    Wage-linked rights are hedged by the equity and bonds that track wages best, which is exact if
    wages share the stock's shock, as in the paper. The surplus holds the growth-optimal portfolio
    over the objective's risk aversion, and otherwise cash. A fund without a surplus holds the
    hedge alone. The hedge assumes the planned retirement age.
    """

    floor: float = Field(default=1.0, ge=0, le=5)
    """The share of the liability that is hedged; the rest of the assets is surplus."""

    def build(self, context: Context) -> "HedgedSurplus":
        """Regress the wage shock on the traded ones, and find the growth-optimal exposure."""
        beliefs, correlations = context.beliefs, context.beliefs.correlations()
        inverse = np.linalg.pinv(correlations[np.ix_(TRADED, TRADED)])
        betas, exposure = inverse @ correlations[TRADED, WAGE], np.zeros(len(FACTORS))
        exposure[TRADED] = inverse @ beliefs.prices_of_risk()[TRADED]
        exposure /= context.objective.risk_aversion
        return HedgedSurplus(beliefs, self.floor, betas, exposure)


@dataclass(frozen=True)
class HedgedSurplus:
    """The policy for one market."""

    beliefs: Beliefs
    floor: float
    wage_betas: Array
    """The mix of the traded shocks that is nearest to the wage shock."""
    surplus_exposure: Array
    """The surplus's volatility by factor."""

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The amounts that move with the liability and with the surplus's portfolio."""
        hedged = self.floor * sheet.liability()
        exposure = hedged * sheet.valuation.sensitivity(self.beliefs)
        exposure[TRADED] += np.outer(self.wage_betas, exposure[WAGE])
        exposure += np.outer(self.surplus_exposure, np.maximum(sheet.assets - hedged, 0))
        holding = with_volatility(exposure, self.beliefs, sheet.valuation)
        reversion = self.beliefs.rate.reversion
        return Proposal(as_portfolio(holding, sheet.valuation, reversion, short_selling=True))

"""The market value of every party's claim, from a risk-neutral run.

A stake is the party's discounted net receipts from the pension system plus its closing rights.
On every path the stakes add up to the opening assets plus the discounted investment gains.
"""

from collections.abc import Sequence

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.agents.pension_fund import PensionFund
from alm_abm.agents.world import World
from alm_abm.arrays import Array, ratio
from alm_abm.errors import LedgerError
from alm_abm.ledger import LEDGER_TOLERANCE


class Stakes:
    """Values the stakes at the final date, and records them."""

    def __init__(self, world: World, funds: Sequence[PensionFund]) -> None:
        self._world, self._funds, self._flows = world, funds, world.ledger.flows
        self._discount = 1 / world.market.cash
        self._total, self._gross, self._opening, self._gains, self._annuities = np.zeros(
            (5, world.market.paths)
        )

    def record(self) -> None:
        """Record each stake, and stop the run if they do not add up."""
        ledger = self._world.ledger
        for fund in self._funds:
            self._record_fund(fund)
        for party in (ledger.state, ledger.guarantee_scheme, ledger.outside):
            self._add(party.name, self._flows[party], role=party.name)
        provider = ledger.annuity_provider
        self._add(provider.name, self._flows[provider] - self._annuities, role=provider.name)
        gap = ratio(np.abs(self._total - self._opening - self._gains), self._gross)
        if not gap.max() <= LEDGER_TOLERANCE:
            raise LedgerError(f"the stakes miss the assets by a share of {gap.max():.3g}.")
        record = self._world.records.scope("economy")
        record.market_value("stakes_total", self._total)
        record.market_value("stakes_opening_assets", self._opening)
        record.market_value("stakes_imbalance", gap, method="max")
        record.outcome("stakes_gains", self._gains)
        self._world.records.market_values.add(("economy", "stakes_gains"))

    def _record_fund(self, fund: PensionFund) -> None:
        market, name = self._world.market, fund.name
        self._opening += fund.opening_assets
        self._gains += fund.holdings.discounted_gain
        for worker in fund.members.everyone if fund.members else ():
            closing = worker.rights.closing_value(market) if worker.count else 0.0
            if pot := worker.pot:
                annuities = pot.annuities_owed(worker.count * worker.survival)
                closing = closing + pot.purse.money + annuities
                self._annuities += annuities * self._discount
                self._opening += pot.opening
                self._gains += pot.discounted_gain
            stake = self._flows[worker.purse] + closing * self._discount
            self._add(worker.purse.name, stake, "members", name, worker.birth_year)
        if people := fund.beneficiaries:
            closing = Valuation([people.ladder], market).liability()
            stake = self._flows[people.purse] + closing * self._discount
            self._add(people.purse.name, stake, "members", name)
        if fund.employer:
            self._add(fund.employer.name, self._flows[fund.employer], "sponsor", name)
        if fund.settings.sponsor and fund.settings.sponsor.project:  # the Sponsor records it
            self._world.records.market_values.add((name, "project_value"))
        surplus = fund.holdings.balance() - fund.valuation.liability()
        self._add(f"{name}: closing surplus", surplus * self._discount, "closing surplus", name)

    def _add(
        self, party: str, stake: Array, role: str, fund: str = "", birth_year: int | None = None
    ) -> None:
        records = self._world.records
        records.scope(party).market_value("stake", stake)
        records.parties[party] = {"fund": fund, "role": role, "birth_year": birth_year}
        if role == "members":
            records.scope(fund).market_value("members_stake", stake)
        self._total += stake
        self._gross += np.abs(stake)

"""The economy, which only says who acts when."""

from typing import Any

import mesa
import numpy as np

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.agents.regulator import Regulator
from alm_abm.agents.sponsor import Sponsor
from alm_abm.agents.worker import Worker
from alm_abm.books.firm import Firm
from alm_abm.books.stakes import record_stakes
from alm_abm.scenario.loading import ScenarioLike, load_scenario
from alm_abm.scenario.setup import Setup, prepare


class PensionEconomy(mesa.Model):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Workers, funds, sponsors and a regulator on one block of up to 2,048 market paths.

    Parameters
    ----------
    scenario
        Anything that `load_scenario` accepts.
    block
        Which block of the scenario's paths to step.
    risk_neutral
        Overrides the scenario's measure.
    rng
        Mesa's name for the scenario's `seed`.
    overrides
        Settings by dotted key, as `mesa.batch_run` passes them.

    Examples
    --------
    >>> economy = PensionEconomy("floor-cap", paths=100)
    >>> economy.step()  # one period
    >>> economy.funds["main"].sheet().funding_ratio().shape  # one value a path
    (100,)
    """

    def __init__(
        self,
        scenario: ScenarioLike | Setup = "default",
        *,
        block: int = 0,
        risk_neutral: bool | None = None,
        rng: int | None = None,
        **overrides: Any,
    ) -> None:
        overrides |= {} if rng is None else {"seed": int(rng)}
        self.setup = (
            scenario if isinstance(scenario, Setup) else prepare(load_scenario(scenario, overrides))
        )
        super().__init__(rng=int(self.setup.scenario.seed))
        self.world = world = self.setup.world(block, risk_neutral)
        self.market, self.ledger, self.records = world.market, world.ledger, world.records
        self.funds: dict[str, PensionFund] = {}
        self.sponsors: dict[str, Sponsor] = {}
        for fund in self.setup.funds:
            firm = Firm.of(fund.name, fund.charter.sponsor, world)
            self.funds[fund.name] = PensionFund(self, world, fund, firm)
            if firm:
                self.sponsors[fund.name] = Sponsor(self, self.funds[fund.name], firm)
        self.regulator = Regulator(
            self, world, self.setup.scenario.regulator, [*self.funds.values()]
        )
        self._enrolled = dict.fromkeys(self.funds, 0)
        self._enrol()
        self.datacollector = None if isinstance(scenario, Setup) else self._collector()
        """Collects after each step. Replace it to collect something else."""
        self._collect()

    def step(self) -> None:
        """Play one period, and move the market. After the final date `running` is false."""
        if not self.running:
            return
        self.running = False  # and so it stays if the period fails
        world, regulator = self.world, self.regulator
        workers, funds, sponsors = self._all(Worker), self._all(PensionFund), self._all(Sponsor)

        regulator.measure()
        if world.is_turn_of_year:
            workers.do("decide_retirement")
            self._enrol()
            workers.select(lambda worker: worker.is_drawing_down).do("decide_annuity")
        funds.do("settle")
        if world.is_turn_of_year:
            self._enrol()
            workers.do("review")

        sponsors.do("pay_or_default")
        funds.do("bear_default")
        sponsors.do("decide")

        funds.do("propose")
        regulator.check(funds)
        if called := funds.select(regulator.has_called):  # a payment or cut is due at once
            sponsors.select(lambda sponsor: sponsor.fund in called).do("pay_demands")
            called.do("propose")
            regulator.check(called, again=True)
        if not world.is_final:
            funds.do("trade")

        funds.do("record")
        sponsors.do("record")
        self.ledger.check(self.market.time)
        if world.is_final:
            self._close()
        else:
            world.advance()
            funds.do("follow_market")
            sponsors.do("follow_market")
            if world.is_turn_of_year:
                self._enrol()
                workers.select(lambda worker: not worker.is_alive).do("remove")
            self.running = True
        self._collect()

    def release(self) -> None:
        """Free the arrays of a model that is no longer needed, which Mesa would keep alive."""
        agents, books = list(self.agents), [fund.books for fund in self.funds.values()]
        self.remove_all_agents()  # type: ignore[no-untyped-call, unused-ignore]
        for holder in (*agents, *books, *(own.people for own in books), self.ledger, self):
            vars(holder).clear()

    def _all(self, kind: type) -> Any:
        if kind in self.agents_by_type:
            return self.agents_by_type[kind]
        return mesa.agent.AgentSet([], random=self.random)

    def _enrol(self) -> None:
        """Give every new row of a population its Worker."""
        for name, fund in self.funds.items():
            for row in range(self._enrolled[name], len(fund.books.people)):
                Worker(self, fund, row)
            self._enrolled[name] = len(fund.books.people)

    def _collector(self) -> mesa.DataCollector:
        reporters = {
            f"{name} funding ratio": [_median_ratio, [fund]] for name, fund in self.funds.items()
        }
        return mesa.DataCollector({"year": [getattr, [self.market, "time"]], **reporters})  # type: ignore[no-untyped-call, unused-ignore]

    def _collect(self) -> None:
        if self.datacollector:
            self.datacollector.collect(self)  # type: ignore[no-untyped-call, unused-ignore]

    def _close(self) -> None:
        self.records.scope("economy").final("ledger_imbalance", self.ledger.imbalance, method="max")
        if self.world.risk_neutral:
            record_stakes(self.world, [fund.books for fund in self.funds.values()])


def _median_ratio(fund: PensionFund) -> float:
    ratios = np.sort(fund.sheet().funding_ratio())
    return float(ratios[len(ratios) // 2] + ratios[(len(ratios) - 1) // 2]) / 2

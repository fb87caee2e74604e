"""The economy, which only says who acts when."""

from typing import Any

import mesa
import numpy as np

from alm_abm import kernels
from alm_abm.agents.pension_fund import PensionFund
from alm_abm.agents.regulator import Regulator
from alm_abm.agents.sponsor import Sponsor
from alm_abm.agents.worker import Worker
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

    Attributes
    ----------
    datacollector
        Mesa's collector, which sees every date once, as the market left it. It has the `year` and
        each fund's median funding ratio, until you replace it.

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
        if not isinstance(scenario, Setup):
            self.setup = prepare(load_scenario(scenario, overrides))
        elif overrides:
            self.setup = prepare(load_scenario(scenario.scenario, overrides))
        else:
            self.setup = scenario
        super().__init__(rng=int(self.setup.scenario.seed))
        kernels.load()
        self.world = world = self.setup.world(block, risk_neutral)
        self.market, self.ledger, self.records = world.market, world.ledger, world.records

        # Each fund makes a Worker of every cohort that joins it.
        self.funds = {fund.name: PensionFund(self, world, fund) for fund in self.setup.funds}
        self.sponsors = {
            name: Sponsor(self, fund) for name, fund in self.funds.items() if fund.books.firm
        }
        self.regulator = Regulator(self, world, self.setup.scenario.regulator)

        self._nobody = self.agents.select(lambda agent: False)
        self.datacollector = None if isinstance(scenario, Setup) else self._collector()
        self._collect()

    def step(self) -> None:
        """Play one period, and move the market. After the final date `running` is false."""
        if not self.running:
            return
        self.running = False  # and so it stays if the period fails
        world = self.world
        workers, funds = self._all(Worker), self._all(PensionFund)
        sponsors, regulators = self._all(Sponsor), self._all(Regulator)

        regulators.do("measure", funds)
        if world.is_turn_of_year:
            workers.do("decide_retirement")
            workers.do("decide_annuity")
        funds.do("settle")
        if world.is_turn_of_year:
            workers.do("review")

        sponsors.do("pay_or_default")
        funds.do("bear_default")
        sponsors.do("decide")

        funds.do("propose")
        regulators.do("check", funds)
        if called := [fund for fund in funds if fund.is_called]:  # to a payment or cut at once
            sponsors.select(lambda sponsor: sponsor.fund in called).do("pay_demands")
            funds.select(called.__contains__).do("propose")
            regulators.do("check", called, again=True)
        if not world.is_final:
            funds.do("trade")

        funds.do("record")
        sponsors.do("record")
        self.ledger.check(self.market.time)
        if world.is_final:
            self._close()
            return

        world.advance()
        funds.do("follow_market")
        sponsors.do("follow_market")
        if world.is_turn_of_year:
            workers.select(lambda worker: not worker.is_alive).do("remove")
        self._collect()
        self.running = True

    def release(self) -> None:
        """Free the arrays of a model that is no longer needed, which Mesa would keep alive."""
        agents = list(self.agents)
        self.remove_all_agents()  # type: ignore[no-untyped-call, unused-ignore]
        for fund in self.funds.values():
            fund.books.release()
        for holder in (*agents, self.ledger, self):
            vars(holder).clear()

    def _all(self, kind: type[mesa.Agent]) -> Any:  # type: ignore[type-arg, unused-ignore]
        """Mesa's AgentSet of one kind, which follows who joins and leaves."""
        return self.agents_by_type.get(kind, self._nobody)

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
    sheet = fund.sheet()
    return float(np.median(sheet.funding_ratio()[sheet.live])) if sheet.live.any() else np.nan

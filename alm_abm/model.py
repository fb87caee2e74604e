"""The economy, which only says who acts when."""

import mesa

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.agents.regulator import Regulator
from alm_abm.agents.sponsor import Sponsor
from alm_abm.agents.stakes import Stakes
from alm_abm.agents.world import World
from alm_abm.contracts.records import Records
from alm_abm.errors import InputError
from alm_abm.ledger import Ledger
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

    Examples
    --------
    >>> economy = PensionEconomy("default")
    >>> economy.step()  # one period
    >>> economy.funds["main"].sheet().funding_ratio()  # one value a path
    """

    def __init__(
        self,
        scenario: ScenarioLike | Setup = "default",
        *,
        block: int = 0,
        risk_neutral: bool | None = None,
    ) -> None:
        setup = scenario if isinstance(scenario, Setup) else prepare(load_scenario(scenario))
        settings = setup.scenario
        if not 0 <= block < setup.blocks:
            raise InputError(f"block: got {block}, but the blocks are 0 to {setup.blocks - 1}.")
        super().__init__(rng=int(settings.seed))
        in_scenario_measure = settings.measure == "risk-neutral"
        risk_neutral = in_scenario_measure if risk_neutral is None else risk_neutral
        paths = setup.block(block)
        self.setup, self._first_path = setup, paths.first_path
        self.market = market = setup.market.open(paths, risk_neutral=risk_neutral)
        self.ledger = Ledger(paths.paths)
        self.records = Records(
            paths.paths,
            lambda: market.time,
            detailed=block == 0 and risk_neutral == in_scenario_measure,
            logged_paths=settings.logged_paths,
        )
        self.world = world = World(
            market,
            self.ledger,
            self.records,
            paths.streams,
            settings.market.beliefs,
            settings.years,
            risk_neutral,
        )
        self.funds = {fund.name: PensionFund(self, world, fund) for fund in setup.funds}
        self.sponsors = {
            name: Sponsor(self, world, fund, fund.setup.sponsor)
            for name, fund in self.funds.items()
            if fund.setup.sponsor
        }
        self.regulator = Regulator(self, world, settings.regulator, list(self.funds.values()))
        self._set_discount()

    def step(self) -> None:
        """Play one period, and move the market. After the final date `running` is false."""
        if not self.running:
            return
        self.running = False  # and so it stays if the period fails
        for fund in self.funds.values():
            self._play(fund, self.sponsors.get(fund.name))
        self.ledger.check(self.market.time)
        if self.world.is_final:
            self._close()
            return
        self.market.advance()
        self._set_discount()
        for fund in self.funds.values():
            fund.follow_market()
        for sponsor in self.sponsors.values():
            sponsor.follow_market()
        self.running = True

    def release(self) -> None:
        """Free the arrays of a model that is no longer needed, which Mesa would keep alive."""
        agents = list(self.agents)
        self.remove_all_agents()  # type: ignore[no-untyped-call, unused-ignore]
        for holder in (*agents, self.ledger, self):
            vars(holder).clear()

    def _play(self, fund: PensionFund, sponsor: Sponsor | None) -> None:
        fund.directives += self.regulator.measure(fund)
        fund.findings = self.regulator.findings(fund)

        if self.world.is_turn_of_year and fund.members:
            for worker in fund.members.workers:
                worker.decide()
        fund.settle_with_members(sponsor.pay_demands if sponsor else None)

        if sponsor:
            sponsor.act()

        fund.propose()
        fund.directives += self.regulator.check(fund)
        if any(directive.kind in {"payment", "cut"} for directive in fund.directives):
            if sponsor:
                sponsor.pay_demands()
            fund.apply_cuts()
            fund.take("risk_limit")
            fund.propose()
            fund.directives += self.regulator.check(fund, again=True)

        if not self.world.is_final:
            fund.trade()

        fund.record()
        if sponsor:
            sponsor.record()

    def _set_discount(self) -> None:
        if self.world.risk_neutral:
            self.ledger.discount = 1 / self.market.cash

    def _close(self) -> None:
        self.records.scope("economy").final("ledger_imbalance", self.ledger.imbalance, method="max")
        if years := self.setup.market.start_years:
            block = years[self._first_path :][: self.market.paths]
            for fund in self.funds:
                self.records.scope(fund).outcome("start_year", block)
        if self.world.risk_neutral:
            Stakes(self.world, list(self.funds.values())).record()

"""A scenario made ready to step, once, in the parent process."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from alm_abm.contracts.records import Records
from alm_abm.contracts.world import World
from alm_abm.errors import ConvergenceError, InputError
from alm_abm.ledger import Ledger
from alm_abm.market import vasicek
from alm_abm.market.interface import Block, MarketSource
from alm_abm.market.moments import Moments
from alm_abm.scenario.fund_setup import FundInputs, FundSetup
from alm_abm.scenario.idle import idle_notes
from alm_abm.scenario.plausibility import fund_figures, market_figures
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.valued_plans import valuation_notes
from alm_abm.settings import blame
from alm_abm.streams import Streams

#: Paths that one model steps together. Processes share a run, and resume it, block by block.
BLOCK_SIZE = 2048

#: Told the parts of a task that are done and their total. An error that it raises cancels the task.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Setup:
    """Everything that a process needs to step any block of a scenario."""

    scenario: Scenario
    market: MarketSource
    funds: tuple[FundSetup, ...]
    notes: tuple[str, ...]
    values_stakes: bool
    """Whether any pass is risk-neutral."""

    @property
    def has_valuation_pass(self) -> bool:
        """Whether each block is stepped a second time, on risk-neutral paths."""
        return self.values_stakes and self.scenario.measure != "risk-neutral"

    @property
    def has_plans(self) -> bool:
        """Whether any policy is a best response."""
        return any(fund.settings.planned() for fund in self.funds)

    @property
    def paths(self) -> int:
        """The scenario's paths, or as many as its market holds. A backtest runs every year."""
        if self.market.start_years:
            return len(self.market.start_years)
        return min(self.scenario.paths, self.market.available_paths or self.scenario.paths)

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        return -(-self.paths // BLOCK_SIZE)

    @cached_property
    def premiums(self) -> tuple[float, float]:
        """What equity and a 20-year bond earn over cash in the market."""
        return self.market.premiums(self.scenario.years)

    def planning_rows(self) -> list[tuple[str, str, float, float]]:
        """The scopes, metrics, values and errors of what fitting the best responses found."""
        heeding = (fund for fund in self.funds if self.scenario.planning.heeds_rules)
        return [row for f in heeding if f.equilibrium for row in f.equilibrium.rows(f.name)]

    def block(self, index: int) -> Block:
        """The paths of one block."""
        first = index * BLOCK_SIZE
        return Block(Streams(self.scenario.seed, index), first, min(BLOCK_SIZE, self.paths - first))

    def world(self, index: int, risk_neutral: bool | None = None) -> World:
        """The market, ledger and records of one block, by default under the scenario's measure."""
        if not 0 <= index < self.blocks:
            raise InputError(f"block: got {index}, but the blocks are 0 to {self.blocks - 1}.")
        scenario, block = self.scenario, self.block(index)
        own = scenario.measure == "risk-neutral"
        risk_neutral = own if risk_neutral is None else risk_neutral
        market = self.market.open(block, risk_neutral=risk_neutral)
        records = Records(
            block.paths,
            lambda: market.time,
            summarised=risk_neutral == own,
            detailed=risk_neutral == own and index == 0,
            logged_paths=scenario.logged_paths,
        )
        if years := self.market.start_years:
            for fund in scenario.funds:
                records.scope(fund).outcome("start_year", years[block.first_path :][: block.paths])
        ledger = Ledger(block.paths, discounts=risk_neutral)
        beliefs = self.market.beliefs
        return World(market, ledger, records, block.streams, beliefs, scenario.years, risk_neutral)


class Solve(Protocol):
    """Solves a scenario's policies. Without `plans`, each best response stays at its start."""

    def __call__(self, progress: Progress | None = None, *, plans: bool = True) -> Setup: ...


def read_inputs(scenario: Scenario) -> Solve:
    """Read and check every file and rule. Calling the result solves the policies."""
    with blame("market"):
        source = scenario.market.load(scenario.years, scenario.steps_per_year, scenario.start_year)
        today = Block(Streams(scenario.seed), first_path=0, paths=1)
        unvalued = ""
        try:
            market = source.open(today, risk_neutral=scenario.values_stakes)
        except InputError as error:
            if not scenario.welfare:
                raise
            market, key = source.open(today, risk_neutral=False), str(error).partition(":")[0]
            unvalued = (
                f"welfare: with this {key} there is no risk-neutral measure, so gains are given as "
                "shares alone, without stakes, gains in money or a net gain."
            )
    moments = cache(lambda: Moments.of(source, scenario.years))
    inputs = [
        FundInputs(name, scenario, market, source.beliefs, moments) for name in scenario.funds
    ]

    def solve(progress: Progress | None = None, *, plans: bool = True) -> Setup:
        funds, doubts = [], [n for x in market_figures(scenario, market) for n in x.notes("market")]
        for each in inputs:
            try:
                fund, books = each.build()
            except ConvergenceError as error:  # an odd market is the likeliest cause
                raise ConvergenceError("\n".join([str(error), *doubts])) from None
            funds.append(fund)
            doubts += valuation_notes(fund, books)
            doubts += [n for figure in fund_figures(fund, books) for n in figure.notes(fund.name)]
        told = (note for fund in inputs for note in fund.notes)
        notes = (
            *filter(None, [unvalued]),
            *doubts,
            *_market_notes(scenario, source),
            *told,
            *idle_notes(scenario, funds),
        )
        values_stakes = scenario.values_stakes and not unvalued
        setup = Setup(scenario, source, tuple(funds), notes, values_stakes)
        if not (plans and setup.has_plans):
            return setup
        # The one import that points up: a best response is fitted by stepping the economy.
        from alm_abm.planning.fitting import with_plans

        return with_plans(setup, progress)

    return solve


def prepare(scenario: Scenario, progress: Progress | None = None) -> Setup:
    """Make a scenario ready to step. `progress` follows the fitting of best responses."""
    return read_inputs(scenario)(progress)


def _market_notes(scenario: Scenario, source: MarketSource) -> Iterator[str]:
    yield from source.notes
    if (source.available_paths or scenario.paths) < scenario.paths and not source.start_years:
        yield f"The market holds {source.available_paths:,} paths, so the run has no more."
    if not source.independent_paths:
        yield "The paths overlap in time and are no random sample, so there are no standard errors."
    elif scenario.paths == 1:
        yield "One path gives no standard errors."
    if scenario.values_stakes and (variance := _discount_variance(scenario, source)) > 1:
        yield (
            f"The log discount factor has a variance of {variance:.1f} over this run. Above 1, "
            "the stakes' standard errors are too small; shorten the run or calm the rate."
        )


def _discount_variance(scenario: Scenario, source: MarketSource) -> float:
    """Of the log cash account at the end: from a sample, where beliefs only approximate it."""
    if source.beliefs == scenario.market.beliefs:
        return vasicek.log_discount_variance(source.beliefs, scenario.years)
    market = source.open(Block(Streams(0), 0, 1000), risk_neutral=True)
    for _ in range(scenario.years * scenario.steps_per_year):
        market.advance()
    return float(np.log(market.cash).var())

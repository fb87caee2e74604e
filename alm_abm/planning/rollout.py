"""Trials: one fund's economy, stepped with other policies on paths that no run uses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from alm_abm.contracts.records import Records
from alm_abm.experiments.statistics import Estimate, estimate
from alm_abm.market.interface import Block
from alm_abm.model import PensionEconomy
from alm_abm.scenario.fund_setup import FundSetup
from alm_abm.scenario.setup import Setup
from alm_abm.streams import Streams

#: The seed of a scenario lies below this.
_FIRST_SEED = 2**63


@dataclass(frozen=True)
class Sample:
    """A set of paths. Those of different numbers are independent."""

    number: int
    paths: int

    def times(self, factor: float) -> "Sample":
        """One with more or fewer paths."""
        return Sample(self.number, max(round(self.paths * factor), 16))


@dataclass(frozen=True)
class _Trial(Setup):
    """A setup whose only block is a sample."""

    sample: Sample = Sample(0, 0)

    def block(self, index: int) -> Block:
        seed = _FIRST_SEED + self.scenario.planning.seed
        return Block(Streams(seed, self.sample.number), 0, self.sample.paths)


@dataclass(frozen=True)
class Arena:
    """One fund in its market, under its rules and with the policies that its parties now have."""

    setup: Setup
    fund: FundSetup
    tick: Callable[[], None]
    """Called after each simulated year."""

    def playing(self, **policies: Any) -> "Arena":
        """The same with other built policies, by decision."""
        return self.with_fund(policies=replace(self.fund.policies, **policies))

    def with_fund(self, **parts: Any) -> "Arena":
        """The same with other parts of the fund's setup."""
        return replace(self, fund=replace(self.fund, **parts))

    def with_charter(self, **parts: Any) -> "Arena":
        """The same with other parts of the fund's charter."""
        return self.with_fund(charter=replace(self.fund.charter, **parts))

    @contextmanager
    def rollout(
        self, sample: Sample, *, risk_neutral: bool = False, summarised: bool = False
    ) -> Iterator[PensionEconomy]:
        """The economy at its last date. It keeps a run's outcomes only if `summarised`."""
        known: dict[str, Any] = {
            name: getattr(self.setup, name) for name in Setup.__dataclass_fields__
        }
        trial = replace(_Trial(**known, sample=sample), funds=(self.fund,))
        with threadpool_limits(1):
            economy = PensionEconomy(trial, risk_neutral=risk_neutral)
            economy.records.detailed, economy.records.summarised = False, summarised
            try:
                while economy.running:
                    economy.step()
                    if economy.world.is_turn_of_year:
                        self.tick()
                yield economy
            finally:
                economy.release()


def figure(records: Records, scope: str, metric: str) -> Estimate:
    """What the summary would give for a metric."""
    statistic = records.statistics[scope, metric]
    return estimate(statistic, [records.outcomes[scope, name] for name in statistic.outcomes])

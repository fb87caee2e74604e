"""Stepping one block of paths, and what it leaves behind."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from alm_abm.arrays import Array
from alm_abm.contracts.records import Records, Statistic
from alm_abm.market.interface import MarketSource
from alm_abm.scenario.setup import Setup


@dataclass(frozen=True)
class BlockResult:
    """The records of one block as plain data."""

    outcomes: dict[str, Array]
    """One value a path, by `scope/outcome`."""
    statistics: list[Statistic]
    series: dict[str, Array]
    """By `scope/series`, a row a date: the time, the mean, the percentiles, the logged paths."""
    tallies: list[tuple[str, str, float, float]]
    directives: list[dict[str, Any]]
    parties: dict[str, dict[str, Any]]
    notes: list[str]

    @classmethod
    def of(cls, records: Records) -> "BlockResult":
        """A copy of the records as they stand."""
        return cls(
            outcomes={"/".join(key): values.copy() for key, values in records.outcomes.items()},
            statistics=list(records.statistics.values()),
            series={
                "/".join(key): np.column_stack([list(points), list(points.values())])
                for key, points in records.series.items()
            },
            tallies=[(*key, float(people)) for key, people in sorted(records.tallies.items())],
            directives=list(records.directives),
            parties=dict(records.parties),
            notes=[*records.notes, *records.valuation_notes],
        )


def run_block(
    setup: Setup,
    block: int,
    valuation_pass: bool = False,
    market: MarketSource | None = None,
    after_step: Callable[[], None] = lambda: None,
) -> BlockResult:
    """Step a block to its end. A valuation pass is risk-neutral and keeps only the stakes.

    `market` stands in for the setup's own, on a machine that lacks its files.
    """
    from alm_abm.model import PensionEconomy  # Mesa is slow to import

    setup = replace(setup, market=market) if market else setup
    # One thread, so that sums are ordered alike in every process.
    with threadpool_limits(1):
        economy = PensionEconomy(setup, block=block, risk_neutral=valuation_pass or None)
        try:
            while economy.running:
                economy.step()
                after_step()
            records = economy.records
        finally:
            economy.release()
    if not valuation_pass:
        return BlockResult.of(records)
    kept = records.market_values
    outcomes = {"/".join(key): values for key, values in records.outcomes.items() if key in kept}
    statistics = [statistic for key, statistic in records.statistics.items() if key in kept]
    return BlockResult(outcomes, statistics, {}, [], [], records.parties, records.valuation_notes)

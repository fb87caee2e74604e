"""One scenario on its way from settings, through blocks, to tables."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from alm_abm.contracts.records import PERCENTILES, Statistic
from alm_abm.errors import AlmError
from alm_abm.experiments.blocks import BlockResult
from alm_abm.experiments.provenance import provenance
from alm_abm.experiments.results import PathTable
from alm_abm.experiments.statistics import Estimate, estimate
from alm_abm.experiments.workspace import Workspace
from alm_abm.files import writing
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import BLOCK_SIZE, Setup, Solve
from alm_abm.settings import SettingError

#: The most blocks that are written to the table of paths together, and the most values that are
#: written or read together.
_BLOCKS_IN_A_GROUP, _VALUES_AT_ONCE = 8, 2**22

Key = tuple[str, str]
_STAKES = ("stake", "members_stake")
_DIRECTIVE_COLUMNS = {"time": float, "fund": str, "path": int, "rule": str, "kind": str}
_DIRECTIVE_COLUMNS |= {"enforced": bool, "value": float, "reason": str, "figures": str}


class Variant:
    """A named scenario, and what has been computed of it."""

    setup: Setup
    table: PathTable

    def __init__(self, name: str, scenario: Scenario, solve: Solve) -> None:
        self.name, self.scenario, self.solve = name, scenario, solve
        self.overrides: Mapping[str, Any] = {}
        self.cell: Mapping[str, Any] = {}
        """Its place on each axis of an experiment's grid."""
        self.baseline: str | None = None
        """The variant with which it is compared. Absent: the first."""
        self.provenance = provenance(scenario)
        self.error: Exception | None = None
        self.statistics: dict[Key, Statistic] = {}
        self.notes: dict[str, None] = {}
        self.parties: dict[str, dict[str, Any]] = {}
        self.details: dict[str, pd.DataFrame] = {}
        self.gains: dict[Key, Estimate] = {}
        """A few gains over the baseline, by which it is compared with its rivals."""

    def prepare(self, *, name_in_errors: bool, plans: bool = True) -> None:
        """Solve the policies. Without `plans`, best responses are left to be fitted."""
        try:
            self.setup = self.solve(plans=plans)
        except SettingError as error:
            prefix = f"variant '{self.name}': " * name_in_errors
            raise SettingError(prefix + error.key, error.reason) from None

    def tasks(self) -> Iterator[tuple[str, int, bool]]:
        """The name, index and pass of each block to step."""
        for block in range(self.setup.blocks):
            yield from self._passes(block)

    def collect(self, workspace: Workspace, file: str) -> None:
        """Gather the finished blocks, a few at a time, into the table of paths and the details."""
        self.notes = dict.fromkeys(self.setup.notes)
        columns = self._survey(workspace)
        key = self.provenance["key"]
        schema = pa.schema([(column, pa.float64()) for column in columns], metadata={"key": key})
        sink = pa.BufferOutputStream() if workspace.scratch is None else workspace.scratch / file
        size = min(max(_VALUES_AT_ONCE // (len(columns) * BLOCK_SIZE or 1), 1), _BLOCKS_IN_A_GROUP)
        with (
            writing(workspace.scratch or Path()),
            pq.ParquetWriter(sink, schema, use_dictionary=False, compression="snappy") as writer,
        ):
            for first in range(0, self.setup.blocks, size):
                group = range(first, min(first + size, self.setup.blocks))
                tables = [pa.table(self._outcomes(workspace, b, columns), schema) for b in group]
                writer.write_table(pa.concat_tables(tables))
        self.table = PathTable(sink if isinstance(sink, Path) else sink.getvalue(), key)

    def rows(self, baseline: "Variant | None") -> list[Key]:
        """The summary's scopes and metrics in order, with the stakes of the baseline's parties."""
        theirs = [key for key in baseline.statistics if key[1] in _STAKES] if baseline else []
        order = {scope: rank for rank, scope in enumerate([*self.scenario.funds, "economy"])}
        keys = {*self._facts(), *self.statistics, *theirs}
        return sorted(keys, key=lambda key: (order.get(key[0], len(order)), key))

    def estimates(self, keys: Sequence[Key]) -> Iterator[Estimate | None]:
        """Each figure, or `None` where this variant has none."""
        facts, size = self._facts(), max(_VALUES_AT_ONCE // self.setup.paths, 1)
        with self.table.open() as file:
            for first in range(0, len(keys), size):
                batch = keys[first : first + size]
                needed = {
                    key: [f"{key[0]}/{outcome}" for outcome in self.statistics[key].outcomes]
                    for key in batch
                    if key in self.statistics
                }
                table = file.read(sorted(set().union(*needed.values())), use_threads=False)
                columns = dict(zip(table.column_names, table.columns, strict=True))
                for key in batch:
                    if key in needed:
                        outcomes = [columns[name].to_numpy() for name in needed[key]]
                        yield estimate(self.statistics[key], outcomes)
                    elif key in facts or (key[1] in _STAKES and self.setup.values_stakes):
                        # An absent party holds nothing.
                        yield Estimate(facts.get(key, 0.0), np.zeros(self.setup.paths))
                    else:
                        yield None

    def _passes(self, block: int) -> list[tuple[str, int, bool]]:
        name = f"{self.provenance['key']}-{block}"
        extra = self.setup.has_valuation_pass
        return [(name, block, False), *([(f"{name}-stakes", block, True)] if extra else [])]

    def _load(self, workspace: Workspace, block: int) -> Iterator[BlockResult]:
        for name, _, _ in self._passes(block):
            result = workspace.load(name)
            if result is None:
                raise AlmError("a finished block was lost or damaged. Run the same command again.")
            yield result

    def _survey(self, workspace: Workspace) -> list[str]:
        """Note what any block recorded, and return the names of all outcomes."""
        columns: dict[str, None] = {}
        for block in range(self.setup.blocks):
            for result in self._load(workspace, block):
                columns |= dict.fromkeys(result.outcomes)
                self.statistics |= {(s.scope, s.metric): s for s in result.statistics}
                self.notes |= dict.fromkeys(result.notes)
                self.parties |= result.parties
                self.details = self.details or detail_tables(result, self.setup)
        return list(columns)

    def _outcomes(self, workspace: Workspace, block: int, columns: list[str]) -> list[np.ndarray]:
        found = {
            k: v for result in self._load(workspace, block) for k, v in result.outcomes.items()
        }
        # A total that a block never added to is zero; a distribution that it lacks is missing.
        spread = {
            f"{s.scope}/{s.outcomes[0]}" for s in self.statistics.values() if s.method == "quantile"
        }
        paths = self.setup.block(block).paths
        return [found.get(c, np.full(paths, np.nan if c in spread else 0.0)) for c in columns]

    def _facts(self) -> dict[Key, float]:
        equity, term = self.setup.premiums
        economy = {"equity_premium": equity, "term_premium_20_years": term}
        facts = {fund.name: fund.facts for fund in self.setup.funds} | {"economy": economy}
        return {(scope, k): v for scope, figures in facts.items() for k, v in figures.items()}


def detail_tables(block: BlockResult, setup: Setup) -> dict[str, pd.DataFrame]:
    """The series, traces, directives, tallies and payments of a first block."""
    figures = ["time", "mean", *PERCENTILES]
    keys = [name.rpartition("/")[::2] for name in block.series]
    labels = pd.DataFrame(keys, columns=["scope", "series"], dtype=str)
    labels = labels.loc[labels.index.repeat([len(points) for points in block.series.values()])]
    points = np.concatenate(list(block.series.values()) or [np.empty((0, len(figures)))])
    series = labels.reset_index(drop=True).join(
        pd.DataFrame(points[:, : len(figures)], columns=figures)
    )
    logged = points[:, len(figures) :]
    traces = series.loc[series.index.repeat(logged.shape[1]), ["scope", "series", "time"]].assign(
        path=np.tile(np.arange(logged.shape[1]), len(logged)), value=logged.ravel()
    )
    payments = [
        (fund.name, source, date, amount)
        for fund in setup.funds
        for source, ladder in fund.payments.items()
        for date, amount in zip(ladder.dates, ladder.amounts[:, 0], strict=True)
    ]

    def table(rows: list[Any], types: Mapping[str, type]) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    return {
        "series": series,
        "traces": traces.reset_index(drop=True),
        "directives": table(block.directives, _DIRECTIVE_COLUMNS),
        "tallies": table(
            block.tallies, {"scope": str, "tally": str, "value": float, "people": float}
        ),
        "payments": table(payments, {"scope": str, "source": str, "time": float, "amount": float}),
    }

"""The results of a run or an experiment, as tidy tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from alm_abm.errors import InputError
from alm_abm.experiments import memory
from alm_abm.settings import suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The tables that a results folder holds as `<name>.parquet`.
TABLES = ("summary", "series", "traces", "directives", "tallies", "payments")


@contextmanager
def reading(place: Path | None) -> Iterator[None]:
    """Call stored results damaged, unless the fault lies with memory or permissions."""
    try:
        yield
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        RecursionError,
        pa.ArrowException,
    ) as error:
        if isinstance(error, InputError) or memory.is_exhaustion(error):
            raise
        if isinstance(error, PermissionError):
            raise InputError(
                f"cannot read '{error.filename or place}': permission is denied. If another "
                "program has it open, close that."
            ) from None
        raise InputError(
            f"the results in '{place}' are damaged ({type(error).__name__}: {error}). "
            "Restore the folder, or run the scenario again."
        ) from None


class PathTable:
    """One variant's outcomes, a column each and a row a path, read only as they are needed."""

    def __init__(self, source: Path | pa.Buffer, key: str) -> None:
        self.source, self.key = source, key

    @contextmanager
    def open(self) -> Iterator[pq.ParquetFile]:
        """The file. Opening it takes time in proportion to its columns."""
        with pq.ParquetFile(self.source) as file:
            if file.schema_arrow.metadata[b"key"].decode() != self.key:
                raise InputError(f"'{self.source}' now holds another run. Load the results again.")
            yield file


@dataclass(frozen=True, repr=False)
class Results:
    """What `run`, `experiment` and `load_results` return.

    In an experiment every table has a `variant` column. The summary and `paths` cover all paths;
    series and tallies cover the first 2,048, and traces and directives the `logged_paths`.
    """

    manifest: Mapping[str, Any]
    """The resolved scenarios, the hashes of their files, and package versions."""
    summary: pd.DataFrame
    """`scope`, `metric`, `value`, `se`; in an experiment also `difference`, `difference_se`."""
    series: pd.DataFrame
    """`scope`, `series`, `time`, and the mean and percentiles over paths."""
    traces: pd.DataFrame
    """`scope`, `series`, `time`, `path`, `value`."""
    directives: pd.DataFrame
    """Each directive with its rule, its reason in words and its figures."""
    tallies: pd.DataFrame
    """Histograms: `scope`, `tally`, `value`, `people`."""
    payments: pd.DataFrame
    """The opening ladders: `scope`, `source`, `time`, `amount`."""
    folder: Path | None
    """Where the results are stored, if anywhere."""
    _path_tables: Mapping[str, PathTable]

    def __repr__(self) -> str:
        return f"<Results of '{self.manifest['name']}': {len(self.summary)} figures in .summary>"

    def _repr_html_(self) -> str:
        from alm_abm.report.page import render_lead  # matplotlib is slow to import

        return render_lead(self)

    def charts(self) -> dict[str, "Figure"]:
        """Every chart of the report as a matplotlib figure, by name. The first is `answer`."""
        from alm_abm.report.exhibits import charts

        return charts(self)

    @property
    def variants(self) -> list[str]:
        """The variants that finished, the baseline first. A run has one."""
        return [variant["name"] for variant in self.manifest["variants"] if not variant["error"]]

    @property
    def failures(self) -> dict[str, str]:
        """Why each of the other variants failed."""
        return {v["name"]: v["error"] for v in self.manifest["variants"] if v["error"]}

    @property
    def notes(self) -> list[str]:
        """What a reader should know: approximations, missing figures and their reasons."""
        variants: dict[str, list[str]] = {}
        for variant in self.manifest["variants"]:
            for note in variant["notes"]:
                variants.setdefault(note, []).append(variant["name"])
        return [
            note if len(names) == len(self.variants) else f"{note} (In: {_some(names)}.)"
            for note, names in variants.items()
        ]

    @property
    def stakes(self) -> pd.DataFrame:
        """The summary's stakes, with each party's `fund`, `role` and `birth_year`."""
        stakes = self.summary[self.summary["metric"] == "stake"].drop(columns="metric")
        return stakes.merge(self._parties(), on="scope")

    @property
    def cohorts(self) -> pd.DataFrame:
        """A row for each fund and birth year, and a column for each figure and its `_se`.

        With `welfare` these are each cohort's welfare and pension result, and in an experiment
        its gains. `ruled_by_tail` marks those who draw most of their pension after the run.
        """
        parties = self._parties().dropna(subset="birth_year").drop(columns="role")
        rows = self.summary.merge(parties, on="scope")
        index = [column for column in ("variant", "fund", "birth_year") if column in rows]
        values, errors = (
            rows.pivot_table(column, index, "metric", aggfunc="first", sort=False)
            for column in ("value", "se")
        )
        table = values.join(errors.loc[:, errors.any()].add_suffix("_se"))
        table = table.sort_index(axis=1).rename_axis(columns=None).reset_index()
        if "tail_pension_weight" in table:
            table["ruled_by_tail"] = table["tail_pension_weight"] > 0.5
        return table

    def _parties(self) -> pd.DataFrame:
        known = {
            k: v for variant in self.manifest["variants"] for k, v in variant["parties"].items()
        }
        return pd.DataFrame(
            [{"scope": scope} | party for scope, party in known.items()],
            columns=["scope", "fund", "role", "birth_year"],
        ).astype({"scope": "str", "birth_year": "Int64"})

    def select(self, variant: str | None = None) -> "Results":
        """One variant, by default the baseline, as if it had been run alone."""
        name = self._variant(variant)
        if "variant" not in self.summary:
            return self
        tables = {table: getattr(self, table) for table in TABLES}
        tables = {
            key: table[table["variant"] == name].drop(columns="variant").reset_index(drop=True)
            for key, table in tables.items()
        }
        variants = [v for v in self.manifest["variants"] if v["name"] == name]
        return replace(self, manifest={**self.manifest, "variants": variants}, **tables)

    def value(self, metric: str, scope: str | None = None, variant: str | None = None) -> float:
        """One figure of the summary. The scope may be left out where only one has the metric."""
        rows = self.summary
        if "variant" in rows:
            rows = rows[rows["variant"] == self._variant(variant)]
        if metric not in set(rows["metric"]):
            raise InputError(
                f"there is no metric '{metric}'. {suggest(metric, set(rows['metric']))}"
            )
        values = rows[rows["metric"] == metric].set_index("scope")["value"]
        return float(values[_pick(scope, list(values.index), "scope")])

    def paths(self, scope: str | None = None, variant: str | None = None) -> pd.DataFrame:
        """The outcomes of one fund or party, a row a path. A single fund need not be named."""
        name = self._variant(variant)
        if scope is None:
            scope = _pick(
                None, list(self.select(name).manifest["variants"][0]["scenario"]["funds"]), "scope"
            )
        _pick(scope, list(dict.fromkeys(self.summary["scope"])), "scope")
        with reading(self.folder), self._path_tables[name].open() as file:
            columns = [c for c in file.schema_arrow.names if c.rpartition("/")[0] == scope]
            table = file.read(columns, use_threads=False).to_pandas()
        return table.rename(columns=lambda column: column.rpartition("/")[2]).rename_axis("path")

    def _variant(self, variant: str | None) -> str:
        name = self.manifest["variants"][0]["name"] if variant is None else variant
        if name in self.failures:
            raise InputError(f"variant '{name}' failed. {suggest('', self.variants)}")
        return _pick(name, self.variants, "variant")


def _some(names: list[str], most: int = 8) -> str:
    return "; ".join(names if len(names) <= most else [*names[:2], f"and {len(names) - 2} more"])


def _pick(name: str | None, known: list[str], noun: str) -> str:
    if name is None and len(known) == 1:
        return known[0]
    if name is None or name not in known:
        problem = f"name a {noun}." if name is None else f"there is no {noun} '{name}'."
        raise InputError(f"{problem} {suggest(name or '', known)}")
    return name

"""One fund's share of a run's tables, as charts and sentences want it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.experiments.statistics import RUINED
from alm_abm.report.metrics import label


class Figure(NamedTuple):
    """A row of the summary. The differences are NaN outside an experiment."""

    value: float
    se: float
    difference: float = float("nan")
    difference_se: float = float("nan")


class FundData:
    """The series, tallies and summary figures of one fund."""

    def __init__(
        self, name: str, tables: Mapping[str, pd.DataFrame], variant: Mapping[str, Any]
    ) -> None:
        self.name, self.scenario = name, variant["scenario"]
        self.paths: int = variant["paths"]
        self.is_ruined = any(note.startswith(f"{name}: {RUINED}") for note in variant["notes"])
        """Whether a path ends so low that the certainty equivalents mean nothing."""

        def own(table: str, by: str) -> dict[str, pd.DataFrame]:
            if table not in tables:
                return {}
            return dict(iter(tables[table][tables[table]["scope"] == name].groupby(by, sort=False)))

        self.series = {
            key: rows for key, rows in own("series", "series").items() if rows["mean"].notna().any()
        }
        self.tallies = own("tallies", "tally")
        self.payments = own("payments", "source")
        self.figures: dict[str, Figure] = {}
        if "summary" in tables:
            rows = tables["summary"][tables["summary"]["scope"] == name].set_index("metric")
            numbers = rows[[column for column in Figure._fields if column in rows]]
            self.figures = {row[0]: Figure(*row[1:]) for row in numbers.itertuples()}

    @property
    def settings(self) -> Mapping[str, Any]:
        """The fund's part of the scenario."""
        own: Mapping[str, Any] = self.scenario["funds"][self.name]
        return own

    @property
    def level(self) -> float:
        """The funding ratio below which the figures count the fund as underfunded."""
        return float(self.scenario["regulator"]["underfunded_below"])

    @property
    def short(self) -> str:
        """That state in words: "underfunded", or "below 40%"."""
        return "underfunded" if self.level == 1 else f"below {round(100 * self.level, 6):g}%"

    def label(self, metric: str) -> str:
        """A metric's name in words, which say so where underfunded is not below 100%."""
        words = label(metric).replace("underfunded", self.short)
        return words.replace("Underfunded", self.short.capitalize())

    @property
    def has_indexed_rights(self) -> bool:
        """Whether there are rights whose purchasing power the run can change."""
        rows = self.series.get("purchasing_power")
        if rows is None or not any(map(self.has, ("cut", "premium_rate", "indexation"))):
            return False
        is_kept = np.allclose(rows[["p05", "p95"]].dropna(), 1, atol=0.005)
        return "funding_ratio" in self.series and not is_kept

    @property
    def rules(self) -> list[Mapping[str, Any]]:
        """The settings of the rules that govern the fund."""
        rules = self.scenario["regulator"]["rules"].values()
        return [rule for rule in rules if self.name in rule.get("funds", [self.name])]

    def has(self, series: str) -> bool:
        """Whether a series was recorded and is not zero throughout."""
        return series in self.series and bool(self.series[series]["mean"].fillna(0).any())


def funds_of(results: Results, variant: str | None = None) -> list[FundData]:
    """The funds of a run, or of one variant of an experiment."""
    one = results.select(variant)
    entry = one.manifest["variants"][0]
    tables = {name: getattr(one, name) for name in ("summary", "series", "tallies", "payments")}
    return [FundData(name, tables, entry) for name in entry["scenario"]["funds"]]

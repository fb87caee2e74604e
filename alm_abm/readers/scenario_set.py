"""A set of economic scenarios: DNB's, or a user's own table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from alm_abm.arrays import Array
from alm_abm.readers import dnb_set, scenario_table
from alm_abm.readers.path_store import PathStore, cached_store
from alm_abm.readers.series import INDICES, SeriesSource
from alm_abm.settings import validate

_SHOWN_MATURITIES = (1, 5, 10, 20, 30, 50, 100)


class ScenarioFile(SeriesSource):
    """DNB's scenario set as a workbook or CSV, or a table with a row a scenario and date."""

    region: Literal["nl", "eu"] = "nl"
    """Whose inflation and real curve to take from DNB's set: Dutch or euro-area."""


@dataclass(frozen=True)
class TableSet:
    """A user's scenarios. `store` holds the matrices of `scenario_table.convert`."""

    store: PathStore

    @property
    def scenarios(self) -> int:
        """How many there are."""
        return self.store.shape("equity")[0]

    @property
    def per_year(self) -> int:
        """Dates in a year."""
        return int(self.store.facts["per_year"])

    @property
    def years(self) -> float:
        """How long each lasts."""
        return self.store.shape("equity")[1] / self.per_year

    def describe(self) -> tuple[dict[str, Any], pd.DataFrame]:
        """What was understood, and the first scenario."""
        store, maturities = self.store, self.store.facts["maturities"]
        facts = {
            "layout": "table",
            "rows": store.facts["rows"],
            "scenarios": self.scenarios,
            "years": self.years,
            "steps_per_year": self.per_year,
            "maturities": maturities,
            "columns": store.facts["columns"],
            "notes": store.facts["notes"],
        }
        first = {"year": np.arange(store.shape("equity")[1] + 1) / self.per_year}
        for name, (_, change) in INDICES.items():
            if name in store:
                first[change] = np.append(np.nan, np.expm1(store.read(name, 0, 1)[0]))
        for name in map(scenario_table.rate_name, maturities):
            first[name] = store.read(name, 0, 1)[0]
        return facts, pd.DataFrame(first)


@dataclass(frozen=True)
class DnbSet:
    """DNB's set, or a part of it. `store` holds its blocks under their sheets' names."""

    store: PathStore
    region: str
    per_year: int = 1

    @property
    def inflation(self) -> str:
        """The block with the region's inflation."""
        return dnb_set.INFLATION[self.region]

    @property
    def real_curve(self) -> tuple[str, str] | None:
        """The blocks with the real phi and Psi, if the set has them."""
        names = dnb_set.REAL_PHI[self.region], dnb_set.REAL_PSI
        return names if all(name in self.store for name in names) else None

    @property
    def missing(self) -> list[str]:
        """The blocks that a run needs and the file lacks."""
        needed = (*dnb_set.STATES, dnb_set.EQUITY, self.inflation, dnb_set.PHI, dnb_set.PSI)
        return [name for name in needed if name not in self.store]

    @property
    def scenarios(self) -> int:
        """How many there are."""
        names = [name for name in (*dnb_set.STATES, *dnb_set.RETURNS) if name in self.store]
        return self.store.shape(names[0])[0] if names else 0

    @property
    def years(self) -> float:
        """How long each lasts."""
        for name in (*dnb_set.STATES, *dnb_set.RETURNS, dnb_set.PHI):
            if name in self.store:
                return self.store.shape(name)[1] - (name not in dnb_set.RETURNS)
        return 0

    def initial_rates(self) -> Array | None:
        """Annually compounded zero rates at time 0 for 1, 2, ... years, if the file gives them."""
        store, states = self.store, self.store.facts.get("initial_states")
        if all(name in store for name in dnb_set.STATES):
            states = [store.read(name, 0, 1)[0, 0] for name in dnb_set.STATES]
        if states is None or dnb_set.PHI not in store or dnb_set.PSI not in store:
            return None
        logs = store.read(dnb_set.PHI)[:, 0] + store.read(dnb_set.PSI) @ states
        rates: Array = np.expm1(-logs / np.arange(1, len(logs) + 1))
        return rates

    def describe(self) -> tuple[dict[str, Any], pd.DataFrame]:
        """What was understood, and the first scenario's returns or else the initial curve."""
        facts: dict[str, Any] = {
            "layout": "DNB",
            "rows": self.scenarios,
            "scenarios": self.scenarios,
            "years": self.years,
            "steps_per_year": self.per_year,
            "missing": self.missing,
        }
        preview = pd.DataFrame()
        if (rates := self.initial_rates()) is not None:
            facts["rates"] = {m: float(rates[m - 1]) for m in _SHOWN_MATURITIES if m <= len(rates)}
            facts["rows"] = self.scenarios or len(rates)
            preview = pd.DataFrame({"maturity": np.arange(1, len(rates) + 1), "rate": rates})
        blocks = {"equity_return": dnb_set.EQUITY, "inflation": self.inflation}
        if first := {k: self.store.read(b, 0, 1)[0] for k, b in blocks.items() if b in self.store}:
            preview = pd.DataFrame({"year": np.arange(1, self.years + 1), **first})
        return facts, preview


def read_scenarios(source: ScenarioFile) -> DnbSet | TableSet:
    """Convert the file to Parquet in the cache, unless that was done before."""
    if dnb_set.is_dnb_set(source.file):
        store = cached_store(source.file, "dnb", partial(dnb_set.convert, source.file))
        return DnbSet(store, source.region)
    recipe = source.model_dump_json(exclude={"file"})
    return TableSet(cached_store(source.file, recipe, partial(scenario_table.convert, source)))


def describe_scenarios(settings: Mapping[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    """What was understood of a file, and a preview."""
    return read_scenarios(validate(ScenarioFile, settings)).describe()

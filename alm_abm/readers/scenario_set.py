"""A set of economic scenarios: DNB's, or a user's own table."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from alm_abm.arrays import Array
from alm_abm.readers import dnb_set, scenario_table
from alm_abm.readers.assumptions import Assumptions
from alm_abm.readers.path_store import PathStore, cached_store
from alm_abm.readers.series import SeriesSource


class ScenarioFile(SeriesSource):
    """DNB's scenario set as a workbook or CSV, or a table with a row a scenario and date."""

    region: Literal["nl", "eu"] = "nl"
    """Whose inflation and real curve to take from DNB's set: Dutch or euro-area."""


@dataclass(frozen=True)
class ScenarioSet:
    """`scenarios` that last `years`. `store` holds the matrices of `scenario_table.convert`."""

    store: PathStore
    scenarios: int
    years: float
    per_year: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class DnbSet(ScenarioSet):
    """DNB's set, or a part of it. `store` holds its blocks under their sheets' names."""

    #: The block with the region's inflation.
    inflation: str
    #: The blocks with the real phi and Psi, if the set has them.
    real_curve: tuple[str, str] | None

    @property
    def missing(self) -> list[str]:
        """The blocks that a run needs and the file lacks."""
        needed = (*dnb_set.STATES, dnb_set.EQUITY, self.inflation, dnb_set.PHI, dnb_set.PSI)
        return [name for name in needed if name not in self.store]

    def initial_rates(self) -> Array | None:
        """Annually compounded zero rates at time 0 for 1, 2, ... years, if the file gives them."""
        store, states = self.store, self.store.facts.get("initial_states")
        if all(name in store for name in dnb_set.STATES):
            states = [store.read(name, 0, 1)[0, 0] for name in dnb_set.STATES]
        if states is None or dnb_set.PHI not in store or dnb_set.PSI not in store:
            return None
        logs = store.read(dnb_set.PHI)[:, 0] + store.read(dnb_set.PSI) @ states
        return np.asarray(np.expm1(-logs / np.arange(1, len(logs) + 1)))


def read_scenarios(source: ScenarioFile) -> ScenarioSet:
    """Convert the file to Parquet in the cache, unless that was done before."""
    if not dnb_set.is_dnb_set(source.file):
        recipe = source.model_dump_json(exclude={"file"})
        store = cached_store(source.file, recipe, partial(scenario_table.convert, source))
        (count, periods), per_year = store.shape("equity"), store.facts["per_year"]
        return ScenarioSet(store, count, periods / per_year, per_year, tuple(store.facts["notes"]))
    store = cached_store(source.file, "dnb", partial(dnb_set.convert, source.file))
    note = f"It is read as DNB's set, with the inflation of `region` '{source.region}'."
    notes = (note, *Assumptions(source, consulted={"region"}).idle())
    count, years = (store.facts["sizes"].get(noun, 0) for noun in ("scenarios", "years"))
    real = dnb_set.REAL_PHI[source.region], dnb_set.REAL_PSI
    curve = real if all(name in store for name in real) else None
    return DnbSet(store, count, years, 1, notes, dnb_set.INFLATION[source.region], curve)

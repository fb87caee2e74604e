"""A table of rates, completed for every age and service."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alm_abm.actuarial.tenure import Tenure
from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.people import LAST_AGE
from alm_abm.readers.rate_tables import KEYS, RateRows, RateSource, Subject, read_rates

_YEARS = np.arange(LAST_AGE + 1)
_WORDS = {"age": "age {}", "service": "service {}", "years_to_retirement": "{} years to retirement"}


@dataclass(frozen=True)
class RateTable:
    """A row with service comes first, then one with years to retirement, then one by age alone.

    Beyond a table's ends its nearest rate holds, but nobody retires at an age that it lacks.
    """

    grid: Array
    """By age and service; NaN where `by_wait` applies."""
    by_wait: Array | None = None
    early: "RateTable | None" = None
    """The rates of retiring on a reduced pension, if the file tells them apart."""

    @classmethod
    def of(
        cls,
        source: RateSource,
        subject: Subject,
        note: Callable[[str], None] = lambda _: None,
        *,
        strict: bool = True,
    ) -> "RateTable":
        """Read and complete a table. Unless `strict`, a skipped age has the rate 0 and a note."""
        return cls.described(source, subject, note, strict=strict)[0]

    @classmethod
    def described(
        cls, source: RateSource, subject: Subject, note: Callable[[str], None], *, strict: bool
    ) -> tuple["RateTable", RateRows]:
        """The same, with the rows that it came from."""
        rows = read_rates(source, subject)
        filler = _Filler(rows, subject, source.gaps == "interpolate", strict, [])
        parts = [filler.fill(cells) for _, cells in rows.cells.groupby("early")]
        if rows.table:
            for text in dict.fromkeys([*rows.table.notes(unused=True), *filler.notes]):
                note(f"{rows.table.source.file.name}: {text}")
        return cls(*parts[0], early=cls(*parts[1]) if parts[1:] else None), rows

    def at(self, tenure: Tenure) -> Array:
        """The rate for each member."""
        rates: Array = self.grid[within_table(tenure.age), within_table(tenure.service)]
        if self.by_wait is None:
            return rates
        return np.where(np.isnan(rates), self.by_wait[within_table(tenure.wait)], rates)


def within_table(years: Any) -> Any:
    """Ages or years of service, brought to the nearest that a table has."""
    return np.minimum(np.maximum(years, 0), LAST_AGE)  # np.clip is slow on small arrays


@dataclass(frozen=True)
class _Filler:
    rows: RateRows
    subject: Subject
    interpolates: bool
    strict: bool
    notes: list[str]

    def fill(self, cells: pd.DataFrame) -> tuple[Array, Array | None]:
        has_service, has_wait = (cells[f"{key}_from"].notna() for key in KEYS[1:])
        if (both := has_wait & (has_service | cells["age_from"].notna())).any():
            reason = "stands beside an age or service. Give years to retirement rows of their own."
            raise self.rows.error(KEYS[2], both.idxmax(), reason)
        grid = self._spread(cells[has_service], "age")
        by_wait = self._spread(cells[has_wait], KEYS[2])[:, 0]
        by_age = self._spread(cells[~has_service & ~has_wait], "age")
        if has_wait.any():
            return _held(grid), _held(by_wait)
        retires = self.subject == "retirement"
        if not has_service.all():
            grid = grid if retires else _held(grid)
            grid = np.where(np.isnan(grid), by_age if retires else _held(by_age), grid)
        elif retires:
            grid = pd.DataFrame(grid).ffill(axis=1).to_numpy()
        else:
            self._check_service(grid)
            grid = _held(_held(grid.T).T)
        self._check_ends(cells, grid)
        return np.nan_to_num(grid), None

    def _spread(self, cells: pd.DataFrame, name: str) -> Array:
        """The cells by `name` and service, with no gap between two rates."""
        rates, origins = np.full((2, len(_YEARS), len(_YEARS)), np.nan)
        bands = [_slices(cells, key) for key in (name, "service")]
        for cell, rate, place in zip(
            cells.index, cells["rate"], zip(*bands, strict=True), strict=True
        ):
            if np.isfinite(rates[place]).any():
                raise self._overlap(name, cell, int(np.nanmax(origins[place])))
            rates[place], origins[place] = rate, cell
        rates = self._bridged(rates.T, origins.T, "service").T
        rates = self._bridged(rates, origins, name)
        late = np.isnan(rates[:, 0]) & np.isfinite(origins).any(axis=1)
        if self.subject in ("termination", "salary") and late.any():
            others = origins[late.argmax()]
            self._gap("service", int(others[np.isfinite(others)][0]), 0)
            rates = pd.DataFrame(rates).bfill(axis=1).to_numpy()
        return np.asarray(rates)

    def _bridged(self, rates: Array, origins: Array, name: str) -> Array:
        """Along the first axis."""
        frame = pd.DataFrame(rates)
        gaps = (frame.isna() & frame.ffill().notna() & frame.bfill().notna()).to_numpy()
        if not gaps.any():
            return rates
        year, other = np.argwhere(gaps)[0]
        after = origins[year:, other][np.isfinite(origins[year:, other])]
        self._gap(name, int(after[0] if len(after) else np.nanmax(origins)), year)
        return frame.interpolate(limit_area="inside").to_numpy() if self.interpolates else rates

    def _gap(self, name: str, cell: int, year: int) -> None:
        lacking = _WORDS[name].format(year)
        remedy = 'Add one, or set `gaps = "interpolate"`.'
        error = self.rows.error(
            name, cell, f"follows a gap: no rate is given for {lacking}. {remedy}"
        )
        if self.interpolates:
            self.notes.append(
                f"Skipped years, the first at {lacking}, are filled from their neighbours."
            )
        elif self.strict:
            raise error
        else:
            self.notes.append(f"Nobody retires where a rate is missing. See {error}")

    def _overlap(self, name: str, cell: int, earlier: int) -> InputError:
        table, cells = self.rows.table, self.rows.cells
        assert table
        keys = cells.drop(columns=["index", "rate"]).groupby(cells["index"]).first().fillna(-1)
        if len(keys) == len(table):
            shown = next(role for role in (name, "service", "lookup_value") if role in table)
            table.refuse_repeats(shown, *keys.to_numpy().T)
        row = table.rows[cells["index"][earlier]]
        name = name if pd.notna(cells[f"{name}_from"][cell]) else "service"
        return self.rows.error(name, cell, f"overlaps row {row}. Give each rate once.")

    def _check_service(self, grid: Array) -> None:
        is_lacking = np.isnan(grid) & np.isfinite(grid).any(axis=1, keepdims=True)
        is_usual = (_YEARS[:, None] - _YEARS >= 20) & (_YEARS < 30)
        if self.subject != "reduction" and (lacking := (is_lacking & is_usual).any(axis=0)).any():
            self.notes.append(
                f"Where it has no rate for service {lacking.argmax()} or more, the last one holds."
            )

    def _check_ends(self, cells: pd.DataFrame, grid: Array) -> None:
        first, last = cells["age_from"].min(), cells["age_to"].max()
        if self.subject == "reduction" and self.rows.table:
            if (falls := np.argwhere(np.diff(grid, axis=0) < -1e-9)).size:
                reason = "has a lower factor than the age before it. Give the share of the "
                reason += "pension that is kept, or head the column 'reduction'."
                raise self.rows.error("age", (cells["age_from"] > falls[0, 0]).idxmax(), reason)
        elif self.subject != "retirement" and (first > 25 or last < 55):
            self.notes.append(f"Outside ages {first:g} to {last:g} the nearest rate holds.")


def _slices(cells: pd.DataFrame, name: str) -> list[slice]:
    low, high = (
        within_table(cells[f"{name}_from"].fillna(0)),
        within_table(cells[f"{name}_to"].fillna(np.inf)),
    )
    return [slice(int(a), int(b) + 1) for a, b in zip(low, high, strict=True)]


def _held(rates: Array) -> Array:
    """With the nearest rate beyond each end of the first axis."""
    return np.asarray(pd.DataFrame(rates).ffill().bfill()).reshape(rates.shape)

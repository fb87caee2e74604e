"""A table's columns as numbers, amounts, rates, dates and categories."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from alm_abm.arrays import Array, Mask
from alm_abm.readers import headings
from alm_abm.readers.dates import date_order, parse_dates, with_past_century
from alm_abm.readers.numbers import matching
from alm_abm.readers.rows import Column, Rows

#: No amount is larger, and sums of squares of amounts stay finite.
LARGEST = 1e18

_UNITS = {"fraction": 1.0, "percent": 100.0, "per-mille": 1000.0}
_ON_AMOUNTS = re.compile(r"(?i)\b(amounts|figures|values|bedragen)\b")


class Table(Rows):
    """Rows whose columns can be parsed. Each column that is parsed enters the `notes`."""

    def numbers(
        self, column: Column, *, missing: bool = False, low: float = -LARGEST, high: float = LARGEST
    ) -> Array:
        """Numbers between `low` and `high`. With `missing`, a gap is NaN and not an error."""
        self.refuse(column, self.figures(column).percent, "is a percentage. Write a plain number.")
        values = self._parse(column, missing, small=max(-low, high) < 1000)
        self.refuse(column, values < low, f"is below {low:g}. Correct it.")
        self.refuse(column, values > high, f"is above {high:g}. Correct it.")
        return values

    def amounts(
        self, column: Column, *, missing: bool = False, low: float = 0, scale: float | None = None
    ) -> Array:
        """Money, times `scale`, or else times what the heading or title says (`x 1000`)."""
        figures = self.figures(column)
        if figures.ambiguous.any() and not self._shown_decimal(column):
            # Money seldom has three decimals, so here commas between cells prove nothing.
            self._ask_decimal(column, figures.ambiguous & matching(figures.cells, r"\."))
        below = filter(_ON_AMOUNTS.search, map(self.grid.line, self.block.skipped[-20:]))
        stated = headings.multiple(self.label(column), " ".join([self.caption, *below]))
        self.use(column, f"multiplied by {stated:,.0f}" if stated and not scale else "")
        return self.numbers(column, missing=missing, low=low) * (scale or stated or 1.0)

    def yearly(
        self, column: Column, *, missing: bool = False, low: float = 0, monthly: bool = False
    ) -> Array:
        """`amounts` a year. A heading's month or week multiplies them, unless `scale` is set."""
        scale, label = self.assumed.setting("scale"), self.label(column)
        times = 1 if scale else headings.times_a_year(label, 12 if monthly else 1)
        if times is None:
            remedy = "Set `scale` to the number of such periods in a year."
            remedy = remedy if hasattr(self.source, "scale") else "Convert it to a year's."
            raise self.fault(f"column '{label}' is not an amount a year, month or week. {remedy}")
        self.use(column, f"multiplied by {times} for a year" if times > 1 else "")
        return self.amounts(column, missing=missing, low=low, scale=scale) * times

    def rates(
        self,
        column: Column,
        *,
        missing: bool = False,
        fraction_below: float = 0.2,
        percent_above: float = 1.0,
        like: Column | None = None,
    ) -> Array:
        """Fractions. A cell's percent sign decides its unit, then a setting, then the heading.

        Otherwise the largest size in the column does, or in the one that it is `like`: at most
        `fraction_below` means fractions, more than `percent_above` means percent, and anything
        between asks for `unit`.
        """
        values = self._parse(column, missing, small=True)
        signed = self.figures(column).percent
        if (signed | np.isnan(values)).all():
            return values / 100
        unit = self._stated_unit(column) or self._stated_unit(like or column)
        if unit is None:
            unsigned = ~signed & signed.any() & (np.nan_to_num(values) != 0)
            self.refuse(column, unsigned, "has no percent sign, but others do. Add it.")
            unit = self._unit_by_size(like or column, fraction_below, percent_above)
        self.use(column, {1: "fractions", 100: "percent"}.get(int(unit), f"per {unit:,.0f}"))
        return values / np.where(signed, 100, unit)

    def _stated_unit(self, column: Column) -> float | None:
        unit = self.assumed.setting(f"units.{column}") or self.assumed.setting("unit")
        return _UNITS.get(unit) or headings.rate_unit(self.label(column))

    def _unit_by_size(self, column: Column, below: float, above: float) -> float:
        sizes = np.abs(np.nan_to_num(self._parse(column, True, small=True)))
        sizes[self.figures(column).percent] = 0
        title = "" if self.grid.name else self.caption  # the library's speak of its sources
        large, titled = sizes > below, headings.rate_unit("", title)
        if not large.any() and not (sizes.any() and titled):
            return 1.0
        # One slip among fractions must not turn them all into percentages.
        is_slip = large.sum() <= max(1, 0.02 * len(sizes)) < np.count_nonzero(sizes)
        # A title may speak of another column, so the sizes must bear its unit out.
        is_borne_out = sizes.max() > (below * titled / 100 if titled else above)
        if is_borne_out and large.any() and not is_slip:
            return titled or 100.0
        reason = "leaves the unit of these rates open. Correct it if it is a slip, or set `unit` "
        reason += 'to "fraction", "percent" or "per-mille".'
        if hasattr(self.source, "units") and isinstance(column, str):
            reason += f" If the columns differ in unit, set `units.{column}` instead."
        raise self.error(column, int(sizes.argmax()), reason)

    def _parse(self, column: Column, missing: bool, *, small: bool) -> Array:
        self.use(column)
        figures, decimal = self.figures(column), self._decimal(column, small)
        values = figures.values(decimal)
        bad = np.isnan(values) & ~(figures.missing & missing)
        if bad.any():
            first = int(bad.argmax())
            if figures.missing[first]:
                raise self.error(column, first, "gives no value. Fill it in, or remove the row.")
            if figures.fits[".,".replace(decimal, "")][first] and not figures.fits[decimal][first]:
                reason = f"does not fit the decimal mark '{decimal}'. Correct it, or set `decimal`."
                raise self.error(column, first, reason)
            raise self.error(column, first, "is not a number. Correct it, or remove the row.")
        return values

    def _decimal(self, column: Column, small: bool) -> str:
        figures = self.figures(column)
        if self.source.decimal and matching(figures.cells, r"^[^\x00]*[.,]").any():
            self.assumed.setting("decimal")
        if mark := self.source.decimal or figures.evidence():
            return mark
        if not figures.ambiguous.any():
            return "."
        if small:  # these numbers have no thousands
            return "," if "," in self.cell(column, int(figures.ambiguous.argmax())) else "."
        mark = self._shown_decimal(column)
        if mark is None and self.grid.separator != ",":
            self._ask_decimal(column, figures.ambiguous)
        self.use(column, "" if mark else "commas between thousands")
        return mark or "."

    def _shown_decimal(self, column: Column) -> str | None:
        """The mark that is set, that the column shows, or that the other columns agree on."""
        if mark := self.source.decimal or self.figures(column).evidence():
            return mark
        numeric = np.flatnonzero(self.grid.valued[self.block.body].all(axis=0)).tolist()
        others = (self.figures(position) for position in numeric)
        marks = {f.evidence() for f in others if f.numeric.all()} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _ask_decimal(self, column: Column, ambiguous: Mask) -> None:
        reason = 'has a decimal mark or a thousands mark. Set `decimal` to "." or ",".'
        self.refuse(column, ambiguous, reason)

    def dates(
        self, column: Column, *, missing: bool = False, past: bool = False
    ) -> NDArray[np.datetime64]:
        """Days. A month, quarter or year (`2024-03`, `202403`, `2024Q1`) gives its first day.

        With `past`, the year of `31 Jan 98` is the latest that has begun.
        """
        texts, codes = self.distinct(column)
        texts = [with_past_century(text) for text in texts] if past else texts
        shown, depends = date_order(texts)
        order = (self.source.dates if depends is None else self.assumed.setting("dates")) or shown
        self.use(column, "" if depends is None else f"{order}")
        if order is None and depends is not None:
            reason = 'can be read two ways. Set `dates` to "day-first" or "month-first".'
            self.refuse(column, codes == depends, reason)
        days = parse_dates(texts, order, self.heading(column))[codes]
        bad = np.isnat(days) & ~(self.figures(column).missing & missing)
        self.refuse(column, bad, "is not a date with a full year. Write it as 2024-01-31.")
        return days

    def categories(self, column: Column, names: Mapping[str, Sequence[str]]) -> NDArray[np.intp]:
        """For each row, the position in `names` of the name or alias that the cell holds."""
        known = {
            headings.key(alias): position
            for position, (name, aliases) in enumerate(names.items())
            for alias in [name, *aliases]
        }
        self.use(column)
        texts, codes = self.distinct(column)
        found = np.array([known.get(headings.key(text), -1) for text in texts], np.intp)[codes]
        reason = f"is not known. Write one of {', '.join(names)}, or choose rows with `where`."
        self.refuse(column, found < 0, reason)
        return found

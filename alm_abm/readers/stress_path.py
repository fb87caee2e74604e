"""A table of one given path: a row a year, a column a series."""

from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.readers import series
from alm_abm.readers.headings import rate_unit, vocabulary
from alm_abm.readers.table import Table, TableSource, read_table

#: The lowest and highest value of each series.
RANGES = {
    "equity": (-0.99, 10.0),
    "rate": (-0.2, 0.5),
    "rate_shift": (-0.2, 0.2),
    "inflation": (-0.5, 1.0),
    "wage_growth": (-0.5, 1.0),
    "deaths": (0.0, 20.0),
    "mortality": (0.1, 10.0),
}
LONGEST = 300
RANDOM = "random"

_COLUMNS = vocabulary(
    year="jaar, t, fiscal year, plan year",
    rate_shift="shift, rate shock, interest rate shift, renteschok",
    rate="closing rate, interest rate, flat rate, rente",
    deaths="death factor",
    mortality="mortality factor",
) | {
    "equity": ["equity_return", "investment return", *series.COLUMNS["equity_return"]],
    "inflation": series.COLUMNS["inflation"],
    "wage_growth": ["wages", *series.COLUMNS["wage_growth"]],
}
#: Up to which size a column without a unit holds fractions, and from which it holds percent.
_SIZES: dict[str, dict[str, Any]] = {
    "equity": {"fraction_below": 1.0, "percent_above": 3.0},
    "rate_shift": {"fraction_below": 0.05, "percent_above": 0.2},
}


def read_stress_path(source: TableSource, start_year: int) -> tuple[dict[str, Array], list[str]]:
    """Each series by year of the run, NaN where it is left random, and the notes on the file."""
    table = read_table(source, _COLUMNS, required=["year", "|".join(RANGES)])
    years = table.numbers("year", low=0, high=3000)
    table.refuse("year", years % 1 != 0, "is no whole year. Give one row a year.")
    table.refuse_repeats("year", years)
    first = start_year if years.min() > 1000 else 1
    reason = f"is outside the years {first} to {first + LONGEST - 1}. The run's first year is 1"
    outside = (years < first) | (years >= first + LONGEST)
    table.refuse("year", outside, f"{reason}, or {start_year} as start_year says.")
    rows, found = (years - first).astype(int), {}
    for name in filter(table.__contains__, RANGES):
        found[name] = np.full(rows.max() + 1, np.nan)
        drawn = (table.texts(name).str.lower() == RANDOM).to_numpy()
        if not drawn.all():
            found[name][rows[~drawn]] = _values(table.select(~drawn), name)
    return found, table.notes(unused=True)


def _values(table: Table, name: str) -> Array:
    is_percent = table.figures(name).percent.any() or rate_unit(table.label(name))
    if name in {"deaths", "mortality"} and not is_percent:
        values = table.numbers(name, missing=True)
    else:
        values = table.rates(name, missing=True, **_SIZES.get(name, {}))
    low, high = RANGES[name]
    reason = f"is outside {low:.0%} to {high:.0%}. Correct it, or give the heading its unit."
    table.refuse(name, (values < low) | (values > high), reason)
    return values

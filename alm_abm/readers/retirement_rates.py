"""A table of retirement probabilities by age."""

from collections.abc import Callable

import numpy as np

from alm_abm.arrays import Array
from alm_abm.readers.bands import read_bands
from alm_abm.readers.headings import vocabulary
from alm_abm.readers.people import AGE, LAST_AGE
from alm_abm.readers.table import TableSource, read_table

_COLUMNS = vocabulary(
    age=AGE, rate="retirement rate, retire rate, probability, pensioneringskans, kans"
)


def read_retirement_rates(
    source: TableSource, note: Callable[[str], None] = lambda _: None
) -> Array:
    """The probability for each age from 0 to 120; zero if not given. `note` hears guesses."""
    table = read_table(source, _COLUMNS, required=["age", "rate"], guess=True)
    low, high = read_bands(table, "age", high=LAST_AGE).T
    table.refuse_repeats("age", low)
    rates = table.rates("rate", fraction_below=1)
    table.refuse("rate", (rates < 0) | (rates > 1), "is no probability. Check it and `unit`.")
    ages = np.arange(LAST_AGE + 1)
    covers = (low[:, None] <= ages) & (ages <= high[:, None])
    table.refuse("age", ~covers.any(axis=1), "is not a whole age. Correct it.")
    overlaps = (covers & (covers.cumsum(axis=0) > 1)).any(axis=1)
    table.refuse("age", overlaps, "overlaps an earlier row. Give each age once.")
    for text in table.notes(unused=True):
        note(f"{source.file.name}: {text}")
    return np.asarray(rates @ covers)

"""Whether rates by age can be a life table, and what to say of those that are one."""

import numpy as np
import pandas as pd

from alm_abm.actuarial.life_table import completed
from alm_abm.errors import InputError
from alm_abm.readers.age_rates import ADULT_AGE
from alm_abm.readers.people import LAST_AGE

#: A table that stops before this age leaves most pension years to extrapolation.
_OLD_AGE = 85
#: Zeros from this age on pad a table; earlier ones are a slip.
_PADDED_AGE = 95
#: Years left at 65. The lowest and highest of the library's full tables are 7.1 and 30.0.
_USUAL_EXPECTANCY = (5, 33)


def checked(frame: pd.DataFrame, origin: str) -> pd.DataFrame:
    """The rates by age and year, without zeros that pad the oldest ages; or an error."""
    rates = frame.iloc[:, -1]
    if not rates.loc[:LAST_AGE].any():
        raise InputError(f"{origin} has no death probability above zero up to age {LAST_AGE}.")
    last = rates[rates > 0].index[-1]
    if last < min(rates.index[-1], _PADDED_AGE):
        raise InputError(
            f"{origin}: the last rate, at age {rates.index[-1]}, is 0. Remove it, or make it 1."
        )
    rates = rates.loc[:last]
    if last < ADULT_AGE and rates[last] < 1:
        raise InputError(
            f"{origin} stops at age {last}, so it says nothing of how long pensions last. Choose a "
            "table that covers old age, and give this one as `younger` if you need it."
        )
    usual = rates.loc[40:].median()
    is_falling = rates[last] < usual or (last >= 80 and rates[last] == usual < 1)
    working = rates.loc[20:60]
    is_high = len(working) > 10 and 0.25 < working.median() < 1
    if is_high or (len(rates) > 20 and is_falling):
        cause = (
            "are far too high" if is_high else f"do not rise with age, and end at {rates[last]:g}"
        )
        raise InputError(
            f"{origin} does not look like a life table: its rates {cause}. If it is an improvement "
            "scale, give it as `improvement`."
        )
    return frame.loc[:last]


def cautions(frame: pd.DataFrame) -> list[str]:
    """How the table is completed, and whether the result can be trusted."""
    first, last = frame.index[[0, -1]]
    expectancy = np.cumprod(1 - completed(frame).iloc[65:LAST_AGE, 0]).sum() + 0.5
    notes = []
    if first > 0:
        notes.append(f"Below age {first}, rates follow the standard table, scaled to fit.")
    is_open = last < LAST_AGE and (frame.iloc[-1] < 1).any()
    if is_open:
        notes.append(
            f"The table stops at age {last}. Above it the odds of death keep rising at their "
            f"recent pace, and nobody outlives age {LAST_AGE}."
        )
    if is_open and last < _OLD_AGE:
        notes.append(
            f"Life expectancy at 65 ({expectancy:.1f} years) rests on that extension and may be "
            "far off. A table for employees belongs under `younger`, beside one for pensioners."
        )
    elif not _USUAL_EXPECTANCY[0] < expectancy < _USUAL_EXPECTANCY[1]:
        notes.append(
            f"Life expectancy at 65 is {expectancy:.1f} years, which no population has. Check "
            "that this is a life table, and `unit`."
        )
    return notes

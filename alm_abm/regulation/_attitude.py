"""The three measures of risk attitude, as a fund can foresee them on one path.

The reserve is left out, and so is any result that is not yet spread.
"""

from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.life_table import AGES
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array, ratio
from alm_abm.regulation._prospects import Prospects

#: The shares of a member's pension wealth that are capital already. The rest is future premiums.
SHARES = np.linspace(0, 1, 11)
_BAD = 0.05
#: An outlook is kept until the pool of pensioners has changed by more than this share.
_DRIFT = 0.03


@dataclass(frozen=True)
class Outlook:
    """Tables by age and by `SHARES`."""

    risk: Array
    expectation: Array
    long_term_risk: Array
    """Zero before the retirement age."""


class Forecaster:
    """Makes each year's outlook for one contract in one fund."""

    def __init__(self, prospects: Prospects, markup: float) -> None:
        self.prospects = prospects
        paid = prospects.drawn @ (prospects.deflator * (1 + markup) ** -AGES[:, None])
        self._riskless = _weather(_mixed(prospects.saved_safely * paid))[1]
        self._riskless *= (1 + markup) ** np.maximum(prospects.retirement_age - AGES, 0)[:, None]
        self._kept: tuple[Array, Years, Outlook] | None = None

    def outlook(self, year: int, ages: Years) -> Outlook:
        """Only the rows of `ages` are sure to be filled."""
        pool = self.prospects.pool(year)
        if self._kept:
            earlier, filled, outlook = self._kept
            if np.isin(ages, filled).all() and np.allclose(pool, earlier, rtol=_DRIFT):
                return outlook
        self._kept = pool, ages, self._foresee(pool, ages)
        return self._kept[-1]

    def _foresee(self, pool: Array, ages: Years) -> Outlook:
        prospects, tables = self.prospects, np.zeros((3, len(AGES), len(SHARES)))
        level, cover = prospects.variable_pension(pool)
        drawn = prospects.drawn[ages]
        start, end = (
            np.clip(age - ages, 0, AGES[-1])
            for age in (prospects.retirement_age, prospects.fixing_age)
        )
        is_variable = ages[:, None] + AGES < prospects.fixing_age
        fixed = level[end] * cover[end] * prospects.fixed.take(ages + end, mode="clip")[:, None]
        paid = (drawn * is_variable) @ (level * prospects.deflator)
        paid += fixed * ((drawn * ~is_variable) @ prospects.deflator)
        paid /= level[start] * cover[start]
        bad, median = _weather(_mixed(prospects.saved[:, ages] * paid))
        whole = 1 - ratio(bad, median, 1.0)

        low, usual = _weather(level[1:] / level[:-1])
        yearly = ratio((drawn * is_variable)[:, 1:] @ (usual - low), drawn[:, 1:].sum(axis=1))
        is_retired = (ages >= prospects.retirement_age)[:, None]
        tables[0, ages] = np.where(is_retired, yearly[:, None], whole)
        tables[1, ages] = ratio(median, self._riskless[ages], 1.0) - 1
        tables[2, ages] = whole * is_retired
        return Outlook(*tables)


def _mixed(pensions: Array) -> Array:
    """By age and by `SHARES`, from what capital alone and what premiums alone would give."""
    of_capital, of_premiums = pensions[:, :, None].astype(np.float32)
    mixed: Array = of_premiums + SHARES[:, None].astype(np.float32) * (of_capital - of_premiums)
    return mixed


def _weather(values: Array) -> tuple[Array, Array]:
    """The bad one and the median."""
    ordered, paths = np.sort(values, axis=-1), values.shape[-1]
    return ordered[..., int(_BAD * paths)], ordered[..., paths // 2]

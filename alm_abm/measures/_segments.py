"""ERISA's three segment rates, and how they and the assets are averaged."""

from typing import Annotated

import numpy as np
from pydantic import Field

from alm_abm.arrays import TOLERANCE, Array
from alm_abm.contracts.valuation import Discount
from alm_abm.market.interface import Market
from alm_abm.measures import _us_law as law
from alm_abm.measures._smoothing import LONGEST, Corridor, Smoothing
from alm_abm.settings import Idle, Scene, Settings

#: The terms at which the second and the third segment start.
_STARTS = np.array([5, 20])
_MATURITIES = np.arange(1.0, 61.0)
_LONG_YEARS = 25

Rate = Annotated[float, Field(ge=0, le=0.2)]


class Averaging(Smoothing):
    """ERISA's averaging of assets, over 24 months."""

    years: int = Field(3, ge=1, le=LONGEST)
    """In how many equal parts a gain is recognised, the first at once. 1 gives the market value."""
    corridor: Corridor | None = (0.9, 1.1)
    """The least and the most that the value may be, as multiples of the market value."""


class SegmentTerms(Settings):
    """How ERISA values a plan."""

    spread: float = Field(0.01, ge=-0.05, le=0.1)
    """Of high-grade corporate bonds over the market's annually compounded zero rates."""
    corridor: bool | Annotated[float, Field(ge=0, le=1)] = True
    """Whether rates stay near their 25-year averages as each year's law says; or how near, as a
    share of those averages."""
    long_averages: tuple[Rate, Rate, Rate] = (0.046, 0.051, 0.059)
    """The 25-year averages at the start. The defaults are round figures, and not the IRS's."""
    averages_move: bool = True
    """Whether each year's rates replace a 25th of those opening averages."""
    average_floor: Rate | None = None
    """The least that such an average counts for. Absent: the law's, 5% from 2020."""
    expected_return: float = Field(0.06, ge=0, le=0.2)
    """Against which gains on assets are measured, but no more than the third segment rate."""
    averaging: Averaging = Averaging()

    def idle_keys(self, scene: Scene) -> Idle:
        """The averages serve the corridor alone, and the expected return the averaging."""
        yield (
            self.corridor is False,
            "long_averages averages_move average_floor",
            "without a corridor",
        )
        yield self.averaging.years == 1, "expected_return", "while assets are not averaged"

    def spot_rates(self, market: Market) -> Array:
        """The mean corporate yields for 1 to 5, 6 to 20 and 21 to 60 years, by path."""
        rates = market.discount(_MATURITIES) ** (-1 / _MATURITIES[:, None]) - 1 + self.spread
        return np.array([part.mean(axis=0) for part in np.split(rates, _STARTS)])


class SegmentHistory:
    """The rates of one block of paths. Before the run, spot rates were those of its start."""

    def __init__(self, terms: SegmentTerms, market: Market) -> None:
        self._terms, self._spots = terms, [terms.spot_rates(market)] * 2
        self._long = [np.array(terms.long_averages)[:, None]] * _LONG_YEARS

    def next_year(self, market: Market, year: int) -> Array:
        """The funding rates of a calendar year, which is asked for once."""
        terms, (older, old), spot = self._terms, self._spots, self._terms.spot_rates(market)
        rates, self._spots = (spot + 2 * old + older) / 4, [old, spot]
        width = law.in_force(law.CORRIDOR, year) if terms.corridor is True else terms.corridor
        floor = terms.average_floor
        floor = law.in_force(law.AVERAGE_FLOOR, year) if floor is None else floor
        average = np.maximum(sum(self._long) / _LONG_YEARS, floor)
        if terms.averages_move:
            self._long = [*self._long[1:], rates]
        if width is None or width is False:
            return np.asarray(rates)
        return np.asarray(np.clip(rates, average * (1 - width), average * (1 + width)))


def by_segment(rates: Array) -> Discount:
    """Each payment at its own segment's rate, all the way from today."""
    force = np.log1p(rates)
    return lambda terms: np.exp(
        -terms[:, None] * force[np.searchsorted(_STARTS, terms + TOLERANCE)]
    )

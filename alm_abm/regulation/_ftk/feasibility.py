"""The feasibility test (haalbaarheidstoets) on a run's pension results."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alm_abm.arrays import ratio
from alm_abm.errors import InputError


@dataclass(frozen=True)
class Feasibility:
    """A fund's pension results against the two limits that it has chosen."""

    expected: float
    """The median pension result."""
    bad_weather: float
    """The result that all but the worst paths reach."""
    deviation: float
    """How far that lies below the median, as a share of the median."""
    meets_floor: bool
    meets_deviation: bool

    @property
    def passed(self) -> bool:
        """Whether both limits are met."""
        return self.meets_floor and self.meets_deviation


def feasibility_test(
    pension_results: ArrayLike, *, floor: float, max_deviation: float, bad_weather: float = 0.05
) -> Feasibility:
    """Judge a fund's pension results (Besluit FTK art. 22; Regeling Pensioenwet art. 30, 30b).

    Parameters
    ----------
    pension_results
        One a path, as in ``results.paths(fund)["pension_result"]``.
    floor
        The lowest median that the fund accepts.
    max_deviation
        The largest relative fall from the median to bad weather that it accepts.
    bad_weather
        The share of paths that are worse than bad weather.

    Examples
    --------
    >>> feasibility_test(np.linspace(0.8, 1, 101), floor=0.85, max_deviation=0.05).passed
    False
    """
    for name, value, most in (
        ("floor", floor, 2),
        ("max_deviation", max_deviation, 1),
        ("bad_weather", bad_weather, 0.5),
    ):
        if not 0 <= value <= most:
            raise InputError(f"{name}: got {value}, but it is a fraction from 0 to {most}.")
    results = np.asarray(pension_results, dtype=float)
    if not results.size or not np.isfinite(results).all():
        raise InputError(
            "pension_results: every path needs one. Run long enough for pensions to be paid."
        )
    worst, median = np.quantile(results, [bad_weather, 0.5]).tolist()
    deviation = float(ratio(median - worst, median))
    return Feasibility(median, worst, deviation, median >= floor, deviation <= max_deviation)

"""The mean of a figure over the latest month-ends, whatever the run's step."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from alm_abm.arrays import TOLERANCE, Array


class MonthlyMean:
    """Month-ends that fall between two observations are interpolated linearly.

    Parameters
    ----------
    months
        How many month-ends count.
    time, value
        The first observation.
    earlier
        The month-ends before it, oldest first. Those before them repeat the oldest known.
    """

    def __init__(
        self, months: int, time: float, value: Array, earlier: Sequence[float] = ()
    ) -> None:
        known: list[Array] = [*(np.full_like(value, ratio) for ratio in earlier), value]
        self._values = deque([known[0]] * months + known, maxlen=months)
        self._total: Array = np.sum(self._values, axis=0)
        self._time, self._latest = time, value

    @property
    def mean(self) -> Array:
        """The mean on each path."""
        return self._total / len(self._values)

    def observe(self, time: float, value: Array) -> None:
        """Take in the month-ends since the last observation."""
        first, last = (math.floor(12 * date + TOLERANCE) for date in (self._time, time))
        for month in range(first + 1, last + 1):
            share = (month / 12 - self._time) / (time - self._time)
            month_end = (
                value if share > 1 - TOLERANCE else value + (1 - share) * (self._latest - value)
            )
            self._total = self._total - self._values[0] + month_end
            self._values.append(month_end)
        self._time, self._latest = time, value

    def restate(self, value: Array) -> None:
        """The figure jumped just after the last observation, so interpolate from here."""
        self._latest = value

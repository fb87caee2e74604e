"""How much indexation the FTK allows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import TOLERANCE, Array

#: The shares of expected inflation that are priced. The cost is convex in the share, so
#: interpolating between them errs on the safe side, by less than 0.01% of inflation.
_SHARES = np.linspace(0, 1, 65)


@dataclass(frozen=True)
class IndexationRoom:
    """What a fund may grant at one turn of the year."""

    share: Array
    """Of the year's inflation."""
    spare: Array
    """The policy funding ratio above what full indexation needs in all future years."""
    policy_ratio: Array
    required_ratio: Array
    catch_up: float
    """The share of the free surplus that may make good missed indexation."""
    ceiling: Array
    """The most that may be granted in all."""

    def regular(self, inflation: Array) -> Array:
        """The grant for the year's inflation. Rights never fall with prices."""
        return np.minimum(self.share * np.maximum(inflation, 0), self.ceiling)

    def total(self, inflation: Array, missed: Array) -> Array:
        """That grant and the catch-up together."""
        regular = 1 + self.regular(inflation)
        free = np.minimum(self.spare, self.policy_ratio / regular - self.required_ratio)
        owed = (1 + missed) * (1 + inflation) / regular - 1
        # Dividing by the requirement keeps the ratio above it even if all the surplus is spent.
        most = np.minimum(self.catch_up * free, free / self.required_ratio)
        rate: Array = regular * (1 + np.maximum(np.minimum(owed, most), 0)) - 1
        return np.minimum(rate, self.ceiling)


def future_proof_share(
    valuation: Valuation, surplus: Array, inflation: float, discount_rate: float
) -> tuple[Array, Array]:
    """The share of `inflation` that `surplus` can pay for in every year, and the cost of all of it.

    The first grant is today's, so it raises even the payment due now. Payments whose indexation
    is guaranteed are in the provisions already.
    """
    ladders = [
        (_prices_of_shares(part.terms.tobytes(), inflation, discount_rate), part.ladder.amounts)
        for part in valuation.parts
        if not part.ladder.indexed
    ]
    full = sum((prices[-1] @ amounts for prices, amounts in ladders), np.zeros(len(surplus)))
    share, partly = 1.0 * (surplus > 0), np.flatnonzero((surplus > 0) & (surplus < full))
    if len(partly):
        costs = np.zeros((len(_SHARES), len(partly)))
        for prices, amounts in ladders:  # "clip" serves a ladder with one column for all paths
            costs += prices @ amounts.take(partly, axis=1, mode="clip")
        index, paths = (costs[1:-1] <= surplus[partly]).sum(axis=0), np.arange(len(partly))
        below, above = costs[index, paths], costs[index + 1, paths]
        share[partly] = (index + (surplus[partly] - below) / (above - below)) / (len(_SHARES) - 1)
    return share, full


@lru_cache(maxsize=8)
def _prices_of_shares(terms: bytes, inflation: float, discount_rate: float) -> Array:
    """What each of `_SHARES` costs on a payment of 1 at each term."""
    years = np.frombuffer(terms)
    rises = (1 + inflation * _SHARES[:, None]) ** np.floor(years + 1 + TOLERANCE) - 1
    prices: Array = rises / (1 + discount_rate) ** years
    return prices

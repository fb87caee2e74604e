"""ERISA's shortfall bases, and the stricter targets of a plan that is at risk."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from alm_abm.arrays import TOLERANCE, Array, Mask
from alm_abm.contracts.terms import FundingRatio, Money, Share
from alm_abm.contracts.valuation import Discount
from alm_abm.settings import Settings

LONGEST = 50


class Bases:
    """The level instalments that are still due, by their number."""

    def __init__(self, opening: Sequence[tuple[float, int]], paths: int) -> None:
        self._instalments = np.zeros((LONGEST, paths))
        for instalment, left in opening:
            self._instalments[left - 1] += instalment

    def charge(
        self, shortfall: Array, is_short: Mask, years: int, discount: Discount
    ) -> tuple[Array, Array]:
        """This year's new base, and the sum of its instalments. Without a shortfall all end."""
        annuities = np.cumsum(discount(np.arange(float(LONGEST))), axis=0)
        due = self._instalments * is_short
        base = (shortfall - (due * annuities).sum(axis=0)) * is_short
        due[years - 1] += base / annuities[years - 1]
        self._instalments = np.vstack([due[1:], np.zeros_like(base)])
        return base, due.sum(axis=0)


class AtRisk(Settings):
    """When a plan is at risk, and what that adds to its targets (26 U.S.C. 430(i))."""

    factor: float = Field(1.1, ge=1, le=3)
    """What the earliest retirement and the dearest option make of present values. It is ours."""
    participants: float = Field(500, ge=0, le=1e9)
    """A plan with no more than these is never at risk."""
    below: FundingRatio = 0.8
    """Last year's funded ratio must have been under this."""
    stressed_below: FundingRatio = 0.7
    """And under this, with the `factor` on the funding target."""
    load: Share = 0.04
    """What is added to both targets if the plan was at risk in two of the four years before."""
    load_per_participant: Money = 700.0
    """What is then added to the funding target too."""
    phase_in: float = Field(0.2, gt=0, le=1)
    """The share of all this that each consecutive year at risk brings."""


class RiskStatus:
    """The years at risk of one block of paths."""

    def __init__(self, terms: AtRisk, last_ratio: float | None, paths: int) -> None:
        self._terms, self._earlier = terms, deque([np.zeros(paths, dtype=bool)], 4)
        self._last_ratio = np.full(paths, np.inf if last_ratio is None else last_ratio)
        self.years: Array = np.zeros(paths)
        """Consecutive ones, this one included."""

    def targets(
        self, target: Array, accrual: Array, funded: Array, participants: Array
    ) -> tuple[Array, Array]:
        """This year's funding target and cost of accrual, given the ordinary ones."""
        terms = self._terms
        threshold = min(terms.below, terms.stressed_below * terms.factor) - TOLERANCE
        is_at_risk = (self._last_ratio < threshold) & (participants > terms.participants)
        is_loaded = np.sum(self._earlier, axis=0) >= 2
        self._earlier.append(is_at_risk)
        self._last_ratio, self.years = funded, (self.years + 1) * is_at_risk
        share, extra = (
            np.minimum(terms.phase_in * self.years, 1),
            terms.factor - 1 + terms.load * is_loaded,
        )
        by_head = terms.load_per_participant * participants * is_loaded
        return target + share * (extra * target + by_head), accrual * (1 + share * extra)

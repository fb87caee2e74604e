"""What policies decide and what rules direct."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from alm_abm.actuarial.ladder import Basis, Valuation
from alm_abm.arrays import Array, Mask


@dataclass(frozen=True)
class Portfolio:
    """Amounts of money on each path. Cash is whatever is left of the assets."""

    equity: Array
    nominal: Array
    """In the nominal liability-matching bond portfolio."""
    real: Array
    """In the real one."""

    @property
    def invested(self) -> Array:
        """The sum of the three amounts."""
        return self.equity + self.nominal + self.real

    def stacked(self) -> Array:
        """The amounts as one array shaped (3, paths)."""
        return np.stack([self.equity, self.nominal, self.real])

    def __add__(self, other: "Portfolio") -> "Portfolio":
        return Portfolio(
            self.equity + other.equity, self.nominal + other.nominal, self.real + other.real
        )

    def __mul__(self, factor: Array | Mask | float) -> "Portfolio":
        return Portfolio(self.equity * factor, self.nominal * factor, self.real * factor)

    def mixed_with(self, other: "Portfolio", share: Array) -> "Portfolio":
        """`share` of this portfolio and the rest of the other."""
        return self * share + other * (1 - share)


@dataclass(frozen=True)
class Promise:
    """A committed policy's chance of being below `floor` at the date `until`."""

    probability: Array
    floor: float
    basis: Basis
    until: float


@dataclass(frozen=True)
class Proposal:
    """The portfolio that a fund wants, and the promise that its policy makes, if any."""

    portfolio: Portfolio
    promise: Promise | None = None


@dataclass(frozen=True)
class WageLink:
    """How a working member's rights follow the wage."""

    growth: Array
    """The factor by which they have changed since the last period."""
    share: Array
    """Their elasticity to today's wage."""


DirectiveKind = Literal[
    "risk_limit", "payment", "indexation_limit", "premium_floor", "cut", "notice"
]


@dataclass(frozen=True)
class Directive:
    """An order from a rule, with the figures that caused it.

    Its `value` depends on its kind:

    - `risk_limit`: the share of the proposal to keep; the rest goes into `toward`.
    - `payment`: money that the sponsor owes now. Demands fill the same gap, so the largest of
      them and of the arrears counts, not their sum.
    - `indexation_limit`: the highest indexation this year; 0 is a ban.
    - `premium_floor`: the least premium this year, as a multiple of the value of the new rights,
      on top of administration costs.
    - `cut`: the share of all rights to cancel, between 0 and 1.
    - `notice`: nothing; it is a finding for the log.
    """

    kind: DirectiveKind
    paths: Mask
    """Where it applies."""
    value: Array
    reason: str
    """A sentence with format fields for `value` and the figures, such as ``{floor:.1%}``."""
    figures: Mapping[str, Array | float] = field(default_factory=dict)
    toward: Portfolio | None = None
    """Where a risk limit sends the rest. Absent: into the matching bonds."""
    price: Callable[[Valuation], Array] | None = None
    """What a premium floor takes new rights to be worth. Absent: their market value."""

    def amount(self, otherwise: float) -> Array:
        """The value where the directive applies, and `otherwise` elsewhere."""
        return np.where(self.paths, self.value, otherwise)

    def limit(self, portfolio: Portfolio) -> Portfolio:
        """A portfolio brought within this directive; only a risk limit changes it."""
        if self.kind != "risk_limit" or self.toward is None:
            return portfolio
        return portfolio.mixed_with(self.toward, self.amount(1.0))

"""What policies decide and what rules direct."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from alm_abm.actuarial.ladder import Basis, Valuation
from alm_abm.arrays import Array, Mask
from alm_abm.ledger import Party
from alm_abm.market.curves import LogPrices


@dataclass(frozen=True)
class Portfolio:
    """Amounts of money on each path. Cash is whatever is left of the assets."""

    equity: Array
    nominal: Array
    """In the nominal liability-matching bond portfolio."""
    real: Array
    """In the real one."""
    other: Mapping[str, Array] = field(default_factory=dict)
    """In the fund's `asset_classes`, by name."""

    @classmethod
    def of(cls, amounts: Mapping[str, Array]) -> "Portfolio":
        """From amounts by name."""
        other = dict(amounts)
        return cls(other.pop("equity"), other.pop("nominal"), other.pop("real"), other)

    @cached_property
    def invested(self) -> Array:
        """The sum of all amounts."""
        return sum(self.other.values(), self.equity + self.nominal + self.real)

    def amounts(self) -> dict[str, Array]:
        """All amounts by name."""
        return {"equity": self.equity, "nominal": self.nominal, "real": self.real, **self.other}

    def stacked(self, *others: str) -> Array:
        """Equity, nominal and real bonds and any classes named, as one array with a row each."""
        rest = (self.other.get(name, np.zeros_like(self.equity)) for name in others)
        return np.array([self.equity, self.nominal, self.real, *rest])

    def map(self, change: Callable[[Array], Array]) -> "Portfolio":
        """Every amount changed alike."""
        other = {name: change(amount) for name, amount in self.other.items()}
        return Portfolio(change(self.equity), change(self.nominal), change(self.real), other)

    def __add__(self, other: "Portfolio") -> "Portfolio":
        rest = {k: self.other.get(k, 0.0) + x for k, x in other.other.items()}
        equity, nominal = self.equity + other.equity, self.nominal + other.nominal
        return Portfolio(equity, nominal, self.real + other.real, {**self.other, **rest})

    def __mul__(self, factor: Array | Mask | float) -> "Portfolio":
        return self.map(lambda amount: amount * factor)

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


@dataclass(frozen=True)
class Payment:
    """Money that a scheme wants moved. A purpose that ends in "benefit" is paid as assets allow."""

    payer: Party
    payee: Party
    amounts: Array
    """One a path; with `rows`, a head, shaped (rows, paths)."""
    purpose: str
    rows: slice | None = None
    """Of the population."""
    heads: Array | None = None
    """How many in each row of the population it concerns. Absent: all who live."""
    delay: float = 0.0
    """For one at the turn of the year, the part of the year after which it is really due."""


DirectiveKind = Literal[
    "risk_limit", "payment", "indexation_limit", "premium_floor", "cut", "notice",
    "accrual_limit", "lump_sum_limit", "levy", "recovery", "guarantee",
]  # fmt: skip


@dataclass(frozen=True)
class Directive:
    """An order from a rule, with the figures that caused it.

    Its `value` depends on its kind:

    - `risk_limit`: the share of the proposal to keep; the rest goes into `toward`.
    - `payment`: money that the sponsor owes now. Demands fill the same gap, so the largest of
      them and of the arrears counts, not their sum, unless a demand `adds`.
    - `indexation_limit`: the highest indexation this year; 0 is a ban.
    - `premium_floor`: the least premium this year, as a multiple of the value of the new rights,
      on top of administration costs.
    - `cut`: the share of all rights to cancel, between 0 and 1.
    - `notice`: nothing; it is a finding for the log.
    - `accrual_limit`: the share of this year's rights that members earn; 0 is a freeze.
    - `lump_sum_limit`: the share of the lump sums asked for this year that may be paid.
    - `levy`: money that the fund pays to the guarantee scheme this year.
    - `recovery`, `guarantee`: on a default, money from the sponsor and from the guarantee scheme.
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
    """A function in place of `curves`."""
    curves: Sequence[LogPrices] = ()
    """For a premium floor, curves on whole years from today. The least value of the new rights on
    any of them counts. Absent: their market value."""
    adds: bool = False
    """Whether a payment is an instalment that comes on top of the arrears."""
    less_premium: bool = False
    """Whether the sponsor's part of this turn of the year's premium counts towards a payment."""

    def worth(self, rights: Valuation) -> Array:
        """What a premium floor takes new rights to be worth."""
        if not self.curves:
            return self.price(rights) if self.price else rights.liability()
        (part,) = rights.parts
        least: Array = np.min([curve.value(part.ladder.amounts) for curve in self.curves], axis=0)
        return least

    def amount(self, otherwise: float) -> Array:
        """The value where the directive applies, and `otherwise` elsewhere."""
        return np.where(self.paths, self.value, otherwise)

    def limit(self, portfolio: Portfolio) -> Portfolio:
        """A portfolio brought within this directive; only a risk limit changes it."""
        if self.kind != "risk_limit" or self.toward is None:
            return portfolio
        return portfolio.mixed_with(self.toward, self.amount(1.0))

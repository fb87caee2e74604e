"""Ladders of expected payments, their value on each path's curve, and their sensitivities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EXPECTED_INFLATION, FACTORS, INFLATION, RATE, WAGE, Beliefs
from alm_abm.market.curves import LogPrices
from alm_abm.market.interface import Market

#: "nominal" is what has been promised, guaranteed indexation included; "real" is fully indexed.
Basis = Literal["nominal", "real"]
BASES: tuple[Basis, ...] = ("nominal", "real")
_NONE_AND_ALL = np.array([[0.0], [1.0]])


@dataclass(frozen=True)
class Ladder:
    """Expected payments by date and path."""

    dates: Array
    """Years since the start of the run, rising."""
    amounts: Array
    """Shaped (dates, paths)."""
    price_level: Array
    """The price index up to which the amounts have been indexed."""
    indexed: bool = False
    """Whether indexation to prices is guaranteed."""
    wage_linked: Array | None = None
    """The part of the amounts that moves in proportion to wages."""

    def scaled(self, factor: Array) -> "Ladder":
        """Every payment times a factor for its path."""
        linked = None if self.wage_linked is None else self.wage_linked * factor
        return replace(self, amounts=self.amounts * factor, wage_linked=linked)

    def after(self, date: float) -> "Ladder":
        """The payments due later than `date`."""
        first = int(np.searchsorted(self.dates, date + TOLERANCE))
        linked = None if self.wage_linked is None else self.wage_linked[first:]
        return replace(
            self, dates=self.dates[first:], amounts=self.amounts[first:], wage_linked=linked
        )


class ValuedLadder:
    """One ladder on today's curves. Matrices are shaped (dates, paths)."""

    def __init__(self, ladder: Ladder, market: Market) -> None:
        self.ladder = ladder
        self.terms: Array = np.rint(np.maximum(ladder.dates - market.time, 0) * 1e12) / 1e12
        self.curve, self.break_even = market.curve(self.terms), market.break_even(self.terms)
        self.price_growth: Array = market.prices / ladder.price_level
        """Inflation that the amounts do not yet include."""
        self.nominal, self.real = self.both(1.0)

    def both(self, weights: Array | float) -> tuple[Array, Array]:
        """The value as nominal and as indexed payments, each times a weight for its date."""
        amounts, rows = (
            self.ladder.amounts,
            weights * np.exp(_NONE_AND_ALL * self.break_even.intercept),
        )
        if len(self.break_even.states):
            nominal, real = (
                self.curve_of(r).present_values(amounts, rows[:1])[0] for r in (False, True)
            )
        else:  # all paths expect the same inflation, so one pass gives both
            nominal, real = self.curve.present_values(amounts, rows)
        return nominal, real * self.price_growth

    @property
    def discount(self) -> Array:
        """The prices of nominal payments."""
        return self.curve.prices()

    @property
    def real_discount(self) -> Array:
        """The prices of indexed payments."""
        return self.curve_of(True).prices()

    def curve_of(self, real: bool) -> LogPrices:
        """The curve of indexed or of nominal payments."""
        return self.curve + self.break_even if real else self.curve

    def is_real(self, basis: Basis) -> bool:
        """Whether this ladder counts as indexed on a basis."""
        return basis == "real" or self.ladder.indexed

    def weighted(self, weights: Array, *, real: bool) -> Array:
        """The sum of the payments' present values, each times a weight for its date."""
        rows = np.atleast_2d(weights)
        due = slice(np.flatnonzero(rows.any(axis=0)).max(initial=-1) + 1)
        sums = self.curve_of(real).present_values(self.ladder.amounts[due], rows[:, due])
        sums = sums.reshape(*weights.shape[:-1], -1)
        return sums * self.price_growth if real else sums


class Valuation:
    """A fund's ladders at one date.

    The nominal and the real matching portfolio hold these payments as nominal and as indexed
    zero-coupon bonds, so `nominal_bonds` and `real_bonds` are their prices.
    """

    def __init__(self, ladders: Sequence[Ladder], market: Market) -> None:
        self.parts = parts = [ValuedLadder(ladder, market) for ladder in ladders]
        self._zero: Array = np.zeros(market.paths)
        self.nominal_bonds = self._total([part.nominal for part in parts])
        self.real_bonds = self._total([part.real for part in parts])
        self.guaranteed = self._total([part.real for part in parts if part.ladder.indexed])
        """The value of the payments whose indexation is guaranteed."""
        self.is_indexed = any(ladder.indexed for ladder in ladders)
        """Whether there are any such payments."""
        self._loads: dict[float, list[tuple[Array, Array]]] = {}
        self._promised = self._total([p.real if p.ladder.indexed else p.nominal for p in parts])

    def liability(self, basis: Basis = "nominal") -> Array:
        """The value of all payments."""
        return self.real_bonds if basis == "real" else self._promised

    def due_within(self, years: float, basis: Basis = "nominal") -> Array:
        """The value of the payments due in at most `years` from now."""
        due = [(part, 1.0 * (part.terms <= years + TOLERANCE)) for part in self.parts]
        return self._total([part.weighted(own, real=part.is_real(basis)) for part, own in due])

    def loading(self, reversion: float, basis: Basis = "nominal") -> Array:
        """The value-weighted mean of B(term). With no reversion this is the usual duration."""
        real = [part.is_real(basis) for part in self.parts]
        return ratio(self._loaded(reversion, real), self.liability(basis))

    def bond_loading(self, reversion: float, *, real: bool) -> Array:
        """The same for the nominal or the real matching portfolio."""
        loaded = self._loaded(reversion, [real] * len(self.parts))
        return ratio(loaded, self.real_bonds if real else self.nominal_bonds)

    def wage_linked(self) -> Array:
        """How much the liability rises per unit rise in log wages."""
        linked = ((part.ladder.wage_linked, part.curve) for part in self.parts)
        return sum((curve.value(w) for w, curve in linked if w is not None), self._zero)

    def sensitivity(self, beliefs: Beliefs, basis: Basis = "nominal") -> Array:
        """The liability's volatility by each of `FACTORS`, shaped (factors, paths)."""
        liability = self.liability(basis)
        loadings = np.zeros((len(FACTORS), len(liability)))
        loadings[RATE] = -self.loading(beliefs.rate.reversion, basis)
        loadings[INFLATION] = 1.0 if basis == "real" else ratio(self.guaranteed, liability)
        loadings[WAGE] = ratio(self.wage_linked(), liability)
        if expected := beliefs.inflation.expected:
            real_loading = self.bond_loading(expected.reversion, real=True)
            loadings[EXPECTED_INFLATION] = loadings[INFLATION] * real_loading
        result: Array = loadings * beliefs.volatilities()[:, None]
        return result

    @property
    def single_term(self) -> float | None:
        """The term of the only payment, if there is just one."""
        terms = [term for part in self.parts for term in part.terms]
        return float(terms[0]) if len(terms) == 1 else None

    def _total(self, values: Sequence[Array]) -> Array:
        return sum(values[1:], values[0]) if values else self._zero

    def _loaded(self, reversion: float, real: Sequence[bool]) -> Array:
        if reversion not in self._loads:
            self._loads[reversion] = [
                p.both(vasicek.loading(reversion, p.terms)) for p in self.parts
            ]
        return self._total([pair[r] for pair, r in zip(self._loads[reversion], real, strict=True)])

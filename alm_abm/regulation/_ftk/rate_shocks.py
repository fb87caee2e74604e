"""The standard model's two rate shocks, by full revaluation of the ladder."""

from functools import cached_property

import numpy as np

from alm_abm.actuarial.ladder import Valuation, ValuedLadder
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.market.curves import LogPrices
from alm_abm.measures._ufr import SupervisoryCurve

#: Keeps a fall finite on curves so far below zero that it would take a rate to −100%.
_HIGHEST_LOG_FACTOR = 50.0


class RateShocks:
    """Relative changes in value when rates rise and when they fall, shaped (2, paths).

    An annually compounded zero rate z moves by (factor − 1) |z|, and by `least` or more.

    Parameters
    ----------
    factors, real_factors
        Rows of maturity and the two factors, for nominal and for indexed payments.
    """

    def __init__(
        self,
        valuation: Valuation,
        curve: SupervisoryCurve,
        factors: Array,
        real_factors: Array,
        least: float,
    ) -> None:
        self._valuation, self._curve, self._least = valuation, curve, least
        self._factors = {False: factors, True: real_factors}

    @cached_property
    def provisions(self) -> Array:
        """Of the provisions, on the supervisor's curve."""
        parts = self._valuation.parts
        if not self._curve.long_ends and not any(part.ladder.indexed for part in parts):
            return self.nominal_bonds
        return self._relative(
            [self._revalue(p, self._curve.of(p, indexed=False), p.ladder.indexed) for p in parts]
        )

    @cached_property
    def nominal_bonds(self) -> Array:
        """Of the nominal matching portfolio, on the market's curve."""
        return self._relative([self._revalue(p, p.curve, False) for p in self._valuation.parts])

    @cached_property
    def real_bonds(self) -> Array:
        """Of the real one."""
        return self._relative([self._revalue(p, p.curve, True) for p in self._valuation.parts])

    @staticmethod
    def _relative(parts: list[Array]) -> Array:
        total = np.sum(parts, axis=0)
        return ratio(total[1:], total[0])

    def _revalue(self, part: ValuedLadder, curve: LogPrices, indexed: bool) -> Array:
        """The value today, and its change after a rise and after a fall.

        A shift s in a rate z multiplies a payment's value by (1 + s/(1 + z))^−t. This is most of
        the rule's work, so these factors are in single precision, good to a millionth.
        """
        table, single = self._factors[indexed], np.float32
        logs = curve.matrix()
        values = (curve + part.break_even).prices() * part.price_growth if indexed else np.exp(logs)
        values *= part.ladder.amounts
        total = values.sum(axis=0)
        shares = np.multiply(values, ratio(1, total), out=np.empty(values.shape, single))
        terms = np.maximum(part.terms, TOLERANCE).astype(single)[:, None]
        per_year = logs.astype(single)
        np.expm1(np.divide(per_year, terms, out=per_year), out=per_year)  # −z/(1 + z)
        size, results = np.abs(per_year), [total]
        for column, is_fall in ((1, False), (2, True)):
            factors = np.interp(part.terms, table[:, 0], table[:, column])
            shift = size * np.abs(factors - 1).astype(single)[:, None]
            if self._least:
                np.maximum(shift, self._least * (1 + per_year), out=shift)
            if is_fall:
                deepest = np.expm1(-np.minimum(_HIGHEST_LOG_FACTOR / terms, 1))
                np.maximum(np.negative(shift, out=shift), deepest, out=shift)
            np.log1p(shift, out=shift)
            np.expm1(np.multiply(shift, -terms, out=shift), out=shift)
            results.append(total * np.einsum("tp,tp->p", shares, shift))
        return np.stack(results)

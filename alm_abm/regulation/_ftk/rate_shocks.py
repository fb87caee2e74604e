"""The standard model's two rate shocks, by full revaluation of the ladder."""

from functools import cached_property

import numpy as np

from alm_abm.actuarial.ladder import Valuation, ValuedLadder
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.regulation._ftk.curve import SupervisoryCurve, expected_payments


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
        if self._curve.long_end is None and not any(part.ladder.indexed for part in parts):
            return self.nominal_bonds
        return self._relative(
            [
                self._revalue(p, self._curve.discount(p.terms, p.discount), p.ladder.indexed)
                for p in parts
            ]
        )

    @cached_property
    def nominal_bonds(self) -> Array:
        """Of the nominal matching portfolio, on the market's curve."""
        return self._relative([self._revalue(p, p.discount, False) for p in self._valuation.parts])

    @cached_property
    def real_bonds(self) -> Array:
        """Of the real one."""
        return self._relative([self._revalue(p, p.discount, True) for p in self._valuation.parts])

    @staticmethod
    def _relative(parts: list[Array]) -> Array:
        values = np.sum(parts, axis=0)
        return ratio(values[1:] - values[0], values[0])

    def _revalue(self, part: ValuedLadder, discount: Array, indexed: bool) -> Array:
        """The value today, after a rise and after a fall.

        This is most of the rule's work. Single precision cuts it to a third, and leaves an
        error of about a millionth of the value.
        """
        table, single = self._factors[indexed], np.float32
        payments = expected_payments(part, indexed=indexed)
        values = [np.einsum("tp,tp->p", payments, discount)]
        terms = np.maximum(part.terms, TOLERANCE).astype(single)[:, None]
        rates = np.log(discount).astype(single)
        np.expm1(np.divide(rates, -terms, out=rates), out=rates)
        size, payments = np.abs(rates), payments.astype(single)
        for column, direction in ((1, 1), (2, -1)):
            factors = np.interp(part.terms, table[:, 0], table[:, column])
            shocked = size * np.abs(factors - 1).astype(single)[:, None]
            if self._least:
                np.maximum(shocked, self._least, out=shocked)
            (np.add if direction > 0 else np.subtract)(rates, shocked, out=shocked)
            np.log1p(shocked, out=shocked)
            np.exp(np.multiply(shocked, -terms, out=shocked), out=shocked)
            values.append(np.einsum("tp,tp->p", payments, shocked))
        return np.stack(values)

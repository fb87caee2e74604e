"""The standard model's two rate shocks, by full revaluation of the ladder."""

from functools import cached_property
from typing import Any

import numpy as np

from alm_abm import kernels
from alm_abm.actuarial.ladder import ValuedLadder
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.legs import Leg
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.market.curves import LogPrices
from alm_abm.market.interface import Market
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
        sheet: BalanceSheet,
        curve: SupervisoryCurve,
        factors: Array,
        real_factors: Array,
        least: float,
    ) -> None:
        self._valuation, self._curve, self._least = sheet.valuation, curve, least
        self._factors = {False: factors, True: real_factors}
        self._classes = {
            name: np.sum([self._of_leg(leg, sheet.market) for leg in legs], axis=0)
            for name, asset in sheet.asset_classes.items()
            if (legs := asset.legs(sheet.market))
        }

    def gains(self, held: Portfolio, on: Any = slice(None)) -> Array:
        """What amounts in bonds and swaps gain, `on` the paths that they are given for."""
        gains: Array = held.nominal * self.nominal_bonds[:, on]
        if held.real.any():
            gains += held.real * self.real_bonds[:, on]
        for name, change in self._classes.items():
            gains += held.other.get(name, 0.0) * change[:, on]
        return gains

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
        amounts = part.ladder.amounts
        if indexed:
            amounts = amounts * part.break_even.prices() * part.price_growth
        return self._shocked(part.terms, amounts, curve, indexed)

    def _of_leg(self, leg: Leg, market: Market) -> Array:
        curve = market.curve(leg.terms)
        amounts = leg.values() / (curve.prices() if leg.indexed else leg.prices)
        return self._shocked(leg.terms, amounts, curve, leg.indexed)[1:]

    def _shocked(self, dates: Array, amounts: Array, curve: LogPrices, indexed: bool) -> Array:
        """The value today, and its change after a rise and after a fall."""
        table, terms = self._factors[indexed], np.maximum(dates, TOLERANCE)
        shares = (np.abs(np.interp(dates, table[:, 0], own) - 1) for own in table.T[1:])
        deepest = -np.expm1(-np.minimum(_HIGHEST_LOG_FACTOR / terms, 1))
        shocks = np.column_stack([terms, *shares, deepest])
        return kernels.shocked_values(
            *curve.packed(len(terms)), np.ascontiguousarray(amounts), shocks, float(self._least)
        )

"""Checks on the figures that users' own assets, markets and measures give."""

import math
from collections.abc import Mapping

import numpy as np

from alm_abm.arrays import Array
from alm_abm.assets import Asset, Period
from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.world import World
from alm_abm.errors import InputError
from alm_abm.measures import Measure

#: A risk-neutral return over cash is told if it has this many standard errors, rests on this many
#: draws, and is this large a year.
_ERRORS, _DRAWS, _PREMIUM = 5, 100, 0.001
#: What 1 becomes in a first period is taken for a return if it is this near 0 on most paths.
_NEAR_NOTHING = 0.4


def is_plug_in(part: object) -> bool:
    """Whether its class is from outside the package."""
    return type(part).__module__.partition(".")[0] != "alm_abm"


def appraise(key: str, measure: Measure, sheet: BalanceSheet, memory: Memory) -> Appraisal:
    """The value by the measure whose dotted `key` is given."""
    found = measure.value(sheet, memory)
    if not is_plug_in(measure):
        return found
    if not isinstance(found, Appraisal):
        raise InputError(f"{key}: its `value` gave a {type(found).__name__}, not an Appraisal.")
    for name, amounts in (("assets", found.assets), ("liability", found.liability)):
        if np.shape(amounts) != sheet.live.shape or not np.isfinite(amounts)[sheet.live].all():
            raise InputError(
                f"{key}: in year {sheet.market.time:.4g} its Appraisal's `{name}` is not one "
                "finite number a path."
            )
    return found


class ReturnWatch:
    """Tells of plug-ins whose returns cannot be meant: net ones, or a risk-neutral premium."""

    def __init__(self, fund: str, classes: Mapping[str, Asset], world: World) -> None:
        self._fund, self._world = fund, world
        self._keys = {k: f"asset_classes.{k}" for k, own in classes.items() if is_plug_in(own)}
        if is_plug_in(world.market):
            self._keys["equity"] = "the equity of market.source"
        self._moments = {name: np.zeros(3) for name in self._keys}

    def see(self, growth: Mapping[str, Array], period: Period) -> None:
        """Take in what 1 of each class has become."""
        for name, key in self._keys.items():
            if period.market.period == 1 and np.median(np.abs(growth[name])) < _NEAR_NOTHING:
                self._world.records.scope(self._fund).note(
                    f"{key} loses nearly all in the first period. Its growth is what 1 becomes: "
                    "1.05 for a return of 5%."
                )
            if period.risk_neutral:
                excess = growth[name] / period.cash - 1
                self._moments[name] += np.array([len(excess), excess.sum(), excess @ excess])
                if self._world.is_final:
                    self._judge(key, *self._moments[name])

    def _judge(self, key: str, draws: float, total: float, squares: float) -> None:
        mean = total / draws
        error = math.sqrt(max(squares / draws - mean**2, 0) / draws)
        if draws >= _DRAWS and abs(mean) > max(_ERRORS * error, _PREMIUM * self._world.step):
            self._world.records.valuation_notes.append(
                f"{self._fund}: on risk-neutral paths {key} earns clearly "
                f"{'more' if mean > 0 else 'less'} than cash, so stakes and gains are no market "
                "values. Leave out its premium where `risk_neutral` is true."
            )

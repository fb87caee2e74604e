"""DNB's curve: the market's, with an ultimate forward rate (UFR) at the long end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from alm_abm.actuarial.ladder import Valuation, ValuedLadder
from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.curves import LogPrices, interpolation_weights
from alm_abm.market.interface import Market
from alm_abm.measures._averages import MonthlyMean
from alm_abm.settings import Idle, Scene, Settings

UfrMethod = Literal["market", 2012, 2015, 2019, 2021, 2023]

#: The years beyond the start in which the 2012 method weighs market forwards in.
_WEIGHTED_YEARS = 100


@dataclass(frozen=True)
class Extrapolation:
    """How forward rates beyond `start` move from the last liquid one to the ultimate one."""

    start: float
    speed: float
    spans: tuple[tuple[float, float], ...]
    """The last liquid forward: pairs of a span of years from `start` and its forward's weight.
    With none, each year's own market forward takes its place."""
    level: float | None = None
    """A fixed ultimate rate, instead of a moving average."""
    share: float = 1.0
    """Its weight in the continuous zero rates."""


_OF_2015 = Extrapolation(20, 0.10, ((5, 8 / 15), (10, 4 / 15), (20, 2 / 15), (30, 1 / 15)))
_OF_2019 = Extrapolation(30, 0.02, ((10, 2 / 3), (20, 1 / 3)))
EXTRAPOLATIONS: dict[UfrMethod, tuple[Extrapolation, ...]] = {
    "market": (),
    2012: (Extrapolation(20, 0.10, (), level=0.042),),
    2015: (_OF_2015,),
    2019: (_OF_2019,),
    2021: (replace(_OF_2015, share=0.75), replace(_OF_2019, share=0.25)),
    2023: (Extrapolation(50, 0.0, ((-20, 1.0),)),),
}


class UfrTerms(Settings):
    """How the curve's long end is made."""

    ufr: UfrMethod | None = None
    """DNB's ultimate-forward-rate method, by year, or "market". Absent: 2015, or the regime's."""
    ufr_start: float | None = Field(None, ge=20, le=100)
    """The term beyond which it applies. Absent: 20, 30 or 50 years, by method."""
    ufr_speed: float | None = Field(None, ge=0, le=5)
    """How fast forwards approach the ultimate rate. Absent: 0.1, 0.02 or 0, by method."""
    ufr_level: float | None = Field(None, ge=-0.05, le=0.2)
    """A fixed ultimate rate. Absent: 4.2% by the 2012 method, otherwise a moving average."""
    ufr_months: int = Field(120, ge=1, le=360)
    """The month-ends in that average of the one-year forward at `ufr_start`."""
    ufr_history: tuple[Annotated[float, Field(ge=-0.05, le=0.2)], ...] = Field((), max_length=360)
    """That forward at past month-ends, oldest first; one number is their mean. Absent: today's."""

    @field_validator("ufr_history", mode="before")
    @classmethod
    def _listed(cls, history: Any) -> Any:
        return [history] if isinstance(history, int | float) else history

    def idle_keys(self, scene: Scene) -> Idle:
        """Only a moving ultimate rate has an average."""
        yield from super().idle_keys(scene)
        averages = any(method.level is None and method.speed for method in self.extrapolations)
        yield not averages, "ufr_months ufr_history", "as no ultimate rate is averaged"
        yield not self.extrapolations, "ufr_start ufr_speed ufr_level", "on the market's curve"

    @property
    def ufr_method(self) -> UfrMethod:
        """The method in force."""
        return self.ufr or 2015

    @property
    def extrapolations(self) -> tuple[Extrapolation, ...]:
        """What makes the curve's long end; nothing if it is the market's."""
        given = {"start": self.ufr_start, "speed": self.ufr_speed, "level": self.ufr_level}
        changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        return tuple(replace(method, **changes) for method in EXTRAPOLATIONS[self.ufr_method])


@dataclass(frozen=True)
class SupervisoryCurve:
    """The curve on which provisions are valued, at one date."""

    long_ends: Sequence[tuple[Extrapolation, Array]]
    """Each method with its states by path. With `spans`: the log price at the start, and the last
    liquid and the ultimate forward. Without: the log prices 0, 1, 2, ... years beyond the start."""

    def at(self, terms: Array, market: LogPrices) -> LogPrices:
        """This curve on some terms, given the market's on them."""
        if not self.long_ends:
            return market
        layout = tuple((method, len(states)) for method, states in self.long_ends)
        kept, loadings = _long_end(layout, terms.tobytes())
        return LogPrices(
            market.intercept * kept,
            np.concatenate([market.loadings * kept[:, None], loadings], axis=1),
            np.concatenate([market.states, *(states for _, states in self.long_ends)]),
        )

    def of(self, part: ValuedLadder, *, indexed: bool) -> LogPrices:
        """On a ladder's dates, with break-even inflation if `indexed`."""
        curve = self.at(part.terms, part.curve)
        return curve + part.break_even if indexed else curve

    def provisions(self, valuation: Valuation) -> Array:
        """The value of the rights."""
        if not self.long_ends:
            return valuation.liability()
        total = np.zeros(len(valuation.liability()))
        for part in valuation.parts:
            value = self.of(part, indexed=part.ladder.indexed).value(part.ladder.amounts)
            total += value * part.price_growth if part.ladder.indexed else value
        return total


@lru_cache(maxsize=128)
def _long_end(layout: tuple[tuple[Extrapolation, int], ...], packed: bytes) -> tuple[Array, Array]:
    """By term, the weight of the market's log price, and the loadings on each method's states."""
    terms, columns = np.frombuffer(packed), []
    for method, states in layout:
        beyond = np.maximum(terms - method.start, 0)
        if method.spans:  # ln P(start) − liquid B(h) − ultimate (h − B(h))
            fading = vasicek.loading(method.speed, beyond)
            loadings = np.array([np.ones_like(beyond), -fading, fading - beyond]).T
        else:
            loadings = interpolation_weights(np.arange(states, dtype=float), beyond)
        columns.append(loadings * (method.share * (beyond > 0))[:, None])
    kept = np.sum([method.share * (terms <= method.start) for method, _ in layout], axis=0)
    return kept, np.hstack(columns)


@lru_cache(maxsize=16)
def _readings(method: Extrapolation) -> tuple[Array, Array]:
    """Terms, and the weights on their log prices that give the log price at the start, the last
    liquid forward and the one-year forward."""
    spans, weights = np.array([(1.0, 0.0), *method.spans]).T
    forwards = np.column_stack([1 / spans, -np.diag(1 / spans)])
    rows = np.array([np.eye(1 + len(spans))[0], weights @ forwards, forwards[0]])
    return method.start + np.array([0.0, *spans]), rows


class CurveMaker:
    """Makes each date's curve, and remembers the forwards that the ultimate rate averages."""

    def __init__(self, terms: UfrTerms) -> None:
        self._terms, self._methods = terms, terms.extrapolations
        self._forwards: dict[Extrapolation, MonthlyMean] = {}

    def today(self, market: Market) -> SupervisoryCurve:
        """The curve of the market's date."""
        return SupervisoryCurve([(m, self._states(m, market)) for m in self._methods])

    def _states(self, method: Extrapolation, market: Market) -> Array:
        terms, weights = _readings(method)
        states = market.curve(terms).combined(weights).matrix()
        if method.level is not None:
            ultimate = np.full(market.paths, method.level)
        else:
            ultimate = self._average(method, market.time, np.expm1(states[2]))
        if method.spans:
            np.log1p(ultimate, out=states[2])
            return states
        beyond = np.arange(_WEIGHTED_YEARS + 1.0)
        prices = market.discount(method.start + beyond)
        kept = np.exp(-method.speed * beyond[1:, None])
        growth = kept * prices[:-1] / prices[1:] + (1 - kept) * (1 + ultimate)
        return np.cumsum(np.log([prices[0], *1 / growth]), axis=0)

    def _average(self, method: Extrapolation, time: float, forward: Array) -> Array:
        if method not in self._forwards:
            months, history = self._terms.ufr_months, self._terms.ufr_history
            self._forwards[method] = MonthlyMean(months, time, forward, history)
        self._forwards[method].observe(time, forward)
        return self._forwards[method].mean

"""A market whose paths were recorded in a file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.errors import InputError
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import LogPrices, interpolation_weights
from alm_abm.market.interface import Market


class Curves(ABC):
    """The zero curves of a block of paths, at each date of the file."""

    @abstractmethod
    def nominal(self, date: int, terms: Array) -> LogPrices:
        """The nominal curve."""

    def break_even(self, date: int, terms: Array) -> LogPrices | None:
        """What indexation adds to it, if the file prices indexed bonds."""
        return None


@dataclass(frozen=True)
class YieldCurves(Curves):
    """Continuous `yields` (dates, maturities, paths): linear between maturities, flat outside."""

    maturities: Array
    yields: Array

    def nominal(self, date: int, terms: Array) -> LogPrices:
        """The nominal curve."""
        inside = np.clip(terms, self.maturities[0], self.maturities[-1])
        weights = interpolation_weights(self.maturities, inside)
        return LogPrices.linear(-terms[:, None] * weights, self.yields[date])


@dataclass(frozen=True)
class ModelCurves(Curves):
    """The Gaussian model's curve through one continuous yield (dates, paths) at `maturity`."""

    beliefs: Beliefs
    maturity: float
    yields: Array

    def nominal(self, date: int, terms: Array) -> LogPrices:
        """The nominal curve."""
        both = np.append(terms, self.maturity)
        intercept = vasicek.nominal_intercept(self.beliefs, both)
        loading = vasicek.loading(self.beliefs.rate.reversion, both)
        rate = (intercept[-1] + self.maturity * self.yields[date]) / loading[-1]
        return LogPrices(intercept[:-1], -loading[:-1, None], rate[None])


@dataclass(frozen=True)
class AffineCurves(Curves):
    """Log prices `phi[maturity, date] + psi[maturity] @ states[date]` at 1, 2, ... years.

    Forward rates are constant between whole maturities, and the last continues beyond them.
    """

    states: Array
    of_nominal: tuple[Array, Array]
    of_real: tuple[Array, Array] | None

    def nominal(self, date: int, terms: Array) -> LogPrices:
        """The nominal curve."""
        return self._evaluate(*self.of_nominal, date, terms)

    def break_even(self, date: int, terms: Array) -> LogPrices | None:
        """What indexation adds to it, if the file prices indexed bonds."""
        if self.of_real is None:
            return None
        nominal, real = self.nominal(date, terms), self._evaluate(*self.of_real, date, terms)
        return LogPrices(
            real.intercept - nominal.intercept, real.loadings - nominal.loadings, real.states
        )

    def _evaluate(self, phi: Array, psi: Array, date: int, terms: Array) -> LogPrices:
        weights = interpolation_weights(np.arange(len(phi) + 1.0), terms)[:, 1:]
        return LogPrices(weights @ phi[:, date], weights @ psi, self.states[date])


def curves_through(rates: dict[float, Array], beliefs: Beliefs) -> Curves:
    """Curves from annually compounded `rates` (dates, paths) by maturity."""
    maturities = sorted(rates)
    yields = np.log1p(np.stack([rates[maturity] for maturity in maturities], axis=1))
    if len(maturities) == 1 and maturities[0] <= 1:
        return ModelCurves(beliefs, maturities[0], yields[:, 0])
    return YieldCurves(np.array(maturities), yields)


def assumptions(maturities: list[float], *, wages: bool, real_curve: bool = False) -> list[str]:
    """Notes on what a file with rates at these maturities leaves to the beliefs."""
    notes = ["Policies and rules rest on the Gaussian parameters, not on the data."]
    if len(maturities) == 1 and maturities[0] <= 1:
        notes.append("The data has only a short rate; longer ones follow from market.rate.")
    elif len(maturities) == 1:
        notes.append("The data has only a long rate; the curve is flat, and cash earns that rate.")
    if not real_curve:
        notes.append("The data has no real curve; indexed bonds are priced with market.inflation.")
    if not wages:
        notes.append(
            "The data has no wages; they follow prices, plus market.wage.mean less "
            "market.inflation.mean."
        )
    return notes


def check_real_world(risk_neutral: bool, source: str) -> None:
    """Refuse the risk-neutral measure, for which recorded paths have no deflator."""
    if risk_neutral:
        raise InputError(
            f"market.source: '{source}' has no deflator, so the run cannot be risk-neutral. "
            "Set stakes = false and measure = 'real-world', or use the gaussian or cp2022 source."
        )


def check_step(steps_per_year: int, per_year: int, name: str) -> None:
    """Refuse a step that is not a whole number of a file's own."""
    if per_year % steps_per_year:
        allowed = " or ".join(str(n) for n in range(1, per_year + 1) if per_year % n == 0)
        raise InputError(
            f"steps_per_year: got {steps_per_year}, but {name} has {per_year} a year. "
            f"Set steps_per_year to {allowed}."
        )


@dataclass(frozen=True)
class Recording:
    """A block of paths at `per_year` dates a year; growth is in logs, shaped (periods, paths)."""

    per_year: int
    curves: Curves
    equity: Array
    prices: Array
    wages: Array | None


class RecordedMarket(Market):
    """Plays a recording back. Cash is rolled over at each of the recording's dates."""

    def __init__(self, recording: Recording, beliefs: Beliefs, steps_per_year: int) -> None:
        super().__init__(recording.equity.shape[1], steps_per_year)
        self._recording, self._beliefs = recording, beliefs
        self._stride = recording.per_year // steps_per_year
        self._start_period()

    def curve(self, terms: Array) -> LogPrices:
        """The nominal zero curve at `terms` years from now."""
        return self._recording.curves.nominal(self._date, terms)

    def break_even(self, terms: Array) -> LogPrices:
        """What indexation to prices adds to that: as recorded, or else as believed."""
        return self._recording.curves.break_even(self._date, terms) or LogPrices.common(
            vasicek.indexation_intercept(self._beliefs, terms), self.paths
        )

    def advance(self) -> None:
        """Move one period on."""
        recording, beliefs, step = self._recording, self._beliefs, 1 / self.steps_per_year
        dates = range(self._date, self._date + self._stride)
        interest = sum(self._rate(date) for date in dates) / recording.per_year
        equity, prices = recording.equity[dates].sum(axis=0), recording.prices[dates].sum(axis=0)
        if recording.wages is None:
            wages = prices + (beliefs.wage.mean - beliefs.inflation.mean) * step
        else:
            wages = recording.wages[dates].sum(axis=0)
        self.cash, self.equity = self.cash * np.exp(interest), self.equity * np.exp(equity)
        self.prices, self.wages = self.prices * np.exp(prices), self.wages * np.exp(wages)
        sigma = beliefs.equity.volatility
        expected = interest + sigma * (beliefs.equity.price_of_risk - sigma / 2) * step
        self.equity_shock = ratio(equity - expected, sigma * np.sqrt(step))
        self.period += 1
        self._start_period()

    def _rate(self, date: int) -> Array:
        """The continuous yield until the recording's next date."""
        per_year = self._recording.per_year
        rate: Array = -self._recording.curves.nominal(date, np.array([1 / per_year])).matrix()[0]
        return rate * per_year

    def _start_period(self) -> None:
        self._date = self.period * self._stride
        self.short_rate = self._rate(self._date)

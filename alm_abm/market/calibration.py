"""Estimate the Gaussian market from a history.

The likelihood uses the model's exact transitions. Only the cash return, over which the equity
premium is measured, is approximate: it is the mean of the short rate at both ends of a period. The
rate's price of risk is a second step, which makes the model's long yield match the history's
average. Without a short rate, the long one stands in.
"""

import itertools
import operator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.errors import ConvergenceError, InputError
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.estimation import Fit, maximise
from alm_abm.market.likelihood import (
    PULL,
    Parameters,
    Sample,
    filtered_inflation_gap,
    log_densities,
)
from alm_abm.market.recorded import check_step
from alm_abm.readers.history import MarketHistory
from alm_abm.readers.periods import FREQUENCIES
from alm_abm.readers.series import RATES
from alm_abm.settings import Settings

MIN_PERIODS = 20
_FACTORS = {"equity": "equity", "prices": "inflation", "wages": "wage"}


class CalibrationSettings(Settings):
    """Which years to use, and which model to fit."""

    first_year: int | None = Field(None, ge=1200, le=2300)
    """The first calendar year to use. Absent: the history's first."""
    last_year: int | None = Field(None, ge=1200, le=2300)
    """The last calendar year to use. Absent: the history's last."""
    steps_per_year: Literal[1, 2, 4, 12] | None = None
    """Join the rows into this many periods a year; 1 looks past seasons and monthly noise."""
    reversion: float | None = Field(None, gt=0, le=10)
    """Holds the short rate's speed of mean reversion at this value. Absent: estimated."""
    expected_inflation: bool = False
    """Fit `market.inflation.expected`, with an uncorrelated shock. Use it with yearly steps."""


@dataclass(frozen=True)
class Estimates:
    """A value and standard error by dotted key of `Beliefs`; NaN for a value not estimated."""

    values: dict[str, tuple[float, float]]
    period: str
    observations: int
    notes: tuple[str, ...]


def estimate(history: MarketHistory, settings: CalibrationSettings) -> Estimates:
    """Fit the factors that the history has, jointly, on its longest stretch without gaps."""
    if settings.steps_per_year:
        check_step(settings.steps_per_year, history.per_year, "the history")
        history = history.coarsened(settings.steps_per_year)
    table = _stretch(history, settings)
    sample = _sample(table, history.per_year)
    fit, fixed = _fit(sample, settings)
    values = {
        key: (value, fit.standard_error(operator.itemgetter(key)))
        for key, value in fit.values.items()
        if key != PULL
    }
    values |= {key: (value, np.nan) for key, value in fixed.items()}
    if sample.rate is not None:
        values |= _rate_levels(sample.rate, fit, fixed)
        if "long_rate" in table:
            long = np.log1p(table["long_rate"].to_numpy())
            risk = _rate_price_of_risk(sample.rate, long, history.long_maturity, fit, fixed)
            values["rate.price_of_risk"] = risk
    if settings.expected_inflation:
        today = fit.values["inflation.mean"] + filtered_inflation_gap(sample, fit.values | fixed)
        values["inflation.expected.initial"] = (today, np.nan)
    if "inflation" in sample.growth and "wage" not in sample.growth:
        real_growth = Beliefs().wage.mean - Beliefs().inflation.mean
        values["wage.mean"] = (fit.values["inflation.mean"] + real_growth, np.nan)
    order = list(Beliefs.model_fields)
    return Estimates(
        {
            key: values[key]
            for key in sorted(values, key=lambda k: (order.index(k.split(".")[0]), k))
        },
        f"{history.label(table.index[1])} to {history.label(table.index[-1])}",
        len(sample),
        (*history.notes, *_notes(table, sample, values)),
    )


def _stretch(history: MarketHistory, settings: CalibrationSettings) -> pd.DataFrame:
    """The longest run of complete periods, after one row that gives the rates at its start."""
    table = history.table
    year, rates = table.index // history.per_year, table.columns.intersection(RATES)
    complete = table.notna().all(axis=1) & table[rates].shift(1).notna().all(axis=1)
    complete &= (year >= (settings.first_year or 0)) & (year <= (settings.last_year or np.inf))
    periods = table.index[complete].to_numpy()
    run = max(np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1), key=len)
    if len(run) < MIN_PERIODS:
        coverage = ", ".join(f"{name} {span}" for name, span in history.coverage().items())
        raise InputError(
            f"calibration needs {MIN_PERIODS} periods in a row with every series, but the "
            f"{FREQUENCIES[history.per_year]} history ({coverage}) has {len(run)} in the years "
            "asked for. Use a longer history, or widen first_year and last_year."
        )
    return table.reindex(range(run[0] - 1, run[-1] + 1))


def _sample(table: pd.DataFrame, per_year: int) -> Sample:
    rates = [np.log1p(table[name].to_numpy()) for name in RATES if name in table]
    growth = {new: table[old].to_numpy()[1:] for old, new in _FACTORS.items() if old in table}
    if "equity" in growth:
        cash = (rates[0][1:] + rates[0][:-1]) / 2 if rates else Beliefs().rate.mean
        growth["equity"] = growth["equity"] - cash / per_year
    return Sample(1 / per_year, growth, rates[0] if rates else None)


def _fit(sample: Sample, settings: CalibrationSettings) -> tuple[Fit, dict[str, float]]:
    """The fit, and the parameters that were held."""
    start = _first_guesses(sample, settings)
    fixed = {}
    if settings.reversion and start.pop("rate.reversion", None):
        fixed["rate.reversion"] = settings.reversion
    try:
        fit = maximise(lambda values: log_densities(sample, {**values, **fixed}), start)
    except (ConvergenceError, np.linalg.LinAlgError):
        remedy = "Use more years, hold reversion, or remove a series that is a copy of another."
        if settings.expected_inflation:
            remedy = "Try other years or another steps_per_year, or leave expected_inflation off."
        raise InputError(f"this history does not determine every parameter. {remedy}") from None
    return fit, fixed


def _first_guesses(sample: Sample, settings: CalibrationSettings) -> dict[str, tuple[float, float]]:
    """Moments of each series alone, with rough standard errors."""
    periods, years = len(sample), len(sample) * sample.step
    changes = ({} if sample.rate is None else {"rate": np.diff(sample.rate)}) | sample.growth
    start = {}
    for factor, values in changes.items():
        sigma, drift = values.std() / np.sqrt(sample.step), values.mean() / sample.step
        if sigma < 1e-8:
            raise InputError(
                f"the history's {factor} series changes by the same amount in every period, so it "
                "has no volatility to estimate. Use other years, or remove the column."
            )
        start[f"{factor}.volatility"] = (sigma, sigma / np.sqrt(2 * periods))
        if factor == "equity":
            start["equity.price_of_risk"] = (drift / sigma + sigma / 2, 1 / np.sqrt(years))
        elif factor != "rate":
            start[f"{factor}.mean"] = (drift + sigma**2 / 2, sigma / np.sqrt(years))
        elif sample.rate is not None:
            a, error = settings.reversion or 0.1, sigma / np.sqrt(years)
            start["rate.reversion"] = (a, error / sample.rate.std())
            start[PULL] = (drift + a * sample.rate.mean(), error)
    for first, second in itertools.combinations(changes, 2):
        correlation = np.corrcoef(changes[first], changes[second])[0, 1]
        start[f"correlation.{first}_{second}"] = (0.5 * correlation, 1 / np.sqrt(periods))
    if settings.expected_inflation:
        if "inflation" not in changes:
            raise InputError("expected_inflation: the history has no prices. Add a file with them.")
        spread = changes["inflation"].std() / sample.step
        start["inflation.expected.reversion"] = (0.5, 1 / np.sqrt(years))
        start["inflation.expected.volatility"] = (spread / 2, spread / np.sqrt(4 * years))
    return start


def _rate_levels(rate: Array, fit: Fit, fixed: Parameters) -> dict[str, tuple[float, float]]:
    def mean(values: Parameters) -> float:
        return values[PULL] / {**values, **fixed}["rate.reversion"]

    reversion = {**fit.values, **fixed}["rate.reversion"]
    if reversion <= 0 or abs(mean(fit.values)) > 0.5:
        raise InputError(
            f"the interest rate does not revert to a mean in these years (the speed is "
            f"{reversion:.3g}). Use a longer history, or hold the speed with reversion = 0.06."
        )
    return {
        "rate.initial": (float(rate[-1]), np.nan),
        "rate.mean": (mean(fit.values), fit.standard_error(mean)),
    }


def _rate_price_of_risk(
    short: Array, long: Array, maturity: float, fit: Fit, fixed: Parameters
) -> tuple[float, float]:
    """The price of risk at which the model's long yield has the history's average.

    Its error joins that of the other parameters with that of the average, whose deviations are
    taken to be AR(1) and independent of the rate's shocks.
    """

    def implied(values: Parameters) -> Array:
        a, sigma = {**values, **fixed}["rate.reversion"], values["rate.volatility"]
        convexity = sigma**2 / 2 * vasicek.loading_product_integral(a, a, maturity)
        drift = maturity * long - vasicek.loading(a, maturity) * short + convexity
        result: Array = (values[PULL] - drift / vasicek.loading_integral(a, maturity)) / sigma
        return result

    series = implied(fit.values)
    deviations = series - series.mean()
    persistence = deviations[1:] @ deviations[:-1] / (deviations @ deviations + 1e-300)
    variance = series.var() * min((1 + persistence) / (1 - persistence) / len(series), 1)
    error = fit.standard_error(lambda values: float(implied(values).mean()))
    return float(series.mean()), float(np.sqrt(error**2 + variance))


def _notes(
    table: pd.DataFrame, sample: Sample, values: dict[str, tuple[float, float]]
) -> list[str]:
    notes = []
    if "long_rate" in table and "short_rate" not in table:
        notes.append("The history has no short rate, so the long rate stands in for it.")
    if "short_rate" in table and "long_rate" not in table:
        notes.append("The history has no long rate, so rate.price_of_risk keeps its default.")
    if "equity" in table and sample.rate is None:
        notes.append(f"The equity premium is taken over a rate of {Beliefs().rate.mean:.1%}.")
    if absent := [name for name in ("rate", *_FACTORS.values()) if name not in sample.factors]:
        notes.append(f"The history has no series for {', '.join(absent)}; the defaults stay.")
    if "wage" in absent and "wage.mean" in values:
        notes.append("wage.mean is set to inflation.mean plus the default real wage growth.")
    return notes

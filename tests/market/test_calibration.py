import functools
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from alm_abm.api.calibrate import calibrate
from alm_abm.errors import InputError
from alm_abm.market.likelihood import Sample, filtered_inflation_gap, log_densities
from alm_abm.market.settings import MarketSettings
from alm_abm.settings import validate

TRUTH = {
    "rate": {"mean": 0.04, "reversion": 0.3, "volatility": 0.012, "price_of_risk": -0.2},
    "equity": {"volatility": 0.2, "price_of_risk": 0.3},
    "inflation": {"mean": 0.03, "volatility": 0.015},
    "wage": {"mean": 0.04, "volatility": 0.02},
    "correlation": {"rate_equity": -0.3, "rate_inflation": 0.4, "inflation_wage": 0.5},
}
EXPECTED = {"initial": 0.03, "reversion": 0.4, "volatility": 0.015}
REVERTING = TRUTH | {"inflation": TRUTH["inflation"] | {"expected": EXPECTED}}


@pytest.fixture
def simulate(load, play):
    """Histories drawn from the Gaussian market, one a path."""

    def histories(market, years, steps, paths=1):
        seen = play(load(years, steps, **market), years * steps, terms=[10], paths=paths)
        dates = np.datetime64("1700-12") + np.arange(years * steps + 1) * (12 // steps)
        columns = {
            "equity_index": seen["equity"],
            "cpi": seen["prices"],
            "wage_index": seen["wages"],
            "short_rate": np.expm1(seen["short_rate"]),
            "long_rate": seen["nominal"][:, 0] ** -0.1 - 1,
        }
        return [
            pd.DataFrame({"date": dates.astype(str)} | {k: v[:, path] for k, v in columns.items()})
            for path in range(paths)
        ]

    return histories


def misses(result, truth):
    """How many standard errors each estimate lies from the truth."""
    table = result.estimates.dropna().set_index("parameter")
    market = validate(MarketSettings, truth)
    wanted = [functools.reduce(getattr, key.split(".")[1:], market) for key in table.index]
    return (table.value - wanted) / table.se


@pytest.mark.parametrize(
    ("truth", "steps"),
    [(TRUTH, 1), (TRUTH, 12), pytest.param(REVERTING, 12, marks=pytest.mark.slow)],
)
def test_known_parameters_are_recovered(simulate, write, truth, steps):
    (history,) = simulate(truth, 150, steps)
    result = calibrate(write(history), {"expected_inflation": truth is REVERTING})
    errors = misses(result, truth)
    assert len(errors) == (18 if truth is REVERTING else 16)
    assert errors.abs().max() < 3, errors
    assert result.market.rate.initial == pytest.approx(np.log1p(history.short_rate.iloc[-1]))


@pytest.mark.slow
@pytest.mark.parametrize("truth", [TRUTH, REVERTING], ids=["constant", "reverting"])
def test_standard_errors_cover_the_truth_as_often_as_they_should(simulate, write, truth):
    settings = {"expected_inflation": truth is REVERTING, "unit": "fraction"}
    histories = simulate(truth, 150, 4, paths=60)
    errors = pd.DataFrame([misses(calibrate(write(h), settings), truth) for h in histories])
    print(f"covered: {(errors.abs() < 1.96).mean(axis=None):.3f} of {errors.size}")
    assert 0.92 < (errors.abs() < 1.96).mean(axis=None) < 0.98
    assert errors.std().between(0.7, 1.35).all(), errors.std()


def test_one_series_gives_the_textbook_estimates(simulate, write):
    (history,) = simulate(TRUTH, 100, 4)
    rate = np.log1p(history.short_rate.to_numpy())
    slope, intercept = np.polyfit(rate[:-1], rate[1:], 1)
    speed, variance = -4 * np.log(slope), np.var(rate[1:] - slope * rate[:-1])
    found = calibrate(write(history[["date", "short_rate"]])).market.rate
    wanted = [speed, intercept / (1 - slope), np.sqrt(variance * 2 * speed / (1 - slope**2))]
    assert [found.reversion, found.mean, found.volatility] == pytest.approx(wanted, rel=1e-3)


def test_longer_steps_fit_what_a_coarser_file_would(simulate, write):
    (history,) = simulate(TRUTH, 40, 4)
    joined = calibrate(write(history), {"steps_per_year": 1})
    assert joined.observations == 40
    pd.testing.assert_frame_equal(
        joined.estimates, calibrate(write(history[::4])).estimates, rtol=1e-3
    )


def test_the_likelihood_of_reverting_inflation_matches_the_dense_one():
    k, sigma, noise, step, size = 0.4, 0.02, 0.01, 0.5, 30
    growth = np.random.default_rng(1).normal(0.01, 0.02, size)
    b, stationary = (1 - np.exp(-k * step)) / k, sigma**2 / (2 * k)
    lags = stationary * b**2 * np.exp(-k * step * (np.arange(size) - 1))
    lags[0] = noise**2 * step + 2 * stationary * (step - b) / k
    residual = growth - (0.03 - noise**2 / 2) * step
    parameters = {
        "inflation.mean": 0.03,
        "inflation.volatility": noise,
        "inflation.expected.reversion": k,
        "inflation.expected.volatility": sigma,
    }
    sample = Sample(step, {"inflation": growth}, None)
    dense = multivariate_normal.logpdf(residual, cov=toeplitz(lags)) + size * np.log(2 * np.pi) / 2
    assert log_densities(sample, parameters).sum() == pytest.approx(dense)
    with_last = stationary * b * np.exp(-k * step * np.arange(size)[::-1])
    gap = with_last @ np.linalg.solve(toeplitz(lags), residual)
    assert filtered_inflation_gap(sample, parameters) == pytest.approx(gap)


def test_the_command_writes_a_market_that_a_scenario_accepts(cli, simulate, write, tmp_path):
    (history,) = simulate(TRUTH, 60, 4)
    rates = write(history[["date", "short_rate", "long_rate"]], "rates.csv")
    rest = write(history[["date", "equity_index", "cpi"]], "rest.csv")
    options = ["--set", "first_year=1711", "--set", "0.long_maturity=10", "--out", "fit"]
    printed = cli("calibrate", rates, rest, *options, "--json").json
    assert (printed["period"], printed["observations"]) == ("1711Q1 to 1760Q4", 200)
    written = tomllib.loads((tmp_path / "fit/market.toml").read_text())
    market = validate(MarketSettings, written["market"])
    for row in printed["estimates"]:
        value = functools.reduce(getattr, row["parameter"].split(".")[1:], market)
        assert value == pytest.approx(row["value"], rel=1e-5)


def test_a_rate_that_runs_away_needs_a_given_speed(write):
    rates = 0.01 * 1.05 ** np.arange(40) + np.random.default_rng(1).normal(0, 1e-4, 40)
    file = write(pd.DataFrame({"year": range(1960, 2000), "short_rate": rates}))
    with pytest.raises(InputError, match=r"does not revert.*reversion = 0.06"):
        calibrate(file)
    assert calibrate(file, {"reversion": 0.06}).market.rate.reversion == 0.06


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({}, {"first_year": 2005}, "needs 20 periods.*has 12"),
        ({}, {"frist_year": 2005}, "Did you mean 'first_year'"),
        ({"short_rate": 0.02}, {}, "no volatility"),
        ({"wage_index": lambda table: table.cpi}, {}, "copy of another"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused(write, monthly, change, settings, message):
    with pytest.raises(InputError, match=message):
        calibrate(write(monthly.assign(**change)), settings)


def test_shiller_gives_a_familiar_market(shared):
    result = calibrate(shared / "data/market/shiller_data.csv", {"first_year": 1950})
    assert result.period == "1950-01 to 2023-06"
    assert 0.11 < result.market.equity.volatility < 0.14
    assert 0.03 < result.market.inflation.mean < 0.04

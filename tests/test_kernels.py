"""Each kernel equals plain NumPy, and numba is loaded only where it is needed and can work."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq

import alm_abm
from alm_abm import kernels
from alm_abm.market.curves import interpolation_weights
from alm_abm.solvers.retirement.grids import look_up

PATHS, TERMS = 301, np.arange(0.5, 60)
FADING = -np.expm1(-0.06 * TERMS[:, None]) / 0.06
LOADINGS = {
    "none": np.empty((len(TERMS), 0)),
    "one": -FADING,
    "two": np.column_stack([-FADING, -TERMS]),
    "knots": -TERMS[:, None] * interpolation_weights(np.array([1.0, 5, 10, 30, 60]), TERMS),
    "jumpy": np.random.default_rng(1).normal(0, 20, (len(TERMS), 3)),
}


@pytest.fixture
def random():
    kernels.load()
    return np.random.default_rng(0)


def curve(random, name):
    loadings = LOADINGS[name]
    return -0.01 * TERMS, loadings, random.normal(0.02, 0.02, (loadings.shape[1], PATHS))


def test_the_exponential_and_the_logarithm_hold_over_their_range(random):
    x = np.concatenate([random.uniform(-700, 700, 500), random.normal(0, 1e-3, 100)])
    assert_allclose([kernels._exp(own) for own in x], np.exp(x), rtol=1e-15)
    assert_allclose([kernels._log(own) for own in np.exp(x)], np.log(np.exp(x)), rtol=2e-12)
    assert np.isnan(kernels._exp(np.nan)) and kernels._exp(-np.inf) < 1e-300


@pytest.mark.parametrize("columns", [1, PATHS])
@pytest.mark.parametrize("name", LOADINGS)
def test_present_values_are_sums_of_discounted_payments(random, name, columns):
    intercept, loadings, states = curve(random, name)
    logs = intercept[:, None] + loadings @ states
    assert_allclose(kernels.affine(intercept, loadings, states), logs, atol=1e-14)
    amounts, weights = random.uniform(size=(len(TERMS), columns)), np.array([TERMS**0, TERMS])
    for rows in (weights, weights[1:]):
        values = kernels.present_values(intercept, loadings, states, amounts, rows)
        assert_allclose(values, rows @ (amounts * np.exp(logs)), rtol=1e-13)


@pytest.mark.parametrize(("name", "least"), [("one", 0.0), ("knots", 0.01)])
def test_shocked_values_are_full_revaluations(random, name, least):
    intercept, loadings, states = curve(random, name)
    amounts, terms = random.uniform(size=(len(TERMS), PATHS)), TERMS[:, None]
    rates = np.expm1(-(intercept[:, None] + loadings @ states) / terms)
    rise, fall = (np.maximum(share * np.abs(rates), least) for share in (0.4, 0.25))
    now, *shocked = ((amounts * (1 + rates + s) ** -terms).sum(0) for s in (0, rise, -fall))
    shocks = np.column_stack(np.broadcast_arrays(TERMS, 0.4, 0.25, 0.5))
    values = kernels.shocked_values(intercept, loadings, states, amounts, shocks, least)
    assert (rates < 0).any()
    assert_allclose(values, [now, *(shocked - now)], rtol=1e-10)


@pytest.mark.parametrize("shape", [(9,), (2, 7), (5, 1, 4, 3)])
def test_a_look_up_is_multilinear_and_extrapolates(random, shape):
    table, axes = random.normal(size=shape), [np.sort(random.normal(size=n)) for n in shape]
    points = random.normal(0, 1.5, (len(shape), PATHS))
    wide = [axis for axis, nodes in enumerate(shape) if nodes > 1]
    scipys = RegularGridInterpolator(
        [axes[axis] for axis in wide], table.squeeze(), bounds_error=False, fill_value=None
    )
    assert_allclose(look_up(table, axes, points), scipys(points[wide].T), rtol=1e-9)


def test_the_var_test_finds_the_largest_share_that_passes(random):
    exposures = random.normal(0, 0.1, (4, 5, PATHS))
    exposures[1] = exposures[3]  # the safe asset is the liability
    covariance, premium = np.einsum("ifp,jfp->ijp", exposures, exposures), 0.1 * exposures.sum(1)
    proposed, safe = random.uniform(size=(3, PATHS)), np.outer([0.0, 1, 0], np.ones(PATHS))
    cushion = random.uniform(0.01, 0.8, PATHS)
    shares, scores = kernels.var_test(premium, covariance, proposed, safe, cushion, 2.0)

    def score(share, p):
        weights, own = share * proposed[:, p] + (1 - share) * safe[:, p], exposures[..., p]
        held = weights @ own[:3]
        drift = np.append(weights, -1) @ premium[:, p] - held @ held / 2 + own[3] @ own[3] / 2
        return (cushion[p] + drift) / np.linalg.norm(held - own[3])

    assert_allclose(scores, [score(1, p) for p in range(PATHS)], atol=1e-7)
    assert 0.2 < (shares < 1).mean() < 0.9 and (shares[scores >= 2] == 1).all()
    for p in np.flatnonzero(shares < 1):
        root = brentq(lambda share, p=p: score(share, p) - 2, 1e-6, 1)
        assert shares[p] == pytest.approx(root, abs=1e-6)


def test_rights_are_indexed_up_to_what_was_missed(random):
    rights, full, restored = before = random.uniform(1, 1.1, (3, 4, PATHS))
    frozen = random.uniform(size=rights.shape) < 0.3
    prices, regular, restoring, bonus = factors = random.uniform(1, 1.1, (4, PATHS))
    raised = np.maximum(rights * regular, np.minimum(restored * prices, rights * restoring)) * bonus
    expected = np.where(frozen, before, [raised, full * prices, restored * prices])
    kernels.index_rights(rights, full, restored, frozen, factors)
    assert_allclose(before, expected, rtol=1e-15)


@pytest.mark.parametrize("columns", [1, PATHS])
def test_pensions_add_up(random, columns):
    sums, paid, deflators = random.uniform(size=(3, 2, PATHS))
    count = random.uniform(size=columns)
    expected = sums + count * paid * deflators
    kernels.add_pensions(sums, count, *paid, deflators)
    assert_allclose(sums, expected, rtol=1e-15)


def test_a_book_is_reconciled_against_the_largest_amount_that_it_has_seen(random):
    book, scale, worst = np.ones(3), np.ones(3), np.zeros(3)
    for change in (1e6, -1e6):
        kernels.enter(book, scale, np.array([change, 0, 0]))
    assert kernels.reconcile(np.array([1.0001, 1.0001, np.nan]), book, scale, worst, 1e-9) == 2
    assert_allclose(worst[:2], [1e-10, 1e-4])
    assert_array_equal(book, [1.0001, 1, 1])


@pytest.mark.parametrize("known", [0, 1, 6, PATHS])
def test_a_fan_has_the_mean_and_nearest_ranks_of_what_is_known(random, known):
    values, levels, out = np.full(PATHS, np.nan), np.array([0.05, 0.5, 0.95]), np.empty(4)
    values[:known] = own = np.sort(random.normal(size=known))
    kernels.describe(values, levels, out)
    expected = [own.mean(), *np.quantile(own, levels, method="nearest")] if known else np.nan
    assert_allclose(out, expected)


def test_a_histogram_keeps_outliers_in_its_end_bins(random):
    values, weights = random.normal(size=PATHS), random.uniform(size=PATHS)
    expected = np.histogram(values, [-np.inf, *np.arange(-1.25, 1.3, 0.5), np.inf], weights=weights)
    assert_allclose(kernels.histogram(values, weights, 0.5, -3), expected[0])


def test_normal_draws_are_numpys_own_stream(random):
    out, twin = np.empty((7, 30_000)), np.random.default_rng(0)
    kernels.fill_normal(random, out)
    assert_array_equal(out, twin.standard_normal(out.shape))
    assert (
        np.abs(out).max() > 3.66 and random.uniform() == twin.uniform()
    )  # reaches the tail's rule


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_checking_a_scenario_does_not_import_numba():
    fund = {"members": {}, "premium": "cost-covering"}
    scenario = {"funds": {"main": fund}, "regulator": {"rules": {"ftk": "ftk"}}}
    code = f"import sys, alm_abm; alm_abm.check({scenario}); print('numba' in sys.modules)"
    assert python(code) == "False"


@pytest.mark.slow
def test_a_run_needs_no_folder_that_it_can_write(tmp_path):
    """Files stand where the folders would be made, which stops even the superuser."""
    package = tmp_path / "alm_abm"
    shutil.copytree(Path(alm_abm.__file__).parent, package, ignore=shutil.ignore_patterns("__pyc*"))
    for blocked in (package / "__pycache__", tmp_path / "home"):
        blocked.touch()
    names = ("HOME", "XDG_CACHE_HOME", "ALM_ABM_CACHE", "NUMBA_CACHE_DIR")
    environment = os.environ | dict.fromkeys(names, str(tmp_path / "home/none"))
    scenario = {"years": 1, "paths": 4, "funds": {"main": {"schedule": {"payments": [[5, 1]]}}}}
    code = f"import alm_abm; print(alm_abm.run({scenario}).value('funding_ratio_median'))"
    value = python(code + "; print(alm_abm.__file__)", cwd=tmp_path, env=environment).split("\n")
    assert float(value[0]) == alm_abm.run(scenario).value("funding_ratio_median")
    assert Path(value[1]).parent == package and not list(tmp_path.rglob("*.nbi"))

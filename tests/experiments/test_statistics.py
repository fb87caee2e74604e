import numpy as np
import pytest
from economies import bond_fund, figure
from scipy.stats import norm

from alm_abm import run
from alm_abm.contracts.records import Statistic
from alm_abm.experiments.statistics import estimate


def of(method, *outcomes, parameters=()):
    return estimate(Statistic("fund", "metric", method, (), parameters), outcomes)


ESTIMATORS = {
    "mean": lambda x: of("mean", x),
    "median": lambda x: of("quantile", x, parameters=(0.5,)),
    "tail": lambda x: of("quantile", x, parameters=(0.05,)),
    "ratio": lambda x: of("ratio", 1.0 * (x < 0.9), 1.0 * (x < 1.1)),
    "power utility": lambda x: of("certainty_equivalent", x, parameters=(4, 0.1)),
    "log utility": lambda x: of("certainty_equivalent", x, x / 9, parameters=(1, 0)),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_standard_errors_match_the_scatter_of_estimates_alone_and_paired(name):
    random, estimator = np.random.default_rng(3), ESTIMATORS[name]
    alone, paired = [], []
    for shock, other in random.standard_normal((400, 2, 2000)):
        alone.append(estimator(np.exp(0.15 * shock)))
        paired.append(estimator(np.exp(0.15 * shock + 0.05 * other)) - alone[-1])
    for estimates in (alone, paired):
        scatter = np.std([e.value for e in estimates])
        # The scatter of 400 estimates is itself known to 3.5%.
        assert np.mean([e.se for e in estimates]) == pytest.approx(scatter, rel=0.12)


def test_missing_paths_are_left_out_and_an_empty_figure_says_why():
    assert of("mean", np.array([1, np.nan, 3])).value == 2
    empty = of("quantile", np.full(3, np.nan), parameters=(0.5,))
    assert np.isnan(empty.value) and "no path" in empty.remark


def test_ruin_sets_the_certainty_equivalent_to_subsistence():
    ruined = of("certainty_equivalent", np.array([0.05, 1, 2]), parameters=(3, 0.08))
    assert ruined.value == 0.08 and ruined.remark


@pytest.mark.slow
def test_about_95_percent_of_intervals_cover_the_known_value():
    # One year without trading: F = 1.1·(0.5 + 0.5·S), with log S normal.
    known = {
        "funding_ratio_median": 0.55 * (1 + np.exp(0.02)),
        "ever_underfunded": norm.cdf((np.log(1 / 0.55 - 1) - 0.02) / 0.2),
    }
    covered = dict.fromkeys(known, 0)
    for seed in range(200):
        results = run(bond_fund(years=1, steps_per_year=1, paths=1000, seed=seed))
        for metric, truth in known.items():
            value, error = figure(results, metric)
            covered[metric] += abs(value - truth) <= 1.96 * error
    print(covered)
    assert all(181 <= count <= 199 for count in covered.values())  # 190 ± 3 deviations


def test_a_percentiles_error_does_not_depend_on_rounding_among_ties():
    random = np.random.default_rng(0)
    capped = np.minimum(random.normal(1, 0.1, 500), 0.99)
    errors = [
        of("quantile", capped + noise * random.normal(size=500), parameters=(0.5,)).influence.std()
        for noise in (0, 1e-15)
    ]
    assert errors[0] == pytest.approx(errors[1]) and errors[0] > 0

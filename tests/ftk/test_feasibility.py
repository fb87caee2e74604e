import numpy as np
import pytest
from pytest import approx

from alm_abm.errors import InputError
from alm_abm.regulation._ftk.feasibility import feasibility_test

RESULTS = np.linspace(0.6, 1.0, 101)


def test_the_pension_result_is_the_headcount_mean_of_cohorts(still):
    cohorts = [
        {"age": 70, "count": 1, "status": "pensioner", "rights": 90.0},
        {"age": 65, "count": 3, "status": "deferred", "rights": 10.0},
    ]
    fund = {"schedule": None, "members": {"cohorts": cohorts}, "indexation": "never"}
    path = still(2.0, years=4, fund=fund)
    table, real = path.fund.books.roll.life_table, 1.02 ** -np.arange(5.0)
    old = np.average(real, weights=table.survival(70, 2026, None)[:5])
    young = np.average(real[2:], weights=table.survival(65, 2026, None)[2:5])
    assert path.outcome("pension_result") == approx((old + 3 * young) / 4)


def test_full_indexation_of_old_and_new_rights_gives_one(still):
    members = {"cohorts": [{"age": 64, "wage": 100.0, "rights": 50.0}]}
    path = still(2.0, years=5, fund={"schedule": None, "members": members, "indexation": "ftk"})
    assert path.outcome("pension_result") == approx(1)


@pytest.mark.parametrize(
    ("floor", "max_deviation", "passed"),
    [(0.79, 0.23, True), (0.81, 0.23, False), (0.79, 0.22, False)],
)
def test_the_verdict_needs_both_limits(floor, max_deviation, passed):
    verdict = feasibility_test(RESULTS, floor=floor, max_deviation=max_deviation)
    assert (verdict.expected, verdict.bad_weather, verdict.deviation) == approx((0.8, 0.62, 0.225))
    assert verdict.passed == passed


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="floor: got 90"):
        feasibility_test(RESULTS, floor=90, max_deviation=0.3)
    with pytest.raises(InputError, match="every path needs one"):
        feasibility_test([np.nan], floor=0.9, max_deviation=0.3)

"""The search alone, on functions whose best point is known."""

import numpy as np
import pytest
from economies import open_fund

from alm_abm import Study
from alm_abm.studies.goal import Goal
from alm_abm.studies.search import Search
from alm_abm.studies.space import Space

NAMES = "allocation.equity allocation.hedge_ratio members.employee_share members.partner_loading"
UNIT_KEYS = [f"funds.main.{key}" for key in (*NAMES.split(), "sponsor.guarantee")]


def search(function, choose, seed=1, **aim):
    study = Study(choose=choose, **aim)
    space, goal = Space(open_fund(), study.choose, None), Goal.of(study, ["x/f", "x/g"])
    searcher = Search(space, study.budget, study.batch, seed)
    points, figures = [], []
    while batch := searcher.propose(points, goal.scores(figures)):
        points += batch
        for point in batch:
            f, g = function(*space.values(point).values())
            figures.append({"x/f": (f, 0.01), "x/g": (g, 0.01)})
    assert len(set(points)) == len(points) == min(study.budget, space.size)
    scores = goal.scores(figures)
    return [list(space.values(points[row]).values()) for row in scores.frontier()]


def units(count):
    return {key: [0, 1] for key in UNIT_KEYS[:count]}


def test_a_peak_beside_a_cliff_and_a_region_without_figures():
    def function(x):
        return (np.nan if x > 0.8 else -1e9 if x < 0.1 else -((x - 0.37) ** 2)), 0

    assert search(function, units(1), maximise="f") == [pytest.approx([0.37], abs=0.01)]


@pytest.mark.parametrize(("margin", "radius"), [(0, 0.5), (2, 0.48)])
def test_a_limit_binds_at_its_margin(margin, radius):
    limit = {"g": {"at_most": 0.5, "margin": margin}}
    ((x, y),) = search(
        lambda x, y: (3 * x + 4 * y, np.hypot(x, y)), units(2), maximise="f", subject_to=limit
    )
    assert np.hypot(x, y) <= radius + 1e-12
    assert 3 * x + 4 * y == pytest.approx(5 * radius, rel=0.005)


@pytest.mark.slow
def test_options_and_whole_numbers_beside_a_range():
    def function(x, years, kind):
        peak, height = {"never": (0.2, 0), "fixed": (0.7, 0.3), "conditional": (0.5, 0.1)}[kind]
        return height - (x - peak) ** 2 - ((years - 14) / 20) ** 2, 0

    kinds = {"options": ["never", "fixed", "conditional"]}
    choose = units(1) | {"years": [1, 20], "funds.main.indexation": kinds}
    ((x, years, kind),) = search(function, choose, maximise="f")
    assert (x, years, kind) == (pytest.approx(0.7, abs=0.02), 14, "fixed") and type(years) is int


def test_few_combinations_are_all_tried():
    choose = {"years": [1, 4], UNIT_KEYS[0]: {"range": [0, 0.9], "step": 0.3}}
    needle = search(lambda years, x: ((years, x) == (3, 0.9), 0), choose, maximise="f")
    assert needle == [[3, 0.9]]


@pytest.mark.slow
def test_five_keys():
    peak = np.array([0.2, 0.9, 0.5, 0.0, 0.65])
    (found,) = search(lambda *x: (((x - peak) ** 2) @ [1, 2, 3, 4, 5], 0), units(5), minimise="f")
    assert found == pytest.approx(peak, abs=0.03)


@pytest.mark.slow
def test_a_frontier_is_found_from_end_to_end():
    """The frontier is y = 0.3, for every x."""
    found = search(
        lambda x, y: (x - (y - 0.3) ** 2, x**2 + (y - 0.3) ** 2),
        units(2),
        maximise="f",
        minimise="g",
    )
    x, y = np.transpose(found)
    assert np.diff([0, *sorted(x), 1]).max() < 0.15
    assert np.median(np.abs(y - 0.3)) < 0.02

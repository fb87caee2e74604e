import io

import numpy as np
import pytest

from alm_abm.api.reproduce import reproduce
from alm_abm.papers import _yue_three_assets, martellini_milhau, yue
from alm_abm.papers._martellini_milhau_tables import CASES, PRINTED
from alm_abm.problems.floor_cap import FloorCap


def test_every_figure_and_table_is_listed():
    chapters = {2: 1, 4: 9, 5: 12, 6: 6}
    figures = [f"Figure {c}.{n}" for c, count in chapters.items() for n in range(1, count + 1)]
    assert [exhibit.label for exhibit in yue.exhibits() if exhibit.draw] == figures
    expected = {f"Table {n}" for n in range(1, 6)} | {f"Figure {n}" for n in range(1, 4)}
    assert {exhibit.label for exhibit in martellini_milhau.exhibits()} == expected


def test_the_bundled_payments_are_the_papers(shared):
    printed = np.loadtxt(shared / "reference/liability_schedule.csv", delimiter=",", skiprows=1)
    assert FloorCap().schedule().amounts == pytest.approx(printed[:75, 1])


@pytest.mark.parametrize(("years", "budget"), [(10, 0.96), (20, 0.93)])
def test_a_smaller_budget_explains_the_printed_means(years, budget):
    """With a floor of 90% and γ = 5, the exact mean is up to 0.22 above the printed one."""
    printed, exact = PRINTED[4]["mean"][CASES.index((5, years))], FloorCap(years=years)
    late_share = 0.1 / (FloorCap(years=years, funding_ratio=1.1).solution().budget - 1)
    poorer = FloorCap(years=years, funding_ratio=1 + (budget - 1) * late_share)
    assert exact.solve()["mean"] > printed + 0.07
    assert poorer.solve()["mean"] == pytest.approx(printed, abs=0.02)


def test_the_figures_sample_keeps_the_nominal_promise():
    _, ratios = _yue_three_assets._dynamic_sample("nominal", 1.1, 50_000)
    assert (ratios < 1.05 - 1e-9).mean() == pytest.approx(0.025, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("paper", [yue, martellini_milhau])
def test_every_figure_draws(paper):
    for exhibit in paper.exhibits():
        if exhibit.draw:
            figure = exhibit.draw()
            figure.savefig(io.BytesIO(), dpi=30)
            assert all(panel.has_data() for panel in figure.axes), exhibit.label


@pytest.mark.slow
def test_published_values_stand_beside_ours():
    values = reproduce("martellini-milhau").values
    assert len(values) == 2 + 324 and values["recomputed"].notna().all()
    assert values["difference"][:2].abs().max() < 0.005
    losses = reproduce("yue").values.set_index("quantity")["recomputed"]
    assert losses["Long only: loss in bp, nominal rule"] == pytest.approx(87.57, abs=0.015)

import numpy as np
import pytest

from alm_abm.papers import an_ang_collin_dufresne, shi_4, sundaresan_zapatero


def compare(paper, label):
    (exhibit,) = (exhibit for exhibit in paper.exhibits() if exhibit.label == label)
    return exhibit.compare()


@pytest.mark.parametrize(
    ("paper", "tables", "figures"),
    [(an_ang_collin_dufresne, 1, 8), (shi_4, 12, 6), (sundaresan_zapatero, 2, 1)],
)
def test_every_table_and_figure_is_listed(paper, tables, figures):
    expected = {f"Table {n + 1}" for n in range(tables)} | {
        f"Figure {n + 1}" for n in range(figures)
    }
    assert expected <= {exhibit.label for exhibit in paper.exhibits()}


@pytest.mark.parametrize("label", ["Figure 1", "Figure 2"])
def test_quoted_contribution_optima_reproduce_to_their_last_digit(label):
    for row in compare(an_ang_collin_dufresne, label):
        assert round(row.recomputed, 2) == row.published


def test_printed_option_values_without_a_plan_are_within_their_noise():
    values = [row for row in compare(shi_4, "Table 4") if row.quantity.endswith("value")]
    assert len(values) == 32
    # Where cash is ample the printed values scatter by about 0.01; allow four times that in 32.
    assert max(abs(row.recomputed - row.published) for row in values) < 0.04


@pytest.mark.slow
def test_only_the_mis_scaled_rule_comes_near_the_printed_voluntary_values():
    rows = compare(sundaresan_zapatero, "Table 1")
    scaled, stated = (
        np.array([(r.recomputed, r.published) for r in rows if r.quantity.endswith(ending)]).T
        for ending in ("mis-scaled voluntary value", ": voluntary value")
    )
    # From a separate solution of that rule, good to 0.1%. Our grid may err as much again.
    separate = [67_371, 67_789, 66_711, 67_126, 82_793, 82_991, 82_461, 82_673]
    assert scaled[0] == pytest.approx(separate, rel=2 * 0.001)
    assert np.abs(scaled[0] / scaled[1] - 1).max() < np.abs(stated[0] / stated[1] - 1).max()


@pytest.mark.slow
@pytest.mark.parametrize("paper", [an_ang_collin_dufresne, shi_4, sundaresan_zapatero])
def test_all_exhibits_compute(paper):
    for exhibit in paper.exhibits():
        for row in exhibit.compare() if exhibit.compare else ():
            assert np.isfinite(row.recomputed)
        if exhibit.draw:
            assert all(axes.lines for axes in exhibit.draw().axes)

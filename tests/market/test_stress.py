import pickle

import numpy as np
import pytest

from alm_abm.errors import InputError
from alm_abm.market.interface import Block
from alm_abm.streams import Streams

ALL = {"equity_crash": {"year": 2}, "rate_drop": {"year": 2}, "inflation": {"year": 2}}


@pytest.fixture(params=["gaussian", "history", "scenarios"])
def table(request, write, monthly, scenario_table):
    files = {"history": monthly, "scenarios": scenario_table}
    if request.param not in files:
        return {}
    return {"source": request.param, request.param: write(files[request.param])}


def test_earlier_periods_are_left_alone_over_any_source(load, play, table):
    stressed = pickle.loads(pickle.dumps(load(stress=ALL, **table)))
    plain = load(**table)
    assert stressed.start_years == plain.start_years
    assert stressed.independent_paths == plain.independent_paths
    assert "equity crash of 40.0% in year 2" in stressed.notes[-1]
    before, after = play(plain, 3), play(stressed, 3)
    for name in before:
        assert np.array_equal(after[name][:2], before[name][:2])
        assert not np.allclose(after[name][2:], before[name][2:])


def changes(load, play, **stress):
    plain, stressed = (play(load(steps=4, stress=given), 12) for given in ({}, stress))
    differences = {"short_rate", "equity_shock"}
    return {
        name: (
            stressed[name] - plain[name] if name in differences else stressed[name] / plain[name]
        )[..., 0]
        for name in plain
    }


def test_a_crash_takes_its_share_once(load, play):
    change = changes(load, play, equity_crash={"size": 0.3, "year": 2})
    assert change["equity"] == pytest.approx([1] * 8 + [0.7] * 5)
    assert change["equity_shock"] == pytest.approx([0] * 8 + [np.log(0.7) / 0.08] + [0] * 4)
    assert change["nominal"] == pytest.approx(1)


def test_a_rate_drop_lifts_bonds_and_lowers_what_cash_earns(load, play):
    change = changes(load, play, rate_drop={"size": 0.02, "year": 1})
    assert change["nominal"][4] == pytest.approx(np.exp([0, 0.02, 0.2]))
    assert change["real"] == pytest.approx(change["nominal"])
    assert change["short_rate"] == pytest.approx([0] * 4 + [-0.02] * 9)
    assert change["cash"][[4, 12]] == pytest.approx([1, np.exp(-0.04)])
    assert change["equity"] == pytest.approx(change["cash"])


def test_inflation_builds_up_for_its_years(load, play):
    change = changes(load, play, inflation={"size": 0.1, "year": 1, "years": 2})
    assert change["prices"][::2] == pytest.approx(1.1 ** np.array([0, 0.5, 1, 1.5, 2, 2, 2]))
    assert change["wages"] == pytest.approx(change["prices"])


def test_a_shock_after_the_run_is_refused(load):
    with pytest.raises(InputError, match=r"market.stress.equity_crash.year: got 2008"):
        load(years=30, stress={"equity_crash": {"year": 2008}})


def test_a_stressed_market_has_no_risk_neutral_measure(load):
    with pytest.raises(InputError, match="risk-neutral"):
        load(stress=ALL).open(Block(Streams(1), 0, 1), risk_neutral=True)

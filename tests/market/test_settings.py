import numpy as np
import pytest

from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.settings import MarketSettings
from alm_abm.scenario.overrides import with_overrides
from alm_abm.settings import validate


def test_beliefs_are_the_gaussian_parameters_alone():
    settings = validate(MarketSettings, {"curve": 0.07, "equity": {"volatility": 0.2}})
    assert settings.beliefs == validate(Beliefs, {"equity": {"volatility": 0.2}})


@pytest.mark.parametrize("rate", [0.07, 0, -0.01])
def test_a_flat_curve_compounds_annually(load, play, rate):
    terms = np.array([0, 0.5, 30.25, 121])
    assert play(load(curve=rate), 0, terms=terms)["nominal"][0, :, 0] == pytest.approx(
        (1 + rate) ** -terms
    )


def test_the_curve_of_dnb_is_returned_at_time_zero(load, play, shared):
    file = shared / "data/dnb/zero_curve_2026-10.csv"
    terms, rates = np.loadtxt(file, delimiter=",", skiprows=1).T
    prices = play(load(curve=str(file)), 0, terms=terms)["nominal"][0, :, 0]
    assert prices ** (-1 / terms) - 1 == pytest.approx(rates, abs=1e-14)


def test_settings_survive_overrides(write, monthly):
    file = str(write(monthly))
    for history, key in [(file, "history.unit"), ([file, file], "history.1.unit")]:
        settings = validate(MarketSettings, {"source": "history", "history": history})
        assert validate(MarketSettings, to_data(settings)) == settings
        assert "fraction" in str(with_overrides(settings, {key: "fraction"}).history)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"curve": 7}, "^curve: got 7"),
        ({"curve": "absent.csv"}, "^curve.file: there is no file"),
        ({"source": "history"}, "^history: .* needs a file"),
        ({"history": __file__}, "Set market.source = 'history'"),
        ({"start_years": [1929]}, "^start_years: is not used"),
        ({"source": "history", "history": __file__, "curve": 0.03}, "^curve: .*Remove"),
        ({"source": "history", "history": __file__, "start_years": [1929, 1929]}, "once"),
        ({"stress": {"crash": {}}}, "equity_crash"),
    ],
)
def test_settings_that_cannot_work_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        validate(MarketSettings, table)

"""The bundled study of the best lifecycle, against Merton's answer."""

import tomllib

import numpy as np
import pytest
from pytest import approx

import alm_abm
from alm_abm.scenario.bundled import bundled_files

STUDY = tomllib.loads(bundled_files("study")["best-lifecycle"].read_text(encoding="utf-8"))
EXPOSURE = "funds.main.schemes.wtp.lifecycle.exposure."


def merton(age):
    """λ/(σγ) of the capital and later premiums, over the capital, in the median of that policy."""
    share, ages = 0.22 / (0.16 * 5), np.arange(25, 67)
    premiums = np.exp(-np.exp((ages - 87) / 9) - 0.02 * ages)
    growth = share * 0.22 * 0.16 - (share * 0.16) ** 2 / 2
    wealth = premiums.sum() * np.exp(growth * (age - 25))
    return share * wealth / (wealth - premiums[ages > age].sum())


def test_the_lone_worker_draws_no_note():
    assert not alm_abm.check(STUDY["scenario"]).attrs["notes"]


@pytest.mark.slow
def test_exposure_falls_with_age_and_is_near_mertons():
    """To be quick, the age at which borrowing would be best is held at the limit."""
    assert merton(30) > 1
    choose = {key: values for key, values in STUDY["choose"].items() if key != EXPOSURE + "30"}
    smaller = {"choose": choose, "common": {EXPOSURE + "30": 1, "years": 50}}
    best = alm_abm.optimise(STUDY | smaller, paths=1024, trials=28).best
    found = [best[f"{EXPOSURE}{age}"] for age in (40, 50, 67)]
    assert found == sorted(found, reverse=True)
    assert found == approx([merton(age) for age in (40, 50, 67)], abs=0.1)

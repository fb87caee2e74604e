"""Worked examples, computed apart from this code and reached here by running scenario files."""

from pathlib import Path

import pytest
from pytest import approx

import alm_abm

FILES = Path(__file__).parent / "scenarios"
SCHEME = "funds.main.schemes.wtp."
GROUPS = ["main: born 1986, active", "main: born 1962, active", "main: born 1946, pensioner"]


@pytest.mark.parametrize(
    ("funding_ratio", "years", "ramp", "spread", "factors"),
    [
        (0.95, 10, "h+1", -0.060328, [0.939672, 0.947496, 0.963805]),
        (1.2, 10, "h+1", 0.241312, [1.241312, 1.210015, 1.144781]),
        (1.2, 1, "h+1", 0.2, [1.2, 1.2, 1.2]),
        (1.2, 10, "h", 0.2546, [1.2546, 1.2111, 1.1332]),
    ],
)
def test_the_standard_method(funding_ratio, years, ramp, spread, factors):
    given = {"funds.main.funding_ratio": funding_ratio, SCHEME + "conversion.ramp": ramp}
    given[SCHEME + "conversion.spread_years"] = years
    results, last_digit = (
        alm_abm.run(FILES / "conversion.toml", given),
        5e-7 if "+" in ramp else 5e-5,
    )
    assert [results.value("conversion_provision", group) for group in GROUPS] == approx(
        [3_492_380.89, 16_453_696.2, 5_597_102.64], abs=0.05
    )
    assert results.value("conversion_spread") == approx(spread, abs=last_digit)
    assert [results.value("conversion_factor", g) for g in GROUPS] == approx(
        factors, abs=last_digit
    )


def test_the_loss_from_the_end_of_uniform_premiums():
    results = alm_abm.run(FILES / "compensation.toml")
    rows = results.summary.set_index(["metric", "scope"])["value"]
    losses, paid = rows["compensation_loss"], rows["compensation"]
    assert results.value("uniform_premium_rate") == approx(0.161255, abs=5e-7)
    assert [losses[f"main: born {2026 - age}, active"] for age in range(25, 66, 10)] == approx(
        [-0.083511, 0.525428, 0.855106, 0.811463, 0.217507], abs=5e-7
    )
    budget = 0.024 * results.value("opening_liability") / 40_000
    floored = losses.clip(lower=0)
    assert paid.to_numpy() == approx((floored * budget / floored.sum()).to_numpy())


@pytest.mark.parametrize("steps", [1, 4])
def test_five_years_of_the_solidarity_contract(steps):
    traces = alm_abm.run(FILES / "solidarity.toml", {"steps_per_year": steps}).traces.dropna()

    def series(name, born=None):
        scope = f"main: born {born}" if born else "main"
        return traces["value"][(traces["series"] == name) & (traces["scope"] == scope)].tolist()

    money = {
        1986: [4_082_309, 5_895_092, 4_533_941, 5_845_412, 8_661_283, 10_580_977],
        1962: [18_872_564, 20_521_926, 21_822_404, 22_261_007, 23_504_141, 22_093_186],
        1946: [6_164_352, 5_820_556, 4_799_967, 4_320_155, 4_259_097, 3_845_342],
    }
    for born, capitals in money.items():
        assert series("capital", born) == approx(capitals, abs=0.5)
    reserves = [1_532_591, 1_696_714, 1_576_655, 1_557_901, 1_895_369, 1_922_079]
    assert series("reserve") == approx(reserves, abs=0.5)
    returns = [0.063804, -0.070760, -0.002884, 0.160434, 0.027466]
    assert series("fund_return") == approx(returns, abs=5e-7)
    assert series("pension", 1962)[:2] == approx([19_082.70, 19_285.24], abs=0.005)
    pensions = [13_216.16, 13_484.65, 12_888.46, 12_483.67, 12_616.17]
    assert series("pension", 1946)[:5] == approx(pensions, abs=0.005)
    assert series("top_up", 1946)[:5] == approx([0, 0, 596.20, 874.15, 741.65], abs=0.005)

"""Par yields, compounding, and curves with a row a date."""

import datetime

import numpy as np
import pandas as pd
import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.market.curves import ZeroCurve

TENORS = "Date,1 Mo,4 Mo,6 Mo,1 Yr,2 Yr,5 Yr,10 Yr,20 Yr,30 Yr\n"


def test_annual_par_yields_match_the_textbook_recursion(write):
    coupons, prices = [0.02, 0.03, 0.045, 0.04], []
    for coupon in coupons:
        prices.append((1 - coupon * sum(prices)) / (1 + coupon))
    text = "term,par yield\n" + "".join(f"{n},{c}\n" for n, c in enumerate(coupons, 1))
    curve = inspect("curve", write(text), {"compounding": "annual"}).table
    assert ((1 + curve.rate) ** -curve.maturity).tolist() == pytest.approx(prices, abs=1e-10)


def test_every_treasury_bond_costs_par_on_the_markets_curve(write):
    file = write(TENORS + "05/17/2030,5.4,,5.1,4.8,4.2,3.9,4.1,4.6,4.4\n")
    found = inspect("curve", file)
    curve = ZeroCurve(found.table.maturity.to_numpy(), found.table.rate.to_numpy())
    for years, coupon in {0.5: 5.1, 1: 4.8, 2: 4.2, 5: 3.9, 10: 4.1, 20: 4.6, 30: 4.4}.items():
        prices = np.exp(curve.log_discount(np.arange(0.5, years + 0.1, 0.5)))
        assert coupon / 2 * prices.sum() + 100 * prices[-1] == pytest.approx(100, abs=1e-7)
    notes = " ".join(found.facts["notes"])
    assert all(part in notes for part in ("par yields", "twice a year", "left out: 0.333"))


@pytest.mark.parametrize(
    ("text", "name", "settings", "rate"),
    [
        (TENORS + "05/17/2030" + ",4" * 9, "download", {}, 0.0404),
        (TENORS + "05/17/2030,,," + ",4" * 6, "download", {}, 0.0404),
        (TENORS + "05/17/2030" + ",4" * 9, "zero-rates", {}, 0.04),
        (TENORS + "05/17/2030" + ",4" * 9, "download", {"quotes": "zero"}, 0.04),
        ("Par yields, semi-annual coupons\n\nterm,rate\n7,4\n1.25,4\n", "file", {}, 0.0404),
        ("term,swap rate\n1,4\n9,4\n", "file", {"quotes": "par", "compounding": "annual"}, 0.04),
        ("term,rate\n1,4\n9,4\n", "file", {"compounding": "semiannual"}, 0.0404),
        ("Semi-annual report\n\nterm,rate\n1,4\n9,4\n", "file", {}, 0.04),
    ],
)
def test_a_flat_curve_stays_flat(write, text, name, settings, rate):
    assert inspect("curve", write(text, name), settings).table.rate.to_numpy() == pytest.approx(
        rate
    )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("term,par yield\n1,4\n2,5\n", {}, "Set `compounding`"),
        ("Constant maturity rates\n\nterm,rate\n1,4\n2,5\n", {}, "Set `compounding`"),
        ("term,rate\n1,\n2,5\n", {}, "row 2.*no value"),
        ("term,swap rate\n1,4\n2,5\n", {}, 'set `quotes` to "par"'),
        ("term,par\n29,2\n30,60\n", {"compounding": "annual"}, "row 3.*outside -5% to 100%"),
        (
            "Date,1 Yr,2 Yr\n05/17/2030,,\n05/16/2030,3,4\n",
            {"columns.rate": "05/17/2030"},
            "no value",
        ),
    ],
)
def test_open_quotes_are_asked_for(write, text, settings, message):
    with pytest.raises(InputError, match=message):
        inspect("curve", write(text), settings)


def test_a_day_of_the_bank_of_england_with_gaps_at_both_ends(write):
    rows = [[None, "UK OIS spot curve"], [], ["Maturity"], ["years:", 1, 2, 3, 4], []]
    rows += [[datetime.date(2030, 1, 2), 2, 2, 2, 2], [datetime.date(2030, 1, 3), None, 3, 3.5]]
    rates = inspect("curve", write(rows), {"columns.rate": "2030-01-03"}).facts["rates"]
    assert rates == pytest.approx({"2": np.expm1(0.03), "3": np.expm1(0.035)})


def test_one_day_among_thousands(write):
    days = pd.date_range("2020-01-01", periods=2500)
    file = write("Date,1Y,2Y\n" + "".join(f"{d:%F},2,{2 + n / 1e3}\n" for n, d in enumerate(days)))
    rates = inspect("curve", file, {"columns.rate": f"{days[2222]:%F}"}).facts["rates"]
    assert rates == pytest.approx({"1": 0.02, "2": 0.04222})
    with pytest.raises(InputError, match="left to right, '2020-01-01'"):
        inspect("curve", file)

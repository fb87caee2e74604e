"""Cash flows and curves, through the command."""

import json
from pathlib import Path

import numpy as np
import pytest

from alm_abm.api.inspect import inspect


@pytest.fixture
def show(cli):
    def show(kind, text, *assignments):
        Path("file.csv").write_text(text, encoding="utf-8")
        return cli("inspect", kind, "file.csv", "--json", *(f"--set={a}" for a in assignments))

    return show


@pytest.mark.parametrize(
    ("first", "second", "assignments", "times"),
    [
        ("2", "1", [], [1, 2]),
        ("0", "0.125", [], [0, 0.125]),
        ("1", "2", ["offset=-0.5"], [0.5, 1.5]),
        ("Year 1", "Year 2", [], [1, 2]),
        ("2030", "2031", [], [1, 2]),
        ("2010-11", "2011-12", [], [1, 2]),
        ("2030", "2031", ["first_year=2026"], [5, 6]),
        ("2026-06-30", "2027-12-31", [], [0.5, 2]),
    ],
)
def test_times_of_payments(show, first, second, assignments, times):
    facts = show("cashflows", f"year,amount\n{first},10\n{second},20\n", *assignments).json
    assert [facts["first_time"], facts["last_time"]] == times
    assert (facts["rows"], facts["total"]) == (2, 30)


def test_a_total_column_is_preferred_and_outflows_may_be_negative(show):
    assert show("cashflows", "jaar;uitkeringen;kosten;totaal\n1;-5;-1;-6\n").json["total"] == 6


@pytest.mark.parametrize(
    "text",
    [
        "Looptijd;Rente (%)\n2 jaar;2,5\n0,5 jaar;2\n",
        "tenor,yield\n6M,2.0\n2Y,2.5\n",
        "term (months),spot rate\n6,0.02\n24,0.025\n",
        "Date,6 Mo,2 Yr\n2026-10-31,2.0,2.5\n",
        f"maturity,discount factor\n0,1\n0.5,{1.02**-0.5}\n2,{1.025**-2}\n",
    ],
)
def test_curves(show, text):
    assert show("curve", text).json["rates"] == pytest.approx({"0.5": 0.02, "2": 0.025})


def test_payments_by_status_add_up_and_months_become_years(show):
    facts = show("cashflows", "time (months),actives,deferred,pensioners\n6,1,2,3\n").json
    assert (facts["total"], facts["first_time"]) == (6, 0.5)


def test_one_date_is_picked_from_a_curve_that_runs_sideways(show):
    text = "Date,1 Yr,2 Yr\n10/30/2026,3.2,3.3\n10/31/2026,3.5,4\n"
    assert show("curve", text, "columns.rate=10/31/2026").json["rates"] == {"1": 0.035, "2": 0.04}


def test_a_spike_in_a_curve_is_pointed_out(show):
    assert "row 3" in show("curve", "maturity,rate\n1,3.2\n2,0.033\n3,3.4\n").json["notes"][0]


def test_continuous_rates_are_converted(show):
    rates = show("curve", "maturity,rate\n1,0.03\n", "compounding=continuous").json["rates"]
    assert rates["1"] == pytest.approx(np.exp(0.03) - 1)


def test_a_curve_is_picked_from_several_dates(show):
    records = [
        {"period": f"{day}T00:00:00", "maturityInYears": maturity, "value": value + maturity}
        for day, value in [("2026-09-30", 1.125), ("2026-10-31", 2.125)]
        for maturity in (1, 2)
    ]
    text = json.dumps({"lastReleaseDate": "2026-11-03", "records": records})
    assert 'where = {"period"' in show("curve", text).err
    rates = show("curve", text, "where.period=2026-10-31").json["rates"]
    assert rates == pytest.approx({"1": 0.03125, "2": 0.04125})


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("cashflows", "year,amount\n1,5\n1,6\n", "row 3, column 'year': '1' is also in row 2"),
        ("cashflows", "year,amount\n1,5\n2,-6\n", "row 3, column 'amount': '-6' is negative"),
        ("cashflows", "year,amount\n2025,5\n226,6\n2027,7\n", "'226' is no calendar year"),
        ("cashflows", "year,amount\n1,0\n", "every payment is zero"),
        ("cashflows", "year,amount\n2025-2029,5\n", "'2025-2029' is not a date"),
        ("cashflows", "year,contributions\n1,5\n", "does not seem to hold benefit payments"),
        ("curve", "Rates in percent\nmaturity,rate\n1,0.05\n2,0.12\n", "set `unit`"),
        ("curve", "maturity,rate\n1,0.3\n2,0.5\n", "set `unit`"),
        ("curve", "maturity,rate\n1,-0.12\n2,0.05\n", "outside -5% to 100%"),
        ("curve", "maturity,forward\n1,0.03\n", "does not seem to hold zero rates"),
        ("curves", "maturity,rate\n1,0.03\n", "Did you mean 'curve'?"),
    ],
)
def test_bad_input_exits_with_two(show, kind, text, message):
    outcome = show(kind, text)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_plain_output_shows_what_was_used_and_what_was_left(cli):
    Path("flows.csv").write_text("jaar;bedrag (x 1000);memo\n1;5;a\nTotaal;5;\n")
    out = cli("inspect", "cashflows", "flows.csv").out
    for part in ("year = jaar", "memo", "row 3: Totaal 5", "multiplied by 1,000", "5000"):
        assert part in out


def test_the_texas_payments_give_the_printed_value(shared):
    file = shared / "data/plans/txtrs_2024_projected_benefits.csv"
    flows = inspect("cashflows", file, {"offset": 0.5}).table
    value = (flows["amount"] / 1.07 ** flows["time"]).sum()
    assert value == pytest.approx(302_863_108_132, abs=1)


def test_dnb_curves(shared):
    folder = shared / "data/dnb"
    rates = inspect("curve", folder / "zero_curve_2026-10.csv").facts["rates"]
    assert (len(rates), rates["1"], rates["100"]) == (100, 0.03236, 0.02287)
    assert inspect("curve", folder / "rts_2026-10.json").facts["rates"] == rates
    implied = inspect("curve", folder / "cp2022-2024q1-parameters.xlsx").facts["rates"]
    assert [implied["1"], implied["100"]] == pytest.approx([0.033393, 0.016160], abs=5e-7)

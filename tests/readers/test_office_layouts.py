"""Layouts of publishers and offices in which one word or row changes what the numbers mean."""

import datetime

import numpy as np
import pytest

from alm_abm.actuarial.census import Census
from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.market.settings import MarketSettings
from alm_abm.readers.survey import read_survey
from alm_abm.readers.table import TableSource
from alm_abm.settings import validate

SCENARIOS = "year,equity return{},inflation,10y{}\n0,,,0.03{}\n1,{},0.02,0.03{}\n"


def by_age(heading, row, ages=range(20, 91)):
    return "\n".join([heading, *(row(age, 2e-5 * 1.1**age) for age in ages)])


@pytest.mark.parametrize(
    ("content", "settings", "rates"),
    [
        ("term,spot rate (continuously compounded)\n1,0.02\n", {}, {"1": np.expm1(0.02)}),
        ("term,rate (continuous)\n1,0.02\n", {"compounding": "annual"}, {"1": 0.02}),
        ("Rates in basis points\n\ntenor,rate\n1Y,22\n2Y,80\n", {}, {"1": 0.0022, "2": 0.008}),
        ("Shocked by 50 basis points\n\ntenor,rate\n1Y,2\n2Y,3\n", {}, {"1": 0.02, "2": 0.03}),
        ("In procenten\n\nlooptijd;rente\n1;-0,5\n2;0,4\n", {}, {"1": -0.005, "2": 0.004}),
        ("term (m),rate\n3,0.1\n6,0.1\n12,0.1\n", {}, {"0.25": 0.1, "0.5": 0.1, "1": 0.1}),
        ("term (m),rate\n1,0.1\n2,0.1\n3,0.1\n", {}, {"1": 0.1, "2": 0.1, "3": 0.1}),
        (
            [
                [None, "Main menu", "Euro", "Austria"],
                [None, None, "EUR_SWP", "AT_SWP"],
                [None, "LLP", 20, 20],
                [None, "UFR", 3.3, 3.3],
                [None, 1, 0.02, 0.03],
                [None, 2, 0.025, 0.03],
            ],
            {"columns.rate": "Euro"},
            {"1": 0.02, "2": 0.025},
        ),
        (
            [
                [None, "UK nominal spot curve"],
                ["Maturity"],
                ["years:", 0.5, 1],
                [datetime.date(2024, 12, 30), 4.0, 4.1],
                [datetime.date(2024, 12, 31), 4.2, 4.3],
            ],
            {"columns.rate": "2024-12-31"},
            {"0.5": np.expm1(0.042), "1": np.expm1(0.043)},
        ),
    ],
)
def test_curves(write, content, settings, rates):
    assert inspect("curve", write(content), settings).facts["rates"] == pytest.approx(rates)


@pytest.mark.parametrize(
    ("text", "total", "last_time"),
    [
        ("year,active members,deferred members,pensioners,dependants\n1,1,2,4,8\n", 15, 1),
        ("year,payments\n1,5\n2,5\n\nNote: amounts in thousands of euros\n", 10_000, 2),
        ("EUR mln,,\njaar,2025,2026\nactieven,1,1\nslapers,2,2\n", 6e6, 2),
        ("month,payment\n3,1\n6,1\n", 2, 0.5),
        ("month,payment\n2025-03-31,1\n2025-06-30,1\n", 2, 0.5),
        ("Monthly cash flows\n\nperiod,payment\n3,1\n6,1\n", 2, 0.5),
    ],
)
def test_cash_flows(write, text, total, last_time):
    facts = inspect("cashflows", write(text)).facts
    assert (facts["total"], facts["last_time"]) == (total, last_time)


@pytest.mark.parametrize("heading", ["age,qx,qy", "age,M,F", "age,qx_m,qx_f", "leeftijd,GBM,GBV"])
def test_short_marks_of_sex(write, heading):
    facts = inspect("mortality", write(by_age(heading, lambda a, q: f"{a},{q},{q / 2}"))).facts
    assert facts["q_male"][60] == pytest.approx(2e-5 * 1.1**60)
    assert facts["q_female"][60] == pytest.approx(1e-5 * 1.1**60)


@pytest.mark.parametrize(
    "text",
    [
        by_age("Rates per 100,000\n\nage,2020,2021", lambda a, q: f"{a},{q * 1e5},{q * 1e5}"),
        by_age("From the period and cohort life tables\n\nage,2020,2021", "{0},{1},{1}".format),
        by_age("age,qx", lambda a, q: f"{a}-{a + 1},{q}"),
        by_age("Survival probabilities\n\nage,men,women", lambda a, q: f"{a},{1 - q},{1 - q}"),
    ],
    ids=["unit", "period", "intervals", "survival"],
)
def test_life_tables(write, text):
    assert inspect("mortality", write(text)).facts["q"][60] == pytest.approx(2e-5 * 1.1**60)


@pytest.mark.parametrize(
    ("text", "members", "payroll", "rights"),
    [
        ("age,status,salary p.a.,pension p.a.\n40,active,9,1\n80,dependant,,2\n", 2, 9, 3),
        ("age,status,pension (p.m.)\n70,pensioner,10\n", 1, 0, 120),
        ("Monthly benefits\n\nage,no. of members,salary,benefit\n50,2,900,10\n", 2, 1800, 240),
    ],
)
def test_censuses(write, text, members, payroll, rights):
    facts = inspect("census", write(text)).facts
    assert (facts["members"], facts["payroll"], facts["rights"]) == (members, payroll, rights)


def test_monthly_amounts_are_noted_and_hourly_ones_refused(write):
    file = write("age,wage (p.m.),pot\n50,10,5\n")
    assert "multiplied by 12" in inspect("census", file).facts["notes"][-1]
    assert read_survey(TableSource(file=file))[0]["wage"][0] == 120
    with pytest.raises(InputError, match="Convert it"):
        read_survey(TableSource(file=write("age,wage (hourly),pot\n50,10,5\n")))


def test_counts_side_by_side_and_bands_that_share_their_ends(write):
    file = write("age,males,females,salary,service\n20-25,3,4,10,1\n25-30,5,6,10,1\n")
    census = validate(Census, [{"file": file, "columns": {"count": n}} for n in (2, 3)])
    found = {(c.age, c.sex): c.count for c in census.cohorts(accrual_rate=0.02, start_year=2026)}
    assert found == {(22, "male"): 3, (22, "female"): 4, (27, "male"): 5, (27, "female"): 6}


def test_a_run_hears_of_unused_numbers(write):
    census, notes = validate(Census, write("age,salary,pension,part time\n40,9,1,0.5\n")), []
    census.cohorts(accrual_rate=0.02, start_year=2026, note=notes.append)
    assert "file.csv: Columns not used: 'part time'." in notes
    file = write(SCENARIOS.format("", ",weight", ",1", 0.05, ",1"))
    market = validate(MarketSettings, {"source": "scenarios", "scenarios": file})
    assert "file.csv: Columns not used: 'weight'." in market.load(1, 1).notes


def test_a_run_hears_the_notes_of_its_curve(write):
    market = validate(MarketSettings, {"curve": write("term,rate\n1,0.02\n2,0.06\n3,0.02\n")})
    assert "file.csv: The rate in row 3 is far from both its neighbours." in market.load(1, 1).notes


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("year,month,cpi\n2000,January,100\n2000,February,101\n", "2000-02 to 2000-02"),
        ("year,quarter,cpi\n2000,Q3,100\n2000,Q4,101\n2001,Q1,102\n", "2000Q4 to 2001Q1"),
        ("date,cpi\n31 Dec 99,100\n31 Jan 00,101\n", "2000-01 to 2000-01"),
        (
            "period,cpi\nUnit,Index\n2000,5\n2001,5\n"
            + "".join(f"{y}M{m:02},{100 + m}\n" for y in (2000, 2001) for m in range(1, 13)),
            "2000-02 to 2001-12",
        ),
    ],
    ids=["month", "quarter", "century", "mixed"],
)
def test_periods_of_a_history(write, text, span):
    assert inspect("history", write(text)).facts["series"] == {"prices": span}


def test_log_returns_are_converted(write):
    table = inspect("scenarios", write(SCENARIOS.format(" (log)", "", "", -0.5, ""))).table
    assert table["equity_return"][1] == pytest.approx(np.expm1(-0.5))


def test_a_title_above_the_blocks_of_dnb(write):
    states, returns = "0,1;0,2;0,3;0,4\n" * 3, "0,05;0,06;0,07\n" * 3
    facts = inspect("scenarios", write(f"2026Q2 set, first part\n\n{states}{returns}")).facts
    assert (facts["layout"], facts["scenarios"], facts["years"]) == ("DNB", 1, 3)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("curve", "Forward rates\n\nterm,rate\n1,0.02\n", "zero rates"),
        ("curve", "date,1Y,2Y\n2024-12-30,2,3\n2024-12-31,2,3\n", "left to right, '2024-12-30'"),
        ("cashflows", "year,benefits,contributions,total\n1,9,-4,5\n", "without premiums"),
        ("cashflows", "year,present value\n1,9\n", "undiscounted"),
        ("mortality", by_age("Geboortejaar\n\nage,1960,1961", "{0},{1},{1}".format), "of birth"),
        ("mortality", by_age("age,q", lambda a, q: f"{a},{100 * q}", range(20, 60)), "`unit`"),
        ("census", "age,males,females,salary\n30,5,6,100\n", "columns.count"),
        ("history", "year,CPI (% change)\n2000,2\n2001,3\n", "not a percentage"),
        ("history", "year,equity return (real)\n2000,0.1\n2001,0.1\n", "nominal"),
        ("history", "year,cpi\n" + "".join(f"200{y},{2 + y % 2}\n" for y in range(9)), "swings"),
        ("scenarios", SCENARIOS.format("", "", "", 1.05, ""), "subtract 1"),
    ],
    ids=lambda value: value[:12],
)
def test_other_quantities_are_refused(write, kind, text, message):
    with pytest.raises(InputError, match=message):
        inspect(kind, write(text))

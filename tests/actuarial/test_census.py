import numpy as np
import openpyxl
import pandas as pd
import pytest

from alm_abm.actuarial.census import Census, Cohort
from alm_abm.actuarial.mortality import Mortality
from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.scenario.overrides import with_overrides
from alm_abm.settings import validate

COUNTS = "Age,0-4,5+,Total\nUnder 25,10,-,10\n25-29,20,5,25\nTotal,30,5,35\n"
WAGES = "Average salary\nAge,0-4,5+\nUnder 25,100,\n25-29,200,300\n"
GRID = (
    Cohort(22, 10, wage=100, rights=4, service=2),
    Cohort(27, 25, wage=220, rights=14.8, service=pytest.approx(37 / 11)),
)


def cohorts(settings):
    return validate(Census, settings).cohorts(accrual_rate=0.02, start_year=2026)


@pytest.fixture
def file(tmp_path):
    def file(text, name="census.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return file


def test_people_in_dutch(file):
    text = (
        "Nr;Geboortedatum;Geslacht;Status;Jaarsalaris;Dienstjaren;Opgebouwd pensioen\n"
        "1;15-03-1986;V;Actief;€ 40.000,00;10;\n"
        "2;01-12-1985;V;Actief;€ 60.000,00;5;3.000,00\n"
        "3;20-10-1975;M;Slaper;€ 50.000,00;4;\n"
        "4;02-01-1950;;Gepensioneerd;;;12.000,00\n"
    )
    assert cohorts(file(text)) == (
        Cohort(40, 2, "active", "female", wage=50_000, rights=5_500, service=7),
        Cohort(50, 1, "deferred", "male", rights=4_000, service=4),
        Cohort(76, 1, "pensioner", rights=12_000),
    )


def test_hire_dates_monthly_pay_and_totals(file):
    (person,) = cohorts(file("age,hire date,salary (per month)\n40,2016-01-01,1000\n"))
    assert (person.wage, person.service) == (12_000, pytest.approx(10, abs=0.01))
    (band,) = cohorts(file("age,service,count,payroll\n40-44,5-9,4,1000\n"))
    assert band == Cohort(42, 4, wage=250, rights=35, service=7)


def test_units_in_headings_and_subtotals(file):
    text = "sex,age,count (x 1000),salary (total),service (months)\n"
    text += "M,40,2,8000,24\nTotal,40,2,8000,24\nF,41,1,5000,6\n"
    found = [(c.count, c.wage, c.service) for c in cohorts(file(text))]
    assert found == [(2000, 4, 2), (1000, 5, 0.5)]


def test_members_numbers_are_not_taken_for_counts(file):
    path = file("number,age,wage,service\n1001,40,1,1\n1002,40,1,1\n")
    with pytest.raises(InputError, match="may count the members or identify them"):
        cohorts(path)
    assert cohorts({"file": path, "columns": {"id": "number"}})[0].count == 2


def test_two_grids_in_two_files(file):
    assert cohorts([file(COUNTS, "a.csv"), file(WAGES, "b.csv")]) == GRID


def test_two_grids_in_one_file(file):
    assert cohorts(file(f"Number of members\n{COUNTS}\n{WAGES}")) == GRID


def test_a_grid_with_pay_under_each_count(file):
    text = ",Years of service,\nAge,0-4,5+\nUnder 25,10,\n,$100,\n25-29,20,5\n,$200,$300\n"
    assert cohorts(file(text)) == GRID


def test_a_grid_under_a_spanning_heading_with_wages_in_long_form(file):
    counts = "Age,Years of service,\n,0-4,5+\nUnder 25,10,0\n25-29,20,5\n"
    wages = "age,service,salary\n22,2,100\n27,2,200\n27,7,300\n"
    assert cohorts([file(counts, "a.csv"), file(wages, "b.csv")]) == GRID


def test_columns_by_sex(file):
    counts, wages = "age,men,women\n40,3,1\n", "age,sex,wage,pot\n40,m,10,1\n40,f,20,2\n"
    assert cohorts([file(counts, "a.csv"), file(wages, "b.csv")]) == (
        Cohort(40, 3, sex="male", wage=10, pot=1),
        Cohort(40, 1, sex="female", wage=20, pot=2),
    )


def test_a_sheet_for_each_status(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {
        "Actives": [["age", "wage", "accrued pension"], [40, 100, 10]],
        "Deferred": [["age", "pension"], [50, 5]],
        "Retirees": [["age", "pension"], [60, 20]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "members.xlsx")
    found = cohorts(str(tmp_path / "members.xlsx"))
    assert [(c.status, c.rights) for c in found] == [
        ("active", 10),
        ("deferred", 5),
        ("pensioner", 20),
    ]


def test_a_files_keys_can_be_given_for_the_census(file):
    path = file("age,pension\n50,5\n")
    expected = (Cohort(50, 1, "deferred", rights=5),)
    assert cohorts({"file": path, "status": "deferred"}) == expected
    changed = with_overrides(validate(Census, path), {"status": "deferred"})
    assert changed.cohorts(accrual_rate=0, start_year=2026) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,wage,service\n40,1,1\n400,1,1\n", "row 3, column 'age': '400' is above 120"),
        ("age,wage,service\n40,1,1\n,1,1\n", "row 3, column 'age': the empty cell"),
        ("age,wage,service\n40,1,1\n41,,1\n", "row 3, column 'wage'.*needs a wage"),
        ("age,wage,service\n40,-1,1\n", "'-1' is below 0"),
        ("age,wage,service\n30,1,35\n", "more than the member's age"),
        ("age,wage\n40,1\n", "needs an accrued pension, a pot, or both service and a wage"),
        ("age,count\n40,1\n", "needs a wage.*`columns.wage`"),
        ("age,wage (hourly),service\n40,20,1\n", "Set `scale`"),
        ("age,pension\n50,5\n", "set `status`"),
        ("age,status,pension\n70,dead,5\n", "'dead' is not known"),
        ("born,wage,service\n2070-01-01,1,1\n", "is after 2026"),
        ("age,0-4,09-May,10+\n40,1,2,3\n", "column '09-May'.*may have made a date"),
        ("age,count,wage,service\n40,0,1,1\n", "every count is zero"),
        (f"{COUNTS}\n{COUNTS}", "Set `table`"),
    ],
)
def test_bad_censuses(file, text, message):
    with pytest.raises(InputError, match=message):
        cohorts(file(text))


def test_files_that_do_not_go_together(file):
    counts = file(COUNTS, "a.csv")
    with pytest.raises(InputError, match=r"a\.csv, row 3.*no match in b\.csv"):
        cohorts([counts, file(WAGES.replace("300", ""), "b.csv")])
    with pytest.raises(InputError, match="listed twice"):
        cohorts([counts, counts])


def test_grouping_keeps_headcount_payroll_and_liability(file):
    random = np.random.default_rng(1)
    age = random.uniform(20, 95, 10_000).round(2)
    people = pd.DataFrame({"age": age, "status": np.where(age < 67, "active", "pensioner")})
    people["wage"] = (random.lognormal(10.5, 0.4, len(age)) * (age < 67)).round()
    people["rights"] = (random.lognormal(5, 0.5, len(age)) * (np.minimum(age, 67) - 19)).round()
    groups = cohorts(file(people.to_csv(index=False)))
    table = Mortality().load()

    def annuity(age):
        survival = table.survival(age, 2026, None)
        years = np.arange(len(survival))
        return (survival * (age + years >= 67)) @ 1.03**-years

    factors = [annuity(whole) for whole in range(100)]
    one_by_one = people["rights"] @ np.interp(age, range(100), factors)
    assert len(groups) < 80
    assert sum(c.count for c in groups) == len(people)
    assert sum(c.count * c.wage for c in groups) == pytest.approx(people["wage"].sum())
    grouped = sum(c.count * c.rights * factors[c.age] for c in groups)
    assert grouped == pytest.approx(one_by_one, rel=1e-3)


def test_the_texas_census(shared):
    names = ["all_headcount.csv", "all_salary.csv", "retiree_distribution.csv"]
    files = [shared / "data/plans" / name for name in names]
    assert inspect("census", files[0]).facts["members"] == 970_872
    facts = inspect("census", files).facts
    assert facts["by_status"] == pytest.approx({"active": 970_872, "pensioner": 475_891})
    assert round(facts["average_wage"]) == 59_210
    assert facts["rights"] == pytest.approx(pd.read_csv(files[2])["total_benefit"].sum())


STACKED = """Active members
,,0-4,5+
count,Under 25,10,
salary,Under 25,100,
count,25-29,20,5
salary,25-29,200,300

Pensioners,,Service,
,Age,0-4,5+
count,70-74,1,2
monthly benefit,70-74,10,10
"""


def test_a_grid_of_pensioners_under_one_of_actives_with_a_row_for_each_measure(file):
    *actives, retired = cohorts(file(STACKED))
    assert tuple(actives) == GRID
    assert (retired.status, retired.age, retired.count, retired.rights) == ("pensioner", 72, 3, 120)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("salary,Under 25,100,\n", "", "breaks the pattern"),
        ("salary,25-29", "salary,30-34", "row 6.*breaks the pattern"),
        ("salary", "total salary", "row 4.*or wage or benefit a head"),
        ("salary", "bonus", "'bonus' is no count"),
        (",,0-4,5+", "Kind,Years,0-4,5+", "a table above this grid"),
    ],
)
def test_measures_that_do_not_pair_up_are_refused(file, old, new, message):
    with pytest.raises(InputError, match=message):
        cohorts(file(STACKED.replace(old, new)))


def test_the_name_of_a_plan_beside_a_grid_is_no_measure(file):
    facts = inspect("census", file("Plan,Age,0-4,5+\nDefined benefit,40,1,2\n")).facts
    assert (facts["members"], facts["rights"]) == (3, 0)


@pytest.mark.parametrize("first", ["", "Actives\n"])
def test_a_line_that_names_a_status_holds_for_the_rows_below(file, first):
    text = f"age,count,wage,pension\n{first}40,2,100,10\n\nDeferred\n50,3,,5\nRetirees\n70,4,,20\n"
    found = [(c.status, c.count) for c in cohorts(file(text))]
    assert found == [("active", 2), ("deferred", 3), ("pensioner", 4)]


def test_rights_are_said_to_be_estimated_only_where_they_are(file):
    def notes(text):
        return " ".join(inspect("census", file(text)).facts["notes"])

    assert "estimated" in notes("age,wage,service\n40,9,1\n")
    assert "estimated" not in notes("age,wage,pot\n40,9,1\n")
    assert "estimated" not in notes("age,count,wage,service,pension\n40,1,9,1,1\n41,0,9,1,\n")

import pickle

import numpy as np
import openpyxl
import pytest

from alm_abm.actuarial.mortality import Mortality
from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.settings import validate


def load(settings):
    return validate(Mortality, settings).load()


@pytest.fixture
def file(tmp_path):
    def file(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return file


@pytest.mark.parametrize(("age", "annuity"), [(20, 19.9664), (65, 13.5498)])
def test_the_default_gives_the_standard_tables_annuities_at_five_percent(age, annuity):
    survival = load({}).survival(age, 2026, None)
    assert survival @ 1.05 ** -np.arange(len(survival)) == pytest.approx(annuity, abs=5e-5)


def test_gompertz_matches_its_closed_form():
    survival = load({"modal_age": 88, "dispersion": 9}).survival(60, 2026, "female")
    years = np.arange(61)
    assert survival[:-1] == pytest.approx(np.exp(np.exp(-28 / 9) * (1 - np.exp(years / 9))))


@pytest.mark.parametrize("age", [0, 67, 120])
def test_survival_falls_from_one_to_zero_also_after_pickling(age):
    survival = pickle.loads(pickle.dumps(load({}))).survival(age, 2026, None)
    assert (len(survival), survival[0], survival[-1]) == (122 - age, 1, 0)
    assert (np.diff(survival) <= 0).all()


@pytest.mark.parametrize(
    "text",
    [
        "x,q(x)\n60,0.01\n61,0.02\n",
        "60 0.01\n61 0.02\n",
        "Leeftijd;Sterftekans (%)\n60 jaar;1\n61 jaar of ouder;2\n",
        "age,qx per 1000\n61,20\n60,10\n",
        "age,lx\n60,100000\n61,99000\n62,97020\n",
        "age,px\n60,0.99\n61,0.98\n",
        f"age,mx,ex\n60,{-np.log(0.99)},20\n61,{-np.log(0.98)},19\n",
    ],
)
def test_period_layouts(file, text):
    assert inspect("mortality", file(text)).facts["q"] == pytest.approx({60: 0.01, 61: 0.02})


@pytest.mark.parametrize(
    "text",
    [
        "age,qx_male,qx_female\n60,0.03,0.01\n",
        "leeftijd;mannen;vrouwen;totaal\n60;0,03;0,01;0,5\n",
        "sex,age,q\nM,60,0.03\nF,60,0.01\n",
        "Age,Males,,Females,\nx,mx,qx,mx,qx\n60,0.5,0.03,0.5,0.01\n",
        "Men\nage,qx\n60,0.03\n\nWomen\nage,qx\n60,0.01\n",
    ],
)
def test_layouts_by_sex(file, text):
    table = load({"file": file(text), "male_share": 0.25})
    rates = [table.period(2026, sex)[60] for sex in ("male", "female", None)]
    assert rates == pytest.approx([0.03, 0.01, 0.015])
    assert load({"file": file(text), "sex": "female"}).period(2026, "male")[60] == 0.01


@pytest.mark.parametrize(
    "text",
    [
        ",2030,2031\n60,0.1,0.09\n61,0.2,0.18\n62,0.3,0.27\n",
        "year,age,qx\n2030,60,.1\n2030,61,.2\n2030,62,.3\n2031,60,.09\n2031,61,.18\n2031,62,.27\n",
    ],
)
def test_a_generational_table_is_read_along_its_diagonal(file, text):
    assert load(file(text)).survival(60, 2030, None)[3] == pytest.approx(0.9 * 0.82 * 0.73)
    assert load(file(text)).survival(60, 1990, None)[3] == pytest.approx(0.9 * 0.8 * 0.7)
    frozen = load({"file": file(text), "year": 2030})
    assert frozen.survival(60, 2030, None)[3] == pytest.approx(0.9 * 0.8 * 0.7)


def test_a_workbook_with_a_sheet_for_each_sex_and_stray_cells(tmp_path):
    book = openpyxl.Workbook()
    for name, level in [("qx mannen 2024", 0.004), ("qx vrouwen 2024", 0.002)]:
        sheet = book.create_sheet(name)
        sheet.append([None, 2022, 2023])
        for age in range(121):
            sheet.append([age, level * (age + 1), level * age])
        sheet["C126"] = 7
    book.save(tmp_path / "projection.xlsx")
    table = load(str(tmp_path / "projection.xlsx"))
    assert table.period(2022, "male")[49] == pytest.approx(0.2)
    assert table.period(2023, "female")[50] == pytest.approx(0.1)
    assert table.period(2023, "male")[120] == 1


def test_closing_a_table_at_ninety_barely_moves_an_annuity(file):
    whole = load({})
    rows = "".join(f"{age},{whole.period(2026)[age]}\n" for age in range(50, 91))
    short = load(file("age,qx\n" + rows))
    discount = 1.03 ** -np.arange(57)
    values = [table.survival(65, 2026, None) @ discount for table in (short, whole)]
    assert values[0] == pytest.approx(values[1], rel=1e-3)
    assert short.period(2026)[:50] == pytest.approx(whole.period(2026)[:50])


def test_improvement_compounds_from_the_base_year(file):
    base = load({}).period(2020)
    flat = load({"improvement": {"rate": 0.01, "base_year": 2020}})
    assert flat.period(2030)[70] == pytest.approx(base[70] * 0.99**10)
    scale = file("age,2021,2022\n60,0.02,0.01\n61,0.03,0.005\n")
    table = load({"improvement": {"file": scale, "base_year": 2020}})
    assert table.period(2024)[60] == pytest.approx(base[60] * 0.98 * 0.99**3)
    assert table.period(2021)[90] == pytest.approx(base[90] * 0.97)


def test_tables_by_number_for_each_sex():
    table = load({"male": {"soa": 1606}, "female": {"soa": 1605}})
    assert (table.period(2026, "male")[0], table.period(2026, "female")[0]) == (0.00598, 0.00484)


def test_retirees_with_employees_below_them_and_a_published_scale():
    scale = {"soa": 3610, "base_year": 2012}
    table = load({"soa": 3534, "younger": {"soa": 3532}, "improvement": scale})
    assert table.period(2012)[[49, 50]].tolist() == [0.00134, 0.00488]
    assert table.period(2060)[70] < 0.8 * table.period(2012)[70]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"soa": 3610}, "is an improvement scale, not a life table"),
        ({"improvement": {"soa": 3534, "base_year": 2012}}, "an improvement scale is needed"),
        ({"soa": 999999}, "no table 999999"),
        ({"soa": 3534, "modal_age": 88}, "modal_age: cannot go with `soa`"),
        ({"dispersion": 8}, "dispersion: has no effect"),
        ({"male": {"soa": 1606}}, "female: give tables for both"),
        ({"soa": 3534, "year": 2020}, "has no years"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        load(settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,qx\n60,0.01\n62,0.02\n", "no rate for age 61"),
        ("age,qx\n60,0.01\n61,\n", "row 3, column 'qx': the empty cell gives no rate"),
        ("age,qx\n60,10\n61,20\n", "set `unit`"),
        ("age,qx\n60-64,0.05\n65-69,0.08\n", "not a single age"),
        ("age,qx\n60,0.01\n61,0\n", "the last rate, at age 61, is 0"),
        ("age,qx male,qx female\n60,0.01,\n", "headings for a sex, but no rates"),
        ("age,ex\n60,20\n", "no column could hold the rates"),
        ("age,2020\n60,-0.01\n", "improvement"),
        ("Improvement scale\nage,rate\n60,0.01\n", "is an improvement scale"),
        ("age,rate\n" + "".join(f"{a},{(101 - a) / 5e3}\n" for a in range(100)), "do not rise"),
    ],
)
def test_bad_tables(file, text, message):
    with pytest.raises(InputError, match=message):
        load(file(text))


@pytest.mark.parametrize(
    ("name", "overrides", "age", "rate"),
    [
        ("mltper_1x1.txt", {"year": 1933}, 0, 0.06486),
        ("nationallifetables3yearuk.xlsx", {"sex": "female"}, 100, 0.343363),
        ("nationallifetables3yearuk.xlsx", {"sheet": "1980-1982", "sex": "male"}, 0, 0.012815),
        ("CBSunisexmortality21-26.csv", {}, 99, 0.39473),
        ("t647.xml", {}, 109, 1),
        ("t1605.xml", {}, 0, 0.00484),
        ("t1606.xml", {}, 0, 0.00598),
        ("t3532.xml", {}, 18, 0.00046),
        ("t3534.xml", {}, 50, 0.00488),
    ],
)
def test_publishers_files(shared, name, overrides, age, rate):
    assert inspect("mortality", shared / "data/mortality" / name, overrides).facts["q"][age] == rate

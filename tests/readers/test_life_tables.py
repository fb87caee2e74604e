"""Workbooks and library files that hold more than one life table, or none."""

import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.readers.soa_library import library_path


def q(age, level=1.0):
    return level * 0.004 * 1.09 ** (age - 60)


def plan_tables():
    adults = [[None, "Males", None, "Females"], ["Age", *["Employee", "Annuitant"] * 2]]
    for age in range(18, 106):
        pairs = [(q(age, x / 2) * (age <= 70), q(age, x) * (age >= 55)) for x in (1, 0.5)]
        adults.append([age, *(rate or None for pair in pairs for rate in pair)])
    return {
        "Total": adults,
        "Juvenile": [["Age", "Male", "Female"], *([a, 2e-4, 1e-4] for a in range(18))],
    }


def test_a_childrens_sheet_is_never_chosen_for_want_of_headings(write):
    file = write(plan_tables())
    with pytest.raises(InputError, match=r"Set `sheet` to one of: \['Total', 'Juvenile'\]"):
        inspect("mortality", file)
    with pytest.raises(InputError, match=r"'Males Annuitant'.*Set `columns\.q`"):
        inspect("mortality", file, {"sheet": "Total"})
    with pytest.raises(InputError, match="stops at age 17"):
        inspect("mortality", file, {"sheet": "Juvenile"})


def test_a_column_under_each_sex_that_starts_late_joins_one_that_stops_early(write):
    file = str(write(plan_tables()))
    settings = {"columns.q": "Annuitant", "younger.file": file, "younger.columns.q": "Employee"}
    facts = inspect("mortality", file, settings).facts
    assert facts["ages"] == [55, 105]
    assert (facts["q_male"][60], facts["q_female"][60]) == pytest.approx((0.004, 0.002))
    assert not any("Below age 55" in note for note in facts["notes"])


def test_a_gap_inside_a_column_is_refused(write):
    sheets = plan_tables()
    sheets["Total"][50][2] = None
    with pytest.raises(InputError, match="row 51, column 'Annuitant': the empty cell"):
        inspect("mortality", write(sheets), {"columns.q": 3})


def test_a_sheet_of_parameters_does_not_stand_in_the_way(write):
    sheets = {"Model": [["x", "alpha", "x", "beta"], *([a, -4, a, 0.1] for a in range(95))]}
    for name, level in (("Men", 1), ("Women", 0.5)):
        sheets[name] = [["x", "2040.0", "2041.0"], *([a, *[q(a, level)] * 2] for a in range(100))]
    facts = inspect("mortality", write(sheets)).facts
    assert (facts["years"], facts["q_female"][60]) == ([2040, 2041], 0.002)


@pytest.mark.parametrize("as_text", [False, True])
def test_the_librarys_export_gives_its_ultimate_rates(write, as_text):
    def table(number, axes, across, ages):
        about = [[], ["Table # ", number], ["Table Description:", f"Part {number}"]]
        about += [["Scaling Factor:", 0], ["Row or column->id:", *axes], []]
        rows = ([age, *(q(age, 1 / len(across)) for _ in across)] for age in ages)
        return [*about, ["Row\\Column", *across], *rows]

    rows = [["Table Name:", "Made up"], ["Content Type:", "Insured Lives Mortality"]]
    rows += table(1, ["Age", "Duration"], [1, 2], range(30, 70)) + table(
        2, ["Age"], [1], range(32, 99)
    )
    text = "\n".join(",".join(map(str, row)) for row in rows)
    facts = inspect("mortality", write(text if as_text else rows)).facts
    assert (facts["ages"], facts["q"][60]) == ([32, 98], 0.004)
    with pytest.raises(InputError, match="holds 'Claim Incidence'"):
        inspect("mortality", write(text.replace("Insured Lives Mortality", "Claim Incidence")))


@pytest.mark.parametrize(
    ("number", "age", "rate"),
    [
        (2360, 65, 0.014243),  # AM92, whose ultimate rates have an axis of durations
        (2371, 17, 0.00056),  # IMA92, whose two tables differ in their description alone
        (2370, 120, 1),  # IML92, whose select period is one year
        (2827, 3, 0.03),  # Deparcieux, given as survivors: 1,000 and then 970
    ],
)
def test_tables_of_the_library(number, age, rate):
    assert inspect("mortality", str(number)).facts["q"][age] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("number", "message"),
    [
        (3133, "stops at age 17"),
        (3139, "is no death probability"),
        (2855, "is no death probability"),
        (950, "do not rise with age"),
        (3123, r"Set `table` to 1 \(.*Employee.*2 \(.*Healthy Annuitant"),
    ],
)
def test_other_things_in_the_library_are_refused(number, message):
    with pytest.raises(InputError, match=message):
        inspect("mortality", str(number))


def test_factors_in_percent_are_no_life_table(write):
    with pytest.raises(InputError, match="far too high"):
        inspect(
            "mortality", write("age,rate\n" + "".join(f"{a},{a / 2 + 40}%\n" for a in range(99)))
        )


def test_a_table_that_gives_a_doubtful_life_expectancy_says_so(write):
    assert "belongs under `younger`" in " ".join(inspect("mortality", "3397").facts["notes"])
    file = write("age,q\n" + "".join(f"{age},{q(age)}\n" for age in range(110)))
    assert not any("expectancy" in note for note in inspect("mortality", file).facts["notes"])
    notes = inspect("mortality", file, {"unit": "percent"}).facts["notes"]
    assert any("which no population has" in note for note in notes)


@pytest.mark.slow
def test_no_table_of_the_library_is_absurd_in_silence():
    files = sorted(library_path(1).parent.glob("t*.xml"))[::7]
    read = 0
    for file in files:
        try:
            facts = inspect("mortality", file).facts
        except InputError:
            continue
        read += 1
        is_flagged = any("Life expectancy" in note for note in facts["notes"])
        assert 7 < facts["life_expectancy_at_65"] < 31 or is_flagged, file.name
    assert read > len(files) / 2

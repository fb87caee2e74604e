from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from alm_abm.actuarial import uk_2002
from alm_abm.api.cohort import cohort, synthetic_people
from alm_abm.experiments.cohort.evaluation import evaluate
from alm_abm.experiments.cohort.synthetic import RETIREMENT_PROBIT
from alm_abm.papers import shi_3
from alm_abm.problems import load_problem
from alm_abm.readers.survey import read_survey
from alm_abm.readers.table import TableSource

slow = pytest.mark.slow


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        file = tmp_path / "people.csv"
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return file

    return write


def test_scores_match_the_reference_solution(table):
    file = table("age,wage,wealth", "55,24444,200000", "62,24444,200000", "55,24444,33122")
    people = cohort(file, {"paths": 8192}).people
    assert people["likelihood"].tolist() == pytest.approx([0.028, 0.265, 0], abs=0.015)
    gains = 100 * people.filter(regex=r"gain_\d$").to_numpy()
    expected = np.array([[4.86, 4.42, 3.93], [0.96, 0.30, 0.20], [8.64, 8.02, 7.33]])
    assert gains == pytest.approx(expected, abs=0.1)


@slow
@pytest.mark.parametrize(("age", "wage", "wealth"), [(60, 9000, 50_000), (64, 100_000, 900_000)])
def test_scores_match_a_persons_own_solution(table, age, wage, wealth):
    own = load_problem("retirement", {"age": age, "wage": wage, "wealth": wealth}).solve()
    file = table("age,wage,wealth", f"{age},{wage},{wealth}")
    found = cohort(file, {"within": 4, "paths": 8192}).people.iloc[0]
    assert 0.05 < found["likelihood"] < 0.95
    assert found["likelihood"] == pytest.approx(sum(own["retirement_probability"][:4]), abs=0.015)


def test_people_who_cannot_be_scored_keep_their_row_and_get_a_flag(cli, table):
    rows = ["=1+1,60,30000,1e5", "b,80,30000,1e5", "c,60,0,1e5", "d,60,50,1e5", "e,74,30000,0"]
    found = cli("cohort", table("id,age,wage,wealth", *rows), "--json").json
    assert (found["rows"], found["scored"]) == (5, 2)
    assert [person["row"] for person in found["people"] if person["flag"]] == [3, 4, 5]
    assert [person["likelihood"] for person in found["people"]][1:] == [None, None, None, 1]
    assert sum("Not scored" in note for note in found["notes"]) == 3
    assert pd.read_csv("results/cohort/scores.csv")["id"][0] == "'=1+1"


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("60,-5,1000,18,no", "wage"),
        ("160,30000,1000,18,no", "age"),
        ("-1,30000,1000,18,no", "age"),
        ("60,30000,,18,no", "wealth"),
        ("60,30000,1000,61,no", "start_age"),
        ("60,30000,1000,18,perhaps", "retired"),
    ],
)
def test_a_bad_cell_is_reported_by_row_and_column(cli, table, row, column):
    file = table("age,wage,wealth,start_age,retired", "55,30000,1000,18,no", row)
    outcome = cli("cohort", file)
    assert outcome.code == 2
    assert f"row 3, column '{column}'" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either a file"),
        (["--synthetic", "5", "--out", __file__], "is a file"),
        (["--synthetic", "5", "--set", "state_pension=uk"], "state_pension: got 'uk'"),
        (["--synthetic", "0"], "from 1 to"),
        (["--synthetic", "5", "--set", "withn=3"], "Did you mean 'within'"),
        (["--synthetic", "5000", "--set", "within=60", "--paths", "65536"], "too many"),
    ],
)
def test_bad_arguments_are_refused(cli, arguments, message):
    outcome = cli("cohort", *arguments)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_a_spreadsheets_way_of_writing_is_understood(table):
    file = table(
        "Naam;Leeftijd;Geslacht;Monthly salary;DC wealth (x 1000);DB pension;Retired",
        "Ans;61,5;V;2.500,50;120,5;;ja",
        "Bert;55;M;3.000,00;0;1.200,00;",
    )
    people, notes = read_survey(TableSource(file=file))
    assert people.iloc[0].tolist() == [2, "Ans", 61, 30_006, 120_500, 0, "female", 1]
    assert np.isnan(people["retired"][1])
    assert any("multiplied by 12" in note for note in notes)


def test_columns_that_nothing_uses_may_hold_anything(table):
    file = table("age,wage,wealth,education,sex,retired", "55,30000,0,PhD,,", "56,30000,0,none,,")
    people, notes = read_survey(TableSource(file=file))
    assert list(people) == ["row", "age", "wage", "wealth"]
    assert notes == ["Columns not used: education."]


@slow
def test_each_assumption_moves_the_likelihood_the_right_way(table):
    file = table(
        "age,wage,wealth,db_pension,sex,start_age",
        "60,24000,150000,0,male,18",
        "60,24000,150000,4000,male,18",
        "60,24000,150000,0,female,18",
    )

    def likelihoods(**overrides):
        return cohort(file, {"within": 3} | overrides).people["likelihood"]

    man, with_pension, woman = likelihoods()
    assert 0 < man == woman < with_pension
    assert likelihoods(within=6)[0] > man
    assert likelihoods(wages="regression")[0] > man  # real wages fall at this age
    british = likelihoods(state_pension="uk-2002")
    assert british[2] > british[0]


def test_british_state_pensions():
    start, contracted_out = np.array([16, 43, 56, 16, 16]), np.array([1, 1, 1, 0, 0], dtype=bool)
    wage = np.array([2e4, 2e4, 2e4, 2e4, 1e5])
    found = uk_2002.state_pension(np.full(5, 60), start, False, wage, contracted_out)
    assert found == pytest.approx([3926, 3926 / 2, 0, 3926 + 3220, 3926 + 5304])


def test_synthetic_people_resemble_the_sample_and_the_probit_finds_their_law():
    people = synthetic_people(50_000).assign(likelihood=lambda p: p["age"] / 100)
    assert people["id"].str.startswith("synthetic-").all()
    assert people["age"].mean() == pytest.approx(55.24, abs=0.1)
    assert people[["wage", "wealth"]].mean().tolist() == pytest.approx([24_444, 33_122], rel=0.1)
    evaluation, notes = evaluate(people)
    found = evaluation.probits.set_index(["model", "term"]).loc["comparison"]
    assert ((found["coefficient"] - pd.Series(RETIREMENT_PROBIT)).abs() < 3.5 * found["se"]).all()
    assert evaluation.groups.groupby("grouping")["people"].sum().tolist() == [50_000, 50_000]
    assert evaluation.fit.set_index(["grouping", "prediction"]).loc["age", "probit"]["rmse"] < 0.02
    assert not notes


@pytest.mark.parametrize(
    ("retired", "reason"), [([0] * 6, "both people"), ([0, 0, 0, 1, 1, 1], "no finite estimate")]
)
def test_a_probit_without_an_estimate_is_left_out_with_a_note(retired, reason):
    people = synthetic_people(6).assign(retired=retired, likelihood=np.linspace(0, 1, 6))
    evaluation, notes = evaluate(people)
    assert "incentive" not in set(evaluation.probits["model"])
    assert reason in notes[0]
    assert len(evaluation.fit) >= 2


@slow
def test_the_command_labels_synthetic_people_and_writes_every_table(cli):
    outcome = cli("cohort", "--synthetic", 518)
    assert (outcome.code, "are synthetic" in outcome.err) == (0, True)
    names = {file.stem for file in Path("results/cohort").glob("[!.]*")}
    assert names == {"synthetic-people", "scores", "probits", "groups", "fit", "notes"}


def test_the_fit_statistics_of_the_chapter_follow_from_its_rows():
    tables = [exhibit for exhibit in shi_3.exhibits() if exhibit.label in ("Table 8", "Table 9")]
    rows = [row for exhibit in tables for row in exhibit.compare()]
    assert len(rows) == 12
    # The printed rows are rounded to whole percentages.
    assert [row.recomputed for row in rows] == pytest.approx(
        [row.published for row in rows], abs=0.03
    )


@slow
def test_the_chapter_is_drawn_and_claims_no_reproduction(cli):
    exhibits = cli("reproduce", "shi-3", "--json").json["exhibits"]
    assert {exhibit["status"] for exhibit in exhibits} == {"omitted"}
    assert sum(Path(row["figure"]).is_file() for row in exhibits if row["figure"]) == 3

import importlib
from pathlib import Path

import pandas as pd
import pytest

from alm_abm.api.reproduce import reproduce


def test_without_a_paper_it_lists_them(cli):
    papers = {row["paper"]: row["citation"] for row in cli("reproduce", "--json").json}
    assert papers["shi-2"].startswith("Shi (2009)")
    assert "shi-2" in cli("reproduce").out


@pytest.mark.parametrize("paper", reproduce()["paper"])
def test_every_exhibit_has_its_own_label_and_a_reason(paper):
    exhibits = importlib.import_module(f"alm_abm.papers.{paper.replace('-', '_')}").exhibits()
    assert len({exhibit.label for exhibit in exhibits}) == len(exhibits)
    assert all(exhibit.reason for exhibit in exhibits)


def test_shi_2_writes_its_figures_and_tables(cli):
    found = cli("reproduce", "shi-2", "--json").json
    figures = [Path(row["figure"]) for row in found["exhibits"] if row["figure"]]
    assert figures == [Path(f"results/reproduce-shi-2/figure-{n}.png") for n in range(1, 8)]
    assert all(figure.read_bytes().startswith(b"\x89PNG") for figure in figures)
    assert len(pd.read_csv("results/reproduce-shi-2/values.csv")) == len(found["values"])
    assert None in [row["published"] for row in found["values"]]
    errata = pd.read_csv("results/reproduce-shi-2/errata.csv")
    assert errata.to_dict("records") == found["errata"] and "Equation (13)" in set(errata["place"])


def test_shi_2_agrees_and_differs_where_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = reproduce("shi-2").values
    gaps = values[values["exhibit"] == "Figure 6"].set_index("quantity")["difference"]
    assert gaps.pop("Loss, two checks, wealth 0.91") == pytest.approx(0.0225, abs=1e-4)
    assert gaps.abs().max() < 2e-4
    assert not list(tmp_path.iterdir())


def test_bad_input_is_refused(cli):
    outcome = cli("reproduce", "shi2")
    assert (outcome.code, "Did you mean 'shi-2'" in outcome.err) == (2, True)
    Path("taken").write_text("")
    outcome = cli("reproduce", "shi-2", "--out", "taken")
    assert (outcome.code, "as a folder" in outcome.err) == (2, True)

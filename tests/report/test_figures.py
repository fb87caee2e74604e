"""Charts and tables outside the page: files, scripts and notebooks."""

import numpy as np
import pandas as pd
import pytest
from economies import bond_fund
from matplotlib.figure import Figure
from report.reading import code_words

import alm_abm
from alm_abm.report.chart_data import chart_data
from alm_abm.report.style import new_figure
from alm_abm.report.table_files import as_latex, as_numbers

HOSTILE = r"=1+1 $x$ \input{a} 5% <b>"
SAFE = {"funds.main.allocation.equity": 0}


def design(name=HOSTILE):
    return {"scenario": bond_fund(paths=50, steps_per_year=1), "variants": {name: SAFE}}


def test_figures_writes_each_chart_with_its_data_and_each_table(cli, tmp_path):
    results = alm_abm.experiment(design(), out="out")
    listed = [row["file"] for row in cli("report", "out", "--figures", "--json").json]
    folder = tmp_path / "out/figures"
    assert sorted(listed[2:]) == sorted(map(str, folder.glob("[!.]*")))
    assert (folder / "answer.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "answer.png").read_bytes().startswith(b"\x89PNG")
    row = results.select(HOSTILE).summary.set_index("metric").loc["time_underfunded"]
    point = pd.read_csv(folder / "answer.csv").query("panel == 1").iloc[1]
    assert point["series"] == f"'{HOSTILE}"
    assert (point["x"], point["x_high"]) == pytest.approx((row.value, row.value + 2 * row.se))
    table = pd.read_csv(folder / "table-answer.csv").iloc[1]
    assert table["Variant"] == f"'{HOSTILE}" and table["Funding-ratio cost: standard error"] > 0
    cost = results.value("funding_ratio_cost", variant=HOSTILE)
    assert table["Funding-ratio cost"] == pytest.approx(cost, abs=5e-5)
    escaped = r"=1+1 \$x\$ \textbackslash{}input\{a\} 5\% \textless{}b\textgreater{}"
    assert escaped in (folder / "table-answer.tex").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_rerun_takes_the_old_figures_away_but_for_the_users_own(tmp_path):
    out, folder = tmp_path / "out", tmp_path / "out/figures"
    alm_abm.experiment(design(), out=out)
    alm_abm.write_report(out, figures=True)
    (folder / "mine.txt").write_text("mine")
    (folder / "table-answer.tex").write_text("edited")
    alm_abm.experiment(design("safe"), out=out)
    assert {file.name for file in folder.glob("[!.]*")} == {"mine.txt", "table-answer.tex"}
    alm_abm.write_report(out, figures=True)
    assert (folder / "table-answer.edited.tex").read_text() == "edited"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stored", "study"])
def test_every_chart_of_a_stored_run_and_of_a_study_comes_out(kind, tmp_path, request):
    folder = min(
        request.path.parents[1].glob("stored/*/*/manifest.json"), key=lambda f: f.stat().st_size
    ).parent
    if kind == "study":
        choice = {"funds.main.allocation.equity": {"options": [0.2, 0.6]}}
        study = {"scenario": bond_fund(), "maximise": "main/certainty_equivalent", "choose": choice}
        found = alm_abm.optimise(study, paths=32, out=(folder := tmp_path / "study"))
        assert "<img" in found._repr_html_()
    alm_abm.write_report(folder, out=tmp_path / "out", figures=True)
    charts = sorted((tmp_path / "out/figures").glob("*.pdf"))
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert len(charts) == page.count("<img") and not code_words(page)
    for chart in charts:
        assert chart.with_suffix(".png").is_file() and len(pd.read_csv(chart.with_suffix(".csv")))


def test_the_data_of_any_chart_is_read_from_what_is_drawn():
    figure, (lines, bars, cells) = new_figure(1, 3)
    lines.plot([1, 2], [3, 4], color="r", label="line")
    lines.fill_between([1, 2], [2, 3], [5, 7], color="r")
    lines.axhline(9, label="limit")
    lines.scatter([6], [8], label="dot")
    bars.barh(["a", "b"], [10, -20], xerr=[1, 2], label="bars")
    cells.pcolormesh([0, 2], [0, 4], [[7]])
    data = chart_data(figure).set_index(["series", "mark"]).sort_index()
    assert data.loc[("line", "line"), "y"].tolist() == [3, 4]
    assert data.loc[("line", "band"), ["y_low", "y_high"]].to_numpy().tolist() == [[2, 5], [3, 7]]
    assert data.loc["limit", "y"].item() == 9 and data.loc["dot", "x"].item() == 6
    assert data.loc["bars", ["y", "x", "x_low"]].to_numpy().tolist() == [
        ["a", 10, 9],
        ["b", -20, -22],
    ]
    np.testing.assert_array_equal(data.loc["", ["x", "y", "value"]], [[1, 2, 7]])


def test_a_tables_figures_become_numbers_and_its_names_stay_text():
    table = pd.DataFrame(
        {"Party": ["[1]", "007"], "Gain": ["-0.77 ± 3.10 million", "missing"], "Rate": ["1.1%", ""]}
    )
    assert as_numbers(table).to_numpy().tolist() == [
        ["[1]", -770_000, 3_100_000, 0.011],
        ["007", None, None, ""],
    ]
    assert r"{[}1] & $-$0.77 $\pm$ 3.10 million & 1.1\% \\" in as_latex(table)


def test_a_path_to_tell_is_noted_as_idle_for_an_experiment(cli):
    alm_abm.experiment(design(), out="out")
    assert "path has no effect" in cli("report", "out", "--path", 1).err
    assert not cli("report", "out").err


def test_a_latex_table_wraps_its_headings_and_a_long_one_breaks_across_pages():
    table = pd.DataFrame({"Born": range(1950, 2000), "Mean pension, *bad* weather": "24,100"})
    short, long = as_latex(table.head()), as_latex(table)
    assert r"{@{}r@{}}Mean\\pension,\\{*}bad{*}\\weather\end{tabular}" in short
    assert "resizebox" in short and r"\begin{longtable}{lr}" in long and r"\endhead" in long
    assert all(text.count("{") == text.count("}") for text in (short, long))


def test_a_script_gets_every_chart_as_a_matplotlib_figure(horizons):
    charts = horizons.charts()
    assert list(charts) == ["answer", "frozen-cost-against-protection"]
    assert all(isinstance(chart, Figure) for chart in charts.values())


@pytest.mark.slow
def test_results_show_themselves_in_a_notebook():
    shown = alm_abm.experiment(design())._repr_html_()
    assert "<img" in shown and "<table" in shown and "How sure it is" in shown
    assert "5% &lt;b&gt;" in shown and "<style" not in shown and "<html" not in shown

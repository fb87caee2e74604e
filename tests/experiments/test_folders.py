"""Results folders in awkward places, and what users do to them."""

import errno
import json
import os
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from economies import bond_fund

from alm_abm import InputError, load_results, run, write_report

SCENARIO = bond_fund(years=1, steps_per_year=1, paths=4)
STORED = Path(__file__).parents[1] / "stored/format-1/run"


@pytest.fixture
def out(tmp_path, monkeypatch):
    """A folder's name. Reports are reduced to the seed, as they take the most time."""

    def page(results, path=None):
        return str(results.manifest["variants"][0]["scenario"]["seed"])

    for module in ("report.page", "api.report"):
        monkeypatch.setattr(f"alm_abm.{module}.render_report", page)
    return tmp_path / "parent" / "out"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def refuse(monkeypatch, calls, when, code):
    """Make the system refuse some calls, which works for root too."""

    def call(real, *arguments, **options):
        if when(*(Path(a) for a in arguments if isinstance(a, str | Path))):
            raise OSError(code, os.strerror(code))
        return real(*arguments, **options)

    for name in calls:
        monkeypatch.setattr(os, name, partial(call, getattr(os, name)))


def test_a_mount_point_takes_results_twice(out, monkeypatch):
    def crosses(source, target):
        return source == out or (out in source.parents) != (out in target.parents)

    (out / "lost+found").mkdir(parents=True)
    refuse(monkeypatch, ["rename", "replace"], crosses, errno.EXDEV)
    for paths in (4, 5):
        assert len(run(SCENARIO, paths=paths, out=out).paths()) == paths
    assert [file.name for file in out.parent.iterdir()] == ["out"]


@pytest.mark.parametrize("code", [errno.EACCES, errno.EROFS])
def test_a_read_only_parent_is_no_obstacle_to_a_folder_in_it(code, out, monkeypatch):
    out.mkdir(parents=True)
    calls = ["open", "mkdir", "rename", "utime"]
    refuse(monkeypatch, calls, lambda path, *_: path.parent == out.parent, code)
    run(SCENARIO, out=out)
    assert len(write_report(out)) == 2
    with pytest.raises(InputError, match=f"cannot write to '{out.parent}': {os.strerror(code)}"):
        run(SCENARIO, out=out.with_name("new"))


def test_a_read_only_folder_is_refused_before_the_run(out, monkeypatch):
    out.mkdir(parents=True)
    refuse(monkeypatch, ["open", "rename"], lambda *paths: paths[-1].parent == out, errno.EACCES)
    with pytest.raises(InputError, match=f"cannot write to '{out}'"):
        run(SCENARIO, out=out, progress=lambda *_: pytest.fail("it ran"))


@pytest.mark.parametrize(
    "writer", ["numpy.savez", "pyarrow.parquet.ParquetWriter", "pandas.DataFrame.to_csv"]
)
def test_a_full_disk_names_the_folder(writer, out, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer, full)
    with pytest.raises(OSError, match=f"^cannot write to '{out.parent}.*No space.*Free some"):
        run(SCENARIO, out=out)


def test_a_rerun_keeps_edited_files_and_replaces_the_others(out, caplog):
    run(SCENARIO, out=out)
    write_report(out)
    run(SCENARIO, seed=2, out=out)
    assert not list(out.glob("*edited*")) and not (out / "report.xlsx").exists()
    for mark in ("edited", "edited-2"):
        write_report(out)
        for name in ("report.xlsx", "scenario.toml", "summary.csv", "report.html"):
            with (out / name).open("ab") as file:
                file.write(b"# mine")
        edits = {
            n: text for n, text in contents(out).items() if b"# mine" in text and "edited" not in n
        }
        run(SCENARIO, seed=3, out=out)
        assert len(edits) == 4 and b"# mine" not in (out / "scenario.toml").read_bytes()
        for name, text in edits.items():
            assert (out / name.replace(".", f".{mark}.")).read_bytes() == text
    assert "kept as 'report.edited-2.xlsx'" in caplog.text


def test_report_and_solve_keep_an_edited_file_too(out, cli):
    run(SCENARIO, out=out)
    for command, name in (
        (["report", out], "report.xlsx"),
        (["solve", "contributions", "--out", out], "contributions.csv"),
    ):
        assert cli(*command).code == cli(*command).code == 0
        (out / name).write_text("mine")
        assert cli(*command).code == 0
        (kept,) = out.glob(f"{Path(name).stem}.edited*")
        assert kept.read_text() == "mine" and (out / name).read_bytes() != b"mine"


def test_a_folder_with_no_checksums_loses_no_edit(out):
    shutil.copytree(STORED, out)
    (out / "report.xlsx").write_text("mine")
    run(SCENARIO, out=out)
    assert (out / "report.edited.xlsx").read_text() == "mine"
    assert (out / "scenario.edited.toml").read_bytes() == (STORED / "scenario.toml").read_bytes()


DAMAGE = {
    "cut short": lambda text: text[:200],
    "empty": lambda text: "",
    "a list": lambda text: "[]",
    "deep": lambda text: "[" * 100_000,
    "no variants": lambda text: json.dumps(json.loads(text) | {"variants": []}),
    "no notes": lambda text: text.replace('"notes"', '"nodes"'),
    "no kind": lambda text: text.replace('"kind"', '"king"', 1),
}


@pytest.mark.parametrize("damage", [*DAMAGE, "gone"])
def test_after_a_damaged_manifest_running_again_works(damage, out):
    run(SCENARIO, out=out)
    (out / "notes.txt").write_text("mine")
    manifest = out / "manifest.json"
    if damage == "gone":
        manifest.unlink()
    else:
        manifest.write_text(DAMAGE[damage](manifest.read_text()))
    with pytest.raises(InputError, match=r"damaged|has no manifest"):
        write_report(out)
    fresh = run(SCENARIO, seed=2, out=out)
    pd.testing.assert_frame_equal(load_results(out).summary, fresh.summary)
    assert (out / "notes.txt").read_text() == "mine"


def test_a_damaged_table_of_paths_is_called_so(out):
    results = run(SCENARIO, out=out)
    (out / "paths.parquet").write_text("cut")
    with pytest.raises(InputError, match="damaged"):
        results.paths()


@pytest.mark.parametrize("name", ["summary.csv", "report.xlsx"])
def test_a_file_that_is_open_in_excel_is_named_and_the_old_results_stay(name, out, monkeypatch):
    run(SCENARIO, out=out)
    write_report(out)
    before, advice, stepped = contents(out), f"{name}'.*open in a program such as Excel", []
    with monkeypatch.context() as patch:
        refuse(patch, ["rename", "replace"], lambda *paths: out / name in paths, errno.EACCES)
        with pytest.raises(OSError, match=advice):
            run(SCENARIO, seed=2, out=out)
        assert contents(out) == before
        if name == "report.xlsx":
            with pytest.raises(OSError, match=advice):
                write_report(out)
    run(SCENARIO, seed=2, out=out, progress=lambda done, total: stepped.append(done))
    assert stepped == [1]  # the block was kept


@pytest.mark.parametrize("moves", [0, 1, 6, 11, 12, 17, 23])
def test_a_kill_at_any_move_leaves_the_old_results_or_the_new(moves, out, monkeypatch):
    class Killed(BaseException):
        pass

    def dying(source, target):
        if out in (source.parent, target.parent) and not target.name.startswith("."):
            done.append(source)
        if len(done) > moves:
            raise Killed

    def stop(*_):
        raise Killed

    done, summaries = [], [run(SCENARIO, seed=2).summary, run(SCENARIO, out=out).summary]
    with monkeypatch.context() as patch, suppress(Killed):
        refuse(patch, ["rename", "replace"], dying, 0)
        run(SCENARIO, seed=2, out=out)
    with pytest.raises(Killed):
        run(SCENARIO, seed=3, out=out, progress=stop)
    results = load_results(out)
    seed = results.manifest["variants"][0]["scenario"]["seed"]
    pd.testing.assert_frame_equal(results.summary, summaries[2 - seed])
    assert (out / "report.html").read_text() == str(seed) and len(results.paths()) == 4

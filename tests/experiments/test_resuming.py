import errno
import importlib
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from economies import bond_fund

from alm_abm import InputError, archive, experiment, load_results, run
from alm_abm.experiments import runner
from alm_abm.experiments.workspace import exclusive
from alm_abm.report import page

SCENARIO = bond_fund(years=1, steps_per_year=2, paths=3 * 2048)


@pytest.fixture
def stepped(monkeypatch):
    """The blocks that runs step. Reports are left blank, as they take the most time."""
    blocks, run_block = [], runner.run_block

    def counting(setup, block, *rest):
        blocks.append(block)
        return run_block(setup, block, *rest)

    monkeypatch.setattr(runner, "run_block", counting)
    monkeypatch.setattr(page, "render_report", lambda results: "")
    return blocks


def interrupt(scenario, out, stepped):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, out=out, progress=stop)
    stepped.clear()


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_an_interrupted_run_goes_on_and_leaves_earlier_results_whole(tmp_path, stepped):
    out = tmp_path / "out"
    run(SCENARIO, paths=10, out=out)
    (out / "my notes.txt").write_text("keep")
    before = contents(out)
    interrupt(SCENARIO, out, stepped)
    assert contents(out) == before
    resumed = run(SCENARIO, out=out)
    assert stepped == [2]
    pd.testing.assert_frame_equal(resumed.summary, run(SCENARIO).summary, check_exact=True)
    assert (out / "my notes.txt").read_text() == "keep"
    assert not (tmp_path / ".out.work").exists()


def test_a_damaged_block_is_stepped_again(tmp_path, stepped):
    interrupt(SCENARIO, tmp_path / "out", stepped)
    (block,) = (tmp_path / ".out.work/blocks").glob("*-1.npz")
    block.write_bytes(block.read_bytes()[:5000])
    run(SCENARIO, out=tmp_path / "out")
    assert stepped == [1, 2]


PLUG_IN = """
from alm_abm.policies.allocation.fixed_mix import FixedMix
class Mine(FixedMix):
    pass
"""


@pytest.mark.parametrize("change", ["setting", "input file", "plug-in"])
def test_changed_input_never_reuses_blocks(change, tmp_path, stepped, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    (tmp_path / "mine.py").write_text(PLUG_IN)
    (tmp_path / "owed.csv").write_text("year,payment\n5,10\n6,10\n")
    importlib.invalidate_caches()
    own = {"fund__schedule": str(tmp_path / "owed.csv"), "fund__allocation": "mine:Mine"}
    scenario = bond_fund(years=1, steps_per_year=1, paths=3 * 2048, **own)
    interrupt(scenario, tmp_path / "out", stepped)
    if change == "input file":
        (tmp_path / "owed.csv").write_text("year,payment\n5,10\n6,11\n")
    if change == "plug-in":
        (tmp_path / "mine.py").write_text(PLUG_IN + "    # changed\n")
    run(scenario, {"funds.main.expenses": 0.01 * (change == "setting")}, out=tmp_path / "out")
    assert stepped == [0, 1, 2]


@pytest.mark.parametrize("while_writing", ["blocks", "tables"])
def test_a_full_disk_loses_no_finished_block(while_writing, tmp_path, stepped, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    save = archive.save
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        if while_writing == "blocks":
            patch.setattr(archive, "save", lambda *a: (full if len(stepped) == 3 else save)(*a))
        else:
            patch.setattr(pd.DataFrame, "to_csv", full)
        run(SCENARIO, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    stepped.clear()
    resumed = run(SCENARIO, out=tmp_path / "out")
    assert stepped == ([2] if while_writing == "blocks" else [])
    pd.testing.assert_frame_equal(resumed.summary, run(SCENARIO).summary, check_exact=True)


def test_a_kill_before_the_new_files_move_in_brings_back_the_old(tmp_path, stepped, monkeypatch):
    out, rename = tmp_path / "out", Path.rename
    run(SCENARIO, paths=10, out=out)
    before = contents(out)

    def killed(self, target):
        if self.name == "next":
            raise KeyboardInterrupt
        return rename(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", killed)
        run(SCENARIO, paths=20, out=out)
    interrupt(SCENARIO, out, stepped)
    assert contents(out) == before


def test_a_folder_in_use_or_of_another_kind_is_refused(tmp_path):
    with exclusive(tmp_path / "out"), pytest.raises(InputError, match="another run"):
        run(SCENARIO, out=tmp_path / "out")
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/chapter.txt").write_text("mine")
    with pytest.raises(InputError, match="no results folder"):
        run(SCENARIO, out=tmp_path / "thesis")


def test_results_notice_that_their_folder_was_replaced(tmp_path, stepped):
    first = run(SCENARIO, paths=10, out=tmp_path / "out")
    run(SCENARIO, paths=20, out=tmp_path / "out")
    with pytest.raises(InputError, match="another run"):
        first.paths()


@pytest.mark.slow
def test_a_killed_command_ends_with_identical_results(tmp_path):
    (tmp_path / "s.toml").write_text("years = 4\npaths = 16384\n[funds.main.members]\n")
    script = Path(__file__).parents[2] / "run_model.py"
    command = [sys.executable, script, "run", "s.toml", "--jobs", "2"]
    blocks = tmp_path / "results/.s.work/blocks"
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while len(list(blocks.glob("[!.]*.npz"))) < 2:
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    kept = {file: file.stat().st_mtime_ns for file in blocks.glob("[!.]*.npz")}
    assert 2 <= len(kept) < 8
    seen = []
    resumed = run(
        tmp_path / "s.toml", out=tmp_path / "results/s", progress=lambda n, _: seen.append(n)
    )
    assert seen[0] == len(kept)
    pd.testing.assert_frame_equal(
        resumed.summary, run(tmp_path / "s.toml").summary, check_exact=True
    )
    assert len(load_results(tmp_path / "results/s").paths()) == 16384


def test_a_users_file_is_not_overwritten_by_a_result_of_the_same_name(tmp_path, stepped):
    out = tmp_path / "out"
    experiment({"scenario": SCENARIO, "grid": {"seed": [2]}}, paths=5, out=out)
    (out / "scenario.toml").write_text("mine")
    with pytest.raises(InputError, match="your own file"):
        run(SCENARIO, paths=5, out=out)
    assert (out / "scenario.toml").read_text() == "mine"

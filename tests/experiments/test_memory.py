"""Work that does not fit in memory ends with advice. Limits are set here, or read from copies."""

import errno
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from economies import bond_fund

from alm_abm import AllocationPolicy, AlmError, InputError, archive, experiment, load_results, run
from alm_abm.experiments import memory, runner

linux = pytest.mark.skipif(sys.platform != "linux", reason="limits on memory as Linux has them")
DAILY = {"payments": [[9 + day / 365, 1.0] for day in range(2400)]}
COHORTS = {"cohorts": [{"age": 40, "wage": 1 + n} for n in range(1500)]}
SMALL = bond_fund(years=1, steps_per_year=1, paths=4)


@pytest.mark.parametrize(
    ("changes", "jobs", "advice"),
    [
        ({"fund__members": COHORTS}, 1, "fewer than 1,500 cohorts"),
        ({"logged_paths": 2048, "steps_per_year": 52}, 1, "Lower `logged_paths`"),
        ({"paths": 2_000_000}, 1, "an `out` folder"),
        ({"fund__members": {"cohorts": COHORTS["cohorts"][:700]}}, 2, "Lower `--jobs`"),
    ],
)
def test_what_cannot_fit_is_refused_before_any_step(changes, jobs, advice, monkeypatch):
    monkeypatch.setattr(memory, "_shared_room", lambda: 1e8)
    monkeypatch.setattr(runner, "run_block", lambda *_: pytest.fail("a block was stepped"))
    with pytest.raises(InputError, match=f"0.10 GB is free.*{advice}"):
        run(bond_fund(**{"paths": 4096} | changes), jobs=jobs)


class Greedy(AllocationPolicy):
    when: str

    def build(self, context):
        return self.propose() if self.when == "solving" else self

    def propose(self, *_):
        return bytearray(2**60)


@pytest.mark.parametrize(("when", "advice"), [("solving", "solver"), ("stepping", "logged_paths")])
def test_running_out_names_what_to_lower(when, advice):
    greedy = {"funds.main.allocation": Greedy(when=when)}
    with pytest.raises(AlmError, match=f"memory ran out. Lower .*{advice}"):
        run(SMALL, greedy)
    results = experiment({"scenario": SMALL, "variants": {"big": greedy}})
    assert results.variants == ["baseline"] and advice in results.failures["big"]


def test_running_out_with_many_dates_names_them():
    with pytest.raises(AlmError, match="add up the 2,400 dates"):
        run(bond_fund(fund__schedule=DAILY, fund__allocation=Greedy(when="stepping")))


@pytest.mark.parametrize(
    "error",
    [
        pa.ArrowMemoryError("malloc of size 64 failed"),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        pa.ArrowException("Unknown error: Failed to launch worker thread"),
    ],
    ids=type,
)
def test_sound_results_and_blocks_are_not_called_damaged(error, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("alm_abm.report.page.render_report", lambda results: "")
    run(SMALL, out=tmp_path / "out")
    monkeypatch.setattr(pq.ParquetFile, "read", fail)
    with pytest.raises(AlmError, match=r"memory ran out.*logged_paths"):
        load_results(tmp_path / "out")
    monkeypatch.setattr(archive, "load", fail)
    with pytest.raises(AlmError, match="memory ran out"):
        run(SMALL, out=tmp_path / "out")


def test_a_sound_workbook_is_not_blamed(cli, monkeypatch):
    pd.DataFrame({"year": [1], "payment": [5]}).to_excel("owed.xlsx", index=False)
    monkeypatch.setattr("openpyxl.load_workbook", lambda *_, **__: bytearray(2**60))
    outcome = cli("inspect", "cashflows", "owed.xlsx")
    assert outcome.code == 1 and "memory ran out" in outcome.err


def test_any_command_gives_advice_and_no_traceback(cli, monkeypatch):
    monkeypatch.setattr("alm_abm.api.catalogue.list_bundled", lambda: bytearray(2**60))
    outcome = cli("list")
    assert outcome.code == 1 and outcome.err.startswith("Error: memory ran out. Lower")


@linux
@pytest.mark.parametrize(
    ("line", "root", "limit", "used", "none"),
    [
        ("0::/job/step", "", "memory.max", "anon", "max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", "total_rss", str(2**63)),
    ],
)
def test_the_tightest_control_group_counts(line, root, limit, used, none, tmp_path, monkeypatch):
    for group, most in (("job", "5000"), ("job/step", none)):
        (folder := tmp_path / root / group).mkdir(parents=True)
        (folder / limit).write_text(f"{most}\n")
        (folder / "memory.stat").write_text(f"file 3000\n{used} 1200\n")
    (tmp_path / "membership").write_text(f"2:cpu:/other\n{line}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory._shared_room() == 3800


@linux
def test_a_command_stops_with_advice_before_the_system_would_kill_it():
    code = """if True:
        import time
        from alm_abm.experiments import memory
        room = [1e8]
        memory._shared_room = lambda: room[0]
        with memory.watched(), memory.advising("Lower this."):
            room[0] = 1e6
            time.sleep(60)
    """
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (1, "Error: memory ran out. Lower this.\n")


@linux
@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "code", "said"),
    [
        ('years = 1\npaths = 2048\nfunds.main.schedule = "daily.csv"', 0, "Report:"),
        ("funds.main.members = {}\nlogged_paths = 2048\nsteps_per_year = 52", 2, "logged_paths"),
    ],
    ids=["daily payments", "weekly logs"],
)
def test_under_ulimit_a_large_run_fits_or_is_refused(settings, code, said, tmp_path):
    rows = "".join(f"{day / 365},100\n" for day in range(1, 36_501))
    (tmp_path / "daily.csv").write_text(f"year,payment\n{rows}")
    (tmp_path / "big.toml").write_text(settings)
    script = 'ulimit -v 2500000; exec "$0" -c "from alm_abm.cli import main; main()" run big.toml'
    ended = subprocess.run(
        ["bash", "-c", script, sys.executable], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == code and said in ended.stderr and "Traceback" not in ended.stderr

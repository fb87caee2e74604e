"""Narrow encodings, help, and input that is nested without end."""

import io
import sys
from pathlib import Path

import pytest

import alm_abm
from alm_abm.cli import commands, main


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_narrow_encoding_shows_other_letters_as_escapes(encoding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("people.csv").write_text("age,wage,service,dział\n40,50000,10,3\n", "utf-8")
    Path("s.toml").write_text(
        'years = 1\npaths = 4\nfunds."Łódź".schedule.payments = [[9, 1]]', "utf-8"
    )
    for arguments, letter in (
        (["inspect", "census", "people.csv"], rb"dzia\u0142"),
        (["run", "s.toml"], rb"\u0141"),
    ):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
        with pytest.raises(SystemExit) as stopped:
            main(arguments)
        sys.stdout.flush()
        assert not stopped.value.code and letter in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize("command", [name for name, _ in commands.discover()])
def test_help_and_usage_errors_work(command, cli):
    assert command in cli("--help").out
    helped, misused = cli(command, "--help"), cli(command, "--no-such-flag")
    assert helped.code == 0 and "--help" in helped.out
    assert misused.code == 2 and "--no-such-flag" in misused.err


DEEP = {
    "lists": "a = " + "[" * 5000 + "]" * 5000,
    "fewer lists": "a = " + "[" * 400 + "]" * 400,
    "tables": "a = " + "{a = " * 250 + "1" + "}" * 250,
    "dots": "a." * 2000 + "a = 1",
    "quoted dots": '"' + "a." * 2000 + 'a" = 1',
}


@pytest.mark.parametrize("text", DEEP.values(), ids=DEEP)
def test_deep_nesting_is_bad_input(text, cli):
    Path("s.toml").write_text(text)
    Path("e.toml").write_text(f"[variants.x]\n{text}")
    for arguments in (
        ["check", "s.toml"],
        ["experiment", "e.toml"],
        ["run", "--set", text],
        ["solve", "contributions", "--set", text],
        ["solve", "contributions", "--grid", text],
    ):
        outcome = cli(*arguments)
        assert outcome.code == 2 and "nested" in outcome.err, arguments[0]


def test_a_dict_that_holds_itself_is_bad_input():
    endless = {}
    endless["funds"] = endless
    for function, arguments in (
        (alm_abm.run, [endless]),
        (alm_abm.run, ["default", endless]),
        (alm_abm.experiment, [{"variants": endless}]),
    ):
        with pytest.raises(alm_abm.InputError, match="nested"):
            function(*arguments)

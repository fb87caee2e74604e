"""The examples in docstrings run, and every public function has one."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import alm_abm

ROOT = Path(alm_abm.__file__).parent
#: These solve something large or draw a report.
SLOW = {"api.cohort", "api.report", "experiments.store"}
MODULES = sorted(
    ".".join(file.relative_to(ROOT).with_suffix("").parts)
    for file in ROOT.rglob("*.py")
    if ">>>" in file.read_text(encoding="utf-8")
)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in MODULES]
)
def test_a_modules_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(importlib.import_module(f"alm_abm.{name}")).failed == 0


def test_every_public_function_has_an_example_and_every_name_is_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    for name in alm_abm.__all__:
        member = getattr(alm_abm, name)
        assert f"::: alm_abm.{member.__name__}\n" in manual
        assert inspect.isclass(member) or ">>>" in member.__doc__, name

"""The manual's code runs, and its generated page is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import alm_abm

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
RUNNABLE = [DOCS / "index.md", DOCS / "results.md", *sorted(DOCS.glob("tutorials/*.md"))]


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_every_block_of_a_page_runs(page, tmp_path):
    shutil.copytree(DOCS / "tutorials", tmp_path, dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ran = 0
    for language, title, code in blocks(page):
        (tmp_path / (title or "block")).write_text(code, encoding="utf-8")
        if program := {"sh": ["bash", "-e"], "python": [sys.executable]}.get(language):
            subprocess.run(
                [*program, "block"], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True
            )
            ran += 1
    assert ran and (page.stem == "mesa" or list(tmp_path.glob("results/**/report.html")))


def test_the_plug_in_script_is_under_40_lines():
    (_, _, script), _ = blocks(DOCS / "tutorials/plug-ins.md")
    assert script.count("\n") < 40


@pytest.mark.slow
def test_the_guides_scenarios_are_valid():
    (scenario,) = [text for language, _, text in blocks(DOCS / "index.md") if language == "toml"]
    assert not alm_abm.check(tomllib.loads(scenario)).empty
    design = tomllib.loads(blocks(DOCS / "experiments.md")[0][2])
    assert not alm_abm.check(design).empty


def test_the_scenario_reference_is_current_and_explains_every_key():
    generator = runpy.run_path(str(DOCS / "generate_reference.py"))
    page = generator["page"]()
    assert generator["PAGE"].read_text(encoding="utf-8") == page, "run docs/generate_reference.py"
    assert [line for line in page.splitlines() if line.endswith("|  |")] == []


def test_the_written_manual_stays_short():
    pages = [page for page in DOCS.rglob("*.md") if page.name != "scenario-reference.md"]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in pages) < 25_000

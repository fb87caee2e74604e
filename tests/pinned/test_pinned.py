"""No bundled result moves by accident, and programs written for a release keep running."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pinned import pin
from report.reading import code_words


@pytest.mark.slow
@pytest.mark.parametrize(("noun", "name"), pin.BUNDLED)
def test_a_bundled_result_is_as_pinned_and_has_a_report(noun, name, tmp_path):
    results = pin.simulate(noun, name, out=tmp_path / "out")
    if lines := pin.moved(pin.read(pin.file_of(noun, name)), results.summary):
        advice = f"If that is meant, run: python tests/pinned/pin.py {name}"
        pytest.fail(f"{len(lines)} rows moved:\n{pin.shortened(lines)}\n{advice}", pytrace=False)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<img" in page.partition("</header>")[0] and not code_words(page)


def test_everything_bundled_is_pinned_and_nothing_else():
    missing = [name for noun, name in pin.BUNDLED if not pin.file_of(noun, name).is_file()]
    assert not missing and not pin.strays(), "run: python tests/pinned/pin.py"


def test_rounding_passes_and_every_other_change_is_named(tmp_path):
    rows = {"same": 1 / 3, "up": 2e8, "lost": 1.0, "found": np.nan, "noise": 1e-16, "gone": 1.0}
    before = pd.DataFrame(
        {"variant": "2007", "scope": "NA", "metric": list(rows), "value": rows.values(), "se": 0.0}
    )
    pin.write(before, tmp_path / "pinned.csv")
    pinned = pin.read(tmp_path / "pinned.csv")
    assert pin.moved(pinned, before) == []
    values = [1 / 3 + 1e-7, 2.0001e8, np.nan, 5.0, 3e-16, 1.0]
    after = before.assign(value=values).replace({"metric": {"gone": "come"}})
    assert pin.moved(pinned, after) == [
        "gone: 2007 / NA / gone",
        "new: 2007 / NA / come",
        "2007 / NA / lost: value 1 -> nan",
        "2007 / NA / found: value nan -> 5",
        "2007 / NA / up: value 2e+08 -> 2.0001e+08",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("program", sorted(pin.FOLDER.glob("program_*.py")), ids=lambda p: p.stem)
def test_a_program_written_for_a_release_runs_unchanged(program, tmp_path):
    subprocess.run([sys.executable, program], cwd=tmp_path, check=True)

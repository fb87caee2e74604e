"""What earlier releases stored still opens whole. Never regenerate the files in `stored`."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import alm_abm
from alm_abm.components import to_data
from alm_abm.experiments.design import load_experiment

STORED = Path(__file__).with_name("stored")
TABLES = ("summary", "series", "traces", "directives", "tallies", "payments")


def label(path):
    return path.relative_to(STORED).as_posix()


@pytest.mark.parametrize("manifest", sorted(STORED.glob("*/*/manifest.json")), ids=label)
def test_stored_results_open_whole_and_give_a_report(manifest, tmp_path):
    folder = manifest.parent
    results = alm_abm.load_results(folder)
    for table in TABLES:
        assert len(getattr(results, table)) == len(pd.read_parquet(folder / f"{table}.parquet")) > 0
    written = pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(results.summary[list(written)], written, check_dtype=False)
    for variant in results.variants:
        median = results.paths("main", variant)["funding_ratio"].median()
        assert median == pytest.approx(results.value("funding_ratio_median", variant=variant))
    assert set(results.stakes["birth_year"].dropna()) == {1946, 1961}
    alm_abm.write_report(folder, out=tmp_path)
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "report.xlsx").is_file()


def assert_kept(stored, loaded, key=""):
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_kept(value, loaded[name], f"{key}.{name}")
    elif not key.endswith(".file"):
        assert loaded == stored, key


@pytest.mark.parametrize("file", sorted(STORED.glob("*/*/*.toml")), ids=label)
def test_a_stored_scenario_keeps_every_key(file):
    stored = tomllib.loads(file.read_text(encoding="utf-8"))
    assert_kept(stored, to_data(alm_abm.load_scenario(file)))


def test_a_stored_experiment_keeps_its_variants():
    _, variants = load_experiment(STORED / "format-1/experiment.toml")
    assert len(variants) == 17


def test_results_of_a_later_format_are_refused(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format": 2}')
    with pytest.raises(alm_abm.InputError, match="needs a newer alm_abm"):
        alm_abm.load_results(tmp_path)

import io
import json
import pickle
import sys
import zipfile

import pandas as pd
import pytest

import alm_abm
from alm_abm import InputError
from alm_abm.dashboard import uploads
from alm_abm.dashboard.desk import Office
from alm_abm.dashboard.downloads import scenario_file
from alm_abm.dashboard.frame import Stored
from alm_abm.dashboard.tabs import TABS
from alm_abm.scenario.bundled import bundled_files

FUND = "years = 2\npaths = 8\n[funds.main]\nschedule.payments = [[20, 100]]\n"
WITH_A_FILE = "years = 2\npaths = 8\n[funds.main.schedule]\ncashflows = '{}'\n"
PAYMENTS = b"year,amount\n10,100\n20,100\n"


@pytest.fixture
def opened(tmp_path):
    (folder := tmp_path / "upload").mkdir()

    def open_files(files):
        contents = {k: x.encode() if isinstance(x, str) else x for k, x in files.items()}
        return uploads.open_files(contents, folder)

    return open_files


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """A module of ours within the server's reach. Nothing may import it."""
    (tmp_path / "our_plug_in.py").write_text("Part = object\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield "our_plug_in:Part"
    assert "our_plug_in" not in sys.modules


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored") / "results"
    alm_abm.run("floor-cap", {"years": 2}, paths=8, out=folder)
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_a_scenario_opens_with_its_data_and_includes(opened):
    text = "include = ['parts/market.toml']\n" + WITH_A_FILE.format("data/owed.csv")
    choices = opened({"fund.toml": text, "owed.csv": PAYMENTS, "market.toml": "seed = 9"})
    assert (choices.base.name, choices.base.seed) == ("fund", 9)
    assert alm_abm.run(choices.scenario()).payments["amount"].sum() == 200
    assert 'file = "owed.csv"' in scenario_file(choices.base, choices.folders)


@pytest.mark.parametrize("name", ["ftk", "wtp"])
def test_a_downloaded_scenario_opens_again(name, opened):
    scenario = alm_abm.load_scenario(name, {"paths": 8})
    assert opened({"again.toml": scenario_file(scenario)}).scenario() == scenario


@pytest.mark.parametrize(
    "line",
    [
        "allocation = '{}'",
        "allocation.kind = '{}'",
        "allocation = {{ kind = 'best-response', start = '{}' }}",
        "asset_classes.own.kind = '{}'",
        "[regulator.rules.own]\nkind = '{}'",
        "[market]\nsource = '{}'",
    ],
)
def test_an_upload_imports_no_plug_in(line, opened, plug_in):
    with pytest.raises(InputError, match="an uploaded file runs no code"):
        opened({"fund.toml": FUND + line.format(plug_in), "our_plug_in.py": "Part = object"})


@pytest.mark.parametrize(
    "path", ["{}/private.csv", "../private.csv", "private.csv", "~/private.csv"]
)
def test_a_file_key_reads_no_file_of_the_server(path, opened, tmp_path, monkeypatch):
    (tmp_path / "private.csv").write_bytes(PAYMENTS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(InputError, match=r"'private\.csv' is not among the uploaded files"):
        opened({"fund.toml": WITH_A_FILE.format(path.format(tmp_path))})


@pytest.mark.parametrize("path", ["{}/private.toml", "../private.toml"])
def test_an_include_reads_no_file_of_the_server(path, opened, tmp_path):
    (tmp_path / "private.toml").write_text("seed = 9")
    with pytest.raises(InputError, match=r"'private\.toml' is not among the uploaded files"):
        opened({"fund.toml": f"include = '{path.format(tmp_path)}'\n{FUND}"})


def test_two_files_of_one_name_are_not_taken_for_each_other(opened):
    text = WITH_A_FILE.format("a/owed.csv") + "[funds.other.schedule]\ncashflows = 'b/owed.csv'"
    with pytest.raises(InputError, match=r"two of the scenario's files are called 'owed\.csv'"):
        opened({"fund.toml": text, "owed.csv": PAYMENTS})


@pytest.mark.parametrize("path", ["../escaped.toml", "{}/escaped.toml", "..\\escaped.toml"])
def test_a_zip_writes_nothing_outside_its_folder(path, opened, tmp_path):
    with pytest.raises(InputError, match="points outside its folder"):
        opened({"fund.zip": zipped({path.format(tmp_path): FUND})})
    assert not list(tmp_path.rglob("*.toml"))


def test_a_link_in_a_zip_is_not_followed(opened, tmp_path):
    (tmp_path / "private.toml").write_text(FUND)
    link = zipfile.ZipInfo("fund.toml")
    link.external_attr = 0o120777 << 16
    with pytest.raises(InputError, match="not valid TOML"):
        opened({"fund.zip": zipped({link: str(tmp_path / "private.toml")})})


def test_other_bad_files_get_a_message(opened, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 1000)
    for files, message in (
        ({"fund.zip": zipped({"fund.toml": " " * 2000})}, "unpacks to more than"),
        ({"fund.zip": b"no zip"}, "cannot be unzipped"),
        ({"owed.csv": PAYMENTS}, "choose one scenario"),
        ({"x.toml": bundled_files("experiment")["horizons"].read_bytes()}, "alm-abm experiment"),
    ):
        with pytest.raises(InputError, match=message):
            opened(files)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_stored_results_open_zipped_or_loose(is_zipped, opened, stored):
    nested = {f"results/{name}": data for name, data in stored.items()}
    results = opened({"results.zip": zipped(nested)} if is_zipped else stored)
    summary = pd.read_parquet(io.BytesIO(stored["summary.parquet"]))
    pd.testing.assert_frame_equal(results.summary, summary)


def test_stored_results_unpickle_nothing(opened, stored, plug_in):
    imports_on_loading = b"cour_plug_in\nPart\n" + pickle.STOP
    with pytest.raises(InputError, match="damaged"):
        opened(stored | {"summary.parquet": imports_on_loading})


def test_stored_results_show_without_their_plug_in_or_outside_files(
    opened, stored, plug_in, tmp_path
):
    manifest = json.loads(stored["manifest.json"])
    (variant,) = manifest["variants"]
    variant["scenario"]["funds"]["main"]["allocation"] = {"kind": plug_in}
    (tmp_path / "private.parquet").write_bytes(stored["paths.parquet"])
    variant["paths_file"] = str(tmp_path / "private.parquet")
    results = opened(stored | {"manifest.json": json.dumps(manifest)})
    assert all(tab(Stored.of(results), "main", 0) for tab in TABS.values())
    with pytest.raises(InputError, match="damaged"):
        results.paths()
    desk = Office(results).recall("")
    desk.rerun()
    assert "an uploaded file runs no code" in desk.refusal

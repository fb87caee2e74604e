import pickle
import zipfile

import numpy as np
import openpyxl
import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import AlmError, InputError
from alm_abm.market.interface import Block
from alm_abm.market.scenarios import portable
from alm_abm.readers import dnb_set
from alm_abm.streams import Streams

SCENARIOS, YEARS, MATURITIES = 7, 5, 12


def made_up_blocks(scenarios=SCENARIOS):
    random = np.random.default_rng(2)
    shapes = [(scenarios, YEARS + 1)] * 3 + [(scenarios, YEARS)] * 3
    shapes += [(MATURITIES, YEARS + 1), (MATURITIES, 3)] * 2 + [(MATURITIES, YEARS + 1)]
    return {
        n: random.normal(0, 0.05, shape) for n, shape in zip(dnb_set.BLOCKS, shapes, strict=True)
    }


def lines_of(blocks):
    return [",".join(map(repr, row)) for block in blocks.values() for row in block.tolist()]


def save_workbook(blocks, file):
    book = openpyxl.Workbook(write_only=True)
    for name, block in ({"Toelichting": []} | blocks).items():
        sheet = book.create_sheet(name)
        for row in block:
            sheet.append(list(row))
    book.save(file)
    return file


@pytest.fixture
def blocks():
    return made_up_blocks()


@pytest.fixture
def csv(write, blocks):
    return write("\n".join(lines_of(blocks)))


@pytest.mark.parametrize("region", ["nl", "eu"])
@pytest.mark.parametrize("layout", ["csv", "workbook", "dutch csv"])
def test_dnb_layouts_follow_the_published_formula(load, play, blocks, csv, layout, region):
    if layout == "workbook":
        csv = save_workbook(blocks, csv.with_suffix(".xlsx"))
    if layout == "dutch csv":
        rows = [line.replace(",", ";").replace(".", ",") for line in lines_of(blocks)]
        padded = [row + ";" * (YEARS - row.count(";")) for row in rows]
        csv.write_bytes("\r\n".join([*padded, ";;", ""]).encode("utf-8-sig"))
    source = load(years=YEARS, source="scenarios", scenarios={"file": csv, "region": region})
    seen = play(pickle.loads(pickle.dumps(source)), YEARS, terms=range(1, MATURITIES + 1))
    x1, x2, x3, equity, eu, nl, phi, psi, phi_eu, psi_real, phi_nl = blocks.values()
    inflation, phi_real = {"nl": (nl, phi_nl), "eu": (eu, phi_eu)}[region]
    for name, intercept, loadings in [("nominal", phi, psi), ("real", phi_real, psi_real)]:
        logs = intercept.T[:, :, None] + np.einsum("mk,kst->tms", loadings, [x1, x2, x3])
        assert seen[name] == pytest.approx(np.exp(logs))
    assert seen["equity"][1:] == pytest.approx(np.cumprod(1 + equity, axis=1).T)
    assert seen["prices"][1:] == pytest.approx(np.cumprod(1 + inflation, axis=1).T)
    assert seen["cash"][1:] == pytest.approx(np.cumprod(1 / seen["nominal"][:-1, 0], axis=0))


def test_forward_rates_are_constant_between_and_beyond_maturities(load, play, csv):
    source = load(source="scenarios", scenarios=csv)
    zero, half, one, eleven, twelve, far = play(source, 1, terms=[0, 0.5, 1, 11, 12, 21])[
        "nominal"
    ][1]
    assert zero == pytest.approx(1)
    assert half**2 == pytest.approx(one)
    assert far == pytest.approx(twelve * (twelve / eleven) ** 9)


def test_a_block_reads_its_own_scenarios_from_a_small_source(load, play, write):
    blocks = made_up_blocks(2100)
    source = load(source="scenarios", scenarios=write("\n".join(lines_of(blocks))))
    assert source.available_paths == 2100
    assert len(pickle.dumps(source)) < 5000
    seen = play(source, 1, first=1500, paths=600)
    assert seen["equity"][1] == pytest.approx(1 + blocks[dnb_set.EQUITY][1500:, 0])


@pytest.mark.parametrize("stress", [{}, {"equity_crash": {"year": 1}}])
def test_a_portable_source_holds_one_block_and_needs_no_cache(load, play, write, stress):
    file = write("\n".join(lines_of(made_up_blocks(300))))
    source = load(source="scenarios", scenarios=file, stress=stress)
    wanted = play(source, 3, first=100, paths=10)
    parcel = pickle.dumps(portable(source, Block(Streams(3), 100, 10)))
    getattr(source, "base", source).scenarios.store.file.unlink()
    seen = play(pickle.loads(parcel), 3, first=100, paths=10)
    assert all(np.array_equal(seen[name], wanted[name]) for name in wanted)
    assert len(parcel) < 300 * YEARS * 8
    assert portable(load(stress=stress), Block(Streams(3), 0, 10)) is None


def test_a_set_is_converted_once_and_again_when_it_changes(load, csv, blocks, monkeypatch):
    load(source="scenarios", scenarios=csv)
    with monkeypatch.context() as patch:
        patch.setattr(dnb_set, "convert", lambda *_: pytest.fail("converted twice"))
        load(source="scenarios", scenarios=csv)
    csv.write_text("\n".join(lines_of(made_up_blocks(3))))
    assert load(source="scenarios", scenarios=csv).available_paths == 3


def test_a_damaged_cache_is_rebuilt_and_never_believed(load, play, csv):
    source = load(source="scenarios", scenarios=csv)
    wanted, cache = play(source, 3)["equity"], source.scenarios.store.file
    data = cache.read_bytes()
    cache.write_bytes(data[:500] + bytes(8) + data[508:])
    with pytest.raises(AlmError, match="Run again"):
        play(source, 3)
    cache.write_bytes(data[:100])
    assert np.array_equal(play(load(source="scenarios", scenarios=csv), 3)["equity"], wanted)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": 12}, "steps_per_year: got 12.*Set steps_per_year to 1"),
        ({"years": 6}, "years: got 6.*holds 5"),
        ({"curve": 0.03}, "own curve"),
    ],
)
def test_a_run_that_the_set_cannot_supply_is_refused(load, csv, settings, message):
    with pytest.raises(InputError, match=message):
        load(source="scenarios", scenarios=csv, **settings)


def test_a_set_has_no_deflator(load, csv):
    with pytest.raises(InputError, match="no deflator"):
        load(source="scenarios", scenarios=csv).open(Block(Streams(1), 0, 1), risk_neutral=True)


@pytest.mark.parametrize(
    ("start", "stop", "replacement", "message"),
    [
        (4, 5, ["0,0,x,0,0,0"], "row 5, column 3: 'x'"),
        (0, 1, [",0,0,0,0,0"], "row 1, column 1: ''"),
        (4, 5, ["0,0,nan,0,0,0"], "row 5, column 3: 'nan'"),
        (4, 5, ["0,0,0"], "row 5: has 3 values"),
        (4, 5, ["0,0,0,0,0"], "row 5: has 5 values"),
        (22, 23, ["0,0,-12.5,0,0"], "row 23, column 3: '-12.5' is not a return"),
        (4, 5, [], "three equal blocks"),
        (4, 7, [], "has 7 scenarios, but .* has 6"),
        (42, 999, [], "lacks 7_Renteparameter_phi_N"),
        (60, 999, [], "has 6 maturities"),
    ],
)
def test_a_damaged_csv_is_refused(load, write, blocks, start, stop, replacement, message):
    lines = lines_of(blocks)
    lines[start:stop] = replacement
    with pytest.raises(InputError, match=message):
        load(source="scenarios", scenarios=write("\n".join(lines)))


def test_a_gap_in_a_workbook_is_refused(blocks, tmp_path):
    blocks[dnb_set.EQUITY] = blocks[dnb_set.EQUITY].tolist()
    blocks[dnb_set.EQUITY][2][1] = None
    with pytest.raises(InputError, match="sheet '4_Aandelenrendement', row 3, column 2"):
        inspect("scenarios", save_workbook(blocks, tmp_path / "set.xlsx"))


def test_files_past_the_limits_are_refused_unread(blocks, tmp_path):
    book = save_workbook(blocks, tmp_path / "set.xlsx")
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(21_000_000))
    with pytest.raises(InputError, match="would unpack to 21 MB"):
        inspect("scenarios", book)
    with (tmp_path / "set.csv").open("wb") as sparse:
        sparse.truncate(dnb_set.MAX_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 2,000 MB"):
        inspect("scenarios", tmp_path / "set.csv")


def test_entities_in_a_workbook_are_not_expanded(blocks, tmp_path):
    book, changed = save_workbook(blocks, tmp_path / "set.xlsx"), tmp_path / "entities.xlsx"
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name.endswith("sheet2.xml"):
                head = b'<!DOCTYPE w [<!ENTITY a "0">]><worksheet'
                data = data.replace(b"<worksheet", head).replace(b"<v>0", b"<v>&a;")
            new.writestr(name, data)
    with pytest.raises(InputError, match="not a plain workbook"):
        inspect("scenarios", changed)


def test_the_parameters_of_dnb_give_its_curve(shared):
    facts, _ = vars(
        inspect("scenarios", shared / "data/dnb/cp2022-2024q1-parameters.xlsx")
    ).values()
    percent = {1: 3.3393, 5: 2.3665, 10: 2.4155, 20: 2.4328, 30: 2.1994, 50: 1.8659, 100: 1.6160}
    assert {m: round(100 * rate, 4) for m, rate in facts["rates"].items()} == percent


def test_a_part_of_the_set_can_be_inspected_but_not_run(load, shared):
    file = shared / "data/dnb/cp2022-2024q4-100-equity-paths.xlsx"
    facts, preview = vars(inspect("scenarios", file)).values()
    assert (facts["rows"], facts["years"], len(preview)) == (100, 100, 100)
    with pytest.raises(InputError, match="lacks 1_Toestandsvariabele_1"):
        load(source="scenarios", scenarios=file)

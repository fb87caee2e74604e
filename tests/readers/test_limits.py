import zipfile

import openpyxl
import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.readers import formats, grid, workbook

ENTITY = '<!DOCTYPE x [<!ENTITY value "0.5">]>'


@pytest.fixture
def book(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["year", "amount"])
    book.active.append([1, 77])
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def rewritten(path, change):
    copy = path.with_name("changed.xlsx")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, change(text) if name.endswith("sheet1.xml") else text)
    return copy


def test_a_large_file_is_refused_unread(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as stream:
        stream.truncate(formats.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 200 MB"):
        inspect("census", path)


def test_a_workbook_is_refused_before_it_is_unpacked(book, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_, **__: pytest.fail("unpacked"))
    with pytest.raises(InputError, match="unpacks to"):
        inspect("cashflows", book)


def test_formatting_far_below_a_table_does_not_count_as_data(book, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_CELLS", 100)
    far = '<row r="5000"><c r="B5000" s="0"/></row></sheetData>'
    changed = rewritten(book, lambda text: text.replace("</sheetData>", far))
    assert inspect("cashflows", changed).facts["total"] == 77
    monkeypatch.setattr(workbook, "MAX_CELLS_WITH_EMPTY", 1000)
    with pytest.raises(InputError, match="spans more than 1,000 cells"):
        inspect("cashflows", changed)


def test_too_many_columns(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text("year,amount\n" + "1," * (grid.MAX_COLUMNS + 1))
    with pytest.raises(InputError, match="row 2: the table passes the limit"):
        inspect("cashflows", path)


def test_deep_json(tmp_path):
    path = tmp_path / "deep.json"
    path.write_text("[" * 100_000)
    with pytest.raises(InputError, match="nested too deeply"):
        inspect("curve", path)


def test_entities_in_a_workbook_are_not_expanded(book):
    changed = rewritten(book, lambda text: ENTITY + text.replace("<v>77</v>", "<v>&value;</v>"))
    with pytest.raises(InputError, match="XML entities"):
        inspect("cashflows", changed)


def test_entities_in_a_life_table_are_not_expanded(tmp_path):
    path = tmp_path / "table.xml"
    path.write_text(f"{ENTITY}<XTbML>&value;</XTbML>")
    with pytest.raises(InputError, match="declares XML entities"):
        inspect("mortality", path)


def test_a_wrongly_stated_sheet_size_loses_nothing(book):
    changed = rewritten(book, lambda text: text.replace("A1:B2", "A1:A1"))
    assert inspect("cashflows", changed).facts["total"] == 77


@pytest.mark.parametrize("content", [b"PK\x03\x04cut short", b"\xd0\xcf\x11\xe0", b"\x89PNG\0\0\1"])
@pytest.mark.parametrize("kind", ["cashflows", "curve", "mortality", "census"])
def test_damaged_files(tmp_path, kind, content):
    path = tmp_path / "file.xlsx"
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        inspect(kind, path)

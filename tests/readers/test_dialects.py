"""Tables written in random dialects are read back exactly; damaged ones never crash."""

import contextlib
import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError

cents = st.lists(st.integers(1, 10**12), min_size=2, max_size=12)
dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", "|", "aligned", "xlsx"]),
        "marks": st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")]),
        "currency": st.sampled_from(["{}", "€ {}", "${}", "{} EUR"]),
        "headings": st.sampled_from([("year", "payment"), ("JAAR ", "Kasstroom (€)"), ("t", "CF")]),
        "above": st.sampled_from([[], [["Fund Zoë, valuation 2024"], []], [["Run:", "base"], []]]),
        "below": st.sampled_from([[], [[], ["Source: the actuary"]], "total"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "first_year": st.sampled_from([1, 2025]),
        "gap": st.booleans(),
        "reversed": st.booleans(),
    }
)


def rows_in(dialect, amounts):
    decimal, thousands = dialect["marks"]

    def money(amount):
        text = f"{amount / 100:,.2f}".translate({ord(","): thousands, ord("."): decimal})
        return dialect["currency"].format(text)

    rows = [[str(year), money(a)] for year, a in enumerate(amounts, dialect["first_year"])]
    if dialect["gap"]:
        rows.insert(1, [])
    total = [["Total", money(sum(amounts))]] if dialect["below"] == "total" else []
    table = [
        row[:: -1 if dialect["reversed"] else 1] for row in [dialect["headings"], *rows, *total]
    ]
    return [*dialect["above"], *table, *([] if total else dialect["below"])]


def write(path, dialect, rows):
    if dialect["separator"] == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        return book.save(path)
    text = io.StringIO()
    if dialect["separator"] == "aligned":
        text.writelines("".join(f"{cell:>30}" for cell in row) + dialect["newline"] for row in rows)
    else:
        style = {"lineterminator": dialect["newline"], "quoting": dialect["quoting"]}
        csv.writer(text, delimiter=dialect["separator"], **style).writerows(rows)
    return path.write_bytes(text.getvalue().encode(dialect["encoding"]))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("dialects") / "table"


@settings(max_examples=150)
@given(cents, dialects)
def test_payments_come_back(path, amounts, dialect):
    write(path, dialect, rows_in(dialect, amounts))
    table = inspect("cashflows", path).table
    assert table["amount"].tolist() == [amount / 100 for amount in amounts]
    assert table["time"].tolist() == list(range(1, len(amounts) + 1))


@settings(max_examples=40)
@given(cents, dialects, st.sampled_from(["about 5", "#REF!", "1..2", "inf", "12 34"]), st.data())
def test_a_spoilt_cell_is_named(path, amounts, dialect, spoilt, data):
    rows = rows_in(dialect | {"gap": False}, amounts)
    row = len(dialect["above"]) + data.draw(st.integers(1, len(amounts)))
    rows[row][0 if dialect["reversed"] else 1] = spoilt
    write(path, dialect, rows)
    with pytest.raises(InputError, match=f"row {row + 1}, column"):
        inspect("cashflows", path)


SAMPLES = {
    "cashflows": "year,amount\n2025,10\n2026,20.5\n2027,30\n",
    "curve": "maturity;rate\n6M;1,5%\n2Y;2%\n",
    "mortality": "year,age,male,female\n2020,60,0.01,0.005\n2020,61+,0.02,0.01\n",
    "census": "age,status,count,wage,service,pension\n30-34,active,2,100,5,\n70,retired,1,,,9\n",
}
PIECES = ["", ",", ";", "\n", '"', " ", "0", "-", "1e9", "x", "age", "total", "[", "{", "é", "%"]


@settings(max_examples=150)
@given(
    st.sampled_from(list(SAMPLES)),
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3),
)
def test_damage_gives_a_result_or_a_message(path, kind, edits):
    text = SAMPLES[kind]
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(InputError):
        assert inspect(kind, path).facts["rows"] > 0

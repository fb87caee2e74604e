import datetime
import json

import numpy as np
import openpyxl
import pytest
import xlwt

from alm_abm.errors import InputError
from alm_abm.readers.bands import midpoints, parse_band
from alm_abm.readers.table import TableSource, read_table
from alm_abm.readers.text import read_text

COLUMNS = {"year": ["jaar"], "amount": ["bedrag", "payment"]}


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "table.csv"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            content.save(path)
        source = TableSource(file=path, **settings)
        return read_table(source, COLUMNS, required=list(COLUMNS), guess=True)

    return read


@pytest.fixture
def column(read):
    def column(*cells, heading="amount", **settings):
        rows = "".join(f"{year};{cell}\n" for year, cell in enumerate(cells, 1))
        return read(f"year;{heading}\n{rows}", **settings)

    return column


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


LAYOUTS = {
    "no headings": "1,1500.5\n2,20\n",
    "unknown second heading": "year,what we owe\n1,1500.5\n2,20\n",
    "empty corner": ",payment\n1,1500.5\n2,20\n",
    "left to right": "Year,1,2\nPayment,1500.5,20\n",
    "markdown": "| year | amount |\n|---|---:|\n| 1 | 1500.5 |\n| 2 | 20 |\n",
    "aligned with words": "Plan A\n\nYear (t)   Payment in EUR\n   1      1 500,5\n   2      20\n",
    "aligned with a title": "Plan A, north\nyear amount\n1 1,500.5\n2 20\n",
    "details above": "Year,2024\nVersion,3\n\nyear,amount\n1,1500.5\n2,20\n",
    "units below": "year,amount\n(t),EUR\n1,1500.5\n2,20\n",
    "repeated headings": "year,amount\n1,1500.5\nyear,amount\n2,20\n",
    "subtotals": "year,amount\n1,1500.5\nSubtotal,1500.5\n2,20\nTotal,1520.5\n",
    "summed keys": "plan,year,amount\na,1,1500.5\na,2,20\nTotal,3,1520.5\n",
    "notes": "year,amount\n1,1500.5\n2,20\nSource: actuary, 2024\n\n1) Rounded down\n",
    "stated separator": "sep=:\nyear:amount\n1:1500.5\n2:20\n",
    "records": json.dumps({"data": [{"year": 1, "amount": 1500.5}, {"year": 2, "amount": 20}]}),
    "json lines": '{"year": 1, "amount": 1500.5}\n{"amount": 20, "year": 2}\n',
    "json columns": json.dumps({"year": [1, 2], "amount": [1500.5, 20]}),
    "json indexed": json.dumps({"year": {"0": 1, "1": 2}, "amount": {"0": 1500.5, "1": 20}}),
    "json labels": json.dumps({"labels": ["Jaar ", "Bedrag"], "data": [[1, 1500.5], [2, 20]]}),
    "json rows": json.dumps([["year", "amount"], [1, 1500.5], [2, 20]]),
    "json map": json.dumps({"name": "x", "flows": {"1": 1500.5, "2": 20}}),
    "fenced json": '```json\n{"1": 1500.5, "2": 20}\n```\n',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    table = read(LAYOUTS[layout])
    assert table.numbers("year").tolist() == [1, 2]
    assert table.amounts("amount").tolist() == [1500.5, 20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,amount\n1,5\n\n2,about 6\n", "table.csv, row 4, column 'amount': 'about 6' is not"),
        ("year,amount\n1,5\n2,\n", "row 3, column 'amount': the empty cell gives no value"),
        ("year,amount\n1,5\nlater,lots\n", "row 3, column 'amount': 'lots'"),
        ("year,amount\nsoon,lots\n1,5\n", "row 2, column 'amount': 'lots'"),
        ("year,amount\n1,5\n2,1e999\n", "'1e999' is not a number"),
        ("year,amount\n1,5\n2,6¹\n", "'6¹' is not a number"),
        ("year,amount\n1,5\n2,6%\n", "is a percentage"),
        ("year,amount\n1,1,234.5\n", "row 2, column 3: '234.5' lies beyond"),
        ("year  x  amount\n1  2  3\n2     4\n3  4  5\n", "row 3, .* the row is short"),
        ('year,amount,note\n1,5,"open\n2,6,b\n3,7,c\n', "row 2: a quotation mark is not closed"),
        ("year;amount\n1;1,5\n2;2.5\n3;3,5\n", "row 3.*does not fit the decimal mark ','"),
        ("year;amount\n1;1.234\n", "row 2, column 'amount': '1.234' .* Set `decimal`"),
        ("year,amount\n1,52.000\n", "Set `decimal`"),
        ("year,amount,amount\n1,5,6\n", "columns 2 and 3 .* Set `columns.amount`"),
        ("year,low,high\n1,5,6\n", "'year', 'low', 'high'. Set `columns.amount`"),
        ("year,amount,\n,5,6\n2,7,\n", "row 2, column 3: '6' lies beyond"),
        ("1,\n2,6\n3,7\n", "row 1, column 2: the empty cell"),
        (",5\n2,6\n3,7\n", "Set `columns.amount`"),
        ("year,amount\n", "no rows of data"),
        (" \n", "is empty"),
        ("<html><table></table></html>", "web page"),
        ('{"1": 5, "1": 6}', "'1' occurs twice"),
        ('{"1": 5,\nx}', "row 2, column 1: this is not valid JSON"),
        ("Year,1,2\nPayment,5,x6\n", "column 3, row 'Payment': 'x6'"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).amounts("amount")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("€ 1.234,50", 1234.5),
        ("$1,234,567", 1234567),
        ("1'234.5 CHF", 1234.5),
        ("1\u00a0234", 1234),
        ("1.234.567,-", 1234567),
        ("(1,234.5)", -1234.5),
        ("−5", -5),
        ("-€5", -5),
        ("€ -", 0),
        ("1,5E+03", 1500),
        ("0,123", 0.123),
        ("１２", 12),
    ],
)
def test_spellings_of_numbers(column, cell, value):
    assert column(cell).numbers("amount").tolist() == [value]


def test_the_decimal_mark_comes_from_the_setting_or_other_cells(column, read):
    assert column("1.234", decimal=",").amounts("amount") == [1234]
    assert column("1.234", decimal=".").amounts("amount") == [1.234]
    assert column("1.234", "2,5").amounts("amount")[0] == 1234
    assert read("year;amount;rate\n1;1.234;0,5\n").amounts("amount") == [1234]
    assert read('year,amount\n1,"1,234"\n').amounts("amount") == [1234]


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("amount (x € 1.000)", 1e3), ("Payment ($000)", 1e3), ("bedrag in mln", 1e6), ("amount", 1)],
)
def test_amounts_follow_the_multiple_in_their_heading(column, heading, factor):
    table = column("2", heading=heading)
    assert table.amounts("amount") == [2 * factor]
    assert table.amounts("amount", scale=5) == [10]


@pytest.mark.parametrize(
    ("title", "factor"), [("Amounts in thousands", 1e3), ("A fund of 3 billion euros", 1)]
)
def test_amounts_follow_a_unit_in_the_title(read, title, factor):
    assert read(f"{title}\n\nyear,amount\n1,2\n").amounts("amount") == [2 * factor]


def test_rates(column):
    expected = pytest.approx([0.005, 0.02125, 0.03])
    assert column("0.005", "0.02125", "0.03").rates("amount") == expected
    assert column("0,5", "2,125", "3").rates("amount") == expected
    assert column("0.5%", "2.125 %", "3%").rates("amount") == expected
    assert column("50", "212.5", "300", heading="amount (bp)").rates("amount") == expected
    assert column("0.5", unit="percent").rates("amount") == [0.005]
    for cells in (["0.5", "0.7"], ["0.02", "3", "0.03"]):
        with pytest.raises(InputError, match="set `unit`"):
            column(*cells).rates("amount")
    with pytest.raises(InputError, match="no percent sign"):
        column("0.5%", "0.1").rates("amount")


def test_missing_values(column):
    values = column("1", "", "NaN", "#N/A", ".", "n.v.t.", "2").numbers("amount", missing=True)
    assert np.isnan(values).tolist() == [False, *[True] * 5, False]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-10-01", "2024/10/1", "20241001", "202410", "2024-10", "2024M10", "2024MM10"),
        *("2024Q4", "Q4 2024", "2024KW04", "1 okt 2024", "October 1, 2024", "Oct-2024", "10/2024"),
        *("01.10.2024", "45566", "1727740800000", "2024-10-01T00:00:00+01:00", "2024 oktober"),
    ],
)
def test_spellings_of_dates(column, cell):
    assert column(cell).dates("amount").tolist() == [datetime.date(2024, 10, 1)]


def test_the_order_of_day_and_month(column):
    assert str(column("01/02/2024", "13/02/2024").dates("amount")[0]) == "2024-02-01"
    assert str(column("01/02/2024", "02/13/2024").dates("amount")[0]) == "2024-01-02"
    assert str(column("01/02/2024", dates="day-first").dates("amount")[0]) == "2024-02-01"
    assert str(column("1871.09", "1871.1").dates("amount")[1]) == "1871-10-01"
    with pytest.raises(InputError, match="Set `dates`"):
        column("01/02/2024").dates("amount")
    for cell in ("2024-02-30", "31/01/24"):
        with pytest.raises(InputError, match="not a date with a full year"):
            column(cell).dates("amount")


def test_bands():
    texts = ["Under 25", "25 – 29", "30 tot 35 jaar", "35 to 39", "40 & over"]
    assert midpoints(np.array([parse_band(text) for text in texts])).tolist() == [
        22,
        27,
        32,
        37,
        42,
    ]
    assert parse_band("9-5") is parse_band("05-Sep") is None


def test_several_tables_in_one_file(read):
    text = "Best estimate\nyear,amount\n1,5\n\nStressed\nyear,amount\n1,6\n"
    with pytest.raises(InputError, match=r"Set `table` to 1 \(Best estimate, from row 3\), 2"):
        read(text)
    assert read(text, table="stressed").amounts("amount") == [6]
    assert read(text, table=1).amounts("amount") == [5]


def test_columns_and_rows_can_be_chosen(read):
    text = "fund,year,low,high\nNorth,1,5,6\nSouth,1,7,8\n"
    assert read(text, columns={"amount": "HIGH"}, where={"fund": "south"}).amounts("amount") == [8]
    table = read(text, columns={"amount": 3})
    with pytest.raises(InputError, match=r'also in row 2.*where = {"fund" = "South"}'):
        table.refuse_repeats("year", table.numbers("year"))
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read(text, columns={"amount": 3}, where={"fund": "Soth"})
    with pytest.raises(InputError, match=r"columns\.amont: unknown key"):
        read(text, columns={"amont": 3})


def test_sheets(read):
    rows = [["year", "amount"], [1, 1.234]]
    book = workbook(Cover=[["Valuation report"]], Flows=rows)
    assert read(book).amounts("amount") == [1.234]
    book = workbook(Base=rows, Stress=[["year", "amount"], [1, "#DIV/0!"]])
    with pytest.raises(InputError, match=r"Set `sheet`.*Base.*Stress"):
        read(book)
    with pytest.raises(InputError, match="sheet 'Stress', row 2, column 'amount': '#DIV/0!'"):
        read(book, sheet=2).amounts("amount")
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read(book, sheet="Other")
    book["Stress"].sheet_state = "hidden"
    assert read(book).title == "Base"


@pytest.mark.parametrize(("value", "style"), [(0.005, "0.0%"), (0.5, '0.0"%"')])
def test_percent_formats_in_both_kinds_of_workbook(read, value, style):
    new = workbook(Rates=[["year", "amount"], [datetime.date(2024, 3, 1), value]])
    new["Rates"]["B2"].number_format = style
    old = xlwt.Workbook()
    sheet = old.add_sheet("Rates")
    sheet.write(0, 0, "year")
    sheet.write(0, 1, "amount")
    sheet.write(1, 0, datetime.date(2024, 3, 1), xlwt.easyxf(num_format_str="dd/mm/yy"))
    sheet.write(1, 1, value, xlwt.easyxf(num_format_str=style))
    for book in (new, old):
        table = read(book)
        assert table.rates("amount") == [0.005]
        assert str(table.dates("year")[0]) == "2024-03-01"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_text_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "scenario.toml"
    path.write_bytes("name = 'Zoë €'\r\n".encode(encoding))
    assert read_text(path) == "name = 'Zoë €'\n"

"""Histories whose returns lack dividends or cash, or that have more below them."""

import numpy as np
import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError

EXCESS = [4.0, -3.5, 2.0, -1.0] * 6
CASH = [0.1] * 12 + [0.15] * 12


def factors(heading=",Mkt-RF,SMB,RF"):
    months = [f"{year}{month:02}" for year in (2011, 2012) for month in range(1, 13)]
    rows = [f"{m},{x:8.2f},  0.30,{c:8.2f}" for m, x, c in zip(months, EXCESS, CASH, strict=True)]
    below = ["", " Annual Factors: January-December ", heading, "  2011, 3.6, 1, 1.2"]
    below += ["  2012, 3.7, 1, 1.8", "", "Copyright 2013 A. Publisher"]
    return "\n".join(["Made from a database, with care.", "", heading, *rows, *below])


def closes(adjusted):
    rows = [f"{2000 + n}-12-31,{50 * 1.04**n:.6f},{50 * adjusted**n:.6f}" for n in range(6)]
    return "\n".join(["Date,Close,Adj Close", *rows])


def notes(found):
    return " ".join(found.facts["notes"])


def test_factors_give_total_returns_and_a_yearly_rate_with_no_setting(write):
    found = inspect("history", write(factors()))
    assert found.table.equity_return.tolist() == pytest.approx(np.add(EXCESS, CASH) / 100)
    # January's interest is the rate at the end of December.
    assert found.table.short_rate[[10, 11]].tolist() == pytest.approx(
        [1.001**12 - 1, 1.0015**12 - 1]
    )
    assert "in excess of cash" in notes(found)
    assert "over each row's period" in notes(found)


def test_settings_say_what_headings_do_not(write):
    file = write(factors(",Stocks,SMB,Bills"))
    named = {"columns.equity_return": "Stocks", "columns.short_rate": "Bills", "unit": "percent"}
    plain = inspect("history", file, named)
    assert plain.table.iloc[0].tolist()[1:] == pytest.approx([0.04, 0.001])
    assert "set `returns`" in notes(plain)
    assert "set `rate_per`" in notes(plain)
    told = inspect("history", file, named | {"returns": "excess", "rate_per": "row"})
    assert told.table.iloc[0].tolist()[1:] == pytest.approx([0.041, 1.001**12 - 1])


def test_the_mark_of_a_missing_factor_is_no_crash(write):
    table = inspect("history", write(factors().replace("201103,    2.00", "201103, -99.99"))).table
    assert table.equity_return.isna().tolist() == [n == 2 for n in range(24)]


@pytest.mark.parametrize(
    ("text", "settings", "growth", "note"),
    [
        (closes(1.04), {}, 1.04, "may lack dividends"),
        (closes(1.04), {"dividend_yield": 0.02}, 1.04 * 1.02, "plus dividends of 2.00%"),
        (closes(1.06), {}, 1.06, "taken to be total returns"),
        (closes(1.06), {"dividend_yield": 0.02}, 1.06, "`dividend_yield` has no effect"),
        (closes(1.06), {"dividend_yield": 0.02, "returns": "price"}, 1.06 * 1.02, "plus dividends"),
        ("year,Return (excl. dividends)\n2000,0\n2001,0\n", {"dividend_yield": 0.02}, 1.02, "plus"),
        (
            "year,Adj Close,TR\n2000,1,0.1\n2001,2,0.1\n",
            {"columns.equity_return": "TR"},
            1.1,
            "'TR'",
        ),
    ],
)
def test_dividends_are_counted_once(write, text, settings, growth, note):
    found = inspect("history", write(text), settings)
    assert found.table.equity_return.to_numpy() == pytest.approx(growth - 1)
    assert note in notes(found)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("history", "year,Return (price only)\n2000,0.1\n2001,0\n", "Set dividend_yield"),
        ("history", "year,Return (excess)\n2000,0.1\n2001,0\n", "Set columns.short_rate"),
        ("scenarios", "year,return (excess),inflation,1y\n1,0.1,0,0\n", "total returns"),
        ("scenarios", "year,return (ex dividend),inflation,1y\n1,0.1,0,0\n", "total returns"),
    ],
)
def test_a_part_of_the_return_is_not_taken_for_all(write, kind, text, message):
    with pytest.raises(InputError, match=message):
        inspect(kind, write(text))


def test_a_workbook_with_averages_below_and_a_faulty_sheet_beside(write):
    returns = [["Date updated:", "2020-01-05"], ["Enter your starting year", 2001], []]
    returns += [[None, "Annual returns on", None, "Value of $100 in"]]
    returns += [["Year", "S&P 500 (includes dividends)", "3-month T.Bill", "Stocks"]]
    returns += [[year, 0.07, 0.02, 107] for year in range(2001, 2011)]
    returns += [
        [None, None, None, "Risk premium"],
        ["Arithmetic average"],
        ["2001-2010", 0.07, 0.02],
    ]
    returns += [[], ["Geometric average"], ["2001-2010", 0.07, 0.02]]
    other = [["Year", "Gold", None, "Year", "Houses"], [2001, 1, None, 2001, 2]]
    found = inspect("history", write({"Other assets": other, "Returns": returns}))
    assert found.facts["series"] == {"equity": "2001 to 2010", "short_rate": "2001 to 2010"}
    assert "Sheets not used: 'Other assets'" in notes(found)
    assert "Left out in 'Returns': row 18" in notes(found)


def test_text_among_the_data_is_still_refused(write):
    with pytest.raises(InputError, match="'Later years' is not a date"):
        inspect("history", write("year,cpi\n2000,1\n2001,2\n\nLater years,\n2002,3\n2003,4\n"))


@pytest.mark.parametrize("dates", [("1980.0", "1981.0"), ("198012.0", "198112.0")])
def test_whole_numbers_that_were_saved_as_floats(write, dates):
    text = "year,fund,cpi\n{},1.0,100\n{},1.0,103\n".format(*dates)
    assert inspect("history", write(text), {"where.fund": 1}).facts["series"] == {
        "prices": "1981 to 1981"
    }


def test_a_panel_is_told_apart_by_its_name_and_not_by_a_flag_or_a_figure(write):
    rows = [
        f"{year},{int(land == 'B' and year == 1990)},{year / 7 + code},{code},{land},{year - 1900}"
        for code, land in enumerate("ABC")
        for year in range(1990, 1995)
    ]
    file = write("\n".join(["year,war,gdp,code,land,cpi", *rows]))
    with pytest.raises(InputError, match=r'where = \{"land" = "B"'):
        inspect("history", file)

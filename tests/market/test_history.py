import numpy as np
import pandas as pd
import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError
from alm_abm.market.interface import Block
from alm_abm.readers.history import HistorySource, read_history
from alm_abm.streams import Streams


def read(file, **settings):
    return read_history(HistorySource(file=file, **settings))


def test_a_backtest_has_one_path_for_each_starting_year(load, play, write, monthly):
    source = load(steps=12, source="history", history=write(monthly))
    assert source.start_years == (2000, 2001, 2002, 2003)
    assert not source.independent_paths
    seen, window = play(source, 36), monthly.iloc[24:61]
    assert seen["equity"][:, 2] == pytest.approx(window.equity_index / window.equity_index[24])
    assert seen["prices"][:, 2] == pytest.approx(window.cpi / window.cpi[24])
    assert seen["nominal"][:, 2, 2] == pytest.approx((1 + window.long_rate) ** -10)
    assert seen["cash"][-1, 2] == pytest.approx(np.prod((1 + window.short_rate[:-1]) ** (1 / 12)))
    assert seen["wages"][-1] == pytest.approx(seen["prices"][-1] * np.exp(0.015))
    assert seen["real"][:, 2] == pytest.approx(seen["nominal"][:, 2] * np.exp(0.2))


def test_coarser_steps_and_chosen_years_see_the_same_history(load, play, write, monthly):
    table = {"source": "history", "history": write(monthly)}
    fine = play(load(steps=12, **table), 36)
    coarse = play(load(steps=1, start_years=[2000, 2003, 2001], **table), 3, first=1)
    for name in fine.keys() - {"equity_shock"}:
        assert coarse[name] == pytest.approx(fine[name][::12][..., [3, 1]])


def test_the_future_does_not_show_in_a_backtest(load, play, write, monthly):
    changed = monthly.copy()
    changed.iloc[13:, 1:] *= 1.5
    first, second = (
        play(load(steps=12, source="history", history=write(table), start_years=[2000]), 12)
        for table in (monthly, changed)
    )
    assert all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize(("kept", "term"), [("short_rate", 0.25), ("long_rate", 10)])
def test_one_rate_is_enough_for_a_curve(load, play, write, monthly, kept, term):
    source = load(source="history", history=write(monthly[["date", "equity_index", "cpi", kept]]))
    prices = play(source, 0, terms=[term, 30])["nominal"][0, :, 0]
    assert prices[0] == pytest.approx((1 + monthly[kept][0]) ** -term)
    assert np.isclose(prices[1], (1 + monthly[kept][0]) ** -30) == (kept == "long_rate")
    assert any(f"only a {kept.replace('_', ' ')}" in note for note in source.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": 52}, "steps_per_year: got 52.*1 or 2 or 3 or 4 or 6 or 12"),
        ({"years": 7}, "years: got 7.*2000-01 to 2005-12"),
        ({"start_years": 2004}, "got 2004.*Choose from 2000 to 2003"),
    ],
)
def test_a_run_that_the_history_cannot_supply_is_refused(load, write, monthly, settings, message):
    with pytest.raises(InputError, match=message):
        load(source="history", history=write(monthly), **settings)


def test_a_backtest_needs_equity_and_has_no_deflator(load, write, monthly):
    with pytest.raises(InputError, match="needs equity returns"):
        load(source="history", history=write(monthly.drop(columns="equity_index")))
    with pytest.raises(InputError, match="no deflator"):
        load(source="history", history=write(monthly)).open(
            Block(Streams(1), 0, 1), risk_neutral=True
        )


def test_returns_in_percent_and_reversed_rows_read_as_the_levels_do(write, monthly):
    returns = monthly[["date", "short_rate", "long_rate"]].assign(
        **{
            "Total return (%)": 100 * monthly.equity_index.pct_change(),
            "Inflatie": monthly.cpi.pct_change(),
        }
    )
    pd.testing.assert_frame_equal(read(write(returns[::-1])).table, read(write(monthly)).table)


def test_one_column_can_have_its_own_unit(write, monthly):
    mixed = monthly.assign(short_rate=monthly.short_rate * 10)
    with pytest.raises(InputError, match=r"units\.short_rate"):
        read(write(mixed))
    table = read(write(mixed), units={"short_rate": "percent"}).table
    assert table.short_rate.to_numpy() == pytest.approx(monthly.short_rate / 10)
    assert table.long_rate.to_numpy() == pytest.approx(monthly.long_rate)


def test_a_year_and_a_month_may_stand_apart(write, monthly):
    dates = pd.to_datetime(monthly.date).dt
    apart = monthly.drop(columns="date").assign(Year=dates.year, Month=dates.month)
    together = monthly.assign(date=dates.strftime("%Y-%m")).rename(columns={"date": "Month"})
    for table in (apart, together):
        pd.testing.assert_frame_equal(read(write(table)).table, read(write(monthly)).table)


def test_days_are_joined_into_months(write):
    days = pd.bdate_range("2020-01-20", "2020-05-06")
    index = pd.Series(1.001 ** np.arange(len(days)), days)
    wanted = np.log(index.resample("ME").last()).diff()[1:-1].to_numpy()
    for column in ({"Adj Close": index}, {"equity_return": index.pct_change()}):
        history = read(write(pd.DataFrame({"Date": days, **column})))
        assert history.table.equity.dropna().to_numpy() == pytest.approx(wanted)
        assert history.coverage() == {"equity": "2020-02 to 2020-04"}


def test_files_are_joined_at_the_coarsest_frequency(write, monthly):
    yearly = monthly.iloc[::12]
    files = [monthly.drop(columns="cpi"), yearly[["date", "cpi"]].assign(long_rate=0.1)]
    joined = read_history(
        tuple(HistorySource(file=write(t, f"{i}.csv")) for i, t in enumerate(files))
    )
    pd.testing.assert_frame_equal(joined.table, read(write(yearly)).table)


def test_the_finest_sheet_is_used_unless_the_choice_is_real(tmp_path, monthly):
    def workbook(**sheets):
        with pd.ExcelWriter(tmp_path / "history.xlsx") as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False)
        return tmp_path / "history.xlsx"

    history = read(workbook(Years=monthly[::12], Months=monthly, Other=monthly[["date", "cpi"]]))
    assert history.per_year == 12
    assert "the most frequent is used" in history.notes[0]
    assert "Columns read in 'Months'" in history.notes[-1]
    with pytest.raises(InputError, match="Set `sheet`"):
        read(workbook(North=monthly, South=monthly))


def test_one_missing_value_is_bridged_and_a_longer_gap_costs_starting_years(load, write, monthly):
    monthly.loc[[5, 40, 41], "cpi"] = np.nan
    source = load(years=1, source="history", history=write(monthly))
    assert source.start_years == (2000, 2001, 2002, 2004, 2005)
    assert any("no value for 2000-05" in note for note in source.notes)


def test_equity_prices_need_their_dividends(write):
    file = write("year,Close\n2000,100\n2001,110\n")
    with pytest.raises(InputError, match="dividend_yield"):
        read(file)
    assert np.exp(read(file, dividend_yield=0.02).table.equity[2001]) == pytest.approx(1.122)
    file = write("year,Close,Dividend\n2000,100,3\n2001,110,4\n")
    assert np.exp(read(file).table.equity[2001]) == pytest.approx(1.14)


def test_monthly_inflation_over_a_year_is_not_compounded(write, monthly):
    file = write(monthly[["date"]].assign(inflation=monthly.cpi.pct_change(12)))
    with pytest.raises(InputError, match="inflation_per"):
        read(file)
    assert 0.01 < 12 * read(file, inflation_per="year").table.prices.mean() < 0.04


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,cpi\n2000-01-01,1\n2000-02-01,2\n2000-02-01,3\n",
            "row 4, column 'date'.*also in row 3",
        ),
        ("year,cpi\n2000,1\n2005,2\n2010,3\n", "a day, week, month, quarter or year apart"),
        ("year,cpi\n2000,1\n2001,-2\n", "row 3, column 'cpi': '-2'"),
        ("year,cpi\n2000,1\n2001,high\n2002,3\n", "row 3, column 'cpi': 'high'"),
        ("year,inflation\n2000,100\n2001,102\n", "If it is an index, set columns.cpi"),
        ("year,return\n2000,0.1\n2001,-1\n", "row 3.*loss of 100%"),
        ("year,rainfall\n2000,1\n2001,2\n", "no series was recognised.*rainfall"),
    ],
)
def test_a_bad_history_is_refused_with_its_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_the_zeros_of_shiller_are_missing(shared):
    facts, preview = vars(inspect("history", shared / "data/market/shiller_data.csv")).values()
    assert facts["rows"] == 1866
    assert facts["series"] == {
        "equity": "1871-02 to 2023-06",
        "prices": "1871-02 to 2023-09",
        "long_rate": "1871-01 to 2023-09",
    }
    assert preview.equity_return[1] == pytest.approx((4.5 + 0.26 / 12) / 4.44 - 1)
    assert preview.long_rate[0] == pytest.approx(0.0532)


def test_the_files_of_fred_extend_those_of_shiller(load, play, shared):
    files = [shared / "data/market" / f"{n}.csv" for n in ("TB3MS", "CPIAUCSL", "shiller_data")]
    source = load(years=1, steps=12, source="history", history=files)
    assert source.start_years == tuple(range(1935, 2023))
    seen = play(source, 12, first=1974 - 1935, paths=1)
    assert seen["prices"][-1] == pytest.approx(51.9 / 46.3)
    assert np.expm1(seen["short_rate"][0]) == pytest.approx(0.0745)


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["Monthly", "Quarterly", "Annual"])
def test_goyal_and_welch_give_the_crashes_at_every_frequency(load, play, shared, sheet):
    history = {"file": shared / "data/market/PredictorData2022.xlsx", "sheet": sheet}
    source = load(years=1, source="history", history=history, start_years=[1931, 1974, 2008])
    annual = pd.read_excel(history["file"], "Annual", index_col=0).loc[[1931, 1974, 2008]]
    seen = play(source, 1)
    assert seen["equity"][1] - 1 == pytest.approx(annual.CRSP_SPvw, abs=1e-4)
    assert seen["prices"][1] - 1 == pytest.approx(annual.infl, abs=1e-4)

"""What each reader assumed reaches the user, and so does a setting that it had no use for."""

import pytest

import alm_abm
from alm_abm.actuarial.mortality import Mortality
from alm_abm.actuarial.rate_table import RateTable
from alm_abm.api.inspect import inspect
from alm_abm.readers.rate_tables import RateSource
from alm_abm.settings import validate

SAMPLES = {
    "cashflows": "t,benefits (x 1000),costs\n1,5,1\n2,6,1\nTotal,11,2\n",
    "curve": "term,yield\n1,2.5\n2,3.0\n",
    "mortality": "age,mx\n" + "".join(f"{a},{1e-4 * 1.08**a:.6f}\n" for a in range(100)),
    "census": "age,status,salary,yos\n40,active,9,3\n",
    "history": "year,return,infl,tbl\n2000,0.1,0.02,0.03\n2001,0.1,0.02,0.03\n",
    "scenarios": "year,return,infl,1y\n0,,,2%\n1,5%,2%,2%\n",
}


@pytest.mark.parametrize(
    ("kind", "parts"),
    [
        ("cashflows", ["as amount (multiplied by 1,000)", "not used: 'costs'", "row 4: Total"]),
        ("curve", ["zero rates, since the file does not say", "annually", "as rate (percent)"]),
        ("mortality", ["'mx' (central rates, fractions)"]),
        ("census", ["each row is taken as one person", "estimated", "'yos' as service"]),
        ("history", ["total returns, since the file does not say", "'tbl' as short_rate"]),
        ("scenarios", ["'return' as equity_return (total returns)", "zero rates"]),
    ],
)
def test_inspect_says_what_was_assumed(write, kind, parts):
    notes = " ".join(inspect(kind, write(SAMPLES[kind])).facts["notes"])
    assert [part for part in parts if part not in notes] == []
    assert "no effect" not in notes


def test_a_run_has_the_notes_of_every_file(write):
    files = {kind: str(write(text, kind)) for kind, text in SAMPLES.items()}
    members = {"census": files["census"], "mortality": files["mortality"]}
    fund = {"members": members, "schedule": files["cashflows"]}
    for kind in ("curve", "history", "scenarios"):
        market = {kind: files[kind], "source": "gaussian" if kind == "curve" else kind}
        scenario = {"years": 1, "steps_per_year": 1, "market": market, "funds": {"f": fund}}
        heard = " ".join(alm_abm.run(scenario, paths=2).notes)
        for each in (kind, "census", "mortality", "cashflows"):
            assert all(note in heard for note in inspect(each, files[each]).facts["notes"])


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("cashflows", "unit", "percent"),
        ("cashflows", "first_year", 2030),
        ("cashflows", "decimal", ","),
        ("curve", "dates", "day-first"),
        ("census", "holds", "wage"),
        ("census", "status", "deferred"),
        ("history", "dividend_yield", 0.03),
        ("history", "long_maturity", 20),
        ("history", "inflation_per", "year"),
        ("history", "units.long_rate", "percent"),
        ("scenarios", "region", "eu"),
        ("scenarios", "unit", "fraction"),
    ],
)
def test_a_setting_without_effect_is_named(write, kind, key, value):
    file = write(SAMPLES[kind])
    found = inspect(kind, file, {key: value})
    assert found.table.equals(inspect(kind, file).table)
    assert sum(f"`{key}` has no effect" in note for note in found.facts["notes"]) == 1


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("cashflows", {"scale": 2, "offset": -0.5, "columns.amount": "costs", "where.t": 1}),
        ("curve", {"unit": "per-mille", "quotes": "par", "compounding": "annual", "decimal": "."}),
        ("census", {"scale": 2, "columns.service": "yos"}),
        ("history", {"returns": "price", "dividend_yield": 0.03, "units.inflation": "percent"}),
    ],
)
def test_a_setting_with_effect_is_not(write, kind, settings):
    notes = inspect(kind, write(SAMPLES[kind]), settings).facts["notes"]
    assert not any("no effect" in note for note in notes)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"sex": "female"}, "`mortality.sex`"),
        ({"soa": 1606, "sex": "female"}, "`mortality.sex`"),
        ({"male_share": 0.2}, "`mortality.male_share`"),
        ({"modal_age": 88, "sheet": "Rates"}, "`sheet`"),
        ({"soa": 1606, "unit": "percent"}, "`unit`"),
        ({"younger": {"soa": 3532}}, "`younger`"),
        ({"improvement": {"rate": 0.01, "base_year": 2020, "table": 2}}, "improvement: `table`"),
    ],
)
def test_a_life_tables_setting_without_effect_is_named(settings, key):
    notes = validate(Mortality, settings).load().facts["notes"]
    assert any(note.startswith(f"{key} has no effect") for note in notes)


def test_the_default_table_has_no_notes_and_swapped_sexes_have_one_each():
    assert Mortality().load().facts["notes"] == []
    swapped = validate(Mortality, {"male": {"soa": 1605}, "female": {"soa": 1606}}).load()
    assert sum("for the other sex" in note for note in swapped.facts["notes"]) == 2


def test_retirement_rates_say_their_unit(write):
    notes = []
    RateTable.of(RateSource(file=write("age,kans\n60,20\n61,30\n")), "retirement", notes.append)
    assert notes == ["file.csv: Columns read: 'kans' as rate (percent)."]

"""Whatever the seed, a sentence agrees with the summary and claims nothing within its error.

The runs are so small that each kind of claim is made on some seeds and withheld on others.
"""

import re

import pytest
from economies import bond_fund, open_fund
from report.reading import said

from alm_abm import experiment

pytestmark = pytest.mark.slow

SEEDS = range(12)
EQUITY = "funds.main.allocation.equity"
PARTIES = {
    "today's pensioners": "pensioners_gain",
    "older workers": "older_workers_gain",
    "later entrants": "entrants_gain",
    "the sponsor's owners": "owners_gain",
    "future members and third parties": "others_gain",
}
AMOUNT = r"([\d,.]*\d)(?: ± [\d,.]*\d)?( million)?"


def compared(scenario, seed, question="cost", **variants):
    results = experiment(
        {"scenario": scenario, "variants": variants, "question": question}, seed=seed
    )
    return results, results.summary.set_index(["variant", "scope", "metric"]).sort_index()


def side(row):
    """1 or -1 for a change beyond twice its error, else 0."""
    is_clear = abs(row["difference"]) > max(2 * row["difference_se"], 1e-6)
    return is_clear * (1 if row["difference"] > 0 else -1)


def assert_reads_as(found, row):
    number, million = found.groups()[-2:]
    shown = float(number.replace(",", "")) * (1e6 if million else 1)
    assert shown == pytest.approx(
        abs(row["difference"]), rel=0.01, abs=row["difference_se"] / 10 + 5e3 * bool(million)
    )


def test_stakes_and_birth_years():
    seen = set()
    for seed in SEEDS:
        scenario = open_fund(paths=12, years=3, steps_per_year=1, stakes=True)
        results, rows = compared(scenario, seed, "stakes", other={EQUITY: 0.7})
        text, rows = said(results), rows.loc["other"]
        for party, key in {
            "members": ("main", "members_stake"),
            "closing surplus": ("main: closing surplus", "stake"),
            "sponsor": ("main: sponsor", "stake"),
        }.items():
            found = re.search(rf"the {party} (gain|lose)s? {AMOUNT}", text)
            assert side(rows.loc[key]) == ({"gain": 1, "lose": -1}[found[1]] if found else 0), text
            seen.add(("party", bool(found)))
            if found:
                assert_reads_as(found, rows.loc[key])
        cohorts = results.stakes.query("variant == 'other'").dropna(subset="birth_year")
        for verb, sign in (("gain", 1), ("lose", -1)):
            extreme = cohorts.loc[(sign * cohorts["difference"]).idxmax()]
            named = re.findall(rf"born in (\d+) {verb} most", text)
            assert named == [str(extreme["birth_year"])] * int(side(extreme) == sign), text
            seen.add(("cohort", bool(named)))
    assert len(seen) == 4


def test_the_net_gain_and_who_pays():
    seen = set()
    for seed in SEEDS:
        scenario = open_fund(paths=12, years=3, steps_per_year=1, welfare=True)
        results, rows = compared(scenario, seed, other={EQUITY: 0.9})
        text, rows = said(results), rows.loc["other"].loc["main"]
        found = re.search(rf"all parties together (gain|lose) {AMOUNT}", text)
        net = side(rows.loc["net_gain"])
        assert net == ({"gain": 1, "lose": -1}[found[1]] if found else 0), text
        assert ("at no clear cost", "at a net gain", "at a cost")[net] in text
        often = ("neither clearly more nor less", "more", "less")[
            side(rows.loc["time_underfunded"])
        ]
        assert f"underfunded {often} often" in text
        payers = text.partition("Who pays")[2].partition("How sure")[0]
        for words, metric in PARTIES.items():
            if named := re.search(rf"{words} (?:gain |lose )?{AMOUNT}", payers):
                verb = re.findall(" (gain|lose) ", payers[: named.end()])[-1]
                assert side(rows.loc[metric]) == {"gain": 1, "lose": -1}[verb], text
                assert_reads_as(named, rows.loc[metric])
            seen.add(bool(named))
    assert len(seen) == 2


def test_cost_and_protection():
    seen = set()
    for seed in SEEDS:
        scenario = bond_fund(paths=16, steps_per_year=1)
        results, rows = compared(scenario, seed, other={EQUITY: 0.3})
        text, rows = said(results), rows.loc["other"].loc["main"]
        cost, time = rows.loc["funding_ratio_cost"], rows.loc["time_underfunded"]
        words = ("no cost stands out", "“other” costs", "“other” gains")[side(cost)]
        assert words in text
        if side(cost):
            assert f"or {abs(rows.at['funding_ratio_cost', 'value']):.1%} of" in text
        before, after = time["value"] - time["difference"], time["value"]
        moves = f"from {before:.1%} to {after:.1%}"
        claim = (f"shows no clear change from {before:.1%}", f"rises {moves}", f"falls {moves}")
        assert f"share of years underfunded {claim[side(time)]}" in text
        seen |= {("cost", bool(side(cost))), ("time", bool(side(time)))}
    assert len(seen) == 4


def test_a_strategy_wins_only_beyond_the_error():
    seen = set()
    for seed in SEEDS:
        scenario = bond_fund(paths=24, steps_per_year=1)
        results, rows = compared(scenario, seed, "strategy", other={EQUITY: 0.2})
        for words, metric in (
            ("median funding ratio", "funding_ratio_median"),
            ("funding ratio in bad weather", "funding_ratio_p05"),
        ):
            named = re.findall(f"{words} is highest under “(.*?)”", said(results))
            assert named == ([], ["other"], ["baseline"])[side(rows.loc["other", "main", metric])]
            seen.add(bool(named))
    assert len(seen) == 2

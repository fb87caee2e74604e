"""Welfare by cohort, and the net gain over all parties."""

import numpy as np
import pytest
from economies import FLAT_MARKET, bond_fund, open_fund, trace
from pytest import approx

import alm_abm
from alm_abm import IndexationPolicy, InputError, PremiumPolicy
from alm_abm.contracts.decisions import Payment
from alm_abm.report.page import findings
from alm_abm.schemes import Account, Scheme

FUND, MEMBERS = "funds.main.", "funds.main.members."
WEAK = {"cash": {"initial": 2e5, "income": 2e5}, "grace_years": 1}


def compare(scenario, paths=None, seed=None, **variants):
    design = {"scenario": scenario, "common": {"welfare": True}, "variants": variants}
    results = alm_abm.experiment(design, paths=paths, seed=seed)
    assert not results.failures
    return results


def row(results, variant, metric, scope="main"):
    found = results.summary.set_index(["variant", "scope", "metric"]).loc[variant, scope, metric]
    return found["value"], found["se"]


class Exposed(IndexationPolicy):
    """Passes on a share of equity's return over cash."""

    exposure: float = 0.0

    def index(self, sheet, memory):
        level = sheet.market.equity / sheet.market.cash
        rate = self.exposure * (level / memory.get("level", 1.0) - 1)
        memory["level"] = level
        return rate


@pytest.fixture
def pensioner(tmp_path):
    """Draws exactly 30 yearly payments, from a fund that can always pay."""
    rates = "".join(f"{age},{1 if age >= 94 else 1e-9}\n" for age in range(20, 95))
    (tmp_path / "table.csv").write_text(f"age,q\n{rates}")
    members = {
        "cohorts": [{"age": 65, "status": "pensioner", "rights": 1000}],
        "mortality": {"file": str(tmp_path / "table.csv"), "unit": "fraction"},
        "preferences": {"risk_aversion": 5, "discount_rate": 0.02, "consumption_floor": 0},
    }
    return bond_fund(
        years=29,
        steps_per_year=1,
        market__equity={"volatility": 0.16, "price_of_risk": 0.22},
        market__inflation__mean=0,
        fund__schedule=None,
        fund__members=members,
        fund__indexation=Exposed(),
        fund__limits={"negative_assets": True},
        fund__allocation={"equity": 0, "hedge_ratio": 0},
    )


#: By quadrature on the lognormal return.
GAINS = {0.1: 0.037122, 0.274: 0.060989, 0.5: 0.021299, 0.8: -0.169130}


def exposures(*levels):
    return {str(level): {FUND + "indexation.exposure": level} for level in levels}


def test_a_pensioner_gains_most_at_mertons_exposure_and_no_limit_adds_to_that(pensioner):
    results = compare(pensioner, paths=4096, **exposures(0.1, 0.274, 0.5))
    for level in (0.1, 0.274, 0.5):
        gain, error = row(results, str(level), "welfare_gain", "main: born 1961")
        assert gain == approx(GAINS[level], abs=3 * error) and error < 0.02
        transfer, error = row(results, str(level), "welfare_transfer", "main: born 1961")
        assert abs(transfer) < 3 * error
    assert 0 < row(results, "0.1", "net_gain")[0] < row(results, "0.274", "net_gain")[0]


@pytest.mark.slow
def test_too_much_exposure_is_a_loss(pensioner):
    """Utility's weight lies 2.8 deviations out in the tail here, so this takes many paths."""
    results = compare(pensioner, paths=100_000, **exposures(0.8))
    gain, error = row(results, "0.8", "welfare_gain", "main: born 1961")
    assert gain == approx(GAINS[0.8], abs=3 * error) and error < 0.05


def test_the_years_after_the_run_are_a_level_real_annuity(pensioner):
    """With nothing to change, a short run and a whole life come to the same."""
    for years in (3, 29):
        results = alm_abm.run(pensioner, {"years": years, "welfare": True}, paths=2)
        (cohort,) = results.cohorts.itertuples()
        weights = np.exp(-0.02 * np.arange(30))
        assert cohort.welfare == approx(1000)
        assert cohort.consumption_value == approx(1000 * np.exp(-0.03 * np.arange(30)).sum())
        assert cohort.tail_weight == approx(weights[years + 1 :].sum() / weights.sum(), abs=1e-8)
        assert cohort.ruled_by_tail == (years == 3)


def test_a_variant_equal_to_its_baseline_gains_exactly_nothing():
    results = compare(open_fund(paths=32, var={}), same={})
    gains = results.summary[results.summary["metric"].str.contains("gain|transfer|ratio_cost")]
    assert len(gains) > 100 and not gains[["value", "se"]].to_numpy().any()
    assert "neither gain nor lose" in findings(results)[1]


class Gift(Scheme):
    """The sponsor adds a share to one birth year's consumption, and to its closing wealth."""

    born: int = 1960
    share: float = 0.01

    def open(self, plan):
        return Giving(plan, self)


class Giving(Account):
    def __init__(self, plan, terms):
        super().__init__(plan)
        self.terms = terms

    def _share_of(self, amounts):
        return amounts * self.terms.share * (self.people.birth_year == self.terms.born)[:, None]

    def settled(self, share):
        plan, gift = self.plan, self._share_of(self.people["income"])
        plan.post(Payment(plan.employer, plan.members, gift, "gift", slice(len(gift))))

    def claims(self):
        gift = self._share_of(self.plan.accounts["members"].claims()[self.plan.members])
        return {self.plan.members: gift, self.plan.employer: -self.people.total(gift)}


def test_one_percent_more_at_the_sponsors_expense_is_that_gain_and_no_net_gain():
    plain = {"savings": None, "state_pension": None, "partner_loading": 0}
    scenario = open_fund(paths=32, **{f"fund__members__{k}": v for k, v in plain.items()})
    results = compare(scenario, gift={FUND + "schemes.gift": Gift()})
    cohorts = results.cohorts.query("variant == 'gift'").set_index("birth_year")
    assert cohorts.loc[1960, "welfare_gain"] == approx(0.01)
    assert np.abs(cohorts.drop(1960)["welfare_gain"]).max() < 1e-12
    money = cohorts.loc[1960, "welfare_gain_value"]
    assert money == approx(cohorts.loc[1960, "welfare_transfer"]) and money > 0
    assert row(results, "gift", "owners_gain")[0] == approx(-money)
    assert abs(row(results, "gift", "net_gain")[0]) < 1e-9 * money


def test_pensions_that_go_to_nobody_and_never_indexing_are_losses():
    results = compare(
        open_fund(fund__funding_ratio=1.3),
        waste={FUND + "expenses": 0.05},
        never={FUND + "indexation": "never"},
    )
    for variant, metric in (
        ("waste", "net_gain"),
        ("waste", "members_gain"),
        ("never", "members_gain"),
    ):
        gain, error = row(results, variant, metric)
        assert gain < -3 * error
    assert row(results, "never", "funding_ratio_cost")[0] < 0  # which the papers' measure misses
    assert (results.cohorts.query("variant == 'never'")["welfare_gain"] <= 1e-12).all()


def test_the_net_gain_is_the_sum_over_all_parties_stakes():
    scenario = open_fund(paths=256, fund__sponsor=WEAK, fund__funding_ratio=1.0)
    rule = {"regulator.rules.var": {"kind": "var", "below_floor": "contribute", "floor": 1.1}}
    results = compare(scenario, rule=rule)
    change = results.summary.query("variant == 'rule'").set_index(["scope", "metric"])["difference"]
    stakes = results.stakes.query("variant == 'rule' and role not in ['members', 'outside']")
    parts = change["main", "members_gain"] + stakes["difference"].sum()
    parts -= change["main", "default_cost"] + change["main", "floor_value"]
    parts -= change["main", "lapsed_premiums"]  # these are in the members' gain
    noise = change["economy", "stakes_total"]  # the returns over cash, which are worth nothing
    assert change["main", "net_gain"] == approx(parts - noise) == change["economy", "net_gain"]
    assert change["main", "default_cost"] == approx(0.15 * change["main", "lost_in_default"])
    assert change["main: sponsor", "stake"] > 0 > change["main", "owners_gain"]
    assert "the sponsor's owners" in findings(results)[2].partition(", while")[0]


def test_what_wages_bear_the_sponsor_does_not():
    scenario = open_fund(
        paths=32, fund__funding_ratio=0.99, regulator__rules={"floor": "minimum-funding"}
    )
    results = compare(scenario, shared={FUND + "sponsor.incidence": 0.4})
    figures = results.summary.query("variant == 'shared' and scope == 'main'").set_index("metric")
    premiums, top_ups = figures.loc[["sponsor_premiums_value", "sponsor_top_ups_value"], "value"]
    moved = figures.at["owners_gain", "value"]
    assert 0.4 * premiums < moved < 0.4 * (premiums + top_ups)  # the last top-ups are not passed on
    assert figures.at["members_transfer", "value"] == approx(-moved)
    assert figures.at["pensioners_gain", "value"] == 0 > figures.at["older_workers_gain", "value"]


@pytest.mark.parametrize(
    ("owner", "party"), [("members", "members_stake"), ("sponsor", "owners_value")]
)
def test_the_closing_surplus_goes_to_its_named_owner(owner, party):
    results = compare(
        open_fund(paths=32, fund__funding_ratio=1.5), named={FUND + "surplus_owner": owner}
    )
    surplus = row(results, "baseline", "stake", "main: closing surplus")[0]
    assert row(results, "named", party)[0] - row(results, "baseline", party)[0] == approx(surplus)
    assert row(results, "named", "stake", "main: closing surplus")[0] == 0
    assert (row(results, "named", "members_gain")[0] > 0) == (owner == "members")


class Nothing(PremiumPolicy):
    def premium(self, accrual, memory):
        return 0 * accrual.payroll


@pytest.mark.parametrize("key", ["retirement_age", "retirement.age"])
def test_later_retirement_is_said_to_count_no_leisure(key):
    later = {f"funds.main.members.{key}": 65}
    assert "and not the leisure" in " ".join(findings(compare(open_fund(), paths=32, later=later)))
    valued = open_fund(fund__members__preferences={"leisure": 1.5})
    assert "leisure" not in " ".join(findings(compare(valued, paths=32, later=later)))


def test_a_ruined_path_leaves_the_comparison_whole_and_the_state_pays_the_floor():
    scenario = open_fund(paths=64, fund__members__state_pension=None, fund__members__savings=None)
    results = compare(scenario, dry={FUND + "funding_ratio": 0.2, FUND + "premium": Nothing()})
    assert np.isnan(row(results, "dry", "funding_ratio_cost")[0])
    assert row(results, "dry", "floor_frequency")[0] > 0 < row(results, "dry", "floor_value")[0]
    assert -np.inf < row(results, "dry", "net_gain")[0] < 0
    assert results.cohorts["welfare_gain"].min() >= -0.76


def test_a_lump_sum_is_spent_over_life_and_leavers_earn_elsewhere():
    members = {
        "cohorts": [{"age": 62, "wage": 50_000, "service": 30}],
        "benefit": {"kind": "final-salary", "multiple": 10},
        "leaving_rate": 0.2,
    }
    results = alm_abm.run(
        bond_fund(
            fund__schedule=None,
            fund__members=members,
            fund__sponsor={},
            years=9,
            paths=8,
            welfare=True,
        )
    )
    assert results.value("floor_frequency") == 0
    assert 25_000 < results.value("welfare") < 40_000


def test_a_market_without_prices_still_gives_gains_as_shares(tmp_path):
    scenario = open_fund(paths=16, market__stress={"equity_crash": {}}, fund__funding_ratio=1.6)
    design = {
        "scenario": scenario,
        "common": {"welfare": True},
        "variants": {"never": {FUND + "indexation": "never"}},
    }
    results = alm_abm.experiment(design, out=tmp_path / "out")
    assert any(note.startswith("welfare: with this market.stress") for note in results.notes)
    assert results.cohorts["welfare_gain"].min() < 0 and "net_gain" not in set(
        results.summary["metric"]
    )
    assert "welfare_gain" in (tmp_path / "out/cohorts.csv").read_text()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        (MEMBERS + "preferences.risk_aversion", -1),
        (MEMBERS + "preferences.leisure", 0),
        ("measure", "risk-neutral"),
    ],
)
def test_preferences_that_make_no_sense_are_refused_by_key(key, value):
    with pytest.raises(InputError, match=key):
        alm_abm.check(open_fund(welfare=True), {key: value})


def rich(funding_ratio, **more):
    still = {"equity": 0, "hedge_ratio": 0}
    return open_fund(
        paths=2,
        years=1,
        market=FLAT_MARKET,
        fund__funding_ratio=funding_ratio,
        fund__allocation=still,
        **more,
    )


@pytest.mark.parametrize(
    ("funding_ratio", "factor"), [(0.8, 1.5), (1.1, 1.25), (1.45, 1), (1.7, 0)]
)
def test_the_board_moves_the_premium_along_its_ladder(funding_ratio, factor):
    board = {"premium_factors": [[1.2, 1], [1, 1.5]], "holiday_above": 1.5}
    plain, steered = (
        trace(alm_abm.run(rich(funding_ratio, fund__board=b)), "premium_rate")[0]
        for b in (None, board)
    )
    assert steered == approx(factor * plain)


def test_a_refund_is_shared_with_the_state_and_barred_by_a_premium_floor():
    more = {
        "fund__board": {"refund_above": 1.5, "refund_share": 1},
        "fund__sponsor__refund_tax": 0.25,
        "stakes": True,
    }
    results = alm_abm.run(rich(2, fund__members__state_pension=None, **more))
    assert results.value("funding_ratio_median") == approx(1.5)
    assert results.value("sponsor_refunds_value") == approx(3 * results.value("stake", "state"))
    behind = {
        "regulator__rules": {"ftk": "ftk"},
        "fund__history": {"missed_indexation": 0.5},
        "fund__indexation": "never",
    }
    assert alm_abm.run(rich(2, **more | behind)).value("refunds") == 0


def test_extra_indexation_hands_out_a_share_of_the_surplus():
    indexation = {"extra_above": 1.5, "extra_share": 0.2}
    results = alm_abm.run(rich(2, fund__indexation=indexation))
    after_prices = trace(results, "funding_ratio")[1] / np.exp(0.02)
    assert trace(results, "purchasing_power")[1] == approx(1 + 0.2 * (after_prices / 1.5 - 1))


@pytest.mark.slow
def test_the_net_gains_error_agrees_with_its_spread_over_20_seeds():
    """With 19 degrees of freedom, the ratio lies between 0.6 and 1.43 99 times in 100."""
    scenario = open_fund(paths=512, years=12, fund__funding_ratio=1.15)
    rule = {"regulator.rules.var": {"kind": "var", "below_floor": "contribute"}}
    gains, errors = np.array(
        [row(compare(scenario, seed=seed, rule=rule), "rule", "net_gain") for seed in range(20)]
    ).T
    assert 0.6 < gains.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.43


@pytest.mark.slow
def test_ten_more_years_move_the_gains_of_unmarked_cohorts_little():
    def gains(years):
        overrides = {"years": years, "steps_per_year": 1, FUND + "sponsor.investment": "threshold"}
        overrides |= {
            MEMBERS + "retirement": "planned-age",
            MEMBERS + "annuitization": "at-retirement",
        }
        results = alm_abm.experiment("one-rule", overrides, paths=1024)
        return results.cohorts.query("variant == 'VaR rule'").set_index("birth_year")

    short, long = gains(30), gains(40)
    kept = short.index[~short["ruled_by_tail"]]
    moved = (long["welfare_gain"] - short["welfare_gain"])[kept].abs()
    assert moved.max() < 0.25 * short["welfare_gain"][kept].abs().max()


def test_owners_who_gain_by_failing_are_not_simply_called_winners():
    """The premium for one ageing cohort would have risen, but counts at its last rate."""
    cohorts = [{"age": 40, "count": 100, "wage": 40_000, "rights": 8_000}]
    fund = {"funding_ratio": 0.8, "members": {"cohorts": cohorts}}
    fund["sponsor"] = {"cash": {"initial": 1_000}}
    scenario = {"years": 20, "steps_per_year": 1, "welfare": True, "funds": {"main": fund}}
    rule = {"regulator.rules.var": {"kind": "var", "below_floor": "contribute"}}
    text = " ".join(findings(compare(scenario, paths=64, rule=rule)))
    assert "owners' gain may only be pension costs that a default leaves unpaid" in text


@pytest.mark.parametrize(
    "change",
    [
        {"funds.main.members.preferences.risk_aversion": 2},
        {"funds.main.members.preferences.discount_rate": 0.05},
        {"funds.main.members.preferences.leisure": 2},
        {"years": 4},
    ],
)
def test_another_yardstick_is_no_gain(change):
    results = compare(open_fund(), paths=16, other=change)
    own = results.summary.query("variant == 'other'")
    assert not own["metric"].isin(["net_gain", "welfare_gain"]).any()
    assert "baseline_per_cell" in " ".join(results.notes)
    assert "measure welfare differently" in " ".join(findings(results))


def test_more_of_the_same_people_are_no_gain_or_loss():
    cohorts = [{"age": 55, "count": 100, "wage": 40_000, "rights": 10_000}]
    fund = {"members": {"cohorts": cohorts}, "sponsor": {}}
    scenario = {"years": 5, "steps_per_year": 1, "funds": {"main": fund}}
    results = compare(scenario, paths=16, more={"funds.main.members.cohorts.0.count": 200})
    assert row(results, "more", "members_transfer")[0] == approx(0, abs=1e-3)

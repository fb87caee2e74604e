"""A user's program, written for release 0.1. It must run unchanged on every later release.

It subclasses all nine plug-in bases, once directly and once through `build`, and reads everything
that the manual of 0.1 says a plug-in is handed. Each plug-in is so simple that its effect is known.
"""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose

import alm_abm
from alm_abm import (
    AllocationPolicy,
    AnnuitizationPolicy,
    BenefitFormula,
    ContributionPolicy,
    Directive,
    IndexationPolicy,
    InvestmentPolicy,
    PensionEconomy,
    Portfolio,
    PremiumPolicy,
    Promise,
    Proposal,
    RetirementPolicy,
    Rule,
)

PATHS, YEARS, STEPS = 16, 6, 2
TERMS = np.array([1.0, 10.0])


def one_a_path(*arrays):
    assert len({array.shape for array in arrays}) == 1 and arrays[0].ndim == 1
    assert all(np.isfinite(array).all() for array in arrays)


def read_market(market):
    prices = (*market.discount(TERMS), *market.real_discount(TERMS))
    one_a_path(market.equity, market.prices, market.wages, market.cash, market.short_rate, *prices)


def read_sheet(sheet):
    read_market(sheet.market)
    flows, held = sheet.flows, sheet.holdings
    one_a_path(
        *(sheet.assets, sheet.live, sheet.sponsored, sheet.arrears, sheet.inflation),
        *(sheet.missed_indexation, sheet.performance["nominal"], sheet.performance["real"]),
        *(flows.payroll, flows.premiums, flows.accrual, flows.benefits, flows.expected_indexation),
        *(held.equity, held.nominal, held.real, held.invested, *held.stacked()),
    )
    assert all(isinstance(name, str) for name in sheet.findings)
    assert sheet.time == sheet.market.time and sheet.is_turn_of_year == (sheet.time % 1 == 0)
    for basis in ("nominal", "real"):
        assert_allclose(sheet.funding_ratio(basis) * sheet.liability(basis), sheet.assets)
        assert_allclose(sheet.valuation.liability(basis), sheet.liability(basis))
        assert_allclose(sheet.matching(basis).invested, sheet.assets)


def read_worker(worker):
    read_market(worker.market)
    one_a_path(worker.status, worker.wage, worker.rights, worker.pot, worker.withdrawal)
    assert_allclose(worker.state_pension, 9_000 * worker.market.prices)
    assert_allclose(worker.age, worker.cohort.age + worker.time)
    assert worker.survival[0] == 1 > worker.survival[1]


def read_choice(worker):
    read_worker(worker)
    one_a_path(worker.pension_now, worker.annuity_price)


def read_sponsor(sponsor):
    read_sheet(sponsor.sheet)
    one_a_path(sponsor.cash, sponsor.project, sponsor.invested, sponsor.demanded)
    assert sponsor.time == sponsor.sheet.time


def read_context(context):
    assert (context.years, context.steps_per_year, context.start_year) == (YEARS, STEPS, 2026)
    assert (context.limits.leverage, context.objective.risk_aversion) == (2, 5)
    assert (context.beliefs.equity.volatility, context.expenses) == (0.2, 0.001)
    assert (context.members.retirement_age, context.sponsor.borrowing_limit) == (67, 0.25)
    assert [cohort.age for cohort in context.cohorts] == [40, 62] and context.entrant is None
    assert context.life_table is not None and context.var_rule.horizon == YEARS
    assert len(context.rules) == 2 and set(context.built) < set(context.settings)
    if context.built:
        opening = context.opening_sheet()
        assert_allclose(opening.funding_ratio(), [1.5])
        assert opening.asset_sensitivities(context.beliefs).shape[::2] == (3, 1)


class HalfInEquity(AllocationPolicy):
    share: float = 0.5

    def propose(self, sheet, memory):
        read_sheet(sheet)
        nothing = np.zeros_like(sheet.assets)
        wanted = Portfolio(sheet.assets, nothing, nothing).mixed_with(sheet.matching(), self.share)
        return Proposal(wanted, Promise(nothing, floor=0.5, basis="nominal", until=YEARS))


class ThreePercent(IndexationPolicy):
    def index(self, sheet, memory):
        read_sheet(sheet)
        return np.full_like(sheet.assets, 0.03)


class QuarterOfPayroll(PremiumPolicy):
    def premium(self, accrual, memory):
        read_sheet(accrual.sheet)
        one_a_path(accrual.payroll, accrual.rights.liability(), accrual.expenses)
        return 0.25 * accrual.payroll


class OneGift(ContributionPolicy):
    def contribute(self, sponsor, memory):
        read_sponsor(sponsor)
        return 700 * sponsor.sheet.market.prices * (sponsor.time == 2)


class OnEvenPaths(InvestmentPolicy):
    def invest(self, sponsor, memory):
        read_sponsor(sponsor)
        return np.arange(len(sponsor.invested)) % 2 == 0


class At64(RetirementPolicy):
    def retire(self, worker, memory):
        read_choice(worker)
        return np.full(len(worker.wage), worker.age >= 64)

    def review(self, worker, income, memory):
        read_worker(worker)
        memory.record.ever("had_income", income > 0)


class At66(AnnuitizationPolicy):
    def annuitize(self, worker, memory):
        read_choice(worker)
        return np.full(len(worker.pot), worker.age >= 66)


class FlatAmount(BenefitFormula):
    def opening_rights(self, cohort):
        return 100.0 * cohort.service

    def accrue(self, worker, memory):
        read_worker(worker)
        if worker.time == 0:
            assert_allclose(worker.rights, 100 * worker.cohort.service)
        memory.record.total("accruals", np.full(len(worker.wage), worker.cohort.age == 40))
        return np.full_like(worker.wage, 100.0)

    def retirement_factor(self, worker, memory):
        return np.full_like(worker.wage, 0.8)


class GrowingLumpSum(BenefitFormula):
    @property
    def pays_lump_sum(self):
        return True

    @property
    def follows_wages(self):
        return True

    def accrue(self, worker, memory):
        memory.record.final("rights", worker.rights)
        return np.zeros_like(worker.wage)

    def revalue(self, worker, memory):
        ones = np.ones_like(worker.wage)
        return SimpleNamespace(growth=ones * (1.1 if worker.time else 1), share=ones)


def real_value(rights):
    return rights.liability("real")


class Strict(Rule):
    cap: float = 0.2

    def measure(self, sheet, memory):
        read_sheet(sheet)
        assert (sheet.opening_portfolio is None) == (sheet.time > 0)
        memory["looks"] = memory.get("looks", 0) + 1
        record, ones = memory.record, np.ones_like(sheet.assets)
        record.final("looks", memory["looks"] * ones)
        record.frequency("turns", sheet.is_turn_of_year * ones, ones)
        record.distribution("luck", memory.random.uniform(size=len(ones)))
        record.series("year", sheet.time * ones)
        record.note("the strict rule has looked.")
        orders = [
            ("indexation_limit", sheet.is_turn_of_year, 0.01),
            ("premium_floor", sheet.is_turn_of_year, 0.01),
            ("payment", sheet.time == 1, 300 * sheet.market.prices),
            ("cut", sheet.time == 3, 0.1),
            ("notice", sheet.time == 4, 0.0),
        ]
        return [
            Directive(kind, sheet.live & due, value * ones, "It is {value:.2f}.", price=real_value)
            for kind, due, value in orders
        ]

    def check(self, sheet, proposal, memory):
        weight = proposal.portfolio.equity / sheet.assets
        reason, safe = "Equity of {weight:.0%} is too much.", sheet.matching("real")
        share = np.minimum(self.cap / weight, 1)
        limit = Directive("risk_limit", share < 1, share, reason, {"weight": weight}, toward=safe)
        assert_allclose(
            limit.limit(proposal.portfolio).equity, limit.amount(1) * weight * sheet.assets
        )
        return [limit]


class Built:
    """No plug-in at all, only an object with the methods of one."""

    def __init__(self, plug_in, *methods):
        for method in methods:
            setattr(self, method, getattr(plug_in, method))
        self.facts = {f"built_{methods[0]}": 1.0}


def builder(base, plug_in, *methods):
    class Builder(base):
        def build(self, context):
            read_context(context)
            context.note(f"{base.__name__} was built.")
            return Built(plug_in, *methods) if methods else plug_in

    return Builder()


class BuildsStrict(Rule):
    def build(self, context):
        assert (context.years, context.steps_per_year, context.expenses) == (YEARS, STEPS, 0.001)
        assert context.has_sponsor and context.history.years_in_deficit == 0
        assert context.beliefs.equity.volatility == 0.2
        context.note("Rule was built.")
        return Built(Strict(), "measure", "check")


def scenario(allocation, indexation, premium, contribution, investment, *others):
    retirement, annuitization, benefit, rule = others
    members = {
        "cohorts": [
            {"age": 40, "wage": 30_000, "service": 15},
            {"age": 62, "wage": 40_000, "service": 37, "pot": 20_000},
        ],
        "savings": {},
        "state_pension": {"amount": 9_000},
        "retirement": retirement,
        "annuitization": annuitization,
        "benefit": benefit,
    }
    sponsor = {
        "cash": {"initial": 1e6},
        "project": {"initial": 100, "cost": 100},
        "contribution": contribution,
        "investment": investment,
    }
    fund = {"funding_ratio": 1.5, "expenses": 0.001, "members": members, "sponsor": sponsor}
    fund |= {"allocation": allocation, "indexation": indexation, "premium": premium}
    var = {"kind": "var", "horizon": YEARS, "floor": 0.5, "assumption": "policy"}
    return {
        "years": YEARS,
        "steps_per_year": STEPS,
        "paths": PATHS,
        "stakes": True,
        "market": {"equity": {"volatility": 0.2}},
        "funds": {"main": fund},
        "regulator": {"rules": {"var": var, "strict": rule}},
    }


DIRECT = scenario(
    *(HalfInEquity(), ThreePercent(), QuarterOfPayroll(), OneGift(), OnEvenPaths()),
    *(At64(), At66(), FlatAmount(), Strict()),
)
THROUGH_BUILD = scenario(
    builder(AllocationPolicy, HalfInEquity(), "propose"),
    builder(IndexationPolicy, ThreePercent(), "index"),
    builder(PremiumPolicy, QuarterOfPayroll(), "premium"),
    builder(ContributionPolicy, OneGift(), "contribute"),
    builder(InvestmentPolicy, OnEvenPaths(), "invest"),
    builder(RetirementPolicy, At64(), "retire", "review"),
    builder(AnnuitizationPolicy, At66(), "annuitize"),
    builder(BenefitFormula, FlatAmount()),
    BuildsStrict(),
)
DATES = YEARS * STEPS + 1
EXPECTED = {
    "mean_equity_weight": 0.2,
    "checked_as_static": 0,
    "mean_indexation": 0.01,
    "mean_premium_rate": 0.25,
    "sponsor_top_ups": 300 + 700,
    "exercise_probability": 0.5,
    "mean_retirement_age": 64,
    "mean_annuitization_delay": 2,
    "total_cut": 0.1,
    "had_income": 1,
    "accruals": YEARS + 1,
    "looks": DATES,
    "turns": (YEARS + 1) / DATES,
}


def verify(results):
    for metric, expected in EXPECTED.items():
        assert_allclose(results.value(metric, "main"), expected, err_msg=metric)
    assert 0 < results.value("luck_p05") < results.value("luck_p95") < 1
    assert results.series.query("series == 'year'")["mean"].max() == YEARS
    assert any("the strict rule has looked." in note for note in results.notes)
    assert results.directives.query("rule == 'strict'")["kind"].nunique() == 6
    assert "Equity of 50% is too much." in set(results.directives["reason"])
    assert {"members", "sponsor"} <= set(results.stakes["role"])


def step_by_hand(results):
    economy, steps = PensionEconomy(DIRECT, block=0, risk_neutral=False), 0
    while economy.running:
        economy.step()
        steps += 1
    assert steps == DATES
    final = economy.funds["main"].sheet().funding_ratio()
    assert_allclose(final, results.paths("main")["funding_ratio"])
    economy.release()


def main(jobs=1):
    direct, built = alm_abm.run(DIRECT), alm_abm.run(THROUGH_BUILD, jobs=jobs)
    verify(direct)
    verify(built)
    assert_allclose(built.paths("main")["assets"], direct.paths("main")["assets"])
    assert built.value("built_propose") == 1
    assert sum("was built." in note for note in built.notes) == 9
    step_by_hand(direct)

    worker = {"age": 40, "wage": 1, "rights": 1_000}
    fund = {"members": {"cohorts": [worker], "benefit": GrowingLumpSum()}}
    linked = alm_abm.run({"years": 2, "steps_per_year": 1, "funds": {"main": fund}}, paths=2)
    assert_allclose(linked.value("rights"), 1_210)
    assert len(linked.payments) == 1

    looser = {"looser": {"regulator.rules.strict.cap": 0.3}}
    compared = alm_abm.experiment({"scenario": DIRECT, "variants": looser}, jobs=jobs)
    weights = compared.summary.query("metric == 'mean_equity_weight'")
    assert_allclose(weights["difference"], [0, 0.1])


if __name__ == "__main__":
    main(jobs=2)
    print(f"The plug-ins work with {alm_abm.__file__}")

"""An American analyst's likely slips run, and get a note that names the key."""

import pytest

import alm_abm

ERISA, FLOWS, SCHEME = "/regulator.rules.erisa", "schemes.flows", "schemes.members"


@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("public", {"assets": None, "funding_ratio": 0.75}, 'funding_basis = "actuarial"'),
        ("public", {"premium": None}, "Set funds.plan.premium"),
        ("public", {f"{FLOWS}.payroll": 0.2}, "5,000 times the payroll"),
        ("public", {f"{FLOWS}.normal_cost_rate": 9.5}, "950% of payroll"),
        ("public", {"premium.layers": [[250e6, 10]]}, "premium.layers"),
        ("public", {"measures.actuarial.smoothing.deferred": [[5e7, 3]]}, "smoothing.deferred"),
        ("public", {"/market.source": "normal-returns", "/market.curve": 0.07}, "market.curve is"),
        ("public", {"/market.source": "cp2022", "/market.curve": 0.07}, "market.curve is"),
        ("public", {"/market.source": "cp2022", "/market.inflation.mean": 0.04}, "not set CP2022"),
        ("public", {"/market.stress.path.equity": 5}, "equity returns 500% a year"),
        ("public", {"/market.stress.path.equity": [0.75]}, "a loss of 25% is -0.25"),
        ("erisa", {f"{ERISA}.bases": [[1.5, 5]]}, "erisa.bases"),
        ("erisa", {"schemes.payments.participants": 1_200_000}, "56.69 a participant"),
        ("erisa", {f"{ERISA}.pbgc.variable_premium": 0.052}, "pbgc.variable_premium"),
        ("member", {"members.salary_scale": 0.005}, "members.salary_scale holds whole rises"),
        ("member", {f"{SCHEME}.assumed_cola": 0.02}, "assumed_cola is valued but never paid"),
        ("member", {f"{SCHEME}.accrual_rate": 0}, "schemes.members.accrual_rate, so give them"),
    ],
)
def test_a_slip_is_named(run, name, keys, said):
    assert said not in run(name, {"/years": 1}).notes
    assert said in run(name, {"/years": 1} | keys).notes


@pytest.mark.parametrize("name", ["us-public", "us-corporate"])
def test_the_bundled_plans_raise_no_doubt(name):
    keys = {"funds.plan.sponsor.investment": None}
    assert alm_abm.check(name, keys).attrs["notes"] == []


def test_published_figures_say_which_return_they_are_taken_to_assume(run):
    assert "the measure's 6.00%" in run("public", {"measures.actuarial.rate": 0.06}).notes
    assert "taken to assume" not in run("public", {f"{FLOWS}.rate": 0.07}).notes


def test_a_plan_that_nobody_joins_is_told_that_its_payments_grow(run):
    assert "nobody joins, so its payroll dwindles" in run("member").notes
    for remedy in ({"premium.level": "dollar"}, {"members.entrants": 1}):
        assert "dwindles" not in run("member", remedy).notes

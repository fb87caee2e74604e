"""The law's limits, the risk attitude, and what is said about bad settings."""

import math

import pytest
from capital_funds import COHORTS, FTK, NO_RESERVE, SCHEME, converting
from pytest import approx

import alm_abm
from alm_abm import InputError
from alm_abm.report.capitals import falls
from alm_abm.report.data import funds_of

RULE = {"regulator.rules.wtp": {"kind": "wtp"}, "years": 2, "paths": 4}
MEMBERS = "funds.main.members."


def reasons(results):
    return " ".join(results.directives.query("path == 0")["reason"])


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("reserve.cap", 0.2, "legal limit of 0.15"),
        ("reserve.fill", 0.11, "legal limit of 0.1"),
        ("reserve.premium_share", 0.2, "legal limit of 0.1"),
        ("payout.spreading_years", 11, "legal limit of 10"),
        ("lifecycle.exposure", 1.2, "lift_borrowing_restriction"),
        ("lifecycle.exposure", {"18-54": 1, "60+": 0.4}, "gap at ages 55 to 59"),
        ("lifecycle.exposure", {"40-54": 1, "55+": 0.4}, "gap at ages 35 to 39"),
        ("lifecycle.protection", {"18-54": 0, "55-100": 1}, "gap at ages 101 to 120"),
        ("lifecycle.protection", {"18-55": 0, "55+": 1}, "age 55 has two values"),
        ("lifecycle.protection", {"young": 0}, "Write a whole age"),
        ("lifecycle.protection", [[55, 0], [65, 100]], "got 100 at age 65"),
        ("conversion.minimum_funding_ratio", 0.8, "below the legal 0.9"),
        ("conversion.priorities", [{"to": "reserve", "up_to": 0.1}], "reserve.cap is 0.07"),
        ("conversion.priorities", [{"to": "own-funds", "up_to": 2}], "nothing for the capitals"),
        (
            "conversion.priorities",
            [{"to": "capitals", "up_to": x} for x in (1, 0.9)],
            "earlier rule",
        ),
    ],
)
def test_a_contract_that_cannot_be_is_refused_by_key(key, value, words):
    with pytest.raises(InputError) as refused:
        alm_abm.check(converting({SCHEME + key: value}))
    assert str(refused.value).startswith(SCHEME + key) and words in str(refused.value)


@pytest.mark.parametrize(
    ("others", "words"),
    [
        ({"funds.main.schedule": {"payments": [[5, 1e6]]}}, "belong to no member"),
        ({"funds.main.schemes.other": {"kind": "flexible"}}, "Keep one"),
        ({MEMBERS + "cohorts.0.pot": 1e4, SCHEME + "conversion.year": 2}, "opening capitals"),
        ({MEMBERS + "annuitization": {"kind": "at-age", "age": 80}}, "last_retirement_age"),
        ({"regulator.rules.wtp": {"kind": "wtp", "attitude": {"old": {}}}}, "wtp.attitude"),
        ({"regulator.rules.wtp": {"kind": "wtp", "attitude": {"67+": {}}}}, "it is empty"),
    ],
)
def test_a_fund_that_cannot_convert_is_told_why(others, words):
    with pytest.raises(InputError, match=words):
        alm_abm.check(converting(others))


def test_a_fund_within_the_law_is_told_so_once():
    results = alm_abm.run(converting(RULE))
    assert results.value("legal_breach_frequency") == 0
    assert reasons(results).count("keeps the legal limits") == 1
    assert "converts at a funding ratio of 120.0%" in reasons(results)


@pytest.mark.parametrize(
    ("others", "words", "share"),
    [
        ({SCHEME + "premium_rate": 0.33}, "above the tax limit of 30.0%", 1),
        ({SCHEME + "lifecycle.exposure": 1.2}, "(lifecycle.exposure)", 1),
        (
            {"regulator.rules.wtp.reserve": 0.04},
            "holds 5.0% of the pension assets, and may hold 4.0%",
            1,
        ),
        (
            {SCHEME + "conversion.minimum_funding_ratio": 0.5, "funds.main.funding_ratio": 0.8},
            "needed 90.0%",
            1 / 3,
        ),
        (
            {
                SCHEME + "conversion.priorities": [{"to": "reserve", "up_to": 0.07}],
                "funds.main.funding_ratio": 1.05,
            },
            "took 7.0% of the assets",
            1 / 3,
        ),
        (
            {
                SCHEME + "payout.markup": 0.01,
                "market.curve": 0.02,
                "market.stress.path.rate": [0.02, 0.04],
            },
            "above the 0.49% that is allowed while the ten-year rate is 4.00%",
            1 / 3,
        ),
    ],
)
def test_the_regulator_explains_each_breach_in_the_years_that_it_lasts(others, words, share):
    results = alm_abm.run(converting(RULE | others, legal_limits=False))
    assert words in reasons(results) and results.value("legal_breach_frequency") == approx(share)


def test_the_risk_attitude_is_tested_on_each_cohorts_own_capital():
    def breaches(limits, rights):
        others = {
            "regulator.rules.wtp.attitude": {"25-44": limits},
            MEMBERS + "cohorts.0.rights": rights,
        }
        return alm_abm.run(converting(RULE | others))

    # The more of a pension is capital already, the more of it is at risk.
    assert breaches({"risk": 0.66}, 1_000).value("attitude_breach_frequency") == 0
    assert "For members aged 35, bad weather" in reasons(breaches({"risk": 0.66}, 60_000))
    assert "the fund wants 500.0%" in reasons(breaches({"expectation": 5}, 1_000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "others"),
    [
        ({"payout__spreading_years": 1}, {}),
        ({"payout__spreading_years": 3}, {}),
        ({"payout__spreading_years": 10}, {"paths": 16_384}),  # its medians are the least sure
        ({"payout": {"spreading_years": 5, "spreading": "layers", "markup": 0.008}}, {}),
        (
            {"lifecycle__exposure": {"67": 0.6, "85": 0.05}},
            {MEMBERS + "entrants": 5, MEMBERS + "wage": 30_000},
        ),
        ({"kind": "flexible"}, {MEMBERS + "cohorts": COHORTS[:3]}),
        (
            {"kind": "flexible", "payout__markup": 0.008, "annuity_load": 0.03},
            {
                MEMBERS + "cohorts": COHORTS[:3],
                MEMBERS + "annuitization": {"kind": "at-age", "age": 73},
            },
        ),
    ],
)
def test_what_the_regulator_foresees_is_near_what_the_run_finds(terms, others):
    """Within a tenth, whether results are spread, shared between lifecycles or fixed."""
    cohorts = others.get(MEMBERS + "cohorts", COHORTS)
    limits = {"risk": 0, "expectation": 10, "long_term_risk": 0}
    attitude = {"regulator.rules.wtp.attitude": {str(c["age"]): limits for c in cohorts}}
    scenario = RULE | attitude | {"years": 75, "paths": 4096} | others
    results = alm_abm.run(converting(scenario, **terms, **NO_RESERVE))
    first = results.directives.query("path == 0 and time == 0")
    for cohort in cohorts:
        foreseen = first[first["reason"].str.contains(f"aged {cohort['age']},")]["value"].tolist()
        scope = f"main: born {2026 - cohort['age']}, {cohort.get('status', 'active')}"
        names = ["risk", "expectation", *["long_term_risk"] * (cohort["age"] > 67)]
        found = [results.value(f"{name}_measure", scope) for name in names]
        assert foreseen == approx(found, rel=0.1, abs=0.01)


@pytest.mark.slow
def test_the_expectation_measure_compares_with_a_run_without_risk():
    scenario = converting(
        {"years": 40, "paths": 101, MEMBERS + "partner_loading": 0.1}, **NO_RESERVE
    )
    risky = alm_abm.run(scenario)
    safe = alm_abm.run(scenario, {SCHEME + "lifecycle": {"exposure": 0, "protection": 1}})
    for scope in ("main: born 1991, active", "main: born 1946, pensioner"):
        medians = [results.value("mean_pension_median", scope) for results in (risky, safe)]
        assert risky.value("expectation_measure", scope) == approx(medians[0] / medians[1] - 1)


def test_the_old_contracts_keys_are_idle_after_a_conversion_at_the_start():
    def told(**terms):
        scenario = converting(FTK | {"regulator.rules.ftk.recovery_years": 5}, **terms)
        return " ".join(alm_abm.check(scenario).attrs["notes"])

    assert "funds.main.indexation has no effect" in told() and "ftk.recovery_years" in told()
    assert "no effect" not in told(conversion__year=1)


@pytest.mark.parametrize(
    ("attitude", "words"),
    [
        ({"100+": {"risk": 0}}, "no member has such an age"),
        ({"25-60": {"long_term_risk": 0}}, "it is for pensioners"),
    ],
)
def test_a_limit_that_tests_nobody_is_not_called_kept(attitude, words):
    results = alm_abm.run(converting(RULE | {"regulator.rules.wtp.attitude": attitude}))
    assert words in " ".join(results.notes) and "risk attitude" not in reasons(results)
    assert math.isnan(results.value("attitude_breach_frequency"))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"conversion__year": 2020}, "converts at the start, in 2026"),
        ({"offset": 50_000}, "leaves none of today's wages"),
        ({"premium_rate": 0.5}, "above the tax limit of 30%"),
        ({"payout__markup": 0.05}, "1.89% at most"),
    ],
)
def test_a_doubtful_setting_is_noted_without_a_rule(terms, words):
    assert words in " ".join(alm_abm.check(converting(**terms)).attrs["notes"])


def test_pensions_that_an_insurer_fixes_are_called_so():
    (fund,) = funds_of(alm_abm.run(converting({"paths": 4}, kind="flexible")))
    assert "never fall, as an insurer pays them" in falls(fund)

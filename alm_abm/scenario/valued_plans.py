"""Notes on the likely slips in a plan that has an actuary's valuation."""

from collections.abc import Iterator, Sequence

import numpy as np

from alm_abm.books.fund import FundBooks
from alm_abm.contracts.valuation import total_payroll
from alm_abm.measures.actuarial import Actuarial
from alm_abm.policies.indexation.never import Never
from alm_abm.policies.premium.actuarial import Actuarial as ActuarialPremium
from alm_abm.regulation.erisa import Erisa
from alm_abm.scenario.fund_setup import FundSetup
from alm_abm.scenario.plausibility import IN_FULL, Figure
from alm_abm.schemes.final_average import FinalAverage


def valuation_notes(fund: FundSetup, books: FundBooks) -> Iterator[str]:
    """From the opening books, before the year's accrual."""
    if valued := [name for name, measure in fund.charter.measures.items() if measure.is_valuation]:
        yield from (f"{fund.name}: {text}" for text in _defaults(fund, books, valued[0]))
        for figure in _figures(fund, books, valued[0]):
            yield from figure.notes(fund.name)


def _defaults(fund: FundSetup, books: FundBooks, name: str) -> Iterator[str]:
    """Keys whose defaults suit a fund at market value, and that were left at them."""
    settings, key, sheet = fund.settings, f"funds.{fund.name}", books.sheet()
    given, liability = settings.model_fields_set, float(sheet.appraisal(name).liability[0])
    if liability and settings.assets is None and "funding_basis" not in given:
        yield (
            f"its opening funding_ratio is of the market value of its benefits, so by the measure "
            f"'{name}' it is {sheet.assets[0] / liability:.0%} funded. If the ratio is that "
            f'valuation\'s, set {key}.funding_basis = "{name}".'
        )
    if settings.schemes and "premium" not in given and books.plan_year.accruals():
        yield (
            f"its premium is the market value of each year's new rights, whatever '{name}' finds. "
            f'Set {key}.premium to "actuarial", or under ERISA to "minimum", to follow that.'
        )
    premium, roll = fund.policies.premium, books.roll
    is_closed = not roll.entrant and settings.members and settings.members.entrants is None
    is_staffed = any(cohort.status == "active" for cohort in roll.cohorts)
    if is_closed and is_staffed and isinstance(premium, ActuarialPremium) and premium.growth:
        yield (
            f"nobody joins, so its payroll dwindles while its amortization grows "
            f"{premium.growth:.1%} a year. Give {key}.members.entrant_profile, or for a closed "
            f'plan set {key}.premium.level = "dollar".'
        )
    for scheme_name, scheme in settings.schemes.items():
        is_assumed = isinstance(scheme, FinalAverage) and scheme.assumed_cola
        if is_assumed and isinstance(fund.policies.indexation, Never):
            yield (
                f"{key}.schemes.{scheme_name}.assumed_cola is valued but never paid, as the fund "
                "has no `indexation`. For a guaranteed rise, set `cola` instead."
            )


def _figures(fund: FundSetup, books: FundBooks, name: str) -> Iterator[Figure]:
    key, sheet = f"funds.{fund.name}", books.sheet()
    valuation = sheet.appraisal(name)
    if not (liability := float(valuation.liability[0])):
        return
    if (accruals := books.plan_year.accruals()) and (payroll := float(total_payroll(accruals)[0])):
        cause = f"Check the payroll's unit under {key}.schemes. {IN_FULL}"
        text = "the liability is {:,.0f} times the payroll"
        yield Figure(text, liability / payroll, (0, 300), cause)
        cause = f"Check the rates under {key}.schemes, where 0.13 is 13%"
        cost = float(np.ravel(valuation.normal_cost)[0]) / payroll
        yield Figure("the normal cost is {:.0%} of payroll", cost, (-np.inf, 0.7), cause)
    for setting, pairs, most in _carried_over(fund):
        if largest := max((abs(amount) for amount, _ in pairs), default=0):
            text = f"the largest amount in {setting} is {{:.2g}} times the liability"
            yield Figure(text, largest / liability, (1e-4 * most, most), IN_FULL)
    heads = sum(float(np.ravel(owed.participants())[0]) for owed in books.plan_year.obligations)
    for rule_key, rule in _erisa_rules(fund):
        if heads:
            cause = f"The PBGC charges dollars a participant, so check their number. {IN_FULL}"
            text = "the liability is {:,.2f} a participant"
            yield Figure(text, liability / heads, (1e3, 5e6), cause)
        if rate := rule.pbgc.variable_premium:
            cause = f"{rule_key}.pbgc.variable_premium is dollars for each $1,000, such as 52"
            text = "the PBGC charges {:.3%} of a deficit"
            yield Figure(text, rate / 1000, (0.001, np.inf), cause)


def _erisa_rules(fund: FundSetup) -> Iterator[tuple[str, Erisa]]:
    for built in fund.rules:
        if isinstance(built.rule, Erisa):
            yield f"regulator.rules.{built.name}", built.rule


def _carried_over(fund: FundSetup) -> Iterator[tuple[str, Sequence[tuple[float, int]], float]]:
    """Keys with amounts from before the run, and the largest share of the liability for each."""
    settings, key = fund.settings, f"funds.{fund.name}"
    for name, measure in settings.measures.items():
        if isinstance(measure, Actuarial):
            yield f"{key}.measures.{name}.smoothing.deferred", measure.smoothing.deferred, 0.5
    if isinstance(settings.premium, ActuarialPremium):
        yield f"{key}.premium.layers", settings.premium.layers, 1.5
    for rule_key, rule in _erisa_rules(fund):
        yield f"{rule_key}.averaging.deferred", rule.averaging.deferred, 0.5
        yield f"{rule_key}.bases", rule.bases, 0.25

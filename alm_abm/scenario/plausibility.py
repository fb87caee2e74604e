"""Notes on opening figures that no real fund has, each with its likely cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from alm_abm.books.fund import FundBooks
from alm_abm.market.interface import Market
from alm_abm.market.models import MarketModel
from alm_abm.scenario.fund_setup import FundSetup
from alm_abm.scenario.settings import Scenario

IN_FULL = "Give all amounts in full, in one currency"
_WORKING_YEARS = 50
_OF_CLASSES = {
    "expected_return": (-0.1, 0.2),
    "cost": (0, 0.06),
    "spread": (0, 0.12),
    "expected_loss": (0, 0.08),
}


@dataclass(frozen=True)
class Figure:
    """An opening figure, the range of real ones, and what to check when it is below or above."""

    text: str
    """A clause with a format field for the value."""
    value: float
    usual: tuple[float, float]
    if_low: str
    if_high: str = ""

    def notes(self, scope: str) -> Iterator[str]:
        """A note if the figure is out of range."""
        low, high = self.usual
        if self.value < low or self.value > high:
            cause = (self.value > high and self.if_high) or self.if_low
            yield f"{scope}: {self.text.format(self.value)}, which is unusual. {cause}."


def market_figures(scenario: Scenario, market: Market) -> Iterator[Figure]:
    """What a market implies today. A file's own rates are what they are."""
    settings = scenario.market
    kind = MarketModel.model_validate(settings.source).kind
    is_gaussian = kind in ("gaussian", "normal-returns")
    if not (is_gaussian or (kind == "cp2022" and settings.curve is not None)):
        return
    cash, long = market.discount(np.array([1.0, 30.0]))[:, 0] ** (-1 / np.array([1, 30])) - 1
    cause = "Check market.rate.initial, which is a fraction"
    if settings.curve is not None:
        cause = (
            "market.curve is the market's riskless curve, and no discount rate. To value at an "
            "assumed return, give the fund a measure"
        )
    yield Figure("cash earns {:.1%} in the first year", cash, (-0.02, 0.065), cause)
    if not is_gaussian:
        return
    if settings.curve is None:
        cause = "Check market.rate.volatility (absolute, about 0.01), mean and price_of_risk"
        yield Figure("the 30-year rate is {:.1%}", long, (-0.01, 0.12), cause)
    if kind == "gaussian":
        premium = settings.equity.volatility * settings.equity.price_of_risk
        cause = "market.equity.price_of_risk is the premium over the volatility, about 0.25"
        yield Figure("equity earns {:.1%} over cash", premium, (0, 0.12), cause)
    for key in ("inflation", "wage"):
        mean = getattr(settings, key).mean
        cause = f"Check market.{key}.mean, which is a fraction a year"
        yield Figure(f"the {key} index grows by {{:.1%}} a year", mean, (-0.02, 0.1), cause)


def fund_figures(fund: FundSetup, books: FundBooks) -> Iterator[Figure]:
    """What a fund's opening books show. They are used up."""
    settings, key, sheet = fund.settings, f"funds.{fund.name}", books.sheet()
    liability = float(sheet.liability()[0])
    if liability:
        cause = f"Check {key}.funding_ratio: 1.1 is 110%"
        if settings.assets is not None:
            cause = f"Is {key}.assets in the unit of the payments and wages? {IN_FULL}"
        ratio = float(sheet.funding_ratio()[0])
        yield Figure("the opening funding ratio is {:.1%}", ratio, (0.2, 3), cause)
        paid = sum(float(part.ladder.amounts.sum()) for part in sheet.valuation.parts)
        multiple = float(sheet.valuation.nominal_bonds[0]) / paid
        cause = "Long rates are far below zero. Check market.rate.volatility, or market.curve"
        yield Figure(
            "the liability is {:,.1f} times the sum of its payments", multiple, (0, 1.3), cause
        )
    cause = f"{key}.expenses is a fraction: 0.005 is 0.5%"
    yield Figure("expenses take {:.1%} of assets a year", settings.expenses, (0, 0.05), cause)
    yield from _class_figures(fund, f"{key}.asset_classes")
    if (sponsor := settings.sponsor) and liability:
        amounts = {"cash": sponsor.cash, "project": sponsor.project}
        for name, size in (
            (name, part.initial) for name, part in amounts.items() if part and part.initial
        ):
            cause = f"Check the unit of {key}.sponsor.{name}.initial. {IN_FULL}"
            text = f"the sponsor's {name} is {{:.2g}} times the liability"
            yield Figure(text, size / liability, (2e-4, 2e3), cause)
    if {"members_liability", "schedule_liability"} <= fund.facts.keys() and fund.facts[
        "members_liability"
    ]:
        multiple = fund.facts["schedule_liability"] / fund.facts["members_liability"]
        compared = settings.schedule and settings.schedule.use == "compare"
        text, cause = (
            "the schedule is worth {:.2g} times the members' rights",
            f"Check the unit of {key}.schedule",
        )
        yield Figure(text, multiple, (0.5, 2) if compared else (0, np.inf), cause)
    if settings.members:
        yield from _member_figures(fund, books, f"{key}.members")


def _class_figures(fund: FundSetup, key: str) -> Iterator[Figure]:
    for name, asset in fund.settings.asset_classes.items():
        for setting, usual in _OF_CLASSES.items():
            if isinstance(value := getattr(asset, setting, None), float):
                text = f"{key}.{name}.{setting} is {{:.1%}}"
                yield Figure(text, value, usual, "It is a fraction: 0.002 is 0.2%")


def _member_figures(fund: FundSetup, books: FundBooks, key: str) -> Iterator[Figure]:
    roll, terms, people = books.roll, books.terms, books.people
    own = (f"schemes.{name}" for name, scheme in fund.settings.schemes.items() if scheme.outline)
    accrual_rate = f"funds.{fund.name}.{next(own, 'members.benefit')}.accrual_rate"
    if not roll.benefit.pays_lump_sum:
        chances = (
            roll.life_table.survival(65, roll.start_year, sex)
            for sex in {c.sex for c in roll.cohorts}
        )
        cause = f"Check {key}.mortality: its sheet, its column and its unit"
        for years in sorted({round(float(alive.sum()) - 0.5, 1) for alive in chances}):
            yield Figure("life expectancy at 65 is {:.1f} years", years, (9, 30), cause)
    if served := [cohort.age - cohort.service for cohort in roll.cohorts if cohort.service]:
        cause = f"Check age and service, in years, in {key}.cohorts or {key}.census"
        yield Figure("some members' service began at age {:.0f}", min(served), (12, np.inf), cause)
    actives = [cohort for cohort in roll.cohorts if cohort.status == "active" and cohort.wage]
    if not actives:
        return
    heads, wages, rights = np.array([(c.count, c.wage, c.rights) for c in actives]).T
    wage = float(np.average(wages, weights=heads))
    yield from _rise_figures(books, key)
    if state := terms.state_pension.amount:
        cause = f"Are the wages and {key}.state_pension.amount both a year? {IN_FULL}"
        yield Figure(
            "the mean wage is {:.3g} times the state pension", wage / state, (1, 25), cause
        )
    if pensions := [
        (c.rights, c.count) for c in roll.cohorts if c.status == "pensioner" and c.rights
    ]:
        pension = float(np.average([p[0] for p in pensions], weights=[p[1] for p in pensions]))
        cause = f"Check {accrual_rate}, and that pensions and wages are both a year"
        yield Figure(
            "the mean pension is {:.0%} of the mean wage", pension / wage, (0.03, 2), cause
        )
    cause = f"{key}.expenses is money a member a year"
    yield Figure(
        "administration costs {:.0%} of the mean wage", terms.expenses / wage, (0, 0.05), cause
    )
    if roll.benefit.pays_lump_sum:
        return
    cause = (
        f"In {key}.cohorts and {key}.census, `rights` is a yearly pension a head, and no capital"
    )
    share = float(heads @ rights / (heads @ wages))
    yield Figure("workers' accrued pensions are {:.0%} of their wages", share, (0, 1.5), cause)
    if not (share or roll.benefit.accrual_rate):
        cause = f"Missing `rights` follow from {accrual_rate}, so give them in a frozen plan"
        served_for = float(np.average([cohort.service for cohort in actives], weights=heads))
        text = "workers have accrued nothing in {:.0f} years of service"
        yield Figure(text, served_for, (0, 1), cause)
    if not any(
        ":" in part.kind for part in (fund.settings.premium, roll.benefit)
    ):  # users' code waits for the run
        books.accrue(partial(fund.policies.premium.premium, memory=books.world.memory("", "")), ())
        if people and books.flows.payroll[0]:
            rate = float(books.flows.premiums[0] / books.flows.payroll[0])
            cause = f"Check {accrual_rate}, where 0.0175 is 1.75%, and the fund's premium"
            yield Figure("the first premium is {:.0%} of payroll", rate, (-np.inf, 0.7), cause)


def _rise_figures(books: FundBooks, key: str) -> Iterator[Figure]:
    roll, terms, people = books.roll, books.terms, books.people
    if roll.rises and (growth := float(np.expm1(books.world.beliefs.wage.mean))) > 0:
        cause = f"{key}.salary_scale holds whole rises, so add general wage growth to merit rises"
        text = f"pay rises by as little as {{:.1%}} a year while wages grow {growth:.1%}"
        careers = people.tenure(np.flatnonzero(people.active), np.arange(_WORKING_YEARS))
        if len(rises := roll.rises(careers)[careers.age <= terms.retirement_age]):
            yield Figure(text, float(rises.min()), (growth / 2, np.inf), cause)

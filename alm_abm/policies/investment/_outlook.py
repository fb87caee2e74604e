"""What a sponsor believes of its future, in the terms of the investment solvers."""

import math
from dataclasses import replace

import numpy as np

from alm_abm.arrays import TOLERANCE, ratio
from alm_abm.contracts.records import Memory, Records
from alm_abm.contracts.terms import Project, SponsorTerms
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EQUITY
from alm_abm.policies import Context
from alm_abm.regulation import RecoveryTerms, Rule
from alm_abm.solvers.investment.option import FUNDING, InvestmentOption
from alm_abm.streams import Streams

#: The cash, in costs of the project, that stands for unlimited means.
AMPLE = 1e6


def firm_alone(
    context: Context, sponsor: SponsorTerms, project: Project, years: float, dates: int
) -> InvestmentOption:
    """The sponsor's option if no contribution could fall due."""
    cash = sponsor.cash
    mean_prices = math.exp(context.beliefs.inflation.mean * years / 2)
    return InvestmentOption(
        cost=project.cost,
        years=years,
        rate=-math.log(vasicek.nominal_price(context.beliefs, years)) / years,
        borrowing_limit=sponsor.borrowing_limit,
        initial=(project.initial, cash.initial if cash else AMPLE * project.cost, 1.0),
        payouts=(project.payout, 0.0, 0.0),
        volatilities=(project.volatility, cash.volatility if cash else 0.0, 0.0),
        correlations=(sponsor.correlation.project_cash, 0.0, 0.0),
        liability=0.0,
        gap_shares=(0.0,) * dates,
        income=cash.income * mean_prices if cash else 0.0,
    )


def recovery_terms(context: Context) -> RecoveryTerms | None:
    """The terms of the enforced rule that demands the most assets, if any demands payments."""
    sheet = context.opening_sheet()

    def demands(rule: Rule) -> float:
        terms = None if rule.monitor_only else rule.recovery_terms
        return terms.floor * float(sheet.liability(terms.basis)[0]) if terms else -1.0

    rule = max(context.rules, key=demands, default=None)
    if rule is None or demands(rule) < 0:
        return None
    context.note_term(rule, "the sponsor times its project as if it held throughout")
    return rule.recovery_terms


def with_plan(
    option: InvestmentOption,
    context: Context,
    sponsor: SponsorTerms,
    terms: RecoveryTerms,
    volatility: float | None,
) -> InvestmentOption:
    """The option of a sponsor that must meet `terms`. Assets and liability both earn interest."""
    sheet, links = context.opening_sheet(), sponsor.correlation
    own_volatility, with_equity = _funding_risk(context, terms.basis)
    return replace(
        option,
        initial=(*option.initial[:FUNDING], float(sheet.funding_ratio(terms.basis)[0])),
        payouts=(*option.payouts[:FUNDING], option.rate + context.expenses),
        volatilities=(
            *option.volatilities[:FUNDING],
            own_volatility if volatility is None else volatility,
        ),
        correlations=(
            links.project_cash,
            links.project_equity * with_equity,
            links.cash_equity * with_equity,
        ),
        liability=float(sheet.liability(terms.basis)[0]),
        liability_growth=option.rate,
        floor=terms.floor,
        gap_shares=gap_shares(terms, option.step, option.dates),
    )


def gap_shares(terms: RecoveryTerms, step: float, dates: int) -> tuple[float, ...]:
    """The share of the deficit that falls due between each of the option's dates and the next.

    The solvers do not count instalments. For n equal ones stands a yearly share 2/(n + 1) of
    what is left, which collects a deficit as soon on average.
    """
    instalments = max(math.ceil(terms.recovery_years), 1)
    every = terms.check_every if instalments == 1 else 1.0
    since_first = step * np.arange(dates + 1) - terms.check_every
    payments = np.diff(np.maximum(np.floor(since_first / every + TOLERANCE) + 1, 0))
    return tuple(float(1 - (1 - 2 / (instalments + 1)) ** count) for count in payments)


def _funding_risk(context: Context, basis: str) -> tuple[float, float]:
    """The funding ratio's volatility and correlation with equity, under the opening proposal."""
    sheet, beliefs = context.opening_sheet(), context.beliefs
    scratch = Records(1, lambda: 0.0)
    memory = Memory(scratch.scope("outlook"), Streams(0), "outlook")
    amounts = sheet.equivalent(
        context.built["allocation"].propose(sheet, memory).portfolio
    ).stacked()
    exposure = ratio(amounts, sheet.assets)[:, 0] @ sheet.asset_sensitivities(beliefs)[..., 0]
    exposure = (
        exposure
        - sheet.valuation.sensitivity(beliefs, "real" if basis == "real" else "nominal")[:, 0]
    )
    covariance = beliefs.correlations() @ exposure
    volatility = math.sqrt(max(float(exposure @ covariance), 0.0))
    return min(volatility, 1.0), float(ratio(covariance[EQUITY], volatility))

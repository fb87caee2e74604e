"""S6, from the longevity risk that a fund is simulated with. The statute gives no figure."""

import numpy as np

from alm_abm.actuarial.life_table import AGES
from alm_abm.actuarial.population import TERMS, span
from alm_abm.actuarial.trend import SEXES, TrendTable, hazards
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.decrements.random_deaths import RandomDeaths


def longevity_volatility(sheet: BalanceSheet) -> Array:
    """The standard deviation of a year's surprise in the value of members' pensions, as a share.

    It is the first-order effect of the trend's shocks and of who happens to die.
    """
    people, variance = sheet.people, np.zeros_like(sheet.assets)
    decrements = getattr(sheet.terms, "decrements", {}).values()
    by_luck = any(isinstance(decrement, RandomDeaths) for decrement in decrements)
    if not (people and sheet.terms and (by_luck or isinstance(people.table, TrendTable))):
        return variance
    rows = span(people.alive)
    survival, ages = people.survival[rows], people.ages[rows, None]
    due = survival * (np.maximum(sheet.terms.retirement_age - ages, 1) <= TERMS)
    prices, rights = sheet.market.discount(TERMS), people["rights"][rows]
    total = people.count[rows] * rights
    annuities = due @ prices
    if by_luck:
        dying = ratio(1 - survival[:, 1:2], survival[:, 1:2])
        variance += (total * rights * dying * annuities**2).sum(axis=0)
    if isinstance(table := people.table, TrendTable):
        sexes = np.array([(*SEXES, None).index(cohort.sex) for cohort in people.cohorts[rows]])
        ahead = np.arange(len(TERMS) - 1)
        loadings = table.loadings[sexes[:, None], :, np.minimum(ages + ahead, AGES[-1])]
        loadings *= table.persistence ** ahead[:, None]
        by_shock = np.cumsum(hazards(survival)[..., None] * loadings, axis=1) @ table.shocks
        for fall in (own for own in np.moveaxis(by_shock, -1, 0) if own.any()):
            variance += (total * ((due[:, 1:] * fall) @ prices[1:])).sum(axis=0) ** 2
    return ratio((1 + sheet.terms.partner_loading) * np.sqrt(variance), sheet.liability())

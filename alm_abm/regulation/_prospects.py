"""What may become of personal capitals, on a fixed sample of the regulator's Gaussian beliefs."""

from functools import cache

import numpy as np
from scipy.fft import idct
from scipy.special import ndtri
from scipy.stats import qmc

from alm_abm.actuarial.life_table import AGES
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.wtp.by_age import at_each_age
from alm_abm.contracts.wtp.terms import CapitalTerms, Payout
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EQUITY, EXPECTED_INFLATION, FACTORS, INFLATION, RATE, WAGE

_PATHS = 2048
#: Bounds a year's change, so that a pool that dies out neither overflows nor divides by zero.
_WIDEST = 1e4


class Prospects:
    """On today's life table and the believed curve. Arrays end in the sample's paths."""

    def __init__(self, terms: CapitalTerms, fund: FundOutline) -> None:
        assert fund.members and fund.life_table
        beliefs, ages, lifecycle = fund.beliefs, AGES[:, None] + AGES, terms.lifecycle
        self._terms, self._beliefs = terms, beliefs
        self.retirement_age, self.fixing_age = fund.members.retirement_age, _fixing_age(terms, fund)
        self._survival = survival = np.zeros(ages.shape)
        for age in AGES.tolist():
            chances = fund.life_table.survival(age, fund.start_year)[: len(AGES)]
            survival[age, : len(chances)] = chances
        drawing, prices = ages >= self.retirement_age, vasicek.nominal_price(beliefs, AGES)
        self.drawn: Array = survival * drawing
        """By age and years ahead: the chance of drawing a pension."""
        career = np.array([fund.members.wage_level(age) for age in range(ages.max() + 1)])
        wages = career[ages] / career[AGES, None] * np.exp(beliefs.wage.mean * AGES)
        self._premiums = survival * ~drawing * wages * prices
        self.premiums: Array = self._premiums.sum(axis=1)
        """By age: the value of this year's and all later premiums, over this year's."""
        annuity = self.drawn * prices * (1 + terms.payout.markup) ** -AGES
        self._annuity, self._duration = (
            annuity.sum(axis=1),
            _duration(annuity, beliefs.rate.reversion),
        )
        self.fixed: Array = ratio(self._annuity, self.drawn @ prices) / (1 + terms.fixing[1])
        """By age: the fixed pension that the price of a variable one buys."""
        self._exposure = at_each_age(lifecycle.exposure)
        self._hedged = self._duration * at_each_age(lifecycle.protection)

        values, vectors = np.linalg.eigh(beliefs.correlations())
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        self._shocks = beliefs.volatilities()[:, None] * (root @ _sample())
        self._equity = self._over_cash(EQUITY, np.ones(len(AGES)), slice(None)) - 1
        self.deflator = self._deflator()
        """By years ahead: what money then buys."""
        self.saved = self._saved(self._exposure, self._hedged)
        """By age: the pension on retiring over what it would be today, from the capital and from
        future premiums."""
        self.saved_safely = self._saved(0 * self._exposure, self._duration)
        self._pensions = self._pensioners(fund)

    def pool(self, year: int) -> Array:
        """By years ahead of a year of the run: the pensioners' mean exposure, the durations of
        their bonds and of their pensions, and their annuity after the year's payment."""
        pensions = self._pensions[year : year + len(AGES)]
        invested = pensions * np.maximum(self._annuity - 1, 0)
        total, mixes = invested.sum(axis=1), (self._exposure, self._hedged, self._duration)
        means = [ratio(invested @ mix, total) for mix in mixes]
        return np.array([*means, ratio(total, pensions.sum(axis=1))])

    def variable_pension(self, pool: Array) -> tuple[Array, Array]:
        """By years ahead: its level, and its capital over its price.

        All pensioners share one result, that of their mean lifecycle. What is not yet spread stays
        in their capital, and weighs more each year as the pensions are paid out of it.
        """
        (exposure, hedged, duration, annuity), payout = pool, self._terms.payout
        growth = self._growth(exposure, hedged, duration, slice(None))
        gearing = ratio(annuity + 1, annuity)
        level, cover = np.ones((2, len(AGES), _PATHS))
        steps: Array = np.ones((payout.spreading_years, _PATHS))
        for ahead in AGES[:-1].tolist():
            result = (1 + (cover[ahead] - 1) * gearing[ahead]) * growth[ahead]
            is_ruined, result = result < TOLERANCE, np.clip(result, 1 / _WIDEST, _WIDEST)
            change, steps = _spread(payout, result, steps)
            change[is_ruined], steps[:, is_ruined] = result[is_ruined], 1
            level[ahead + 1] = np.clip(level[ahead] * change, 1e-200, 1e200)
            cover[ahead + 1] = result / change
        return level * (1 + payout.markup) ** -AGES[:, None], cover

    def _over_cash(self, factor: int, loading: Array, years: slice | int) -> Array:
        """The gross return of what moves so many times as much as one factor."""
        size = loading[:, None] * self._beliefs.volatilities()[factor]
        drift = size * self._beliefs.prices_of_risk()[factor] - size**2 / 2
        gross: Array = np.exp(drift + loading[:, None] * self._shocks[years, factor])
        return gross

    def _growth(self, exposure: Array, hedged: Array, duration: Array, years: slice | int) -> Array:
        """Of a capital, against the price of its pension."""
        gross = exposure[:, None] * self._equity[years] + self._over_cash(RATE, -hedged, years)
        return np.maximum(gross, 0) / self._over_cash(RATE, -duration, years)

    def _saved(self, exposure: Array, hedged: Array) -> Array:
        beliefs, working = self._beliefs, self.retirement_age
        expected = beliefs.inflation.expected
        loadings = np.zeros((len(AGES), len(FACTORS)))
        loadings[:, WAGE] = 1
        loadings[:, RATE] = -_duration(self._premiums, beliefs.rate.reversion)
        loadings[:, EXPECTED_INFLATION] = _duration(
            self._premiums, expected.reversion if expected else 1
        )
        sizes = loadings * beliefs.volatilities()
        variance = ((sizes @ beliefs.correlations()) * sizes).sum(axis=1)
        drift = sizes @ beliefs.prices_of_risk() - variance / 2
        due = ratio(self._premiums[:, 0], self.premiums)
        capital, saved, to_come = np.ones((3, len(AGES), _PATHS))
        saved[:working] = 0
        for year in range(working):
            own, ages = slice(working - year), slice(year, working)
            saved[own] += due[ages, None] * to_come[own]
            growth = self._growth(exposure[ages], hedged[ages], self._duration[ages], year)
            capital[own] *= growth
            saved[own] *= growth
            wages = np.exp(drift[ages, None] + loadings[ages] @ self._shocks[year])
            price = self._over_cash(RATE, -self._duration[ages], year)
            to_come[own] *= (1 - due[ages, None]) * wages / price
        return np.array([capital, saved])

    def _deflator(self) -> Array:
        inflation = self._beliefs.inflation
        rises = inflation.mean - inflation.volatility**2 / 2 + self._shocks[:, INFLATION]
        if inflation.expected:
            lags = np.maximum(AGES[:, None] - AGES + 0.5, 0)
            effect = np.diff(vasicek.loading(inflation.expected.reversion, lags), axis=0, prepend=0)
            rises = rises + effect @ self._shocks[:, EXPECTED_INFLATION]
        deflator: Array = np.exp(rises - rises.cumsum(axis=0))
        return deflator

    def _pensioners(self, fund: FundOutline) -> Array:
        """By year of the run and age: the variable pensions that the fund expects to pay."""
        pool = np.zeros((fund.years + 2 * len(AGES), len(AGES)))
        joining = [(cohort, 0) for cohort in fund.cohorts]
        joining += [
            (fund.entrant, year) for year in range(1, len(pool) - len(AGES)) if fund.entrant
        ]
        of_capital, of_premiums = np.median(self.saved, axis=-1)
        usual = np.median(self._growth(self._exposure, self._hedged, self._duration, 0), axis=1)
        rises = np.where(self.retirement_age <= AGES, usual, 1) / (1 + self._terms.payout.markup)
        for cohort, year in joining:
            age, base = cohort.age, max(cohort.wage - self._terms.offset, 0)
            premiums = self._terms.premium_rate * base * self.premiums[age]
            wealth = (cohort.rights * self._annuity[age] + cohort.pot) * of_capital[age]
            wealth += premiums * of_premiums[age] * (cohort.status == "active")
            pension = ratio(wealth, self._annuity[age]) * np.exp(self._beliefs.wage.mean * year)
            ahead = AGES[: max(self.fixing_age - age, 0)]
            paid = pension * rises[age + ahead].cumprod() / rises[age] * self.drawn[age, ahead]
            pool[year + ahead, age + ahead] += cohort.count * paid
        return pool


def _fixing_age(terms: CapitalTerms, fund: FundOutline) -> int:
    """From when pensions are fixed. Those who choose the year are taken to wait for the last."""
    assert fund.members
    pension, policy = terms.fixing[0], getattr(fund.members, "annuitization", None)
    if pension == "variable":
        return len(AGES)
    planned, last = fund.members.retirement_age, fund.members.retirement_window[1]
    waits = pension == "chosen" and getattr(policy, "may_delay", False)
    return max(planned, getattr(policy, "age", last)) if waits else planned


def _spread(payout: Payout, result: Array, steps: Array) -> tuple[Array, Array]:
    """This year's change in the pensions, and in layers those planned for the next years."""
    if payout.spreading == "memoryless":
        return 1 + (result - 1) / payout.spreading_years, steps
    steps = steps * (result / steps.prod(axis=0)) ** (1 / payout.spreading_years)
    return steps[0], np.vstack([steps[1:], np.ones_like(result)])


def _duration(payments: Array, reversion: float) -> Array:
    """By age, how far the log value of payments after today's moves with a rate that reverts."""
    later = payments * (AGES > 0)
    return ratio(later @ vasicek.loading(reversion, np.maximum(AGES - 0.5, 0)), later.sum(axis=1))


@cache
def _sample() -> Array:
    """Shocks by year and factor, with exactly the right means and covariances.

    Sobol's best dimensions give the slowest waves, which matter most to a pension.
    """
    cube = qmc.Sobol(len(AGES) * len(FACTORS), seed=0).random(_PATHS // 2)
    half = np.linalg.qr(ndtri(cube + 2.0**-31))[0].T * np.sqrt(_PATHS / 2)
    waves = np.hstack([half, -half]).reshape(len(AGES), len(FACTORS), _PATHS)
    shocks: Array = idct(waves, type=4, axis=0, norm="ortho")
    return shocks

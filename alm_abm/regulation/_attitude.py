"""The three measures of risk attitude, as a fund can foresee them on one path.

A cohort's mean real pension is taken to be lognormal on the regulator's Gaussian beliefs. The
reserve is left out. Spreading counts in the yearly change alone, though over a life it also moves
risk and reward from old pensioners to younger ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from alm_abm.actuarial.life_table import AGES
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.wtp.by_age import at_each_age
from alm_abm.contracts.wtp.terms import CapitalTerms
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EQUITY, EXPECTED_INFLATION, FACTORS, INFLATION, RATE, WAGE

#: The shares of a member's pension wealth that are capital already. The rest is future premiums.
SHARES = np.linspace(0, 1, 21)
_BAD = float(ndtri(0.05))


@dataclass(frozen=True)
class Outlook:
    """Tables by age and by `SHARES`."""

    risk: Array
    expectation: Array
    long_term_risk: Array
    """Zero before the retirement age."""
    premiums: Array
    """By age: the value of this year's and all later premiums, over this year's."""

    @classmethod
    def of(cls, terms: CapitalTerms, fund: FundOutline) -> "Outlook":
        """For one contract in one fund."""
        life = _Life(fund, terms.payout.markup)
        exposure, protection = map(
            at_each_age, (terms.lifecycle.exposure, terms.lifecycle.protection)
        )
        median, deviation = life.mean_pension(exposure, protection)
        riskless, _ = life.mean_pension(0 * exposure, 0 * protection + 1)
        whole, years = -np.expm1(_BAD * deviation), terms.payout.spreading_years
        damping = 2 * years - 1 if terms.payout.spreading == "memoryless" else years
        capital, annuity, _ = life.loadings(AGES, np.ones(1), exposure, protection)
        yearly = -np.expm1(_BAD * np.sqrt(life.variance(capital - annuity) / damping))
        is_retired = life.is_retired[:, None]
        risk = np.where(is_retired, yearly, whole)
        return cls(risk, ratio(median, riskless, 1.0) - 1, whole * is_retired, life.premiums)


class _Life:
    """What depends on age alone, on today's life table and the believed curve."""

    def __init__(self, fund: FundOutline, markup: float) -> None:
        assert fund.members and fund.life_table
        beliefs, ages, self._markup = fund.beliefs, AGES[:, None] + AGES, markup
        self._beliefs, self.is_retired = beliefs, fund.members.retirement_age <= AGES
        survival = np.zeros(ages.shape)
        for age in AGES.tolist():
            chances = fund.life_table.survival(age, fund.start_year)[: len(AGES)]
            survival[age, : len(chances)] = chances
        drawing, prices = ages >= fund.members.retirement_age, vasicek.nominal_price(beliefs, AGES)
        self._drawn = survival * drawing
        career = np.array([fund.members.wage_level(age) for age in range(ages.max() + 1)])
        wages = career[ages] / career[AGES, None] * np.exp(beliefs.wage.mean * AGES)
        premiums = survival * ~drawing * wages * prices
        self.premiums: Array = premiums.sum(axis=1)
        self._first = ratio(premiums[:, 0], self.premiums)
        later = premiums * (AGES > 0)
        annuity = self._drawn * prices * (1 + markup) ** -AGES * (AGES > 0)
        pensions = self._drawn * np.exp(-beliefs.inflation.mean * AGES) * (AGES > 0)
        expected = beliefs.inflation.expected
        self._annuity, self._premiums = (
            _mean_loading(payments, beliefs.rate.reversion) for payments in (annuity, later)
        )
        self._pension_prices, self._premium_prices = (
            _mean_loading(payments, expected.reversion if expected else 1.0)
            for payments in (pensions, later)
        )
        self._volatilities, self._correlations = beliefs.volatilities(), beliefs.correlations()

    def loadings(
        self, ages: Years, shares: Array, exposure: Array, protection: Array
    ) -> tuple[Array, Array, Array]:
        """The volatilities by factor of pension wealth, of the annuity and of the price level."""
        own = (table.take(ages[:, None], mode="clip") for table in (
            exposure, protection, self._annuity, self._premiums, self._pension_prices,
            self._premium_prices,
        ))  # fmt: skip
        exposed, protected, annuity, premiums, pension_prices, premium_prices = own
        wealth, price, level = np.zeros((3, len(FACTORS), *np.broadcast(exposed, shares).shape))
        wealth[EQUITY], wealth[WAGE] = shares * exposed, 1 - shares
        wealth[RATE] = -shares * protected * annuity - (1 - shares) * premiums
        wealth[EXPECTED_INFLATION] = (1 - shares) * premium_prices
        price[RATE], level[INFLATION], level[EXPECTED_INFLATION] = -annuity, 1, pension_prices
        scale = self._volatilities[:, None, None]
        return wealth * scale, price * scale, level * scale

    def variance(self, loadings: Array) -> Array:
        """A year's, of loadings by factor."""
        variance: Array = (np.tensordot(self._correlations, loadings, 1) * loadings).sum(axis=0)
        return np.maximum(variance, 0)

    def mean_pension(self, exposure: Array, protection: Array) -> tuple[Array, Array]:
        """Its median, in some unit, and the standard deviation of its log."""
        shares, level = np.tile(SHARES, (len(AGES), 1)), np.zeros((len(AGES), len(SHARES)))
        spread, medians, means, variances = np.zeros_like(level), [], [], []
        fall = self._beliefs.inflation.mean + np.log1p(self._markup)
        for year in AGES.tolist():
            medians.append(self._drawn[:, year, None] * np.exp(level))
            means.append(medians[-1] * np.exp(spread / 2))
            ages = AGES + year
            shares = shares + (1 - shares) * self._first.take(ages[:, None], mode="clip")
            shares[ages >= np.argmax(self.is_retired)] = 1
            wealth, annuity, prices = self.loadings(ages, shares, exposure, protection)
            growth = self._log_premium(wealth)
            level = level + growth - self._log_premium(annuity) - fall
            variances.append(self.variance(wealth - annuity - prices))
            spread = spread + variances[-1]
            shares = 1 - (1 - shares) * np.exp(-np.maximum(growth, 0))
        # A year's shock reaches only the pensions that come after it.
        later = 1 - ratio(np.cumsum(medians, axis=0), np.sum(medians, axis=0), 1.0)
        variance = (later**2 * variances).sum(axis=0)
        return np.sum(means, axis=0) * np.exp(-variance / 2), np.sqrt(variance)

    def _log_premium(self, loadings: Array) -> Array:
        premium = np.tensordot(self._beliefs.prices_of_risk(), loadings, 1)
        return premium - self.variance(loadings) / 2


def _mean_loading(payments: Array, reversion: float) -> Array:
    """By age, how far the payments' log value moves with a rate that reverts so fast."""
    return ratio(payments @ vasicek.loading(reversion, np.maximum(AGES - 0.5, 0)), payments.sum(1))

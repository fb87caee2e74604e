"""A cohort's defined-contribution savings: paying in, drawing down and annuitizing."""

import numpy as np

from alm_abm.actuarial.rights import annuity_value
from alm_abm.agents.world import World
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.terms import Savings
from alm_abm.ledger import Party
from alm_abm.market import vasicek

_LONGEST_BOND = 50.0


class SavingsFund:
    """The mix in which all pots of a plan are invested, bought anew each year."""

    def __init__(self, terms: Savings, world: World) -> None:
        self._share, self._market = terms.equity_share, world.market
        # The bond has the wanted duration in the middle of the year for which it is held.
        term = float(vasicek.term_of_loading(world.beliefs.rate.reversion, terms.bond_duration))
        self._term = min(max(term + 0.5, 1.0), _LONGEST_BOND)
        self._buy()

    def roll(self) -> tuple[Array, Array]:
        """The past year's gross return, and its gain over cash in money of time 0, per unit."""
        market = self._market
        bond = market.discount(np.array([self._term - 1]))[0] / self._bond
        growth = self._share * market.equity / self._equity + (1 - self._share) * bond
        excess = growth / market.cash - 1 / self._cash
        self._buy()
        return growth, excess

    def _buy(self) -> None:
        market = self._market
        self._equity, self._cash = market.equity, market.cash
        self._bond = market.discount(np.array([self._term]))[0]


class Pot:
    """The pots and annuities of one cohort. The purse holds the total of all its members."""

    def __init__(self, owner: Party, money: float, terms: Savings, world: World) -> None:
        self.owner, self.terms, self.world, self.opening = owner, terms, world, money
        self.purse = world.ledger.purse(f"{owner.name} (savings)", money)
        self.withdrawal: Array = np.zeros(world.market.paths)
        """A head, fixed on retiring."""
        self.annuity: Array = np.zeros(world.market.paths)
        """A head, fixed on annuitizing."""
        self.discounted_gain: Array = np.zeros(world.market.paths)

    def start_drawdown(self, where: Mask, count: float, annuity_price: Array) -> None:
        """Fix the withdrawal at the annuity that the pot would buy today."""
        affordable = ratio(self.purse.money, count * annuity_price)
        self.withdrawal = np.where(where, affordable, self.withdrawal)

    def annuitize(self, where: Mask, count: float, annuity_price: Array) -> None:
        """Hand the pot to the provider."""
        ledger, price = self.world.ledger, self.purse.money * where
        self.annuity = self.annuity + ratio(price, count * annuity_price)
        ledger.pay(self.purse, ledger.annuity_provider, price, "annuity purchase")

    def pay_income(self, drawing: Mask, count: float) -> Array:
        """Pay this year's withdrawal or annuity, and return it a head."""
        ledger, income = self.world.ledger, self.annuity
        if drawing.any():
            drawn = np.minimum(self.withdrawal * count, self.purse.money) * drawing
            ledger.pay(self.purse, self.owner, drawn, "withdrawal")
            income = income + drawn / count
        if self.annuity.any():
            ledger.pay(ledger.annuity_provider, self.owner, self.annuity * count, "annuity")
        return income

    def pass_year(self, growth: Array, excess: Array, death_rate: float) -> None:
        """Earn the year's return, and pay out the pots of those who died."""
        if self.purse.money.any():
            ledger, money = self.world.ledger, self.purse.money
            self.discounted_gain = self.discounted_gain + money * excess
            ledger.post_return(self.purse, money * (growth - 1))
            self.purse.money = money * growth
            ledger.pay(self.purse, self.owner, self.purse.money * death_rate, "bequest")

    def annuities_owed(self, lives: Array) -> Array:
        """The fair value of the annuities after today's payment."""
        return self.annuity * (annuity_value(lives, self.world.market) - float(lives[0]))

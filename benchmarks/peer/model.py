"""The model of one path, and its ledger."""

from collections import defaultdict
from typing import Any

import mesa
import numpy as np

from peer.agents import Cohort, PensionFund, Regulator, Sponsor, Worker
from peer.market import INFLATION, MONTHS, TERMS, Market


class Outside:
    """Where wages and revenue come from, and consumption goes."""

    money = 0.0


class Ledger:
    """Enters every payment twice, and checks the parties' money against the entries."""

    def __init__(self, fund: PensionFund) -> None:
        self.entries: dict[Any, float] = defaultdict(float)
        """Since the last check."""
        self._books: dict[Any, float] = defaultdict(float, {fund: fund.money})
        self._tolerance = 1e-9 * fund.money

    def pay(self, payer: Any, payee: Any, amount: float) -> None:
        """Move money."""
        payer.money -= amount
        payee.money += amount
        self.entries[payer] -= amount
        self.entries[payee] += amount

    def check(self) -> None:
        """Stop unless every balance is the last one plus returns and payments."""
        for party, change in self.entries.items():
            if not abs(self._books[party] + change - party.money) <= self._tolerance:
                raise RuntimeError("the ledger does not balance")
            self._books[party] = party.money
        self.entries.clear()


class PlainEconomy(mesa.Model):
    """An open average-pay fund with its workers, sponsor and regulator, stepped monthly."""

    def __init__(self, cohorts: list[Cohort], entrants: list[Cohort], draws: np.ndarray) -> None:
        """`entrants` has a cohort for each year after the first, and `draws` a row a month."""
        super().__init__(rng=0)
        self.market, self.outside, self.entrants = Market(draws), Outside(), entrants
        self.year = self.month = 0
        self.equity_weights = 0.0
        self.members = [Worker(self, cohort) for cohort in cohorts]
        self.fund = PensionFund(self, self.members)
        self.sponsor, self.regulator = Sponsor(self), Regulator(self)
        self.ledger = Ledger(self.fund)

    def step(self) -> None:
        """Play a month."""
        fund = self.fund
        if self.month == 0:
            self._turn_year()
        self.ledger.check()
        if self.year == len(self.entrants):
            self.running = False
            return
        proposal = fund.propose()
        fund.trade(*proposal, self.regulator.allowed_share(*proposal))
        self.equity_weights += fund.equity / fund.money
        self.market.advance()
        fund.follow_market(self.month + 1)
        self.year, self.month = divmod(self.year * MONTHS + self.month + 1, MONTHS)

    def outcomes(self) -> dict[str, float]:
        """The figures of a finished run, under alm_abm's names."""
        fund, regulator = self.fund, self.regulator
        real_liability = fund.ladder @ (self.market.discount(0) * np.exp(INFLATION * TERMS[0]))
        paid = [worker for worker in self.members if worker.hoped_for]
        return {
            "assets": fund.money,
            "liability": fund.liability,
            "funding_ratio": fund.funding_ratio,
            "real_funding_ratio": fund.money / real_liability,
            "purchasing_power": fund.purchasing_power,
            "pension_result": np.average(
                [worker.received / worker.hoped_for for worker in paid],
                weights=[worker.cohort.lives[0] for worker in paid],
            ),
            "sponsor_top_ups": self.sponsor.top_ups,
            "worst_shortfall": regulator.worst_shortfall,
            "breach_frequency_numerator": regulator.breaches,
            "mean_equity_weight_numerator": self.equity_weights,
        }

    def _turn_year(self) -> None:
        instalment = self.regulator.measure()
        if self.year:
            self.members.append(Worker(self, self.entrants[self.year - 1]))
        self.fund.settle_year()
        if instalment:
            self.sponsor.top_up(instalment)
        self.regulator.open_window()

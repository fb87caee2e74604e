"""The four agents, each holding the numbers of one path."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import mesa
import numpy as np

from peer import market

RETIREMENT_AGE, ACCRUAL_RATE, LOADING = 67, 0.012, 0.2
FUNDING_RATIO, EQUITY_SHARE, HEDGE_RATIO, LEVERAGE = 1.15, 0.45, 0.7, 2.0
LOWER, UPPER, CATCH_UP = 1.1, 1.3, 0.2
FLOOR, PROBABILITY, RECOVERY_YEARS = 1.0, 0.025, 3

_QUANTILE = NormalDist().inv_cdf(1 - PROBABILITY)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cohort:
    """What is known of like people on every path. Lists start in the year of joining the run."""

    age: int
    pension: float
    lives: list[float]
    wages: list[float]
    """A head, before the wage index."""
    payees: np.ndarray
    """The expected number of pensioners in each year of the run and after."""


class Worker(mesa.Agent):
    """A cohort that earns, accrues, retires at a fixed age and dies by the life table."""

    def __init__(self, model: mesa.Model, cohort: Cohort) -> None:
        super().__init__(model)
        self.cohort, self.years, self.count = cohort, 0, cohort.lives[0]
        self.retired = cohort.age >= RETIREMENT_AGE
        self.pension = self.fully_indexed = cohort.pension
        self.money = self.wage = self.received = self.hoped_for = 0.0

    def index(self, rate: float, inflation: float) -> None:
        """Take the year's indexation; beyond inflation, only as much as the cohort has missed."""
        self.fully_indexed *= 1 + inflation
        granted = self.pension * (1 + rate)
        if granted > self.fully_indexed:
            granted = max(self.fully_indexed, self.pension * (1 + min(rate, max(inflation, 0))))
        self.pension = granted

    def accrue(self) -> float:
        """Earn a year's rights, and return them a head."""
        self.wage = self.cohort.wages[self.years] * self.model.market.wages
        accrual = ACCRUAL_RATE * self.wage
        self.pension += accrual
        self.fully_indexed += accrual
        return accrual

    def live(self) -> None:
        """Take the year's wage or pension, consume it, and grow older."""
        model = self.model
        if self.retired:
            model.ledger.pay(model.fund, self, self.count * self.pension)
            self.received += self.count * self.pension / model.market.prices
            self.hoped_for += self.count * self.fully_indexed / model.market.prices
        else:
            model.ledger.pay(model.outside, self, self.count * self.wage)
        model.ledger.pay(self, model.outside, self.money)
        self.years += 1
        self.count = self.cohort.lives[self.years]
        self.retired = self.cohort.age + self.years >= RETIREMENT_AGE
        if not self.count:
            self.remove()


class PensionFund(mesa.Agent):
    """Values its ladder, indexes, pays and trades. `money` is its assets."""

    def __init__(self, model: mesa.Model, workers: list[Worker]) -> None:
        super().__init__(model)
        self.rebuild_ladder(workers)
        self.liability += sum(w.count * w.pension for w in workers if w.retired)
        self.money = FUNDING_RATIO * self.liability
        self.equity = self.bonds = 0.0
        self.purchasing_power = self.indexed_prices = 1.0

    @property
    def funding_ratio(self) -> float:
        """Assets over the nominal liability."""
        return self.money / self.liability

    def payments(self, workers: list[Worker], pensions: list[float]) -> np.ndarray:
        """The expected payments from next year on, for a pension a head of each worker."""
        first = self.model.year + 1
        payees = np.array([worker.cohort.payees for worker in workers])
        return np.dot(pensions, payees[:, first : first + market.LADDER])

    def rebuild_ladder(self, workers: list[Worker]) -> None:
        """Add up the rights, and value them."""
        self.ladder = self.payments(workers, [worker.pension for worker in workers])
        self.liability = float(self.ladder @ self.model.market.discount(0))

    def settle_year(self) -> None:
        """Index, let rights accrue against a premium, and pay the pensions."""
        model = self.model
        workers = model.agents_by_type[Worker]
        if model.year:
            workers.do("index", *self._indexation())
        active = [worker for worker in workers if not worker.retired]
        added = self.payments(active, [worker.accrue() for worker in active])
        model.sponsor.pay_premium((1 + LOADING) * float(added @ model.market.discount(0)))
        workers.do("live")
        self.rebuild_ladder(list(workers))

    def propose(self) -> tuple[float, float]:
        """The weights of equity and matching bonds."""
        return EQUITY_SHARE, min(HEDGE_RATIO / self.funding_ratio, LEVERAGE - EQUITY_SHARE)

    def trade(self, equity: float, bonds: float, share: float) -> None:
        """Buy a share of the proposal, and matching bonds for the rest."""
        self.equity = self.money * share * equity
        self.bonds = self.money * (share * bonds + 1 - share)

    def follow_market(self, month: int) -> None:
        """Revalue the ladder, and take the month's returns."""
        now, before = self.model.market, self.liability
        self.liability = float(self.ladder @ now.discount(month))
        gain = (
            self.equity * (now.equity_return - 1)
            + self.bonds * (self.liability / before - 1)
            + (self.money - self.equity - self.bonds) * (now.cash_return - 1)
        )
        self.money += gain
        self.model.ledger.entries[self] += gain

    def _indexation(self) -> tuple[float, float]:
        """The year's indexation, catch-up included, and its inflation."""
        prices, funding_ratio = self.model.market.prices, self.funding_ratio
        inflation, self.indexed_prices = prices / self.indexed_prices - 1, prices
        share = min(max((funding_ratio - LOWER) / (UPPER - LOWER), 0), 1)
        growth = 1 + share * max(inflation, 0)
        missed = (1 + inflation) / (self.purchasing_power * growth) - 1
        growth *= 1 + max(min(missed, CATCH_UP * (funding_ratio / (growth * UPPER) - 1)), 0)
        self.purchasing_power *= growth / (1 + inflation)
        return growth - 1, inflation


class Sponsor(mesa.Agent):
    """Pays premiums from revenue, and whatever the regulator demands."""

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.money = self.top_ups = 0.0

    def pay_premium(self, premium: float) -> None:
        """Pass the premium on from revenue."""
        self.model.ledger.pay(self.model.outside, self, premium)
        self.model.ledger.pay(self, self.model.fund, premium)

    def top_up(self, amount: float) -> None:
        """Pay an instalment."""
        self.model.ledger.pay(self, self.model.fund, amount)
        self.top_ups += amount / self.model.market.prices


class Regulator(mesa.Agent):
    """A static one-year VaR rule, with sponsor payments below the floor."""

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.promised, self.breaches, self.instalments_left = False, 0, 0
        self.cushion = self.bond_exposure = self.worst_shortfall = 0.0

    def measure(self) -> float:
        """At the turn of the year, count any breach and return the instalment due."""
        fund = self.model.fund
        if fund.funding_ratio >= FLOOR - _ROUNDING:
            self.instalments_left = 0
            return 0.0
        self.breaches += self.promised
        self.worst_shortfall = max(self.worst_shortfall, FLOOR - fund.funding_ratio)
        instalments = self.instalments_left or RECOVERY_YEARS
        self.instalments_left = instalments - 1
        return (FLOOR * fund.liability - fund.money) / instalments

    def open_window(self) -> None:
        """Fix the figures by which the year's proposals are tested."""
        fund, loadings = self.model.fund, market.BONDS[0][1]
        self.promised = fund.funding_ratio >= FLOOR - _ROUNDING
        self.cushion = max(math.log(fund.funding_ratio / FLOOR), 0)
        loading = float(fund.ladder * self.model.market.discount(0) @ loadings) / fund.liability
        self.bond_exposure = -market.RATE_VOLATILITY * loading

    def allowed_share(self, equity: float, bonds: float) -> float:
        """The largest share θ of a proposal that passes, the rest being in matching bonds.

        The log funding ratio moves by θ·drift − θ²·variance/2, with deviation θ·√variance.
        """
        if not self.promised:
            return 0.0
        rho, liability = market.RATE_EQUITY_CORRELATION, self.bond_exposure
        stock, rate = equity * market.EQUITY_VOLATILITY, (bonds - 1) * liability
        variance = stock**2 + 2 * rho * stock * rate + rate**2
        drift = stock * market.EQUITY_PRICE_OF_RISK + rate * market.RATE_PRICE_OF_RISK
        drift -= liability * (rho * stock + rate)
        slope = drift - _QUANTILE * math.sqrt(variance)
        return min((slope + math.sqrt(slope**2 + 2 * variance * self.cushion)) / variance, 1.0)

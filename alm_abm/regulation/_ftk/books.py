"""A fund's figures as the FTK defines them. The rule keeps them, and policies may read them."""

import math
from collections import deque
from functools import partial

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.terms import History
from alm_abm.measures._averages import MonthlyMean
from alm_abm.measures._ufr import CurveMaker
from alm_abm.regulation._ftk.indexation import IndexationRoom, future_proof_share
from alm_abm.regulation._ftk.mix import Mix
from alm_abm.regulation._ftk.own_funds import StandardModel
from alm_abm.regulation._ftk.premium import PremiumPrices
from alm_abm.regulation._ftk.projection import Projection
from alm_abm.regulation._ftk.rate_shocks import RateShocks
from alm_abm.regulation._ftk.terms import FtkTerms

#: The term of the market's zero rate that plans and premiums take as the return on bonds.
BOND_TERM = 10.0


def _bond_return(sheet: BalanceSheet) -> Array:
    rate: Array = np.expm1(sheet.market.curve(np.array([BOND_TERM])).matrix()[0] / -BOND_TERM)
    return rate


class Books:
    """One value a path, as of the latest `observe`."""

    provisions: Array
    funding_ratio: Array
    """Assets over the provisions, which are valued on the supervisor's curve."""
    is_test_date: bool

    # As of the latest test date.
    required_ratio: Array
    shocks: RateShocks
    plan_years: Array
    """The years that the recovery plan has left."""

    # As of the latest turn of the year.
    insurance: Array
    """S6, as a share of provisions."""
    projection: Projection
    critical_ratio: Array
    """The lowest funding ratio from which the plan works without measures."""
    indexation: IndexationRoom
    may_discount: Mask
    """Where the premium may be less than the cost-covering one."""

    def __init__(self, terms: FtkTerms, history: History, sheet: BalanceSheet) -> None:
        self.terms, self.statute = terms, terms.statute
        self.model, self.premium = StandardModel(terms, sheet.asset_classes), PremiumPrices(terms)
        paths = len(sheet.assets)
        self.in_recovery: Mask = np.zeros(paths, dtype=bool)
        self.new_plan: Mask = self.in_recovery
        """Where the latest test started or renewed a plan."""
        held = sheet.opening_portfolio() if sheet.opening_portfolio else sheet.holdings
        self.mix = self.earlier_mix = Mix.of(held, sheet)
        """The mix that is shocked, and the one with which the requirement was last met."""
        self.note_strategy(held, sheet)
        self._curves = CurveMaker(terms)
        self._deadline: Array = np.zeros(paths)
        self._missed: deque[Array | float] = deque([0.0], maxlen=terms.discount_years + 1)
        self._value(sheet)
        self._ratios = MonthlyMean(
            self.statute.policy_months, sheet.time, self.funding_ratio, history.funding_ratios
        )
        self._assess(sheet, is_test_date=True)

    @property
    def policy_ratio(self) -> Array:
        """The mean funding ratio of the latest month-ends."""
        return self._ratios.mean

    def observe(self, sheet: BalanceSheet) -> None:
        """Bring the figures up to the sheet's date. A date counts once."""
        if sheet.time == self._time:
            return
        before, now = (
            math.floor(time / self.terms.check_every + TOLERANCE)
            for time in (self._time, sheet.time)
        )
        self._value(sheet)
        self._ratios.observe(sheet.time, self.funding_ratio)
        if self.statute.portfolio == "held":
            self.note_strategy(sheet.holdings, sheet)
        self._assess(sheet, is_test_date=now > before or sheet.is_turn_of_year)

    def note_strategy(self, portfolio: Portfolio, sheet: BalanceSheet) -> None:
        """The fund means to hold this portfolio."""
        self._strategy, self._has_assets = partial(Mix.of, portfolio, sheet), sheet.assets > 0
        if sheet.asset_classes:  # they are priced on the market, which will have moved on
            self._strategy = partial(lambda mix: mix, self._strategy())

    def settled_ratio(self, sheet: BalanceSheet) -> Array:
        """The funding ratio after the day's flows, from which the next month-ends are reached."""
        settled = ratio(sheet.assets, self.curve.provisions(sheet.valuation), otherwise=1.0)
        self._ratios.restate(settled)
        return settled

    def _value(self, sheet: BalanceSheet) -> None:
        self._time, self.curve = sheet.time, self._curves.today(sheet.market)
        self.provisions = self.curve.provisions(sheet.valuation)
        self.funding_ratio = ratio(sheet.assets, self.provisions, otherwise=1.0)

    def _assess(self, sheet: BalanceSheet, *, is_test_date: bool) -> None:
        self.is_test_date = is_test_date
        if not is_test_date:
            return
        self.mix = self.mix.updated(self._strategy(), self._has_assets)
        if sheet.is_turn_of_year:
            self.insurance = self.model.insurance(sheet)
        if sheet.is_turn_of_year or self.terms.requirement_dates == "tests":
            self.shocks = shocks = self.model.rate_shocks(sheet, self.curve)
            self.required_ratio = self.model.required_ratio(
                shocks, self.insurance, self.mix.weights
            )
        self._plan(sheet)
        if sheet.is_turn_of_year:
            self.project(sheet)
            expected = partial(self.model.exposures.expected_return, self.mix.weights)
            self.premium.observe(sheet.market, self.curve, expected, _bond_return(sheet))
            self.indexation = self._indexation_room(sheet)
            self._missed.append(sheet.missed_indexation)
            made_good = sheet.missed_indexation <= self._missed[0] + TOLERANCE
            self.may_discount = ~self.in_recovery & made_good & (self.indexation.spare >= 0)

    def _plan(self, sheet: BalanceSheet) -> None:
        """A plan's term runs from the first year-end on or after the test that started it."""
        statute, year_end = self.statute, math.ceil(sheet.time - TOLERANCE)
        short = (self.policy_ratio < self.required_ratio - TOLERANCE) & sheet.live
        starting = short & ~self.in_recovery
        self.in_recovery, self.new_plan = short, short if sheet.is_turn_of_year else starting
        self.earlier_mix = self.earlier_mix.updated(self.mix, ~short)
        afresh = starting | statute.rolling_recovery
        self._deadline = np.where(afresh, year_end + statute.recovery_years, self._deadline)
        self.plan_years = np.maximum(self._deadline - year_end, 0)
        if sheet.is_turn_of_year:  # a plan that has run out is followed by a new one
            self._deadline[self.plan_years == 0] = year_end + statute.recovery_years

    def projected(self, sheet: BalanceSheet) -> Projection:
        """The plan, on the sheet's flows."""
        bond_return = _bond_return(sheet)
        expected = self.model.exposures.expected_return(self.mix.weights, bond_return)
        return Projection.of(sheet, self.provisions, expected, bond_return)

    def project(self, sheet: BalanceSheet) -> None:
        """Settle the year's plan."""
        self.projection = self.projected(sheet)
        self.critical_ratio = self.projection.critical_ratio(self.required_ratio, self.plan_years)

    def _indexation_room(self, sheet: BalanceSheet) -> IndexationRoom:
        terms, statute, policy_ratio = self.terms, self.statute, self.policy_ratio
        surplus = policy_ratio - statute.indexation_floor
        on_plan = ratio(self.funding_ratio, np.maximum(self.critical_ratio, TOLERANCE)) - 1
        ceiling = np.where(self.in_recovery, on_plan, np.inf)
        if statute.future_proof:
            share, cost = future_proof_share(
                sheet.valuation,
                surplus * self.provisions,
                terms.expected_inflation,
                terms.equity_return,
            )
            surplus = surplus - ratio(cost, self.provisions)
        else:
            share = 1.0 * (surplus > 0)
            ceiling = np.minimum(ceiling, surplus / statute.indexation_floor)
        return IndexationRoom(
            share=share,
            spare=surplus,
            policy_ratio=policy_ratio,
            required_ratio=self.required_ratio,
            catch_up=statute.catch_up,
            ceiling=np.maximum(ceiling, 0),
        )

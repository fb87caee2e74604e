"""A fund under a VaR rule, seen as the one-asset problem of the repeated-VaR solvers."""

import math
from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.decisions import Portfolio, Promise, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.regulation.var import VarRule

#: The cap on the equity weight of a fund whose leverage is unlimited.
MAX_WEIGHT = 20.0
_RISKLESS = 1e-6


@dataclass(frozen=True)
class Moment:
    """Where a date falls among the rule's windows."""

    window: int
    opens: bool
    """Whether the window starts today."""
    end: float


@dataclass(frozen=True)
class VarMapping:
    """The risky asset, the windows and the state that stand for one fund.

    The solvers' wealth is the *surplus*: the funding ratio less the subsistence level.

    A rolling rule's windows overlap, so the solvers get the stretches that they are made of. A fund
    can end a window below the floor only by crossing it in one of the window's stretches. It
    therefore keeps every window's promise if it shares the probability out over them.
    """

    rule: VarRule | None
    """`None` if there is none, or if it cannot bind."""
    basis: Basis
    subsistence: float
    windows: tuple[int, ...]
    """The number of periods in each."""
    stretches: int
    """How many of them one promise covers: more than one if a rolling rule credits the policy."""
    price_of_risk: float
    volatility: float
    """That of the risky asset, measured against the liability."""
    financing: float
    """The share of the equity that replaces matching bonds; the rest is bought on credit."""
    max_weight: float
    opening_surplus: float
    expenses: float
    """The share of assets that is spent a year."""

    @classmethod
    def of(cls, context: Context, max_equity: float | None = None) -> "VarMapping":
        """The mapping of a fund, from its rule, limits, objective and opening balance sheet."""
        rule, objective, sheet = context.var_rule, context.objective, context.opening_sheet()
        basis = rule.basis if rule else objective.basis
        subsistence = objective.subsistence if basis == objective.basis else 0.0
        if rule and rule.floor <= subsistence:
            rule = None
        _note_shortcomings(context, rule)

        beliefs, periods = context.beliefs, context.years * context.steps_per_year
        exposures = sheet.asset_sensitivities(beliefs)[..., 0]
        hedge = sheet.matching(basis, np.ones(1)).stacked()[:, 0] @ exposures
        financing, limit = _financing(context.limits.leverage, hedge_is_cash=not hedge.any())
        risky = exposures[0] - financing * hedge
        volatility = math.sqrt(max(risky @ beliefs.correlations() @ risky, 0.0))
        premium = risky @ (beliefs.prices_of_risk() - beliefs.correlations() @ hedge)
        if volatility < _RISKLESS:
            premium, volatility, limit = 0.0, 1.0, 0.0
        length, stretches = _stretches(rule, context.steps_per_year, periods)
        return cls(
            rule,
            basis,
            subsistence,
            tuple(min(length, periods - start) for start in range(0, periods, length)),
            stretches,
            float(premium / volatility),
            volatility,
            financing,
            limit if max_equity is None else min(limit, max_equity),
            float(sheet.funding_ratio(basis)[0]) - subsistence,
            context.expenses,
        )

    @property
    def floor(self) -> float:
        """The rule's floor on the surplus."""
        return self.rule.floor - self.subsistence if self.rule else 0.0

    @property
    def probability(self) -> float:
        """The chance of a breach that each of the `windows` may have."""
        whole = self.rule.probability if self.rule else 1.0
        return whole if self.stretches == 1 else 1 - math.pow(1 - whole, 1 / self.stretches)

    def moment(self, sheet: BalanceSheet) -> Moment:
        """Today's place among the windows."""
        window, elapsed = divmod(sheet.market.period, self.windows[0])
        end = window * self.windows[0] + self.windows[window]
        return Moment(window, elapsed == 0, end / sheet.market.steps_per_year)

    def surplus(self, sheet: BalanceSheet, moment: Moment, memory: Memory) -> Array:
        """The surplus that returns act on until the check, after expenses and the rule's flows."""
        funding_ratio = sheet.funding_ratio(self.basis)
        if self.rule and self.rule.flows == "projected":
            floor = self.rule.floor
            needed = sheet.floor_after_flows(floor, self.basis, moment.end - sheet.time)
            funding_ratio = funding_ratio * (floor / np.maximum(needed, 0.01 * floor))
        elif self.rule:
            performance = sheet.performance[self.basis]
            if moment.opens:
                memory["ratio_per_performance"] = ratio(funding_ratio, performance)
            funding_ratio = memory["ratio_per_performance"] * performance
        kept = math.exp(-self.expenses * (moment.end - sheet.time))
        return np.asarray(kept * funding_ratio - self.subsistence)

    def below_floor(self, sheet: BalanceSheet) -> Mask:
        """Where the regulator finds the fund under the floor today."""
        return sheet.funding_ratio(self.basis) - self.subsistence < self.floor - TOLERANCE

    def portfolio(self, sheet: BalanceSheet, weight: Array | float) -> Portfolio:
        """Equity worth `weight` of the surplus, on top of matching bonds."""
        assets = np.maximum(sheet.assets, 0.0)
        equity = weight * np.maximum(assets - self.subsistence * sheet.liability(self.basis), 0.0)
        bonds = sheet.matching(self.basis, np.clip(assets - self.financing * equity, 0.0, assets))
        return Portfolio(equity, bonds.nominal, bonds.real)

    def proposal(
        self, sheet: BalanceSheet, moment: Moment, weight: Array, probability: Array
    ) -> Proposal:
        """The portfolio, and the promise for a window of the rule that opens today."""
        portfolio = self.portfolio(sheet, weight)
        if self.rule is None:
            return Proposal(portfolio)
        later = self.windows[moment.window + 1 : moment.window + self.stretches]
        if later:
            probability = 1 - (1 - probability) * (1 - self.probability) ** len(later)
        end = moment.end + sum(later) / sheet.market.steps_per_year
        return Proposal(portfolio, Promise(probability, self.rule.floor, self.basis, end))


@dataclass(frozen=True)
class ConstantWeight:
    """The optimum without a rule."""

    mapping: VarMapping
    weight: float
    log_growth: float
    """The log of the surplus's certainty equivalent over its opening value."""

    @property
    def facts(self) -> dict[str, float]:
        """The solver's value."""
        surplus = self.mapping.opening_surplus * math.exp(min(self.log_growth, 700))
        return value_facts(self.mapping, surplus)

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The same weight in every period."""
        return Proposal(self.mapping.portfolio(sheet, self.weight))


def value_facts(mapping: VarMapping, surplus: Array | float) -> dict[str, float]:
    """The summary's row for the solver's certainty equivalent, given a surplus and no expenses."""
    if mapping.opening_surplus <= 0 or mapping.expenses:
        return {}
    return {"solver_certainty_equivalent": mapping.subsistence + float(surplus)}


def _financing(leverage: float | str, *, hedge_is_cash: bool) -> tuple[float, float]:
    """The share of equity that must replace matching bonds, and the highest equity weight."""
    room = MAX_WEIGHT if isinstance(leverage, str) else min(leverage, MAX_WEIGHT)
    if hedge_is_cash or room <= 1:
        return 1.0, room
    return max(2 - room, 0.0), max(room - 1, 1.0)


def _stretches(rule: VarRule | None, steps_per_year: int, periods: int) -> tuple[int, int]:
    """The periods for which the solvers plan at a time, and how many such make up a window."""
    if rule is None:
        return periods, 1
    interval, horizon = (round(years * steps_per_year) for years in (rule.interval, rule.horizon))
    if rule.assumption == "static" or interval == horizon:
        return interval, 1
    length = interval if horizon >= periods else math.gcd(interval, horizon)
    return length, math.ceil(min(horizon, periods) / length)


def _note_shortcomings(context: Context, rule: VarRule | None) -> None:
    if rule is None:
        return
    if rule.assumption == "static":
        context.note(
            "the allocation policy plans as if its later trades were credited, but the rule "
            'tests today\'s weights and may cut them back. Set assumption = "policy" to credit it.'
        )
    if rule.basis != context.objective.basis:
        context.note(
            f"the allocation policy maximises the utility of the {rule.basis} funding ratio, "
            f"which the rule tests, and not of the objective's {context.objective.basis} one."
        )

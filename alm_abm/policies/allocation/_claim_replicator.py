"""The trading behind the `martingale` policy."""

import contextlib
import functools
from dataclasses import dataclass, replace

import numpy as np

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Promise, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.errors import AlmError
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.policies import Context
from alm_abm.policies.allocation._exposures import (
    RATE_LOADING,
    VALUE,
    as_portfolio,
    payments,
    zero_coupon_mix,
)
from alm_abm.policies.allocation._zero_coupon import TYPICAL_MATURITY
from alm_abm.solvers.floor_cap import solve_floor_cap
from alm_abm.solvers.funding_var.claim import Claim, Mandate, Position
from alm_abm.solvers.funding_var.terminal import least_budget, solve_terminal
from alm_abm.solvers.payoff import MAX_SPREAD
from alm_abm.solvers.returns import Returns, growth_weights

#: Quadrature nodes in each dimension while trading.
TRADING_NODES = 2
#: How closely the state must reproduce the budget, relative to it.
BUDGET_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Target:
    """The floor, as the fund's own books measure it."""

    floor: float
    basis: Basis
    periods: int
    """The length of a window."""
    projected: bool
    """Whether the floor must hold after the window's premiums and indexation."""
    waived: bool
    """Whether a fund that cannot afford the floor is free of it."""
    expenses: float
    """The share of assets that is spent a year, and so must be held on top of the floor."""


@dataclass(frozen=True)
class Books:
    """A balance sheet split at the horizon. Holdings are shaped (4, paths)."""

    set_aside: Array
    """The payments due by the horizon, as far as the assets cover them."""
    numeraire: Array
    """The later payments on the objective's basis."""
    floor_unit: Array
    """One unit of money in the later payments on the floor's basis."""
    budget: Array
    floor: Array
    log_forward: Array


@functools.lru_cache(maxsize=4096)
def _outlook(beliefs: Beliefs, mandate: Mandate, years: float, term: float) -> tuple[Claim, Array]:
    """The claim with `years` to go, and the growth-optimal portfolio as a holding."""
    loading = float(vasicek.loading(beliefs.rate.reversion, term))
    growth = zero_coupon_mix(growth_weights(beliefs, term), loading)
    return Claim(mandate, Returns.over(beliefs, years, term), TRADING_NODES), growth


@dataclass(frozen=True)
class ClaimReplicator:
    """Holds the claim's hedge at the state that the fund's budget implies."""

    beliefs: Beliefs
    mandate: Mandate
    target: Target
    objective: Basis
    last_period: int
    short_selling: bool
    maturity: float
    """The Vasicek duration of the later payments when a window opens."""
    facts: dict[str, float]

    @classmethod
    def of(cls, context: Context, mandate: Mandate, target: Target) -> "ClaimReplicator":
        """The policy of one fund."""
        beliefs, steps, sheet = context.beliefs, context.steps_per_year, context.opening_sheet()
        terms = (context.objective.basis, context.years * steps, context.limits.short_selling)
        policy = cls(beliefs, mandate, target, *terms, TYPICAL_MATURITY, {})
        books = policy._books(sheet, target.periods / steps)
        loading = ratio(books.numeraire[RATE_LOADING], books.numeraire[VALUE])[0]
        maturity = float(vasicek.term_of_loading(beliefs.rate.reversion, loading))
        policy = replace(policy, maturity=maturity or TYPICAL_MATURITY)
        closed = context.members is None and _owes_after(sheet, context.years)
        if closed and target.periods == policy.last_period and not target.expenses:
            with contextlib.suppress(AlmError):  # an economy may start where `solve` refuses to
                policy = replace(policy, facts=policy._value(sheet, books, context.years))
        return policy

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The portfolio that moves like the claim, and on a window's first day its promise."""
        market, target = sheet.market, self.target
        elapsed = market.period % target.periods
        end = min(market.period - elapsed + target.periods, self.last_period)
        years = (end - market.period) / market.steps_per_year
        term = sheet.valuation.single_term or self.maturity - elapsed / market.steps_per_year
        claim, growth = _outlook(self.beliefs, self.mandate, years, max(term, 0.0))
        books, promise = self._books(sheet, years), None
        if not elapsed:
            memory["free"], memory["cutoff"] = np.ones((2, market.paths))
            memory["affords"] = np.zeros(market.paths, dtype=bool)
        if not elapsed or sheet.is_turn_of_year:
            self._plan(claim, books, memory)
        affords: Mask = memory["affords"]
        if not elapsed and target.floor:
            chance = np.where(affords, self.mandate.probability, 1.0)
            promise = Promise(chance, target.floor, target.basis, sheet.time + years)

        position = Position(books.floor * affords, books.log_forward, memory["cutoff"])
        guess = np.clip(memory["free"], 1e-4, 1e4)
        memory["free"] = claim.invert(books.budget, position, guess, BUDGET_TOLERANCE)
        holding = self._holding(books, claim.sensitivities(memory["free"], position), growth, years)
        if target.floor and not target.waived and not affords.all():
            hedged = books.floor_unit * books.budget * books.numeraire[VALUE]
            holding = np.where(affords, holding, hedged)
        portfolio = as_portfolio(
            books.set_aside + holding,
            sheet.valuation,
            self.beliefs.rate.reversion,
            short_selling=self.short_selling,
        )
        return Proposal(portfolio, promise)

    def _books(self, sheet: BalanceSheet, years: float) -> Books:
        valuation, reversion, target = sheet.valuation, self.beliefs.rate.reversion, self.target
        # A fund that owes nothing after the horizon measures itself against all that it owes.
        split = years if _owes_after(sheet, years) else -1.0
        early = payments(valuation, "nominal", reversion, -1.0, split)
        numeraire = late = payments(valuation, self.objective, reversion, split)
        if target.basis != self.objective:
            late = payments(valuation, target.basis, reversion, split)
        floor = target.floor * late[VALUE]
        if target.projected and split > 0:
            needed = sheet.floor_after_flows(target.floor, target.basis, years)
            floor = np.maximum(needed * sheet.liability(target.basis) - early[VALUE], 0.0)
        assets, unit = np.maximum(sheet.assets, 0.0), ratio(1.0, numeraire[VALUE])
        log_forward = np.zeros_like(assets)
        if self.mandate.tail == "deflator":
            forward = numeraire[VALUE] / sheet.market.discount(np.array([years]))[0]
            log_forward = np.log(np.maximum(forward, 1e-30))
        return Books(
            set_aside=early * np.minimum(ratio(assets, early[VALUE]), 1.0),
            numeraire=numeraire,
            floor_unit=late * ratio(1.0, late[VALUE]),
            budget=np.maximum(assets - early[VALUE], 0.0) * unit,
            floor=floor * unit * np.exp(target.expenses * years),
            log_forward=log_forward,
        )

    def _plan(self, claim: Claim, books: Books, memory: Memory) -> None:
        """Choose the outcomes to give up, on the paths that can now afford the floor."""
        waiting = np.flatnonzero(~memory["affords"])
        if not len(waiting):
            return
        least = claim.minimum(books.floor[waiting], books.log_forward[waiting])
        rows = waiting[books.budget[waiting] >= least * (1 - 1e-9)]
        memory["affords"][rows] = True
        if len(rows) and self.mandate.probability:
            free, position = claim.start(
                books.budget[rows], books.floor[rows], books.log_forward[rows], BUDGET_TOLERANCE
            )
            memory["free"][rows], memory["cutoff"][rows] = free, position.cutoff

    def _holding(self, books: Books, sensitivities: Array, growth: Array, years: float) -> Array:
        """The budget in the numeraire, and a long-short position for each driver."""
        by_surplus, by_floor, by_forward = sensitivities * books.numeraire[VALUE]
        unit = books.numeraire * ratio(1.0, books.numeraire[VALUE])
        loading = float(vasicek.loading(self.beliefs.rate.reversion, years))
        holding: Array = (
            books.budget * books.numeraire
            + by_surplus * (growth - unit) / self.mandate.risk_aversion
            + by_floor * (books.floor_unit - unit)
            + by_forward * (unit - zero_coupon_mix(np.array([0.0, 1.0, 0.0]), loading))
        )
        return holding

    def _value(self, sheet: BalanceSheet, books: Books, years: float) -> dict[str, float]:
        """The certainty equivalent with continuous trading, if the fund can afford its bounds."""
        mandate, parts = self.mandate, sheet.valuation.parts
        returns = Returns.over(self.beliefs, years, self.maturity)
        spread = np.sqrt(returns.deflator_variance(mandate.objective)) / mandate.risk_aversion
        budget, floor, forward = (x.item(0) for x in (books.budget, books.floor, books.log_forward))
        least = least_budget(mandate, returns, floor, forward)
        if spread > MAX_SPREAD or not least < budget < (mandate.cap or np.inf):
            return {}
        schedule = len(parts) == 1 and parts[0].ladder.indexed
        if schedule and not mandate.probability and not self.beliefs.inflation.expected:
            (part,) = parts
            values = (part.ladder.amounts * part.real_discount)[:, 0]
            equivalent = solve_floor_cap(
                self.beliefs,
                part.terms,
                values / vasicek.indexed_price(self.beliefs, part.terms),  # on the market's curve
                funding_ratio=float(sheet.funding_ratio()[0]),
                years=years,
                risk_aversion=mandate.risk_aversion,
                floor=floor,
                cap=mandate.cap,
                subsistence=mandate.subsistence,
            ).certainty_equivalent()
        else:
            found = solve_terminal(mandate, returns, budget, floor, forward)
            if not found.diagnostics.converged:
                return {}
            equivalent = found.certainty_equivalent
        return {"solver_certainty_equivalent": equivalent}


def _owes_after(sheet: BalanceSheet, years: float) -> bool:
    """Whether any payment falls due more than `years` from now."""
    return any(
        part.ladder.amounts[np.searchsorted(part.terms, years + 1e-6) :].any()
        for part in sheet.valuation.parts
    )

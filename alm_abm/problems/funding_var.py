"""`solve funding-var`: what a nominal or real VaR rule costs an indexed fund (Yue 2014)."""

import math
from dataclasses import replace
from typing import Literal, NoReturn, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.optimize import brentq

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.problems import Outputs, Problem
from alm_abm.problems._munk_market import MUNK_MARKET
from alm_abm.settings import SettingError
from alm_abm.solvers.funding_var.claim import Mandate, Tail
from alm_abm.solvers.funding_var.fixed_mix import FixedMixProblem
from alm_abm.solvers.funding_var.mix import matching_weights
from alm_abm.solvers.funding_var.terminal import least_budget, solve_terminal
from alm_abm.solvers.funding_var.yearly_var import YearlyVarProblem, solve_yearly_var
from alm_abm.solvers.payoff import MAX_SPREAD
from alm_abm.solvers.returns import BOND, GROWTH, Returns, replicating_weights

BASIS_POINTS = 1e4


class FundingVar(Problem):
    """A fund that cares for its real funding ratio, under a VaR rule on either basis."""

    strategy: Literal["dynamic", "fixed-mix", "yearly"] = "dynamic"
    """Free trading or one long-only mix, checked at the horizon; or long only, checked yearly."""
    basis: Basis = "nominal"
    """The funding ratio that the rule tests. A real floor has the nominal one's value today."""
    funding_ratio: float = Field(1.1, gt=0, le=10)
    """Today's nominal funding ratio."""
    floor: float = Field(1.05, ge=0.01, le=10)
    """The floor on the nominal funding ratio."""
    probability: float = Field(0.025, ge=0, le=1)
    """The largest chance of being under the floor at a check; 1 is no rule."""
    subsistence: float = Field(0.08, ge=0, le=5)
    """Utility is that of the real funding ratio less this level."""
    risk_aversion: float = Field(5.0, gt=0, le=50)
    """Relative risk aversion; 1 is log utility."""
    years: float = Field(10.0, ge=0.01, le=60)
    """The investment horizon."""
    maturity: float = Field(15.0, gt=0, le=100)
    """The date of the liability's single payment, and of both bonds."""
    tail: Tail = "optimal"
    """For `dynamic`, the outcomes given up: the best choice, or the thesis's highest deflators."""
    below_floor: Literal["hedge", "waive"] = "hedge"
    """For `yearly`, a year that starts under the floor holds the matching bond, or is free."""
    market: Beliefs = MUNK_MARKET
    """The thesis's appendix A. Wages play no part."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.maturity < self.years:
            raise SettingError(
                "maturity", f"got {self.maturity:g}, but it must be at least years, {self.years:g}."
            )
        for key, strategy in (("tail", "dynamic"), ("below_floor", "yearly")):
            value = getattr(self, key)
            if value != type(self).model_fields[key].default and self.strategy != strategy:
                raise SettingError(key, f"'{value}' needs the strategy '{strategy}'.")
        least = min(self.funding_ratio, self.floor) / self.indexation_cost
        if self.subsistence >= least:
            raise SettingError(
                "subsistence",
                f"got {self.subsistence:g}, but it must be from 0 to under {least:.6g}, the real "
                "value of the lower of the funding ratio and the floor.",
            )
        deflator = math.sqrt(self.returns().deflator_variance("real"))
        if deflator > MAX_SPREAD * self.risk_aversion:
            raise SettingError(
                "risk_aversion",
                f"got {self.risk_aversion:g}, at which the fund's bets outgrow any number. In this "
                f"market and over this horizon it must be at least {deflator / MAX_SPREAD:.3g}.",
            )
        has_tail = self.tail == "deflator" and 0 < self.probability < 1 and deflator > 1e-8
        if has_tail and not self.returns().covariance.diagonal()[[BOND["nominal"], GROWTH]].any():
            raise SettingError(
                "tail",
                "got 'deflator', but with a constant rate and no risk premium all outcomes have "
                "the same deflator. Use 'optimal'.",
            )
        return self

    @property
    def indexation_cost(self) -> float:
        """Today's real liability over the nominal one."""
        real = vasicek.indexed_price(self.market, self.maturity)
        return float(real / vasicek.nominal_price(self.market, self.maturity))

    @property
    def real_funding_ratio(self) -> float:
        """Today's assets over the real liability."""
        return self.funding_ratio / self.indexation_cost

    @property
    def real_floor(self) -> float:
        """Today's value of the floor over the real liability."""
        return self.floor / self.indexation_cost

    def returns(self) -> Returns:
        """The returns up to the horizon."""
        return Returns.over(self.market, self.years, self.maturity)

    def mandate(self) -> Mandate:
        """The `dynamic` problem."""
        return Mandate(
            self.risk_aversion, self.subsistence, self.probability, basis=self.basis, tail=self.tail
        )

    def fixed_mix(self) -> FixedMixProblem:
        """The `fixed-mix` problem."""
        rule = (self.basis, self.real_floor, self.probability)
        return FixedMixProblem(self.returns(), *rule, self.risk_aversion, self.subsistence)

    def yearly(self) -> YearlyVarProblem:
        """The `yearly` problem."""
        rule = (self.basis, self.real_floor, self.probability)
        return YearlyVarProblem(
            self.market,
            self.years,
            self.maturity,
            *rule,
            self.risk_aversion,
            self.subsistence,
            waive=self.below_floor == "waive",
        )

    def loss_bp(self, equivalent: float, benchmark_growth: float | None = None) -> float:
        """The yearly loss of funding ratio that brings a benchmark down to `equivalent`.

        A benchmark's certainty equivalent is the subsistence level plus the surplus grown at
        exp(`benchmark_growth`). Absent, it is the optimum with no rule and no limits.
        """
        if benchmark_growth is None:
            benchmark_growth = self.returns().deflator_variance("real") / (2 * self.risk_aversion)
        needed = self.subsistence + (equivalent - self.subsistence) * math.exp(-benchmark_growth)
        loss = math.log(self.real_funding_ratio / needed) / self.years
        return BASIS_POINTS * loss if abs(loss) > 1e-12 else 0.0

    def solve(self) -> Outputs:
        """The cost of the rule, and today's portfolio.

        Returns
        -------
        loss_bp
            The yearly loss of opening funding ratio that makes the benchmark equally good. That is
            the free dynamic optimum; for `fixed-mix`, the best mix without a rule.
        loss_bp_error
            Its change on a coarser grid; for `fixed-mix`, how far the search oversteps the rule.
        loss_without_rule_bp
            For the long-only strategies: their loss against the free dynamic optimum with no rule
            at all.
        weights
            Today's weights of all assets in equity, nominal and real bonds; cash takes the rest.
        certainty_equivalent, real_funding_ratio
            Of the final real funding ratio; and today's.
        breach_probability
            For `dynamic`: the chance that it uses.
        """
        solvers = {"dynamic": self._dynamic, "fixed-mix": self._fixed_mix, "yearly": self._yearly}
        return solvers[self.strategy]() | {"real_funding_ratio": self.real_funding_ratio}

    def _outputs(
        self, equivalent: float, weights: Array, error: float, growth: float | None = None
    ) -> Outputs:
        loss, error = self.loss_bp(equivalent, growth), BASIS_POINTS * error / self.years
        return {
            "loss_bp": 0.0 if -error < loss < 0 else loss,
            "loss_bp_error": error,
            "weights": [round(weight, 10) + 0.0 for weight in weights.tolist()],
            "certainty_equivalent": equivalent,
        }

    def _dynamic(self) -> Outputs:
        mandate, returns = self.mandate(), self.returns()
        least = least_budget(mandate, returns, self.real_floor, 0.0) * self.indexation_cost
        if self.funding_ratio < least * (1 - 1e-12):
            self._refuse(least)
        found = solve_terminal(mandate, returns, self.real_funding_ratio, self.real_floor, 0.0)
        found.diagnostics.require("Raise funding_ratio or risk_aversion, or use tail 'optimal'.")
        active = replicating_weights(self.market, found.holdings, self.maturity, self.years)
        weights = matching_weights("real") + active
        riskless = np.diag(returns.covariance)[:3] == 0
        if riskless[BOND[self.basis]]:  # such a bond is cash by another name
            weights[riskless] = 0.0
            weights[BOND[self.basis]] = 1 - weights.sum()
        outputs = self._outputs(found.certainty_equivalent, weights, found.diagnostics.error)
        return outputs | {"breach_probability": found.breach_probability}

    def _fixed_mix(self) -> Outputs:
        problem, start, h = self.fixed_mix(), self.real_funding_ratio, self.subsistence
        mix = problem.best(start)
        if mix is None:
            least = brentq(lambda ratio: problem.safest(ratio)[1], start, h + 2 * problem.floor)
            self._refuse(least * self.indexation_cost)
        free = float(problem.growth(problem.unregulated()))
        equivalent, unregulated = h + (start - h) * np.exp([float(problem.growth(mix)), free])
        weights = mix + h / start * (matching_weights("real") - mix)
        error = max(-float(problem.margin(mix, start)), 0.0)
        outputs = self._outputs(float(equivalent), weights, error, free)
        return outputs | {"loss_without_rule_bp": self.loss_bp(float(unregulated))}

    def _yearly(self) -> Outputs:
        if self.funding_ratio < self.floor and self.probability < 1:
            self._refuse(self.floor)
        problem, start = self.yearly(), self.real_funding_ratio
        found = solve_yearly_var(problem, start)
        free = solve_yearly_var(replace(problem, basis="real", probability=1.0, waive=True), start)
        error = found.diagnostics.error
        outputs = self._outputs(found.certainty_equivalent, found.first_weights, error)
        return outputs | {"loss_without_rule_bp": self.loss_bp(free.certainty_equivalent)}

    def _refuse(self, least: float) -> NoReturn:
        raise SettingError(
            "funding_ratio",
            f"got {self.funding_ratio:g}, from which no {self.strategy} strategy meets the floor "
            f"of {self.floor:g}. It must be at least {least:.6g}; or lower the floor.",
        )

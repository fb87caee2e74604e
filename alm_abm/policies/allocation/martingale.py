"""The martingale optima: unconstrained, with subsistence, a floor, a cap or a terminal VaR.

In each period the policy sets the payments due by the horizon aside in matching bonds, and finds
the state at which the payoff costs the budget that is left. That absorbs premiums, cuts and hedging
errors. It then hedges the later payments, and moves the payoff's delta over γ from that hedge into
the growth-optimal portfolio.
"""

from typing import Self

from pydantic import Field, model_validator

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import is_multiple
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._claim_replicator import ClaimReplicator, Target
from alm_abm.policies.allocation._zero_coupon import bond_basis
from alm_abm.settings import SettingError
from alm_abm.solvers.funding_var.claim import Mandate, Tail


class Martingale(AllocationPolicy):
    """Replicates the payoff that is best for the fund's objective at a horizon, within bounds.

    Payments due by the horizon are set aside in matching bonds. What is left, over the value of
    the later payments, is the budget; the policy finds its state by inverting the payoff's value
    at that budget, so it also absorbs premiums, cuts and hedging errors. It takes the later
    payments as one of equal duration, and hedges their actual sensitivities. Future premiums and
    indexation are ignored, unless the floor comes from a rule that projects them. At the horizon
    it starts again. A fund that cannot afford its floor holds matching bonds (or, under `waive`,
    invests as without the rule) and tries again each year. The optimum borrows and sells short,
    so the fund's limits may cut it back; it ignores trading costs.
    """

    floor: float | None = Field(None, ge=0, le=10)
    """The least funding ratio at the horizon; 0 is none. Absent: the VaR rule's, if any."""
    probability: float | None = Field(None, ge=0, lt=1)
    """The chance of ending under the floor. Absent: the rule's if the floor is, otherwise 0."""
    basis: Basis | None = None
    """The floor's funding ratio. Absent: the rule's if the floor is, otherwise the objective's."""
    horizon: float | None = Field(None, gt=0, le=200)
    """Years for which it plans. Absent: the rule's if the floor is, otherwise the whole run."""
    cap: float | None = Field(None, gt=0, le=100)
    """The highest funding ratio at the horizon, on the objective's basis. Absent: none."""
    tail: Tail = "optimal"
    """The outcomes that a VaR floor gives up: the best choice, or Yue's highest deflators."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.cap and self.floor and self.basis is None and self.cap <= self.floor:
            raise SettingError("cap", f"got {self.cap:g}, but it must exceed the floor.")
        return self

    def build(self, context: Context) -> "ClaimReplicator":
        """Settle what the settings leave to the rule and the objective."""
        objective, sheet, steps = context.objective, context.opening_sheet(), context.steps_per_year
        rule = context.var_rule if self.floor is None else None
        floor = rule.floor if rule else self.floor or 0.0
        basis = self.basis or (rule.basis if rule else objective.basis)
        horizon = self.horizon or (rule.horizon if rule else context.years)
        probability = self.probability
        if probability is None:
            probability = rule.probability if rule else 0.0
        if probability and not floor:
            raise SettingError(
                "probability", f"got {probability:g}, but there is no floor to miss."
            )
        if horizon * steps < 0.5 or not is_multiple(horizon, 1 / steps):
            raise SettingError(
                "horizon", f"got {horizon:g}, but it must be a multiple of 1/{steps} of a year."
            )
        least = max(objective.subsistence, floor if basis == objective.basis else 0.0)
        if self.cap and self.cap <= least:
            raise SettingError(
                "cap",
                f"got {self.cap:g}, but it must exceed the floor and subsistence level, {least:g}.",
            )
        _note_shortcomings(context)
        mandate = Mandate(
            objective.risk_aversion,
            objective.subsistence,
            probability,
            self.cap,
            bond_basis(sheet, objective.basis),
            bond_basis(sheet, basis if floor else objective.basis),
            self.tail,
        )
        target = Target(
            floor,
            basis,
            periods=min(round(horizon * steps), context.years * steps),
            projected=rule is not None and rule.flows == "projected",
            waived=rule is not None and rule.below_floor == "waive",
            expenses=context.expenses,
        )
        return ClaimReplicator.of(context, mandate, target)


def _note_shortcomings(context: Context) -> None:
    if context.limits.leverage != "unlimited" or not context.limits.short_selling:
        context.note(
            "the allocation policy plans as if the fund could borrow and sell short at will. "
            "Where its limits bind, it falls short of the solver's result."
        )
    if context.var_rule and context.var_rule.assumption == "static":
        context.note(
            "the allocation policy relies on its later trades, but the rule tests today's weights "
            'and may cut them back. Set assumption = "policy" to credit them.'
        )

"""A fund under a VaR rule, seen as Yue's problem: a zero-coupon liability and three assets."""

from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.market import vasicek
from alm_abm.policies import Context
from alm_abm.regulation.var import VarRule

#: The term assumed for a fund that starts without a liability.
TYPICAL_MATURITY = 15.0


def bond_basis(sheet: BalanceSheet, basis: Basis) -> Basis:
    """The bond that matches a basis best. Guaranteed indexation makes the nominal one real."""
    return "real" if sheet.valuation.guaranteed[0] > sheet.liability()[0] / 2 else basis


def interpolate_weights(cushion: Array, cushions: Array, table: Array) -> Array:
    """The weights on each path, shaped (asset, paths), from a table shaped (cushion, asset)."""
    return np.array([np.interp(cushion, cushions, column) for column in table.T])


@dataclass(frozen=True)
class ZeroCouponFund:
    """The solvers' inputs. Funding ratios and the floor are in units of the objective."""

    rule: VarRule | None
    objective: Basis
    basis: Basis
    maturity: float
    ageing: float
    funding_ratio: float
    floor: float
    subsistence: float
    periods: int
    """The number of periods from one choice of weights to the next."""
    expenses: float
    """The share of assets that is spent a year."""
    exact: bool
    """Whether the fund is just the solvers' problem, so that their value is its own."""

    @classmethod
    def of(cls, context: Context, interval_without_rule: float) -> "ZeroCouponFund":
        """From the fund's rule, objective and opening balance sheet."""
        rule, objective, sheet = context.var_rule, context.objective, context.opening_sheet()
        basis, reversion = rule.basis if rule else objective.basis, context.beliefs.rate.reversion
        loading = sheet.valuation.loading(reversion, objective.basis)[0]
        conversion = ratio(sheet.liability(basis), sheet.liability(objective.basis), 1.0)[0]
        subsistence = objective.subsistence
        floor = float(rule.floor * conversion) if rule else max(1.0, 2 * subsistence)
        if subsistence > 0.9 * floor:
            subsistence = 0.9 * floor
            context.note(
                "the subsistence level is near or above the rule's floor, so the allocation "
                f"policy plans with a level of {subsistence:.3g}."
            )
        interval = rule.interval if rule else interval_without_rule
        one_payment = context.members is None and (sheet.valuation.single_term or 0) > context.years
        return cls(
            rule,
            bond_basis(sheet, objective.basis),
            bond_basis(sheet, basis),
            maturity=float(vasicek.term_of_loading(reversion, loading)) or TYPICAL_MATURITY,
            ageing=1.0 if sheet.valuation.single_term else 0.0,
            funding_ratio=float(sheet.funding_ratio(objective.basis)[0]),
            floor=floor,
            subsistence=subsistence,
            periods=round(interval * context.steps_per_year),
            expenses=context.expenses,
            exact=one_payment and not context.expenses,
        )

    @property
    def probability(self) -> float:
        """The chance of a breach that is allowed."""
        return self.rule.probability if self.rule else 1.0

    @property
    def waived(self) -> bool:
        """Whether the fund may invest freely below the floor."""
        return self.rule is None or self.rule.below_floor == "waive"

    def cushion(self, sheet: BalanceSheet, years: float) -> Array:
        """The log of the funding ratio over what a window of `years` needs, expenses included.

        It is negative just where the regulator finds the fund below the floor today.
        """
        rule = self.rule
        floor = rule.floor if rule else self.floor
        funding_ratio = sheet.funding_ratio(rule.basis if rule else self.objective)
        needed: Array | float = floor
        if rule and rule.flows == "projected":
            needed = sheet.floor_after_flows(floor, rule.basis, years)
        cushion = np.log(np.maximum(funding_ratio, 1e-12) / np.maximum(needed, 1e-12))
        cushion -= self.expenses * years
        below = funding_ratio < floor - TOLERANCE
        return np.where(below, np.minimum(cushion, -TOLERANCE), np.maximum(cushion, 0.0))

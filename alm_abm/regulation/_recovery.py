"""A sponsor's yearly instalments towards a funding floor."""

import math

import numpy as np

from alm_abm.arrays import TOLERANCE, is_multiple, ratio
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.regulation import RuleContext
from alm_abm.settings import SettingError


def require_whole_steps(key: str, years: float, context: RuleContext) -> None:
    """Refuse an interval that does not end on one of the run's dates."""
    step = 1 / context.steps_per_year
    if years < step - TOLERANCE or not is_multiple(years, step):
        raise SettingError(
            key,
            f"got {years:g} years, which is no whole number of periods with steps_per_year = "
            f"{context.steps_per_year}. Change one of the two.",
        )


def require_sponsor(key: str, context: RuleContext) -> None:
    """Refuse a rule that demands money from a sponsor that is not there."""
    if not context.has_sponsor:
        raise SettingError(
            key, "this rule demands payments, but the fund has no sponsor. Add a `sponsor` table."
        )


def instalment(
    sheet: BalanceSheet,
    memory: Memory,
    *,
    floor: float,
    basis: str,
    recovery_years: float,
    is_test_date: bool,
) -> list[Directive]:
    """What the sponsor owes now.

    A fund found below the floor on a test date starts a recovery: the sponsor pays at once and
    on each anniversary the gap of that day divided by the instalments left. The recovery ends
    with the last instalment, or on an anniversary that finds no gap.
    """
    if not (is_test_date or memory.get("next_instalment", np.inf) <= sheet.time + TOLERANCE):
        return []
    left, due_at = memory.setdefault("instalments", np.zeros((2, len(sheet.assets))))
    assets, liability = sheet.appraisal(basis)
    funding_ratio = ratio(assets, liability, otherwise=1.0)
    short = (funding_ratio < floor - TOLERANCE) & sheet.sponsored
    if is_test_date:
        starting = short & (left == 0)
        left[starting], due_at[starting] = max(math.ceil(recovery_years), 1), sheet.time
    today = (left > 0) & (due_at <= sheet.time + TOLERANCE)
    if not today.any():
        return []
    gap = np.maximum(floor * liability - assets, 0)
    directive = Directive(
        "payment",
        today & short,
        gap / np.maximum(left, 1),
        "The funding ratio of {funding_ratio:.1%} is below the floor of {floor:.1%}. The sponsor "
        "must pay {value:,.2f} of the gap of {gap:,.2f}; instalments left: {instalments:.0f}.",
        {"funding_ratio": funding_ratio, "floor": floor, "gap": gap, "instalments": left.copy()},
    )
    left[today] = np.where(short, left - 1, 0)[today]
    due_at[today] += 1
    memory["next_instalment"] = due_at[left > 0].min(initial=np.inf)
    return [directive]

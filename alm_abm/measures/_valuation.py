"""What all yearly valuations by an actuary share."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.valuation import Assumption, Discount, Method
from alm_abm.measures import Measure
from alm_abm.settings import SettingError, suggest

#: The term of the yield that stands for long high-grade bonds.
_BOND_YEARS = 20.0


class Valuing(Measure):
    """Values the fund at each turn of the year, before its flows, and rolls that on in between."""

    is_valuation = True

    def basis(
        self, sheet: BalanceSheet, memory: Memory
    ) -> tuple[Method, Discount, dict[str, Array]]:
        """Today's cost method and discounting, and any figures to report."""
        raise NotImplementedError

    def assets(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """Their value. This is asked once a period, before `basis`."""
        return sheet.assets

    def update(self, sheet: BalanceSheet, memory: Memory) -> None:
        """Value, if a year starts."""
        assets = self.assets(sheet, memory)
        if not sheet.is_turn_of_year:
            return
        assert sheet.plan_year
        method, discount, figures = self.basis(sheet, memory)
        parts: dict[str, Array] = defaultdict(lambda: np.zeros_like(assets))
        for obligation in sheet.plan_year.obligations:
            for name, value in obligation.liabilities(method, discount).items():
                parts[name] = parts[name] + value
        owed = (value for name, value in parts.items() if not name.startswith("future"))
        liability = sum(owed, np.zeros_like(assets))
        if list(parts) != ["other"]:
            figures |= {f"{name}_value": value for name, value in parts.items()}
        found = Appraisal(assets, liability, discount=discount, figures=figures)
        last_ratio = memory.get("valuation", found).funded_ratio
        memory.update(valuation=replace(found, last_ratio=last_ratio), method=method, accruals=None)
        memory["deferred"] = sheet.assets - assets

    def value(self, sheet: BalanceSheet, memory: Memory) -> Appraisal:
        """The latest valuation; once the year's flows are made, with them and with interest."""
        year, found = sheet.plan_year, memory["valuation"]
        assert year
        accruals, elapsed = year.accruals(), sheet.time % 1
        if memory["accruals"] is None or [*map(id, accruals)] != [*map(id, memory["accruals"])]:
            basis = memory["method"], found.discount, sheet.time - elapsed
            costs = (accrual.normal_cost(*basis) for accrual in accruals)
            memory.update(accruals=accruals, cost=sum(costs, np.zeros_like(sheet.assets)))
        assets, liability = found.assets, found.liability * year.kept
        if year.benefits is not None:
            delay = max(obligation.delay for obligation in year.obligations)
            paid, now = found.discount(np.array([delay, elapsed]))
            rolled = (found.liability + (memory["cost"] - year.benefits) * paid) / now
            assets, liability = sheet.assets - memory["deferred"], np.maximum(rolled, 0) * year.kept
        appraisal: Appraisal = replace(
            found, assets=assets, liability=liability, normal_cost=memory["cost"]
        )
        return appraisal


def bond_yield(sheet: BalanceSheet, given: float | None, spread: float) -> Array:
    """A given yield, or the market's annually compounded one for 20 years plus a spread."""
    if given is not None:
        return np.full_like(sheet.assets, given)
    price = sheet.market.discount(np.array([_BOND_YEARS]))[0]
    return np.asarray(price ** (-1 / _BOND_YEARS) - 1 + spread)


def assumption_of(name: str | None, context: FundOutline) -> Assumption:
    """That of the named `actuarial` measure, or of the fund's first."""
    known = context.assumptions
    if not known:
        raise SettingError("of", "the fund has no measure of the kind 'actuarial'. Add one.")
    if name is not None and name not in known:
        raise SettingError("of", f"got '{name}'. {suggest(name, known)}")
    return known[name or next(iter(known))]

"""Scaling a plan's members so that they give a published valuation's figures."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.contracts.valuation import Assumption, flat
from alm_abm.errors import InputError
from alm_abm.settings import SettingError, Settings

if TYPE_CHECKING:
    from alm_abm.schemes._final_average.account import Pensions

Published = Annotated[float, Field(gt=0, le=1e18)]

#: Factors beyond these are refused, as they point to a wrong unit or missing members.
_FACTORS = (0.25, 4.0)


class Calibration(Settings):
    """A valuation's figures. Each that is given is met by a factor, which the results report.

    The factors change the pay and the pensions of the run, and not just their valuation.
    """

    payroll: Published | None = None
    """That of the first year. Scales all pay, entrants' too."""
    normal_cost_rate: float | None = Field(None, gt=0, le=1)
    """As a share of that payroll, without expenses. Scales the benefit formula."""
    actives: Published | None = None
    """Their liability. Scales the pensions that they have accrued."""
    pensioners: Published | None = None
    """Their liability. Scales the pensions in payment."""
    deferred: Published | None = None
    """The liability for leavers. Scales their pensions."""
    rate: float | None = Field(None, gt=-0.05, le=0.2)
    """The return that the valuation assumed. Absent: that of the first `actuarial` measure. Give
    it to vary the measure's rate while the plan stays the same."""

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if not any(value for key, value in self if key != "rate"):
            raise InputError("it has no figure to meet. Give one, or remove the table.")
        return self


def calibrate(account: "Pensions", targets: Calibration, assumption: Assumption) -> None:
    """Each figure is linear in its factor, given the factors before it."""
    people, everyone = account.people, slice(0, len(account.people))
    rate = assumption.rate if targets.rate is None else targets.rate
    method, discount = assumption.method, flat(rate)

    def figures() -> dict[str, float]:
        account.forget()
        accrual = account.expected_accrual()
        cost = accrual.normal_cost(method, discount, 0.0) / np.maximum(accrual.payroll, 1e-300)
        found = {"payroll": accrual.payroll, "normal_cost_rate": cost}
        return {
            k: float(x[0]) for k, x in (found | {**account.liabilities(method, discount)}).items()
        }

    def scale_pay(factor: float) -> None:
        account.pay_scale *= factor
        people.raise_wages(everyone, factor)
        account.open_rows(everyone)

    def scale_formula(factor: float) -> None:
        account.scale *= factor
        account.open_rows(everyone)

    def scale_rights(status: str) -> Callable[[float], None]:
        def scale(factor: float) -> None:
            for name in ("rights", "fully_indexed"):
                people[name][[cohort.status == status for cohort in people.cohorts]] *= factor

        return scale

    levers: dict[str, Callable[[float], None]] = {
        "payroll": scale_pay,
        "normal_cost_rate": scale_formula,
        "actives": scale_rights("active"),
        "pensioners": scale_rights("pensioner"),
        "deferred": scale_rights("deferred"),
    }
    before = figures()
    for name, scale in levers.items():
        account.facts[f"calibration_{name}_before"] = before[name]
        if (target := getattr(targets, name)) is None:
            continue
        single = figures()[name]
        scale(2.0)
        slope = figures()[name] - single
        factor = 1 + (target - single) / slope if slope else np.inf
        if not _FACTORS[0] <= factor <= _FACTORS[1]:
            raise SettingError(
                f"schemes.members.calibration.{name}",
                f"got {target:,.6g}, but the members give {single:,.6g}, which is too far off to "
                "scale. Check its unit, or add the members who are missing, or a `schedule` of "
                "their payments.",
            )
        scale(factor / 2)
        account.facts[f"calibration_{name}_published"] = target
        account.facts[f"calibration_{name}_factor"] = factor
    account.forget()

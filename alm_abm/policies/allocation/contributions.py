"""The portfolio of a fund whose sponsor contributes optimally."""

from typing import Any

from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.settings import SettingError


class Contributions(AllocationPolicy):
    """Holds the portfolio that the sponsor's `optimal` contribution policy plans on.

    That is matching bonds, plus equity for the insured fund and for the contributions to come.
    Equity stays finite as assets fall through zero, so the exact optimum needs
    `limits = { leverage = "unlimited", negative_assets = true }`.
    """

    def build(self, context: Context) -> Any:
        """Share the sponsor's solution."""
        plan = context.built.get("contribution")
        if not hasattr(plan, "propose"):
            raise SettingError(
                "kind",
                "the contributions allocation shares its solution with the sponsor. "
                'Set sponsor.contribution = "optimal".',
            )
        return plan

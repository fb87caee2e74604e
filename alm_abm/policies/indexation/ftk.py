"""All the indexation that the FTK allows."""

from typing import Self

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.indexation import IndexationPolicy
from alm_abm.regulation.ftk import books_for, enforced_ftk


class FtkIndexation(IndexationPolicy):
    """Grants the future-proof share of price inflation, and then the catch-up."""

    catch_up: bool = True
    """Whether missed indexation and cuts are made good when the rule allows it."""

    def build(self, context: Context) -> Self:
        """Say which statute is followed if no rule names one."""
        rule = enforced_ftk(context.rules)
        context.note_term(
            rule, "without an FTK rule the fund indexes by that of 2015", or_its_kind=True
        )
        if not rule:
            context.note(
                "no FTK rule is enforced on the fund, so it indexes by the statute of 2015."
            )
        return self

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """The rule's limit itself."""
        room = books_for(sheet, memory).indexation
        if self.catch_up:
            return room.total(sheet.inflation, sheet.missed_indexation)
        return room.regular(sheet.inflation)

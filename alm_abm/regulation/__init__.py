"""Rules: functions of a balance sheet that give directives. One module a kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from alm_abm.actuarial.ladder import Basis
from alm_abm.components import Component
from alm_abm.contracts.decisions import Directive, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import History
from alm_abm.market.beliefs import Beliefs


@dataclass(frozen=True)
class RuleContext:
    """What a rule knows about one fund before the run."""

    beliefs: Beliefs
    """The regulator's own."""
    years: int
    steps_per_year: int
    has_sponsor: bool
    expenses: float
    """The share of its assets that the fund spends each year."""
    history: History
    note: Callable[[str], None]
    """Tells the reader of the results something."""


@dataclass(frozen=True)
class RecoveryTerms:
    """What a rule makes the sponsor pay, in outline, for policies that look ahead."""

    floor: float
    basis: Basis
    check_every: float
    """Years between tests."""
    recovery_years: float
    """The number of yearly instalments, the first at once."""


class Supervisor(Protocol):
    """A rule, built for one fund."""

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]: ...

    def check(
        self, sheet: BalanceSheet, proposal: Proposal, memory: Memory
    ) -> Sequence[Directive]: ...


class Rule(Component):
    """A rule of the Regulator. Override `measure`, `check` or both."""

    package = __name__
    default_kind = "var"

    monitor_only: bool = False
    """Measure and log, but enforce nothing."""
    funds: tuple[str, ...] | None = None
    """The funds that it governs. Absent: all."""

    @property
    def recovery_terms(self) -> RecoveryTerms | None:
        """The payments that the rule can demand of a sponsor; `None` if there are none."""
        return None

    def build(self, context: RuleContext) -> Supervisor:
        """Prepare for one fund, once. Raise `SettingError` if the rule cannot work there."""
        return self

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]:
        """See the fund as the market left it, once every period, and direct anything but risk."""
        return ()

    def check(self, sheet: BalanceSheet, proposal: Proposal, memory: Memory) -> Sequence[Directive]:
        """See the proposal, and limit its risk or demand a payment or cut at once.

        After such a payment or cut the fund proposes again and this is called a second time,
        when only risk limits count. At the final date the proposal is what the fund holds.
        """
        return ()

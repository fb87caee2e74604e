"""Rules: functions of a balance sheet that give directives. One module a kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import Field

from alm_abm.arrays import Mask
from alm_abm.components import Component
from alm_abm.contracts.decisions import Directive, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.measures import Measure
from alm_abm.settings import Idle, Scene, SettingError

_FIRST_CALENDAR_YEAR = 1000


def _of_run(year: int, start_year: int) -> int:
    return max(year - start_year, 0) if year >= _FIRST_CALENDAR_YEAR else year


@dataclass(frozen=True)
class RuleContext(FundOutline):
    """What a rule knows about one fund. Its `beliefs` are the regulator's; `years` is its end."""

    start: int = 0
    """The year of the run in which the rule comes into force."""


@dataclass(frozen=True)
class RecoveryTerms:
    """What a rule makes the sponsor pay, in outline, for policies that look ahead."""

    floor: float
    basis: str
    check_every: float
    """Years between tests."""
    recovery_years: float
    """The number of yearly instalments, the first at once."""


class Rule(Component):
    """A rule of the Regulator. Override `measure`, `check` or both."""

    package = __name__
    default_kind = "var"
    #: Whether it goes on, with notices alone, where the fund's promise has been converted.
    outlasts_promise: ClassVar[bool] = False

    monitor_only: bool = False
    """Measure and log, but enforce nothing."""
    funds: tuple[str, ...] | None = None
    """The funds that it governs. Absent: all."""
    from_year: int = Field(0, ge=0, le=2400)
    """When it comes into force: in years from the start, or as a calendar year."""
    until_year: int | None = Field(None, ge=1, le=2400)
    """When it ends, counted likewise. Absent: never."""

    def term(self, start_year: int) -> tuple[int, int]:
        """Its start and end in years from the start of the run."""
        start, end = (_of_run(y, start_year) for y in (self.from_year, self.until_year or 10**6))
        if end <= start:
            raise SettingError(
                "until_year", f"got {self.until_year}, but it must follow from_year and the start."
            )
        return start, end

    @property
    def uses(self) -> set[str]:
        """Which it may use of the regulator's `beliefs`, a fund's `history` and `payments`."""
        return {"beliefs", "history", "payments"}

    @property
    def recovery_terms(self) -> RecoveryTerms | None:
        """The payments that the rule can demand of a sponsor; `None` if there are none."""
        return None

    @property
    def measures(self) -> Mapping[str, Measure]:
        """Those that it adds to each of its funds, by name."""
        return {}

    def idle_keys(self, scene: Scene) -> Idle:
        """Those of a rule that never acts."""
        yield self.funds == (), "funds *", "as `funds = []` leaves the rule no fund"
        lapses = "no promise" in scene.traits and not self.outlasts_promise
        yield lapses, "*", "as the fund converts at the start"
        never = scene.years < _of_run(self.from_year, scene.start_year)
        yield never, "from_year *", "as the run ends before the rule starts"
        late = scene.years < _of_run(self.until_year or 0, scene.start_year)
        yield late, "until_year", "as the run ends before it"

    def build(self, context: RuleContext) -> Any:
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

    def resolve(self, sheet: BalanceSheet, where: Mask, memory: Memory) -> Sequence[Directive]:
        """Settle a sponsor's default by a `recovery`, a `guarantee` and a `cut`.

        If no enforced rule answers, `sponsor.guarantee` and a cut fill the deficit.
        """
        return ()

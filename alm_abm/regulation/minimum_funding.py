"""A funding floor that the sponsor must restore, with no limit on risk."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field

from alm_abm.actuarial.ladder import BASES
from alm_abm.arrays import is_multiple
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.regulation import RecoveryTerms, Rule, RuleContext
from alm_abm.regulation._recovery import instalment, require_sponsor, require_whole_steps
from alm_abm.settings import Idle, Scene, SettingError, suggest


class MinimumFunding(Rule):
    """Tests the funding ratio at intervals, and makes the sponsor fill any gap to the floor."""

    floor: float = Field(1.0, gt=0, le=5)
    """The least funding ratio."""
    basis: str = "nominal"
    """The funding ratio that is tested: `nominal`, `real` or the name of a fund's measure."""
    check_every: float = Field(1.0, gt=0, le=200)
    """Years between tests. The first comes that long after the start."""
    recovery_years: float = Field(1.0, ge=0, le=100)
    """The number of yearly instalments, the first at once."""

    @property
    def uses(self) -> set[str]:
        """Payments alone."""
        return set() if self.monitor_only else {"payments"}

    @property
    def recovery_terms(self) -> RecoveryTerms:
        """The payments that the rule can demand."""
        return RecoveryTerms(self.floor, self.basis, self.check_every, self.recovery_years)

    def idle_keys(self, scene: Scene) -> Idle:
        """A first test after the end is none."""
        yield from super().idle_keys(scene)
        never = self.check_every > scene.years
        yield never, "check_every", f"above the run's {scene.years} years"
        yield never, "floor basis recovery_years", "as the run ends before the first test"
        start, end = self.term(scene.start_year)
        first = start + self.check_every
        untested = not never and (first >= end or first > scene.years)
        yield (
            untested,
            "*",
            f"as the first test, in year {first:g}, comes after the rule or the run",
        )
        yield self.recovery_years % 1, "recovery_years", "between whole numbers of instalments"

    def build(self, context: RuleContext) -> Self:
        """Check that the rule fits the run."""
        require_whole_steps("check_every", self.check_every, context)
        if self.basis not in (known := [*BASES, *context.measures]):
            raise SettingError("basis", f"got '{self.basis}'. {suggest(self.basis, known)}")
        if not self.monitor_only:
            require_sponsor("kind", context)
        return self

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]:
        """Demand the instalment that is due."""
        memory.record.series(f"{self.basis}_floor".removeprefix("nominal_"), self.floor)
        elapsed = sheet.time - memory.setdefault("start", sheet.time)
        return instalment(
            sheet,
            memory,
            floor=self.floor,
            basis=self.basis,
            recovery_years=self.recovery_years,
            is_test_date=elapsed > 0 and is_multiple(elapsed, self.check_every),
        )

"""One rule over one fund: when it acts, what it may direct, and the log of its directives."""

import json
import math
import re
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from alm_abm.arrays import TOLERANCE, Mask, anywhere, everywhere
from alm_abm.contracts.decisions import Directive, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.world import World
from alm_abm.errors import InputError
from alm_abm.regulation import Rule
from alm_abm.settings import suggest

#: The least and the most that a directive of each kind may say.
_RANGES = {
    "risk_limit": (0, 1),
    "payment": (0, np.inf),
    "cut": (0, 1),
    "indexation_limit": (-1, np.inf),
    "premium_floor": (-np.inf, np.inf),
    "notice": (-np.inf, np.inf),
    "accrual_limit": (0, 1),
    "lump_sum_limit": (0, 1),
    "levy": (0, np.inf),
    "recovery": (0, np.inf),
    "guarantee": (0, np.inf),
}
#: The kinds that act on the turn of the year, which is over by the time of `check`.
_YEARLY = frozenset(
    {"indexation_limit", "premium_floor", "accrual_limit", "lump_sum_limit", "levy"}
)
#: The kinds that only settle a default.
_ON_DEFAULT = frozenset({"recovery", "guarantee"})
_SHARE = re.compile(r"(?<!\{)\{(\w+):\.(\d)%\}")


@dataclass(frozen=True)
class BuiltRule:
    """A rule under its name, ready for one fund."""

    name: str
    rule: Rule
    enforced: bool
    start: int
    end: int
    """It is in force from `start` years into the run until just before `end`."""


@lru_cache(maxsize=256)
def _percentages(reason: str) -> tuple[list[str], float]:
    """The figures that a reason shows as percentages, and the step of the coarsest."""
    found = _SHARE.findall(reason)
    return [name for name, _ in found], max((0.01 / 10 ** int(n) for _, n in found), default=0.0)


def _filled(reason: str, figures: Mapping[str, float]) -> str:
    """A reason with its figures. Percentages that differ get the digits that show it."""
    names, unit = _percentages(reason)
    shown = [1.0, *(figures[name] for name in names)]
    if not any(TOLERANCE < abs(one - other) <= unit for one, other in combinations(shown, 2)):
        return reason.format_map(figures)

    def precise(match: re.Match[str]) -> str:
        value, digits = figures[match[1]], int(match[2])
        others = [other for other in shown if abs(other - value) > TOLERANCE]
        while digits < 6 and any(round(x, digits + 2) == round(value, digits + 2) for x in others):
            digits += 1
        return f"{{{match[1]}:.{digits}%}}"

    return _SHARE.sub(precise, reason).format_map(figures)


class Supervision:
    """Asks a rule, and passes on those of its directives that are enforced and bind somewhere."""

    def __init__(self, fund: str, built: BuiltRule, world: World) -> None:
        self.enforced, self._built, self._fund, self._world = built.enforced, built, fund, world
        self._memory = world.memory(fund, f"rule/{built.name}", owner=built.name)
        self._last_cut = -1
        self._outlasts: bool = getattr(built.rule, "outlasts_promise", False)
        world.boards[fund].resolvers.append(weakref.proxy(self))  # a cycle would keep the world

    @property
    def findings(self) -> Mapping[str, Any]:
        """What the rule has published, while it is in force."""
        return self._memory.findings if self._in_force() else {}

    def measure(self, sheet: BalanceSheet) -> list[Directive]:
        """On the day that it ends, a rule still counts its breaches but directs nothing."""
        if not self._built.start <= sheet.time <= self._built.end + TOLERANCE:
            return []
        if self._has_lapsed(sheet):
            return []
        directives = self._built.rule.measure(sheet, self._memory)
        return self._issue(directives if self._in_force() else (), sheet, "measure")

    def check(self, sheet: BalanceSheet, proposal: Proposal, *, again: bool) -> list[Directive]:
        """The second time on one date, only risk limits count."""
        if not self._in_force() or self._has_lapsed(sheet):
            return []
        directives = self._built.rule.check(sheet, proposal, self._memory)
        return self._issue(
            [d for d in directives if d.kind == "risk_limit"] if again else directives,
            sheet,
            "check",
        )

    def resolve(self, sheet: BalanceSheet, where: Mask) -> list[Directive]:
        """What the rule makes of a default."""
        resolve = getattr(self._built.rule, "resolve", None)  # a built rule may be any object
        if not (resolve and self._in_force()):
            return []
        return self._issue(resolve(sheet, where, self._memory), sheet, "resolve")

    def _in_force(self) -> bool:
        return self._built.start <= self._world.market.time < self._built.end

    def _has_lapsed(self, sheet: BalanceSheet) -> bool:
        """Whether the promise that the rule guards has been converted on every path."""
        return sheet.converted is not None and not self._outlasts and everywhere(sheet.converted)

    def _governed(self, sheet: BalanceSheet, kind: str) -> Mask | bool:
        if kind == "notice" and self._outlasts:
            return True
        return sheet.live & sheet.sponsored if kind == "payment" else sheet.live

    def _issue(
        self, given: Iterable[Directive], sheet: BalanceSheet, stage: str
    ) -> list[Directive]:
        if not hasattr(given, "__iter__"):
            raise self._fault(f"`{stage}` returned {given!r:.60}. Return a list of Directive")
        issued = [vetted for directive in given if (vetted := self._vet(directive, sheet, stage))]
        for directive in issued if self._world.records.logged_paths else ():
            self._log(directive)
        return issued if self.enforced else []

    def _vet(self, directive: Directive, sheet: BalanceSheet, stage: str) -> Directive | None:
        if not isinstance(directive, Directive):
            raise self._fault(f"`{stage}` gave {directive!r:.60}, which is no Directive")
        kind = directive.kind
        if kind not in _RANGES:
            raise self._fault(
                f"it gave the unknown kind '{kind}'. {suggest(str(kind), _RANGES)[:-1]}"
            )
        if kind in _YEARLY and stage == "check":
            raise self._fault(f"`check` gave a {kind}, too late to act. Return it from `measure`")
        if kind not in ("cut", "notice") and (kind in _ON_DEFAULT) != (stage == "resolve"):
            raise self._fault(
                f"`{stage}` gave a {kind}. `resolve` gives a recovery, a guarantee or a cut"
            )
        paths = directive.paths & self._governed(sheet, kind)
        if not anywhere(paths) or (kind == "indexation_limit" and not sheet.time):
            return None
        if kind in _YEARLY and not sheet.is_turn_of_year:
            self._memory.record.note(
                f"regulator.rules.{self._built.name}: a {kind} acts at the turn of the year, so "
                "those that it gives on other dates have no effect."
            )
            return None
        toward = directive.toward or (sheet.matching() if kind == "risk_limit" else None)
        directive = replace(directive, paths=paths, toward=toward)
        values, (low, high) = directive.amount(0.0), _RANGES[kind]
        least, most = values.min(), values.max()
        if not (math.isfinite(least + most) and low <= least and most <= high):
            raise self._fault(f"it gave a {kind} from {least} to {most}, outside {low} to {high}")
        if kind == "cut" and stage != "resolve":
            if self._last_cut == sheet.market.period:
                raise self._fault("it cut twice. A rule gives at most one cut a date")
            self._last_cut = sheet.market.period
        return directive

    def _log(self, directive: Directive) -> None:
        records, known = self._world.records, {**directive.figures, "value": directive.value}
        logged = directive.paths[: records.logged_paths].nonzero()[0].tolist()
        for path in logged:
            figures = {
                name: float(x[path] if isinstance(x, np.ndarray) else x)
                for name, x in known.items()
            }
            try:
                reason = _filled(directive.reason, figures)
            except (LookupError, ValueError) as error:
                raise self._fault(
                    f"its reason cannot be filled from its figures ({error!r})"
                ) from None
            records.directives.append(
                {
                    "time": self._world.market.time,
                    "fund": self._fund,
                    "path": path,
                    "rule": self._built.name,
                    "kind": directive.kind,
                    "enforced": self.enforced,
                    "reason": reason,
                    "value": figures.pop("value"),
                    "figures": json.dumps(figures),
                }
            )

    def _fault(self, what: str) -> InputError:
        time = self._world.market.time
        return InputError(f"regulator.rules.{self._built.name}: in year {time:.4g} {what}.")

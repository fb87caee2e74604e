"""Policies: one package a decision, and in it one module a kind.

A policy is its settings. `build` turns them, once and before the run, into the immutable object
that agents ask; a policy that needs no solver is that object itself. The built object may have
`facts`, a mapping of figures such as the solver's value, which join the fund's summary.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.terms import FundOutline, Limits, Objective
from alm_abm.regulation import Rule
from alm_abm.regulation.var import VarRule


@dataclass(frozen=True)
class Context(FundOutline):
    """What a policy knows about its fund before the run."""

    limits: Limits
    objective: Objective
    rules: tuple[Rule, ...]
    """Those that govern the fund at some time in the run, monitoring ones included."""
    settings: Mapping[str, Any]
    """The settings of all the fund's policies, by decision."""
    built: Mapping[str, Any]
    """The policies built so far, in the order benefit, retirement, annuitization, premium,
    indexation, contribution, allocation, investment. One solution can so serve two decisions."""
    opening_sheet: Callable[[], BalanceSheet]
    """The fund on one path at time 0, before any flow. Not for benefit formulas."""

    @property
    def var_rule(self) -> VarRule | None:
        """The first VaR rule that is enforced on the fund."""
        rules = (rule for rule in self.rules if isinstance(rule, VarRule))
        rule = next((rule for rule in rules if not rule.monitor_only), None)
        self.note_term(rule, "a policy plans as if it held throughout")
        return rule

    def note_term(self, rule: Rule | None, consequence: str, *, or_its_kind: bool = False) -> None:
        """Say what follows if a rule that a policy relies on is not in force for the whole run.

        With `or_its_kind`, enforced rules of its kind that adjoin it count as well.
        """
        start, end = rule.term(self.start_year) if rule else (0, self.years)
        if or_its_kind:
            alike = (x for x in self.rules if type(x) is type(rule) and not x.monitor_only)
            terms = sorted(other.term(self.start_year) for other in alike)
            for since, until in (*terms, *reversed(terms)):
                if since <= end and start <= until:
                    start, end = min(start, since), max(end, until)
        if rule and (start or end < self.years):
            term = f"from year {start} to {min(end, self.years)} of the run"
            self.note(f"the {rule.kind} rule is in force only {term}, and {consequence}.")

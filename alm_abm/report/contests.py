"""An experiment's rules as rivals, each with parties who plan for it and parties who do not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from alm_abm.experiments.results import Results
from alm_abm.report.comparison import Variants, by_baseline, by_fund
from alm_abm.report.data import FundData
from alm_abm.report.plans import heeds_rules
from alm_abm.report.wording import stands_out

_MARGIN = "net_gain_over_best"


@dataclass(frozen=True)
class Contest:
    """One fund in one cell of the grid."""

    label: str
    results: Results
    """Of the cell."""
    planned: Variants
    """By rule, the highest net gain first."""
    ignored: Variants
    """Under the same rules' names, where the experiment has them."""
    names: Mapping[str, str]
    """Each rule's variant in the whole experiment, in its order."""

    @property
    def baseline(self) -> str:
        """Its name."""
        return self.results.variants[0]

    @property
    def best(self) -> str:
        """The rule with the highest net gain."""
        return next(iter(self.planned))

    @property
    def winner(self) -> FundData:
        """The fund under that rule."""
        return self.planned[self.best]

    @property
    def leaders(self) -> list[str]:
        """The best rule, and those that cannot be told from it."""
        return _leaders(self.planned)

    @property
    def leaders_if_ignored(self) -> list[str]:
        """The same where the parties ignore every rule."""
        return _leaders(self.ignored)


def is_contest(results: Results) -> bool:
    """Whether these are the results of such an experiment."""
    scopes = results.summary["scope"][results.summary["metric"] == "net_gain_over_ignoring"]
    return bool(scopes.isin(results.manifest["variants"][0]["scenario"]["funds"]).any())


def contests_of(results: Results) -> list[Contest]:
    """In the order of the grid."""
    found = []
    for words, cell in by_baseline(results).items():
        first, funds = cell.manifest["variants"][0], by_fund(cell)
        whole = (v for v in results.manifest["variants"] if v["baseline"] == first["baseline"])
        names = {
            a["name"]: b["name"] for a, b in zip(cell.manifest["variants"], whole, strict=True)
        }
        for name, variants in funds.items():
            rivals = {k: fund for k, fund in variants.items() if _MARGIN in fund.figures}
            planned = {k: f for k, f in rivals.items() if heeds_rules({"scenario": f.scenario})}
            ignored = {
                rule: other
                for rule, fund in planned.items()
                for k, other in rivals.items()
                if k not in planned and _unplanned(other) == _unplanned(fund)
            }
            parts = [f"“{name}”" * (len(funds) > 1), words and _label(first["cell"], words)]
            label, own = ", ".join(filter(None, parts)), {rule: names[rule] for rule in planned}
            if planned:
                found.append(Contest(label, cell, _ranked(planned), _ranked(ignored), own))
    return found


def _label(cell: Mapping[str, Any], words: str) -> str:
    """Named sets read as "young fund, weak sponsor"."""
    if all(isinstance(value, str) and axis.isalpha() for axis, value in cell.items()):
        return ", ".join(f"{value} {axis}" for axis, value in cell.items())
    return words


def _unplanned(fund: FundData) -> dict[str, Any]:
    return {**fund.scenario, "planning": None}


def _ranked(rules: Variants) -> Variants:
    return dict(sorted(rules.items(), key=lambda rule: -rule[1].figures["net_gain"].value))


def _leaders(ranked: Variants) -> list[str]:
    return [rule for rule, fund in ranked.items() if not stands_out(*fund.figures[_MARGIN][:2])]

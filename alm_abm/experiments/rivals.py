"""Rules against each other, in an experiment in which some parties ignore the rule.

An error against the baseline says little about two rules that move together. These rows have the
paired errors of the comparisons that name the best rule, and that show what planning changes.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from alm_abm.experiments.variant import Variant

#: The gains that a variant keeps for this, path by path.
KEPT = ("net_gain", "members_gain", "owners_gain")


def with_rivals(
    summary: pd.DataFrame, variant: Variant, variants: Sequence[Variant]
) -> pd.DataFrame:
    """A variant's summary and its rows against the others that share its baseline."""
    rivals = [v for v in variants if v.baseline == variant.baseline != v.name and v.gains]
    if variant not in rivals or all(rival.scenario.planning.heeds_rules for rival in rivals):
        return summary
    rows = pd.DataFrame(_rows(variant, rivals), columns=["scope", "metric", "value", "se"])
    return pd.concat([summary, rows], ignore_index=True)


def _rows(variant: Variant, rivals: Sequence[Variant]) -> Iterator[tuple[str, str, float, float]]:
    scenario = variant.scenario
    alike = [v for v in rivals if v.scenario.planning.heeds_rules == scenario.planning.heeds_rules]
    planning = scenario.planning.model_copy(update={"heeds_rules": False})
    ignoring = scenario.model_copy(update={"planning": planning})
    twin = next((v for v in rivals if v.scenario == ignoring and v is not variant), None)
    for key, own in variant.gains.items():
        (scope, metric), others = key, {}
        if metric == "net_gain":
            gains = (rival.gains[key] for rival in alike if key in rival.gains)
            others["best"] = max(gains, key=lambda gain: gain.value)
        if twin and key in twin.gains:
            others["ignoring"] = twin.gains[key]
        for name, other in others.items():
            yield scope, f"{metric}_over_{name}", (own - other).value, (own - other).se

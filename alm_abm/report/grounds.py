"""How sure any answer is and what it depends on, where its own lead does not say."""

from collections.abc import Iterable, Mapping
from typing import Any

from alm_abm.experiments.results import Results
from alm_abm.report.comparison import var_rule
from alm_abm.report.data import FundData
from alm_abm.report.metrics import percent
from alm_abm.report.wording import listed, years

_TREATMENTS = {
    "hedge": "holds only matching bonds",
    "waive": "is released from the rule",
    "contribute": "holds only matching bonds while its sponsor fills the gap",
}


def _finished(results: Results) -> list[Any]:
    return [variant for variant in results.manifest["variants"] if not variant["error"]]


def _first(results: Results) -> Any:
    return _finished(results)[0]


def certainty(results: Results) -> list[str]:
    """The number of paths, and what the errors cover."""
    paths = _first(results)["paths"]
    if paths == 1:
        return ["This is one path. It shows what would happen on it, and not how likely that is."]
    if len(results.variants) == 1:
        said = [f"It rests on {paths:,} paths; a figure after ± is a standard error."]
    elif any(variant["paths"] != paths for variant in _finished(results)):
        said = ["The variants ran on different numbers of paths."]
    else:
        said = [
            f"Each variant ran on {paths:,} paths. A change is claimed only if it is over twice "
            "its standard error, the figure after ±."
        ]
    if _first(results)["scenario"]["market"].get("source") == "history":
        return [*said, "The paths are drawn from one history, so the errors are too low."]
    return [*said, "The errors cover chance, not a wrong assumption."]


def market(results: Results) -> list[str]:
    """The assumption behind every answer."""
    return _outlook(results) + stress(
        variant["scenario"] for variant in results.manifest["variants"]
    )


def stress(scenarios: Iterable[Mapping[str, Any]]) -> list[str]:
    """If every scenario has one, that the answer takes it for granted."""
    if all(any(scenario["market"].get("stress", {}).values()) for scenario in scenarios):
        return ["Every path is stressed, so the figures hold only if that stress comes."]
    return []


def _outlook(results: Results) -> list[str]:
    scenario = _first(results)["scenario"]
    spans = sorted({variant["scenario"]["years"] for variant in _finished(results)})
    ahead = f"It looks {f'{spans[0]} to ' * bool(spans[1:])}{years(spans[-1])} ahead"
    if scenario["measure"] == "risk-neutral":
        return [f"{ahead} on risk-neutral paths, so its chances are prices and not forecasts."]
    source = scenario["market"].get("source")
    if source in ("history", "scenarios"):
        return [f"{ahead}, on {'past returns' if source == 'history' else 'a given scenario set'}."]
    rows = results.summary.query("metric == 'equity_premium'")
    premiums = dict.fromkeys(map(percent, rows["value"].dropna().agg(["min", "max"])))
    if len({repr(v["scenario"]["market"]) for v in results.manifest["variants"]}) > 1:
        ahead += " in markets that differ by variant"
    return [f"{ahead}, with an equity premium of {' to '.join(premiums)}."]


def treatments(funds: Iterable[FundData]) -> list[str]:
    """What the VaR rules do below the floor."""
    used = dict.fromkeys(rule["below_floor"] for fund in funds if (rule := var_rule(fund)))
    if not used:
        return []
    does = listed((_TREATMENTS[key] for key in used), "or")
    return [f"Below the VaR rule's floor a fund {does}; another treatment gives another answer."]

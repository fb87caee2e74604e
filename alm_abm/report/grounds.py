"""How sure any answer is and what it depends on, where its own lead does not say."""

from typing import Any

from alm_abm.experiments.results import Results
from alm_abm.report.metrics import percent


def _scenario(results: Results) -> Any:
    return next(v for v in results.manifest["variants"] if not v["error"])["scenario"]


def certainty(results: Results) -> list[str]:
    """The number of paths, and what the errors cover."""
    paths = next(v for v in results.manifest["variants"] if not v["error"])["paths"]
    if paths == 1:
        return ["This is one path. It shows what would happen on it, and not how likely that is."]
    if len(results.variants) == 1:
        said = [f"It rests on {paths:,} paths; a figure after ± is a standard error."]
    else:
        said = [
            f"Each variant ran on the same {paths:,} paths. A change is named only if it is over "
            "twice its standard error, the figure after ±."
        ]
    if _scenario(results)["market"].get("source") == "history":
        return [*said, "The paths are overlapping stretches of history, so the errors are too low."]
    return [*said, "The errors cover chance, not a wrong assumption."]


def market(results: Results) -> list[str]:
    """The assumption behind every answer."""
    premium = results.select(results.variants[0]).value("equity_premium", "economy")
    years = _scenario(results)["years"]
    span = "one year" if years == 1 else f"{years} years"
    return [f"It looks {span} ahead, with an equity premium of {percent(premium)}."]

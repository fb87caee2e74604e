"""The opening screen of one run."""

from functools import partial

from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report import capitals, grounds, panels, us_run
from alm_abm.report import run_findings as say
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import percent, with_error
from alm_abm.report.sections import Drawing, Lead
from alm_abm.report.style import legend_below, literal, new_figure
from alm_abm.report.us_figures import is_valued
from alm_abm.report.wording import listed, quoted

_MOST_FUNDS = 3
#: Several funds get this many words on the opening screen.
_WORDS = 210
_CONTINUOUS = {"martingale", "repeated-var", "contributions"}


def findings(results: Results) -> list[str]:
    """A paragraph for each fund, with all that is to be said of it."""
    return [f"{fund.name}: {' '.join(_topics(fund, results))}" for fund in funds_of(results)]


def lead(results: Results) -> Lead:
    """Where each fund ends, what that means for its members, and whether the promise held."""
    funds = funds_of(results)
    told = {fund.name: _topics(fund, results) for fund in funds}
    answer, detail = (["\n".join(*told.values())], []) if len(funds) == 1 else _divided(told)
    chosen = _chosen(funds[:_MOST_FUNDS])
    shows = frozenset((fund.name, panel.title) for panel, fund in chosen)
    caption = listed(dict.fromkeys(panel.title.lower() for panel, _ in chosen)).capitalize()
    below = [fund.name for fund in funds[_MOST_FUNDS:]]
    return Lead(
        answer,
        Drawing(partial(_figure, chosen, named=len(funds) > 1), shows) if chosen else None,
        caption if len(funds) > 1 else "",
        grounds.certainty(results) + _precision(funds[0], named=len(funds) > 1),
        grounds.market(results)
        + _policies(funds)
        + [f"The answer for {quoted(below)} is below, and may differ."] * bool(below),
        detail,
        "" if any(map(_is_about_its_project, funds)) or not chosen else say.verdict(funds),
    )


def _divided(told: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """What fits the screen and what follows. Each fund shown gets as many topics as the others."""
    shown = list(told.values())[:_MOST_FUNDS]
    fitting = (
        count
        for count in range(max(map(len, shown)), 1, -1)
        if sum(len(topic.split()) for topics in shown for topic in topics[:count]) <= _WORDS
    )
    kept = dict.fromkeys(told, 0) | dict.fromkeys(list(told)[:_MOST_FUNDS], next(fitting, 1))
    answer = [f"{name}: {' '.join(told[name][:n])}" for name, n in kept.items() if n]
    detail = [f"{name}: {' '.join(told[name][n:])}" for name, n in kept.items() if told[name][n:]]
    return answer, detail


def _topics(fund: FundData, results: Results) -> list[str]:
    """What there is to say, the weightiest first."""
    if is_valued(fund):
        own = us_run.finding(fund).removeprefix(f"{fund.name}: ")
        topics = [own[:1].upper() + own[1:], say.promise_finding(fund)]
    elif capitals.converts(fund):
        own = capitals.finding(fund, results)
        topics = [own[:1].upper() + own[1:], say.troubles(fund), say.choices(fund)]
    elif "funding_ratio_median" not in fund.figures:
        topics = [f"{say.choices(fund)} {say.savings(fund)}", say.outcome(fund), say.troubles(fund)]
    else:
        topics = [
            f"{say.outcome(fund)} {say.members(fund)}",
            say.troubles(fund),
            say.promise_finding(fund),
            f"{say.choices(fund)} {say.top_ups(fund)} {say.worth(fund)}",
        ]
        if _is_about_its_project(fund):
            topics.insert(0, topics.pop())
    return [" ".join(topic.split()) for topic in topics if topic.strip()]


def _is_about_its_project(fund: FundData) -> bool:
    return "exercise_probability" in fund.figures and "members" not in fund.settings


def _chosen(funds: list[FundData]) -> list[tuple[panels.Panel, FundData]]:
    """Two panels of a single fund, or one of each of several."""
    if any(is_valued(fund) or capitals.converts(fund) for fund in funds):
        return []
    chosen = []
    for fund in funds:
        order = [
            *[panels.SPONSOR_FATE] * _is_about_its_project(fund),
            panels.FUNDING_RATIO,
            *[panels.PURCHASING_POWER] * fund.has_indexed_rights,
            panels.TOP_UPS,
            panels.BREACHES,
            panels.WEIGHTS,
            panels.RETIREMENT_AGES,
            panels.REPLACEMENT_RATES,
        ]
        own = [(panel, fund) for panel in order if panel.applies(fund)]
        chosen += own[: 2 if len(funds) == 1 else 1]
    return chosen


def _figure(chosen: list[tuple[panels.Panel, FundData]], *, named: bool) -> Figure | None:
    shown, funds = zip(*chosen, strict=True)
    if not named:
        return panels.figure_of(shown, funds[0], (10.4 / len(shown), 2.9))
    figure, places = new_figure(1, len(chosen), (10.4, 2.9), sharey=len(set(shown)) == 1)
    for axes, (panel, fund) in zip(places, chosen, strict=True):
        panel.draw(axes, fund)
        axes.set_title(literal(fund.name), loc="left", fontsize=11, fontweight="bold")
        if len(set(shown)) == 1:
            axes.label_outer()
    legend_below(figure, columns=7)
    return figure


def _precision(fund: FundData, *, named: bool) -> list[str]:
    median = fund.figures.get("funding_ratio_median")
    shown = with_error("funding_ratio_median", median.value, median.se) if median else ""
    if "±" not in shown or is_valued(fund):
        return []
    return [f"The median funding ratio{f' of “{fund.name}”' * named} is {shown}."]


def _policies(funds: list[FundData]) -> list[str]:
    weights = [fund.figures.get("mean_equity_weight") for fund in funds]
    held = [percent(weight.value, 0) for weight in weights if weight and weight.value >= 0]
    said = []
    if len(held) == len(funds) <= _MOST_FUNDS:
        subject = "The funds hold" if funds[1:] else "The fund holds"
        is_mixed = any(fund.settings.get("asset_classes") for fund in funds)
        what = "equity and other return-seeking assets" if is_mixed else "equity"
        said.append(f"{subject} {listed(held)} in {what} on average.")
    if any(fund.settings.get("allocation", {}).get("kind") in _CONTINUOUS for fund in funds):
        steps = funds[0].scenario["steps_per_year"]
        said.append(
            f"A policy meant for continuous trading gets {steps} trade{'s' * (steps > 1)} a year."
        )
    return said + grounds.treatments(funds)

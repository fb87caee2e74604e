"""Funding policies and rules compared, for a fund that has an actuary's valuation."""

from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.report import us_figures as us
from alm_abm.report.comparison import Variants
from alm_abm.report.data import FundData
from alm_abm.report.metrics import money, percent
from alm_abm.report.sections import Section
from alm_abm.report.us_charts import comparison_figure
from alm_abm.report.us_figures import Line, value

#: The most variants that a finding goes through one by one.
_MOST_NAMED = 5
#: What a finding on ERISA says of a change, where it stands out from sampling error.
_CHANGES: dict[str, tuple[str, Callable[[float], str]]] = {
    "peak_contribution_median": ("the peak contribution is {} instead of {}", money),
    "mean_market_value_funded_ratio": (
        "the plan is {} funded at market value instead of {}",
        percent,
    ),
    "default_probability": ("the sponsor fails on {} of paths instead of {}", percent),
    "exercise_probability": ("it invests on {} instead of {}", percent),
    "pbgc_loss": ("the PBGC loses {} instead of {}", money),
    "members_loss": ("members lose {} instead of {}", money),
}


def is_measured(results: Results, variants: Variants) -> bool:
    """Whether the fund has a valuation under the baseline and under every other variant."""
    has_baseline = next(iter(variants)) == results.manifest["variants"][0]["name"]
    return has_baseline and len(variants) > 1 and all(map(us.is_valued, variants.values()))


def findings(name: str, variants: Variants) -> list[str]:
    """Who pays and when, and at what risk; under ERISA, what each variant changes."""
    funds = list(variants.values())
    if any(map(us.is_insured, funds)) or not all(map(us.generations, funds)):
        return [f"{name}: {_changes(variants)}"]
    named = _named(variants, "unfunded_over_payroll_median")
    return [f"{name}: {_generations(named)} {_risks(variants)}".strip()]


def _named(variants: Variants, metric: str) -> Variants:
    """Of many, the baseline and those with the lowest and the highest figure."""
    if len(variants) <= _MOST_NAMED:
        return variants
    ranked = sorted(variants, key=lambda variant: value(variants[variant], metric))
    return {name: variants[name] for name in (next(iter(variants)), ranked[0], ranked[-1])}


def _generations(variants: Variants) -> str:
    (baseline, first), *rest = variants.items()
    mean = "" if us.is_certain(first) else " on average"
    said = [
        f"under “{baseline}” the employer pays{mean} {_rates(first)} of payroll in "
        f"{us.listed(list(us.generations(first)))}.",
        f"It leaves later years {_left(first, whole=True)}.",
    ]
    for name, fund in rest:
        spans = list(us.generations(fund))
        when = f" in {us.listed(spans)}" * (spans != list(us.generations(first)))
        said.append(f"Under “{name}” it pays {_rates(fund)}{when}, and leaves {_left(fund)}.")
    return " ".join(said)


def _rates(fund: FundData) -> str:
    return us.listed([percent(value(fund, metric)) for metric in us.generations(fund).values()])


def _left(fund: FundData, *, whole: bool = False) -> str:
    """What is unfunded at the end: with its unit and its paths in words, if `whole`."""
    usual, bad = (value(fund, f"unfunded_over_payroll_{p}") for p in ("median", "p95"))
    text = f"{'an unfunded liability' if usual >= 0 else 'a surplus'} of {percent(abs(usual), 0)}"
    text += " of a year's payroll" * whole
    if us.is_certain(fund):
        return text
    tail = f"{percent(abs(bad), 0)} {'unfunded' if bad >= 0 else 'in surplus'}"
    return f"{text} on the median path ({tail} on one in twenty)" if whole else f"{text} ({tail})"


def _risks(variants: Variants) -> str:
    first = next(iter(variants.values()))
    if us.is_certain(first):
        years = {name: value(fund, "ruin_year") for name, fund in variants.items()}
        ruined = [f"in {year:.0f} under “{name}”" for name, year in years.items() if year]
        return f"The plan runs out of money {us.listed(ruined)}." if ruined else ""
    events = {
        metric: f"market assets fall below {level:.0%} of the liability"
        for level, metric in list(us.levels(first).items())[:1]
    }
    events["contribution_jump_probability"] = f"the employer's rate rises {us.jump(first)}"
    events["ruin_probability"] = "the plan runs out of money"
    said = []
    for metric, words in events.items():
        chances = {name: value(fund, metric) for name, fund in variants.items()}
        low, high = min(chances, key=chances.__getitem__), max(chances, key=chances.__getitem__)
        if chances[high] > chances[low]:
            ends = (f"{percent(chances[name])} (“{name}”)" for name in (low, high))
            said.append(f"The chance that {words} runs from {' to '.join(ends)}.")
        elif chances[high]:
            said.append(f"The chance that {words} is {percent(chances[high])} under all.")
    return " ".join(said)


def _changes(variants: Variants) -> str:
    (baseline, _), *rest = _named(variants, "pbgc_loss").items()
    said = [
        f"against “{baseline}”, with amounts in today's money and losses averaged over all paths:"
    ]
    for name, fund in rest:
        changes = [
            words.format(shown(figure.value), shown(figure.value - figure.difference))
            for metric, (words, shown) in _CHANGES.items()
            if (figure := fund.figures.get(metric))
            and abs(figure.difference) > 1e-9 * abs(figure.value)
            and not abs(figure.difference) <= 2 * figure.difference_se
        ]
        if changes and not any("sponsor fails" in change for change in changes):
            changes = [
                change.replace("it invests on", "the sponsor invests on") for change in changes
            ]
        said.append(
            f"Under “{name}” {us.listed(changes) or 'nothing stands out from sampling error'}."
        )
    return " ".join(said)


def headline_table(variants: Variants) -> pd.DataFrame:
    """A row a variant, with few enough columns for a terminal."""
    first = next(iter(variants.values()))
    lines = [*us.who_pays(first)][: len(us.generations(first)) + 1] + us.named(
        "peak_employer_rate_median"
    )
    if us.is_insured(first) or not us.generations(first):
        lines = us.named(*_CHANGES)
    return _table(variants, lines).set_index("").T.rename_axis("Variant").reset_index()


def sections(name: str, variants: Variants) -> Iterator[Section]:
    """The chart, all figures, and their paired differences."""
    first = next(iter(variants.values()))
    lines = list(
        {x.metric: x for f in variants.values() for x in (*us.who_pays(f), *us.risks(f))}.values()
    )
    if us.is_insured(first):  # these rest on the law's liability, which the variants measure apart
        lines = [line for line in lines if not line.metric.startswith(("unfunded", "below"))]
    method = (
        "A span's rate is its contributions over its payroll, in today's money, over all paths."
    )
    if not us.is_insured(first):
        method += " What is unfunded at the end, with assets at market, falls on later years."
    if any(value(fund, "default_probability") for fund in variants.values()):
        method += " Rates and funded ratios leave out the paths on which the sponsor has failed."
    title = "contributions, funding and losses" if us.is_insured(first) else "who pays, and when"
    yield Section(
        f"{name}: {title}", [method], comparison_figure(variants), _table(variants, lines)
    )
    changes = _table(dict(list(variants.items())[1:]), lines, change=True)
    yield Section(f"{name}: paired differences from the baseline", table=changes, folded=True)


def _table(variants: Variants, lines: Iterable[Line], *, change: bool = False) -> pd.DataFrame:
    rows = (
        [line.words, *(line.shown(fund, change=change) for fund in variants.values())]
        for line in lines
    )
    return pd.DataFrame([row for row in rows if any(row[1:])], columns=["", *variants])

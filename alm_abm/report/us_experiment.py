"""Funding policies and rules compared, for a fund that has an actuary's valuation."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.report import us_figures as us
from alm_abm.report.comparison import Variants
from alm_abm.report.data import FundData
from alm_abm.report.metrics import percent
from alm_abm.report.sections import Section
from alm_abm.report.us_charts import comparison_figure
from alm_abm.report.us_figures import Line, value
from alm_abm.report.wording import UNCLEAR, amount, differ, is_clear, listed, quoted, stands_out

#: The most variants that a finding goes through one by one.
_MOST_NAMED = 5
#: Opening figures within this share of each other are the same plan's.
_ALIKE = 1e-3
#: What a finding on ERISA says of a change, where it stands out from sampling error.
_CHANGES = {
    "peak_contribution_median": "the peak contribution is {} instead of {}",
    "mean_market_value_funded_ratio": "funding at market value averages {} instead of {}",
    "default_probability": "the sponsor fails on {} of paths instead of {}",
    "exercise_probability": "the sponsor invests on {} of paths instead of {}",
    "pbgc_loss": "the PBGC loses {} instead of {}",
    "members_loss": "members lose {} instead of {}",
}
#: Those of the opening screen.
_LEADING = ("peak_contribution_median", "default_probability", "pbgc_loss")


def is_measured(results: Results, variants: Variants) -> bool:
    """Whether the fund has a valuation under the baseline and under every other variant."""
    has_baseline = next(iter(variants)) == results.manifest["variants"][0]["name"]
    return has_baseline and len(variants) > 1 and all(map(us.is_valued, variants.values()))


def findings(name: str, variants: Variants) -> list[str]:
    """Who pays and when, and at what risk; under ERISA, what each variant changes."""
    funds = list(variants.values())
    if any(map(us.is_insured, funds)) or not all(map(us.generations, funds)):
        start = f"against “{next(iter(variants))}”, in today's money, with losses as means:"
        return [" ".join([f"{name}: {start}", *changes(_named(variants, "pbgc_loss"), _CHANGES)])]
    named = _named(variants, "unfunded_over_payroll_median")
    return [f"{name}: {_generations(named)} {risks(variants, whole=True)}".strip()]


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
        f"{listed(list(us.generations(first)))}.",
        f"It leaves later years {_left(first, whole=True)}.",
    ]
    for name, fund in rest:
        spans = list(us.generations(fund))
        when = f" in {listed(spans)}" * (spans != list(us.generations(first)))
        said.append(f"Under “{name}” it pays {_rates(fund)}{when}, and leaves {_left(fund)}.")
    return " ".join(said)


def _rates(fund: FundData) -> str:
    return listed([percent(value(fund, metric)) for metric in us.generations(fund).values()])


def _left(fund: FundData, *, whole: bool = False) -> str:
    """What is unfunded at the end: with its unit and its paths in words, if `whole`."""
    usual, bad = (value(fund, f"unfunded_over_payroll_{p}") for p in ("median", "p95"))
    text = f"{'an unfunded liability' if usual >= 0 else 'a surplus'} of {percent(abs(usual), 0)}"
    text += " of a year's payroll" * whole
    if us.is_certain(fund):
        return text
    tail = f"{percent(abs(bad), 0)} {'unfunded' if bad >= 0 else 'in surplus'}"
    return f"{text} on the median path ({tail} on one in twenty)" if whole else f"{text} ({tail})"


def _ruin(variants: Variants) -> str:
    first = next(iter(variants.values()))
    ruined = {name: fund for name, fund in variants.items() if value(fund, "ruin_probability")}
    if not ruined:
        return ""
    if us.is_certain(first):
        years = (
            f"in {value(fund, 'ruin_year'):.0f} under “{name}”" for name, fund in ruined.items()
        )
        return f"The plan runs out of money {listed(years)}."
    share, name = max((value(fund, "ruin_probability"), name) for name, fund in ruined.items())
    then = ", and the employer then pays the benefits" * (not value(ruined[name], "ran_dry"))
    most = ", the most of any," * (len(ruined) > 1)
    return f"Under “{name}”{most} the plan runs out of money on {percent(share)} of paths{then}."


def risks(variants: Variants, *, whole: bool = False) -> str:
    """The chances of a low funded ratio and of ruin; if `whole`, that of a jump too."""
    first = next(iter(variants.values()))
    if us.is_certain(first):
        return _ruin(variants) if whole else inheritance("these returns", variants)
    events = {
        metric: f"market assets fall below {level:.0%} of the liability"
        for level, metric in list(us.levels(first).items())[:1]
    }
    if whole:
        events["contribution_jump_probability"] = f"the employer's rate rises {us.jump(first)}"
    said = []
    for metric, words in events.items():
        chances = {name: f.figures[metric] for name, f in variants.items() if metric in f.figures}
        ranked = [name for _, name in sorted((x.value, name) for name, x in chances.items())]
        low, high = ranked[0], ranked[-1]
        if differ(chances[high], chances[low]):
            ends = (f"{percent(chances[name].value)} (“{name}”)" for name in (low, high))
            said.append(f"The chance that {words} runs from {' to '.join(ends)}.")
        elif chance := chances[high].value:
            said.append(f"The chance that {words} is at most {percent(chance)} under all.")
    return " ".join([*said, _ruin(variants)]).strip()


def unlike_starts(variants: Variants) -> list[str]:
    """Where a variant's change has also moved what the plan starts from, with the remedy."""
    (_, first), *rest = variants.items()
    causes: dict[str, list[str]] = {}
    for name, fund in rest:
        if cause := _unlike_start(first, fund):
            causes.setdefault(cause, []).append(name)
    return [f"Under {quoted(names)} {cause}." for cause, names in causes.items()]


def _unlike_start(first: FundData, fund: FundData) -> str:
    def is_same(*metrics: str) -> bool:
        return all(math.isclose(value(first, x), value(fund, x), rel_tol=_ALIKE) for x in metrics)

    one, other = (each.scenario["funds"][each.name] for each in (first, fund))
    has_new_rate = us.assumed_return(first) != us.assumed_return(fund)
    factors = [x for x in fund.figures if x.startswith("calibration_") and x.endswith("_factor")]
    published = [x.replace("_factor", "_published") for x in factors]
    if not is_same(*factors) and is_same(*published):
        remedy = "Give `calibration.rate`" if has_new_rate else "Compare without `calibration`"
        return f"the plan is scaled to the same valuation again, which hides the change. {remedy}"
    flows = (scheme for scheme in other["schemes"].values() if scheme["kind"] == "aggregate")
    if has_new_rate and any("rate" not in scheme for scheme in flows):
        return "the given liability is not revalued at the new rate. Give the scheme its `rate`"
    keys = ("assets", "funding_ratio", "funding_basis")
    if not is_same("opening_assets") and all(one.get(key) == other.get(key) for key in keys):
        return "the plan opens with other assets, as they follow its liability. Give its `assets`"
    return ""


def taxpayers_verdict(variants: Variants) -> str:
    """The variants that move cost between today's taxpayers and later ones."""
    (baseline, first), *rest = variants.items()
    spans, moved = list(us.generations(first).values()), dict[bool, list[str]]()
    for name, fund in rest:
        now, later = fund.figures[spans[0]], [fund.figures[span] for span in spans[1:]]
        if math.isclose(us.opening(fund, "liability"), us.opening(first, "liability")):
            later.append(fund.figures["unfunded_over_payroll_median"])  # else it is measured apart
        if is_clear(now) and any(is_clear(x) and x.difference * now.difference < 0 for x in later):
            moved.setdefault(now.difference < 0, []).append(name)
    clauses = [
        f"to {whom} taxpayers under {quoted(moved[defers])}"
        for defers, whom in ((True, "later"), (False, "today's"))
        if defers in moved
    ]
    return f"Against “{baseline}”, cost moves {', and '.join(clauses)}." if clauses else ""


def first_span(variants: Variants) -> str:
    """What today's taxpayers pay."""
    first = next(iter(variants.values()))
    span, metric = next(iter(us.generations(first).items()))
    rates = [f"{percent(value(fund, metric))} under “{name}”" for name, fund in variants.items()]
    rates[0] = rates[0].replace("%", "% of payroll", 1)
    return (
        f"In {span} the employer pays{' on average' * (not us.is_certain(first))} {listed(rates)}."
    )


def inheritance(cell: str, variants: Variants) -> str:
    """The least and the most that is left to later taxpayers."""
    left = {name: value(fund, "unfunded_over_payroll_median") for name, fund in variants.items()}
    low, high = min(left, key=left.__getitem__), max(left, key=left.__getitem__)
    first = next(iter(variants.values()))
    text = f"With {cell}, the {'median ' * (not us.is_certain(first))}unfunded liability ends at"
    text += f" {percent(left[low], 0)} of payroll"
    if left[high] - left[low] < 0.005:
        return f"{text} under all. {_ruin(variants)}".strip()
    return f"{text} (“{low}”) to {percent(left[high], 0)} (“{high}”). {_ruin(variants)}".strip()


def insurers_verdict(variants: Variants) -> str:
    """What the variants do to the PBGC's loss, where a sponsor can fail."""
    (baseline, first), *rest = variants.items()
    if not value(first, "default_probability"):
        return ""
    groups: dict[str, list[str]] = {"falls": [], "rises": [], "shows no clear change": []}
    for name, fund in rest:
        loss = fund.figures["pbgc_loss"]
        groups[list(groups)[loss.difference > 0 if is_clear(loss) else 2]].append(name)
    clauses = [f"{how} under {quoted(names)}" for how, names in groups.items() if names]
    return f"Against “{baseline}”, the PBGC's loss on defaults {', and '.join(clauses)}."


def insurers_premiums(variants: Variants) -> str:
    """Where lower premiums outweigh the change in the PBGC's loss, which alone would mislead."""
    poorer = []
    for name, fund in variants.items():
        paid, loss = fund.figures["pbgc_premiums"], fund.figures["pbgc_loss"]
        net = paid.difference - loss.difference
        if max(paid.difference, net) < 0 and stands_out(
            net, paid.difference_se + loss.difference_se
        ):
            poorer.append(name)
    if not poorer:
        return ""
    where = "each of these" if len(poorer) == len(variants) - 1 > 1 else quoted(poorer)
    return f"With the premiums that it forgoes, the PBGC is poorer under {where}."


def changes(variants: Variants, metrics: Iterable[str] = _LEADING) -> list[str]:
    """A line for each variant but the baseline, with what stands out from sampling error."""
    said = []
    for name, fund in list(variants.items())[1:]:
        clauses = [
            _CHANGES[metric].format(amount(metric, x.value), amount(metric, x.value - x.difference))
            for metric in metrics
            if (x := fund.figures.get(metric)) and is_clear(x)
        ]
        said.append(f"Under “{name}” {listed(clauses) or UNCLEAR}.")
    return said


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

"""Who gains and who loses where a fund has personal capitals under some variant."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure as Chart

from alm_abm.experiments.gains import OLDER_FROM
from alm_abm.experiments.results import Results
from alm_abm.experiments.transition import generation
from alm_abm.report import capitals, groups
from alm_abm.report.capitals import value
from alm_abm.report.comparison import Variants
from alm_abm.report.data import Figure, FundData, funds_of
from alm_abm.report.metrics import label, percent, with_error
from alm_abm.report.panels import fan, over_time
from alm_abm.report.sections import Section
from alm_abm.report.style import literal, new_figure

_GENERATIONS = {
    "pensioners": "pensioners",
    "former_workers": "former workers",
    "older_workers": f"workers from {OLDER_FROM}",
    "younger_workers": "younger workers",
}
_BY_GENERATION = {
    "net_benefit_effect": "Net benefit effect",
    "welfare_gain": "Welfare gain",
    "bad_weather_gain": "Mean pension, bad weather",
    "median_weather_gain": "Median",
    "good_weather_gain": "Good weather",
}
_HEADLINE = (
    "present_members_net_benefit_effect",
    "present_members_welfare_gain",
    "present_members_median_weather_gain",
    "present_members_bad_weather_gain",
    "pension_cut_frequency",
    "pension_cut_size",
    "mean_premium_rate",
    "mean_equity_weight",
)
_MOST_TOLD = 4
#: A final funding ratio above this is a surplus that the old contract could not hand out.
_HOARD = 3


def converting(results: Results) -> dict[str, Variants]:
    """Each fund that converts under some variant, under each variant."""
    if "converted" not in set(results.summary["metric"]):
        return {}
    funds: dict[str, Variants] = {}
    for variant in results.variants:
        for fund in funds_of(results, variant):
            funds.setdefault(fund.name, {})[variant] = fund
    return {name: own for name, own in funds.items() if any(map(capitals.converts, own.values()))}


def findings(results: Results) -> Iterator[str]:
    """A paragraph for each variant; of many, for the best and the worst."""
    funds = converting(results)
    for name, variants in funds.items():
        (baseline, base), *rest = variants.items()
        seen, of_all = _seen(results, name, baseline), ""
        rivals = {v: fund for v, fund in rest if any("present_members" in m for m in fund.figures)}
        if not rivals or baseline != results.manifest["variants"][0]["name"]:
            own = ((v, fund) for v, fund in variants.items() if capitals.converts(fund))
            yield from (
                f"{name}, under “{v}”: {capitals.finding(fund, results.select(v))}"
                for v, fund in own
            )
            continue
        if len(rivals) > _MOST_TOLD:
            order = sorted(rivals, key=lambda variant: _merit(rivals[variant]))
            of_all = f", the best or the worst of {len(rivals)} for today's members"
            rivals = {variant: rivals[variant] for variant in (order[-1], order[0])}
        for variant, fund in rivals.items():
            start = f"“{variant}” against “{baseline}”{f' in “{name}”' * (len(funds) > 1)}{of_all}."
            sentences = [
                start,
                _value(fund, seen),
                _welfare(fund, seen),
                _pensions(fund, base, seen),
            ]
            yield " ".join(filter(None, [*sentences, _delay(fund)]))
        if context := _context(baseline, base, rivals, seen):
            yield context


def _merit(fund: FundData) -> float:
    metrics = (f"present_members_{m}" for m in ("welfare_gain", "median_weather_gain"))
    return next((value(fund, metric) for metric in metrics if metric in fund.figures), 0.0)


def _seen(results: Results, fund: str, baseline: str) -> dict[str, bool]:
    """For each of today's generations, whether it draws most of its pension within the run."""
    table, scenario = groups.group_table(results), results.manifest["variants"][0]["scenario"]
    rows = table[(table["fund"] == fund) & (table["variant"] == baseline)]
    ages = scenario["start_year"] - rows["birth_year"]
    names = pd.Series(map(generation, rows["status"], ages), rows.index, dtype=str)
    drawn, heads = (
        x.groupby(names).sum() for x in (rows["pay_out_in_run"] * rows["members"], rows["members"])
    )
    return {
        name: drawn[name] >= groups.SEEN * heads[name] for name in _GENERATIONS if name in heads
    }


def _is_clear(figure: Figure) -> bool:
    return abs(figure.value) >= 0.0005 and not abs(figure.value) <= 2 * figure.se


def _changes(fund: FundData, metric: str, seen: dict[str, bool]) -> str:
    clauses = []
    for name in (name for name, is_seen in seen.items() if is_seen):
        if (figure := fund.figures.get(f"{name}_{metric}")) and _is_clear(figure):
            verb = "gain" if figure.value > 0 else "lose"
            clauses.append(f"{_GENERATIONS[name]} {verb} {percent(abs(figure.value))}")
        elif figure:
            clauses.append(f"{_GENERATIONS[name]} see no clear change")
    return _listed(clauses)


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _value(fund: FundData, seen: dict[str, bool]) -> str:
    if not (changes := _changes(fund, "net_benefit_effect", seen)):
        return ""
    text = f"In net benefit, as a share of the value of their pensions, today's {changes}."
    future = fund.figures["future_net_benefit_change"]
    if all(seen.values()) and abs(future.value) > 2 * future.se and abs(future.value) >= 1:
        amount = with_error("stake", abs(future.value), future.se)
        text += f" Those who come later {'gain' if future.value > 0 else 'lose'} {amount}."
    return text


def _welfare(fund: FundData, seen: dict[str, bool]) -> str:
    changes = _changes(fund, "welfare_gain", seen)
    return f"In welfare, as a share of all their consumption, {changes}." * bool(changes)


def _pensions(fund: FundData, base: FundData, seen: dict[str, bool]) -> str:
    """Those of today's members if the run sees them all, and what is paid for them."""
    sentences = []
    weather = [fund.figures.get(f"present_members_{w}_weather_gain") for w in ("median", "bad")]
    if all(seen.values()) and weather[0] and weather[1]:
        median, bad = (
            f"{percent(abs(f.value), 0 if abs(f.value) > 0.1 else 1)} "
            f"{'higher' if f.value > 0 else 'lower'}"
            if _is_clear(f)
            else "about the same"
            for f in (weather[0], weather[1])
        )
        sentences.append(
            f"Over all of them, pensions are {median} in the median and {bad} in bad weather."
        )
    own, before = (percent(value(side, "mean_premium_rate")) for side in (fund, base))
    if own != before and "missing" not in (own, before):
        sentences.append(f"The premium averages {own} of payroll instead of {before}.")
    own, before = capitals.cuts(fund), capitals.cuts(base)
    if own != before and not math.isnan(value(fund, "pension_cut_frequency")):
        falls = "never fall" if own == "never" else f"fall {own}"
        before = before.removesuffix(" on average")
        sentences.append(f"Pensions in payment {falls}, instead of {before}.")
    return " ".join(sentences)


def _delay(fund: FundData) -> str:
    late = 1 - value(fund, "converted_on_time")
    return f"On {percent(late)} of paths the fund is too poor to convert on time." * (late >= 0.005)


def _context(baseline: str, base: FundData, rivals: Variants, seen: dict[str, bool]) -> str:
    """What the figures must not be read without."""
    sentences = []
    if unseen := [_GENERATIONS[name] for name, is_seen in seen.items() if not is_seen]:
        sentences.append(
            f"The run is too short to say what {_listed(unseen)} gain: much of their pension comes "
            "after it, so that depends on who is given the closing surplus. Raise `years`."
        )
    has_welfare = any("present_members_welfare_gain" in fund.figures for fund in rivals.values())
    if has_welfare and (ratio := value(base, "funding_ratio_median")) > _HOARD:
        sentences.append(
            f"Welfare and market value differ because “{baseline}” keeps equity's expected return "
            f"in the fund, whose median funding ratio ends at {ratio:,.0%}, while personal "
            "capitals pay it out. Market values give no credit for that return."
        )
    if not any("future_net_benefit_change" in fund.figures for fund in rivals.values()):
        is_asked = base.scenario.get("welfare")
        sentences.append(
            "This market has no risk-neutral paths, so there is no net benefit."
            if is_asked
            else "Set `welfare = true` for the net benefit and the welfare gain."
        )
    return " ".join(sentences)


def headline_tables(results: Results) -> dict[str, pd.DataFrame]:
    """By fund, the main figures of each variant."""
    tables = {}
    for name, variants in converting(results).items():
        table = {"Variant": list(variants)}
        for metric in _HEADLINE:
            found = [fund.figures.get(metric) for fund in variants.values()]
            sign = "+" * metric.startswith("present_members")
            if any(figure and figure.value for figure in found):
                table[label(metric)] = [
                    with_error(metric, f.value, f.se, sign) if f and not math.isnan(f.value) else ""
                    for f in found
                ]
        tables[name] = pd.DataFrame(table)
    return tables


def sections(results: Results) -> Iterator[Section]:
    """For each fund that converts: who gains, the pensions, and the reserve."""
    colours, whole = groups.colours_of(results.variants), groups.group_table(results)
    for name, variants in converting(results).items():
        table, rivals = whole[whole["fund"] == name], dict(list(variants.items())[1:])
        changes = table[table["variant"] != results.variants[0]]
        sentence = (
            "Both are against the baseline, with bands of two standard errors. In the table, each "
            "member counts alike, but for the net benefit, which adds up money."
        )
        found = [
            Section(
                "who gains and who loses",
                [sentence],
                groups.chart(changes, ["net_benefit_effect", "welfare_gain"], colours),
                _by_generation(rivals, _seen(results, name, next(iter(variants)))),
            ),
            _parties(results, name, rivals),
            *capitals.group_sections(table, colours),
            Section("the reserve's course", figure=_reserves(variants, colours)),
        ]
        for section in found:
            section.title = f"{name}: {section.title}"
        yield from (s for s in found if s.figure or (s.table is not None and len(s.table)))


def _by_generation(rivals: Variants, seen: dict[str, bool]) -> pd.DataFrame:
    rows = []
    for variant, fund in rivals.items():
        for name, is_seen in seen.items():
            row = {"Variant": variant, "Today's": _GENERATIONS[name] + " *" * (not is_seen)}
            for metric, words in _BY_GENERATION.items():
                if figure := fund.figures.get(f"{name}_{metric}"):
                    row[words] = with_error("pension_result_median", *figure[:2], "+")
            rows += [row] * (len(row) > 2)
    return pd.DataFrame(rows).fillna("")


def _parties(results: Results, name: str, rivals: Variants) -> Section:
    lines = {
        f"Today's {words}": (name, f"{key}_net_benefit_change")
        for key, words in _GENERATIONS.items()
    }
    lines |= {
        "The sponsor": (f"{name}: sponsor", "stake"),
        "Running costs": (name, "running_costs_value"),
        "Those who come later, as the remainder": (name, "future_net_benefit_change"),
        "– entrants during the run": (name, "entrants_net_benefit_change"),
        "– the closing reserve": (f"{name}: reserve", "stake"),
        "– the closing surplus": (f"{name}: closing surplus", "stake"),
        "– the insurer": ("annuity provider", "stake"),
    }
    known, rows = results.summary.set_index(["scope", "metric", "variant"]).sort_index(), []
    for words, key in lines.items():
        found = [known.loc[(*key, v)] if (*key, v) in known.index else None for v in rivals]
        if any(row is not None and abs(row["difference"]) >= 0.5 for row in found):
            cells = (
                ""
                if row is None
                else with_error("stake", row["difference"], row["difference_se"], "+")
                for row in found
            )
            rows.append([words, *cells])
    sentence = (
        "Market value is only moved, so the lines without a dash add up to zero. Those with one "
        "measure the remainder directly, with the noise of far-off years. Premiums that the "
        "sponsor pays count on its line, unless `sponsor.incidence` passes them on to wages."
    )
    table = pd.DataFrame(rows, columns=["Change in net benefit", *rivals])
    return Section("where the money goes", [sentence], table=table)


def _reserves(variants: Variants, colours: dict[str, str]) -> Chart | None:
    shown = {variant: fund for variant, fund in variants.items() if "reserve_share" in fund.series}
    if not shown:
        return None
    chart, (axes,) = new_figure(size=(10.4, 3.0))
    for variant, fund in shown.items():
        fan(axes, fund.series["reserve_share"], colours[variant], literal(variant))
        over_time(axes, fund, "Share of assets")
    axes.set_ylim(bottom=0)
    title = "The median, with 25–75% and 5–95% of paths"
    chart.legend(loc="outside lower center", ncols=4, frameon=False, title=title, title_fontsize=8)
    return chart

"""The report of rival rules: which is best, who pays for it, and what planning for it changes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure as Chart

from alm_abm.experiments.results import Results
from alm_abm.report import grounds, plans, welfare
from alm_abm.report.comparison import by_fund, var_rule
from alm_abm.report.contests import Contest, contests_of
from alm_abm.report.data import Figure, FundData
from alm_abm.report.metrics import money, percent, with_error
from alm_abm.report.sections import Lead, Section
from alm_abm.report.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    legend_below,
    literal,
    money_axis,
    new_figure,
)
from alm_abm.report.wording import BARS, change, is_clear, listed, quoted, sentence, stands_out

_PARTIES = {
    "younger_workers_gain": "younger workers",
    "older_workers_gain": "older workers",
    "pensioners_gain": "pensioners",
    "entrants_gain": "later entrants",
    "owners_gain": "the sponsor's owners",
    "creditors_gain": "the sponsor's creditors",
    "others_gain": "future members and third parties",
}
_SHIFT = "net_gain_over_ignoring"
_COLUMNS = {
    "net_gain": "Net gain",
    "net_gain_over_best": "Against the best",
    _SHIFT: "Due to planning",
    "members_gain": "Members' gain",
    "owners_gain": "Owners' gain",
}
#: Cases beyond these go below the first screen.
_MOST_TOLD = 4


def lead(results: Results) -> Lead:
    """The best rule of each case, its price and its payers, and what ignoring it would change."""
    contests = contests_of(results)
    is_common = len({contest.best for contest in contests}) == 1
    cases = [_case(contest, named=not is_common) for contest in contests]
    return Lead(
        headline=_verdict(contests, is_common),
        answer=[
            *_protection(contests),
            "\n".join(cases[:_MOST_TOLD]),
            _if_ignored(contests),
        ],
        chart=lambda: gains_chart(contests),
        caption=f"The net gain of each rule over “{contests[0].baseline}”",
        certainty=_certainty(results, contests),
        depends=[*_depends(contests), *grounds.market(results)],
        detail=[*cases[_MOST_TOLD:], *map(_detail, contests)],
    )


def _span(shares: Iterable[float]) -> str:
    low, *_, high = sorted([*shares] * 2)
    return "–".join(dict.fromkeys(percent(share, 0) for share in (low, high))).replace("%–", "–")


def _verdict(contests: Sequence[Contest], is_common: bool) -> str:
    first, rules = contests[0], max(len(contest.planned) for contest in contests)
    if rules == 1:
        return f"The only rule is “{first.best}”."
    if not is_common:
        return f"Which of the {rules} rules is best depends on the case."
    where = " in every case" * (len(contests) > 1)
    where += ", though not always clearly" * any(contest.leaders[1:] for contest in contests)
    does = "costs least" if _all_cost(contests) else "has the highest net gain"
    price = f" Each costs more than “{first.baseline}”." * _all_cost(contests)
    return f"Of {rules} rules, “{first.best}” {does}{where}.{price}"


def _all_cost(contests: Sequence[Contest]) -> bool:
    gains = [contest.winner.figures["net_gain"] for contest in contests]
    return all(is_clear(gain) and gain.value < 0 for gain in gains)


def _protection(contests: Sequence[Contest]) -> Iterator[str]:
    times = [contest.winner.figures.get("time_underfunded") for contest in contests]
    if known := [time for time in times if time]:
        yield (
            f"Under the best rule the fund is {contests[0].winner.short} in "
            f"{_span(time.value for time in known)} of years, against "
            f"{_span(time.value - time.difference for time in known)} under "
            f"“{contests[0].baseline}”."
        )


def _case(contest: Contest, *, named: bool) -> str:
    gain = contest.winner.figures["net_gain"]
    if is_clear(gain):
        total = f"{'gain' if gain.value > 0 else 'lose'} {_money(gain, signed=False)}"
    else:
        total = f"show no clear change ({_money(gain)})"
    rule = f"under “{contest.best}” " * named
    payers = listed(_parties(contest.winner, -1, smallest=0.2)[:2])
    paid = f"; {payers} pay most" if payers else ""
    if payers and is_clear(members := contest.winner.figures["members_gain"]) and members.value > 0:
        paid += f", while members gain {money(members.value)}"
    return _about(contest, f"{rule}all parties together {total}{paid}")


def _about(contest: Contest, clause: str) -> str:
    return sentence(": ".join(filter(None, [contest.label, clause])))


def _money(figure: Figure, *, signed: bool = True) -> str:
    value = figure.value if signed else abs(figure.value)
    return with_error("net_gain", value, figure.se, "+" * signed)


def _parties(fund: FundData, sign: int, smallest: float = 0.02) -> list[str]:
    """Those who clearly lose or gain, from the largest amount down to a share of that."""
    clear = {k: sign * fund.figures[k].value for k in _PARTIES if is_clear(fund.figures.get(k))}
    least = smallest * max([0, *clear.values()])
    side = sorted((k for k in clear if clear[k] > least), key=lambda k: -clear[k])
    return [f"{_PARTIES[k]} ({money(float(f'{clear[k]:.3g}'))})" for k in side]


def _if_ignored(contests: Sequence[Contest]) -> str:
    """Only of what was tried: a choice needs every rule, and a shift needs the best one."""
    whole = [c for c in contests if len(c.ignored) == len(c.planned) > 1]
    shifts = [c.winner.figures[_SHIFT] for c in contests if _SHIFT in c.winner.figures]
    clauses = [_other_choice(whole)] if len(whole) == len(contests) else []
    if clear := [shift for shift in shifts if stands_out(*shift[:2])]:
        most = max(clear, key=lambda shift: abs(shift.value))
        size = "up to " * (len(contests) > 1) + _money(most, signed=False)
        clauses.append(
            f"all together would be {size} {'worse' if most.value > 0 else 'better'} off"
        )
    elif len(shifts) == len(contests):
        clauses.append("no net gain above would clearly move")
    said = [f"If the parties ignored the rules in their plans, {', and '.join(clauses)}."]
    untried = dict.fromkeys(rule for c in contests for rule in c.planned if rule not in c.ignored)
    lacking = [f"No variant has parties who ignore {quoted(untried)}."]
    return " ".join(said * bool(clauses) + lacking * bool(untried))


def _other_choice(contests: Sequence[Contest]) -> str:
    if others := [c for c in contests if not set(c.leaders) & set(c.leaders_if_ignored)]:
        return listed(
            f"“{c.leaders_if_ignored[0]}” would win" + f" for the {c.label}" * bool(c.label)
            for c in others
        )
    is_same = all(c.best == c.leaders_if_ignored[0] for c in contests)
    return "the same would win" if is_same else "the choice would not clearly differ"


def _certainty(results: Results, contests: Sequence[Contest]) -> list[str]:
    paths = next(v for v in results.manifest["variants"] if not v["error"])["paths"]
    ties = [
        f"{quoted(c.leaders[1:])} cannot be told from the best" + f" ({c.label})" * bool(c.label)
        for c in contests
        if c.leaders[1:]
    ]
    if len(ties) > 2:
        ties = [f"in {len(ties)} cases another rule cannot be told from the best"]
    ranking = listed(ties) or "the best leads each other rule by over twice the standard error"
    gains = (contest.winner.figures["net_gain"] for contest in contests)
    doubt = (
        f"A rule that gains may only show that the plans under “{contests[0].baseline}” were "
        "fitted poorly; give them more paths."
    )
    return [
        f"On the same {paths:,} paths, {ranking}.",
        "Errors, after ±, leave out chance in fitting the plans.",
        *[doubt] * any(is_clear(gain) and gain.value > 0 for gain in gains),
    ]


def _depends(contests: Sequence[Contest]) -> Iterator[str]:
    funds = [contest.winner for contest in contests]
    openings = [[f.figures[f"opening_{x}"].value for x in ("assets", "liability")] for f in funds]
    if all(owed for _, owed in openings):
        owed = dict.fromkeys(money(pick(owed for _, owed in openings)) for pick in (min, max))
        ratios = _span(assets / owed for assets, owed in openings)
        yield f"The fund starts {ratios} funded, and owes {' to '.join(owed)}."
    treatments = {rule["below_floor"] if (rule := var_rule(fund)) else "" for fund in funds}
    if treatments <= {"hedge", "contribute"}:
        filled = ", and the sponsor fills the gap" * (treatments == {"contribute"})
        yield f"Below the floor it may hold only matching bonds{filled}."
    yield "Safety counts only as far as members' own risk aversion values it."


def _detail(contest: Contest) -> str:
    fund, rules = contest.winner, list(contest.planned)
    sides = {"losers": listed(_parties(fund, -1)), "winners": listed(_parties(fund, 1))}
    told = ", and ".join(f"the {side} are {who}" for side, who in sides.items() if who)
    told = told or "no party's change stands out from the sampling error"
    said = [_about(contest, f"under “{contest.best}” {told}")]
    if is_clear(defaults := fund.figures.get("default_probability")) and defaults:
        said.append(f"The chance that the sponsor fails {change('default_probability', defaults)}.")
    gaps = {rule: contest.planned[rule].figures["net_gain_over_best"] for rule in rules[1:]}
    if behind := [rule for rule in rules if rule not in contest.leaders]:
        ends = dict.fromkeys([behind[0], behind[-1]])
        leads = listed(f"“{rule}” by {_money(gaps[rule], signed=False)}" for rule in ends)
        said.append(f"That rule leads {leads}.")
    if ties := contest.leaders[1:]:
        said.append(f"It cannot be told from {quoted(ties)}.")
    return " ".join(said)


def headline_table(results: Results) -> pd.DataFrame:
    """A row a case and rule, the best first. Large amounts are in millions."""
    contests, rows = contests_of(results), []
    gains = (fund.figures["net_gain"].value for c in contests for fund in c.planned.values())
    unit, suffix = (1e6, ", million") if max(map(abs, gains)) >= 1e6 else (1, "")
    for contest in contests:
        for rule, fund in contest.planned.items():
            row = {"Case": sentence(contest.label)[:-1], "Rule": rule}
            for metric, words in _COLUMNS.items():
                row[words + suffix] = ""
                if (found := fund.figures.get(metric)) and found.value:
                    shown = f"{found.value / unit:+z,.2f} ± {found.se / unit:,.2f}"
                    row[words + suffix] = shown if suffix else _money(found)
            if time := fund.figures.get("time_underfunded"):
                row[fund.label("time_underfunded")] = percent(time.value)
            rows.append(row)
    table = pd.DataFrame(rows).fillna("")
    return table.loc[:, (table != "").any()]


def sections(results: Results, path: int | None) -> list[Section]:
    """Every rule's figures, and for each case who pays and how the parties decide."""
    contests = contests_of(results)
    method = (
        f"Gains are against “{contests[0].baseline}” in the same case. The part due to planning is "
        "what the rule gains when all parties plan for it, less what it gains when they keep to "
        "the plans that they would make without any rule."
    )
    found = [Section("All rules", [method], table=headline_table(results))]
    for contest in contests:
        name, shown = contest.winner.name, [contest.baseline, *contest.names]
        variants = {k: fund for k, fund in by_fund(contest.results)[name].items() if k in shown}
        rows = contest.results.summary
        heeding = replace(contest.results, summary=rows[rows["variant"].isin(shown)])
        for section in welfare.sections(heeding, name, variants):
            section.title = _about(contest, "who gains and who pays")[:-1]
            found.append(section)
    return [*found, *plans.sections(results, [c.names[c.best] for c in contests])]


def gains_chart(contests: Sequence[Contest]) -> Chart:
    """A panel a case: each rule's net gain where the parties plan for it, and where they do not."""
    columns = min(len(contests), 4)
    rows, rules = -(-len(contests) // columns), list({r: 0 for c in contests for r in c.names})
    size = (10.4, 0.7 + rows * (0.85 + 0.32 * len(rules)))
    chart, panels = new_figure(rows, columns, size, sharey=True)
    for spare in panels[len(contests) :]:
        spare.remove()
    for axes, contest in zip(panels, contests, strict=False):
        for words, funds, offset, colour, face in (
            ("Parties plan for the rule", contest.planned, -0.14, BLUE, BLUE),
            ("They ignore it", contest.ignored, 0.14, ORANGE, "white"),
        ):
            gains = [fund.figures["net_gain"] for fund in funds.values()]
            places = [rules.index(rule) + offset for rule in funds]
            values, bars = [gain.value for gain in gains], [2 * gain.se for gain in gains]
            axes.errorbar(
                values, places, xerr=bars, fmt="o", ms=5, lw=1, label=words, color=colour, mfc=face
            )
        top = contest.winner.figures["net_gain"].value, rules.index(contest.best) - 0.14
        axes.plot(*top, "*", ms=13, color=RED, zorder=3, label="The best")
        axes.axvline(0, color=GREY, lw=0.8)
        axes.set_title(literal(sentence(contest.label)[:-1].replace(", ", ",\n")), fontsize=10)
        axes.set(xlabel="Net gain", ylim=(len(rules) - 0.5, -0.5))
        axes.set_yticks(range(len(rules)), map(literal, rules))
        axes.locator_params(axis="x", nbins=4)
        money_axis(axes.xaxis)
    legend_below(chart, BARS)
    return chart

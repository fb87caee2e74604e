"""What a rule protects, what it costs and who pays, for funds whose welfare was measured."""

import math
from functools import partial

from alm_abm.report import grounds
from alm_abm.report.comparison import Variants
from alm_abm.report.data import FundData
from alm_abm.report.experiment_findings import MOST_NAMED, verdict
from alm_abm.report.metrics import money, percent, with_error
from alm_abm.report.sections import Lead
from alm_abm.report.welfare import PARTIES, figure_or_zero, party_chart
from alm_abm.report.wording import apart, is_clear, listed, quoted, sentence

#: A smaller change in the mean retirement age, in years, does not rule a net gain.
_RETIREMENT_SHIFT = 0.25


def lead(funds: dict[str, Variants]) -> Lead:
    """Of one fund the three answers; of several, what each variant does to them all."""
    variants = next(iter(funds.values()))
    rivals = _rivals(variants)
    depends = grounds.treatments(variants.values()) + _baseline(variants, len(funds))
    chart = partial(party_chart, dict(list(funds.items())[:MOST_NAMED]), list(_named(rivals)))
    caption = f"Who gains and who pays, against “{next(iter(variants))}”"
    if len(funds) == 1:
        gains = {variant: fund.figures["net_gain"][:2] for variant, fund in rivals.items()}
        answer, headline = findings("", variants), verdict(variants, gains)
        return Lead(answer, chart, caption, depends=depends, headline=headline)
    answer = [
        _across(variant, {name: own[variant] for name, own in funds.items() if variant in own})
        for variant in _named(rivals)
    ]
    detail = [text for name, own in funds.items() for text in findings(f" in “{name}”", own)]
    return Lead(answer, chart, caption, depends=depends, detail=detail, headline=_overall(funds))


def _rivals(variants: Variants) -> Variants:
    return {v: fund for v, fund in list(variants.items())[1:] if "net_gain" in fund.figures}


def _named(rivals: Variants) -> Variants:
    """Of many, those with the highest and the lowest net gain, and the fewest years short."""
    if len(rivals) <= MOST_NAMED:
        return rivals
    gains = sorted(rivals, key=lambda variant: rivals[variant].figures["net_gain"].value)
    safest = min(rivals, key=lambda v: figure_or_zero(rivals[v], "time_underfunded").value)
    return {variant: rivals[variant] for variant in (gains[-1], gains[0], safest)}


def _baseline(variants: Variants, funds: int) -> list[str]:
    name, base = next(iter(variants.items()))
    if funds > 1 or not (held := base.figures.get("mean_equity_weight")) or math.isnan(held.value):
        return []
    return [f"Under “{name}” the fund holds {percent(held.value, 0)} in equity."]


def findings(where: str, variants: Variants) -> list[str]:
    """Three paragraphs."""
    (baseline, base), rivals = next(iter(variants.items())), _rivals(variants)
    named = _named(rivals)
    of_all = f" ({len(named)} of {len(rivals)} variants, the extremes)" * (len(named) < len(rivals))
    costs = " ".join(sentence(_cost(variant, fund, base)) for variant, fund in named.items())
    payers = " ".join(sentence(_payers(variant, fund)) for variant, fund in named.items())
    return [
        f"What it protects{where}: {sentence(_protection(baseline, base, named))}",
        f"What it costs{where}{of_all}: {costs}",
        f"Who pays{where}: {payers}",
    ]


def _protection(baseline: str, base: FundData, rivals: Variants) -> str:
    if "time_underfunded" not in base.figures:
        return "the fund makes no promise, so it cannot be underfunded"
    clauses = []
    for variant, fund in rivals.items():
        time, cuts = (figure_or_zero(fund, m) for m in ("time_underfunded", "cut_probability"))
        asides = [] if is_clear(time) else ["no change beyond sampling error"]
        if is_clear(cuts):
            after, before = apart(cuts.value, cuts.value - cuts.difference)
            asides.append(f"with cuts on {after} of paths instead of {before}")
        clauses.append(
            f"in {percent(time.value)} under “{variant}”" + f" ({'; '.join(asides)})" * bool(asides)
        )
    before = percent(base.figures["time_underfunded"].value)
    others = f" and {clauses[0]}" if len(clauses) == 1 else f", {listed(clauses)}"
    return f"the fund is {base.short} in {before} of years under “{baseline}”{others}"


def _cost(variant: str, fund: FundData, base: FundData) -> str:
    gain, rate = fund.figures["net_gain"], fund.figures["net_gain_rate"].value
    if not (is_clear(gain) or gain.se > 0):
        return f"under “{variant}” all parties together neither gain nor lose"
    if not is_clear(gain):
        shown = with_error("net_gain", gain.value, gain.se, "+")
        return f"under “{variant}” the net gain of {shown} is within sampling error"
    is_open = math.isclose(abs(rate) * figure_or_zero(base, "payroll_value").value, abs(gain.value))
    text = (
        f"under “{variant}” all parties together {'gain' if gain.value > 0 else 'lose'} "
        f"{with_error('net_gain', abs(gain.value), gain.se)}, or {percent(abs(rate), 2)} of "
        f"{'payroll' if is_open else 'the liability'} a year"
    )
    members, moved = (fund.figures[metric].value for metric in ("members_gain", "members_transfer"))
    limited = figure_or_zero(fund, "risk_limited_frequency")
    if _ignores_leisure(fund, base):
        text += ", which counts the wages of another retirement age and not the leisure"
    elif gain.value > 0 and moved < 2 * members < 0:
        text += ", but only as members value the pensions that they lose far below their price"
    elif gain.value > 0 and limited.difference > 0 and is_clear(limited):
        text += ", which may only show that the baseline's mix suits its members poorly"
    return text


def _ignores_leisure(fund: FundData, base: FundData) -> bool:
    """A retirement policy's leisure counts only for departing from the planned age."""
    own, before = fund.settings["members"], base.settings["members"]
    if own["preferences"].get("leisure") or own["preferences"].get("leisure_exponent"):
        return False
    policy = own["retirement"].get("start") or own["retirement"]
    has_moved = abs(figure_or_zero(fund, "mean_retirement_age").difference) > _RETIREMENT_SHIFT
    return own["retirement_age"] != before["retirement_age"] or (
        has_moved and "leisure" not in policy
    )


def _side(fund: FundData, sign: int) -> dict[str, float]:
    """The parties that clearly gain, or lose, and how much; the largest first."""
    clear = {m: fund.figures[m].value for m in PARTIES if is_clear(fund.figures.get(m))}
    least = max(map(abs, clear.values()), default=0) / 50
    side = [metric for metric in clear if sign * clear[metric] > least]
    return {m: abs(clear[m]) for m in sorted(side, key=lambda m: -abs(clear[m]))}


def _rough(amount: float) -> str:
    return money(amount if amount >= 1e6 else float(f"{amount:.3g}"))


def _payers(variant: str, fund: FundData) -> str:
    sides = []
    for verb, sign in (("lose", -1), ("gain", 1)):
        words: list[str] = []
        for metric, size in _side(fund, sign).items():
            shown = _rough(size)
            if not words and (share := fund.figures.get(f"{metric}_share")):
                shown += f" ({apart(abs(share.value), 0)[0]} of their consumption)"
            words.append(f"{PARTIES[metric]} {f'{verb} ' * (not words)}{shown}")
        sides += [listed(words)] if words else []
    text = ", while ".join(sides) or "no party's change stands out from the sampling error"
    losers, winners, net = _side(fund, -1), _side(fund, 1), fund.figures["net_gain"]
    unnamed = net.value + sum(losers.values()) - sum(winners.values())
    if sides and is_clear(net) and unnamed / net.value > 0.5:
        text += f"; who {'gains' if unnamed > 0 else 'loses'} the rest is within sampling error"
    if is_clear(defaults := figure_or_zero(fund, "default_probability")):
        after, before = apart(defaults.value, defaults.value - defaults.difference)
        text += f"; the sponsor fails on {after} of paths instead of {before}"
        if defaults.difference > 0 and "owners_gain" in winners:
            text += ", so its owners' gain may only be pension costs that a default leaves unpaid"
    return f"under “{variant}” {text}"


def _where(names: list[str], count: int) -> str:
    return "in every fund" if len(names) == count else f"in {quoted(names)}"


def _across(variant: str, funds: dict[str, FundData]) -> str:
    """What one variant protects in several funds, and who loses and gains most in each."""
    moves: dict[str, list[str]] = {}
    short = next(iter(funds.values())).short
    for metric, words in (
        ("time_underfunded", (f"fewer years {short}", f"more years {short}")),
        ("cut_probability", ("a lower chance of cuts", "a higher chance of cuts")),
        ("default_probability", ("fewer sponsor defaults", "more sponsor defaults")),
    ):
        moved = {n: f.figures[metric] for n, f in funds.items() if is_clear(f.figures.get(metric))}
        for rises, phrase in enumerate(words):
            if names := [name for name in moved if (moved[name].difference > 0) == rises]:
                moves.setdefault(_where(names, len(funds)), []).append(phrase)
    said = "; ".join(f"{listed(phrases)} {where}" for where, phrases in moves.items())
    text = f"“{variant}” brings {said or 'no clear change in funding or cuts'}."
    losses, gains = (
        {name: _side(fund, sign) for name, fund in list(funds.items())[:MOST_NAMED]}
        for sign in (-1, 1)
    )
    clauses = []
    for party in _largest(losses):
        sums = (f"{_rough(own[party])} in “{name}”" for name, own in losses.items() if party in own)
        clauses.append(f"{PARTIES[party]} lose {listed(sums)}")
    winners = listed(f"to {PARTIES[party]}" for party in _largest(gains))
    parts = text, sentence("; ".join(clauses)), f"Gains go {winners}." * bool(winners)
    return " ".join(filter(None, parts))


def _largest(sides: dict[str, dict[str, float]]) -> list[str]:
    """The parties that come first in some fund."""
    return list(dict.fromkeys(next(iter(side)) for side in sides.values() if side))


def _overall(funds: dict[str, Variants]) -> str:
    """Whether the variants create or destroy value, beside moving it."""
    gains = [f.figures["net_gain"] for own in funds.values() for f in _rivals(own).values()]
    signs = [gain.value > 0 for gain in gains if is_clear(gain)]
    counts = {"gain": signs.count(True), "lose": signs.count(False)}
    if not signs:
        return "In no fund do all parties together clearly gain or lose."
    said = listed(f"{verb} in {count}" for verb, count in counts.items() if count)
    rest = "; in the others they come out even within sampling error" * (len(signs) < len(gains))
    return f"All parties together {said} of the {len(gains)} comparisons{rest}."

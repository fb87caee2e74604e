"""Who holds what, and who gains from a change of rules."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report.metrics import money, with_error
from alm_abm.report.sections import Section
from alm_abm.report.style import (
    GREY,
    PALETTE,
    by_birth_year,
    legend_below,
    literal,
    money_axis,
    new_figure,
    party_bars,
)
from alm_abm.report.wording import ERRORS, UNCLEAR, listed, quoted, sentence, stands_out

_METHOD = (
    "A stake is the market value of a party's net receipts and closing rights, from risk-neutral "
    "paths. The closing surplus has its own line unless the fund names an owner for it."
)
_SPANS = "Bands and whiskers span two standard errors each way"
_MOST_NAMED = 3


def party_table(results: Results) -> pd.DataFrame:
    """The stakes with each fund's members taken together, as `party`, `fund` and the figures."""
    members = results.summary[results.summary["metric"] == "members_stake"]
    members = members.assign(
        fund=members["scope"], role="members", party=members["scope"] + ": members"
    )
    others = results.stakes[results.stakes["role"] != "members"]
    table = pd.concat([members, others.assign(party=others["scope"])], ignore_index=True)
    numbers = table.filter(regex="^(value|se|difference(_se)?)$")
    table[list(numbers)] = numbers.mask(numbers.abs() < _rounding(results), 0.0)
    table = table[table.groupby("party")["value"].transform("any")]
    return table.sort_values("fund", key=lambda fund: fund.replace("", "\uffff"), kind="stable")


def _rounding(results: Results) -> float:
    """An amount below this is what the computer's rounding leaves of nothing."""
    return 1e-10 * float(results.stakes["value"].abs().max())


def _by_birth_year(axes: Axes, rows: pd.DataFrame, column: str, colour: str, label: str) -> None:
    rows = rows.sort_values("birth_year")
    errors = ERRORS * rows["se" if column == "value" else "difference_se"]
    by_birth_year(axes, rows["birth_year"], rows[column], errors, colour, label=literal(label))
    money_axis(axes.yaxis)


def run_section(results: Results) -> list[Section]:
    """The stakes of a run, if it valued them."""
    stakes = results.stakes
    if stakes.empty:
        return []
    parties = party_table(results)
    table = pd.DataFrame(
        {
            "Party": parties["party"],
            "Stake": [with_error("stake", *row) for row in parties[["value", "se"]].to_numpy()],
        }
    )
    figure, cohorts = None, stakes.dropna(subset="birth_year")
    if not cohorts.empty:
        figure, (axes,) = new_figure(size=(10.4, 3.1))
        for index, (fund, rows) in enumerate(cohorts.groupby("fund", sort=False)):
            _by_birth_year(axes, rows, "value", PALETTE[index % len(PALETTE)], fund)
        axes.set_ylabel("Stake")
        legend_below(figure, _SPANS)
    total = results.summary.set_index(["scope", "metric"]).loc[("economy", "stakes_total")]
    opening = money(results.value("stakes_opening_assets"))
    added = with_error("stake", total["value"], total["se"])
    check = f"They add up to {added}; the opening assets are {opening}."
    return [Section("Stakes", [_METHOD, check], figure, table)]


def _changes(results: Results, fund: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Against the baseline: the parties of a fund and those that all funds share; its cohorts."""
    parties, cohorts = party_table(results), results.stakes.dropna(subset="birth_year")
    parties, cohorts = (
        rows[rows["variant"] != results.variants[0]].dropna(subset="difference")
        for rows in (parties[parties["fund"].isin([fund, ""])], cohorts[cohorts["fund"] == fund])
    )
    is_shared = (parties["fund"] == "") & (results.stakes["fund"].replace("", None).nunique() > 1)
    roles = parties["role"].replace("outside", "outside world")
    words = roles.mask(is_shared, roles + " (all funds)")
    is_twice = parties.assign(words=words).duplicated(["variant", "words"], keep=False)
    return parties.assign(words=words.mask(is_twice, parties["party"])), cohorts


def are_compared(results: Results, fund: str) -> bool:
    """Whether a fund's stakes were valued under the baseline and under another variant."""
    return not results.stakes.empty and not _changes(results, fund)[0].empty


def change_figure(results: Results, fund: str) -> Figure:
    """The change in stake against the baseline by party, and by birth year if there are cohorts."""
    parties, cohorts = _changes(results, fund)
    ratios = [1] if cohorts.empty else [3, 2]
    figure, panels = new_figure(1, len(ratios), (10.4, 3.1), width_ratios=ratios)
    names, gains = list(dict.fromkeys(parties["words"])), {}
    for index, (variant, rows) in enumerate(parties.groupby("variant", sort=False)):
        gains[variant] = rows.set_index("words").reindex(names)[["difference", "difference_se"]]
        if not (own := cohorts[cohorts["variant"] == variant]).empty:
            _by_birth_year(panels[0], own, "difference", PALETTE[index % len(PALETTE)], variant)
    if not cohorts.empty:
        panels[0].axhline(0, color=GREY, lw=0.8)
        panels[0].set_ylabel("Change in stake")
    party_bars(panels[-1], names, {v: rows.to_numpy() for v, rows in gains.items()}, ERRORS)
    panels[-1].set_xlabel("Change in stake")
    legend_below(figure, _SPANS)
    return figure


def change_finding(results: Results, fund: str) -> str:
    """For each variant a line: every party whose stake clearly moves, and the extreme cohorts."""
    parties, cohorts = _changes(results, fund)
    if not parties["difference"].any() and not cohorts["difference"].any():
        return "No variant changes any party's stake."
    moved = parties["difference"].abs().groupby(parties["variant"], sort=False).max()
    named = moved.nlargest(_MOST_NAMED).index
    lines, still = [], []
    for variant in (variant for variant in moved.index if variant in named):
        own = [rows[rows["variant"] == variant] for rows in (parties, cohorts)]
        said, extremes = _parties(own[0]), _extremes(own[1], _rounding(results))
        if said or extremes:
            said = said or "no party's change as a whole stands out from the sampling error."
            lines.append(f"Under “{variant}” {said}{_owners(results, fund, variant)}{extremes}")
        else:
            still.append(variant)
    if still:
        nor = ", nor for the birth years that move most" * (not cohorts.empty)
        lines.append(f"Under {quoted(still)} {UNCLEAR} in any party's stake{nor}.")
    if len(moved) > _MOST_NAMED:
        lines[-1] += f" Of {len(moved)} variants, these {_MOST_NAMED} move the most money."
    return "\n".join(lines)


def _parties(rows: pd.DataFrame) -> str:
    rows = rows[rows["difference"] != 0].sort_values("difference", key=abs, ascending=False)
    clear, unclear = [], []
    for row in rows.itertuples():
        if stands_out(row.difference, row.difference_se):
            shown = with_error("stake", abs(row.difference), row.difference_se)
            verb = ("gain" if row.difference > 0 else "lose") + "s" * (row.role != "members")
            clear.append(f"the {row.words} {verb} {shown}")
        else:
            unclear.append(f"the {row.words}")
    aside = f" For {listed(unclear)} the change is within sampling error." * bool(unclear)
    return f"{listed(clear)}, at market value.{aside}" if clear else ""


def _owners(results: Results, fund: str, variant: str) -> str:
    own = results.summary.query("variant == @variant and scope == @fund").set_index("metric")
    if "lapsed_premiums" not in own.index or not own.at["lapsed_premiums", "difference"]:
        return ""
    change, se = own.loc["owners_value", ["difference", "difference_se"]]
    shown = with_error("stake", change, se, "+")
    return (
        " The sponsor's stake counts premiums that end with a default. Without those, and with "
        f"the firm that a default costs them, its owners' value changes by {shown}"
        f"{', which is within sampling error' * (not stands_out(change, se))}."
    )


def _extremes(cohorts: pd.DataFrame, rounding: float) -> str:
    """The chart's trough and peak. Where those are in doubt, no lesser cohort stands in."""
    said = []
    for verb, sign in (("lose", -1), ("gain", 1)) if len(cohorts) > 1 else ():
        row = cohorts.loc[(sign * cohorts["difference"]).idxmax()]
        size, se = sign * row["difference"], row["difference_se"]
        if size > rounding and stands_out(size, se):
            shown = with_error("stake", size, se)
            said.append(f"those born in {row['birth_year']} {verb} most ({shown})")
    return f" {sentence('by birth year, ' + listed(said))}" if said else ""


def change_section(results: Results) -> list[Section]:
    """The table of who pays, if the experiment valued stakes."""
    parties = party_table(results)
    parties = parties[parties["variant"] != results.variants[0]]
    if parties["difference"].isna().all():  # no stakes, or none in the baseline
        return []
    changes = [
        with_error("stake", change, error, "+")
        for change, error in parties[["difference", "difference_se"]].to_numpy()
    ]
    table = parties.assign(change=changes).pivot(index="party", columns="variant", values="change")
    table = table.loc[parties["party"].unique(), parties["variant"].unique()].fillna("")
    sums = "The changes of all parties add up to zero, but for sampling error."
    opening = results.summary.query("metric == 'stakes_opening_assets'")
    if (opening["difference"].abs() > 1e-9 * opening["value"]).any():
        sums = "The changes add up to the change in opening assets, but for sampling error."
    if results.summary.query("metric == 'default_probability'")["value"].any():
        sums += (
            " A sponsor that defaults pays no more premiums and its workers accrue no more, so "
            "more defaults show as a transfer from the young to the sponsor. What a default "
            "costs the firm itself is no part of its stake."
        )
    return [
        Section(
            "The change in each stake",
            [_METHOD, sums],
            table=table.rename_axis("Party").reset_index(),
            folded="net_gain" in set(results.summary["metric"]),
        )
    ]

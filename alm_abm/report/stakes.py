"""Who holds what, and who gains from a change of rules."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report.metrics import money, with_error
from alm_abm.report.sections import Section
from alm_abm.report.style import GREY, PALETTE, literal, money_axis, new_figure

_METHOD = (
    "A stake is the market value of a party's net receipts and closing rights, from risk-neutral "
    "paths. The closing surplus has its own line unless the fund names an owner for it."
)


def party_table(results: Results) -> pd.DataFrame:
    """The stakes with each fund's members taken together, as `party`, `fund` and the figures."""
    members = results.summary[results.summary["metric"] == "members_stake"]
    members = members.assign(
        fund=members["scope"], role="members", party=members["scope"] + ": members"
    )
    others = results.stakes[results.stakes["role"] != "members"]
    table = pd.concat([members, others.assign(party=others["scope"])], ignore_index=True)
    table = table[table.groupby("party")["value"].transform("any")]
    return table.sort_values("fund", key=lambda fund: fund.replace("", "\uffff"), kind="stable")


def _by_birth_year(axes: Axes, rows: pd.DataFrame, column: str, colour: str, label: str) -> None:
    rows = rows.dropna(subset="birth_year").sort_values("birth_year")
    years, error = (
        rows["birth_year"].astype(int),
        2 * rows["se" if column == "value" else "difference_se"],
    )
    axes.fill_between(
        years, rows[column] - error, rows[column] + error, color=colour, alpha=0.2, lw=0
    )
    axes.plot(
        years,
        rows[column],
        color=colour,
        label=literal(label),
        marker="o" if len(rows) == 1 else "",
    )
    axes.set_xlabel("Year of birth")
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
        axes.set_ylabel("Stake, ± 2 standard errors")
        axes.legend(fontsize=8, frameon=False)
    total = results.summary.set_index(["scope", "metric"]).loc[("economy", "stakes_total")]
    opening = money(results.value("stakes_opening_assets"))
    added = with_error("stake", total["value"], total["se"])
    check = f"They add up to {added}; the opening assets are {opening}."
    return [Section("Stakes", [_METHOD, check], figure, table)]


def change_figure(results: Results, fund: str) -> Figure:
    """The change in stake against the baseline, by birth year and by party."""
    stakes, parties, variants = results.stakes, party_table(results), results.variants[1:]
    figure, (cohorts, totals) = new_figure(1, 2, (10.4, 3.8), width_ratios=[3, 2])
    roles = list(dict.fromkeys(parties[parties["fund"] == fund]["role"]))
    for index, variant in enumerate(variants):
        colour, height = PALETTE[index % len(PALETTE)], 0.8 / len(variants)
        own = stakes[(stakes["variant"] == variant) & (stakes["fund"] == fund)]
        _by_birth_year(cohorts, own, "difference", colour, variant)
        rows = parties[(parties["variant"] == variant) & (parties["fund"] == fund)]
        places = [roles.index(role) - 0.4 + height * (index + 0.5) for role in rows["role"]]
        totals.barh(
            places,
            rows["difference"],
            height,
            xerr=2 * rows["difference_se"].fillna(0),
            color=colour,
        )
    cohorts.axhline(0, color=GREY, lw=0.8)
    cohorts.set_ylabel("Change in stake, ± 2 standard errors")
    cohorts.legend(fontsize=8, frameon=False)
    totals.set_yticks(range(len(roles)), [role.capitalize() for role in roles])
    totals.axvline(0, color=GREY, lw=0.8)
    totals.invert_yaxis()
    totals.set_xlabel("Change in stake")
    totals.locator_params(axis="x", nbins=5)
    money_axis(totals.xaxis)
    return figure


def change_finding(results: Results, fund: str) -> str:
    """The variant that moves the most money in a fund, and between whom."""
    parties, stakes = party_table(results), results.stakes
    rows = parties[(parties["fund"] == fund) & (parties["variant"] != results.variants[0])]
    rows = rows.dropna(subset="difference")
    if not rows["difference"].any():
        return f"{fund}: no variant changes any party's stake."
    variant = rows.loc[rows["difference"].abs().idxmax(), "variant"]
    changes = [
        f"the {row.role} by {with_error('stake', row.difference, row.difference_se, '+')}"
        for row in rows[rows["variant"] == variant].itertuples()
    ]
    sentence = (
        f"{fund}: against “{results.variants[0]}”, “{variant}” moves the most money. It changes "
        f"the stake of {', '.join(changes)}."
    )
    own = results.summary.query("variant == @variant and scope == @fund").set_index("metric")
    if "lapsed_premiums" in own.index and own.at["lapsed_premiums", "difference"]:
        change = own.loc["owners_value"]
        owners = with_error("stake", change["difference"], change["difference_se"], "+")
        sentence += (
            " The sponsor's stake counts premiums that end with a default. Without those, and "
            f"with the firm that a default costs them, its owners' value changes by {owners}."
        )
    cohorts = stakes[(stakes["fund"] == fund) & (stakes["variant"] == variant)].dropna(
        subset="birth_year"
    )
    clear = cohorts[cohorts["difference"].abs() > 2 * cohorts["difference_se"]]
    for word, side in (("gain", clear["difference"]), ("lose", -clear["difference"])):
        if (side > 0).any():
            sentence += f" Those born in {clear.loc[side.idxmax(), 'birth_year']} {word} most."
    return sentence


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

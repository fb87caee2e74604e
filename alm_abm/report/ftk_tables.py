"""The FTK's requirement by risk, and a recovery plan year by year."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.regulation._ftk.projection import Projection
from alm_abm.report.data import FundData
from alm_abm.report.metrics import percent
from alm_abm.report.sections import Section

RISKS = {
    "rate": "S1 Interest rates",
    "equity": "S2 Equity and property",
    "currency": "S3 Currency",
    "commodities": "S4 Commodities",
    "credit": "S5 Credit",
    "insurance": "S6 Longevity and other insurance risk",
    "other": "S7 to S10 Other risks",
}
_TOTAL = "Required own funds"


def requirement(fund: FundData) -> pd.DataFrame:
    """A row a year: each risk's loss over the provisions, as a mean over paths, and their total."""
    if "requirement_total" not in fund.series:
        return pd.DataFrame()

    def mean(risk: str) -> pd.Series:
        return fund.series[f"requirement_{risk}"].set_index("time")["mean"]

    table = pd.DataFrame({name: mean(risk) for risk, name in RISKS.items()})
    table["Diversification"] = mean("total") - table.sum(axis=1)
    table[_TOTAL] = mean("total")
    return table.dropna().rename(round).rename_axis("Year").reset_index()


def requirement_section(fund: FundData) -> Section | None:
    """Today's requirement, and its mean in two later years."""
    if (table := requirement(fund)).empty:
        return None
    table = table.set_index("Year")
    today = table.iloc[0]
    largest = str(today[list(RISKS.values())].idxmax())
    sentences = [
        f"The FTK's standard model asks for own funds of {percent(today[_TOTAL])} of the "
        f"provisions. The largest risk is that of {largest.lstrip('S0123456789to ').lower()}, at "
        f"{percent(today[largest])}. Each loss is that of a fund which just meets the requirement. "
        "They are not all expected at once, so the total is less than their sum."
    ]
    required = fund.figures.get("opening_required_funding_ratio")
    if required and required.value > 1 + today[_TOTAL] + 1e-6:
        sentences.append(f"The minimum funding ratio, {percent(required.value)}, applies instead.")
    years = table.index[table.index.isin([table.index[0], 10, table.index[-1]])]
    shown = table.loc[years].rename(lambda year: f"Year {year}, mean" if year else "Today").T
    shown = shown.map(percent).rename_axis(index="Risk", columns=None).reset_index()
    return Section("Required own funds by risk", sentences, table=shown)


@dataclass(frozen=True)
class Plan:
    """A recovery plan as the fund filed it."""

    time: float
    path: int
    figures: dict[str, float]

    @classmethod
    def first(cls, fund: FundData, results: Results) -> "Plan | None":
        """The opening plan, or else the earliest on a logged path."""
        if not fund.has("in_recovery"):
            return None
        rows = results.directives
        rows = rows[(rows["fund"] == fund.name) & (rows["kind"] == "notice")]
        if rows.empty:
            return None
        # Plans that earlier releases stored have a return, but not the flows to project it with.
        rows = rows[rows["figures"].str.contains('"payout"')].sort_values(["time", "path"])
        plans = map(cls, rows["time"], rows["path"], map(json.loads, rows["figures"]))
        return next((plan for plan in plans if len(plan.by_year())), None)

    def by_year(self) -> pd.DataFrame:
        """The funding ratio at each end of a year, and what moves it in between."""
        own = self.figures
        flows = (np.array(own[name]) for name in ("premiums", "accrual", "payout"))
        projection = Projection(np.array(1 + own["excess_return"]), *flows)
        steps = projection.by_year(own["funding_ratio"], int(own["years"]))
        table = pd.DataFrame(steps, columns=["Opening", "Premiums", "Benefits", "Returns"])
        table["Closing"], table["Required"] = table.sum(axis=1), own["required_funding_ratio"]
        return table.rename(lambda row: row + 1).rename_axis("Year").reset_index()

    def finding(self) -> str:
        """When the plan gets there, or that it does not."""
        table, required = self.by_year(), self.figures["required_funding_ratio"]
        reached = table["Year"][table["Closing"] >= required]
        if reached.empty or table["Closing"].iloc[-1] < required:
            return (
                f"Its recovery plan ends at {percent(table['Closing'].iloc[-1])}, short of the "
                f"required {percent(required)}, so it needs top-ups or cuts."
            )
        return (
            f"Its recovery plan reaches the required {percent(required)} in year "
            f"{reached.iloc[0]} of {len(table)}, if returns are as assumed and nothing is indexed."
        )


def plan_section(fund: FundData, results: Results) -> Section | None:
    """The plan and, if it is the opening one, the simulated funding ratios beside it."""
    if "in_recovery" not in fund.series:
        return None
    title = "The recovery plan"
    if not (plan := Plan.first(fund, results)):
        if not fund.has("in_recovery"):
            return Section(title, ["The fund needs no recovery plan on any of the charted paths."])
        return Section(title, ["These results hold no plan of a year or more to show."])
    own, table = plan.figures, plan.by_year()
    when = "The fund opens"
    if plan.time:
        when = f"The fund opens without a plan. On path {plan.path}, at year {plan.time:.3g}, it is"
    sentences = [
        f"{when} at a policy funding ratio of {percent(own['policy_funding_ratio'])}. "
        f"{plan.finding()} It assumes a return of {percent(own['excess_return'])} a year over "
        "bonds. Changes are in points."
    ]
    shown = table.map(percent).assign(Year=table["Year"].astype(str))
    for cause in ("Premiums", "Benefits", "Returns"):
        shown[cause] = [f"{100 * change:+z.1f}" for change in table[cause]]
    if not plan.time:
        simulated = (
            fund.series["supervisory_funding_ratio"].set_index("time").reindex(table["Year"])
        )
        for column, name in (("median", "Simulated, median"), ("p05", "Simulated, bad weather")):
            shown[name] = ["" if np.isnan(x) else percent(x) for x in simulated[column]]
        sentences.append("The simulated ratios include indexation, top-ups and cuts.")
    return Section(title, sentences, table=shown)

"""Shi (2009), chapter 4: corporate investment and pension underfunding."""

import functools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from alm_abm.papers import Comparison, Exhibit
from alm_abm.papers import _shi_4_tables as printed
from alm_abm.problems.investment import Investment
from alm_abm.report.style import GREY, PALETTE, new_figure
from alm_abm.scenario.overrides import with_overrides
from alm_abm.solvers.investment.dp import firms_by_cash, solve_on_grid
from alm_abm.solvers.investment.option import FUNDING, InvestmentOption

CITATION = (
    "Shi, Z. (2009). Three Essays in Pension Finance, chapter 4: Corporate Investment Strategy "
    "and Pension Underfunding Risk. PhD thesis, Tilburg University."
)
ERRATA = {
    "Expected contribution": (
        "E[A] = L·[N(d2) − F·exp((r − cost)·τ)·N(d1)]. The printed formula can be negative."
    ),
    "Value of waiting, and of the option": "Discount at exp(−r·t), with t in years.",
    "Equation (10)": (
        "The threshold solves V − I = the value of waiting, which itself depends on V."
    ),
    "Captions": "The parameters are in table 3, not table 1.",
    "Text on table 5": (
        "An optimal underfunded firm does not invest more often than an unconstrained one."
    ),
    "Text on table 8": (
        "At a cash of 20 the gain falls, not rises, with the funding ratio's volatility."
    ),
}

CASH = range(10, 41)
#: So much cash that the firm can always pay.
AMPLE = 1000.0
#: The table, figure, name and values of each parameter that the robustness section varies.
SENSITIVITIES = {
    "cash.volatility": (7, 3, "cash volatility", (0.1, 0.2, 0.3)),
    "plan.volatility": (8, 4, "funding volatility", (0.1, 0.2, 0.3)),
    "market.rate.initial": (9, 5, "interest rate", (0.03, 0.05, 0.07)),
    "project.volatility": (10, 6, "project volatility", (0.1, 0.2, 0.3)),
}
TOO_EARLY = (
    "The printed firm 2 invests too early at middling cash, which understates the gain from "
    "heeding the plan. A negative gain is impossible."
)
FRONTIER_NOTE = " With ample cash, volatility hardly moves it from the cost times rate over payout."


def _option(key: str, value: float) -> InvestmentOption:
    return with_overrides(Investment(), {key: value}).option()


@functools.cache
def _results(option: InvestmentOption) -> dict[int, dict[str, float]]:
    """The tables' columns at each opening cash."""
    return {
        cash: {
            "firm 1 value": first.value,
            "firm 2 value": second.value,
            "gain, %": 100 * (second.value / first.value - 1),
            "firm 1 invests, %": 100 * first.exercise_probability,
            "firm 2 invests, %": 100 * second.exercise_probability,
        }
        for cash, second, first in zip(CASH, *firms_by_cash(option, CASH), strict=True)
    }


def _table_4() -> list[Comparison]:
    (rich, *firms), _ = firms_by_cash(_option("plan.liability", 0), [AMPLE, *CASH])
    rows = [
        Comparison("unconstrained value", 1.7516, rich.value),
        Comparison("unconstrained invests, %", 50.0, 100 * rich.exercise_probability),
    ]
    for (cash, (value, share)), firm in zip(printed.TABLE_4.items(), firms, strict=True):
        rows.append(Comparison(f"cash {cash}: value", value, firm.value))
        rows.append(Comparison(f"cash {cash}: invests, %", share, 100 * firm.exercise_probability))
    return rows


def _two_firms(table: printed.Table, funding_ratio: float) -> list[Comparison]:
    results = _results(_option("plan.funding_ratio", funding_ratio))
    return [
        Comparison(f"cash {cash}: {name}", published, recomputed)
        for cash, row in table.items()
        for published, (name, recomputed) in zip(row, results[cash].items(), strict=True)
    ]


def _varied(
    table: printed.Table, key: str, name: str, values: Sequence[float], columns: Sequence[str]
) -> list[Comparison]:
    cells = [(value, column) for value in values for column in columns]
    return [
        Comparison(
            f"cash {cash}, {name} {value:g}: {column}",
            published,
            _results(_option(key, value))[cash][column],
        )
        for cash, row in table.items()
        for published, (value, column) in zip(row, cells, strict=True)
    ]


def _frontiers(
    title: str, curves: dict[str, tuple[InvestmentOption, int]], *, own_limits: bool
) -> Figure:
    """Each option's frontier on a date, beside that of a firm with ample cash."""
    figure, (axes,) = new_figure(size=(7.0, 4.4))
    cash = np.linspace(10, 50, 241)
    for index, (label, (option, date)) in enumerate(curves.items()):
        rule, colour = solve_on_grid(option).heeding.rule, PALETTE[index]
        axes.plot(
            cash, rule.frontier(date, cash, option.initial[FUNDING]), color=colour, label=label
        )
        if own_limits or not index:
            limit = rule.frontier(date, AMPLE, option.initial[FUNDING]).item()
            axes.axhline(limit, color=colour if own_limits else GREY, linestyle=":", linewidth=1)
    axes.plot([], [], color=GREY, linestyle=":", label="with ample cash")
    axes.set(title=title, xlabel="Cash", ylabel="Least project value to invest")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _figure_1() -> Figure:
    option = _option("plan.liability", 0)
    curves = {f"{12 - 3 * date} months left": (option, date) for date in range(4)}
    return _frontiers("Exercise frontier without a plan", curves, own_limits=True)


def _sensitivity(key: str, name: str, values: Sequence[float]) -> Figure:
    curves = {f"{name} {value:g}": (_option(key, value), 3) for value in values}
    moves_limit = key in {"market.rate.initial", "project.volatility"}
    return _frontiers(
        "Exercise frontier three months before expiry", curves, own_limits=moves_limit
    )


def exhibits() -> list[Exhibit]:
    """Tables 1 to 12 and figures 1 to 6. Values come from grid dynamic programming."""
    partial = functools.partial
    exact = "Drawn from the exact comparison of investing and waiting, with the same shape."
    found = [
        Exhibit("Table 1", "The firm's balance sheet", "omitted", "It holds only symbols."),
        Exhibit("Table 2", "Timeline", "omitted", "It holds no numbers."),
        Exhibit("Table 3", "Parameters", "reproduced", "The defaults of `solve investment`."),
        Exhibit(
            "Table 4",
            "Option values without a plan",
            "corrected",
            "The printed values scatter by about 0.02, and with little cash exceed the optimum.",
            _table_4,
        ),
        Exhibit("Figure 1", "Frontiers without a plan", "reproduced", exact, draw=_figure_1),
        Exhibit(
            "Figure 2",
            "Frontiers by funding ratio",
            "reproduced",
            exact,
            draw=partial(_sensitivity, "plan.funding_ratio", "funding ratio", (0.6, 0.85, 1, 1.25)),
        ),
    ]
    for number, table, ratio in ((5, printed.TABLE_5, 0.6), (6, printed.TABLE_6, 0.85)):
        title, compare = f"Both firms at {ratio:.0%} funding", partial(_two_firms, table, ratio)
        found.append(Exhibit(f"Table {number}", title, "corrected", TOO_EARLY, compare))
    for key, (number, figure, name, values) in SENSITIVITIES.items():
        table = getattr(printed, f"TABLE_{number}")
        gains = partial(_varied, table, key, name, values, ["gain, %"])
        draw = partial(_sensitivity, key, name, values)
        reason = exact + FRONTIER_NOTE * (key == "project.volatility")
        found += [
            Exhibit(f"Table {number}", f"Gains by {name}", "corrected", TOO_EARLY, gains),
            Exhibit(f"Figure {figure}", f"Frontiers by {name}", "reproduced", reason, draw=draw),
        ]
    for number, pair in ((11, "project_cash"), (12, "cash_plan")):
        table, both = getattr(printed, f"TABLE_{number}"), ["firm 1 value", "firm 2 value"]
        found.append(
            Exhibit(
                f"Table {number}",
                f"Values by the correlation of {pair.replace('_', ' and ')}",
                "corrected",
                "The printed firm 2 is not optimal at middling cash."
                + (" The values at −0.7 do not reproduce." if number == 11 else ""),
                partial(_varied, table, f"correlation.{pair}", "correlation", (-0.7, 0.7), both),
            )
        )
    return sorted(found, key=lambda item: (item.label[0] == "F", int(item.label.split()[1])))

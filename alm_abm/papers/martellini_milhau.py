"""Martellini and Milhau (2008): a floor and a cap on the funding ratio."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from alm_abm.papers import Comparison, Exhibit
from alm_abm.papers._martellini_milhau_tables import CASES, PRINTED
from alm_abm.problems import load_problem
from alm_abm.problems.floor_cap import FloorCap
from alm_abm.report.style import BLUE, ORANGE, new_figure, percent_axis

CITATION = (
    "Martellini and Milhau (2008), The Benefits of Structured Products in Asset-Liability "
    "Management"
)
ERRATA = {
    "Duration": "The text's 11.32 and table 1's 11.36 follow from short rates of 3.5% and 3.4%.",
    "Text": (
        "It discusses a horizon of 50 years and implicit constraints, which no table holds. It "
        "quotes 1.17 for a mean that table 4 prints as 1.16."
    ),
}

#: Each table's bounds, and how a title names them.
BOUNDS: dict[int, tuple[dict[str, Any], str]] = {
    3: ({"floor": 0.0}, "without bounds"),
    4: ({"floor": 0.9}, "with a floor of 90%"),
    5: ({"floor": 0.9, "cap": 1.1}, "with a floor of 90% and a cap of 110%"),
}
SAMPLED = (
    "The printed figures are those of a fund with about 1%, 4% and 7% less to invest at 1, 10 and "
    "20 years. The likely cause is a budget solved on the 5,000 reporting draws; the paper does "
    "not give its method. These values are exact. Sample minima and maxima are left out."
)


def exhibits() -> list[Exhibit]:
    """The paper's five tables and three figures."""
    found = [
        Exhibit(
            "Table 1",
            "The payments of a Dutch fund, and their duration",
            "reproduced",
            "The payments are bundled. The text's duration of 11.32 and the caption's of 11.36 "
            "follow from short rates of 3.5% and 3.4%.",
            _durations,
        ),
        Exhibit(
            "Table 2",
            "The market's parameters",
            "corrected",
            "They are the defaults of `solve floor-cap`. Today's short rate is missing; it is "
            "3.5% here. The mean b is the real-world one: the duration rules out any other.",
        ),
    ]
    for table, (_, bounds) in BOUNDS.items():
        title = f"The final funding ratio {bounds}"
        found += [
            Exhibit(f"Table {table}", title, "corrected", SAMPLED, partial(_statistics, table)),
            Exhibit(
                f"Figure {table - 2}",
                f"{title}: its distribution",
                "corrected",
                f"Drawn from the exact law behind table {table}, in place of a sample.",
                draw=partial(_distributions, table),
            ),
        ]
    return found


def _durations() -> list[Comparison]:
    return [
        Comparison(
            f"Duration at a short rate of {rate:.1%}",
            published,
            load_problem("floor-cap", {"market.rate.initial": rate}).solve()["duration"],
        )
        for rate, published in ((0.035, 11.32), (0.034, 11.36))
    ]


def _case(table: int, risk_aversion: float, years: float) -> FloorCap:
    return FloorCap(risk_aversion=risk_aversion, years=years, **BOUNDS[table][0])


def _statistics(table: int) -> list[Comparison]:
    rows = []
    for column, (risk_aversion, years) in enumerate(CASES):
        outputs = _case(table, risk_aversion, years).solve()
        rows += [
            Comparison(f"γ = {risk_aversion}, T = {years}: {name}", printed[column], outputs[name])
            for name, printed in PRINTED[table].items()
        ]
    return rows


def _distributions(table: int) -> Figure:
    """Histograms, with the outcomes that lie exactly on a bound set apart."""
    figure, axes = new_figure(3, 3, size=(9, 7))
    for panel, (risk_aversion, years) in zip(axes, CASES, strict=True):
        problem = _case(table, risk_aversion, years)
        solution = problem.solution()
        low = problem.floor or solution.quantile(0.001)
        edges = np.linspace(low + 1e-9, problem.cap or solution.quantile(0.99), 31)
        below = np.array([solution.moment(0, edge) for edge in edges])
        panel.stairs(np.diff(below), edges, fill=True, color=BLUE)
        panel.margins(x=0.08, y=0.25)
        for bound, mass, side in (
            (problem.floor, below[0], "left"),
            (problem.cap, 1 - below[-1], "right"),
        ):
            if bound:
                panel.axvline(bound, color=ORANGE)
                place = (0.09 if side == "left" else 0.91, 0.9)
                text = f"{mass:.0%} on {'floor' if side == 'left' else 'cap'}"
                panel.annotate(text, place, xycoords="axes fraction", ha=side, fontsize=8)
        panel.set_title(f"γ = {risk_aversion}, T = {years}", fontsize=10)
        panel.locator_params(nbins=4)
        percent_axis(panel.xaxis)
        percent_axis(panel.yaxis)
    figure.supxlabel(f"Final funding ratio {BOUNDS[table][1]}")
    figure.supylabel("Probability")
    return figure

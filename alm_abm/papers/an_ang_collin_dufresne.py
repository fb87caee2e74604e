"""An, Ang and Collin-Dufresne: contributions and asset allocation with a floor."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.arrays import Array
from alm_abm.papers import Comparison, Exhibit
from alm_abm.problems.contributions import Contributions
from alm_abm.report.style import BLUE, GREEN, GREY, ORANGE, new_figure, percent_axis
from alm_abm.scenario.overrides import with_overrides
from alm_abm.solvers.contributions import ContributionPlan, solve_contributions

CITATION = (
    "An, B.-J., A. Ang and P. Collin-Dufresne. Asset Allocation and Pension Liabilities in the "
    "Presence of a Downside Constraint. Working paper."
)
ERRATA = {
    "Equation (2), proof of theorem 7": "The discount factor is exp(−βT), not exp(βT).",
    "Equation (21)": "The right side has no derivative.",
    "Section 5.1": "The free fund is 70.60%; the later 70.70% is a slip.",
    "Section 5.2": (
        "The floors of 153% and 102% are rounded. The results need 1.526753 and 1.017836."
    ),
    "Section 5.4": "The second term in the bracket must be divided by 1 − exp(−bT).",
    "Figures 3 and 4": "The return is undefined; here it is the yearly log return.",
}

BASE = Contributions()
UNDERFUNDED, OVERFUNDED = (Contributions(funding_ratio=ratio) for ratio in (0.8, 1.2))
NO_FLOOR = Contributions(floor=0)


def _panels(draw: Callable[[Axes, Contributions], None], xlabel: str, ylabel: str) -> Figure:
    """The paper's two panels: a plan that starts 80% funded, and one at 120%."""
    figure, panels = new_figure(1, 2, size=(9.0, 4.0))
    for axes, case in zip(panels, (UNDERFUNDED, OVERFUNDED), strict=True):
        draw(axes, case)
        axes.set(title=f"{case.funding_ratio:.0%} funded", xlabel=xlabel)
    panels[0].set_ylabel(ylabel)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def _shadow_prices(axes: Axes, case: Contributions) -> None:
    plan, best = case.plan(), solve_contributions(case.plan())
    prices = best.shadow_price * np.geomspace(0.05, 2, 200)
    for label, curve in (("with the floor", plan), ("without it", NO_FLOOR.plan())):
        needed = curve.insured_fund(0, np.log(prices))[0] - 1
        axes.plot(needed, prices, label=f"marginal benefit {label}")
    supplied = plan.contribution_value(np.log(prices), 0, plan.years)
    axes.plot(supplied, prices, label="marginal cost")
    axes.plot(best.contribution_value, best.shadow_price, "o", color=GREY)
    axes.set_xlim(0, 2 * best.contribution_value)
    percent_axis(axes.xaxis)


def _insurance_cost(axes: Axes, case: Contributions) -> None:
    plan, best = case.plan(), solve_contributions(case.plan())
    bond, free = math.exp(-plan.rate * plan.years), np.linspace(0.4, 1.5, 100)
    axes.plot(free, bond * plan.payoff.value(free / bond, plan.spread(0)), label="fund and put")
    axes.plot(free, free, "--", label="fund alone")
    axes.plot(best.free_fund, best.free_fund + best.put_value, "o", color=GREY, label="optimum")
    percent_axis(axes.xaxis)
    percent_axis(axes.yaxis)


def _after_five_years(
    amount: Callable[[ContributionPlan, Array], Array], axes: Axes, case: Contributions
) -> None:
    """An amount as a share of assets, by the yearly log return of equity so far."""
    returns = np.linspace(-0.18, 0.35, 200)
    rate, sigma, eta = BASE.market.rate.initial, *_stock()
    shock = (returns - rate - sigma * eta + sigma**2 / 2) * 5 / sigma
    for label, plan in (("with the floor", case.plan()), ("without it", NO_FLOOR.plan())):
        start = math.log(solve_contributions(plan).shadow_price)
        log_price = start + (plan.discount_rate - rate - eta**2 / 2) * 5 - eta * shock
        axes.plot(returns, amount(plan, log_price) / plan.assets(5, log_price), label=label)
    axes.set_ylim(bottom=0)
    percent_axis(axes.xaxis)
    percent_axis(axes.yaxis)


def _stock() -> tuple[float, float]:
    return BASE.market.equity.volatility, BASE.market.equity.price_of_risk


def _equity(plan: ContributionPlan, log_price: Array) -> Array:
    sigma, eta = _stock()
    return plan.growth_amount(5, log_price) * eta / sigma


def _sensitivity(key: str, values: Sequence[float], axes: Axes, case: Contributions) -> None:
    def curve(base: Contributions, output: str) -> list[float]:
        return [with_overrides(base, {key: value}).solve()[output] for value in values]

    axes.plot(values, curve(case, "contribution_value"), color=BLUE, label="contributions")
    if key != "cost_exponent":
        without = curve(NO_FLOOR, "contribution_value")
        axes.plot(values, without, color=ORANGE, label="contributions without the floor")
        axes.plot(values, curve(case, "put_value"), color=GREEN, label="put")
    axes.set_xscale("log" if key == "cost_weight" else "linear")
    percent_axis(axes.yaxis)


def _optima() -> list[Comparison]:
    cases = (
        ("no floor", NO_FLOOR, 3.68, 0.18),
        ("80% funded", UNDERFUNDED, 25.10, 1.22),
        ("120% funded", OVERFUNDED, 4.15, 0.20),
    )
    rows = []
    for name, case, value, price in cases:
        best = solve_contributions(case.plan())
        rows.append(Comparison(f"{name}: contributions, %", value, 100 * best.contribution_value))
        rows.append(Comparison(f"{name}: shadow price", price, best.shadow_price))
    return rows


def _strategies() -> list[Comparison]:
    barred = Contributions(funding_ratio=1.2, cost_weight=1e12)
    cases = (
        ("80% funded", UNDERFUNDED, 70.60, 54.50),
        ("120% funded", OVERFUNDED, 101.21, 2.94),
        ("120% funded, no contributions", barred, 95.92, 4.08),
    )
    rows = []
    for name, case, fund, put in cases:
        best = solve_contributions(case.plan())
        rows.append(Comparison(f"{name}: unconstrained fund, %", fund, 100 * best.free_fund))
        rows.append(Comparison(f"{name}: put, %", put, 100 * best.put_value))
    return rows


def _floors() -> list[Comparison]:
    return [
        Comparison("80% funded: floor, %", 153, 100 * UNDERFUNDED.plan().floor),
        Comparison("120% funded: floor, %", 102, 100 * OVERFUNDED.plan().floor),
    ]


def exhibits() -> list[Exhibit]:
    """Table 1 and figures 1 to 8."""
    partial = functools.partial
    quoted = "The values quoted in the text reproduce."
    shape = "It has the shape that the text describes; the printed curves were not compared."
    past = "Yearly log return of equity over five years"
    rate = partial(_after_five_years, ContributionPlan.contribution_rate)
    figures = [
        (
            "The shadow price and the value of contributions",
            quoted,
            _optima,
            partial(_panels, _shadow_prices, "Present value of contributions", "Shadow price"),
        ),
        (
            "The cost of the insured fund",
            quoted + " Its one 70.70% is a slip for 70.60%.",
            _strategies,
            partial(_panels, _insurance_cost, "Unconstrained fund", "Cost, of opening assets"),
        ),
        (
            "The equity weight after five years",
            shape,
            _floors,
            partial(_panels, partial(_after_five_years, _equity), past, "Equity weight"),
        ),
        (
            "The contribution rate after five years",
            shape,
            None,
            partial(_panels, rate, past, "Contributions a year, of assets"),
        ),
    ]
    for name, key, values in (
        ("Cost weight k", "cost_weight", np.geomspace(1, 1000, 30)),
        ("Cost exponent θ", "cost_exponent", np.linspace(1.2, 2, 33)),
        ("Risk aversion γ", "risk_aversion", np.linspace(2, 10, 25)),
        ("Price of risk η", "market.equity.price_of_risk", np.linspace(0.1, 0.6, 26)),
    ):
        curves = partial(_sensitivity, key, values.tolist())
        draw = partial(_panels, curves, name, "Present value, of opening assets")
        figures.append((f"{name} and the value of contributions", shape, None, draw))
    return [
        Exhibit("Table 1", "Parameters", "reproduced", "The defaults of `solve contributions`."),
        *(
            Exhibit(f"Figure {number}", title, "reproduced", reason, compare, draw)
            for number, (title, reason, compare, draw) in enumerate(figures, start=1)
        ),
    ]

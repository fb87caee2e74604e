"""Sundaresan and Zapatero (1997): valuation, hedging and retirement with a final-salary pension."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

from alm_abm.papers import Comparison, Exhibit
from alm_abm.problems import Outputs
from alm_abm.problems.final_salary import FinalSalary
from alm_abm.report.style import GREY, new_figure
from alm_abm.scenario.overrides import with_overrides
from alm_abm.solvers.final_salary.boundary import value_career

CITATION = (
    "Sundaresan, S. and F. Zapatero (1997). Valuation, Optimal Asset Allocation and Retirement "
    "Incentives of Pension Plans. Review of Financial Studies 10(3), 631–660."
)
ERRATA = {
    "Equation (17)": "The hedge is an amount of money, so the stock's price does not divide it.",
    "Text after (17)": (
        "The surplus's equity share needs the factor 1/(1 − γ), with the γ of utility."
    ),
    "Equation (23)": "The expectation must be discounted.",
    "Section 4.1": (
        "The drift of z/x has that of wages in it, not α. The section assumes λr > 1, but the "
        "tables have 0.1."
    ),
    "Tables": (
        "T = 60 is an age, not a number of years. The mis-scaled rule is our inference, and does "
        "not explain the printed negative volatilities."
    ),
    "Figure 1": "Productivity peaks at 51, not 40.",
}

#: The printed columns run through β, then the stock's drift, then its volatility.
CASES = list(itertools.product((0.03, 0.04), (0.05, 0.06), (0.15, 0.18)))
MANDATORY_VALUES = (65134, 67002, 60756, 63773, 72792, 74969, 67744, 71215)
MANDATORY_VOLATILITIES = (0.02174, 0.02261, 0.02044, 0.02123, 0.02359, 0.02446, 0.02229, 0.02308)
VOLUNTARY_VALUES = (65450, 66422, 63295, 64765, 85151, 84917, 85701, 85323)
VOLUNTARY_VOLATILITIES = (
    -0.01519,
    -0.0061,
    -0.03686,
    -0.02192,
    -0.01212,
    -0.00791,
    -0.0186,
    -0.0146,
)
FIXED_POINT_VALUES = (65824, 66644, 64027, 65250, 79257, 79030, 79697, 79407)
#: `None` where the available copy is illegible.
FIXED_POINT_VOLATILITIES = (0.01204, None, 0.00419, 0.00976, -0.00432, -0.00262, -0.00666, None)
#: By β: the wage and average wage at 40, and the age for which wages are set, in each table.
FIXED_AGE = {0.03: (30855, 13354, 60.0), 0.04: (29688, 16070, 60.0)}
FIXED_POINT = {0.03: (30399, 13334, 59.25763), 0.04: (26428, 15273, 50.30551)}

States = dict[float, tuple[int, int, float]]


def _cases(states: States) -> Iterator[tuple[str, FinalSalary]]:
    for averaging, drift, volatility in CASES:
        wage, average, planned_age = states[averaging]
        case = FinalSalary(
            averaging=averaging, wage=wage, average_wage=average, planned_age=planned_age
        )
        stock = {"volatility": volatility, "price_of_risk": (drift - 0.02) / volatility}
        name = f"β {averaging}, stock drift {drift}, volatility {volatility}"
        yield name, with_overrides(case, {"market.equity": stock})


def _mandatory() -> Iterator[Comparison]:
    printed = zip(_cases(FIXED_AGE), MANDATORY_VALUES, MANDATORY_VOLATILITIES, strict=True)
    for (name, case), value, volatility in printed:
        found = case.solve()
        yield Comparison(f"{name}: mandatory value", value, found["pension_value"])
        yield Comparison(f"{name}: mandatory volatility", volatility, found["volatility"])


def _voluntary(
    states: States, values: tuple[int, ...], volatilities: tuple[float | None, ...]
) -> Iterator[Comparison]:
    """Retirement by 60 under the stated rule, and under that rule with λz in the place of z."""
    for (name, case), value, volatility in zip(_cases(states), values, volatilities, strict=True):
        plan, state = case.plan(), (case.wage, case.average_wage)
        for reading, scale in (("voluntary", 1.0), ("mis-scaled voluntary", 1 / case.multiple)):
            career = value_career(plan, 40, 60, rule=scale * plan.threshold, resolution=0.5)
            found = case.valuation(
                float(career.pension_value(*state)), float(career.wage_exposure(*state))
            )
            yield Comparison(f"{name}: {reading} value", value, found["pension_value"])
            yield Comparison(f"{name}: {reading} volatility", volatility, found["volatility"])


def _table_1() -> list[Comparison]:
    return [*_mandatory(), *_voluntary(FIXED_AGE, VOLUNTARY_VALUES, VOLUNTARY_VOLATILITIES)]


def _table_2() -> list[Comparison]:
    return list(_voluntary(FIXED_POINT, FIXED_POINT_VALUES, FIXED_POINT_VOLATILITIES))


def _figure_1() -> Figure:
    case, ages = FinalSalary(averaging=0.1), np.linspace(20, 60, 481)
    plan = case.plan()
    wage = 20_000 * np.exp(plan.log_growth(20, ages) + plan.wage_premium * (ages - 20))
    weight = np.exp(case.averaging * ages)
    average = case.averaging * cumulative_trapezoid(weight * wage, ages, initial=0) / weight
    figure, (axes,) = new_figure()
    axes.plot(ages, wage, label="wage")
    axes.plot(ages, case.multiple * average, label="vested pension")
    axes.set(xlabel="Age", ylabel="Expected amount", title="A career that starts at 20,000 a year")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(frameon=False)
    return figure


@functools.cache
def _free_retirement() -> Outputs:
    return FinalSalary(last_age=100).solve()


def _proposition_3() -> list[Comparison]:
    found = _free_retirement()
    return [
        Comparison("z/x from which a worker of 40 retires", 4.6, found["boundary"]),
        Comparison("value of wages and pension, optimal rule", None, found["total_value"]),
        Comparison("the same at the threshold", None, found["total_value_at_threshold"]),
    ]


def _boundary() -> Figure:
    found = _free_retirement()
    figure, (axes,) = new_figure()
    axes.plot(range(40, 100), found["boundary_by_year"], label="optimal boundary")
    axes.axhline(found["threshold"], color=GREY, linestyle="--", label="the paper's threshold")
    axes.set(
        xlabel="Age", ylabel="Average wage over wage", title="The worker retires above the line"
    )
    axes.legend(frameon=False)
    return figure


def exhibits() -> list[Exhibit]:
    """Figure 1, both tables, and the retirement rule."""
    return [
        Exhibit(
            "Figure 1",
            "Wage and vested pension over a career",
            "reproduced",
            "Exact expectations. As the caption says, the wage peaks near 40, but because more "
            "pay is deferred: productivity peaks at 51. The vested pension falls after that.",
            draw=_figure_1,
        ),
        Exhibit(
            "Table 1",
            "Value and volatility under mandatory and voluntary retirement",
            "corrected",
            "The mandatory values differ from the paper's own formula by up to 5%, and their "
            "volatilities are about 40% too low. Under the stated rule nobody retires before 60; "
            "the printed values resemble a threshold λ times too low.",
            _table_1,
        ),
        Exhibit(
            "Table 2",
            "The same, with wages set for the expected retirement age",
            "corrected",
            "Recomputed from the printed states and ages. Under the stated rule the expected "
            "retirement age is 60, and the table would equal table 1.",
            _table_2,
        ),
        Exhibit(
            "Proposition 3",
            "The retirement rule, with 100 as the last age",
            "corrected",
            "The threshold ignores that wages may recover; the optimal boundary lies higher.",
            _proposition_3,
            _boundary,
        ),
    ]

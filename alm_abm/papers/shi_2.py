"""Shi (2009), chapter 2: a long-term investor under a short-term VaR rule.

The chapter has seven figures and no table. The published numbers are those of its text.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from alm_abm.arrays import Array
from alm_abm.papers import Comparison, Exhibit
from alm_abm.problems import load_problem
from alm_abm.problems.repeated_var import RepeatedVar
from alm_abm.report.style import BLUE, GREEN, GREY, ORANGE, new_figure, percent_axis
from alm_abm.solvers.repeated_var.between_checks import BetweenChecks, boundary
from alm_abm.solvers.repeated_var.continuous import RepeatedVarSolution, solve_repeated_var

CITATION = (
    "Shi (2009), Three Essays in Pension Finance, chapter 2: "
    "Pension Fund Portfolio Wealth under Short-Term Regulation"
)
ERRATA = {
    "Base case": "Wealth of 0.91 is called fully funded. The funding ratio is 101.1%.",
    "Weight formula": (
        "Γ_t is (T−t)·[(1−γ)r/γ + (1−γ)λ²/2γ²], and the φ(d1) terms are not divided by (yζ)^(−1/γ)."
    ),
    "Law of the deflator": "The variance of log ζ_T is λ²T, not λT.",
    "Halfway weight": "θ_{T/2} takes Φ⁻¹(α) for φ(α), and D1 is built on D2, not d2.",
    "Equation (13)": "The liability must be deflated: ζ_T·L_T.",
    "Equation (21)": "The probability is at most α, not equal to it.",
}

BASE = RepeatedVar()
RATE, EQUITY = BASE.market.rate.initial, BASE.market.equity
LINES: dict[int, dict[str, Any]] = {
    1: {"label": "One check", "color": BLUE},
    2: {"label": "Two checks", "color": ORANGE},
    15: {"label": "Fifteen checks", "color": GREEN},
}
NO_RULE: dict[str, Any] = {"label": "No rule", "color": GREY, "linestyle": "--"}


def exhibits() -> list[Exhibit]:
    """The chapter's figures, and the losses that its text gives apart from them."""
    weights = (
        "The printed weight formula has a stray factor and a wrong sign, and the chapter gives "
        "no equity volatility. Weights here are derivatives of wealth, with a volatility of 0.2."
    )
    return [
        Exhibit(
            "Figure 1",
            "Final wealth under one check",
            "reproduced",
            "Free in good states, on the liability in middling ones, and uninsured in the worst "
            "2.5%. The text gives no number.",
            draw=_final_wealth,
        ),
        Exhibit(
            "Figure 2",
            "Equity weight after a quarter of the horizon, under one check",
            "corrected",
            weights,
            _turning_point,
            partial(_weights, 0.91, (1,), 20.0),
        ),
        Exhibit(
            "Figure 3",
            "Wealth halfway, under one and two checks",
            "corrected",
            "The minimum of 1.12 holds. Its two variants do not: the cheapest way to pass the "
            "next check pays nothing in the tail, and is a share of the liability that the "
            "rate cannot change.",
            _minimum_wealth,
            _halfway_wealth,
        ),
        Exhibit(
            "Figure 4",
            "Wealth in year 13 under yearly checks",
            "reproduced",
            "Even in the worst states, wealth stays almost on the liability.",
            _year_13_minimum,
            _year_13_wealth,
        ),
        Exhibit(
            "Figure 5",
            "Equity weight after a quarter of the horizon, under 1, 2 and 15 checks",
            "corrected",
            "As for Figure 2. The gambling that the text describes under 2 and 15 checks does "
            "not appear: the minimum wealth leaves too little to stake. With 15 checks the "
            "weight depends on the funding ratio in year 3, taken here as the starting one.",
            draw=partial(_weights, 1.0, (1, 2, 15), 6.0),
        ),
        Exhibit(
            "Figure 6",
            "Loss of certainty equivalent, risk aversion 2",
            "corrected",
            "The losses for 1 and 15 checks hold within 0.0002. The one printed for two checks "
            "is lower than any policy that meets both can reach.",
            partial(_losses, 2, {(1, 0.91): 0.0341, (1, 1.1): 0.0069, (2, 0.91): 0.046}, 0.1005),
            partial(_loss_curves, 2),
        ),
        Exhibit(
            "Figure 7",
            "Loss of certainty equivalent, risk aversion 4",
            "corrected",
            "The printed loss is 1.4% too high, perhaps because the chapter fits its value "
            "function with polynomials.",
            partial(_losses, 4, {(1, 0.91): None, (2, 0.91): None}, 0.0464),
            partial(_loss_curves, 4),
        ),
        Exhibit(
            "Section III",
            "Losses under portfolio insurance and with bonds only",
            "corrected",
            "The insurance losses are printed as percentages, but match only as amounts of "
            "money, and the third is nearer 0.05. The loss with bonds only holds.",
            _insurance,
        ),
    ]


def _outputs(**overrides: Any) -> dict[str, Any]:
    return load_problem("repeated-var", overrides).solve()


def _solution(checks: int, risk_aversion: float = BASE.risk_aversion) -> RepeatedVarSolution:
    return solve_repeated_var(RepeatedVar(checks=checks, risk_aversion=risk_aversion).continuous())


def _liability(time: float) -> float:
    return BASE.liability * math.exp(RATE * time)


def _turning_point() -> list[Comparison]:
    time, price = BASE.years / 4, EQUITY.price_of_risk
    deflators = np.geomspace(0.3, 3, 2000)
    lowest = deflators[_weight(1, BASE.wealth, time, deflators).argmin()]
    good = ndtr((RATE + price**2 / 2) * math.sqrt(time) / price)
    return [
        Comparison("Deflator at which the weight is lowest", 1.0, float(lowest)),
        Comparison("Probability that the deflator is at most 1", 0.72, float(good)),
    ]


def _minimum_wealth() -> list[Comparison]:
    cases: list[tuple[str, float, dict[str, float]]] = [
        ("", 1.12, {}),
        (", probability 5%", 1.07, {"probability": 0.05}),
        (", rate 5%", 1.22, {"market.rate.initial": 0.05}),
    ]
    return [
        Comparison(
            f"Minimum wealth halfway{name}",
            published,
            _outputs(checks=2, **changes)["minimum_wealth"][0],
        )
        for name, published, changes in cases
    ]


def _year_13_minimum() -> list[Comparison]:
    least = _outputs(checks=15)["minimum_wealth"][12]
    return [
        Comparison("Minimum wealth in year 13, over the liability", None, least / _liability(13))
    ]


def _losses(
    risk_aversion: float, published: dict[tuple[int, float], float | None], yearly: float
) -> list[Comparison]:
    return [
        Comparison(
            f"Loss, {LINES[checks]['label'].lower()}, wealth {wealth}",
            value,
            _outputs(checks=checks, wealth=wealth, risk_aversion=risk_aversion)["loss"],
        )
        for (checks, wealth), value in (published | {(15, 0.91): yearly}).items()
    ]


def _insurance() -> list[Comparison]:
    insured = [
        Comparison(f"Insurance loss, wealth {w}", loss, _outputs(probability=0, wealth=w)["loss"])
        for w, loss in {0.91: 0.10, 0.95: 0.07, 1.0: 0.06}.items()
    ]
    bonds = -math.expm1(-BASE.continuous().free_growth)
    return [*insured, Comparison("Loss with bonds only, as a share of wealth", 0.14, bonds)]


def _free_wealth(wealth: float, years: float, deflator: Array) -> Array:
    """Wealth without a rule, `years` after a date at which the deflator is set to 1."""
    power = 1 / BASE.risk_aversion
    variance = EQUITY.price_of_risk**2 * years
    growth = (1 - power) * (RATE * years + power * variance / 2)
    return np.asarray(wealth * math.exp(growth) * deflator**-power)


def _position(
    checks: int, window: int, funding_ratio: float, time: float, deflator: Array
) -> tuple[Array, Array]:
    """Funding ratio and equity weight at `time`; the deflator is 1 at the window's start."""
    solution, length = _solution(checks), BASE.years / checks
    elapsed = time - window * length
    state = solution.state(funding_ratio, window) + np.log(deflator) + RATE * elapsed
    edge = boundary(solution, window, np.full_like(deflator, funding_ratio))
    after = solution.stages[window + 1]
    if math.isclose(elapsed, length):
        surplus = after.at(np.where(state > edge, state, np.minimum(state, after.cap)))[0]
        return np.exp(surplus) - math.expm1(after.log_gap), np.zeros_like(deflator)
    now = BetweenChecks(solution, window, length - elapsed, edge)
    ratios = now.funding_ratio(state)
    return ratios, solution.problem.risky_scale(EQUITY.volatility) * now.exposure(state) / ratios


def _weight(checks: int, wealth: float, time: float, deflator: Array) -> Array:
    solution, start = _solution(checks), wealth / BASE.liability
    window = int(time * checks / BASE.years)
    # The deflator at the window's start that leaves the funding ratio where it began.
    moved = solution.state(start, window) - solution.state(start)
    earlier = math.exp(float(moved) - RATE * window * BASE.years / checks)
    return _position(checks, window, start, time, deflator / earlier)[1]


def _panel(title: str, across: str, up: str) -> tuple[Figure, Axes]:
    figure, (panel,) = new_figure(size=(7.0, 4.0))
    panel.set(title=title, xlabel=across, ylabel=up)
    return figure, panel


def _wealth_figure(
    wealth: float, start: int, end: float, checks: tuple[int, ...], span: tuple[float, float]
) -> Figure:
    figure, panel = _panel(
        f"Wealth in year {end:g}, from {wealth:g} in year {start}",
        f"Deflator in year {end:g}, relative to year {start} (higher is worse)",
        "Wealth",
    )
    deflator = np.linspace(*span, 1500)
    panel.plot(deflator, _free_wealth(wealth, end - start, deflator), **NO_RULE)
    for count in checks:
        window = round(start * count / BASE.years)
        ratios = _position(count, window, wealth / _liability(start), end, deflator)[0]
        panel.plot(deflator, _liability(end) * ratios, **LINES[count])
    panel.axhline(_liability(end), color="black", linewidth=0.8, linestyle=":", label="Liability")
    panel.legend(frameon=False)
    return figure


def _final_wealth() -> Figure:
    return _wealth_figure(0.81, 0, BASE.years, (1,), (0.03, 3.0))


def _halfway_wealth() -> Figure:
    return _wealth_figure(1.0, 0, BASE.years / 2, (1, 2), (0.15, 4.0))


def _year_13_wealth() -> Figure:
    return _wealth_figure(1.48, 12, 13, (15,), (0.5, 1.8))


def _weights(wealth: float, checks: tuple[int, ...], worst: float) -> Figure:
    time = BASE.years / 4
    figure, panel = _panel(
        f"Equity weight in year {time:g}, from wealth {wealth:g}",
        f"Deflator in year {time:g} (higher is worse)",
        "Equity weight",
    )
    deflator = np.geomspace(0.05, worst, 600)
    panel.axhline(EQUITY.price_of_risk / EQUITY.volatility / BASE.risk_aversion, **NO_RULE)
    for count in checks:
        panel.plot(deflator, _weight(count, wealth, time, deflator), **LINES[count])
    panel.set_ylim(bottom=0)
    percent_axis(panel.yaxis)
    panel.legend(frameon=False)
    return figure


def _loss_curves(risk_aversion: float) -> Figure:
    figure, panel = _panel(
        f"The cost of VaR rules at risk aversion {risk_aversion:g}",
        f"Starting wealth (the liability is {BASE.liability:g})",
        "Loss of certainty equivalent, in money",
    )
    wealth = np.linspace(0.91, 1.3, 100)
    for checks, line in LINES.items():
        solution = _solution(checks, risk_aversion)
        worth = solution.certainty_equivalent(wealth / BASE.liability) * BASE.liability
        panel.plot(wealth, wealth - worth * math.exp(-solution.problem.free_growth), **line)
    panel.set_ylim(bottom=0)
    panel.legend(frameon=False)
    return figure

"""The figures of Yue's chapter 4: one stock, a constant rate and no inflation."""

import functools
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from alm_abm.arrays import Array
from alm_abm.market.beliefs import Beliefs, Inflation, Rate
from alm_abm.papers._yue_charts import cumulative, label
from alm_abm.problems._munk_market import MUNK_MARKET
from alm_abm.problems.funding_var import FundingVar
from alm_abm.report.style import GREY, PALETTE, new_figure, percent_axis
from alm_abm.solvers.funding_var.yearly_var import YearlyVarSolution, solve_yearly_var
from alm_abm.solvers.payoff import Payoff, normal_density, terminal_var

EQUITY, YEARS, PATHS = MUNK_MARKET.equity, 10, 10_000
MARKET = Beliefs(
    rate=Rate(initial=0.035, volatility=0), equity=EQUITY, inflation=Inflation(mean=0, volatility=0)
)
SHARPE = EQUITY.price_of_risk
KERNEL_LABEL = "Deflator, in units of the liability (higher is worse)"


def case(**changes: Any) -> FundingVar:
    """The base case in this market."""
    return FundingVar(market=MARKET, **changes)


def _brownian(steps_per_year: int, paths: int = PATHS) -> Array:
    """The stock's Brownian motion, shaped (dates, paths), in antithetic pairs."""
    draws = np.random.default_rng(2014).standard_normal((YEARS * steps_per_year, paths // 2))
    moves = np.hstack([draws, -draws]) / math.sqrt(steps_per_year)
    return np.vstack([np.zeros(paths), moves.cumsum(axis=0)])


@functools.cache
def _optimum(problem: FundingVar) -> tuple[Payoff, Array]:
    gamma = problem.risk_aversion
    rule = (problem.floor, problem.probability, SHARPE * math.sqrt(YEARS) / gamma)
    return terminal_var(problem.funding_ratio, *rule, gamma, problem.subsistence)


def _continuous(problem: FundingVar, time: float, motion: Array) -> tuple[Array, Array]:
    """The continuous optimum's funding ratio and equity weight, given the Brownian motion."""
    (payoff, free), risk = _optimum(problem), SHARPE / problem.risk_aversion
    free = free * np.exp(risk * motion + risk * (SHARPE - risk / 2) * time)
    value, delta = payoff.value_and_delta(free, risk * math.sqrt(YEARS - time))
    return value, delta / value * risk / EQUITY.volatility


def _yearly_solution(problem: FundingVar) -> YearlyVarSolution:
    return solve_yearly_var(problem.yearly(), problem.funding_ratio)


def _histories(problem: FundingVar, motion: Array) -> tuple[Array, Array]:
    """Funding ratios at each year's end and weights at each start, shaped (years, paths)."""
    if problem.strategy == "dynamic":
        both = np.array([_continuous(problem, year, now) for year, now in enumerate(motion)])
        return both[:, 0], both[:-1, 1]
    solution = _yearly_solution(problem)
    ratios, weights = [np.full(motion.shape[1], problem.funding_ratio)], []
    for table, move in zip(solution.weights, np.diff(motion, axis=0), strict=True):
        weights.append(
            np.interp(np.log(ratios[-1] / problem.floor), solution.cushions, table[:, 0])
        )
        risk = weights[-1] * EQUITY.volatility
        ratios.append(ratios[-1] * np.exp(risk * (SHARPE - risk / 2 + move)))
    return np.array(ratios), np.array(weights)


def _strategies(motion: Array) -> dict[str, tuple[Array, Array]]:
    cases = {
        "No rule": case(probability=1),
        "Ten-year rule": case(),
        "Yearly rule": case(strategy="yearly"),
    }
    return {name: _histories(problem, motion) for name, problem in cases.items()}


def free_weights(subsistence: float, risk_aversions: tuple[float, ...]) -> Figure:
    """Figures 4.1 and 4.2."""
    figure, (panel,) = new_figure()
    for colour, gamma in zip(PALETTE, risk_aversions, strict=False):
        for strategy, line, name in (
            ("dynamic", "-", "formula"),
            ("yearly", "o", "long-only grid"),
        ):
            inputs = {"subsistence": subsistence, "risk_aversion": gamma}
            _, weights = _histories(case(strategy=strategy, probability=1, **inputs), _brownian(1))
            panel.plot(weights.mean(axis=1), line, color=colour, label=f"γ = {gamma}, {name}")
    panel.set_ylim(bottom=0, top=1.1 * panel.get_ylim()[1])
    label(panel, "Year", f"Mean equity weight, h = {subsistence:g}", percent="y")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _kernel(time: float, motion: Array) -> Array:
    return np.exp(-SHARPE * motion - SHARPE**2 * time / 2)


def final_ratio() -> Figure:
    """Figure 4.3."""
    figure, (panel,) = new_figure()
    scores = np.linspace(-2.6, 2.6, 1500)
    motion = scores * math.sqrt(YEARS)
    kernel = _kernel(YEARS, motion)
    for name, problem in (("No rule", case(probability=1)), ("Ten-year rule", case())):
        panel.semilogx(kernel, _continuous(problem, YEARS, motion)[0], label=name)
    density = panel.twinx()
    density.fill_between(
        kernel, normal_density(scores) / SHARPE / YEARS**0.5, color=GREY, alpha=0.1
    )
    density.set(ylabel="Density of the log deflator (shaded)", ylim=(0, None))
    label(panel, KERNEL_LABEL, "Final funding ratio", percent="y", legend=True)
    return figure


def rebalancing() -> Figure:
    """Figure 4.4."""
    figure, (panel,) = new_figure()
    motion, problem = _brownian(252, 2000), case()
    for name, stride in {"Yearly": 252, "Half-yearly": 126, "Monthly": 21, "Daily": 1}.items():
        ratio, step = np.full(motion.shape[1], problem.funding_ratio), stride / 252
        for day in range(0, len(motion) - 1, stride):
            move = motion[day + stride] - motion[day] + (SHARPE - EQUITY.volatility / 2) * step
            weight = _continuous(problem, day / 252, motion[day])[1]
            ratio *= 1 + weight * np.expm1(EQUITY.volatility * move)
        cumulative(panel, ratio, label=name)
    ideal = _continuous(problem, YEARS, motion[-1])[0]
    cumulative(panel, ideal, label="Continuous", color=GREY, linestyle="--")
    panel.set(xlim=(0.7, 1.3), ylim=(0, 0.55))
    label(panel, "Final funding ratio", "Chance of ending at or below", percent="xy", legend=True)
    return figure


def relative_weights() -> Figure:
    """Figure 4.5."""
    figure, axes = new_figure(2, 2, size=(9, 6), sharex=True)
    motion = np.linspace(-12, 5, 400)
    variations = {
        "funding_ratio": (1.05, 1.1, 1.2),
        "risk_aversion": (2, 5, 10),
        "probability": (0.01, 0.025, 0.05),
        "subsistence": (0, 0.08, 0.5),
    }
    for panel, (key, values) in zip(axes, variations.items(), strict=True):
        for value in values:
            ruled, free = (
                _continuous(case(**{key: value} | rule), YEARS / 2, motion)[1]
                for rule in ({}, {"probability": 1})
            )
            panel.semilogx(_kernel(YEARS / 2, motion), ruled / free, label=f"{value:g}")
        panel.legend(title=key.replace("_", " ").capitalize(), frameon=False)
        percent_axis(panel.yaxis)
    figure.supxlabel(f"{KERNEL_LABEL}, after five years")
    figure.supylabel("Equity weight over that without a rule")
    return figure


def mean_weights() -> Figure:
    """Figure 4.6."""
    figure, (panel,) = new_figure()
    for name, (_, weights) in _strategies(_brownian(1)).items():
        panel.plot(weights.mean(axis=1), label=name)
    panel.set_ylim(bottom=0)
    label(panel, "Year", "Mean equity weight", percent="y", legend=True)
    return figure


def funding_ratios() -> Figure:
    """Figure 4.7."""
    figure, (left, right) = new_figure(1, 2, size=(9, 3.6))
    for name, (ratios, _) in _strategies(_brownian(1)).items():
        left.plot(ratios.mean(axis=1), label=name)
        cumulative(right, ratios[-1])
    label(left, "Year", "Mean funding ratio", percent="y", legend=True)
    right.set_xlim(0.7, 2.1)
    label(right, "Final funding ratio", "Chance of ending at or below", percent="xy")
    return figure


def quantile_paths() -> Figure:
    """Figure 4.8."""
    figure, axes = new_figure(1, 3, size=(9, 3.4), sharey=True)
    levels = (0.25, 0.5, 0.75)
    motion = np.outer(np.sqrt(np.arange(YEARS + 1)), ndtri(levels))
    for name, (_, weights) in _strategies(motion).items():
        for panel, level, path in zip(axes, levels, weights.T, strict=True):
            panel.plot(path, label=name)
            panel.set(title=f"Equity at its {level:.0%} quantile", xlabel="Year")
    axes[0].set_ylim(bottom=0)
    label(axes[0], "Year", "Equity weight", percent="y")
    axes[-1].legend(frameon=False)
    return figure


def losses() -> Figure:
    """Figure 4.9."""
    figure, axes = new_figure(1, 2, size=(9, 3.6))
    for panel, gamma in zip(axes, (2, 5), strict=True):
        solution = _yearly_solution(case(strategy="yearly", risk_aversion=gamma))
        shown = (solution.cushions >= 0) & (solution.cushions < 0.5)
        starts = case().floor * np.exp(solution.cushions[shown])
        cases = [case(risk_aversion=gamma, funding_ratio=start) for start in starts]
        yearly = map(FundingVar.loss_bp, cases, solution.equivalents[shown])
        panel.plot(starts, [problem.solve()["loss_bp"] for problem in cases], label="Ten-year rule")
        panel.plot(starts, list(yearly), label="Yearly rule")
        panel.set_title(f"γ = {gamma}")
        label(panel, "Opening funding ratio", "Loss, basis points a year", percent="x", legend=True)
    return figure

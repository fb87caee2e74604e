"""The figures of Yue's chapters 2, 5 and 6: random rates and prices, and three assets."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array
from alm_abm.market import vasicek
from alm_abm.papers._yue_charts import cumulative, label
from alm_abm.problems._munk_market import MUNK_MARKET
from alm_abm.problems.funding_var import FundingVar
from alm_abm.report.style import BLUE, GREY, ORANGE, new_figure
from alm_abm.solvers.funding_var.claim import Claim
from alm_abm.solvers.funding_var.mix import matching_weights
from alm_abm.solvers.returns import GROWTH, REAL

BASE = FundingVar()
STARTS = np.concatenate([[1.0, 1.025, 1.0499], 1.05 + 0.45 * np.linspace(0, 1, 25) ** 2])
START_LABEL, LOSS_LABEL = "Opening nominal funding ratio", "Loss, basis points a year"
#: A rule's basis and its colour, by its name in a legend.
RULES: dict[str, tuple[Basis | None, str]] = {
    "Nominal rule": ("nominal", BLUE),
    "Real rule": ("real", ORANGE),
    "No rule": (None, GREY),
}
BASES: tuple[Basis, Basis] = ("nominal", "real")


@dataclass(frozen=True)
class Variant:
    """A fixed-mix case of chapters 5 and 6, which have no subsistence level."""

    title: str = "γ = 5"
    risk_aversion: float = 5.0
    inflation_volatility: float = MUNK_MARKET.inflation.volatility
    inflation_price_of_risk: float = 0.0

    def problem(self, basis: Basis, start: float) -> FundingVar:
        """The case from one opening funding ratio."""
        changes = {
            "volatility": self.inflation_volatility,
            "price_of_risk": self.inflation_price_of_risk,
        }
        inflation = MUNK_MARKET.inflation.model_copy(update=changes)
        return FundingVar(
            strategy="fixed-mix",
            basis=basis,
            funding_ratio=start,
            subsistence=0,
            risk_aversion=self.risk_aversion,
            market=MUNK_MARKET.model_copy(update={"inflation": inflation}),
        )


def yields() -> Figure:
    """Figure 2.1."""
    figure, (panel,) = new_figure()
    terms = np.linspace(0.1, 30, 150)
    for name, price in (("Nominal", vasicek.nominal_price), ("Real", vasicek.indexed_price)):
        panel.plot(terms, -np.log(price(MUNK_MARKET, terms)) / terms, label=name)
    label(
        panel, "Years to maturity", "Zero rate, continuously compounded", percent="y", legend=True
    )
    return figure


@functools.cache
def _mixes(variant: Variant, basis: Basis | None) -> Array:
    """The best mix from each of `STARTS`. Where none passes, the thesis holds the matching bond."""
    case = variant.problem(basis or "real", BASE.funding_ratio)
    problem = case.fixed_mix()
    if basis is None:
        return np.tile(problem.unregulated(), (len(STARTS), 1))
    found = (problem.best(start / case.indexation_cost) for start in STARTS)
    return np.array([matching_weights(basis) if mix is None else mix for mix in found])


def mix_weights(variant: Variant) -> Figure:
    """Figures 5.1, 5.5, 5.6, 6.1, 6.2, 6.4 and 6.5."""
    figure, axes = new_figure(1, 2, size=(9, 3.6), sharey=True)
    for panel, basis in zip(axes, BASES, strict=True):
        panel.plot(STARTS, _mixes(variant, basis), label=["Equity", "Nominal bond", "Real bond"])
        panel.set_title(f"{basis.capitalize()} rule, {variant.title}")
        label(panel, START_LABEL, "Weight", percent="xy", legend=basis == "real")
    return figure


def mix_losses(*variants: Variant) -> Figure:
    """Figures 5.2, 5.7, 6.3 and 6.6."""
    figure, axes = new_figure(1, len(variants), size=(5 + 2 * len(variants), 3.6))
    for panel, variant in zip(axes, variants, strict=True):
        problem = variant.problem("real", BASE.funding_ratio).fixed_mix()
        for basis in BASES:
            forgone = problem.growth(_mixes(variant, None)) - problem.growth(_mixes(variant, basis))
            panel.plot(STARTS, 1e4 * forgone / BASE.years, label=f"{basis.capitalize()} rule")
        panel.set_title(variant.title)
        label(panel, START_LABEL, LOSS_LABEL, percent="x", legend=True)
    return figure


def _shortfall_label(*, depth: bool) -> str:
    return "Expected nominal shortfall" if depth else "Chance of a nominal shortfall"


def mix_shortfalls(*, depth: bool) -> Figure:
    """Figures 5.3 and 5.4."""
    figure, (panel,) = new_figure()
    returns = BASE.returns()
    for name, (basis, colour) in RULES.items():
        mixes = _mixes(Variant(), basis)
        mean, spread = (
            np.log(STARTS) + returns.mean(mixes, "nominal"),
            returns.deviation(mixes, "nominal"),
        )
        score = (math.log(BASE.floor - TOLERANCE) - mean) / spread
        expected = BASE.floor * ndtr(score) - np.exp(mean + spread**2 / 2) * ndtr(score - spread)
        panel.plot(STARTS, expected if depth else ndtr(score), color=colour, label=name)
    label(panel, START_LABEL, _shortfall_label(depth=depth), percent="xy", legend=True)
    return figure


def _dynamic_sample(basis: Basis | None, start: float, paths: int) -> tuple[Array, Array]:
    """Draws of the money deflator over its median, and the final nominal funding ratio.

    They are the same draws in every case, and the tail given up is the thesis's.
    """
    rule = {"basis": basis or "real", "probability": BASE.probability if basis else 1.0}
    problem = FundingVar.model_validate(rule | {"funding_ratio": start, "tail": "deflator"})
    returns, gamma = problem.returns(), problem.risk_aversion
    claim, covariance = Claim(problem.mandate(), returns, 41), returns.covariance
    mean, random = covariance[GROWTH] - covariance.diagonal() / 2, np.random.default_rng(2014)
    logs = random.multivariate_normal(mean, covariance, paths, method="eigh")
    _, nominal_floor, forward = FundingVar(tail="deflator").mandate().drivers() @ logs.T
    log_deflator = logs[:, REAL] - logs[:, GROWTH]
    opening = np.array([[problem.real_funding_ratio], [problem.real_floor], [0.0]])
    free, position = claim.start(opening[0], opening[1], opening[2])
    convexity = (gamma - 1) / gamma**2 * returns.deflator_variance("real") / 2
    floor = position.floor * np.exp(nominal_floor * (basis == "nominal"))
    final = claim.settle(
        free * np.exp(convexity - log_deflator / gamma),
        replace(position, floor=floor, log_forward=forward),
    )
    kernel = np.exp(log_deflator - forward)
    return kernel / np.median(kernel), final * problem.indexation_cost / np.exp(nominal_floor)


def dynamic_payoffs() -> Figure:
    """Figure 5.8."""
    figure, axes = new_figure(1, 3, size=(9, 3.4), sharey=True)
    for panel, (name, (basis, colour)) in zip(axes, RULES.items(), strict=True):
        panel.semilogx(*_dynamic_sample(basis, BASE.funding_ratio, 2000), ".", ms=2, color=colour)
        panel.axhline(BASE.floor, color="black", linewidth=0.5)
        panel.set_title(name)
    label(axes[0], "", "Final nominal funding ratio", percent="y")
    figure.supxlabel("Money deflator over its median (higher is worse)", fontsize=10)
    return figure


def dynamic_distributions() -> Figure:
    """Figure 5.9."""
    figure, (panel,) = new_figure()
    for name, (basis, colour) in RULES.items():
        ratios = _dynamic_sample(basis, BASE.funding_ratio, 50_000)[1]
        cumulative(panel, ratios, color=colour, label=name)
    panel.set(xlim=(0.7, 1.4), ylim=(0, 0.7))
    axes = ("Final nominal funding ratio", "Chance of ending at or below")
    label(panel, *axes, percent="xy", legend=True)
    return figure


def dynamic_losses() -> Figure:
    """Figure 5.10."""
    figure, (panel,) = new_figure()
    starts = np.linspace(1.0, 1.3, 16)
    for basis, colour in zip(BASES, (BLUE, ORANGE), strict=True):
        for tail, line, name in (("deflator", "--", "thesis"), ("optimal", "-", "optimum")):
            inputs = ({"basis": basis, "tail": tail, "funding_ratio": start} for start in starts)
            losses = [FundingVar.model_validate(case).solve()["loss_bp"] for case in inputs]
            panel.plot(
                starts, losses, line, color=colour, label=f"{basis.capitalize()} rule, {name}"
            )
    label(panel, START_LABEL, LOSS_LABEL, percent="x", legend=True)
    return figure


def dynamic_shortfalls(*, depth: bool) -> Figure:
    """Figures 5.11 and 5.12."""
    figure, (panel,) = new_figure()
    starts = np.linspace(1.0, 1.5, 11)
    for name, (basis, colour) in RULES.items():
        gaps = np.array([BASE.floor - _dynamic_sample(basis, f, 50_000)[1] for f in starts])
        shown = np.maximum(gaps, 0) if depth else gaps > TOLERANCE
        panel.plot(starts, shown.mean(axis=1), color=colour, label=name)
    label(panel, START_LABEL, _shortfall_label(depth=depth), percent="xy", legend=True)
    return figure

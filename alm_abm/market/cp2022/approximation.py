"""The Gaussian model that is nearest to CP2022, for policies and rules to believe in.

It matches the risks of one-year returns over cash, with the variance at its long-run mean, and the
mean premiums of the first decades. It has no fat tails, and knows no calm or troubled years.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from alm_abm.arrays import Array, ratio
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.cp2022.bonds import MONTHS, Bonds
from alm_abm.market.cp2022.dynamics import Step
from alm_abm.market.cp2022.parameters import Parameters
from alm_abm.settings import validate

#: The bonds whose risks are fitted, and the one whose premium and correlations are matched.
_TERMS, _TERM = np.arange(5.0, 41, 5), 20.0
_DECADES = 30


def mean_premiums(parameters: Parameters, bonds: Bonds, years: int) -> tuple[float, float, float]:
    """The mean yearly returns over cash of equity, and of a nominal and an indexed 20-year bond."""
    means = Step.of(parameters, 1 / 12, risk_neutral=False).means(12 * years)
    dates = MONTHS[: len(means) + 1]
    states = np.vstack([parameters.initial, means[:, :3]]) - bonds.shifts[:, : len(dates)].T
    states = np.column_stack([np.ones(len(dates)), states])
    premiums = [float(parameters.real_world.premiums[0])]
    for indexed, curve in enumerate((bonds.nominal, bonds.real)):
        bought, sold = curve([_TERM, _TERM - 1 / 12])
        logs = states[1:] @ sold - states[:-1] @ bought + indexed * means[:, 5] - means[:, 3]
        gap = bonds.gap(dates[-1:])[0] + indexed * bonds.real_gaps[len(means)]
        exposure = (
            bought[1:] @ parameters.state_volatility + indexed * parameters.index_volatility[1]
        )
        variance = exposure**2 @ parameters.variances(means[:, 0].mean())
        premiums.append(float((logs.sum() - gap) / years + variance / 2))
    return premiums[0], premiums[1], premiums[2]


def gaussian_beliefs(
    parameters: Parameters, bonds: Bonds, local_prices: Array, real_wage_growth: float
) -> Beliefs:
    """Vasicek rates and mean-reverting inflation, with lognormal equity, prices and wages."""
    step = Step.of(parameters, 1 / 12, risk_neutral=False)
    surprises = step.surprises(12)
    cash, equity, prices = surprises[:, 3:].sum(axis=0)
    closing, opening = surprises[:, :3].sum(axis=0), surprises[:-1, :3].sum(axis=0)
    nominal, real = (
        curve(_TERMS - 1 / 12)[:, 1:] @ closing - curve(_TERMS)[:, 1:] @ opening - cash
        for curve in (bonds.nominal, bonds.real)
    )
    (long,) = np.flatnonzero(_TERMS == _TERM)
    shocks = np.array([-nominal[long], equity - cash, prices, (real - nominal)[long]])
    sizes = np.linalg.norm(shocks, axis=1)
    correlations = np.clip(ratio(shocks @ shocks.T, np.outer(sizes, sizes)), -1, 1)
    premium, bond, indexed = mean_premiums(parameters, bonds, _DECADES)
    risk_prices = np.clip(ratio([-bond, premium, 0, indexed - bond], sizes), -3, 3)
    growth = step.means(12 * _DECADES)[:, 5] + np.diff(local_prices)[: 12 * _DECADES]
    first, mean = 12 * np.array([growth[:12].mean(), growth.mean()]) + sizes[2] ** 2 / 2
    expected = _one_factor(real - nominal) | {
        "initial": first,
        "price_of_risk": risk_prices[3],
        "rate_correlation": _feasible(correlations),
    }
    pairs = {"rate_equity": correlations[0, 1], "inflation_wage": 1.0}
    for index in ("inflation", "wage"):
        pairs |= {f"rate_{index}": correlations[0, 2], f"equity_{index}": correlations[1, 2]}
    rate = _one_factor(nominal) | {"price_of_risk": risk_prices[0]}
    table = {
        "rate": rate | _levels(rate, bonds),
        "equity": {"volatility": float(sizes[1]), "price_of_risk": risk_prices[1]},
        "inflation": {"mean": mean, "volatility": float(sizes[2]), "expected": expected},
        "wage": {"mean": mean + real_wage_growth, "volatility": float(sizes[2])},
        "correlation": pairs,
    }
    return validate(Beliefs, table)


def _one_factor(returns: Array) -> dict[str, float]:
    """The reversion and volatility with which one factor best gives the bonds their risks."""
    risks = np.log(np.maximum(np.linalg.norm(returns, axis=1), 1e-12))

    def volatilities(reversion: float) -> Array:
        logs: Array = risks - np.log(vasicek.loading(reversion, _TERMS))
        return logs

    best = minimize_scalar(lambda reversion: volatilities(reversion).var(), bounds=(0.01, 2)).x
    return {"reversion": float(best), "volatility": float(np.exp(volatilities(best).mean()))}


def _feasible(correlations: Array) -> float:
    """The rate's correlation with expected inflation, within what the Gaussian model allows.

    There, expected inflation is unrelated to equity and wages, and so to what moves with those.
    """
    others = correlations[0, 1:3]
    unexplained = float(1 - others @ np.linalg.pinv(correlations[1:3, 1:3]) @ others)
    limit = 0.99 * np.sqrt(max(unexplained, 0))
    return float(np.clip(correlations[0, 3], -limit, limit))


def _levels(rate: dict[str, float], bonds: Bonds) -> dict[str, float]:
    """The short rate and its mean that best give today's yields."""
    terms = np.arange(1.0, 41)
    logs = bonds.phi(terms, 0.0) + bonds.nominal(terms)[:, 1:] @ bonds.initial
    at_zero = validate(Beliefs, {"rate": rate | {"initial": 0, "mean": 0}})
    weight = vasicek.loading(rate["reversion"], terms) / terms
    yields = (vasicek.nominal_intercept(at_zero, terms) - logs) / terms
    fitted = np.linalg.lstsq(np.column_stack([weight, 1 - weight]), yields, rcond=None)[0]
    return dict(zip(("initial", "mean"), np.clip(fitted, -0.5, 0.5).tolist(), strict=True))

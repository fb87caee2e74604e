"""From what a policy wants to what a fund may hold: its limits and its bands."""

from collections.abc import Mapping

import numpy as np

from alm_abm.arrays import Array, everywhere, ratio
from alm_abm.assets import Asset
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.terms import Limits


def within_limits(
    portfolio: Portfolio, assets: Array, limits: Limits, classes: Mapping[str, Asset]
) -> Portfolio:
    """The nearest portfolio within the limits. If leverage binds, the hedge gives way first.

    A swap may run either way, and an overlay is no leverage.
    """
    roles = {name: classes[name].role for name in portfolio.other}
    swaps = {name: portfolio.other[name] for name in roles if roles[name] == "swap"}
    if not limits.short_selling:
        portfolio = portfolio.map(lambda amount: np.maximum(amount, 0))
        portfolio = Portfolio.of(portfolio.amounts() | swaps) if swaps else portfolio
    if limits.leverage == "unlimited":
        return portfolio * ((assets > 0) | limits.negative_assets)
    room = limits.leverage * np.maximum(assets, 0)
    sizes = portfolio.map(np.abs) if limits.short_selling else portfolio
    risky = sum((x for name, x in sizes.other.items() if classes[name].is_funded), sizes.equity)
    hedge = sum((np.abs(amount) for amount in swaps.values()), sizes.nominal + sizes.real)
    if everywhere(risky + hedge <= room):
        return portfolio
    first = np.minimum(ratio(room, risky), 1)
    then = np.minimum(ratio(np.maximum(room - risky, 0), hedge), 1)
    other = {name: x * (then if name in swaps else first) for name, x in portfolio.other.items()}
    return Portfolio(
        portfolio.equity * first, portfolio.nominal * then, portfolio.real * then, other
    )


def within_bands(
    target: Portfolio, held: Portfolio, assets: Array, classes: Mapping[str, Asset]
) -> Portfolio:
    """Leave alone each class that is within its band, and take the others back to their targets.

    Those others share what that leaves over or short. If they cannot, all classes do.
    """
    wanted = {name: x for name, x in target.other.items() if classes[name].is_funded}
    if not wanted:
        return target
    goal = np.array(list(wanted.values()))
    now = np.array([held.other.get(name, np.zeros_like(assets)) for name in wanted])
    bands = np.array([[classes[name].band] for name in wanted])
    stays = (np.abs(now - goal) < bands * assets) & (goal > 0)
    kept, free = np.where(stays, now, 0.0), np.where(stays, 0.0, goal)
    total, left = goal.sum(axis=0), goal.sum(axis=0) - kept.sum(axis=0)
    amounts = kept + free * np.maximum(ratio(left, free.sum(axis=0), otherwise=1.0), 0)
    amounts *= ratio(total, amounts.sum(axis=0), otherwise=1.0)
    return Portfolio.of(target.amounts() | dict(zip(wanted, amounts, strict=True)))

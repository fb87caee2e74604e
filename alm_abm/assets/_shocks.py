"""The classes' own shocks, as sums of independent named streams.

Each shock is regressed on the earlier ones with which it has a correlation. The order is fixed, and
starts with the committee's classes whether they are held or not, so that a class earns the same
whatever else a fund holds.
"""

import math
from collections.abc import Mapping

import numpy as np

from alm_abm.assets import Asset
from alm_abm.assets._risky import Risky
from alm_abm.assets.commodities import Commodities
from alm_abm.assets.private_equity import PrivateEquity
from alm_abm.assets.property import Property
from alm_abm.settings import SettingError, suggest

#: Advies Commissie Parameters (2022), tables 2.7 to 2.9: each two of these correlate 0.5.
_COMMITTEE, _BETWEEN = (PrivateEquity(), Property(), Commodities()), 0.5
_ROUNDING = 1e-9

#: By two drivers in order, their correlation and the key that gave it.
Pairs = dict[tuple[str, str], tuple[float, str]]


def own_shocks(classes: Mapping[str, Asset]) -> dict[str, dict[str, float]]:
    """For each risky class, the weights of the streams in its own standard normal shock."""
    risky = {name: asset for name, asset in sorted(classes.items()) if isinstance(asset, Risky)}
    usual = {asset.kind: asset.equity_correlation for asset in _COMMITTEE}
    held = {asset.driver(name): asset.equity_correlation for name, asset in risky.items()}
    order = [*usual, *sorted(held.keys() - usual.keys(), key=lambda d: ("custom/" in d, d))]
    with_equity, rows = usual | held, np.zeros((len(order), len(order)))
    pairs = _pairs(risky, order, [*usual])
    for row, driver in enumerate(order):
        partners = {a: given for (a, b), given in pairs.items() if b == driver}
        wanted = [
            _residual(value, with_equity[driver], with_equity[partner])
            for partner, (value, _) in partners.items()
        ]
        known = rows[[order.index(partner) for partner in partners]]
        # A default gives way where a class has been made to move wholly with equity.
        keys = [key for _, key in partners.values() if key]
        wanted = wanted if keys else np.clip(np.nan_to_num(wanted), -1, 1).tolist()
        explained = np.linalg.pinv(known) @ np.nan_to_num(wanted, nan=2) if partners else rows[row]
        left = 1 - explained @ explained
        if keys and (left < -_ROUNDING or not np.allclose(known @ explained, wanted)):
            raise _impossible(keys[0], driver, partners, with_equity)
        rows[row] = explained / math.sqrt(max(1 - left, 1))
        rows[row, row] = math.sqrt(max(left, 0))
    return {
        name: {d: float(x) for d, x in zip(order, rows[order.index(a.driver(name))], strict=True)}
        for name, a in risky.items()
    }


def _pairs(risky: Mapping[str, Risky], order: list[str], usual: list[str]) -> Pairs:
    pairs: Pairs = {(a, b): (_BETWEEN, "") for i, a in enumerate(usual) for b in usual[i + 1 :]}
    for name, asset in risky.items():
        for other, value in asset.correlations.items():
            key = f"{name}.correlations.{other}"
            if other not in risky:
                raise SettingError(
                    key,
                    f"the fund has no class '{other}' with a shock of its own. "
                    f"{suggest(other, risky)} For the market's equity, set equity_correlation.",
                )
            first, second = sorted(
                [asset.driver(name), risky[other].driver(other)], key=order.index
            )
            if first == second:
                raise SettingError(key, 'the two share one shock. Make one of kind = "custom".')
            before, source = pairs.get((first, second), (value, ""))
            if source and before != value:
                raise SettingError(key, f"got {value:g}, but {source} is {before:g}. Keep one.")
            pairs[first, second] = value, key
    return pairs


def _residual(correlation: float, one: float, other: float) -> float:
    """That of two own shocks, given each class's with equity. NaN if there can be none."""
    gap, room = correlation - one * other, math.sqrt((1 - one**2) * (1 - other**2))
    return gap / room if room else 0.0 if abs(gap) < _ROUNDING else math.nan


def _impossible(
    key: str,
    driver: str,
    partners: Mapping[str, tuple[float, str]],
    with_equity: Mapping[str, float],
) -> SettingError:
    def short(name: str) -> str:
        return name.removeprefix("custom/")

    given = ", ".join(
        f"{value:g} with {short(other)} (which has {with_equity[other]:g} with equity)"
        for other, (value, _) in partners.items()
    )
    easy = ", ".join(f"{with_equity[driver] * with_equity[other]:.2g}" for other in partners)
    return SettingError(
        key,
        f"no random variables have these correlations: {short(driver)} has "
        f"{with_equity[driver]:g} with equity, and {given}. Move them towards {easy}, which is "
        "what equity alone gives.",
    )

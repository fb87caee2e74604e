"""A fund's asset classes together: their weights, their joint risk and the return portfolio."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.assets import Asset
from alm_abm.assets._risky import Risky
from alm_abm.assets._shocks import own_shocks
from alm_abm.components import bundled_names
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.market.beliefs import EQUITY, Beliefs
from alm_abm.market.given_path import GivenPath
from alm_abm.market.moments import Moments
from alm_abm.settings import SettingError

#: How far weights may miss 1, as thirds do when they are typed.
_SLACK = 1e-6


def spelled_out(name: str, entry: Any) -> Any:
    """A class's table from its short forms: a bare weight, and a name that is a kind."""
    entry = {"": entry} if isinstance(entry, int | float | str) else entry
    if not isinstance(entry, Mapping):
        return entry
    table = {key: value for key, value in entry.items() if key}
    if "" in entry:
        is_kind = isinstance(entry[""], str) and entry[""] != "rest"
        table = {"kind" if is_kind else "weight": entry[""]} | table
    kinds = bundled_names(Asset.package)
    if "kind" not in table and name not in kinds:
        raise SettingError(
            f"{name}.kind",
            f"this key is required, unless the class is named for its kind: {', '.join(kinds)}.",
        )
    return {"kind": name} | table


def is_part_of_a_mix(entry: Any) -> bool:
    """Whether a class's table is of a kind that real mixes are made of, unlike a plug-in."""
    kind = entry.get("kind") if isinstance(entry, Mapping) else getattr(entry, "kind", None)
    return kind in bundled_names(Asset.package) and kind not in ("equity", "matching")


def with_rest(classes: Mapping[str, Asset]) -> dict[str, Asset]:
    """The classes with `"rest"` turned into a number."""
    rests = [name for name, asset in classes.items() if asset.weight == "rest"]
    if not rests:
        return dict(classes)
    key, left = f"{rests[-1]}.weight", 1 - total_weight(classes)
    if rests[1:]:
        raise SettingError(key, f"'{rests[0]}' takes the rest already. Give one of them a number.")
    if not classes[rests[0]].is_funded:
        raise SettingError(key, "this class takes no money, so it cannot take the rest.")
    if left < -_SLACK:
        raise SettingError(key, f"there is no rest: {describe_weights(classes)}. Lower them.")
    return {**classes, rests[0]: classes[rests[0]].model_copy(update={"weight": max(left, 0.0)})}


def total_weight(classes: Mapping[str, Asset]) -> float:
    """Of those that take money."""
    return sum(asset.share for asset in classes.values() if asset.is_funded)


def is_whole(classes: Mapping[str, Asset]) -> bool:
    """Whether the weights add up to 1."""
    return abs(total_weight(classes) - 1) <= _SLACK


def describe_weights(classes: Mapping[str, Asset]) -> str:
    """Their sum in words."""
    parts = [f"{name} {x.share:g}" for name, x in classes.items() if x.is_funded and x.share]
    return f"the weights add up to {total_weight(classes):.7g} ({' + '.join(parts) or 'none'})"


def return_shares(classes: Mapping[str, Asset]) -> dict[str, float]:
    """What 1 in the return portfolio holds, overlays included. Only a whole mix has one."""
    total = sum(asset.share for asset in classes.values() if asset.role == "return")
    if not (total and is_whole(classes)):
        return {}
    return {k: x.share / total for k, x in classes.items() if x.role in ("return", "overlay")}


def on_market(
    classes: Mapping[str, Asset], market: Callable[[], Moments], step: float
) -> dict[str, Asset]:
    """The classes, with the risky ones fitted to a market."""
    shocks = own_shocks(classes)
    return {
        name: asset.fitted(market(), step, shocks[name]) if isinstance(asset, Risky) else asset
        for name, asset in classes.items()
    }


def given_returns(
    classes: Mapping[str, Asset], path: GivenPath | None
) -> dict[str, dict[int, float]]:
    """By class and year, the returns that a stress path gives to its name or else to its kind."""
    if path is None:
        return {}
    found = {k: path.of_class(asset.kind) | path.of_class(k) for k, asset in classes.items()}
    return {name: returns for name, returns in found.items() if returns}


def own_covariance(classes: Mapping[str, Asset]) -> Array:
    """The yearly covariance of what the market's factors leave unexplained."""
    rows = [x.own_shocks or {f"alone/{name}": x.own_volatility} for name, x in classes.items()]
    streams = sorted(set().union(*rows))
    sizes = np.array([[row.get(stream, 0.0) for stream in streams] for row in rows])
    return np.asarray(sizes @ sizes.T)


def return_beliefs(beliefs: Beliefs, sheet: BalanceSheet) -> Beliefs:
    """The beliefs with the return portfolio, after its costs, in the place of equity."""
    classes: Mapping[str, Asset] = sheet.asset_classes
    if not (shares := return_shares(classes)):
        return beliefs
    weights = np.array([shares.get(name, 0.0) for name in classes])
    exposure = weights @ [asset.sensitivity(sheet, beliefs)[:, 0] for asset in classes.values()]
    own = weights @ [asset.own_premium(beliefs) - asset.cost for asset in classes.values()]
    moved = beliefs.correlations() @ exposure
    volatility = math.sqrt(exposure @ moved + weights @ own_covariance(classes) @ weights)
    scale = 1 / volatility if volatility else 0.0
    price = float(np.clip((exposure @ beliefs.prices_of_risk() + own) * scale, -3, 3))
    pairs = {k: float(x * moved[EQUITY] * scale) for k, x in beliefs.correlation if "equity" in k}
    equity = beliefs.equity.model_copy(update={"volatility": volatility, "price_of_risk": price})
    correlation = beliefs.correlation.model_copy(update=pairs)
    return beliefs.model_copy(update={"equity": equity, "correlation": correlation})

"""One fund's asset classes made ready for a run."""

from collections.abc import Callable, Iterator, Mapping

from alm_abm.assets import Asset
from alm_abm.assets._menu import describe_weights, on_market, total_weight
from alm_abm.contracts.terms import FundOutline
from alm_abm.market.moments import Moments
from alm_abm.policies.allocation.fixed_mix import FixedMix
from alm_abm.policies.allocation.strategic_mix import StrategicMix
from alm_abm.scenario.settings import Fund


def prepare_classes(
    fund: Fund, built: Mapping[str, Asset], outline: FundOutline, market: Callable[[], Moments]
) -> dict[str, Asset]:
    """The classes on the run's market, with a note if a fixed mix holds more than it has."""
    policy, total = fund.allocation, total_weight(built)
    if type(policy) is FixedMix and total and policy.equity + total > 1 + 1e-6:
        outline.note(
            f"in asset_classes {describe_weights(built)}, and allocation.equity adds "
            f"{policy.equity:g} of the market's equity, so the fund borrows. If the classes are "
            'the whole mix, set allocation.kind = "strategic-mix".'
        )
    return on_market(built, market, 1 / outline.steps_per_year)


def class_traits(fund: Fund) -> Iterator[str]:
    """The risks that the classes bring, for `Scene.traits`."""
    classes = fund.all_asset_classes().values()
    if fund.collateral or any(asset.role == "swap" for asset in classes):
        yield "collateral"
    if isinstance(fund.allocation, StrategicMix) and all(x.profile or not x.share for x in classes):
        yield "no index"
    for profile in filter(None, (asset.profile for asset in classes)):
        if profile.category:
            yield f"holds {profile.category}"
        if profile.currency:
            yield f"holds {profile.currency[0]} currency"
        if profile.credit:
            yield from ("holds credit", f"holds {profile.credit[0]} credit")

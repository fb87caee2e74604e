"""What a fund is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from alm_abm.assets import Asset
from alm_abm.books.welfare import Tastes
from alm_abm.contracts.terms import FundTerms, SponsorTerms
from alm_abm.decrements import Decrement
from alm_abm.measures import Measure
from alm_abm.schemes import Scheme
from alm_abm.schemes._plan import Roll


@dataclass(frozen=True)
class Charter:
    """What a fund is made of, with every file read."""

    name: str
    settings: FundTerms
    roll: Roll
    sponsor: SponsorTerms | None
    tastes: Tastes | None
    """Given if welfare is measured."""
    schemes: Mapping[str, Scheme]
    asset_classes: Mapping[str, Asset]
    measures: Mapping[str, Measure]
    decrements: Mapping[str, Decrement]
    follows_pensions: bool = False
    covers_benefits: bool = False
    """Whether the sponsor pays the benefits that an empty fund cannot."""
    given_returns: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """Those of a stress path, by asset class and year."""

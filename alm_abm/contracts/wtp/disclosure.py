"""What a fund with personal capitals shows its regulator and its members' advisers."""

from dataclasses import dataclass

from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.wtp.terms import CapitalTerms, Law

#: Its name among a sheet's `disclosures`.
CAPITALS = "capitals"


@dataclass(frozen=True)
class Attempt:
    """One year's conversion. Amounts count only where it took place."""

    year: int
    converted: Mask
    waiting: Mask
    """Where the fund was too poor, and keeps the old contract."""
    funding_ratio: Array
    """After any cut."""
    cut: Array
    capitals: Array
    """As a share of the provisions, as is `compensation`."""
    compensation: Array
    reserve: Array
    """As a share of the assets."""
    lowest_share: Array
    """The least that any cohort got of the standard method's outcome."""

    def below_floor(self, law: Law) -> Mask:
        """Where a cohort got less than the law allows."""
        return self.converted & (self.lowest_share < law.conversion_floor - TOLERANCE)

    @property
    def set_aside(self) -> Array:
        """The share of the assets that went to the reserve and to compensation."""
        return self.reserve + ratio(self.compensation, self.funding_ratio)

    def beyond_means(self, law: Law) -> Mask:
        """Where the fund set more aside than it may at its funding ratio."""
        is_limited = self.converted & (self.funding_ratio <= law.set_aside_below)
        return is_limited & (self.set_aside > law.set_aside + TOLERANCE)


@dataclass
class Disclosure:
    """The fund's assets by owner. The capitals are the people's column `capital`."""

    terms: CapitalTerms
    reserve: Array
    own_funds: Array
    """What belongs to neither the capitals nor the reserve."""
    attempt: Attempt | None = None
    """The latest."""


def disclosure_of(sheet: BalanceSheet) -> Disclosure | None:
    """That of a fund which has converted, or may do so during the run."""
    return sheet.disclosures.get(CAPITALS)

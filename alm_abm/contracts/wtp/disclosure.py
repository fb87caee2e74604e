"""What a fund with personal capitals shows its regulator and its members' advisers."""

from dataclasses import dataclass

from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.wtp.terms import CapitalTerms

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

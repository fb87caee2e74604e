"""Why the funding ratio changed in each year.

A year takes assets and liability from A and L to A' and L'. With F = A/L, the ratio changes by
exactly (ΔA − F·ΔL)/L'. Each cause gets that for its own part of ΔA and ΔL, so their order does not
matter and no cross-effect is left.
"""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from alm_abm.arrays import Array, ratio

if TYPE_CHECKING:
    from alm_abm.books.fund import FundBooks

CAUSES = (
    "premiums", "benefits", "indexation", "cuts", "rates", "hedge", "returns", "longevity",
    "members", "top_ups", "refunds", "costs", "collateral", "other",
)  # fmt: skip
_PURPOSES = {
    "premium": "premiums",
    **dict.fromkeys(("contribution", "guarantee", "recovery"), "top_ups"),
    **dict.fromkeys(("refund", "tax"), "refunds"),
    **dict.fromkeys(("expenses", "trading cost", "levy"), "costs"),
    "margin call": "collateral",
}


class Attribution:
    """One fund's changes since the market last closed a year.

    What happens to rights outside any other cause is down to the `members`: early and late
    retirement, leaving, and rights that follow wages.
    """

    def __init__(self, books: "FundBooks") -> None:
        self._books, self._record = books, books.world.records.scope(books.name)
        self._gap: Array = np.zeros(books.world.market.paths)
        self._liability: Array
        books.world.ledger.watchers[books.holdings] = self._note_payment
        books.holdings.on_return = self._note_market
        self._open_year()

    def note_rights(self, cause: str, change: Array) -> None:
        """The liability has changed by a known amount."""
        self._in_liability[cause] += change
        self._liability = self._liability + change

    def note_cut(self, share: Array) -> None:
        """A share of all rights was cancelled."""
        self.note_rights("cuts", -share * self._liability)

    def revalue(self, cause: str, liability: Array | None = None) -> None:
        """Put down to a cause what the liability has done since it was last noted."""
        self.note_rights(
            cause, (self._owed() if liability is None else liability) - self._liability
        )

    def end_period(self) -> None:
        """At a year's end, record each cause on the paths that owed something throughout."""
        books, record, (first_assets, first_liability, was_live) = (
            self._books,
            self._record,
            self._opening,
        )
        self.revalue("members", books.valuation.liability())
        if not books.world.is_turn_of_year:
            return
        where, opening = books.live & was_live, ratio(first_assets, first_liability)
        scale = ratio(where, self._liability)
        unexplained = books.holdings.balance() * scale - opening * where
        for cause in CAUSES:
            effect = (self._in_assets[cause] - opening * self._in_liability[cause]) * scale
            record.series(f"change_by_{cause}", effect, where=where)
            record.frequency(f"mean_change_by_{cause}", effect, where)
            unexplained -= effect
        self._gap = np.maximum(self._gap, np.abs(unexplained))
        record.final("attribution_gap", self._gap, method="max")
        self._open_year()

    def _open_year(self) -> None:
        books, paths = self._books, len(self._gap)
        self._liability = books.valuation.liability()
        self._opening = books.holdings.balance(), self._liability, books.live
        self._in_assets: dict[str, Array] = defaultdict(lambda: np.zeros(paths))
        self._in_liability: dict[str, Array] = defaultdict(lambda: np.zeros(paths))

    def _note_payment(self, purpose: str, amount: Array) -> None:
        cause = "benefits" if purpose.endswith("benefit") else _PURPOSES.get(purpose, "other")
        self._in_assets[cause] += amount

    def _note_market(self, cash: Array, earned: Array, on_hedge: Array) -> None:
        """The liability's interest at the cash rate counts against the returns."""
        self._in_assets["hedge"] += on_hedge
        self._in_assets["returns"] += earned - on_hedge
        self.note_rights("returns", self._liability * (cash - 1))
        self.revalue("rates", self._books.valuation.liability())

    def _owed(self) -> Array:
        """From the rights themselves, since ladders are rebuilt only once a date's flows are in."""
        books, owed = self._books, np.zeros_like(self._gap)
        for account in books.accounts.values():
            for party, claim in account.claims().items() if account.ladders() else ():
                owed += books.people.total(claim) if party is books.members else claim
        return owed

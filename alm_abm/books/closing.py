"""Who has a claim to what when the run ends."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.books.membership import Membership
from alm_abm.ledger import Party

#: A surplus within this share of the assets is none, as in a fund that a default has just filled.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Closing:
    """Claims at market value, with the closing surplus handed to the owner that the fund names."""

    members: Array
    """A head, by row."""
    others: dict[Party, Array]
    surplus: Array
    """What is left for future members; a deficit is negative."""

    @classmethod
    def of(cls, books: Membership) -> "Closing":
        """Of one fund."""
        people, surplus = books.people, books.fund.balance()
        claims: dict[Party, Array] = defaultdict(lambda: np.zeros(()))
        rights: dict[Party, Array] = defaultdict(lambda: np.zeros(()))
        claims[books.members] = np.zeros(people.status.shape)

        def total(party: Party, claim: Array) -> Array:
            return people.total(claim) if party is books.members else claim

        for account in books.accounts.values():
            surplus = surplus + account.assets()
            for party, claim in account.claims().items():
                claims[party], surplus = claims[party] + claim, surplus - total(party, claim)
                if account.ladders():
                    rights[party] = rights[party] + claim
        rounding = _ROUNDING * (np.abs(books.fund.balance()) + np.abs(surplus))
        if books.settings.surplus_owner == "members":
            owed = sum((total(*held) for held in rights.items()), np.zeros_like(surplus))
            share = np.maximum(ratio(surplus, owed), -1)
            for party, claim in rights.items():
                claims[party] = claims[party] + share * claim
            surplus = surplus - share * owed
        elif books.settings.surplus_owner == "sponsor":
            claims[books.employer] = claims[books.employer] + surplus * books.covered
            surplus = surplus * ~books.covered
        surplus = np.where(np.abs(surplus) <= rounding, 0.0, surplus)
        return cls(claims.pop(books.members), dict(claims), surplus)

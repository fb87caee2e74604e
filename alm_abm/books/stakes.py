"""The market value of every party's claim, from a risk-neutral run.

A stake is the party's discounted net receipts from the pension system plus its closing claim.
On every path the stakes add up to the opening assets plus the discounted investment gains.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.books.closing import Closing
from alm_abm.books.fund import FundBooks
from alm_abm.contracts.world import World
from alm_abm.errors import LedgerError
from alm_abm.ledger import LEDGER_TOLERANCE, Party

#: A stake's name, its value on each path, and its `role`, `fund` and `birth_year`.
Stake = tuple[str, Array, str, str, int | None]


def record_stakes(world: World, funds: Iterable[FundBooks]) -> None:
    """Record each stake at the final date, and stop the run if they do not add up."""
    ledger, records = world.ledger, world.records
    values = ledger.net_receipts()
    stakes = [stake for fund in funds for stake in _close(fund, values)]
    stakes += [(party.name, values[party], *about, None) for party, about in ledger.roles.items()]
    for name, stake, role, fund, birth_year in stakes:
        records.scope(name).market_value("stake", stake)
        records.parties[name] = {"fund": fund, "role": role, "birth_year": birth_year}
        if role == "members":
            records.scope(fund).market_value("members_stake", stake)
    total, gross = (np.sum([f(stake[1]) for stake in stakes], axis=0) for f in (np.real, np.abs))
    gap = ratio(np.abs(total - ledger.capital - ledger.gains), gross)
    if not gap.max() <= LEDGER_TOLERANCE:
        raise LedgerError(f"the stakes miss the assets by a share of {gap.max():.3g}.")
    record = records.scope("economy")
    record.market_value("stakes_total", total)
    record.market_value("stakes_opening_assets", ledger.capital)
    record.market_value("stakes_imbalance", gap, method="max")
    record.outcome("stakes_gains", ledger.gains)
    records.market_values.add(("economy", "stakes_gains"))


def _close(books: FundBooks, values: dict[Party, Array]) -> Iterator[Stake]:
    """Add a fund's closing claims to the parties' values. Yields its cohorts and its surplus."""
    people, name, discount = books.people, books.name, 1 / books.world.market.cash
    closing = Closing.of(books)
    by_row = closing.members * people.count * discount
    by_row[: len(books.stakes)] += books.stakes[: len(people)]
    for party, claim in closing.others.items():
        values[party] += claim * discount
    if books.firm:
        _record_owners(books, values[books.firm.purse])
    for born in np.unique(people.birth_year).tolist():
        yield (
            f"{name}: born {born}",
            by_row[people.birth_year == born].sum(0),
            "members",
            name,
            born,
        )
    yield f"{name}: closing surplus", closing.surplus * discount, "closing surplus", name, None


def _record_owners(books: FundBooks, stake: Array) -> None:
    """What the sponsor's stake is made of, and what its owners are left with.

    Premiums that end with the firm are no gain to them, as the work that they paid for ends too.
    """
    assert books.firm and books.employment
    firm, ledger, lapsed = books.firm, books.world.ledger, books.employment.lapsed
    lines = {
        "sponsor_premiums_value": ledger.value_paid(firm.purse, purposes={"premium", "saving"}),
        "sponsor_top_ups_value": ledger.value_paid(firm.purse, purposes={"contribution"}),
        "sponsor_refunds_value": ledger.value_paid(books.fund, firm.purse),
        "owners_value": stake + firm.project_value - lapsed - firm.lost,
    }
    if firm.terms.can_fail:
        lines["lapsed_premiums"], lines["lost_in_default"] = lapsed, firm.lost
        lines["default_cost"] = firm.terms.default_cost * firm.lost
    for metric, value in lines.items():
        books.world.records.scope(books.name).market_value(metric, value)

"""The FTK's limits on indexation, the premium and risk."""

import numpy as np

from alm_abm.arrays import Array, anywhere, ratio
from alm_abm.contracts.decisions import Directive, Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.regulation._ftk.books import Books
from alm_abm.regulation._ftk.mix import as_modelled

#: A rise in the standard model's loss, as a share of provisions, that does not count as one.
_NEGLIGIBLE_RISK = 1e-4


def indexation_limits(books: Books, sheet: BalanceSheet) -> list[Directive]:
    """The most that the fund may grant at this turn of the year, and why."""
    room, floor = books.indexation, books.statute.indexation_floor
    most, banned = room.total(sheet.inflation, sheet.missed_indexation), room.share == 0
    regular = room.regular(sheet.inflation)
    at_ceiling = ~banned & (most >= room.ceiling)
    needed = books.critical_ratio * books.in_recovery
    if not books.statute.future_proof:
        needed = np.maximum(needed, floor)
    figures: dict[str, Array | float] = {"policy_funding_ratio": room.policy_ratio, "floor": floor}
    return [
        Directive(
            "indexation_limit",
            banned,
            np.zeros_like(most),
            "The policy funding ratio of {policy_funding_ratio:.1%} is not above {floor:.1%}, so "
            "the fund may not index.",
            figures,
        ),
        Directive(
            "indexation_limit",
            at_ceiling,
            most,
            "Indexation of more than {value:.2%} would take the funding ratio of "
            "{funding_ratio:.1%} below the {needed:.1%} that the fund must keep to index and to "
            "recover in time.",
            {
                "funding_ratio": books.funding_ratio,
                "needed": needed,
            },
        ),
        Directive(
            "indexation_limit",
            ~banned & ~at_ceiling,
            most,
            "At a policy funding ratio of {policy_funding_ratio:.1%} the fund may index by up to "
            "{value:.2%}: {share:.0%} of the inflation of {inflation:.2%}, and {catch_up:.2%} to "
            "make good earlier years.",
            figures
            | {
                "share": room.share,
                "inflation": sheet.inflation,
                "catch_up": (1 + most) / (1 + regular) - 1,
            },
        ),
    ]


def premium_floor(books: Books, sheet: BalanceSheet) -> Directive:
    """The cost-covering premium, by the cheapest method that the fund could choose."""
    return Directive(
        "premium_floor",
        ~books.may_discount & (sheet.flows.payroll > 0 if sheet.time else True),
        books.required_ratio,
        "The premium must cover costs and {value:.1%} of the price of new rights, which may be "
        "smoothed. At a policy funding ratio of {policy_funding_ratio:.1%}, with {missed:.1%} of "
        "indexation missed, no discount is allowed.",
        {"policy_funding_ratio": books.policy_ratio, "missed": sheet.missed_indexation},
        curves=books.premium.lowest(),
    )


def risk_ban(books: Books, sheet: BalanceSheet, proposed: Portfolio) -> Directive | None:
    """Send a fund in recovery back to its earlier mix if its proposal is riskier than that.

    Keeping the weights is no deliberate rise in risk, and neither is keeping the hedge ratio,
    so the proposal is compared with the riskier of the two.
    """
    if not anywhere(books.in_recovery):
        return None
    mix, proposed = books.earlier_mix, as_modelled(proposed, sheet)
    kept = mix.at_same_hedge(sheet, proposed)
    change = sum(
        np.abs(a - b)
        for a, b in zip(proposed.amounts().values(), kept.amounts().values(), strict=True)
    )
    changed = books.in_recovery & (change > _NEGLIGIBLE_RISK * sheet.liability())
    if not anywhere(changed):
        return None
    on, assets = np.flatnonzero(changed), np.maximum(sheet.assets, 0)
    scale, losses = ratio(1, books.provisions[on]), np.zeros((3, len(changed)))
    for row, choice in enumerate((proposed, kept, mix.weights * assets)):
        held = choice.map(lambda amount: amount[on] * scale)
        losses[row, on] = books.model.loss(
            books.shocks, books.insurance, held, assets[on] * scale, on
        )
    risk, *earlier = losses
    allowed = np.maximum(*earlier)
    if not anywhere(riskier := risk > allowed + _NEGLIGIBLE_RISK):
        return None
    return Directive(
        "risk_limit",
        riskier,
        np.zeros_like(risk),
        "A fund in recovery may not add risk. Its proposal would lose {risk:.1%} of provisions "
        "in the standard model, against {allowed:.1%} for the mix with which it last met its "
        "requirement, so it must keep that mix.",
        {"risk": risk, "allowed": allowed},
        toward=mix.with_classes(kept, sheet),
    )

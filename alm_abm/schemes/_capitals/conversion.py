"""Dividing a fund's assets over capitals, compensation and the reserve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.population import TERMS
from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, ratio
from alm_abm.contracts.wtp.disclosure import Attempt
from alm_abm.contracts.wtp.terms import CapitalTerms, Law
from alm_abm.schemes._capitals.compensation import Losses
from alm_abm.schemes._groups import groups
from alm_abm.schemes._plan import Plan
from alm_abm.schemes.defined_benefit import Rights


@dataclass(frozen=True)
class PaymentValues:
    """What a promised payment is worth under the old rules, over its value if it never changed."""

    funding_ratios: Sequence[float]
    factors: Array
    """By funding ratio and by the years until it is due."""

    def of(self, rights: Rights, funding_ratio: Array) -> Array:
        """The rights' value a head, at each path's own ratio."""
        values = np.zeros(rights.people.status.shape)
        for unit, factors in zip(np.eye(len(self.factors)), self.factors, strict=True):
            weight = np.interp(funding_ratio, self.funding_ratios, unit)
            if weight.any():
                values += weight * rights.value(np.interp(TERMS, TERMS[: len(factors)], factors))
        return values


@dataclass(frozen=True)
class Division:
    """What each gets on the paths that convert now. It is zero elsewhere."""

    capital: Array
    """A head, with compensation."""
    instalment: Array
    """The yearly compensation a head that premiums will pay."""
    reserve: Array
    own_funds: Array


class Converter:
    """Converts each path once, in the first year from the planned one in which it can."""

    def __init__(
        self,
        plan: Plan,
        terms: CapitalTerms,
        rights: Rights,
        values: PaymentValues | None,
        key: str,
    ) -> None:
        self._plan, self._people, self._rights, self._values = plan, plan.people, rights, values
        self._terms, self._targets = terms.conversion, terms.conversion.targets(terms.reserve.cap)
        self._record, self._key = plan.world.records.scope(plan.name), f"{key}.conversion"

    def attempt(self, candidates: Mask, pots: Array) -> tuple[Attempt, Division | None]:
        """Convert where the fund is rich enough. Members' pots count as provisions."""
        people, assets, year = self._people, self._plan.fund.balance(), self._plan.world.year
        where, cut = self._eligible(candidates, pots)
        provisions = self._rights.value() + pots
        owed = people.total(provisions)
        funding_ratio = ratio(assets, owed, 1.0)
        head = year, where, candidates & ~where, funding_ratio, cut
        if not anywhere(where):
            return Attempt(*head, *np.zeros((4, len(owed)))), None

        losses = Losses(self._plan, self._terms.compensation)
        loss = people.total(losses.amounts)
        served = self._serve(np.maximum(assets, 0) * where, owed, loss, where)
        ramped = self._rights.value(self._ramp()) + pots
        capital = standard = self._standard(provisions, ramped, served["capitals"])
        if self._values:
            worth = self._values.of(self._rights, funding_ratio) + pots * funding_ratio
            capital = self._value_based(worth, standard, served["capitals"])
        compensation = losses.amounts * ratio(served["compensation"], loss)
        lowest = ratio(capital, standard * (people.count > 0), 1.0).min(axis=0)
        spread = ratio(served["capitals"] - owed, people.total(ramped))
        self._note(where, funding_ratio, spread, provisions, capital, compensation, losses)
        capital = capital + compensation
        own_funds = assets * where - people.total(capital) - served["reserve"]
        shares = [ratio(served[name], owed) for name in ("capitals", "compensation")]
        attempt = Attempt(*head, shares[0], shares[1], ratio(served["reserve"], assets), lowest)
        self._warn(attempt)
        instalments = losses.instalments(compensation) * where
        return attempt, Division(capital, instalments, served["reserve"], own_funds)

    def _warn(self, attempt: Attempt) -> None:
        law = Law()
        if anywhere(attempt.below_floor(law)):
            self._record.note(
                f"with {self._key}.value_based.floor, some members get less than the legal "
                f"{law.conversion_floor:.0%} of what the standard method gives."
            )
        if anywhere(attempt.beyond_means(law)):
            self._record.note(
                f"{self._key}.priorities set aside more than the legal {law.set_aside:.0%} of the "
                f"assets where the funding ratio is at most {law.set_aside_below:.0%}."
            )

    def _eligible(self, candidates: Mask, pots: Array) -> tuple[Mask, Array]:
        """Where the fund may convert, and the cut that it has made to get there."""
        least, sheet = self._terms.minimum_funding_ratio, self._plan.sheet()
        owed = self._people.total(self._rights.value())
        funding_ratio = ratio(sheet.assets, owed, np.inf)
        poor = candidates & (funding_ratio < least - TOLERANCE) & (not pots.any())
        if self._terms.too_poor == "wait" or not anywhere(poor):
            return candidates & ~poor, np.zeros(len(poor))
        cut = np.where(poor, 1 - np.maximum(ratio(funding_ratio, least), 0), 0.0)
        self._plan.cut(cut)
        return candidates, cut

    def _serve(self, assets: Array, owed: Array, loss: Array, where: Mask) -> dict[str, Array]:
        """Go down the priority rules. The capitals get what is left."""
        served = dict.fromkeys(("own-funds", "capitals", "reserve", "compensation"), 0 * assets)
        left, unmet = assets, np.zeros_like(where)
        for place, target in enumerate(self._targets):
            size = target.up_to * (assets if target.to == "reserve" else owed)
            if target.to == "compensation":
                size = np.minimum(size, loss)
            wanted = np.maximum(size - served[target.to], 0) * where
            given = np.minimum(wanted, left)
            served[target.to], left = served[target.to] + given, left - given
            short = wanted - given > TOLERANCE * owed
            if anywhere(short) and not anywhere(unmet) and self._terms.priorities:
                self._tell_unmet(place)
            unmet = unmet | short
        self._record.frequency("priorities_met", where & ~unmet, where)
        served["capitals"] = served["capitals"] + left
        return served

    def _tell_unmet(self, place: int) -> None:
        target, key = self._targets[place], f"{self._key}.priorities"
        self._record.note(
            f"{key} cannot all be met on every path. Where the assets run out, later rules get "
            "nothing; `priorities_met` is the share of paths that meet all."
            if self._plan.world.year
            else f"{key}.{place} cannot be met: the assets run out before '{target.to}' has its "
            f"{target.up_to:.1%}, and later rules get nothing."
        )

    def _ramp(self) -> Array:
        """Each payment's share in the surplus or deficit, by the years until it is due."""
        return np.minimum((TERMS + (self._terms.ramp == "h+1")) / self._terms.spread_years, 1)

    def _standard(self, provisions: Array, ramped: Array, money: Array) -> Array:
        people = self._people
        spread = ratio(money - people.total(provisions), people.total(ramped))
        return self._scaled(np.maximum(provisions + spread * ramped, 0), money)

    def _value_based(self, worth: Array, standard: Array, money: Array) -> Array:
        """Pro rata to the rights' worth; those above the floor make up for those below."""
        floor = self._terms.value_based.floor
        above = np.maximum(self._scaled(worth, money) - floor * standard, 0)
        return floor * standard + self._scaled(above, (1 - floor) * money)

    def _scaled(self, amounts: Array, money: Array) -> Array:
        return amounts * ratio(money, self._people.total(amounts))

    def _note(
        self,
        where: Mask,
        funding_ratio: Array,
        spread: Array,
        provisions: Array,
        capital: Array,
        compensation: Array,
        losses: Losses,
    ) -> None:
        """Means over the paths that convert, in whatever year they do."""
        plan, heads = self._plan, self._people.count * where
        if not plan.world.records.summarised:
            return
        figures: dict[str, Array | int] = {
            "conversion_year": plan.roll.start_year + plan.world.year,
            "conversion_funding_ratio": funding_ratio,
            "conversion_spread": spread,
            "uniform_premium_rate": losses.uniform_premium,
        }
        for name, values in figures.items():
            self._record.frequency(name, values * where, where)
        amounts = np.array(
            [provisions, capital, compensation, losses.wages, losses.wages * losses.share]
        )
        for record, rows in groups(plan):
            owed, got, extra, wages, lost = (amounts[:, rows] * heads[rows]).sum(axis=1)
            if owed.any():
                record.frequency("conversion_provision", owed, where)
                record.frequency("conversion_factor", got, owed)
            if wages.any():
                record.frequency("compensation_loss", lost, wages)
                record.frequency("compensation", extra, wages)

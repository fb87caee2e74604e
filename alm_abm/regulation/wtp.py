"""The supervision of personal capitals under the Dutch pension law of 2023."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field, field_validator

from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, ratio
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.contracts.wtp.by_age import ages_of
from alm_abm.contracts.wtp.disclosure import Attempt, Disclosure, disclosure_of
from alm_abm.contracts.wtp.terms import Law
from alm_abm.regulation import Rule, RuleContext
from alm_abm.regulation._attitude import SHARES, Forecaster
from alm_abm.regulation._prospects import Prospects
from alm_abm.settings import Idle, Scene, SettingError, Settings

_RISKLESS_TERM = np.array([10.0])
_MEASURES = {
    "risk": "bad weather falls {value:.1%} short of the median, and the fund accepts {limit:.1%}",
    "expectation": "risk adds {value:.1%} to the median pension, and the fund wants {limit:.1%}",
    "long_term_risk": "bad weather takes {value:.1%} off the median pension over the rest of life, "
    "and the fund accepts {limit:.1%}",
}


class Attitude(Settings):
    """The fund's limits for one age group (risicohouding). A limit that is absent is not tested."""

    risk: Share | None = None
    """The most by which bad weather may fall short of the median: in the whole pension for
    workers, and in the yearly change from the retirement age on."""
    expectation: float | None = Field(None, ge=-1, le=10)
    """The least by which the median pension must exceed the one without risk."""
    long_term_risk: Share | None = None
    """From the retirement age on, the most by which bad weather may lower the whole pension."""


class Wtp(Law, Rule):
    """Checks a fund with personal capitals each year against the law and its own risk attitude.

    It reports and explains, and changes nothing.
    """

    outlasts_promise = True

    attitude: dict[str, Attitude] = Field(default_factory=dict, max_length=40)
    """Limits by age group, under names such as `"25-44"` or `"67+"`."""

    @field_validator("attitude")
    @classmethod
    def _check_ages(cls, groups: dict[str, Attitude]) -> dict[str, Attitude]:
        for ages, limits in groups.items():
            ages_of(ages)
            if all(limit is None for _, limit in limits):
                raise SettingError(ages, "it is empty. Give risk, expectation or long_term_risk.")
        return groups

    @property
    def uses(self) -> set[str]:
        """The regulator's beliefs, for the risk attitude."""
        return {"beliefs"} if self.attitude else set()

    def idle_keys(self, scene: Scene) -> Idle:
        """It needs personal capitals."""
        yield from super().idle_keys(scene)
        yield "capitals" not in scene.traits, "*", "while no fund converts to personal capitals"

    def build(self, context: RuleContext) -> "WtpSupervisor":
        """Keep what the risk attitude is worked out from, and name limits that test nobody."""
        people = [*context.cohorts, *filter(None, [context.entrant])]
        for name, limits in self.attitude.items() if context.members else ():
            (first, last), key = ages_of(name), f"the risk attitude at the ages {name}"
            if not any(first - context.years <= cohort.age <= last for cohort in people):
                context.note(f"{key} is not tested, as no member has such an age during the run.")
            elif limits.long_term_risk is not None and last < _retirement_age(context):
                context.note(f"long_term_risk in {key} is not tested, as it is for pensioners.")
        return WtpSupervisor(self, context)


@dataclass(frozen=True)
class WtpSupervisor:
    """The rule for one fund."""

    rule: Wtp
    context: RuleContext
    outlasts_promise: bool = True

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]:
        """The year's findings."""
        books, converted = disclosure_of(sheet), sheet.converted
        if not (books and converted is not None and sheet.is_turn_of_year):
            return ()
        attempt = books.attempt if books.attempt and books.attempt.year == sheet.time else None
        told = [*_conversion_notices(attempt, books)] if attempt else []
        if not anywhere(converted):
            return told
        tests = [*self._attitude(sheet, books, memory)]
        breaches = {
            "legal": [*self._legal(sheet, books), *(self._conversion(attempt) if attempt else ())],
            "attitude": [finding for finding, _ in tests],
        }
        checked = {
            "legal": converted,
            "attitude": converted & np.any([paths for _, paths in tests], axis=0),
        }
        clear = converted.copy()
        for name, found in breaches.items():
            failed = converted & np.any([finding.paths for finding in found], axis=0)
            if name == "legal" or self.rule.attitude:
                memory.record.frequency(f"{name}_breach_frequency", failed, checked[name])
                memory.record.series(f"{name}_breach", failed, where=checked[name])
            told += [_notice(f.paths & converted, f.value, f.reason, **f.figures) for f in found]
            clear &= ~failed
        newly, memory["clear"] = clear & ~memory.get("clear", np.False_), clear
        own = " and its own risk attitude" * bool(anywhere(checked["attitude"]))
        reason = f"The fund keeps the legal limits{own}. This holds each year until a new finding."
        return [*told, _notice(newly, 0.0, reason)]

    def check(self, *_: object) -> Sequence[Directive]:
        """The contract fixes the portfolio, so there is no proposal to judge."""
        return ()

    def _legal(self, sheet: BalanceSheet, books: Disclosure) -> Iterator[Directive]:
        law, terms, always = self.rule, books.terms, np.ones(len(sheet.assets), dtype=bool)
        for key, words, value, most in terms.limits(law):
            if value > most:
                reason = f"At {{value:g}}, {words} is above the legal limit of {{limit:g}} ({key})."
                yield _notice(always, value, reason, limit=most)
        assert sheet.people is not None
        share = ratio(books.reserve, books.reserve + sheet.people.total(sheet.people["capital"]))
        yield _notice(
            share > law.reserve + TOLERANCE,
            share,
            "The reserve holds {value:.1%} of the pension assets, and may hold {limit:.1%}.",
            limit=law.reserve,
        )
        yield _notice(
            always & (terms.premium_rate > law.premium_rate),
            terms.premium_rate,
            "The premium of {value:.1%} of the pension base is above the tax limit of {limit:.1%}.",
            limit=law.premium_rate,
        )
        rate = sheet.market.discount(_RISKLESS_TERM)[0] ** (-1 / _RISKLESS_TERM) - 1
        highest = law.markup_share * np.maximum(law.equity_return - rate, 0)
        yield _notice(
            terms.payout.markup > highest + TOLERANCE,
            terms.payout.markup,
            "The projection rate's markup of {value:.2%} is above the {limit:.2%} that is allowed "
            "while the ten-year rate is {rate:.2%}.",
            limit=highest,
            rate=rate,
        )

    def _conversion(self, attempt: Attempt) -> Iterator[Directive]:
        law = self.rule
        yield _notice(
            attempt.converted & (attempt.funding_ratio < law.conversion_ratio - TOLERANCE),
            attempt.funding_ratio,
            "The fund converted at a funding ratio of {value:.1%}, and needed {limit:.1%}.",
            limit=law.conversion_ratio,
        )
        yield _notice(
            attempt.below_floor(law),
            attempt.lowest_share,
            "A cohort got {value:.1%} of what the standard method gives, and is due {limit:.1%}.",
            limit=law.conversion_floor,
        )
        yield _notice(
            attempt.beyond_means(law),
            attempt.set_aside,
            "The reserve and compensation took {value:.1%} of the assets. At a funding ratio of "
            "{funding_ratio:.1%} they may take {limit:.1%}.",
            limit=law.set_aside,
            funding_ratio=attempt.funding_ratio,
        )

    def _attitude(
        self, sheet: BalanceSheet, books: Disclosure, memory: Memory
    ) -> Iterator[tuple[Directive, Mask]]:
        """With where anybody was tested. In each age group, a path's worst cohort counts."""
        people, terms = sheet.people, books.terms
        if not self.rule.attitude or people is None:
            return
        if "forecaster" not in memory:
            memory["forecaster"] = Forecaster(Prospects(terms, self.context), terms.payout.markup)
        forecaster, every = memory["forecaster"], slice(None)
        outlook = forecaster.outlook(round(sheet.time), np.unique(people.ages[people.alive]))
        for name, limits in self.rule.attitude.items():
            first, last = ages_of(name)
            rows = np.flatnonzero(people.alive & (first <= people.ages) & (people.ages <= last))
            if not len(rows):
                continue
            ages, capital = people.ages[rows, None], people["capital"][rows]
            base = np.maximum(people.wages(every)[rows] - terms.offset * sheet.market.wages, 0)
            working = people.active[rows, None] & (people.status[rows] == 0)
            to_come = terms.premium_rate * base * working * forecaster.prospects.premiums[ages]
            place = ratio(capital, capital + to_come) * (len(SHARES) - 1)
            below = np.minimum(place.astype(int), len(SHARES) - 2)
            counts = (capital + to_come > 0) & (people.count[rows] > 0)
            for measure, limit in ((k, x) for k, x in limits if x is not None):
                table, sign = getattr(outlook, measure), -1 if measure == "expectation" else 1
                low, high = table[ages, below], table[ages, below + 1]
                least = _retirement_age(self.context) * (measure == "long_term_risk")
                tested = counts & (ages >= least)
                values = np.where(tested, sign * (low + (place - below) * (high - low)), -np.inf)
                worst = values.max(axis=0)
                finding = _notice(
                    worst > sign * limit,
                    np.where(tested.any(axis=0), sign * worst, 0.0),
                    f"For members aged {{age:.0f}}, {_MEASURES[measure]} at the ages {name}."
                    + " That is before any help from the reserve." * bool(terms.reserve.cap),
                    limit=limit,
                    age=ages[values.argmax(axis=0), 0],
                )
                yield finding, tested.any(axis=0)


def _retirement_age(context: RuleContext) -> int:
    assert context.members
    return context.members.retirement_age


def _conversion_notices(attempt: Attempt, books: Disclosure) -> Iterator[Directive]:
    least = books.terms.conversion.minimum_funding_ratio
    yield _notice(
        attempt.waiting,
        attempt.funding_ratio,
        "The funding ratio of {value:.1%} is below the {limit:.1%} that the fund needs to convert, "
        "so it keeps the old contract for another year.",
        limit=least,
    )
    yield _notice(
        attempt.cut > 0,
        attempt.cut,
        "All rights are cut by {value:.2%}, to reach the {limit:.1%} needed to convert.",
        limit=least,
    )
    yield _notice(
        attempt.converted,
        attempt.funding_ratio,
        "The fund converts at a funding ratio of {value:.1%}. Capitals get {capitals:.1%} of the "
        "provisions, compensation {compensation:.1%}, and the reserve {reserve:.1%} of the assets.",
        capitals=attempt.capitals,
        compensation=attempt.compensation,
        reserve=attempt.reserve,
    )


def _notice(paths: Mask, value: Array | float, reason: str, **figures: Array | float) -> Directive:
    return Directive("notice", paths, np.broadcast_to(value, paths.shape), reason, figures)

"""A plan known only by its liability and its yearly flows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr, model_validator
from scipy.optimize import brentq

from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.terms import FundOutline, Share
from alm_abm.contracts.valuation import Accrual, Discount, Method
from alm_abm.errors import InputError
from alm_abm.ledger import Party
from alm_abm.readers.plan_flows import FlowSource, read_flows
from alm_abm.schemes import Account, Scheme
from alm_abm.schemes._plan import Plan
from alm_abm.schemes._valued import Timed, employers_part, first_assumption, taken_at
from alm_abm.settings import SettingError, blame

_YEARS = np.arange(1.0, 91.0)
#: How much longer the duration of a year's new rights is than that of the liability.
_LONGER = 10.0

_Ratio = Annotated[float, Field(ge=0, le=10)]
ByYear = _Ratio | tuple[tuple[Annotated[float, Field(ge=0, le=200)], _Ratio], ...]


class Aggregate(Timed, Scheme):
    """Rolls a published liability forward at the assumed return, with given flows and no members.

    The flows do not respond to wages or prices. For its market value, and for measures at other
    rates, the liability is spread over a hump of payments that has the given `duration`.
    """

    liability: float = Field(gt=0, le=1e18)
    """The actuarial liability at the start."""
    rate: float | None = Field(None, gt=-0.05, le=0.2)
    """The return that the figures assume. Absent: that of the first `actuarial` measure. Give it
    to vary the measure's rate while the plan stays the same."""
    duration: float = Field(13.0, ge=2, le=25)
    """That of the payments after the first year, at that rate."""
    flows: FlowSource | None = None
    """A projection by year of any of payroll, normal cost, benefits, refunds and expenses."""
    payroll: float | None = Field(None, gt=0, le=1e18)
    """That of the first year."""
    growth: float | None = Field(None, ge=-0.2, le=0.2)
    """Of payroll a year, and of all flows after a file's end. Absent: as the market expects."""
    normal_cost_rate: ByYear | None = None
    """A share of payroll; or pairs of years from the start and share, joined by straight lines."""
    benefit_rate: ByYear | None = None
    """Benefits and refunds, likewise."""
    expense_rate: Share | None = None
    """Administration, as a share of payroll. Absent: none."""
    employee_rate: Share = 0.0
    """What members contribute, as a share of payroll."""

    _given: pd.DataFrame = PrivateAttr()
    _rate: float = PrivateAttr()

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for key in ("normal_cost_rate", "benefit_rate"):
            pairs = getattr(self, key)
            if isinstance(pairs, tuple) and not (pairs and sorted(dict(pairs)) == [*dict(pairs)]):
                raise SettingError(key, "give one share, or pairs whose years rise.")
        return self

    def build(self, context: FundOutline) -> Self:
        """Work out each year's flows, and the liability that they leave."""
        built, assumed = self.model_copy(), first_assumption(context).rate
        rate = built._rate = assumed if self.rate is None else self.rate
        given = built._given = self._by_year(context)
        net = (given["normal_cost"] - given["benefits"]) / (1 + rate) ** (given.index + self.delay)
        left = self.liability + net.cumsum()
        if (left < -1e-9 * self.liability).any():
            raise InputError(
                f"the benefits use up the liability in year {(left < 0).idxmax() + 1}. Check that "
                "all amounts have one unit, or shorten the run."
            )
        given["liability"] = left.shift(fill_value=self.liability) * (1 + rate) ** given.index
        if self.rate is None:
            context.note(taken_at(rate, "rate"))
        context.note(
            "its payments are known only a year ahead, so its market value rests on a stand-in "
            f"with a duration of {self.duration:g} years."
        )
        return built

    def open(self, plan: Plan) -> "Flows":
        """The flows of one block."""
        return Flows(plan, self, self._given, self._rate)

    def _by_year(self, context: FundOutline) -> pd.DataFrame:
        years, given = np.arange(context.years + 1), pd.DataFrame()
        growth = np.exp(context.beliefs.wage.mean) if self.growth is None else 1 + self.growth
        if self.flows:
            with blame("flows"):
                given, facts = read_flows(self.flows, context.start_year)
            if len(given) < context.years:
                facts["notes"].append(f"After its {len(given)} years, flows grow {growth - 1:.2%}.")
            for text in facts["notes"]:
                context.note(f"{self.flows.file.name}: {text}")
            beyond = np.maximum(years - len(given) + 1, 0)
            given = given.reindex(years, method="ffill").mul(growth**beyond, axis=0)
        keys = {"payroll": "payroll", "normal_cost": "normal_cost_rate", "benefits": "benefit_rate"}
        for column, key in (keys | {"expenses": "expense_rate"}).items():
            value = getattr(self, key)
            if value is None and column not in given and column in keys:
                raise SettingError(key, f"this key is required, unless `flows` has '{column}'.")
            if value is not None and column in given:
                context.note(f"{key} replaces the file's {column}.")
            if column == "payroll" and value:
                given[column] = value * growth**years
            elif value is not None or column not in given:
                pairs = np.array(value if isinstance(value, tuple) else [(0, value or 0)])
                given[column] = given["payroll"] * np.interp(years, *pairs.T)
        return given


class Flows(Account):
    """Cuts, indexation and freezes change the liability, and the benefits in proportion."""

    _due: Array
    """This year's benefits, until they are paid."""
    _rest: Array
    """The liability for later ones, valued on the day on which the year's flows are paid."""
    _ladder: Ladder | None

    def __init__(self, plan: Plan, scheme: Aggregate, given: pd.DataFrame, rate: float) -> None:
        super().__init__(plan)
        self._scheme, self._rate, self.delay = scheme, rate, scheme.delay
        self._given = given.to_dict("records")
        self._members = plan.party("beneficiaries", role="members")
        self._owed, self._new = (_hump(scheme.duration + more, rate) for more in (0, _LONGER))
        self._open(np.full(self.world.market.paths, scheme.liability))

    def ladders(self) -> Sequence[Ladder]:
        """This year's benefits until they are paid, and the stand-in for the rest."""
        if self._ladder is None:
            amounts = np.vstack([self._due, np.outer(self._owed, self._rest)])
            self._ladder = self._on_dates(amounts)
        return (self._ladder,)

    def index(self, rate: Array, sheet: BalanceSheet) -> Array:
        """Raise all benefits."""
        self.cut(-rate)
        return rate

    def cut(self, share: Array) -> None:
        """Cancel a share of all benefits."""
        self._due, self._rest, self._ladder = (
            self._due * (1 - share),
            self._rest * (1 - share),
            None,
        )

    def expected_accrual(self) -> Accrual:
        """The year's normal cost, as payments that are worth it."""
        given, covered = self._given[self.world.year], self.plan.covered
        cost, payroll = given["normal_cost"] * covered, given["payroll"] * covered
        amounts = np.outer(np.append(0, self._new), cost)

        def normal_cost(method: Method, discount: Discount) -> Array:
            factors = discount(np.append(0, _YEARS) + self.delay)
            return np.asarray(cost * (self._new @ factors[1:]) / factors[0])

        own, expenses = self._scheme.employee_rate * payroll, given["expenses"] * covered
        ladder = self._on_dates(amounts)
        return Accrual(payroll, ladder, expenses, own, normal_cost, of_members=False)

    def accrue(self) -> Accrual:
        """Add the normal cost to the liability."""
        cost = self._given[self.world.year]["normal_cost"] * self.plan.accrual_allowed
        self._rest = self._rest + cost * self.plan.covered
        return self.expected_accrual()

    def collect(self, premium: Array, accrual: Accrual) -> Iterable[Payment]:
        """Members pay their rate, and the employer the rest. Without one they pay that too."""
        own = np.asarray(accrual.contributions if self.plan.has_sponsor else premium)
        yield Payment(self._members, self.plan.fund, own, "premium", delay=self.delay)
        yield from employers_part(self.plan, premium, accrual, self.delay)

    def settle(self) -> Iterable[Payment]:
        """The year's benefits."""
        if self.world.is_turn_of_year:
            yield Payment(self.plan.fund, self._members, self._due, "benefit", delay=self.delay)

    def settled(self, share: Array) -> None:
        """What was not paid is lost."""
        if self.world.is_turn_of_year:
            self._due, self._ladder = 0 * self._due, None

    def credit(self, growth: Array) -> Iterable[Payment]:
        """At a year's end the liability has earned the assumed return."""
        if self.world.is_turn_of_year:
            self._open(self._rest * (1 + self._rate) ** (1 - self.delay))
        return ()

    def claims(self) -> Mapping[Party, Array]:
        """The market value of the stand-in."""
        return {self._members: Valuation(self.ladders(), self.world.market).liability()}

    def _open(self, liability: Array) -> None:
        given = self._given[self.world.year]
        self._due = given["benefits"] * ratio(liability, given["liability"], otherwise=1.0)
        self._rest = liability * (1 + self._rate) ** self.delay - self._due
        self._ladder = None

    def _on_dates(self, amounts: Array) -> Ladder:
        dates = self.world.year + self.delay + np.append(0, _YEARS)
        return Ladder(dates, amounts, self.world.market.prices)


def _hump(duration: float, rate: float) -> Array:
    """Yearly payments worth 1, whose present values fall off like a normal density."""

    def weights(width: float) -> Array:
        falling = np.exp(-((_YEARS / width) ** 2))
        return np.asarray(falling / falling.sum())

    width = brentq(lambda width: weights(width) @ _YEARS - duration, 0.5, 500)
    return np.asarray(weights(width) * (1 + rate) ** _YEARS)

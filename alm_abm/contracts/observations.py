"""What an agent can observe when it asks a policy, and what a rule sees of a fund.

Arrays hold one value a path and must not be changed. An observation is valid only during the
call that receives it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.ladder import BASES, Basis, Valuation
from alm_abm.actuarial.population import Population
from alm_abm.actuarial.population import Status as Status
from alm_abm.actuarial.tenure import Tenure
from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.decisions import Directive, Portfolio
from alm_abm.contracts.terms import MemberTerms
from alm_abm.contracts.valuation import Discount, PlanYear
from alm_abm.errors import InputError
from alm_abm.market.beliefs import EQUITY, EXPECTED_INFLATION, FACTORS, INFLATION, RATE, Beliefs
from alm_abm.market.interface import Market
from alm_abm.settings import suggest


@dataclass(frozen=True)
class YearlyFlows:
    """The amounts of the latest turn of the year: the best guess at the next one's."""

    payroll: Array
    premiums: Array
    accrual: Array
    """The market value of the new rights."""
    benefits: Array
    expected_indexation: Array
    """What the fund's policy would grant now if inflation were as believed."""

    @classmethod
    def none(cls, paths: int) -> "YearlyFlows":
        """The flows of a fund that has had none."""
        return cls(*np.zeros((5, paths)))


@dataclass(frozen=True)
class Appraisal:
    """A fund by one measure. It unpacks into its assets and its liability."""

    assets: Array
    liability: Array
    normal_cost: Array | float = 0.0
    """By an actuary's valuation, that of this year's work, without expenses."""
    discount: Discount | None = None
    """How such a valuation discounts."""
    last_ratio: Array | None = None
    """The funded ratio of its valuation a year before the latest; at first, of the first."""
    figures: Mapping[str, Array] = field(default_factory=dict)
    """Whatever else it found, for the results."""

    def __iter__(self) -> Iterator[Array]:
        return iter((self.assets, self.liability))

    @property
    def funded_ratio(self) -> Array:
        """Assets over the liability; 1 where there is no liability."""
        return ratio(self.assets, self.liability, otherwise=1.0)


@dataclass
class BalanceSheet:
    """A fund at one moment."""

    market: Market
    assets: Array
    valuation: Valuation
    holdings: Portfolio
    live: Mask
    """False where the fund has wound up. Directives and proposals are ignored there."""
    sponsored: Mask
    """Where a sponsor exists and has not defaulted."""
    arrears: Array
    """What the sponsor was told to pay and has not."""
    flows: YearlyFlows
    inflation: Array
    """Inflation since the last indexation decision: a year's, at the turn of the year."""
    missed_indexation: Array
    """The rise in rights that would make good earlier years' inflation and all cuts."""
    performance: Mapping[Basis, Array]
    """How the funding ratio would have grown since the start through returns alone."""
    findings: Mapping[str, Any] = field(default_factory=dict)
    """What the rules have published about the fund, enforced ones first."""
    opening_portfolio: Callable[[], Portfolio] | None = None
    """At time 0, when nothing is held yet: what the allocation policy would propose."""
    opening_flows: Callable[[Mapping[str, Any], Sequence[Directive]], YearlyFlows] | None = None
    """At time 0, before any flow: those to come, given a rule's findings and premium floors."""
    people: Population | None = None
    """The members, a row a cohort."""
    asset_classes: Mapping[str, Any] = field(default_factory=dict)
    """The fund's `Asset`s beside equity and the matching bonds."""
    drift: Portfolio | None = None
    """What rebalancing bands and a lost hedge have added to the policy's latest proposal."""
    terms: MemberTerms | None = None
    """The pension plan."""
    measures: Mapping[str, Callable[["BalanceSheet"], Appraisal]] = field(default_factory=dict)
    """What each of the fund's measures makes of a sheet."""
    converted: Mask | None = None
    """Where another contract has replaced the promise, so that the fund is not `live`."""
    disclosures: Mapping[str, Any] = field(default_factory=dict)
    """What the fund's schemes tell of themselves, by name."""
    plan_year: PlanYear | None = None
    """What an actuary's valuation needs beside the sheet."""
    sponsor_means: Callable[[], Array] | None = None
    """What the sponsor, if there is one, could pay now from cash and credit; it may be infinite."""

    @property
    def time(self) -> float:
        """Years since the start."""
        return self.market.time

    @property
    def is_turn_of_year(self) -> bool:
        """Whether a year starts now."""
        return self.market.period % self.market.steps_per_year == 0

    def liability(self, basis: str = "nominal") -> Array:
        """The value of the rights: at market, nominal or real, or by one of the fund's measures."""
        return self.appraisal(basis).liability

    def funding_ratio(self, basis: str = "nominal") -> Array:
        """Assets over the liability; 1 where there is no liability."""
        return self.appraisal(basis).funded_ratio

    def appraisal(self, basis: str) -> Appraisal:
        """The assets and the liability on a basis."""
        if basis in self.measures:
            return self.measures[basis](self)
        if basis != "nominal" and basis != "real":
            raise InputError(
                f"there is no measure '{basis}'. {suggest(basis, [*BASES, *self.measures])}"
            )
        return Appraisal(
            self.assets, self.valuation.liability("real" if basis == "real" else "nominal")
        )

    def equivalent(self, portfolio: Portfolio) -> Portfolio:
        """A portfolio with each asset class replaced by the equity and bonds that it resembles."""
        parts = (self.asset_classes[k].resembles(self) * x for k, x in portfolio.other.items())
        return sum(parts, replace(portfolio, other={})) if portfolio.other else portfolio

    def matching(self, basis: Basis = "nominal", amount: Array | None = None) -> Portfolio:
        """An amount, by default all assets, in the bonds that move with the liability."""
        amount = self.assets if amount is None else amount
        nothing = np.zeros(np.shape(amount))
        if basis == "real":
            return Portfolio(nothing, nothing, amount)
        if not self.valuation.is_indexed:
            return Portfolio(nothing, amount, nothing)
        real = amount * ratio(self.valuation.guaranteed, self.liability())
        return Portfolio(nothing, amount - real, real)

    def floor_after_flows(self, floor: float, basis: Basis, years: float) -> Array:
        """The ratio that returns must keep for the fund to end at `floor` after `years` of flows.

        Benefits come from the ladder. Each turn of the year until then repeats the last one's
        premium and accrual, and the indexation that today's funding ratio would bring.
        """
        turns = max(int(np.ceil(self.time + years - TOLERANCE)) - int(self.time + TOLERANCE) - 1, 0)
        liability, flows = self.liability(basis), self.flows
        paid = ratio(self.valuation.due_within(years - 3 * TOLERANCE, basis), liability)
        premiums = turns * ratio(flows.premiums, liability)
        accrual = turns * ratio(flows.accrual, self.liability())
        conditional = 0.0 if basis == "real" else 1 - ratio(self.valuation.guaranteed, liability)
        indexation = (1 + conditional * flows.expected_indexation) ** turns
        result: Array = floor * ((1 - paid) * indexation + accrual) + paid - premiums
        return result

    def asset_sensitivities(self, beliefs: Beliefs) -> Array:
        """Volatilities of equity, nominal and real bonds by factor, shaped (3, factors, paths)."""
        loadings = np.zeros((3, len(FACTORS), len(self.assets)))
        loadings[0, EQUITY] = loadings[2, INFLATION] = 1.0
        if beliefs.rate.volatility:
            loadings[1, RATE] = -self.valuation.bond_loading(beliefs.rate.reversion, real=False)
            loadings[2, RATE] = -self.valuation.bond_loading(beliefs.rate.reversion, real=True)
        if expected := beliefs.inflation.expected:
            loading = self.valuation.bond_loading(expected.reversion, real=True)
            loadings[2, EXPECTED_INFLATION] = loading
        result: Array = loadings * beliefs.volatilities()[:, None]
        return result


@dataclass(frozen=True)
class AccrualView:
    """The new rights for which a premium is set. Amounts are zero where the sponsor has failed."""

    sheet: BalanceSheet
    payroll: Array
    rights: Valuation
    """The payments that this year's accrual adds."""
    expenses: Array
    contributions: Array | float = 0.0
    """What members pay whatever the premium is. The premium includes it."""


@dataclass
class WorkerView:
    """One member of a cohort. Amounts are a head, in money of the day."""

    market: Market
    cohort: Cohort
    """The cohort when it entered the run."""
    age: float
    """Whole at the turn of the year."""
    survival: Array
    """The chance of being alive 0, 1, 2, ... years after the latest birthday."""
    status: NDArray[np.int8]
    wage: Array
    """A year, if the worker works."""
    rights: Array
    """The defined benefit: payable from the planned age (or now, if later), or in payment."""
    pot: Array
    withdrawal: Array
    """The yearly withdrawal that was fixed on retiring."""
    state_pension: Array
    """What a retiree past the state pension age gets this year."""
    fund: Callable[[], BalanceSheet] = field(kw_only=True)
    tenure: Callable[[], Tenure] | None = field(default=None, kw_only=True)
    """Gives the member's service and right to retire."""

    @property
    def sheet(self) -> BalanceSheet:
        """The fund as it stands. A benefit formula cannot see it while the run opens."""
        return self.fund()

    @property
    def time(self) -> float:
        """Years since the start."""
        return self.market.time


@dataclass
class ChoiceView(WorkerView):
    """A worker who may retire or annuitize now, and the prices of doing so."""

    pension_now: Array
    """The defined benefit on retiring now, after the actuarial factor; or that in payment."""
    annuity_price: Array
    """The price, with its load, of 1 a year for life from today."""


@dataclass
class SponsorView:
    """The sponsor, after it has paid what it could of what is due."""

    sheet: BalanceSheet
    cash: Array | None
    """`None` if its means are unlimited."""
    project: Array | None
    """The project's value, if there is one."""
    invested: Mask
    demanded: Array
    """What the regulator demanded in this period."""

    @property
    def time(self) -> float:
        """Years since the start."""
        return self.sheet.time

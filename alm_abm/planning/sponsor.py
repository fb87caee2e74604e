"""The sponsor's best payments, by a search over a few rates."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.experiments.statistics import Estimate
from alm_abm.planning.ascent import Space, climb
from alm_abm.planning.player import Choices, SoloPlayer
from alm_abm.planning.rollout import Arena, Sample
from alm_abm.policies._planned import sponsor_strength
from alm_abm.policies.contribution.best_response import PaymentRule
from alm_abm.policies.contribution.optimal import FundingPlan
from alm_abm.solvers.utility import utility

OWNERS = "its owners' value"


def owners_value(arena: Arena, sample: Sample) -> Array:
    """On each risk-neutral path. Closing arrears count as paid, or running them up would gain."""
    with arena.with_charter(tastes=None).rollout(sample, risk_neutral=True) as economy:
        name = arena.fund.name
        unpaid = economy.sponsors[name].firm.arrears / economy.market.cash
        if arena.fund.settings.surplus_owner == "sponsor":  # they are in the closing deficit
            unpaid = 0 * unpaid
        return economy.records.outcomes[name, "owners_value"] - unpaid


def mean_of(values: Array) -> Estimate:
    """With its error."""
    return Estimate(float(values.mean()), values - values.mean())


class ContributionPlayer(SoloPlayer):
    """Its value is in money."""

    decision, party = "contribution", "sponsor"

    def __init__(self, arena: Arena) -> None:
        super().__init__(arena)
        self._paper = self.start if isinstance(self.start, FundingPlan) else None
        self.objective = "its balance of final assets against payments" if self._paper else OWNERS

    def respond(self, arena: Arena, plan: Any, sample: Sample) -> Any:
        """Climb from the present rule, or from the start's payments."""
        watch, scenario = _Payments(self.start), arena.setup.scenario
        with (
            arena.playing(contribution=watch).with_charter(tastes=None).rollout(sample.times(0.25))
        ):
            ratios, rates = np.concatenate([date[:2] for date in watch.dates], axis=1)
        horizon = round(self._paper.plan.years * scenario.steps_per_year) if self._paper else 0
        knots = np.quantile(ratios, [0.03, 0.4, 0.9]) + 0.01 * np.arange(3)
        rule = plan or PaymentRule(np.zeros(6), knots, scenario.years, horizon)
        usual, sponsor = float(rates.mean()), arena.fund.settings.sponsor
        step, least = usual / 4 or 0.005, -1.0 if usual else 0.0
        rows = [(step * bool(sponsor and sponsor.cash), least, 1)] * 2 + [(step, least, 1)] * 2
        rows += [(0.1 * bool(usual), -10, 3), (0.2 * bool(usual), -5, 5)]
        parameters, _ = climb(
            lambda x: self.value(arena, self.policy(replace(rule, parameters=x)), sample),
            rule.parameters,
            Space(*np.array(rows).T),
            1 if plan else 4,
        )
        is_same = np.array_equal(parameters, rule.parameters)
        return plan if is_same else replace(rule, parameters=parameters)

    def value(
        self, arena: Arena, policy: Any, sample: Sample, choices: Choices | None = None
    ) -> Estimate:
        """The paper's utility becomes money at the opening shadow price."""
        watch = _Payments(policy, choices, self._paper)
        trial = arena.playing(contribution=watch if choices or self._paper else policy)
        if not self._paper:
            return mean_of(owners_value(trial, sample))
        with trial.with_charter(tastes=None).rollout(sample):
            return mean_of(watch.utility * watch.money_per_utility + np.zeros(sample.paths))


class _Payments:
    """Follows a contribution policy, and adds up the objective of An, Ang and Collin-Dufresne."""

    def __init__(
        self, policy: Any, choices: Choices | None = None, paper: FundingPlan | None = None
    ) -> None:
        self._policy, self._choices, self._paper = policy, choices, paper
        self.dates: list[Array] = []
        self.utility: Array | float = 0.0
        """Up to the latest horizon."""
        self.money_per_utility = 1.0
        self._cost: Array | float = 0.0

    def contribute(self, sponsor: SponsorView, memory: Memory) -> Array:
        wanted: Array = self._policy.contribute(sponsor, memory)
        sheet = sponsor.sheet
        assert sheet.sponsor_means
        paid = np.clip(wanted, 0, sheet.sponsor_means()) * sheet.sponsored
        seen, yearly = sheet.funding_ratio(), paid * sheet.market.steps_per_year
        rate = ratio(yearly * sheet.live, sheet.liability())
        if self._choices:
            weak, able = sponsor_strength(sheet) < 0.5, sheet.sponsored & sheet.live
            self._choices.note("weak sponsor", seen, rate, able & weak)
            self._choices.note("strong sponsor", seen, rate, able & ~weak)
        if self._paper:
            self._add_utility(sponsor, paid, self._paper)
        elif not self._choices:
            self.dates.append(np.array([seen, rate]))
        return wanted

    def _add_utility(self, sponsor: SponsorView, paid: Array, paper: FundingPlan) -> None:
        sheet, plan, per_year = sponsor.sheet, paper.plan, sponsor.sheet.market.steps_per_year
        period, length = sheet.market.period, round(plan.years * per_year)
        time = ((period - 1) % length + 1) / per_year if period else 0.0
        money = sheet.liability(paper.basis) * paper.unit * math.exp(-plan.rate * time)
        if not period:
            price = np.exp(plan.log_shadow_price(0.0, ratio(sheet.assets[:1], money[:1])))
            self.money_per_utility = float(money[0] / price[0])
        patience = math.exp(-plan.discount_rate * sheet.time)
        rate = ratio((paid + sponsor.demanded) * sheet.live, money) * per_year
        cost = plan.cost_weight * rate**plan.cost_exponent / plan.cost_exponent
        self._cost = self._cost + patience * cost / per_year
        if period and not period % length:
            assets = np.maximum(ratio((sheet.assets + paid) * sheet.live, money), 0.01)
            final = utility(assets, plan.risk_aversion) * sheet.live
            self.utility, self._cost = self.utility + patience * final - self._cost, 0.0

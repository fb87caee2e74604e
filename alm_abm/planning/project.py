"""The sponsor's best moment to invest, by least squares on risk-neutral paths of the economy."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Project
from alm_abm.experiments.statistics import Estimate
from alm_abm.planning.player import Choices, SoloPlayer
from alm_abm.planning.rollout import Arena, Sample
from alm_abm.planning.sponsor import OWNERS, mean_of, owners_value
from alm_abm.policies._stopping import DISCOUNT, FLOW, OPEN, PAYOFF, SEEN, FittedChoice
from alm_abm.policies.investment.best_response import InvestmentRule, SideEffect, seen_by
from alm_abm.solvers.investment.option import MAX_DATES
from alm_abm.solvers.lsm.regression import least_squares

Invest = Callable[[SponsorView, Memory], Mask]


class InvestmentPlayer(SoloPlayer):
    """Its value is in money.

    One trial never invests, and gives the sample. Another invests at random on the same paths; the
    difference shows what investing does beyond the project's own gain, such as bring on a default.
    """

    decision, party, objective, judging = "investment", "sponsor", OWNERS, 4

    def __init__(self, arena: Arena) -> None:
        super().__init__(arena)
        scenario, sponsor = arena.setup.scenario, arena.fund.settings.sponsor
        self._project = sponsor.project if sponsor else None
        life = min(self._project.years if self._project else 0, scenario.years)
        last = math.floor(life * scenario.steps_per_year + TOLERANCE)
        usual = max(scenario.steps_per_year // 4, math.ceil(last / MAX_DATES), 1)
        self._periods = (*range(0, last, getattr(self.start, "interval", usual)), last)

    def why_idle(self, arena: Arena) -> str:
        """It needs a project."""
        return "" if self._project else "the sponsor has no project"

    def respond(self, arena: Arena, plan: Any, sample: Sample) -> Any:
        """Fit afresh. Rewards are in units of the project's value, which keeps them bounded."""
        assert self._project
        sample = sample.times(self.judging)
        without, never = self._trial(arena, lambda view, _: np.zeros_like(view.invested), sample)
        with_it, at_random = self._trial(arena, self._at_random, sample)
        seen, worth = np.array(never.seen), np.array(never.worth)
        times = np.array(self._periods) / arena.setup.scenario.steps_per_year
        dates, paths = np.nonzero(np.array(at_random.able) & at_random.chosen)
        then, gains = seen[dates, :, paths].T, (with_it - without)[paths] / worth[dates, paths]
        side_effect = _side_effect(times[dates], then, gains - then[0])
        payoff = seen[:, 0] + [side_effect(*date) for date in zip(times, seen, strict=True)]
        states = np.concatenate([np.zeros((len(seen), SEEN, sample.paths)), seen], axis=1)
        states[:, OPEN] = np.array(never.able) & (seen[:, 0] > 0) & (payoff > 0)
        states[1:, FLOW] = -never.hedge_gains() / worth[1:]
        states[:, PAYOFF] = payoff * states[:, OPEN] + states[:, FLOW]
        states[:-1, DISCOUNT], states[-1, OPEN] = worth[1:] / worth[:-1], 1
        timing = FittedChoice.of(states, 3)
        return InvestmentRule(timing, side_effect, self._periods, self._project.cost)

    def value(
        self, arena: Arena, policy: Any, sample: Sample, choices: Choices | None = None
    ) -> Estimate:
        """The owners' value."""
        values, watch = self._trial(arena, policy.invest, sample)
        if choices:
            watch.tell(choices)
        return mean_of(values - watch.hedge_gains().sum(axis=0))

    def _trial(self, arena: Arena, invest: Invest, sample: Sample) -> tuple[Array, "_Watch"]:
        assert self._project
        watch = _Watch(invest, self._periods, self._project)
        return owners_value(arena.playing(investment=watch), sample), watch

    def _at_random(self, sponsor: SponsorView, memory: Memory) -> Mask:
        assert self._project
        period = sponsor.sheet.market.period
        if period not in self._periods or sponsor.project is None:
            return np.zeros_like(sponsor.invested)
        chance = 1 / (len(self._periods) - self._periods.index(period))
        draws = memory.random.random(len(sponsor.project))
        return np.asarray((draws < chance) & (sponsor.project > self._project.cost))


def _side_effect(times: Array, seen: Array, effects: Array) -> SideEffect:
    """A regression, shrunk by James and Stein's rule: defaults are rare, so most of it is noise."""
    variables = np.vstack([seen, times])
    ends = variables.min(axis=1, initial=np.inf), variables.max(axis=1, initial=-np.inf)
    low, high = np.nan_to_num(ends, posinf=0, neginf=0)
    blank = SideEffect(low, high, np.zeros(0))
    basis = blank.basis(times, seen)
    if len(effects) < 5 * len(basis):
        return replace(blank, coefficients=np.zeros(len(basis)))
    coefficients = least_squares(basis, effects)
    fitted = coefficients @ basis
    noise = (len(basis) - 2) * np.mean((effects - fitted) ** 2)
    return replace(
        blank, coefficients=coefficients * max(1 - float(ratio(noise, fitted @ fitted)), 0)
    )


class _Watch:
    """Follows a policy, and notes each of the dates on which a planned one chooses."""

    def __init__(self, invest: Invest, periods: tuple[int, ...], project: Project) -> None:
        self._invest, self._periods, self._project = invest, periods, project
        self.seen: list[Array] = []
        self.worth: list[Array] = []
        """The project's value in money of time 0."""
        self.able: list[Mask] = []
        self.chosen: list[Mask] = []
        self._waiting: list[Mask] = []
        self._times: list[float] = []

    def invest(self, sponsor: SponsorView, memory: Memory) -> Mask:
        sheet, cost, now = sponsor.sheet, self._project.cost, self._invest(sponsor, memory)
        if sheet.market.period in self._periods:
            assert sponsor.project is not None and sheet.sponsor_means
            is_open = sheet.sponsored & ~sponsor.invested
            self.able.append(is_open & (sheet.sponsor_means() >= cost))
            self.chosen.append(now)
            self.seen.append(seen_by(sponsor, cost))
            self.worth.append(sponsor.project / sheet.market.cash)
            self._waiting.append(is_open & ~(self.able[-1] & now))
            self._times.append(sponsor.time)
        return now

    def hedge_gains(self) -> Array:
        """What a rough hedge of the open option gains from each date to the next.

        Its mean is zero on risk-neutral paths, so taking it off leaves the value and less noise.
        """
        worth, gain = np.array(self.worth), np.array(self.seen)[:-1, 0]
        with_payout = worth[1:] * np.exp(self._project.payout * np.diff(self._times))[:, None]
        held = np.clip(0.5 + gain, 0, 0.9) * np.array(self._waiting)[:-1]
        return np.asarray(held * (with_payout - worth[:-1]))

    def tell(self, choices: Choices) -> None:
        for seen, able, chosen in list(zip(self.seen, self.able, self.chosen, strict=True))[:-1]:
            multiple, is_short = 1 / (1 - seen[0]), seen[2] > 0
            choices.note("fund in deficit", multiple, chosen, able & is_short)
            choices.note("fund in surplus", multiple, chosen, able & ~is_short)

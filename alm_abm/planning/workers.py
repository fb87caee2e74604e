"""Workers' best responses, by least squares on the lives of twins.

One worker's choice does not move the fund. So the real cohorts keep their policies, and beside a
few of them live *twins*, too few to count, who choose otherwise. Twins who act at each age show on
every path what waiting one more year came to.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array, Mask
from alm_abm.books.welfare import Tastes
from alm_abm.contracts.observations import ChoiceView, Status
from alm_abm.contracts.records import Memory, Statistic
from alm_abm.decrements import Decrement
from alm_abm.experiments.statistics import Estimate, estimate
from alm_abm.planning.player import Choices, Player
from alm_abm.planning.rollout import Arena, Sample
from alm_abm.policies._planned import unplanned
from alm_abm.policies._stopping import DISCOUNT, FLOW, OPEN, PAYOFF, SEEN, FittedChoice
from alm_abm.policies._timing import Timing
from alm_abm.policies.annuitization import best_response as annuitization
from alm_abm.policies.retirement import best_response as retirement
from alm_abm.solvers.utility import utility

Decide = Callable[[ChoiceView, Memory], Any]

#: How many cohorts get twins, for a fit and for judging it.
_FITTED, _JUDGED = 6, 16
_TWINS_A_HEAD = 1e-9
#: The solver's worker has no floor under consumption. This one only keeps utility finite.
_BARE_FLOOR = 0.02


@dataclass(frozen=True)
class _Twin(Cohort):
    """A cohort that decides by a function of its own."""

    decide: Decide | None = None


class _Stay(Decrement):
    """Twins never leave the employer, which would move them out of their rows."""

    cause = "leaving"

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        return np.where(_are_twins(people), 0.0, shares)


class _Live(Decrement):
    """Twins die by the life table, as they are too few for deaths to be drawn."""

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        return np.where(_are_twins(people), 1 - people.survival[:, 1:2], shares)


def _are_twins(people: Population) -> Mask:
    return np.array([[isinstance(cohort, _Twin)] for cohort in people.cohorts])


@dataclass(frozen=True)
class _Split:
    """A retirement or annuitization policy that leaves twins to themselves."""

    usual: Decide

    def retire(self, worker: ChoiceView, memory: Memory) -> Any:
        return (getattr(worker.cohort, "decide", None) or self.usual)(worker, memory)

    annuitize = retire


@dataclass(frozen=True)
class _Whole:
    """A retirement policy under which a twin, who cannot be split, draws lots for its share."""

    policy: Any

    def retire(self, worker: ChoiceView, memory: Memory) -> Any:
        choice = self.policy.retire(worker, memory)
        return _drawn(choice, memory) if isinstance(worker.cohort, _Twin) else choice


def _drawn(choice: Any, memory: Memory) -> Any:
    is_share = np.asarray(choice).dtype.kind == "f"
    return memory.random.random(np.shape(choice)) < choice if is_share else choice


class _WorkerPlayer(Player):
    """Its gains are shares of a lifetime's consumption."""

    party = "members"
    method: ClassVar[str]
    status: ClassVar[Status]
    """Of those who have this choice."""
    rule: ClassVar[type]

    def __init__(self, arena: Arena) -> None:
        super().__init__(arena)
        members, years = arena.fund.settings.members, arena.setup.scenario.years
        assert members and arena.fund.charter.tastes
        self._tastes, self.objective = arena.fund.charter.tastes, "their welfare"
        if isinstance(paper := unplanned(members.retirement), Timing):
            # Discounting nominal income is discounting real income faster, by (γ − 1) × inflation.
            faster = (paper.risk_aversion - 1) * arena.setup.market.beliefs.inflation.mean
            self._tastes = Tastes(
                paper.risk_aversion,
                paper.discount_rate + faster,
                paper.leisure,
                paper.leisure_exponent,
                _BARE_FLOOR,
                counts_outlay=False,
            )
            self.objective = "their welfare from income and leisure"
        self._first, self._last = members.retirement_window
        # The years after the run are valued as if consumption were level, which would flatter
        # a choice whose lean years lie there.
        state = members.state_pension
        self._state_age = state.age if state.amount else 0
        self._settled = max(members.retirement_age, self._state_age) + 1
        self._cohorts = sorted(
            (
                cohort
                for cohort in arena.fund.charter.roll.cohorts
                if self._settled - years <= cohort.age < self._last and self._chooses(cohort)
            ),
            key=lambda cohort: (cohort.age, cohort.wage),
        )

    @abstractmethod
    def _chooses(self, cohort: Cohort) -> bool: ...

    @staticmethod
    @abstractmethod
    def _seen(worker: ChoiceView) -> Array: ...

    def why_idle(self, arena: Arena) -> str:
        """It needs people whose choice plays out within the run."""
        if self._cohorts and self._first < self._last:
            return ""
        return f"no opening member both has this choice and reaches {self._settled} within the run"

    def respond(self, arena: Arena, plan: Any, sample: Sample) -> Any:
        """Fit afresh. A state's reward is what last year's waiting came to."""
        cohorts, years = _spread(self._cohorts, _FITTED), arena.setup.scenario.years
        sample = sample.times(_FITTED / len(cohorts))
        seen: list[dict[int, Array]] = [{} for _ in cohorts]
        twins: list[_Twin] = []
        spans = []
        for cohort, own in zip(cohorts, seen, strict=True):
            ages = range(max(self._first, cohort.age), min(self._last, cohort.age + years + 1) + 1)
            deciders = [*map(_at_age, ages[:-1]), self._waiting(own)]
            spans.append((ages, slice(len(twins), len(twins) + len(ages))))
            twins += [_twin(cohort, decide) for decide in deciders]
        welfare, weights = self._lives(arena, twins, sample)
        lifetimes = utility(welfare, self._tastes.risk_aversion) * weights
        if not any(seen):
            return plan
        rows = max(len(states) for own in seen for states in own.values())
        parts = []
        for (ages, columns), own in zip(spans, seen, strict=True):
            states = np.zeros((self._last - self._first + 1, rows, sample.paths))
            states[:, DISCOUNT] = 1
            for age, noted in own.items():
                states[age - self._first] = noted
            units, later = states[:, DISCOUNT].copy(), slice(ages[1] - self._first, None)
            rewards = np.diff(lifetimes[columns], axis=0)
            states[later, PAYOFF][: len(rewards)] = rewards / units[later][: len(rewards)]
            states[:, FLOW], states[-1, OPEN] = states[:, PAYOFF], 1
            states[:-1, DISCOUNT] = units[1:] / units[:-1]
            parts.append(states)
        return self.rule(FittedChoice.of(np.concatenate(parts, axis=2), 2), self._first)

    def compare(
        self, arena: Arena, policies: tuple[Any, Any], sample: Sample
    ) -> tuple[Estimate, list[Choices]]:
        """One trial, with a twin for each policy. Cohorts weigh in by their incomes."""
        cohorts, choices = _spread(self._cohorts, _JUDGED), [Choices(), Choices()]
        sample = sample.times(max(_JUDGED / len(cohorts), 2))
        deciders = [self._noting(*pair) for pair in zip(policies, choices, strict=True)]
        twins = [_twin(cohort, decide) for cohort in cohorts for decide in deciders]
        statistic = Statistic("", "", "welfare", (), (self._tastes.risk_aversion,))
        lives = zip(*self._lives(arena, twins, sample), strict=True)
        values = [estimate(statistic, life) for life in lives]
        gain, total = Estimate(0.0, np.zeros(sample.paths)), 0.0
        for cohort, ours, theirs in zip(cohorts, values[::2], values[1::2], strict=True):
            weight = cohort.count * (cohort.wage or theirs.value)
            gain, total = gain + (ours - theirs) / theirs * weight, total + weight
        return gain * (1 / total), choices

    def _lives(self, arena: Arena, twins: list[_Twin], sample: Sample) -> tuple[Array, Array]:
        """Each twin's welfare on each path, and the discounted years a head that it stands for."""
        charter, policies = arena.fund.charter, arena.fund.policies
        deciding = {"retirement": _Whole(policies.retirement), "fixed_retirement_age": None}
        usual = getattr(getattr(policies, self.decision), self.method)
        trial = arena.playing(**deciding | {self.decision: _Split(usual)}).with_charter(
            roll=replace(charter.roll, cohorts=(*charter.roll.cohorts, *twins)),
            tastes=self._tastes,
            decrements={**charter.decrements, "twins stay": _Stay(), "twins live": _Live()}
            if charter.decrements or charter.roll.terms.leaving_rate
            else {},
        )
        with trial.rollout(sample) as economy:
            books = economy.funds[charter.name].books
            assert books.welfare
            row_of = {id(cohort): row for row, cohort in enumerate(books.people.cohorts)}
            welfare, years = books.welfare.of_rows([row_of[id(twin)] for twin in twins])
        return welfare, years / np.array([[twin.count] for twin in twins])

    def _waiting(self, seen: dict[int, Array]) -> Decide:
        """Never acts, and notes each age's state. Its discount row holds a unit of utility."""
        tastes = self._tastes

        def decide(worker: ChoiceView, memory: Memory) -> Mask:
            age, choosing = round(worker.age), worker.status == self.status.value
            variables = self._seen(worker)
            states = np.vstack([np.zeros((SEEN, len(choosing))), variables])
            pension = worker.pension_now + worker.pot / worker.annuity_price
            pension = pension + worker.state_pension * (age >= self._state_age)
            pension = pension * tastes.leisure_factor(np.array(age), np.array(True))
            least = np.minimum(pension, worker.wage) if self.status is Status.WORKING else pension
            least = np.maximum(least, 0.1 * worker.wage + 1e-9) / worker.market.prices
            unit = least ** (1 - tastes.risk_aversion) * np.exp(-tastes.discount_rate * worker.time)
            states[OPEN], states[DISCOUNT] = choosing, unit
            if age >= self._first:
                seen[age] = states
            return np.zeros(len(choosing), dtype=bool)

        return decide

    def _noting(self, policy: Any, choices: Choices) -> Decide:
        def decide(worker: ChoiceView, memory: Memory) -> Any:
            choice = _drawn(getattr(policy, self.method)(worker, memory), memory)
            choosing, short = worker.status == self.status.value, worker.sheet.funding_ratio() < 1
            chosen = np.broadcast_to(choice, choosing.shape)
            choices.note("fund in deficit", round(worker.age), chosen, choosing & short)
            choices.note("fund in surplus", round(worker.age), chosen, choosing & ~short)
            return choice

        return decide


class RetirementPlayer(_WorkerPlayer):
    """When to stop working."""

    decision, method, status = "retirement", "retire", Status.WORKING
    rule, _seen = retirement.RetirementRule, staticmethod(retirement.seen_by)

    def _chooses(self, cohort: Cohort) -> bool:
        return cohort.status == "active" and cohort.wage > 0


class AnnuitizationPlayer(_WorkerPlayer):
    """When to turn the pot into an annuity."""

    decision, method, status = "annuitization", "annuitize", Status.DRAWING_DOWN
    rule, _seen = annuitization.AnnuityRule, staticmethod(annuitization.seen_by)

    def why_idle(self, arena: Arena) -> str:
        """It needs pots, or capitals whose pension may be fixed."""
        has_pots = arena.fund.charter.roll.terms.savings or "choice of pension" in arena.fund.traits
        return super().why_idle(arena) if has_pots else "members have no savings"

    def _chooses(self, cohort: Cohort) -> bool:
        return cohort.status == "active" or cohort.pot > 0


def _spread(cohorts: Sequence[Cohort], most: int) -> list[Cohort]:
    """A few of all ages."""
    places = np.unique(np.linspace(0, len(cohorts) - 1, most).round().astype(int))
    return [cohorts[place] for place in places]


def _twin(cohort: Cohort, decide: Decide) -> _Twin:
    return replace(_Twin(**vars(cohort), decide=decide), count=cohort.count * _TWINS_A_HEAD)


def _at_age(age: int) -> Decide:
    return lambda worker, memory: np.full(len(worker.status), worker.age >= age)

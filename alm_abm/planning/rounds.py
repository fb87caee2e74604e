"""Rounds of best responses among the parties of one fund."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.contracts.plans import Equilibrium, Response
from alm_abm.experiments.statistics import Estimate
from alm_abm.planning.fund import FundPlayer
from alm_abm.planning.player import Player
from alm_abm.planning.project import InvestmentPlayer
from alm_abm.planning.rollout import Arena, Sample
from alm_abm.planning.sponsor import ContributionPlayer
from alm_abm.planning.workers import AnnuitizationPlayer, RetirementPlayer
from alm_abm.scenario.setup import Setup

#: In the order of their turns.
PLAYERS: dict[str, type[Player]] = {
    "allocation": FundPlayer,
    "sponsor.contribution": ContributionPlayer,
    "sponsor.investment": InvestmentPlayer,
    "members.retirement": RetirementPlayer,
    "members.annuitization": AnnuitizationPlayer,
}
#: Trials that make up a turn, as far as progress is concerned.
_TRIALS_A_TURN = 40
_ROUNDING = 1e-12
#: More than one set of rounds can use.
_MOST_SAMPLES = 1000


@dataclass(frozen=True)
class Outcome:
    """What is kept of the rounds."""

    plans: dict[str, Any]
    """By key in the fund. Those who keep their start have none."""
    equilibrium: Equilibrium
    idle: dict[str, str]
    """Why some keys had nothing to plan."""


def play_rounds(
    setup: Setup, progress: Callable[[float], None], opening: Outcome | None = None
) -> Outcome:
    """Let each party answer the others in turn, until none gains more than twice its error.

    They begin with the `opening` plans, or else at their starts. Every fit and every judgement has
    paths of its own. `progress` is told the share that is done.
    """
    (fund,), scenario, settings = setup.funds, setup.scenario, setup.scenario.planning
    keys = [key for key in PLAYERS if key in fund.settings.planned()]
    clock = _Clock(progress, (settings.rounds + 2) * len(keys), _TRIALS_A_TURN * scenario.years)
    arena = Arena(setup, fund, clock.tick)
    players = {key: PLAYERS[key](arena) for key in keys}
    idle = {key: why for key, player in players.items() if (why := player.why_idle(arena))}
    players = {key: player for key, player in players.items() if key not in idle}
    plans = {
        key: plan for key, plan in (opening.plans if opening else {}).items() if key in players
    }
    arena = arena.playing(**{players[k].decision: players[k].policy(plans[k]) for k in plans})
    unused = 2 + _MOST_SAMPLES * bool(opening)
    remaining: dict[str, Estimate] = {}
    """Of the parties that have had a turn since the latest change."""
    rounds = 0
    for turn, (key, player) in enumerate(itertools.cycle(players.items())):
        if len(remaining) == len(players):
            break
        fit, judge = (Sample(2 * turn + first, scenario.paths) for first in (unused, unused + 1))
        present = getattr(arena.fund.policies, player.decision)
        plan = player.respond(arena, plans.get(key), fit)
        gain = _NOTHING
        if plan is not plans.get(key):
            gain, _ = player.compare(arena, (player.policy(plan), present), judge)
        if _is_clear(gain) and turn // len(players) < settings.rounds:
            plans[key], remaining, rounds = plan, {}, turn // len(players) + 1
            arena = arena.playing(**{player.decision: player.policy(plan)})
        else:
            remaining[key] = gain
        clock.next_turn()
    responses = []
    for key, player in players.items():
        responses.append(_response(player, arena, remaining[key]))
        clock.next_turn()
    settled = not any(map(_is_clear, remaining.values()))
    return Outcome(plans, Equilibrium(responses, rounds, settled), idle)


_NOTHING = Estimate(0.0, np.zeros(2))


def _is_clear(gain: Estimate) -> bool:
    return gain.value > 2 * gain.se + _ROUNDING


def _response(player: Player, arena: Arena, remaining: Estimate) -> Response:
    policy = getattr(arena.fund.policies, player.decision)
    fresh, keeps = Sample(0, arena.setup.scenario.paths), policy is player.start
    gain, (ours, theirs) = player.compare(arena, (policy, player.start), fresh)
    lines = ours.lines(is_start=keeps) + ([] if keeps else theirs.lines(is_start=True))
    return Response(
        player.decision,
        player.party,
        player.objective,
        keeps,
        gain=(0.0, 0.0) if keeps else (gain.value, gain.se),
        remaining_gain=(max(remaining.value, 0.0), remaining.se),  # it may keep what it has
        lines=lines,
    )


class _Clock:
    """Turns simulated years into a share of the most that the rounds can take."""

    def __init__(self, progress: Callable[[float], None], turns: int, years_a_turn: int) -> None:
        self._progress, self._turns, self._years_a_turn = progress, turns, years_a_turn
        self._turn = self._years = 0

    def tick(self) -> None:
        self._years += 1
        within = self._years / (self._years + self._years_a_turn)
        self._progress(min((self._turn + within) / self._turns, 0.99))

    def next_turn(self) -> None:
        self._turn, self._years = self._turn + 1, 0

"""From a setup with the papers' policies to one with the planned ones, by way of the cache."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from alm_abm import archive
from alm_abm.experiments import memory
from alm_abm.experiments.executors import Pool, completed
from alm_abm.experiments.provenance import provenance
from alm_abm.experiments.variant import Variant
from alm_abm.files import cache_folder
from alm_abm.market.settings import MarketSettings
from alm_abm.market.stress import Stress
from alm_abm.planning.rollout import Arena
from alm_abm.planning.rounds import PLAYERS, Outcome, play_rounds
from alm_abm.policies._planned import unplanned
from alm_abm.policies._timing import Timing
from alm_abm.regulation.wtp import Wtp
from alm_abm.scenario.fund_setup import FundSetup
from alm_abm.scenario.settings import Regulation, Scenario
from alm_abm.scenario.setup import Progress, Setup, read_inputs

_PATHS_WITH_MEMBERS, _PATHS_WITHOUT = 1024, 16_384
#: The parts of progress that one fund's rounds make up.
_PARTS = 100
_ADVICE = "Lower `planning.paths`."


def with_plans(
    setup: Setup, progress: Progress | None = None, known: Mapping[str, Outcome] | None = None
) -> Setup:
    """Fit each fund's planned policies, unless they are `known` by their key or cached."""
    games, outcomes = _games(setup), dict(known or {})
    _fit(dict(games.values()), outcomes, progress or (lambda done, total: None))
    funds, notes = [], list(setup.notes)
    for fund in setup.funds:
        if fund.name in games:
            key, game = games[fund.name]
            fund = _adopt(fund, game, outcomes[key])
            notes += _notes(fund, setup, outcomes[key])
        funds.append(fund)
    return replace(setup, funds=tuple(funds), notes=tuple(dict.fromkeys(notes)))


def plan_variants(variants: Sequence[Variant], pool: Pool, progress: Progress) -> None:
    """Give solved variants their plans, each game being one task. A failure stops one variant."""
    games = {variant: _games(variant.setup) for variant in variants}
    outcomes: dict[str, Any] = {}
    _fit(dict(pair for own in games.values() for pair in own.values()), outcomes, progress, pool)
    for variant, own in games.items():
        found = (outcomes[key] for key, _ in own.values())
        if error := next((x for x in found if isinstance(x, Exception)), None):
            variant.error = memory.explained(error)
        else:
            variant.setup = with_plans(variant.setup, known=outcomes)


def _fit(
    games: Mapping[str, Scenario],
    outcomes: dict[str, Any],
    progress: Progress,
    pool: Pool | None = None,
) -> None:
    """Add the outcomes that are lacking. With a pool, a game's error stands as its outcome."""

    def lacking(wanted: Iterable[tuple[str, Scenario]]) -> dict[str, Scenario]:
        own = dict(wanted)
        outcomes.update({k: found for k in own if k not in outcomes and (found := _load(k))})
        return {key: game for key, game in own.items() if key not in outcomes}

    missing = lacking(games.items())
    before = {k: _without_rules(g) for k, g in missing.items() if g.planning.from_no_rule}
    first = lacking(before.values()) | {k: g for k, g in missing.items() if k not in before}
    done, total = 0, len(first) + len(before)

    def tell(share: float) -> None:
        progress(int((done + share) * _PARTS), total * _PARTS)

    for stage in (first, {key: missing[key] for key in before}):
        tasks = {k: (g, outcomes[before[k][0]] if k in before else None) for k, g in stage.items()}
        for key, outcome in _played(tasks, pool, tell):
            outcomes[key] = outcome if isinstance(outcome, Exception) else _store(key, outcome)
            done += 1
            tell(0)


def _played(
    tasks: Mapping[str, tuple[Scenario, Any]], pool: Pool | None, tell: Callable[[float], None]
) -> Iterator[tuple[str, Any]]:
    """Each game's outcome as it comes. An error that `tell` raises cancels everything."""
    sent = []
    if pool and len(tasks) > 1 and pool.capacity() > 1:
        sent = [k for k, (game, _) in tasks.items() if not (pool.is_remote and _reads_files(game))]
        futures = ((key, pool.executor.submit(_play, *tasks[key])) for key in sent)
        for key, future in completed(futures, pool.capacity):
            yield key, future.exception() or future.result()
    is_telling = False

    def watched(share: float) -> None:
        nonlocal is_telling
        is_telling = True
        tell(share)
        is_telling = False

    for key in (key for key in tasks if key not in sent):
        try:
            yield key, _play(*tasks[key], watched)
        except Exception as error:
            if is_telling or not pool:
                raise
            yield key, error


def _play(
    game: Scenario,
    opening: Outcome | Exception | None,
    progress: Callable[[float], None] = lambda share: None,
) -> Outcome:
    if isinstance(opening, Exception):
        raise opening
    with memory.advising(_ADVICE):
        return play_rounds(read_inputs(game)(plans=False), progress, opening)


def _without_rules(game: Scenario) -> tuple[str, Scenario]:
    planning = game.planning.model_copy(update={"from_no_rule": False})
    free = game.model_copy(update={"regulator": Regulation(), "planning": planning})
    return provenance(free)["key"], free


def _games(setup: Setup) -> dict[str, tuple[str, Scenario]]:
    """By fund that plans, the economy that it plans in and a key over all that this depends on."""
    games = {fund.name: _game(setup, fund) for fund in setup.funds if fund.settings.planned()}
    return {name: (provenance(game)["key"], game) for name, game in games.items()}


def _game(setup: Setup, fund: FundSetup) -> Scenario:
    """The fund alone, since funds do not touch each other, and without what only a run needs."""
    scenario, planning = setup.scenario, setup.scenario.planning
    has_members = bool(fund.charter.roll.cohorts)
    market = scenario.market.model_copy(update={"stress": Stress()})
    if _is_recorded(setup):
        market = MarketSettings(**dict(setup.market.beliefs), curve=market.curve)
    rules = scenario.rules_of(fund.name) if planning.heeds_rules else {}
    rules = {
        name: rule.model_copy(update={"funds": None})
        for name, rule in rules.items()
        if not isinstance(rule, Wtp)  # it only reports
    }
    from_no_rule = planning.from_no_rule and bool(rules)
    paths = _PATHS_WITH_MEMBERS if has_members else _PATHS_WITHOUT
    if has_members and "allocation" in fund.settings.planned():  # its search takes many trials
        paths //= 2
    of_runs = ("name", "description", "seed", "measure", "stakes")
    return scenario.model_copy(
        update={key: Scenario.model_fields[key].default for key in of_runs}
        | {
            "paths": planning.paths or paths,
            "welfare": has_members,
            "logged_paths": 0,
            "market": market,
            "funds": {fund.name: fund.settings},
            "regulator": Regulation(
                rules=rules, beliefs=scenario.regulator.beliefs if rules else {}
            ),
            "planning": planning.model_copy(
                update={"paths": None, "heeds_rules": True, "from_no_rule": from_no_rule}
            ),
        }
    )


def _is_recorded(setup: Setup) -> bool:
    """Whether the market has only the paths of the run, on which a fit would see the future."""
    return setup.market.available_paths is not None or not setup.market.independent_paths


def _reads_files(game: Scenario) -> bool:
    return bool(provenance(game)["input_files"])


def _adopt(fund: FundSetup, game: Scenario, outcome: Outcome) -> FundSetup:
    """The starts too are the game's, so that a party which ignores the rules does so throughout."""
    setup = read_inputs(game)(plans=False)
    arena = Arena(setup, setup.funds[0], lambda: None)
    players = {key: PLAYERS[key](arena) for key in fund.settings.planned()}
    policies = {own.decision: own.policy(outcome.plans.get(key)) for key, own in players.items()}
    return replace(
        fund, policies=replace(fund.policies, **policies), equilibrium=outcome.equilibrium
    )


def _notes(fund: FundSetup, setup: Setup, outcome: Outcome) -> list[str]:
    prefix, settings = f"funds.{fund.name}", fund.settings
    notes = [
        f"{prefix}.{key}: there is nothing to plan, as {why}. It follows its `start`."
        for key, why in outcome.idle.items()
    ]
    if not outcome.equilibrium.settled:
        notes.append(
            f"{fund.name}: the best responses did not settle in {outcome.equilibrium.rounds} "
            "rounds, so the results are no equilibrium, and there may be none. See "
            "`remaining_gain`, and try more `planning.rounds`."
        )
    if settings.members and settings.surplus_owner != "members" and "allocation" in outcome.plans:
        notes.append(
            f"{fund.name}: the fund plans for its members, who leave a closing deficit or surplus "
            f'to the {settings.surplus_owner}. That tilts its risk; try surplus_owner = "members".'
        )
    if settings.members and any(key.startswith("members.") for key in settings.planned()):
        paper, given = unplanned(settings.members.retirement), settings.members.preferences
        others = [key for key, value in given if value not in (None, getattr(paper, key, value))]
        if isinstance(paper, Timing) and others:
            notes.append(
                f"{prefix}.members.preferences: workers plan with the {' and '.join(others)} of "
                "their `optimal` retirement policy, and not with those given here. Set them under "
                "members.retirement too."
            )
    if _is_recorded(setup):
        notes.append(
            "Best responses are fitted and judged on the Gaussian market that agents believe in, "
            "as this market has no paths to spare."
        )
    return notes


def _file(key: str) -> Path:
    return cache_folder() / "solutions" / f"plans-{key}.npz"


def _load(key: str) -> Outcome | None:
    with contextlib.suppress(Exception):  # damage shows up as almost any error
        stored: Outcome = archive.load(_file(key), key)
        return stored
    return None


def _store(key: str, outcome: Outcome) -> Outcome:
    with contextlib.suppress(OSError):
        archive.save(_file(key), key, outcome)
    return outcome

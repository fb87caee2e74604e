"""The fund's best response: a search over the knots of its equity share."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.decisions import Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory, Records, Statistic
from alm_abm.experiments.statistics import Estimate, estimate
from alm_abm.planning.ascent import Space, climb
from alm_abm.planning.player import Choices, SoloPlayer
from alm_abm.planning.rollout import Arena, Sample, figure
from alm_abm.policies._planned import sponsor_strength
from alm_abm.policies.allocation._var_mapping import MAX_WEIGHT
from alm_abm.policies.allocation.best_response import BestResponse, Capped, EquityRule
from alm_abm.policies.allocation.tradable_var import TradableVar
from alm_abm.regulation.var import VarRule
from alm_abm.scenario.setup import read_inputs
from alm_abm.settings import SettingError

#: The plan to follow `tradable-var`, whose promise a rule credits.
COMMITTED = "committed"
#: Where the knots lie among the funding ratios that the start meets. Trials with members are dear.
_KNOTS = {False: (0.005, 0.04, 0.15, 0.4, 0.75, 0.97), True: (0.02, 0.2, 0.55, 0.95)}
_LEAST_SPAN = 0.05
#: The most iterations of a first search. Each later round adds one.
_ITERATIONS = {False: 4, True: 3}
_HIGHEST_HEDGE = 2.0
_FINAL_RATIO = "the certainty equivalent of its final funding ratio"
#: A final ratio counts as at least this far above subsistence, so that ruin has a finite price.
_LEAST_SURPLUS = 0.01


class FundPlayer(SoloPlayer):
    """Its value is the log of its members' welfare, or of its objective's certainty equivalent."""

    decision, party = "allocation", "fund"

    def __init__(self, arena: Arena) -> None:
        super().__init__(arena)
        self._opening, fund = arena, arena.fund
        own = fund.settings.allocation
        assert isinstance(own, BestResponse)
        if own.start is not None and own.max_equity is not None:
            self.start = Capped(self.start, own.max_equity)
        self._has_members = fund.charter.tastes is not None
        self.objective = "its members' welfare" if self._has_members else _FINAL_RATIO
        rules = arena.setup.scenario.rules_of(fund.name).values()
        self._rule = next((r for r in rules if isinstance(r, VarRule) and not r.monitor_only), None)
        self._basis: Basis = (self._rule or fund.settings.objective).basis
        per_year = arena.setup.scenario.steps_per_year
        self._interval = round(self._rule.interval * per_year) if self._rule else 1
        self._has_searched = False

    def why_idle(self, arena: Arena) -> str:
        """A fund that owes nothing has no funding ratio to steer by."""
        with arena.playing(allocation=(watch := _Watch(self.start))).rollout(
            _FEW, summarised=True
        ) as end:
            ratios = end.records.outcomes.get((arena.fund.name, "uncut_ratio"), np.array(np.nan))
        if not watch.states(self._basis).size:
            return "the fund has no assets behind a promise"
        if not self._has_members and np.isnan(ratios).any():
            return "the fund winds up before the end, so its objective has no final funding ratio"
        return ""

    def policy(self, plan: Any) -> Any:
        """An equity rule needs no start."""
        return self.start if plan is None else self._commitment if isinstance(plan, str) else plan

    def respond(self, arena: Arena, plan: Any, sample: Sample) -> Any:
        """Climb from the present rule, or from one that imitates what the start holds."""
        is_new = not isinstance(plan, EquityRule)
        rule = self._imitation(arena, sample) if is_new else replace(plan, interval=self._interval)
        parameters, value = climb(
            lambda parameters: self.value(arena, replace(rule, parameters=parameters), sample),
            rule.parameters,
            self._space(arena, rule),
            _ITERATIONS[self._has_members] if is_new or not self._has_searched else 1,
        )
        self._has_searched = True
        if not isinstance(plan, str) and self._commits(arena, sample, value):
            return COMMITTED
        return replace(rule, parameters=parameters)

    def value(
        self, arena: Arena, policy: Any, sample: Sample, choices: Choices | None = None
    ) -> Estimate:
        """Cohorts weigh in by the market value of their consumption, as in `members_gain`."""
        watch = _Watch(policy)
        trial = arena.playing(allocation=watch if choices else policy)
        with trial.rollout(sample, summarised=not self._has_members) as economy:
            records = economy.records
        if choices:
            watch.tell(choices, self._basis, arena.setup.scenario.years)
        if not self._has_members:
            return _log(self._final_ratio(records))
        gains = (_log(figure(records, s, "welfare")) * w for s, w in self._weights.items())
        return sum(gains, Estimate(0.0, np.zeros(sample.paths)))

    def _final_ratio(self, records: Records) -> Estimate:
        """Cuts count against it. A sponsor's top-ups cost the fund nothing."""
        fund = self._opening.fund
        aversion, subsistence = (
            fund.settings.objective.risk_aversion,
            fund.settings.objective.subsistence,
        )
        ratios = np.fmax(records.outcomes[fund.name, "uncut_ratio"], subsistence + _LEAST_SURPLUS)
        return estimate(
            Statistic("", "", "certainty_equivalent", (), (aversion, subsistence)), [ratios]
        )

    @cached_property
    def _weights(self) -> dict[str, float]:
        with self._opening.rollout(_FEW, risk_neutral=True) as economy:
            outcomes = economy.records.outcomes.items()
        worth = {scope: x.mean() for (scope, name), x in outcomes if name == "consumption_value"}
        return {scope: x / sum(worth.values()) for scope, x in worth.items() if x > 0}

    @cached_property
    def _commitment(self) -> Any:
        scenario, fund = self._opening.setup.scenario, self._opening.fund
        own = fund.settings.allocation
        assert isinstance(own, BestResponse)
        policy = TradableVar(max_equity=own.max_equity)
        funds = {fund.name: fund.settings.model_copy(update={"allocation": policy})}
        try:
            setup = read_inputs(scenario.model_copy(update={"funds": funds}))(plans=False)
        except SettingError:  # the run is too long for it, or the sponsor needs another
            return None
        return setup.funds[0].policies.allocation

    def _commits(self, arena: Arena, sample: Sample, rival: Estimate) -> bool:
        """Whether a credited promise does better, and really holds in this economy."""
        if not (self._rule and self._rule.assumption == "policy" and self._commitment):
            return False
        if self.value(arena, self._commitment, sample).value <= rival.value:
            return False
        with arena.playing(allocation=self._commitment).rollout(sample, summarised=True) as economy:
            records, scope = economy.records, arena.fund.name
        if (scope, "breach_frequency") not in records.statistics:
            return False
        breaches = figure(records, scope, "breach_frequency")
        return not breaches.value > self._rule.probability + 3 * breaches.se

    def _imitation(self, arena: Arena, sample: Sample) -> EquityRule:
        """The start as the rules leave it, since proposals above a limit all do equally well."""
        with arena.playing(allocation=(watch := _Watch(self.start))).rollout(sample):
            states = watch.states(self._basis)
        barred = (states[_PROPOSED] > 0) & (states[_HELD] <= 0)
        states = states if barred.all() else states[:, ~barred]
        levels = _KNOTS[self._has_members]
        knots = np.quantile(states[_RATIO], levels) + 0.005 * np.arange(len(levels))
        if np.ptp(knots) < _LEAST_SPAN:  # a start without risk shows no range of ratios
            knots = np.median(knots) * np.geomspace(0.85, 1.25, len(levels))
        hats = np.array([np.interp(states[_RATIO], knots, unit) for unit in np.eye(len(knots))])
        shares = ratio(hats @ states[_HELD], hats.sum(axis=1), states[_HELD].mean())
        scenario, settings = arena.setup.scenario, arena.fund.settings
        assert isinstance(settings.allocation, BestResponse)
        limits = (settings.limits.leverage, settings.allocation.max_equity, MAX_WEIGHT)
        most = min(limit for limit in limits if isinstance(limit, int | float))
        hedge, real = states[_HEDGE].mean(), states[_REAL].mean()
        return EquityRule(
            np.array([*np.clip(shares, 0, most), *[0] * 5, np.clip(hedge, 0, _HIGHEST_HEDGE)]),
            knots,
            self._basis,
            periods=scenario.years * scenario.steps_per_year,
            interval=self._interval,
            usual_strength=float(states[_STRENGTH].mean()),
            max_equity=most,
            real_share=float(np.clip(ratio(real, hedge, float(self._basis == "real")), 0, 1)),
        )

    def _space(self, arena: Arena, rule: EquityRule) -> Space:
        sponsor, most = arena.fund.settings.sponsor, rule.max_equity
        has_bonds = arena.setup.market.beliefs.rate.volatility > 0 or rule.real_share > 0
        times_checks = rule.interval > 1 and not self._has_members
        return Space(
            *np.array(
                [
                    *[(0.1, 0, most)] * len(rule.knots),
                    *[(0.2, -2 * most, 2 * most)] * 2,
                    *[(0.3 * times_checks, -2 * most, 2 * most)] * 2,
                    (0.3 * bool(sponsor and sponsor.cash), -2 * most, 2 * most),
                    (0.2 * has_bonds, 0, _HIGHEST_HEDGE),
                ]
            ).T
        )


_FEW = Sample(1, 128)
_RATIO, _PROPOSED, _HELD, _HEDGE, _REAL, _STRENGTH, _TIME = range(7)
_WATCHED = slice(2048)


class _Watch:
    """Follows a policy, and notes each proposal and what the rules left of it."""

    def __init__(self, policy: Any) -> None:
        self._policy = policy
        self._dates: dict[int, dict[str, Array]] = {}

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        proposal: Proposal = self._policy.propose(sheet, memory)
        market, held, wanted = sheet.market, sheet.holdings, proposal.portfolio
        noted = {
            "nominal": sheet.funding_ratio(),
            "real": sheet.funding_ratio("real"),
            "counts": sheet.live & (sheet.assets > 0),
            "proposed": ratio(wanted.equity, sheet.assets),
            "units": ratio(held.equity, market.equity),
            "unit_share": ratio(market.equity, sheet.assets),
            "bonds": ratio(held.nominal + held.real, sheet.liability()),
            "real_bonds": ratio(held.real, sheet.liability()),
            "strength": sponsor_strength(sheet),
            "time": np.full(market.paths, sheet.time),
        }
        self._dates[market.period] = {name: x[_WATCHED].copy() for name, x in noted.items()}
        return proposal

    def states(self, basis: Basis) -> Array:
        """A column a path and date. What was bought shows at the next proposal."""
        columns = []
        for period, now in self._dates.items():
            bought = self._dates.get(period + 1)
            if bought is None and len(self._dates) > 1:
                continue
            held = bought["units"] * now["unit_share"] if bought else now["proposed"]
            bonds = ((bought or now)[name] for name in ("bonds", "real_bonds"))
            rows = [now[basis], now["proposed"], held, *bonds, now["strength"], now["time"]]
            columns.append(np.array(rows)[:, now["counts"] > 0])
        return np.concatenate(columns, axis=1)

    def tell(self, choices: Choices, basis: Basis, years: int) -> None:
        for states in np.array_split(self.states(basis), 256, axis=1):
            early, seen = states[_TIME] < years / 2, states[_RATIO]
            choices.note("proposed in the first half of the run", seen, states[_PROPOSED], early)
            choices.note("proposed in the second half", seen, states[_PROPOSED], ~early)
            choices.note("held", seen, states[_HELD], np.ones_like(early))


def _log(positive: Estimate) -> Estimate:
    return Estimate(math.log(positive.value), positive.influence / positive.value)

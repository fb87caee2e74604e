"""One fund made ready to step: its files read, its rules checked, its policies solved."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alm_abm.actuarial.ladder import BASES, Ladder, Valuation
from alm_abm.arrays import Array
from alm_abm.assets._menu import given_returns, return_beliefs
from alm_abm.books.charter import Charter
from alm_abm.books.fund import FundBooks
from alm_abm.books.supervision import BuiltRule
from alm_abm.books.welfare import Tastes
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.plans import Equilibrium
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.wtp.disclosure import disclosure_of
from alm_abm.decrements._given import in_order
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Market
from alm_abm.market.moments import Moments
from alm_abm.policies import Context
from alm_abm.policies._planned import unplanned
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.annuitization import AnnuitizationPolicy
from alm_abm.policies.board import BoardPolicy
from alm_abm.policies.contribution import ContributionPolicy
from alm_abm.policies.indexation import IndexationPolicy
from alm_abm.policies.investment import InvestmentPolicy
from alm_abm.policies.premium import PremiumPolicy
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.regulation import Rule, RuleContext
from alm_abm.scenario.asset_classes import class_traits, prepare_classes
from alm_abm.scenario.members import Members
from alm_abm.scenario.settings import Fund, Scenario
from alm_abm.scenario.succession import succession_notes
from alm_abm.schemes.schedule import Schedule
from alm_abm.settings import SettingError, blame, suggest

_LARGEST_LIABILITY = 1e40


@dataclass(frozen=True)
class Policies:
    """What `build` returned for each decision: a policy, or an object with the same methods."""

    retirement: RetirementPolicy
    annuitization: AnnuitizationPolicy
    premium: PremiumPolicy
    board: BoardPolicy | None
    indexation: IndexationPolicy
    contribution: ContributionPolicy
    allocation: AllocationPolicy
    investment: InvestmentPolicy
    fixed_retirement_age: int | None
    """What the retirement policy will answer, if that is known beforehand."""


@dataclass(frozen=True)
class FundSetup:
    """A fund, its policies and its rules."""

    name: str
    settings: Fund
    charter: Charter
    policies: Policies
    rules: tuple[BuiltRule, ...]
    facts: Mapping[str, float]
    """Figures known before the run."""
    payments: Mapping[str, Ladder]
    """The opening ladders by scheme, those only compared included."""
    traits: frozenset[str] = frozenset()
    """See `Scene.traits`."""
    equilibrium: Equilibrium | None = None
    """What fitting its `best-response` policies found."""


class FundInputs:
    """One fund's files, read, and its rules, checked. `build` then solves its policies."""

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        market: Market,
        beliefs: Beliefs,
        moments: Callable[[], Moments],
    ) -> None:
        self.name, self.scenario, self.market = name, scenario, market
        self.fund = fund = scenario.funds[name]
        self.notes: list[str] = []
        # Rules keep this. A method would form a cycle that holds the solutions after the run.
        note = functools.partial(_add_note, self.notes, name)
        measures = scenario.measures_of(name)
        if fund.funding_basis not in (known := [*BASES, *measures]):
            hint = suggest(fund.funding_basis, known)
            raise SettingError(f"funds.{name}.funding_basis", f"got '{fund.funding_basis}'. {hint}")
        with blame(f"funds.{name}.members"):
            self.roll = (fund.members or Members()).roll(scenario.start_year, note, fund.outline)
        keeps_pots = self.roll.terms.savings or any(s.takes_over for s in fund.schemes.values())
        if not keeps_pots and any(cohort.pot for cohort in self.roll.cohorts):
            key = f"funds.{name}.members.savings"
            raise SettingError(key, "some members have a pot, so this table is required.")
        if not fund.members:
            self.roll = replace(self.roll, cohorts=(), entrant=None)
        self.outline = outline = FundOutline(
            beliefs=beliefs,
            years=scenario.years,
            steps_per_year=scenario.steps_per_year,
            start_year=scenario.start_year,
            expenses=fund.expenses,
            history=fund.history,
            members=fund.members,
            cohorts=self.roll.cohorts,
            entrant=self.roll.entrant,
            life_table=self.roll.life_table if fund.members else None,
            sponsor=fund.sponsor,
            measures=tuple(measures),
            assumptions={key: m.assumption for key, m in measures.items() if m.assumption},
            by_service=fund.outline is not None,
            note=note,
        )
        classes = self._built(fund.all_asset_classes(), outline, "asset_classes.")
        self.parts: dict[str, Any] = {
            "schemes": self._built(fund.all_schemes(), outline),
            "asset_classes": prepare_classes(fund, classes, outline, moments),
            "measures": self._built(measures, outline, "measures."),
            "decrements": self._built(
                fund.members.decrements if fund.members else {}, outline, "members.decrements."
            ),
        }
        path = scenario.market.stress.path
        given = path.read(scenario.years, scenario.start_year) if path else None
        self.parts["decrements"] = in_order(
            self.parts["decrements"], given if fund.members else None
        )
        self.parts["given_returns"] = given_returns(classes, given)
        self.rules = tuple(self._rule(*named) for named in scenario.rules_of(name).items())
        if fund.members and fund.schedule and fund.schedule.use == "add":
            note(
                "the fund owes both its members' rights and the schedule. If they are the same "
                'pensions, set schedule.use = "compare".'
            )

    def build(self) -> tuple[FundSetup, FundBooks]:
        """Solve the policies. Also returns the opening books, on one path."""
        fund, schemes = self.fund, self.parts["schemes"]
        settings = {key: unplanned(policy) for key, policy in fund.policies().items()}
        for key in fund.schemes:
            with blame(f"funds.{self.name}.schemes.{key}"):
                schemes[key] = schemes[key].solve(self._rehearse)
        built: dict[str, Any] = {}
        compared = {
            key: scheme.ladder
            for key, scheme in schemes.items()
            if isinstance(scheme, Schedule) and scheme.use == "compare"
        }
        parts = self.parts | {"schemes": {k: v for k, v in schemes.items() if k not in compared}}

        members = fund.members if self.scenario.welfare else None
        tastes = Tastes.of(members, unplanned(members.retirement)) if members else None

        fixed_age = settings["members.retirement"].fixed_age(fund.members) if fund.members else None

        @functools.cache
        def books() -> FundBooks:
            roll = replace(
                self.roll,
                benefit=built.get("benefit", self.roll.benefit),
                retiring=getattr(built.get("retirement"), "assumed", None),
                retiring_age=fixed_age,
            )
            own: dict[str, Any] = {"covers_benefits": fund.premium.covers_benefits, **parts}
            own["follows_pensions"] = bool(fund.members) and self.scenario.follows_pensions
            return self._open(Charter(self.name, fund, roll, fund.sponsor, tastes, **own))

        rules = self.scenario.rules_of(self.name)
        for note in succession_notes(rules, self.scenario.start_year, self.scenario.years):
            self.outline.note(note)
        context = Context(
            **vars(self.outline),
            limits=fund.limits,
            objective=fund.objective,
            rules=tuple(
                rule
                for rule, own in zip(rules.values(), self.rules, strict=True)
                if own.start < self.scenario.years
            ),
            settings={key.rpartition(".")[2]: policy for key, policy in settings.items()},
            built=built,
            opening_sheet=lambda: books().sheet(),
        )
        for key, policy in settings.items():
            with blame(f"funds.{self.name}.{key}"):
                own = context
                if fund.asset_classes and key in ("sponsor.contribution", "allocation"):
                    own = replace(context, beliefs=return_beliefs(context.beliefs, books().sheet()))
                built[key.rpartition(".")[2]] = policy.build(own)
        ladders = {
            k: x for k, account in books().accounts.items() for x in account.ladders()
        } | compared
        facts = self._facts(books().sheet(), ladders)
        for policy in (*books().accounts.values(), *built.values()):
            facts |= {name: float(value) for name, value in getattr(policy, "facts", {}).items()}
        is_planned = "members.retirement" in fund.planned()
        built["fixed_retirement_age"] = None if is_planned else fixed_age
        policies = Policies(**{key: built.get(key) for key in Policies.__annotations__})  # type: ignore[arg-type]
        charter, traits = books().charter, self._traits(books())
        return FundSetup(
            self.name, fund, charter, policies, self.rules, facts, ladders, traits
        ), books()

    def _rehearse(self, funding_ratios: Sequence[float], paths: int, years: int) -> Array:
        from alm_abm.experiments.rehearsal import payment_values  # it runs the economy itself

        cohorts = self.roll.cohorts
        return payment_values(self.scenario, self.name, cohorts, funding_ratios, paths, years)

    def _traits(self, books: FundBooks) -> frozenset[str]:
        """A conversion at the start is tried on paper, which also gives its notes."""
        traits = {"decrements": bool(self.parts["decrements"])}
        traits["refunds"] = bool(self.fund.board and self.fund.board.may_refund)
        traits |= dict.fromkeys(class_traits(self.fund), True)
        if (capitals := disclosure_of(books.sheet())) and self.fund.members:
            trial = self._open(books.charter)
            trial.begin()
            self.notes += trial.world.records.notes
            pension, delays = capitals.terms.fixing[0], self.fund.members.annuitization.may_delay
            traits |= {
                "capitals": True,
                "no promise": bool(np.all(trial.converted))
                and capitals.terms.conversion.method == "standard",
                "choice of pension": pension == "chosen",
                "variable pensions": pension == "variable" or (pension == "chosen" and delays),
            }
        return frozenset(trait for trait, holds in traits.items() if holds)

    def _built(
        self, parts: Mapping[str, Any], outline: FundOutline, table: str = ""
    ) -> dict[str, Any]:
        built = {}
        for key, part in parts.items():
            prefix = "schemes." if not table and key in self.fund.schemes else table
            with blame(f"funds.{self.name}.{prefix}{key}"):
                built[key] = part.build(outline)
        return built

    def _rule(self, name: str, rule: Rule) -> BuiltRule:
        scenario = self.scenario
        with blame(f"regulator.rules.{name}"):
            start, end = rule.term(scenario.start_year)
            own: dict[str, Any] = {
                "beliefs": scenario.regulator_beliefs(self.outline.beliefs),
                "years": min(end, scenario.years),
            }
            context = RuleContext(**vars(self.outline) | own, start=start)
            return BuiltRule(name, rule.build(context), not rule.monitor_only, start, end)

    def _open(self, charter: Charter) -> FundBooks:
        with np.errstate(over="ignore", invalid="ignore"), blame(f"funds.{self.name}"):
            books = FundBooks.on_paper(charter, self.market, self.outline.beliefs)
        if not (value := books.valuation.liability("real")[0]) < _LARGEST_LIABILITY:
            raise InputError(
                f"market.rate: with these parameters the liability of '{self.name}' is worth "
                f"{value:.3g}. Lower its volatility."
            )
        return books

    def _facts(self, sheet: BalanceSheet, ladders: Mapping[str, Ladder]) -> dict[str, float]:
        valuations = {"opening": sheet.valuation}
        if len(ladders) > 1:
            valuations |= {key: Valuation([ladder], self.market) for key, ladder in ladders.items()}
        facts = {"opening_assets": sheet.assets}
        for name, valuation in valuations.items():
            facts[f"{name}_liability"] = valuation.liability()
            facts[f"{name}_duration"] = valuation.loading(0.0)
        for name, found in ((name, sheet.appraisal(name)) for name in sheet.measures):
            figures = {"liability": found.liability, **found.figures}
            if found.discount:
                figures |= {
                    "assets": found.assets,
                    "normal_cost": found.normal_cost + 0 * sheet.assets,
                }
            facts |= {f"opening_{name}_{k}": x for k, x in figures.items() if np.isfinite(x[0])}
        return {name: float(value[0]) for name, value in facts.items()}


def _add_note(notes: list[str], fund: str, text: str) -> None:
    if (note := f"{fund}: {text}") not in notes:
        notes.append(note)

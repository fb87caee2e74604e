"""One fund made ready to step: its files read, its rules checked, its policies solved."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.actuarial.mortality import LifeTable
from alm_abm.actuarial.rights import Rights, member_ladder
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet, YearlyFlows
from alm_abm.errors import InputError
from alm_abm.market.interface import Market
from alm_abm.policies import Context
from alm_abm.policies.allocation import Allocator
from alm_abm.policies.annuitization import Annuitizer
from alm_abm.policies.benefit import BenefitFormula
from alm_abm.policies.contribution import Contributor
from alm_abm.policies.indexation import Indexer
from alm_abm.policies.indexation.conditional import Conditional
from alm_abm.policies.indexation.never import Never
from alm_abm.policies.investment import Investor
from alm_abm.policies.premium import PremiumSetter
from alm_abm.policies.retirement import Retirer
from alm_abm.readers.cashflows import read_cashflows
from alm_abm.regulation import RuleContext, Supervisor
from alm_abm.scenario.members import Members
from alm_abm.scenario.settings import Fund, Scenario, Schedule, Sponsor
from alm_abm.settings import SettingError

_LARGEST_LIABILITY = 1e40


@dataclass(frozen=True)
class MemberSetup:
    """A fund's people and the policies that they follow."""

    settings: Members
    cohorts: tuple[Cohort, ...]
    entrant: Cohort | None
    life_table: LifeTable
    start_year: int
    benefit: BenefitFormula
    retirement: Retirer
    annuitization: Annuitizer


@dataclass(frozen=True)
class SponsorSetup:
    """A sponsor and its policies."""

    settings: Sponsor
    contribution: Contributor
    investment: Investor


@dataclass(frozen=True)
class FundSetup:
    """A fund, its policies and its supervisors."""

    name: str
    settings: Fund
    schedule: Ladder | None
    """The given payments that it owes, on one path."""
    members: MemberSetup | None
    sponsor: SponsorSetup | None
    allocation: Allocator
    indexation: Indexer
    premium: PremiumSetter
    supervisors: Mapping[str, Supervisor]
    facts: Mapping[str, float]
    """Figures known before the run."""
    payments: Mapping[str, Ladder]
    """The opening ladders by source, those only compared included."""


def opening_rights(
    members: Members, benefit: BenefitFormula, cohort: Cohort, survival: np.ndarray, paths: int
) -> Rights:
    """A cohort's rights as it enters the run."""
    retired = cohort.status == "pensioner"
    amount = benefit.opening_rights(cohort) if cohort.status == "active" else cohort.rights
    return Rights(
        np.full(paths, float(amount)),
        cohort.count * (1 + members.partner_loading) * survival,
        wait=0 if retired else max(members.retirement_age - cohort.age, 0),
        retired=retired,
        lump_sum=benefit.pays_lump_sum and not retired,
    )


class FundInputs:
    """One fund's files, read, and its rules, checked. `build` then solves its policies."""

    def __init__(self, name: str, scenario: Scenario, market: Market) -> None:
        self.name, self.scenario, self.market = name, scenario, market
        self.fund = fund = scenario.funds[name]
        self.notes: list[str] = []
        # Rules keep this. A method would form a cycle that holds the solutions after the run.
        self._note = partial(_add_note, self.notes, name)
        self.built: dict[str, Any] = {}
        self.cohorts: tuple[Cohort, ...] = ()
        self.entrant: Cohort | None = None
        self.life_table: LifeTable | None = None
        with blame(f"funds.{name}.schedule"):
            self.schedule = _read_schedule(fund.schedule, self._note) if fund.schedule else None
        if members := fund.members:
            with blame(f"funds.{name}.members"):
                self.life_table = members.mortality.load()
                for note in self.life_table.facts.get("notes", ()):
                    self._note(f"mortality: {note}")
                self.cohorts, self.entrant = members.population(
                    self.life_table, scenario.start_year, self._note
                )
                if members.savings is None and any(cohort.pot for cohort in self.cohorts):
                    raise SettingError("savings", "the census has pots, so this table is required.")
        if fund.members and fund.schedule and fund.schedule.use == "add":
            self._note(
                "the fund owes both its members' rights and the schedule. If they are the same "
                'pensions, set schedule.use = "compare".'
            )
        self.supervisors = self._supervisors()

    def build(self) -> FundSetup:
        """Solve the policies."""
        fund, built, policies = self.fund, self.built, self._policies()
        context = Context(
            beliefs=self.scenario.market.beliefs,
            years=self.scenario.years,
            steps_per_year=self.scenario.steps_per_year,
            start_year=self.scenario.start_year,
            limits=fund.limits,
            objective=fund.objective,
            expenses=fund.expenses,
            rules=tuple(self.scenario.rules_of(self.name).values()),
            members=fund.members,
            cohorts=self.cohorts,
            entrant=self.entrant,
            life_table=self.life_table,
            sponsor=fund.sponsor,
            settings={key.rpartition(".")[2]: policy for key, policy in policies.items()},
            built=built,
            note=self._note,
            opening_sheet=self._opening_sheet,
        )
        for key, policy in policies.items():
            with blame(f"funds.{self.name}.{key}"):
                built[key.rpartition(".")[2]] = policy.build(context)
        members = sponsor = None
        if fund.members and self.life_table:
            people = (self.cohorts, self.entrant, self.life_table, self.scenario.start_year)
            choices = (built["benefit"], built["retirement"], built["annuitization"])
            members = MemberSetup(fund.members, *people, *choices)
        if fund.sponsor:
            sponsor = SponsorSetup(fund.sponsor, built["contribution"], built["investment"])
        sheet = self._opening_sheet()
        return FundSetup(
            name=self.name,
            settings=fund,
            schedule=self._owed().get("schedule"),
            members=members,
            sponsor=sponsor,
            allocation=built["allocation"],
            indexation=built["indexation"],
            premium=built["premium"],
            supervisors=self.supervisors,
            facts=self._facts(sheet),
            payments=self._ladders(),
        )

    def _supervisors(self) -> dict[str, Supervisor]:
        scenario = self.scenario
        context = RuleContext(
            beliefs=scenario.regulator_beliefs(),
            years=scenario.years,
            steps_per_year=scenario.steps_per_year,
            has_sponsor=self.fund.sponsor is not None,
            expenses=self.fund.expenses,
            history=self.fund.history,
            note=self._note,
        )
        supervisors = {}
        for name, rule in scenario.rules_of(self.name).items():
            with blame(f"regulator.rules.{name}"):
                supervisors[name] = rule.build(context)
        return supervisors

    def _policies(self) -> dict[str, Any]:
        """Each policy's settings by its key in the fund, in the order of building."""
        fund, members, sponsor = self.fund, self.fund.members, self.fund.sponsor
        policies = {
            "members.benefit": members and members.benefit,
            "members.retirement": members and members.retirement,
            "members.annuitization": members and members.annuitization,
            "premium": fund.premium,
            "indexation": fund.indexation or (Conditional() if members else Never()),
            "sponsor.contribution": sponsor and sponsor.contribution,
            "allocation": fund.allocation,
            "sponsor.investment": sponsor and sponsor.investment,
        }
        return {key: policy for key, policy in policies.items() if policy is not None}

    def _ladders(self) -> dict[str, Ladder]:
        ladders = {}
        if self.fund.members and self.life_table:
            rights = [
                opening_rights(
                    self.fund.members,
                    self.built["benefit"],
                    cohort,
                    self.life_table.survival(cohort.age, self.scenario.start_year, cohort.sex),
                    paths=1,
                )
                for cohort in self.cohorts
            ]
            ladders["members"] = member_ladder(rights, 0, self.market.prices)
        if self.schedule:
            ladders["schedule"] = self.schedule
        return ladders

    def _owed(self) -> dict[str, Ladder]:
        ladders = self._ladders()
        if self.fund.schedule and self.fund.schedule.use == "compare":
            del ladders["schedule"]
        return ladders

    def _opening_sheet(self) -> BalanceSheet:
        fund, zero, one = self.fund, np.zeros(1), np.ones(1)
        with np.errstate(over="ignore", invalid="ignore"):
            valuation = Valuation(list(self._owed().values()), self.market)
        if not valuation.liability("real")[0] < _LARGEST_LIABILITY:
            raise InputError(
                f"market.rate: with these parameters the liability of '{self.name}' is worth "
                f"{valuation.liability('real')[0]:.3g}. Lower its volatility."
            )
        funding_ratio = 1.0 if fund.funding_ratio is None else fund.funding_ratio
        return BalanceSheet(
            market=self.market,
            assets=funding_ratio * valuation.liability()
            if fund.assets is None
            else one * fund.assets,
            valuation=valuation,
            holdings=Portfolio(zero, zero, zero),
            live=valuation.liability() > 0,
            sponsored=np.array([fund.sponsor is not None]),
            arrears=zero,
            flows=YearlyFlows.none(1),
            inflation=zero,
            missed_indexation=one * fund.history.missed_indexation,
            performance={"nominal": one, "real": one},
        )

    def _facts(self, sheet: BalanceSheet) -> dict[str, float]:
        facts = {
            "opening_assets": sheet.assets[0],
            "opening_liability": sheet.liability()[0],
            "opening_duration": sheet.valuation.loading(0.0)[0],
        }
        if len(ladders := self._ladders()) > 1:
            for source, ladder in ladders.items():
                valuation = Valuation([ladder], self.market)
                facts[f"{source}_liability"] = valuation.liability()[0]
                facts[f"{source}_duration"] = valuation.loading(0.0)[0]
        for policy in self.built.values():
            facts |= getattr(policy, "facts", {})
        return {name: float(value) for name, value in facts.items()}


def _add_note(notes: list[str], fund: str, text: str) -> None:
    notes.append(f"{fund}: {text}")


def _read_schedule(schedule: Schedule, note: Callable[[str], None]) -> Ladder:
    if schedule.cashflows:
        cashflows = read_cashflows(schedule.cashflows)
        dates, amounts = cashflows.times, cashflows.amounts
        for text in cashflows.facts["notes"]:
            note(f"{schedule.cashflows.file.name}: {text}")
    else:
        dates, amounts = np.array(sorted(schedule.payments), dtype=float).T
    if not amounts.any():
        raise InputError("every payment is zero. Check the amounts.")
    due = amounts != 0
    return Ladder(dates[due], amounts[due, None], np.ones(1), indexed=schedule.indexed)


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Put the scenario's key in front of an input error."""
    try:
        yield
    except SettingError as error:
        own = str(error.key).startswith(f"{key}.")
        raise SettingError(error.key if own else f"{key}.{error.key}", error.reason) from None
    except InputError as error:
        raise (error if str(error).startswith(key) else SettingError(key, str(error))) from None

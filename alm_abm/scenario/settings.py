"""The settings tree of a scenario."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from alm_abm.actuarial.ladder import BASES
from alm_abm.assets import Asset
from alm_abm.assets._menu import is_part_of_a_mix, spelled_out, with_rest
from alm_abm.assets._shocks import own_shocks
from alm_abm.components import to_data
from alm_abm.contracts.terms import FundTerms, Schedule, SponsorTerms
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.settings import MarketSettings
from alm_abm.measures import Measure
from alm_abm.policies._planned import Planned, Planning
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation.fixed_mix import FixedMix
from alm_abm.policies.benefit import BenefitFormula
from alm_abm.policies.board import BoardPolicy
from alm_abm.policies.contribution import ContributionPolicy
from alm_abm.policies.contribution.required import Required
from alm_abm.policies.indexation import IndexationPolicy
from alm_abm.policies.indexation.conditional import Conditional
from alm_abm.policies.indexation.never import Never
from alm_abm.policies.investment import InvestmentPolicy
from alm_abm.policies.investment.threshold import Threshold
from alm_abm.policies.premium import PremiumPolicy
from alm_abm.policies.premium.market_value import MarketValue
from alm_abm.regulation import Rule
from alm_abm.scenario.members import Members
from alm_abm.scenario.overrides import merge
from alm_abm.schemes import Scheme
from alm_abm.schemes import savings as savings_scheme
from alm_abm.schemes import schedule as schedule_scheme
from alm_abm.schemes.defined_benefit import DefinedBenefit
from alm_abm.settings import Idle, Scene, SettingError, Settings, blame, suggest, validate

#: The version of scenario files and results folders that this release writes.
FORMAT_VERSION = 1
MAX_PATHS = 2_000_000
MAX_WORK = 20_000_000_000

#: Scopes of the summary that are no fund.
RESERVED_NAMES = ("economy", "outside", "state", "annuity provider", "guarantee scheme")


class Employer(SponsorTerms):
    """The employer behind a fund. It pays regular premiums from revenue, and the rest from cash."""

    contribution: ContributionPolicy = Required()
    investment: InvestmentPolicy = Threshold()


class Fund(FundTerms):
    """A pension fund with members, a schedule of payments, or both."""

    members: Members | None = None
    schedule: Schedule | None = None
    sponsor: Employer | None = None
    allocation: AllocationPolicy = FixedMix()
    indexation: IndexationPolicy | None = None
    """Absent: `conditional` with members whose scheme has no rises of its own, else `never`."""
    premium: PremiumPolicy = MarketValue()
    board: BoardPolicy | None = None
    """Absent: premiums ignore the funding ratio, and nothing is refunded."""
    schemes: dict[str, Scheme] = Field(default_factory=dict, max_length=20)
    """Contracts beside those that `members` and `schedule` give, by name."""
    asset_classes: dict[str, Asset] = Field(default_factory=dict, max_length=40)
    """What the fund may hold beside equity and matching bonds, by name. A name that is a kind needs
    no `kind`, and a bare number is a `weight`. An `allocation` with neither `kind` nor `equity` is
    then a `strategic-mix`."""
    measures: dict[str, Measure] = Field(default_factory=dict, max_length=20)
    """Ways to value the fund beside the market's, by name."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Spell out the asset classes, and the policy that holds them."""
        classes = data.get("asset_classes") if isinstance(data, Mapping) else None
        if not (classes and isinstance(classes, Mapping)):
            return data
        with blame("asset_classes"):
            classes = {name: spelled_out(name, entry) for name, entry in classes.items()}
        policy = data.get("allocation", {})
        is_open = isinstance(policy, Mapping) and not policy.keys() & {"", "kind", "equity"}
        if is_open and any(map(is_part_of_a_mix, classes.values())):
            data = {**data, "allocation": {"kind": "strategic-mix", **policy}}
        return {**data, "asset_classes": classes}

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.assets is not None and self.funding_ratio is not None:
            raise SettingError(
                "assets", "give either this or funding_ratio. `--set ...=none` removes a key."
            )
        if all(getattr(part, "use", "") == "compare" for part in self.all_schemes().values()):
            raise InputError("a fund needs `members`, or a `schedule` of payments that it owes.")
        if self.surplus_owner == "sponsor" and not self.sponsor:
            raise SettingError(
                "surplus_owner", "the fund has no sponsor. Add one, or name another."
            )
        if len(taking := [key for key, scheme in self.schemes.items() if scheme.takes_over]) > 1:
            raise SettingError(
                "schemes", f"{' and '.join(taking)} each convert the fund. Keep one."
            )
        taken = {"equity", "nominal", "real"}
        for name in self.measures.keys() & {*taken, "cash"}:
            raise SettingError("measures", f"every fund has a '{name}'. Choose another name.")
        for name in self.asset_classes.keys() & {*taken, *self.allocation.instruments()}:
            raise SettingError(
                "asset_classes", f"the fund has a '{name}' already. Choose another name."
            )
        with blame("asset_classes"):
            own_shocks(classes := self.all_asset_classes())
        self.allocation.check_classes(classes)
        return self

    def all_asset_classes(self) -> dict[str, Asset]:
        """The named ones, each with a number for its weight, then those of the allocation."""
        return with_rest(self.asset_classes) | self.allocation.instruments()

    @property
    def outline(self) -> BenefitFormula | None:
        """What stands in for `members.benefit`, if a scheme has a formula of its own."""
        return next(filter(None, (scheme.outline for scheme in self.schemes.values())), None)

    def idle_keys(self, scene: Scene) -> Idle:
        """Many keys need members or a rule."""
        keys = "allocation indexation premium board limits objective history"
        yield "no promise" in scene.traits, keys, "as the fund converts at the start"
        yield self.outline, "members.benefit members.employee_share", "as the scheme has its own"
        yield self.assets is not None, "funding_basis", "as the assets are given in money"
        yield not scene.has_valuation, "risk", "without an actuary's valuation among the measures"
        yield not self.members, "feasibility", "without members"
        accrues = scene.has_actives or self.schemes
        yield not accrues, "premium", "without active members"
        guaranteed = scene.has_indexed and len(self.all_schemes()) == 1
        yield guaranteed, "indexation", "while the schedule is indexed anyway"
        yield (
            guaranteed and self.objective.basis != "real",
            "objective.basis",
            "as all payments are indexed",
        )
        yield (
            not scene.has_inflation,
            "objective.basis schedule.indexed",
            "without inflation",
        )
        yield (
            type(self.allocation) is FixedMix,
            "limits.short_selling",
            "as a fixed mix is never short",
        )
        yield not scene.has_actives, "sponsor.incidence", "without active members"
        keys = "history.funding_ratios history.years_in_deficit"
        yield "history" not in scene.rules_use, keys, "without an FTK rule"
        yield (
            not self.sponsor,
            "members.employee_share",
            "without a sponsor, as members then pay it all",
        )

    def all_schemes(self) -> dict[str, Scheme]:
        """Those that `members`, `savings` and `schedule` stand for, then the named ones."""
        members, savings = self.members, self.members and self.members.savings
        implied: dict[str, Any] = {
            "members": members and DefinedBenefit(),
            "savings": savings and savings_scheme.Savings(**dict(savings)),
            "schedule": self.schedule and schedule_scheme.Schedule(**dict(self.schedule)),
        }
        return {name: scheme for name, scheme in implied.items() if scheme} | self.schemes

    def policies(self) -> dict[str, Any]:
        """Each policy's settings by its key in the fund, in the order of building."""
        members, sponsor = self.members, self.sponsor
        policies = {
            "members.benefit": members and (self.outline or members.benefit),
            "members.retirement": members and members.retirement,
            "members.annuitization": members and members.annuitization,
            "premium": self.premium,
            "board": self.board,
            "indexation": self.indexation
            or (Conditional() if members and not self.outline else Never()),
            "sponsor.contribution": sponsor and sponsor.contribution,
            "allocation": self.allocation,
            "sponsor.investment": sponsor and sponsor.investment,
        }
        return {key: policy for key, policy in policies.items() if policy is not None}

    def planned(self) -> list[str]:
        """The keys of the policies that are fitted in the economy."""
        return [key for key, policy in self.policies().items() if isinstance(policy, Planned)]


class Regulation(Settings):
    """The Regulator."""

    rules: dict[str, Rule] = Field(default_factory=dict, max_length=20)
    """The rules, each under a name of your choice."""
    beliefs: dict[str, Any] = Field(default_factory=dict)
    """Where its Gaussian parameters differ from the market's, under the same keys."""
    underfunded_below: float = Field(1.0, gt=0, le=5)
    """The funding ratio below which the yearly measures of protection count a shortfall."""


class Scenario(Settings):
    """One economy: a market, funds and a regulator, and how to simulate it."""

    format: Literal[1] = 1
    """The version of this layout."""
    name: str = Field("scenario", min_length=1, max_length=200)
    """Titles the report. Absent in a file: the file's name."""
    description: str = Field("", max_length=2000)
    """A sentence for the report and for `list`."""
    years: int = Field(30, ge=1, le=150)
    """The length of the run."""
    steps_per_year: int = Field(12, ge=1, le=365)
    """How often funds trade and the regulator looks."""
    paths: int = Field(10_000, ge=1, le=MAX_PATHS)
    """The number of Monte Carlo paths."""
    seed: int = Field(1, ge=0, lt=2**63)
    """With the scenario, this fixes every result."""
    start_year: int = Field(2026, ge=1800, le=2200)
    """The calendar year of time 0, for birth years and generational life tables."""
    measure: Literal["real-world", "risk-neutral"] = "real-world"
    """The measure under which paths are drawn. A risk-neutral run values the stakes."""
    stakes: bool = False
    """Also value each party's stake, by a second, risk-neutral pass."""
    welfare: bool = False
    """Also measure each cohort's welfare, and the stakes. An experiment then gives the net gain."""
    pensions: bool = False
    """Also follow the pensions of each birth year and status. With personal capitals this is on,
    in all variants of an experiment."""
    logged_paths: int = Field(10, ge=0, le=2048)
    """For how many paths the directives and the full history are kept."""
    market: MarketSettings = MarketSettings()
    funds: dict[str, Fund] = Field(min_length=1, max_length=50)
    """The funds, each under a name of your choice."""
    regulator: Regulation = Regulation()
    planning: Planning = Planning()

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        for name in self.funds:
            if name in RESERVED_NAMES or ": " in name or not name.strip() or not name.isprintable():
                raise SettingError(
                    "funds",
                    f"{name!r} cannot name a fund. A name is printable, holds no ': ', and is "
                    f"none of {', '.join(RESERVED_NAMES)}.",
                )
        for name, rule in self.regulator.rules.items():
            for fund in set(rule.funds or ()) - set(self.funds):
                raise SettingError(
                    f"regulator.rules.{name}.funds",
                    f"there is no fund '{fund}'. {suggest(fund, self.funds)}",
                )
        held = {
            x for f in self.funds.values() for k, a in f.asset_classes.items() for x in (k, a.kind)
        }
        for name in (path.classes.keys() - held) if (path := self.market.stress.path) else ():
            hint = suggest(name, held) if held else "Add it to a fund's asset_classes."
            key = f"market.stress.path.classes.{name}"
            raise SettingError(key, f"no fund has such a class. {hint}")
        if self.welfare and self.measure == "risk-neutral":
            raise SettingError("welfare", "is felt on real-world paths. Remove `measure`.")
        try:
            self.regulator_beliefs()
        except InputError as error:
            raise InputError(f"regulator.beliefs.{error}") from None
        work = self.paths * self.years * self.steps_per_year * len(self.funds)
        if work > MAX_WORK:
            raise SettingError(
                "paths",
                f"paths × years × steps_per_year × funds is {work:,}, and the limit is "
                f"{MAX_WORK:,}. Lower one of them.",
            )
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """The keys at the top, and the regulator's."""
        yield self.measure == "risk-neutral", "stakes", "as a risk-neutral run values them anyway"
        calendar = any(
            max(r.from_year, r.until_year or 0) >= 1000 for r in self.regulator.rules.values()
        )
        dated = scene.has_members or scene.has_valuation or calendar
        yield not dated, "start_year", "without members"
        yield not scene.has_members, "welfare", "without members, beyond the stakes"
        yield not scene.has_members, "pensions", "without members"
        valued = "funds.*.surplus_owner funds.*.sponsor.default_cost"
        plans = any(fund.planned() for fund in self.funds.values())
        yield not (self.welfare or plans), "funds.*.members.preferences", "without welfare = true"
        yield not (self.values_stakes or plans), valued, "without stakes or welfare"
        yield not plans, "planning", "without a best-response policy"
        yield not self.regulator.rules, "planning.from_no_rule", "without a rule"
        yield not self.regulator.rules, "planning.heeds_rules", "without a rule"
        yield "beliefs" not in scene.rules_use, "regulator.beliefs", "without a VaR rule"
        keys = [
            f"regulator.beliefs.{key}"
            for key in ("rate.initial", "rate.mean", "inflation.mean", "wage.mean")
        ]
        only_risks = all(":" not in rule.kind for rule in self.regulator.rules.values())
        yield only_risks, " ".join(keys), "as the VaR test looks at risks and their prices alone"

    @property
    def values_stakes(self) -> bool:
        """Whether any pass is risk-neutral."""
        return self.stakes or self.welfare or self.measure == "risk-neutral"

    @property
    def follows_pensions(self) -> bool:
        """Whether pensions are recorded by birth year and status."""
        schemes = (scheme for fund in self.funds.values() for scheme in fund.schemes.values())
        return self.pensions or any(scheme.takes_over for scheme in schemes)

    def regulator_beliefs(self, market: Beliefs | None = None) -> Beliefs:
        """The market as the regulator sees it."""
        return validate(
            Beliefs, merge(to_data(market or self.market.beliefs), self.regulator.beliefs)
        )

    def measures_of(self, fund: str) -> dict[str, Measure]:
        """A fund's own measures, then those that its rules bring."""
        measures = dict(self.funds[fund].measures)
        for key, rule in self.rules_of(fund).items():
            for name, measure in rule.measures.items():
                if name in BASES or measures.setdefault(name, measure) != measure:
                    raise SettingError(
                        f"regulator.rules.{key}.basis",
                        f"the fund '{fund}' has another measure called '{name}'. Rename one.",
                    )
        return measures

    def rules_of(self, fund: str) -> dict[str, Rule]:
        """The rules that govern a fund, by name."""
        rules = self.regulator.rules.items()
        return {name: rule for name, rule in rules if rule.funds is None or fund in rule.funds}

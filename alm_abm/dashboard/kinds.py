"""The kinds that the lists offer: their names in words, and where each can work."""

from collections.abc import Iterable, Mapping

from alm_abm.components import Component, bundled_names
from alm_abm.policies._planned import unplanned
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation.best_fixed_mix import MAX_DISTINCT_WINDOWS
from alm_abm.policies.allocation.yearly_var import MAX_CHECKS
from alm_abm.regulation import Rule
from alm_abm.regulation.var import VarRule
from alm_abm.scenario.settings import Fund, Scenario
from alm_abm.solvers.repeated_var.continuous import MAX_WINDOWS
from alm_abm.solvers.repeated_var.tradable import MAX_TRADES

NONE, BEST_RESPONSE = "none", "best-response"

_WORDS = {
    NONE: "None",
    "var": "Value at risk (VaR)",
    "ftk": "Dutch FTK",
    "erisa": "American ERISA",
    "minimum-funding": "Minimum funding",
    "fixed-mix": "Fixed mix",
    "strategic-mix": "Mix of asset classes",
    "best-fixed-mix": "Best fixed mix",
    "surplus": "Hedge, and invest the surplus",
    "contributions": "As the sponsor's plan assumes",
    "martingale": "Best payoff at a horizon",
    "repeated-var": "Optimal, if trading never stopped",
    "tradable-var": "Optimal, trading each period",
    "yearly-var": "Optimal, trading at each check",
    BEST_RESPONSE: "Best response",
    "optimal": "Optimal, by the paper",
    "required": "What is required",
    "threshold": "Once it pays off",
    "planned-age": "At the planned age",
    "rates": "By a table of rates",
    "final-salary": "When the lump sum is best",
    "at-retirement": "On retiring",
    "solidarity": "Solidarity contract",
    "flexible": "Flexible contract",
}


def in_words(kinds: Iterable[str]) -> dict[str, str]:
    """Kinds with the words that a list shows for them. A plug-in goes by its class."""
    return {
        kind: _WORDS.get(kind)
        or (kind.partition(":")[2] if ":" in kind else kind.replace("-", " ").capitalize())
        for kind in kinds
    }


def class_name(key: str, kind: str) -> str:
    """An asset class's key as a label. One that takes no money is no part of the 100%."""
    words = key.replace("_", " ").replace("-", " ")
    return (
        words[:1].upper() + words[1:] + ", on top" * (kind == "currency" or kind.endswith("-swap"))
    )


def has_promise(fund: Fund) -> bool:
    """Whether the fund owes anything, and does not merely keep its members' pots."""
    members = fund.members
    if fund.schedule or fund.schemes or not members or members.census:
        return True
    accrues = getattr(members.benefit, "accrual_rate", True)
    return bool(accrues) or any(cohort.rights for cohort in members.cohorts or ())


def is_valued(scenario: Scenario, name: str) -> bool:
    """Whether the fund has an actuary's valuation, as American plans do."""
    return any(measure.is_valuation for measure in scenario.measures_of(name).values())


def rules_for(scenario: Scenario, names: Iterable[str], own: Rule | None) -> list[str]:
    """The kinds of rule that can govern all of these funds, in place of their own."""
    funds = [scenario.funds[name] for name in names]
    brought = own.measures if own else {}
    if own and any(
        fund.funding_basis in brought or fund.premium.kind == "minimum" for fund in funds
    ):
        return [own.kind]  # the plan's assets or premium are stated in this rule's terms
    sponsored = all(fund.sponsor for fund in funds)
    american = [is_valued(scenario, name) for name in names]
    works = {
        "minimum-funding": sponsored,
        "erisa": sponsored and all(american) and all(fund.members for fund in funds),
        "ftk": not any(american),
        "wtp": False,  # it comes and goes with the contract
    }
    return [NONE, *_offered(Rule, works, own)]


def allocations_for(scenario: Scenario, name: str) -> list[str]:
    """The allocation policies that can run this fund, under its rule and with its sponsor."""
    fund, periods = scenario.funds[name], scenario.years * scenario.steps_per_year
    if any(asset.weight for asset in fund.asset_classes.values()):
        return [fund.allocation.kind]  # any other would come on top of the classes
    rules = scenario.rules_of(name).values()
    rule = next((r for r in rules if isinstance(r, VarRule) and not r.monitor_only), None)
    checks = scenario.years / (rule.interval if rule else 1)
    works = {
        "contributions": bool(
            fund.sponsor and unplanned(fund.sponsor.contribution).kind == "optimal"
        ),
        "strategic-mix": False,
        "best-fixed-mix": checks <= MAX_DISTINCT_WINDOWS,
        "yearly-var": checks <= MAX_CHECKS,
        "repeated-var": checks <= MAX_WINDOWS,
        "tradable-var": periods <= MAX_TRADES,
    }
    return _offered(AllocationPolicy, works, fund.allocation)


def _offered(
    family: type[Component], works: Mapping[str, bool], own: Component | None
) -> list[str]:
    """Those that have a default for every setting, and the file's own."""

    def is_complete(kind: str) -> bool:
        return not any(x.is_required() for x in family.of_kind(kind).model_fields.values())

    kinds = [k for k in bundled_names(family.package) if works.get(k, True) and is_complete(k)]
    rank = {kind: place for place, kind in enumerate(_WORDS)}
    return sorted({*kinds, *([own.kind] if own else [])}, key=lambda k: (rank.get(k, len(rank)), k))


def can_value(scenario: Scenario) -> bool:
    """Whether the market has risk-neutral paths, on which stakes are valued."""
    market = scenario.market
    return market.source not in ("scenarios", "history") and not (
        market.stress.path or market.stress.shocks
    )

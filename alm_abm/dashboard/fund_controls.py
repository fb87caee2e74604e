"""One fund's controls: its contract, its funding, its investments, and who decides how."""

from collections.abc import Iterable
from typing import Any

from alm_abm.contracts.wtp.terms import Law
from alm_abm.dashboard import kinds
from alm_abm.dashboard.form import MILLIONS, PERCENT, Form, Place, Unit
from alm_abm.dashboard.kinds import BEST_RESPONSE, NONE
from alm_abm.policies._planned import Planned
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.annuitization import AnnuitizationPolicy
from alm_abm.policies.contribution import ContributionPolicy
from alm_abm.policies.investment import InvestmentPolicy
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.scenario.settings import Fund
from alm_abm.schemes import Scheme

_CONTRACTS = ("solidarity", "flexible")
_OF_BOTH_CONTRACTS = ("premium_rate", "offset", "lifecycle", "payout", "conversion", "legal_limits")
_AMORTIZATIONS = {"layered": "In layers", "closed": "Closed", "open": "Open"}
_LEVELS = {"percent": "Grow with payroll", "dollar": "Level"}
#: The keys that change an American plan's liability, and so the assets that its ratio stands for.
_REVALUING = (".rate", ".corridor", ".cola")
_FIRST_CALENDAR_YEAR = 1000


def add_fund(form: Form, name: str) -> None:
    """Lay the fund's controls over the form."""
    place = ("funds", name)
    if kinds.has_promise(form.get(place)):
        form.group = "Contract"
        _contract(form, name)
        form.group = "Funding"
        _funding(form, name)
    form.group = "Members and sponsor"
    _deciders(form, place)
    if kinds.has_promise(form.get(place)):
        form.group = "Investments"
        _allocation(form, name)
        if form.get((*place, "asset_classes")):
            _asset_mix(form, place)


def _contract(form: Form, name: str) -> None:
    """The Wtp's contracts, for a fund that is due to convert."""
    schemes: dict[str, Any] = dict(form.get(("funds", name, "schemes")))
    key = next((key for key, scheme in schemes.items() if scheme.kind in _CONTRACTS), None)
    if key is None:
        return
    place, own, fund = ("funds", name, "schemes", key), schemes[key], form.get(("funds", name))
    options = kinds.in_words(_CONTRACTS)
    if own.may_borrow:
        del options["flexible"]
    if fund.members.savings or not any(cohort.pot for cohort in fund.members.cohorts or ()):
        options[NONE] = "Keep the old contract"
    kind = form.choice("Contract", place, own.kind, options)
    if kind == NONE:
        form.put(place[:-1], {other: scheme for other, scheme in schemes.items() if other != key})
        _drop_idle_supervisors(form)
        return
    if kind != own.kind:
        terms = {term: getattr(own, term) for term in _OF_BOTH_CONTRACTS}
        terms |= {"pension": "variable"} if kind == "flexible" else {}
        form.put(place, Scheme.of_kind(kind).model_construct(**terms))
    _contract_terms(form, place)


def _drop_idle_supervisors(form: Form) -> None:
    scenario = form.draft
    converting = [
        n for n, f in scenario.funds.items() if any(s.takes_over for s in f.schemes.values())
    ]
    kept = {key for name in converting for key in scenario.rules_of(name)}
    rules = scenario.regulator.rules.items()
    form.put(("regulator", "rules"), {k: r for k, r in rules if k in kept or r.kind != "wtp"})


def _contract_terms(form: Form, place: Place) -> None:
    scheme, law, start = form.get(place), Law(), form.draft.start_year

    def legal(most: float) -> dict[str, Any]:
        return {"le": most} if scheme.legal_limits else {}

    offset = start * (scheme.conversion.year < _FIRST_CALENDAR_YEAR)
    first = start - offset
    year = (*place, "conversion", "year")
    form.number("Converts in", year, Unit(offset=offset), ge=first, le=first + form.draft.years)
    form.number("Premium (%)", (*place, "premium_rate"), PERCENT)
    most = law.exposure if scheme.may_borrow or not scheme.legal_limits else 1
    for key, words, highest in (("exposure", "Return assets", most), ("protection", "Hedge", 2)):
        table = (*place, "lifecycle", key)
        ages = form.get(table)
        points = (
            {f" at {age}": (*table, age) for age in ages} if isinstance(ages, dict) else {"": table}
        )
        for at, point in points.items():
            form.number(f"{words}{at} (%)", point, PERCENT, ge=0, le=highest)
    form.number("Reserve's cap (%)", (*place, "reserve", "cap"), PERCENT, **legal(law.reserve))
    spreading = (*place, "payout", "spreading_years")
    form.number("Spreading (years)", spreading, **legal(law.spreading_years))
    if targets := scheme.conversion.priorities:  # the reserve cannot be filled beyond its cap
        cap = form.get((*place, "reserve", "cap"))
        capped = (
            t.model_copy(update={"up_to": min(t.up_to, cap)}) if t.to == "reserve" else t
            for t in targets
            if cap or t.to != "reserve"
        )
        form.put((*place, "conversion", "priorities"), tuple(capped))


def _funding(form: Form, name: str) -> None:
    place = ("funds", name)
    fund: Fund = form.get(place)
    is_american = kinds.is_valued(form.draft, name)
    _opening(form, place, is_american)
    for key, measure in fund.measures.items():
        if measure.kind == "actuarial":
            form.number("Assumed return (%)", (*place, "measures", key, "rate"), PERCENT)
            if form.get(years := (*place, "measures", key, "smoothing", "years")):
                form.number("Smoothing (years)", years)
            break
    if fund.premium.kind == "actuarial" and form.get((*place, "premium", "fixed_rate")) is None:
        if not form.get((*place, "premium", "layers")):
            form.pick("Amortization", (*place, "premium", "amortization"), _AMORTIZATIONS)
        form.number("Period (years)", (*place, "premium", "years"))
        form.pick("Payments", (*place, "premium", "level"), _LEVELS)
        form.number("Employer's cap (%)", (*place, "premium", "cap"), PERCENT, absent="none")
    for key, scheme in fund.schemes.items():
        if scheme.kind == "final-average":
            form.number("COLA (%)", (*place, "schemes", key, "cola"), PERCENT)
            form.number("Members pay (%)", (*place, "schemes", key, "employee_rate"), PERCENT)
            break
    if is_american and form.get((*place, "assets")) is None:
        for control in form.controls:
            if name in control.funds and control.is_edited and control.key.endswith(_REVALUING):
                control.warning = control.warning or (
                    f"{control.label} changes the liability, so the same opening ratio means other "
                    "assets. To keep the plan's assets, type them under Assets (million)."
                )


def _opening(form: Form, place: Place, is_american: bool) -> None:
    """Either the assets or the ratio: the one that is typed replaces the other."""
    ratio, assets = (*place, "funding_ratio"), (*place, "assets")
    if (
        is_american
        and form.number("Assets (million)", assets, MILLIONS, absent="by the ratio").is_edited
    ):
        form.put(ratio, None)
        return
    absent = "100" if form.get(assets) is None else "by the assets"
    control = form.number("Opening ratio (%)", ratio, PERCENT, absent=absent)
    if control.is_edited and not control.fault:
        form.put(assets, None)
        if not (control.warning or 0.2 <= form.get(ratio) <= 3):
            control.warning = (
                f"{control.label} is {control.text}, which is unusual: 100 is fully funded."
            )


def _policy(form: Form, label: str, place: Place, family: Any, offered: Iterable[str]) -> None:
    """A list of policies. A best response starts from the file's own."""
    own = form.get(place)
    start = form.get((*place, "start")) if isinstance(own, Planned) else own
    names = [own.kind, *([start.kind] if start else [])]
    kind = form.choice(label, place, own.kind, kinds.in_words([*offered, *names]))
    if kind != own.kind:
        terms = {"start": own} if kind == BEST_RESPONSE else {}
        is_start = start is not None and kind == start.kind
        form.put(place, start if is_start else family.of_kind(kind).model_validate(terms))


def _deciders(form: Form, place: Place) -> None:
    fund: Fund = form.get(place)
    members, sponsor = (*place, "members"), (*place, "sponsor")
    if fund.members and not fund.outline:  # a scheme with its own formula has its own ages too
        _policy(
            form,
            "Members retire",
            (*members, "retirement"),
            RetirementPolicy,
            ["planned-age", BEST_RESPONSE],
        )
        if fund.members.savings:
            offered = ["at-retirement", BEST_RESPONSE]
            _policy(
                form,
                "Members buy an annuity",
                (*members, "annuitization"),
                AnnuitizationPolicy,
                offered,
            )
        deciding = (
            (*members, key, *more)
            for key in ("retirement", "annuitization")
            for more in ((), ("start",))
        )
        if table := next((t for t in deciding if form.get((*t, "risk_aversion"))), None):
            form.number("Workers' risk aversion", (*table, "risk_aversion"))
    if fund.sponsor and kinds.has_promise(fund):
        _policy(
            form, "Sponsor pays", (*sponsor, "contribution"), ContributionPolicy, [BEST_RESPONSE]
        )
    if fund.sponsor and fund.sponsor.project:
        offered = ["threshold", "optimal", BEST_RESPONSE]
        _policy(form, "Sponsor invests", (*sponsor, "investment"), InvestmentPolicy, offered)


def _allocation(form: Form, name: str) -> None:
    place = ("funds", name, "allocation")
    offered = kinds.allocations_for(form.draft, name)
    _policy(form, "Allocation policy", place, AllocationPolicy, offered)
    policy = form.get(place)
    if policy.kind == "fixed-mix":
        leverage = form.get(("funds", name, "limits", "leverage"))
        most: dict[str, Any] = {} if leverage == "unlimited" else {"le": min(leverage, 5)}
        form.number("Equity (%)", (*place, "equity"), PERCENT, **most)
    for key, label in (
        ("hedge_ratio", "Rate hedge (%)"),
        ("inflation_hedge", "Inflation hedge (%)"),
    ):
        if key in type(policy).model_fields and not isinstance(getattr(policy, key), tuple):
            form.number(label, (*place, key), PERCENT, absent="no swaps")
    if policy.kind not in ("fixed-mix", "strategic-mix"):
        form.number("Fund's risk aversion", ("funds", name, "objective", "risk_aversion"))


def _asset_mix(form: Form, place: Place) -> None:
    """Each class's weight. In a whole mix one, by default the largest bond, takes the rest."""
    fund: Fund = form.get(place)
    classes = {k: asset for k, asset in fund.all_asset_classes().items() if k in fund.asset_classes}
    rest = next((key for key in classes if fund.asset_classes[key].weight == "rest"), None)
    if rest is None and fund.allocation.kind == "strategic-mix":
        funded = [key for key, asset in classes.items() if asset.is_funded]
        rest = max(funded, key=lambda key: (classes[key].role == "matching", classes[key].share))
    if form.get(share := (*place, "allocation", "return_share")) is not None:
        form.number("Scale return assets to (%)", share, PERCENT)
    weights = {key: (*place, "asset_classes", key, "weight") for key in classes}
    labels = {key: kinds.class_name(key, asset.kind) for key, asset in classes.items()}
    edited = [
        control
        for key, weight in weights.items()
        if key != rest and (control := form.number(f"{labels[key]} (%)", weight, PERCENT)).is_edited
    ]
    if rest is None:
        return
    taken = sum(
        form.get(weights[k]) for k, asset in classes.items() if asset.is_funded and k != rest
    )
    left = round(1 - taken, 9)
    form.add(
        f"{labels[rest]}: the rest (%)", weights[rest], f"{PERCENT.shown(left):f}", is_fixed=True
    )
    if edited:
        form.put(weights[rest], "rest")
        if left < 0:
            edited[-1].fault = f"The weights add up to {taken:.1%}. Lower them to 100% or less."

"""Which controls a scenario has: those of the run and the rule, and then each fund's."""

from collections.abc import Mapping
from typing import Any

from alm_abm.dashboard import kinds
from alm_abm.dashboard.form import CONFIDENCE, Form
from alm_abm.dashboard.fund_controls import add_fund
from alm_abm.regulation import Rule
from alm_abm.regulation.var import VarRule
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import BLOCK_SIZE

#: The groups of controls, in the order of the page.
GROUPS = ("Run", "Rule", "Contract", "Funding", "Investments", "Members and sponsor", "Fitting")
#: The groups that a pinned run takes from the current one.
SHARED = ("Run", "Fitting")

_RULES = ("regulator", "rules")
_BELOW_FLOOR = {"hedge": "Bonds only", "waive": "No limit", "contribute": "Top-ups"}


def form_of(base: Scenario, edits: Mapping[str, str]) -> Form:
    """Every control that applies, with the scenario that they make."""
    form = Form(base, edits)
    _run(form)
    for name, funds in _rule_slots(base).items():
        form.group, form.funds = "Rule", funds
        _rule(form, name)
    for name in base.funds:
        form.funds = (name,)
        add_fund(form, name)
    if any(fund.planned() for fund in form.draft.funds.values()):
        form.group, form.funds = "Fitting", ()
        form.number("Paths of a trial", ("planning", "paths"), absent="automatic")
        form.number("Rounds, at most", ("planning", "rounds"))
    return form


def _run(form: Form) -> None:
    scenario, form.group = form.draft, "Run"
    own = "welfare" if scenario.welfare else "stakes" if scenario.stakes else "no"
    options = {"no": "No", "stakes": "In money", "welfare": "In money and welfare"}
    if not kinds.can_value(scenario):
        options = {"no": "No", "welfare": "In welfare"}
    if not any(fund.members for fund in scenario.funds.values()) and own != "welfare":
        del options["welfare"]
    if scenario.measure != "risk-neutral":  # which values the stakes anyway
        gains = form.choice("Value who gains", ("stakes",), own, options)
        if gains != own:
            form.put(("stakes",), gains == "stakes")
            form.put(("welfare",), gains == "welfare")
    form.number("Seed", ("seed",))
    form.number("Paths", ("paths",), le=BLOCK_SIZE)


def _rule_slots(scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """The funds of each rule that has controls: a fund's first enforced one, or one to come."""
    slots: dict[str, tuple[str, ...]] = {}
    for name, fund in scenario.funds.items():
        rules = {
            k: rule for k, rule in scenario.rules_of(name).items() if not rule.outlasts_promise
        }
        own = min(rules, key=lambda key: rules[key].monitor_only, default=None)
        if own is not None or kinds.has_promise(fund):
            slot = _unused(f"rule of {name}", scenario.regulator.rules) if own is None else own
            slots[slot] = (*slots.get(slot, ()), name)
    return slots


def _unused(name: str, taken: Mapping[str, object]) -> str:
    return _unused(f"{name} (new)", taken) if name in taken else name


def _rule(form: Form, name: str) -> None:
    """Another kind starts from its defaults, and gives the rule its name."""
    rules = dict(form.draft.regulator.rules)
    own = rules.get(name)
    governed = (own.funds or tuple(form.draft.funds)) if own else form.funds
    options = kinds.in_words(kinds.rules_for(form.draft, governed, own))
    own_kind = own.kind if own else kinds.NONE
    if (kind := form.choice("Rule", (*_RULES, name), own_kind, options)) != own_kind:
        rules.pop(name, None)
        if kind != kinds.NONE:
            name = _unused(kind if kind not in rules else f"{kind} of {form.funds[0]}", rules)
            terms = {"funds": own.funds if own else form.funds}
            rules = {name: Rule.of_kind(kind).model_validate(terms), **rules}  # type: ignore[dict-item]
        form.put(_RULES, rules)
    if rule := rules.get(name):
        _terms(form, name, rule, all(form.draft.funds[fund].sponsor for fund in governed))


def _terms(form: Form, name: str, rule: Rule, is_sponsored: bool) -> None:
    place, has = (*_RULES, name), type(rule).model_fields
    absent = "the law's"
    if isinstance(rule, VarRule):
        period = 1 / form.draft.steps_per_year
        least: dict[str, Any] = {"ge": rule.check_every} if rule.check_every else {}
        form.number("Horizon (years)", (*place, "horizon"), step=period, **least)
    elif "horizon" in has:
        form.number("Horizon (years)", (*place, "horizon"))
    if "probability" in has:
        form.number("Confidence (%)", (*place, "probability"), CONFIDENCE)
    if isinstance(rule, VarRule):
        can_pay = is_sponsored or rule.below_floor == "contribute"
        options = {k: words for k, words in _BELOW_FLOOR.items() if can_pay or k != "contribute"}
        form.pick("Below the floor", (*place, "below_floor"), options)
    if "recovery_years" in has and form.get((*place, "below_floor")) in (None, "contribute"):
        form.number("Recovery (years)", (*place, "recovery_years"), absent=absent)
    if "amortization_years" in has:
        form.number("Amortization (years)", (*place, "amortization_years"), absent=absent)
    if isinstance(corridor := form.get((*place, "corridor")), bool):
        options = {"yes": "Smoothed by law", "no": "Recent rates"}
        rates = form.choice(
            "Discount rates", (*place, "corridor"), "yes" if corridor else "no", options
        )
        form.put((*place, "corridor"), rates == "yes")

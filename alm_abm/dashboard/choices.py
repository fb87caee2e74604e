"""The page's controls, and the scenario that they add up to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from typing import Any, Literal, Self

from alm_abm.components import bundled_names, to_data
from alm_abm.errors import InputError
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.regulation import Rule
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.overrides import apply_overrides
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import BLOCK_SIZE

NO_RULE = "none"


@dataclass(frozen=True)
class Control:
    """One setting of the run, of a fund, or of the rule that governs it."""

    label: str
    owner: Literal["run", "fund", "rule"]
    key: str
    """Dotted, from its owner's table."""
    options: Callable[[], list[str]] | None = None
    """Absent: the control takes a number."""
    scale: int = 1
    offset: int = 0
    """The page shows `offset + scale × setting`."""
    absent: str = "the rule's own"
    """What an empty box stands for."""

    def show(self, value: Any) -> str:
        """A setting in the page's unit."""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if value is None or isinstance(value, str):
            return value or ""
        return f"{(self.offset + self.scale * Decimal(str(value))).normalize():f}"

    def read(self, text: str) -> Any:
        """The setting that a text stands for. Decimals keep 97.5% at exactly 0.025."""
        if self.options:
            return {"yes": True, "no": False}.get(text, text)
        try:
            number = Decimal(text.strip().removesuffix("%") if abs(self.scale) == 100 else text)
        except InvalidOperation:
            number = Decimal("nan")
        if not number.is_finite() or number.adjusted() > 20:
            raise InputError(f"{self.label}: got '{text}', but it takes a number such as 2.5.")
        value = (number - self.offset) / self.scale
        return int(value) if value == int(value) else float(value)


RULE = Control("Rule", "rule", "kind", lambda: [NO_RULE, *bundled_names(Rule.package)])
HORIZON = Control("Horizon (years)", "rule", "horizon")
CONFIDENCE = Control("Confidence (%)", "rule", "probability", scale=-100, offset=100)
BELOW_FLOOR = Control(
    "Below the floor", "rule", "below_floor", lambda: ["hedge", "waive", "contribute"]
)
RECOVERY = Control("Recovery period (years)", "rule", "recovery_years")
ALLOCATION = Control(
    "Allocation policy", "fund", "allocation.kind", lambda: bundled_names(AllocationPolicy.package)
)
RISK_AVERSION = Control("Fund's risk aversion", "fund", "objective.risk_aversion")
WORKERS_RISK_AVERSION = Control(
    "Workers' risk aversion", "fund", "members.retirement.risk_aversion"
)
FUNDING_RATIO = Control(
    "Opening funding ratio (%)", "fund", "funding_ratio", scale=100, absent="from the assets"
)
SEED = Control("Seed", "run", "seed")
PATHS = Control("Paths", "run", "paths")
STAKES = Control("Value who gains", "run", "stakes", lambda: ["no", "yes"])

#: A control, and the name of the fund or rule that it changes.
Target = tuple[Control, str]


@dataclass(frozen=True)
class Choices:
    """A scenario as its file has it, and the texts of the controls that differ from it."""

    base: Scenario
    edits: Mapping[Target, str] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Untouched controls. The page steps one block, so any further paths are left out."""
        return cls(scenario.model_copy(update={"paths": min(scenario.paths, BLOCK_SIZE)}))

    def text(self, control: Control, fund: str) -> str | None:
        """What a control shows for a fund, or `None` where it would have no effect."""
        target = self._target(control, fund)
        if control.owner == "rule" and control is not RULE and not self._has(target):
            return None
        if control is RECOVERY and self.text(BELOW_FLOOR, fund) not in {None, "contribute"}:
            return None
        if control is WORKERS_RISK_AVERSION and not self._untouched(target):
            return None
        return self.edits.get(target, self._untouched(target))

    def options(self, control: Control, fund: str) -> list[str]:
        """What a list offers: the bundled kinds, and a plug-in that the file names."""
        own = self._untouched(self._target(control, fund))
        return list(dict.fromkeys([*(control.options() if control.options else ()), own]))

    def edit(self, control: Control, fund: str, text: str) -> Self:
        """With one control changed. Its first text, or an empty one, gives back the file's."""
        target, text = self._target(control, fund), text.strip()
        edits = {other: typed for other, typed in self.edits.items() if other != target}
        if text and text != self._untouched(target):
            edits[target] = text
        return replace(self, edits=edits)

    def on_paths_of(self, other: "Choices") -> Self:
        """These funds and rules, simulated as another's are."""
        own = {target: text for target, text in self.edits.items() if target[0].owner != "run"}
        shared = {target: text for target, text in other.edits.items() if target[0].owner == "run"}
        return replace(self, edits=own | shared)

    def changes_from(self, other: "Choices", fund: str) -> list[str]:
        """How a fund's controls differ from another's, in words."""
        controls = dict.fromkeys(control for control, _ in (*other.edits, *self.edits))
        texts = [(c, other.text(c, fund), self.text(c, fund)) for c in controls if c.owner != "run"]
        return [
            f"{control.label} from {old or 'none'} to {new or 'none'}"
            for control, old, new in texts
            if old != new
        ]

    def scenario(self) -> Scenario:
        """The validated scenario, or an `InputError` that names the control at fault."""
        if not self.edits:
            return self.base
        data = apply_overrides(to_data(self.base, keep_classes=True), self._overrides("run", ""))
        if data["paths"] > BLOCK_SIZE:
            raise InputError(
                f"Paths: got {data['paths']:,}, but the page steps at most {BLOCK_SIZE:,}. "
                "For more, download the scenario and give it to `alm-abm run`."
            )
        for name, fund in data["funds"].items():
            overrides = self._overrides("fund", name)
            opening = {"assets": None} if FUNDING_RATIO.key in overrides else {}
            data["funds"][name] = apply_overrides(fund, overrides | opening)
        rules = data["regulator"]["rules"]
        for name in dict.fromkeys(name for control, name in self.edits if control.owner == "rule"):
            if table := self._rule_table(name):
                rules[name] = apply_overrides(table, self._overrides("rule", name))
            else:
                rules.pop(name, None)
        try:
            return load_scenario(data)
        except InputError as error:
            raise InputError(self.explain(error)) from None

    def explain(self, error: Exception) -> str:
        """An error's message, each line headed by the edited control that it blames."""
        tables = {"run": "", "fund": "funds.{}.", "rule": "regulator.rules.{}."}
        heads = {
            f"{tables[control.owner].format(name)}{key}:": f"{control.label} cannot be {text}. "
            for (control, name), text in self.edits.items()
            for key in (control.key, control.key.removesuffix(".kind"))
        }
        return "\n".join(
            next((head for key, head in heads.items() if line.startswith(key)), "") + line
            for line in str(error).splitlines()
        )

    def _target(self, control: Control, fund: str) -> Target:
        if control.owner != "rule":
            return control, fund if control.owner == "fund" else ""
        rules = self.base.rules_of(fund)
        enforced_first = sorted(rules, key=lambda name: rules[name].monitor_only)
        return control, enforced_first[0] if rules else self._new_rules()[fund]

    def _new_rules(self) -> dict[str, str]:
        """The name of the rule that each fund would get if it had none."""
        names = {fund: f"rule of {fund}" for fund in self.base.funds}
        return {f: n + " (new)" * (n in self.base.regulator.rules) for f, n in names.items()}

    def _rule_table(self, name: str) -> dict[str, Any]:
        """A rule before its figures are edited: the file's, or another kind's defaults."""
        own = self.base.regulator.rules.get(name)
        kind = self.edits.get((RULE, name))
        if kind is None:
            return dict(to_data(own, keep_classes=True)) if own else {}
        if kind == NO_RULE:
            return {}
        funds = own.funds if own else [f for f, rule in self._new_rules().items() if rule == name]
        return dict(to_data(Rule.of_kind(kind).model_validate({"funds": funds})))

    def _has(self, target: Target) -> bool:
        control, name = target
        table = self._rule_table(name)
        return bool(table) and control.key in {"kind", *Rule.of_kind(table["kind"]).model_fields}

    def _untouched(self, target: Target) -> str:
        control, name = target
        if control is RULE:
            rule = self.base.regulator.rules.get(name)
            return rule.kind if rule else NO_RULE
        if control.owner == "rule":
            return control.show(self._rule_table(name).get(control.key))
        value: Any = self.base.funds[name] if control.owner == "fund" else self.base
        if control is FUNDING_RATIO and value.assets is None and value.funding_ratio is None:
            return control.show(1)
        for key in control.key.split("."):
            value = getattr(value, key, None)
        return control.show(value)

    def _overrides(self, owner: str, name: str) -> dict[str, Any]:
        return {
            control.key: control.read(text)
            for (control, edited), text in self.edits.items()
            if (control.owner, edited) == (owner, name)
            and (owner != "rule" or self._has((control, name)))
        }

"""Controls laid over a scenario: each reads what was typed, checks it and changes one setting."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any, get_args

from pydantic import BaseModel

from alm_abm.arrays import is_multiple
from alm_abm.components import Component
from alm_abm.errors import InputError
from alm_abm.policies._planned import Planned
from alm_abm.scenario.settings import Scenario

#: The keys that lead to a setting.
Place = tuple[str, ...]

_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_MIRRORED = {"gt": "lt", "ge": "le", "lt": "gt", "le": "ge"}
#: A percentage under this may have been meant as a fraction.
_FRACTION_BELOW = 1.5


@dataclass(frozen=True)
class Unit:
    """The page shows `offset + scale × setting`. Decimals keep 97.5% at exactly 0.025."""

    scale: Decimal = Decimal(1)
    offset: int = 0

    def shown(self, value: float) -> Decimal:
        """A setting as the page has it."""
        return (
            self.offset + self.scale * Decimal(f"{value:.12g}" if value % 1 else int(value))
        ).normalize()

    def setting(self, number: Decimal) -> float:
        """The reverse."""
        value = (number - self.offset) / self.scale
        return int(value) if value == int(value) else float(value)


PLAIN, PERCENT, MILLIONS = Unit(), Unit(Decimal(100)), Unit(Decimal("0.000001"))
CONFIDENCE = Unit(Decimal(-100), 100)


@dataclass
class Control:
    """A list or a box, as it stands."""

    id: str
    """Its place and the kinds on the way there, so that no edit reaches another kind."""
    key: str
    label: str
    group: str
    funds: tuple[str, ...]
    """Those that it concerns; none, if it concerns the run."""
    own: str
    """What it shows when left alone."""
    text: str
    options: Mapping[str, str] = field(default_factory=dict)
    """The words for each choice. Without any it takes a number."""
    absent: str = ""
    """What an empty box stands for."""
    is_fixed: bool = False
    fault: str = ""
    warning: str = ""

    @property
    def is_edited(self) -> bool:
        """Whether it differs from the file."""
        return self.text != self.own

    @property
    def words(self) -> str:
        """Its value in a sentence."""
        return self.options.get(self.text, self.text) or self.absent


class Form:
    """A scenario while controls are laid over it, one after another.

    Each sees what the earlier ones have made, so only those that apply are ever added.
    """

    def __init__(self, base: Scenario, edits: Mapping[str, str]) -> None:
        self.draft, self.edits = base, edits
        self.controls: list[Control] = []
        self.group, self.funds = "", tuple[str, ...]()

    def get(self, place: Place) -> Any:
        """A setting or table of the draft; `None` if there is none."""
        return [self.draft, *self._nodes(place)][-1]

    def put(self, place: Place, value: Any) -> None:
        """Change the draft, without validating it."""
        self.draft = _with(self.draft, place, value)

    def add(self, label: str, place: Place, own: str, **more: Any) -> Control:
        """A control that changes nothing by itself."""
        tables = [node for node in self._nodes(place[:-1]) if not isinstance(node, Planned)]
        kinds = [table.kind for table in tables if isinstance(table, Component)]
        name = json.dumps([[key for key in place if key != "start"], kinds])
        text = own if more.get("is_fixed") else self.edits.get(name, own)
        control = Control(name, ".".join(place), label, self.group, self.funds, own, text, **more)
        self.controls.append(control)
        return control

    def choice(self, label: str, place: Place, own: str, options: Mapping[str, str]) -> str:
        """A list, if there is anything to choose. Returns the choice, for the caller to apply."""
        control = self.add(label, place, own, options=options)
        if control.text not in options:
            control.text = own if own in options else next(iter(options))
        if list(options) == [own]:
            self.controls.pop()
        return control.text

    def pick(self, label: str, place: Place, options: Mapping[str, str]) -> None:
        """A list for a setting that is a word."""
        self.put(place, self.choice(label, place, self.get(place), options))

    def number(
        self,
        label: str,
        place: Place,
        unit: Unit = PLAIN,
        *,
        absent: str = "",
        step: float = 0,
        **limits: float,
    ) -> Control:
        """A box. `limits`, as `ge` or `le`, narrow the setting's own."""
        value, table = self.get(place), self.get(place[:-1])
        own = "" if value is None else f"{unit.shown(value):f}"
        control = self.add(label, place, own, absent=absent)
        if not control.is_edited:
            return control
        declared = list(_declared(table, place[-1]))
        step = step or float(int in declared and float not in declared)
        bounds = {k: getattr(part, k) for part in declared for k in _LIMITS if hasattr(part, k)}
        try:
            number = _read(control.text, is_whole=step == 1)
            _check(number, unit, bounds | limits, step)
        except InputError as error:
            control.fault = f"{label} cannot be {control.text}. {error}"
            return control
        self.put(place, unit.setting(number))
        if unit is PERCENT and 0 < number < _FRACTION_BELOW and (value or 0) > 0.1:
            control.warning = (
                f"{label} is {number:f}%, which is unusual. "
                f"For {(meant := (100 * number).normalize()):f}%, type {meant:f}."
            )
        return control

    def _nodes(self, place: Place) -> Iterator[Any]:
        node: Any = self.draft
        for key in place:
            node = node.get(key) if isinstance(node, Mapping) else getattr(node, key, None)
            yield node


def _with(node: Any, place: Place, value: Any) -> Any:
    if not place:
        return value
    key, *rest = place
    if isinstance(node, BaseModel):
        return node.model_copy(update={key: _with(getattr(node, key), tuple(rest), value)})
    return {**node, key: _with(node.get(key), tuple(rest), value)}


def _declared(table: Any, key: str) -> Iterator[Any]:
    """The types and constraints of a setting."""
    pending: list[Any] = [type(table).model_fields[key]] if isinstance(table, BaseModel) else []
    while pending:
        yield (part := pending.pop())
        is_field = hasattr(part, "annotation")
        pending += [part.annotation, *part.metadata] if is_field else get_args(part)


def _read(text: str, *, is_whole: bool) -> Decimal:
    """A number as people write it: 1,000 or 2,5 or 90%."""
    text, marks = text.removesuffix("%").strip(), ", '" + "." * is_whole
    if re.fullmatch(rf"[1-9]\d{{0,2}}([{marks}]\d{{3}})+(\.\d+)?", text):
        text = re.sub(rf"[{marks}](?=\d{{3}})", "", text)
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or abs(number.adjusted()) > 20:
        raise InputError(f"Type a {'whole ' * is_whole}number.")
    return number


def _check(number: Decimal, unit: Unit, bounds: Mapping[str, float], step: float) -> None:
    """Refuse in the page's unit what the model would refuse in its own."""
    ends = {
        _MIRRORED[name] if unit.scale < 0 else name: unit.shown(end)
        for name, end in bounds.items()
        if math.isfinite(end)
    }
    if not all(getattr(number, f"__{name}__")(end) for name, end in ends.items()):
        wanted = (f"{words} {ends[name]:f}" for name, words in _LIMITS.items() if name in ends)
        raise InputError(f"It must be {' and '.join(wanted)}.")
    if step == 1 and number % 1:
        raise InputError("Type a whole number.")
    if step and step != 1 and not is_multiple(unit.setting(number), step):
        periods = "months" if step == 1 / 12 else f"periods, of which a year has {1 / step:.0f}"
        raise InputError(f"It must be a whole number of {periods}.")

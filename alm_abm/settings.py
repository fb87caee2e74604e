"""The base of every settings model, and validation that explains itself."""

import difflib
import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from alm_abm.confinement import confined_file
from alm_abm.errors import InputError
from alm_abm.files import user_path


class SettingError(InputError):
    """Raised by a validator to blame one key, given relative to the validator's model."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key, self.reason = key, reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}"


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


_BOUNDS = {
    "gt": (operator.gt, "greater than"),
    "ge": (operator.ge, "greater than or equal to"),
    "lt": (operator.lt, "less than"),
    "le": (operator.le, "less than or equal to"),
}


def _check_range(key: str, value: Any, constraints: Iterable[Any]) -> None:
    """Name both ends of a field's range, where pydantic would name only the one that was passed."""
    bounds = [
        (holds, words, getattr(constraint, name))
        for constraint in constraints
        for name, (holds, words) in _BOUNDS.items()
        if hasattr(constraint, name)
    ]
    if isinstance(value, int | float) and not all(holds(value, end) for holds, _, end in bounds):
        wanted = " and ".join(f"{words} {end:,}" for _, words, end in bounds)
        raise SettingError(key, f"got {value!r}, but it should be {wanted}.")


@dataclass(frozen=True)
class Scene:
    """The run, as far as it decides whether a setting matters. It covers the funds concerned."""

    start_year: int
    years: int
    steps_per_year: int
    has_members: bool
    has_actives: bool
    has_sponsor: bool
    has_indexed: bool
    """Whether any payments are guaranteed to follow prices."""
    has_flows: bool
    """Whether any premiums or benefits are paid during the run."""
    has_rate_risk: bool
    has_inflation: bool
    has_sexes: bool
    """Whether a life table tells men from women."""
    rules_use: frozenset[str]
    """See `Rule.uses`."""
    funding_ratio: float
    leverage: float
    traits: frozenset[str] = frozenset()
    """Which any fund has of `decrements`, `refunds`, `capitals`, `variable pensions` and a
    `choice of pension`; and `no promise`, if all convert at the start."""
    has_valuation: bool = False
    """Whether any measure is an actuary's valuation."""


#: Rows of a condition, the dotted keys that do nothing if it holds, and words that say so after
#: "has no effect".
Idle = Iterable[tuple[object, str, str]]


class Settings(BaseModel):
    """Frozen settings that refuse unknown keys, NaN and infinity.

    The string under a field is its entry in the scenario reference.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    #: The field that a bare string stands for, as in `curve = "rates.csv"`.
    shorthand: ClassVar[str | None] = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Turn the short form into a table. Overrides leave a bare string under the empty key."""
        if cls.shorthand and isinstance(data, str | Path):
            return {cls.shorthand: data}
        if cls.shorthand and isinstance(data, Mapping) and "" in data:
            return {cls.shorthand: data[""]} | {key: data[key] for key in data if key}
        return data

    def idle_keys(self, scene: Scene) -> Idle:
        """The keys of this table that do nothing in a run, so that users can be told."""
        return ()

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        data = cls.expand(data)
        if isinstance(data, Mapping):
            for key, value in data.items():
                field = cls.model_fields.get(key)
                if field is None:
                    raise SettingError(key, f"unknown key. {suggest(str(key), cls.model_fields)}")
                types = [field.annotation, *get_args(field.annotation)]
                if isinstance(value, bool) and bool not in types and Any not in types:
                    raise SettingError(key, f"got {str(value).lower()}, but this is no switch.")
                _check_range(key, value, field.metadata)
        return data


def _locate(path: Path, info: ValidationInfo) -> Path:
    if uploaded := confined_file(path):
        return uploaded
    context = info.context or {}
    folders = [context.get("folder") or Path.cwd()]
    if path in context.get("typed", ()):
        folders.insert(0, context["typed_in"] or Path.cwd())
    for folder in folders:
        candidate = Path(folder, user_path(path))
        if candidate.is_file():
            return candidate.resolve()
    raise ValueError(f"there is no file '{Path(folders[0], path)}'. Check its name and folder.")


#: A file that must exist. In a scenario file, a relative path starts at that file's folder.
InputFile = Annotated[Path, AfterValidator(_locate)]

S = TypeVar("S", bound=BaseModel)


def validate(
    model: type[S],
    data: Any,
    *,
    folder: Path | None = None,
    typed: Iterable[Any] = (),
    typed_in: Path | None = None,
) -> S:
    """Build settings from plain data, or raise an `InputError` with one line a fault.

    Relative files are looked for in `folder`. Those among `typed`, the values that the user
    gave as overrides, are looked for first in `typed_in`, by default the working directory.
    """
    paths = {Path(value) for value in typed if isinstance(value, str | Path)}
    try:
        return model.model_validate(
            data, context={"folder": folder, "typed": paths, "typed_in": typed_in}
        )
    except ValidationError as error:
        raise InputError(explain(error)) from None


def explain(error: ValidationError) -> str:
    """Pydantic's findings as `key: cause` lines. A key of several types gets one line for all."""
    lines: dict[str, str] = {}
    for line in dict.fromkeys(map(_fault_line, error.errors())):
        start, _, wanted = line.partition(", but it should be ")
        lines[start] = f"{lines[start][:-1]}, or {wanted}" if wanted and start in lines else line
    return "\n".join(lines.values())


#: Pydantic names the branches of a union in a fault's location; users know only their keys.
_BRANCH = re.compile(r"\[|^(constrained-)?(float|int|str|bool)$")


def _fault_line(fault: ErrorDetails) -> str:
    keys = [str(part) for part in fault["loc"] if not _BRANCH.search(str(part))]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        keys.append(str(cause.key))
        reason = cause.reason
    elif cause is not None:
        reason = str(cause)
    elif fault["type"] == "missing":
        reason = "this key is required."
    elif fault["type"] in {"model_type", "dict_type"}:
        reason = f"got {fault['input']!r:.80}, but it should be a table of keys."
    else:
        wanted = fault["msg"].replace("Input", "it", 1).partition(", unable to")[0]
        reason = f"got {fault['input']!r:.80}, but {wanted}."
    return f"{'.'.join(keys)}: {reason}" if keys else reason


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

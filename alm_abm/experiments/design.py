"""An experiment: a baseline, and the variants to compare with it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from pydantic import Field, model_validator

from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.experiments.variant import Variant
from alm_abm.scenario.bundled import locate, refuse_other_sort
from alm_abm.scenario.loading import load_scenario, read_toml
from alm_abm.scenario.overrides import refuse_deep
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import read_inputs
from alm_abm.settings import SettingError, Settings, suggest, validate

MAX_VARIANTS = 500


class Place(NamedTuple):
    """One value or named set on an axis of the grid."""

    axis: str
    value: Any
    overrides: dict[str, Any]


class Experiment(Settings):
    """Variants of one scenario, stepped on the same random numbers."""

    format: Literal[1] = 1
    """The version of this layout."""
    name: str = Field("experiment", min_length=1, max_length=200)
    """Titles the report. Absent in a file: the file's name."""
    description: str = Field("", max_length=2000)
    """A sentence for the report and for `list`."""
    scenario: Any = "default"
    """A bundled name, a file, or the scenario itself as a table."""
    common: dict[str, Any] = Field(default_factory=dict)
    """Overrides for every variant. The value "none" removes a key."""
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The overrides of each variant, under its name."""
    grid: dict[str, Any] = Field(default_factory=dict)
    """Axes: a list of values under a key, or named sets of overrides under a name of your choice.
    Each combination, a cell, is crossed with each variant but the baseline."""
    baseline: str | None = None
    """The variant with which all are compared. Absent: the unchanged scenario."""
    baseline_per_cell: bool = False
    """Run the baseline in every cell of the grid too, and compare each variant with its cell's."""
    question: Literal["cost", "stakes", "strategy"] = "cost"
    """What the report leads with: cost against protection, who pays, or members' outcomes."""

    @model_validator(mode="after")
    def _check_variants(self) -> Self:
        if not (self.variants or self.grid):
            raise InputError("an experiment needs `variants`, a `grid`, or both.")
        if self.baseline is not None and self.baseline not in self.variants:
            hint = (
                suggest(self.baseline, self.variants) if self.variants else "Add it to `variants`."
            )
            raise SettingError("baseline", f"there is no variant '{self.baseline}'. {hint}")
        others = len(set(self.variants) - {self.baseline or "baseline"})
        if self.baseline_per_cell and not (self.grid and others):
            raise SettingError(
                "baseline_per_cell", "this needs a `grid`, and a variant beside the baseline."
            )
        size = max(others + self.baseline_per_cell, 1) * math.prod(map(len, self._axes()))
        if size > MAX_VARIANTS:
            raise InputError(f"the experiment has {size:,} variants; the limit is {MAX_VARIANTS}.")
        return self

    def cases(self) -> Iterator[tuple[str, str, dict[str, Any], list[dict[str, Any]]]]:
        """Each variant's name, baseline, cell and layers of overrides; a baseline comes first."""
        named = {name: flatten(overrides) for name, overrides in self.variants.items()}
        baseline = self.baseline or "baseline"
        first = named.pop(baseline, {})
        cells = [
            (
                {place.axis: place.value for place in places},
                {key: value for place in places for key, value in place.overrides.items()},
            )
            for places in itertools.product(*self._axes())
        ]
        if self.baseline_per_cell:
            for (cell, shared), (name, own) in itertools.product(
                cells, ({baseline: first} | named).items()
            ):
                yield _name(name, cell), _name(baseline, cell), cell, [shared, own]
            return
        yield baseline, baseline, {}, [first]
        for name, own in (named or ({"": {}} if self.grid else {})).items():
            for cell, shared in cells:
                yield _name(name, cell), baseline, cell, [own | shared]

    def _axes(self) -> list[list[Place]]:
        axes = []
        for name, table in self.grid.items():
            if _holds_named_sets(name, table):
                axes.append([Place(name, label, flatten(own)) for label, own in table.items()])
                continue
            for key, values in flatten({name: table}).items():
                if not isinstance(_listed(values), list) or not len(values):
                    raise SettingError(
                        f"grid.{key}",
                        f"got {values!r}, but an axis is a list of values, or a table of named "
                        "sets of overrides by their whole keys.",
                    )
                axes.append(
                    [Place(key, v, {key: None if v == "none" else v}) for v in _listed(values)]
                )
        owners: dict[str, str] = {}
        for axis, _, overrides in itertools.chain(*axes):
            for key in overrides:
                if owners.setdefault(key, axis) != axis:
                    raise SettingError(f"grid.{axis}", f"'{owners[key]}' sets {key} too. Keep one.")
        return axes


#: The keys of a lifecycle's curves.
_BY_AGE = {"exposure", "protection", "longevity_protection", "loss"}

ExperimentLike: TypeAlias = Experiment | Mapping[str, Any] | str | Path


def cell_label(cell: Mapping[str, Any]) -> str:
    """A cell in the names of its variants, such as ``maturity=young, equity=0.2``."""
    short = [key.rpartition(".")[2] for key in cell]
    labels = short if len(set(short)) == len(short) else list(cell)
    return ", ".join(f"{k}={to_data(v)}" for k, v in zip(labels, cell.values(), strict=True))


def _name(variant: str, cell: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, [variant, cell_label(cell)]))


def _holds_named_sets(name: str, table: Any) -> bool:
    """Tell ``grid.size.small.funds...`` from ``grid.funds.main...``, a dotted key with a list."""

    def is_key(key: Any) -> bool:
        return str(key).partition(".")[0] in Scenario.model_fields

    if not isinstance(table, Mapping) or not all(isinstance(t, Mapping) for t in table.values()):
        return False
    if is_key(name) and all(isinstance(_listed(v), list) for v in flatten(table).values()):
        return False
    return any(not own or any(map(is_key, own)) for own in table.values())


def _listed(values: Any) -> Any:
    if hasattr(values, "tolist"):
        return values.tolist()
    return list(values) if isinstance(values, tuple | range) else values


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys for nested tables, so that a table changes only the keys that it has."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value and not _is_by_age(key, value):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = None if isinstance(value, str) and value == "none" else value
    return flat


def _is_by_age(key: str, table: Mapping[str, Any]) -> bool:
    """Two or more ages make a whole curve, which must not mix with the scenario's points."""
    is_curve = str(key).rpartition(".")[2] in _BY_AGE and len(table) > 1
    return is_curve and all(isinstance(value, int | float) for value in table.values())


def _with_new_funds_whole(flat: dict[str, Any], base: Scenario) -> dict[str, Any]:
    """Declare each fund that a variant adds, so that it is not taken for a typing error."""
    parts = [key.split(".") for key in flat if key.startswith("funds.") and flat[key] is not None]
    added = {
        f"funds.{name}": dict[str, Any]()
        for _, name, *rest in parts
        if name not in {*base.funds, "*"}
        and rest[:1] in (["members"], ["schedule"])
        and not get_close_matches(name, base.funds, cutoff=0.75)
    }
    return added | flat


def base_scenario(source: Any, common: Mapping[str, Any], folder: Path | None) -> Scenario:
    """The scenario that a file in `folder` names or holds, under its common overrides."""
    if isinstance(source, str | Path):
        source = locate(source, "scenario", folder)
    elif not isinstance(source, Mapping | Scenario):
        raise InputError(f"scenario: got {source!r}, but it must be a name, a file or a table.")
    return load_scenario(source, flatten(common), folder=folder)


def load_experiment(
    experiment: ExperimentLike, overrides: Mapping[str, Any] | None = None
) -> tuple[Experiment, list[Variant]]:
    """Read an experiment, and validate every variant and its files before any runs."""
    folder = None
    if isinstance(experiment, str | Path):
        file = locate(experiment, "experiment")
        experiment, folder = {"name": file.stem} | read_toml(file), file.parent
        refuse_other_sort(experiment, "experiment", file.name)
    refuse_deep(experiment, "the experiment")
    design = validate(Experiment, experiment)
    base = load_scenario(base_scenario(design.scenario, design.common, folder), overrides)
    variants = _variants(design, base, folder)
    if len({variant.scenario.follows_pensions for variant in variants}) > 1:
        variants = _variants(design, load_scenario(base, {"pensions": True}), folder)
    return design, variants


def _variants(design: Experiment, base: Scenario, folder: Path | None) -> list[Variant]:
    variants: dict[str, Variant] = {}
    for name, baseline, cell, layers in design.cases():
        try:
            if name in variants:
                raise InputError("there are two of this name. Remove the repeated value.")
            scenario = base
            for own in layers:
                scenario = load_scenario(
                    scenario, _with_new_funds_whole(own, scenario), folder=folder
                )
            if design.question == "stakes" and not scenario.values_stakes:
                raise InputError('question = "stakes" needs stakes = true in every variant.')
            variant = variants[name] = Variant(name, scenario, read_inputs(scenario))
            variant.baseline, variant.cell = baseline, cell
            variant.overrides = {key: value for own in layers for key, value in own.items()}
        except InputError as error:
            raise InputError(f"variant '{name}': {error}") from None
    return list(variants.values())

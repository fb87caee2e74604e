"""An experiment: a baseline, and the variants to compare with it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.experiments.variant import Variant
from alm_abm.scenario.bundled import locate, wrong_sort
from alm_abm.scenario.loading import load_scenario, read_toml
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import read_inputs
from alm_abm.settings import SettingError, Settings, suggest, validate

MAX_VARIANTS = 500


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
    """Lists of values by key. Each combination is crossed with each variant but the baseline."""
    baseline: str | None = None
    """The variant with which all are compared. Absent: the unchanged scenario."""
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
        for key, values in self.axes().items():
            if not isinstance(values, list) or not values:
                raise SettingError(
                    f"grid.{key}", f"got {values!r}, but it must be a list of values."
                )
        size = max(len(self.variants), 1) * math.prod(map(len, self.axes().values()))
        if size > MAX_VARIANTS:
            raise InputError(f"the experiment has {size:,} variants; the limit is {MAX_VARIANTS}.")
        return self

    def axes(self) -> dict[str, Any]:
        """The grid by dotted key."""
        return {
            key: values.tolist() if hasattr(values, "tolist") else _listed(values)
            for key, values in _flatten(self.grid).items()
        }

    def overrides(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """The name and own overrides of each variant, the baseline first."""
        named = {name: _flatten(overrides) for name, overrides in self.variants.items()}
        baseline = self.baseline or "baseline"
        yield baseline, named.pop(baseline, {})
        axes = self.axes()
        short = [key.rpartition(".")[2] for key in axes]
        labels = short if len(set(short)) == len(short) else list(axes)
        for name, overrides in (named or ({"": {}} if axes else {})).items():
            for values in itertools.product(*axes.values()):
                point = [f"{k}={to_data(v)}" for k, v in zip(labels, values, strict=True)]
                chosen = {k: None if v == "none" else v for k, v in zip(axes, values, strict=True)}
                yield ", ".join(filter(None, [name, *point])), overrides | chosen


ExperimentLike: TypeAlias = Experiment | Mapping[str, Any] | str | Path


def _listed(values: Any) -> Any:
    return list(values) if isinstance(values, tuple | range) else values


def _flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys for nested tables, so that a table changes only the keys that it has."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = None if isinstance(value, str) and value == "none" else value
    return flat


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


def load_experiment(
    experiment: ExperimentLike, overrides: Mapping[str, Any] | None = None
) -> tuple[Experiment, list[Variant]]:
    """Read an experiment, and validate every variant and its files before any runs."""
    folder = None
    if isinstance(experiment, str | Path):
        file = locate(experiment, "experiment")
        experiment, folder = {"name": file.stem} | read_toml(file), file.parent
        if "funds" in experiment:
            raise wrong_sort(file.name, "scenario")
    design = validate(Experiment, experiment)
    source = design.scenario
    if isinstance(source, str | Path):
        source = locate(source, "scenario", folder)
    elif not isinstance(source, Mapping | Scenario):
        raise InputError(f"scenario: got {source!r}, but it must be a name, a file or a table.")
    base = load_scenario(source, _flatten(design.common), folder=folder)
    base = load_scenario(base, overrides)
    variants: dict[str, Variant] = {}
    for name, own in design.overrides():
        try:
            if name in variants:
                raise InputError("there are two of this name. Remove the repeated value.")
            scenario = load_scenario(base, _with_new_funds_whole(own, base), folder=folder)
            if design.question == "stakes" and not scenario.values_stakes:
                raise InputError('question = "stakes" needs stakes = true in every variant.')
            variants[name] = Variant(name, scenario, read_inputs(scenario), own)
        except InputError as error:
            raise InputError(f"variant '{name}': {error}") from None
    return design, list(variants.values())

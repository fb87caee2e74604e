"""What the `best-response` kinds share. `alm_abm.planning` fits them."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array, ratio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.settings import SettingError, Settings

#: A sponsor whose means are this share of the liability has a strength of one half.
_HALF_STRENGTH = 0.1


class Planning(Settings):
    """How `best-response` policies are fitted."""

    paths: int | None = Field(None, ge=16, le=50_000)
    """Paths of each trial of a policy. Absent: 16,384 without members; with them 1,024, or 512
    if the allocation is planned."""
    rounds: int = Field(4, ge=1, le=20)
    """The most rounds in which the parties, in turn, may change their policies."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes the trials' paths, which are never those of a run."""
    heeds_rules: bool = True
    """Whether the parties plan for the rules, or as if there were none."""
    from_no_rule: bool = False
    """Begin the rounds with the plans made without any rule. Variants that differ only in their
    rules share those, so less of the fit's noise enters their differences."""


class Planned(Settings):
    """A policy that is fitted on paths of the economy, beginning with its `start`."""

    #: The kind of a `start` that has keys but names no kind.
    start_kind: ClassVar[str]

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Keys that are not its own belong to `start`, so a file need change only the kind."""
        if not isinstance(data, Mapping):
            return data
        own = {key: value for key, value in data.items() if key in cls.model_fields}
        others = {key: value for key, value in data.items() if key not in own}
        start = own.get("start")
        if isinstance(start, str) or (isinstance(start, Mapping) and "" in start):
            start = super().expand({"": start} if isinstance(start, str) else start)
        if isinstance(start, Mapping) or (start is None and others):
            return own | {"start": {"kind": cls.start_kind, **(start or {}), **others}}
        return data

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if isinstance(vars(self)["start"], Planned):
            raise SettingError("start", "cannot be a best response itself. Name another kind.")
        return self


def unplanned(policy: Any) -> Any:
    """The settings that are built for a policy before any fit."""
    return (vars(policy)["start"] or policy) if isinstance(policy, Planned) else policy


def sponsor_strength(sheet: BalanceSheet) -> Array:
    """From 0 for a sponsor that is absent or has nothing to spare, to 1 for an unlimited one."""
    if sheet.sponsor_means is None:
        return np.zeros(len(sheet.assets))
    spare = np.maximum(sheet.sponsor_means() - sheet.arrears, 0)
    needed = _HALF_STRENGTH * sheet.liability()
    return (1 - ratio(needed, needed + spare, otherwise=1.0)) * sheet.sponsored

"""How a reader settles what its file leaves open, and tells the user."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from alm_abm.errors import InputError
from alm_abm.readers.source import TableOptions


@dataclass(frozen=True)
class Assumptions:
    """The notes on one file, and the settings that its reading has consulted."""

    source: TableOptions
    notes: list[str] = field(default_factory=list)
    consulted: set[str] = field(default_factory=set)

    def setting(self, key: str) -> Any:
        """A setting that bears on the file, by dotted key; None if the source has no such key."""
        self.consulted.add(key)
        name, _, role = key.partition(".")
        value = getattr(self.source, name, None)
        return value.get(role) if role and value is not None else value

    def decide(
        self, key: str, subject: str, meanings: Mapping[str, str], shown: str | None, usual: str
    ) -> str:
        """One of `meanings`: the setting, else what the file has `shown`, else the `usual` one.

        Unless it was set, the choice is noted. Where none is usual, the user is asked.
        """
        if chosen := self.setting(key):
            return str(chosen)
        chosen = shown or usual
        others = " or ".join(f'"{name}"' for name in meanings if name != chosen)
        if not chosen:
            either = " or ".join(meanings.values())
            raise InputError(f"{key}: {subject} may be {either}. Set `{key}` to {others}.")
        why = "as the file suggests" if shown else "since the file does not say"
        self.notes.append(
            f"{subject[0].upper()}{subject[1:]} are taken to be {meanings[chosen]}, {why}; "
            f"otherwise set `{key}` to {others}."
        )
        return chosen

    def idle(self, among: type[TableOptions] | None = None) -> list[str]:
        """A note for each setting that was given and never consulted."""
        fields = set((among or type(self.source)).model_fields) - {"file"} - self.consulted
        given = self.source.model_dump(exclude_defaults=True, include=fields)
        keys = [key for key in given if not isinstance(given[key], dict)]
        keys += [f"{key}.{role}" for key in given if key not in keys for role in given[key]]
        return [f"`{k}` has no effect on this table." for k in keys if k not in self.consulted]

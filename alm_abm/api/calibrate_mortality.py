"""Estimate Lee-Carter's model from past death rates."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from alm_abm.actuarial.lee_carter import Fit, Window, fit
from alm_abm.actuarial.life_table import Sex
from alm_abm.actuarial.trend import Index
from alm_abm.errors import InputError
from alm_abm.files import atomic_path
from alm_abm.readers.table import TableOptions, TableSource
from alm_abm.readers.text import read_bytes
from alm_abm.scenario.overrides import apply_overrides
from alm_abm.settings import suggest, validate

_TABLE = 'funds."*".members.decrements.longevity'
_HEADINGS = re.compile(r"(?im)^(?=.*\b(year|jaar)\b)(?=.*\b(age|leeftijd)\b)")


@dataclass(frozen=True)
class MortalityCalibration:
    """Lee-Carter's model, estimated from past death rates."""

    estimates: pd.DataFrame
    """Rows of `parameter`, `value` and `se`. Those by age are named like `a.65`."""
    longevity: dict[str, Any]
    """The estimates as a decrement's table."""
    period: str
    """The first and last year used."""
    observations: int
    """The number of years used."""
    notes: tuple[str, ...]
    """How the files were read, and what was assumed."""

    def to_toml(self) -> str:
        """A file for a scenario's `include`, which gives the model to every fund with members."""
        lines = [f"# Estimated from {self.observations} years, {self.period}."]
        return "\n".join([*lines, *_lines(_TABLE, self.longevity)]) + "\n"

    def save(self, folder: str | Path) -> Path:
        """Write `longevity.toml` and `longevity.csv` in `folder`; returns the first."""
        return write(folder, "longevity.toml", self.to_toml(), "longevity.csv", self.estimates)


def write(folder: str | Path, name: str, toml: str, table: str, estimates: pd.DataFrame) -> Path:
    """Save any calibration's file for scenarios, whose path is returned, and its estimates."""
    with atomic_path(Path(folder, table)) as scratch:
        estimates.to_csv(scratch, index=False)
    with atomic_path(Path(folder, name)) as scratch:
        scratch.write_text(toml, encoding="utf-8")
    return Path(folder, name)


def holds_death_rates(path: str | Path) -> bool:
    """Whether a text file starts with headings for both year and age, as HMD's do."""
    try:
        start = read_bytes(validate(TableSource, path).file, 2**40, 2000)
    except InputError:
        return False  # the reader says what is wrong with it
    return bool(_HEADINGS.search(start.replace(b"\0", b"").decode(errors="replace")))


def calibrate_mortality(
    paths: Sequence[str | Path], overrides: Mapping[str, Any]
) -> MortalityCalibration:
    """Fit one file, or one for each sex."""
    known = [*Window.model_fields, *TableOptions.model_fields]
    own, for_files = dict[str, Any](), dict[str, Any]()
    for key, value in overrides.items():
        if (head := key.partition(".")[0]) not in known:
            raise InputError(f"{key}: unknown key. {suggest(head, known)}")
        (own if head in Window.model_fields else for_files)[key] = value
    if len(paths) > 2:
        raise InputError(f"got {len(paths)} files of death rates. Give one, or one for each sex.")
    sources = [validate(TableSource, apply_overrides({"file": p}, for_files)) for p in paths]
    found = fit(sources, validate(Window, apply_overrides({}, own)))
    table: dict[str, Any] = {"kind": "lee-carter", "year": found.years[-1]}
    table["first_age"] = found.ages[0]
    rows = [row for sex, index in found.indices.items() for row in _rows(found, sex, index)]
    if len(found.indices) > 1:
        table["correlation"] = found.correlation
        error = (1 - found.correlation**2) / math.sqrt(len(found.years) - 1)
        rows.append(("correlation", found.correlation, error))
    for sex, index in found.indices.items():
        values = {key: getattr(index, key) for key in ("kappa", "drift", "volatility", "a", "b")}
        table |= {sex: values} if sex else values
    estimates = pd.DataFrame(rows, columns=["parameter", "value", "se"])
    period = f"{found.years[0]} to {found.years[-1]}"
    return MortalityCalibration(estimates, table, period, len(found.years), found.notes)


def _rows(found: Fit, sex: Sex | None, index: Index) -> Iterator[tuple[str, float, float]]:
    """Standard errors are those of a normal sample of κ's changes."""
    prefix, changes = f"{sex}." if sex else "", len(found.years) - 1
    yield f"{prefix}kappa", index.kappa, math.nan
    yield f"{prefix}drift", index.drift, index.volatility / math.sqrt(changes)
    yield f"{prefix}volatility", index.volatility, index.volatility / math.sqrt(2 * (changes - 1))
    for name in ("a", "b"):
        for age, value in zip(found.ages, getattr(index, name), strict=True):
            yield f"{prefix}{name}.{age}", value, math.nan


def _lines(name: str, table: Mapping[str, Any]) -> Iterator[str]:
    """A table in TOML. The tables inside it come last."""
    yield f"[{name}]"
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ["", *_lines(f"{name}.{key}", value)]
        elif isinstance(value, list):
            numbers = ", ".join(f"{number:.10g}" for number in value)
            yield f"{key} = [\n{textwrap.indent(textwrap.fill(numbers, 96), '    ')},\n]"
        else:
            yield f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value:.10g}"

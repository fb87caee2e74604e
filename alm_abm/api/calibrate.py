"""Estimate the market or the trend in mortality from history."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from alm_abm.api.calibrate_mortality import (
    MortalityCalibration,
    calibrate_mortality,
    holds_death_rates,
    write,
)
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.calibration import CalibrationSettings, estimate
from alm_abm.readers.history import HistorySource, read_history
from alm_abm.scenario.overrides import apply_overrides
from alm_abm.settings import suggest, validate

_MODELS = ("gaussian", "lee-carter")


@dataclass(frozen=True)
class Calibration:
    """A market estimated from history."""

    estimates: pd.DataFrame
    """Rows of `parameter` (a scenario's dotted key), `value` and `se`, missing if not estimated."""
    market: Beliefs
    """The estimates, with defaults for what the history does not show."""
    period: str
    """The first and last period used."""
    observations: int
    """The number of periods used."""
    notes: tuple[str, ...]
    """How the files were read, and what was assumed."""

    def to_toml(self) -> str:
        """A `[market]` table for a scenario, with the standard errors as comments."""
        lines = [f"# Estimated from {self.observations:,} periods, {self.period}.", "[market]"]
        for key, value, error in self.estimates.itertuples(index=False):
            comment = "" if math.isnan(error) else f"  # standard error {error:.2g}"
            lines.append(f"{key.removeprefix('market.')} = {value:.6g}{comment}")
        return "\n".join(lines) + "\n"

    def save(self, folder: str | Path) -> Path:
        """Write `market.toml` and `estimates.csv` in `folder`; returns the first."""
        return write(folder, "market.toml", self.to_toml(), "estimates.csv", self.estimates)


def calibrate(
    files: str | Path | Sequence[str | Path], overrides: Mapping[str, Any] | None = None
) -> Calibration | MortalityCalibration:
    """Estimate the Gaussian market by maximum likelihood, or Lee-Carter's model of mortality.

    Parameters
    ----------
    files
        A history file, or several with different series or years. Or death rates by year and
        age, such as HMD's: one file, or one for each sex.
    overrides
        ``first_year``, ``last_year``, ``steps_per_year``, ``reversion`` and
        ``expected_inflation``, and the settings of the files, such as ``sheet``. These hold for
        every file, unless they start with its position from 0, as in ``"1.unit"``. For death
        rates: ``first_year``, ``last_year``, ``first_age``, ``last_age`` and the files' settings.
        ``model`` is ``"gaussian"`` or ``"lee-carter"``, if the headings do not tell.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> draws = np.random.default_rng(1).normal([7, 2, 3], [20, 1, 1], (200, 3))
    >>> made_up = pd.DataFrame(draws, columns=["equity_return", "inflation", "short_rate"]) / 100
    >>> made_up.assign(year=range(1800, 2000)).to_csv("history.csv", index=False)
    >>> round(calibrate("history.csv").market.inflation.mean, 2)
    0.02
    """
    paths = [files] if isinstance(files, str | Path) else list(files)
    if not paths:
        raise InputError("calibration needs a history file.")
    overrides = dict(overrides or {})
    model = overrides.pop("model", None) or _MODELS[holds_death_rates(paths[0])]
    if model not in _MODELS:
        raise InputError(f"model: got {model!r}. {suggest(str(model), _MODELS)}")
    if model == "lee-carter":
        return calibrate_mortality(paths, overrides)
    settings, sources = _split(paths, overrides)
    found = estimate(read_history(sources), settings)
    try:
        values = {key: value for key, (value, _) in found.values.items()}
        market = validate(Beliefs, apply_overrides({}, values))
    except InputError as error:
        error.add_note(
            "These estimates lie outside the model's ranges. Check the units with "
            "`alm-abm inspect history`, or choose other years."
        )
        raise
    rows = [(f"market.{key}", *pair) for key, pair in found.values.items()]
    table = pd.DataFrame(rows, columns=["parameter", "value", "se"])
    return Calibration(table, market, found.period, found.observations, found.notes)


def _split(
    paths: list[str | Path], overrides: Mapping[str, Any]
) -> tuple[CalibrationSettings, tuple[HistorySource, ...]]:
    own, for_files = {}, {}
    for key, value in overrides.items():
        head = key.partition(".")[0]
        if head in CalibrationSettings.model_fields:
            own[key] = value
        elif head in HistorySource.model_fields:
            for_files[f"files.*.{key}"] = value
        elif head.isdigit():
            for_files[f"files.{key}"] = value
        else:
            known = [*CalibrationSettings.model_fields, *HistorySource.model_fields]
            raise InputError(f"{key}: unknown key. {suggest(head, known)}")
    data = apply_overrides({"files": [{"file": path} for path in paths]}, for_files)
    sources = tuple(validate(HistorySource, item) for item in data["files"])
    return validate(CalibrationSettings, apply_overrides({}, own)), sources

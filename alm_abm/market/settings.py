"""A scenario's `market` table."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from alm_abm.market.backtest import backtest
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.interface import MarketSource
from alm_abm.market.scenarios import scenario_source
from alm_abm.market.stress import Stress
from alm_abm.readers.curve import CurveSource, read_curve
from alm_abm.readers.history import HistoryFiles, read_history
from alm_abm.readers.scenario_set import ScenarioFile
from alm_abm.settings import SettingError


def _curve_form(value: Any) -> str:
    return "[rate]" if isinstance(value, int | float) else "[file]"


# The brackets keep these tags out of error messages.
Curve = Annotated[
    Annotated[float, Field(ge=-0.2, le=0.5), Tag("[rate]")] | Annotated[CurveSource, Tag("[file]")],
    Discriminator(_curve_form),
]
Years = Annotated[
    tuple[Annotated[int, Field(ge=1200, le=2300)], ...],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, int) else value),
]


class MarketSettings(Beliefs):
    """Where the market's paths come from, and the Gaussian parameters that agents believe."""

    source: Literal["gaussian", "scenarios", "history"] = "gaussian"
    """The Gaussian model, the file in `scenarios`, or a backtest on the files in `history`."""
    curve: Curve | None = None
    """Today's zero curve: a file, or a flat annually compounded rate. Absent: the source's own."""
    scenarios: ScenarioFile | None = None
    """DNB's scenario set, or a table of your own scenarios."""
    history: HistoryFiles | None = None
    """A file of market history, or a list of them; where they overlap, the earlier wins."""
    start_years: Years | None = None
    """The years in which a backtest's paths start. Absent: all that the history allows."""
    stress: Stress = Stress()
    """Named shocks laid over every path of the source."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.source != "gaussian" and getattr(self, self.source) is None:
            raise SettingError(self.source, f"source = '{self.source}' needs a file here.")
        owners = {"scenarios": "scenarios", "history": "history", "start_years": "history"}
        for key, owner in owners.items():
            if getattr(self, key) is not None and self.source != owner:
                raise SettingError(
                    key,
                    f"is not used with source = '{self.source}'. Set market.source = '{owner}', "
                    "or remove this key.",
                )
        if self.source == "history" and self.curve is not None:
            raise SettingError(
                "curve", "a backtest starts on its own year's curve. Remove this key."
            )
        if self.start_years and len(set(self.start_years)) < len(self.start_years):
            raise SettingError("start_years", f"got {list(self.start_years)}; name each year once.")
        return self

    @property
    def beliefs(self) -> Beliefs:
        """The Gaussian parameters alone."""
        return Beliefs(**{name: getattr(self, name) for name in Beliefs.model_fields})

    def load(self, years: int, steps_per_year: int) -> MarketSource:
        """Read every file, and refuse a run that the source cannot supply."""
        beliefs, (curve, notes) = self.beliefs, self._initial_curve()
        source: MarketSource
        if self.history:
            history = read_history(self.history)
            source = backtest(history, beliefs, years, steps_per_year, self.start_years)
        elif self.scenarios:
            found = scenario_source(self.scenarios, beliefs, years, steps_per_year, curve)
            source = replace(found, notes=(*notes, *found.notes))
        else:
            source = GaussianSource(beliefs, steps_per_year, curve, notes=notes)
        return self.stress.over(source, years, self.equity.volatility)

    def _initial_curve(self) -> tuple[ZeroCurve | None, tuple[str, ...]]:
        """Today's curve, and the notes from reading it."""
        if isinstance(self.curve, CurveSource):
            points, name = read_curve(self.curve), self.curve.file.name
            notes = tuple(f"{name}: {note}" for note in points.facts.get("notes", ()))
            return ZeroCurve(points.maturities, points.rates), notes
        return None if self.curve is None else ZeroCurve(np.ones(1), np.array([self.curve])), ()

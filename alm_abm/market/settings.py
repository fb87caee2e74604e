"""A scenario's `market` table."""

from copy import copy
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.interface import MarketSource
from alm_abm.market.models import MarketModel, MarketRun
from alm_abm.market.stress import Stress
from alm_abm.readers.curve import CurveSource, read_curve
from alm_abm.readers.history import HistoryFiles
from alm_abm.readers.scenario_set import ScenarioFile
from alm_abm.settings import Idle, Scene, SettingError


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

    source: str | MarketModel = "gaussian"
    """The kind of market model, or a table of its `kind` and settings."""
    curve: Curve | None = None
    """Today's zero curve: a file, or a flat annually compounded rate. Absent: the source's own."""
    scenarios: ScenarioFile | None = None
    """DNB's scenario set, or a table of your own scenarios."""
    skip_scenarios: int | None = Field(None, ge=0, le=2_000_000)
    """How many of that file's first scenarios to pass over."""
    history: HistoryFiles | None = None
    """A file of market history, or a list of them; where they overlap, the earlier wins."""
    start_years: Years | None = None
    """The years in which a backtest's paths start. Absent: all that the history allows."""
    stress: Stress = Stress()
    """A given path or named shocks, laid over every path of the source."""

    @field_validator("source", mode="plain")
    @classmethod
    def _choose_model(cls, source: Any, info: ValidationInfo) -> str | MarketModel:
        """A bundled model stays a bare name unless it has settings."""
        model = MarketModel.model_validate(source, context=info.context)
        return model if ":" in model.kind or model.model_fields_set else model.kind

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.source in ("scenarios", "history") and getattr(self, str(self.source)) is None:
            raise SettingError(str(self.source), f"source = '{self.source}' needs a file here.")
        owners = {"scenarios": "scenarios", "history": "history", "start_years": "history"}
        owners["skip_scenarios"] = "scenarios"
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

    def idle_keys(self, scene: Scene) -> Idle:
        """Wages matter only to members, and a given curve sets the level of rates."""
        if (model := MarketModel.model_validate(self.source)).has_beliefs:
            keys = "rate equity correlation inflation.expected inflation.volatility wage.volatility"
            keys += " inflation.price_of_risk wage.price_of_risk"
            yield True, keys, f"as the source '{model.kind}' supplies its own"
            yield not scene.has_members, "inflation.mean", "without members, whose wages it sets"
        yield bool(model.replaces), model.replaces, f"as the source '{model.kind}' has its own"
        yield from super().idle_keys(scene)
        wages = "wage correlation.rate_wage correlation.equity_wage correlation.inflation_wage"
        yield (
            not (scene.has_members or scene.has_valuation)
            and (self.wage.mean or self.wage.volatility),
            wages,
            "without members",
        )
        reason = "on the paths, which follow market.curve; only solvers believe in them"
        yield self.curve is not None, "rate.initial rate.mean", reason

    @property
    def beliefs(self) -> Beliefs:
        """The Gaussian parameters alone."""
        return Beliefs(**{name: getattr(self, name) for name in Beliefs.model_fields})

    def load(self, years: int, steps_per_year: int, start_year: int = 2026) -> MarketSource:
        """Read every file, and refuse a run that the source cannot supply."""
        curve, notes = self._initial_curve()
        run = MarketRun(
            years,
            steps_per_year,
            self.beliefs,
            curve,
            self.scenarios,
            self.history,
            self.start_years,
            self.skip_scenarios or 0,
        )
        source = copy(MarketModel.model_validate(self.source).load(run))
        vars(source)["notes"] = (*notes, *source.notes)
        return self.stress.over(source, years, start_year)

    def _initial_curve(self) -> tuple[ZeroCurve | None, tuple[str, ...]]:
        """Today's curve, and the notes from reading it."""
        if isinstance(self.curve, CurveSource):
            points, name = read_curve(self.curve), self.curve.file.name
            notes = tuple(f"{name}: {note}" for note in points.facts.get("notes", ()))
            return ZeroCurve(points.maturities, points.rates), notes
        return None if self.curve is None else ZeroCurve(np.ones(1), np.array([self.curve])), ()

"""A scenario's `market` table."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.interface import MarketSource

FlatRate = Annotated[float, Field(ge=-0.2, le=0.5)]


class MarketSettings(Beliefs):
    """Where the market's paths come from, and the Gaussian parameters that agents believe."""

    source: Literal["gaussian"] = "gaussian"
    """The Gaussian model."""
    curve: FlatRate | None = None
    """Today's zero curve, as a flat annually compounded rate. Absent: the model's own."""

    @property
    def beliefs(self) -> Beliefs:
        """The Gaussian parameters alone."""
        return Beliefs(**{name: getattr(self, name) for name in Beliefs.model_fields})

    def load(self, years: int, steps_per_year: int) -> MarketSource:
        """Read every file, and refuse a run that the source cannot supply."""
        curve = None if self.curve is None else ZeroCurve(np.ones(1), np.array([self.curve]))
        return GaussianSource(self.beliefs, steps_per_year, curve)

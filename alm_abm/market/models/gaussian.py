"""The papers' market."""

from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.models import MarketModel, MarketRun


class Gaussian(MarketModel):
    """A Vasicek short rate with lognormal equity, prices and wages, under either measure."""

    def load(self, run: MarketRun) -> GaussianSource:
        """The market is what agents believe it to be."""
        return GaussianSource(run.beliefs, run.steps_per_year, run.curve)

"""A backtest."""

from alm_abm.market.backtest import BacktestSource, backtest
from alm_abm.market.models import MarketModel, MarketRun
from alm_abm.readers.history import read_history


class Backtest(MarketModel):
    """One path for each starting year in the files `market.history`."""

    def load(self, run: MarketRun) -> BacktestSource:
        """Read the history."""
        assert run.history
        history = read_history(run.history)
        return backtest(history, run.beliefs, run.years, run.steps_per_year, run.start_years)

import numpy as np
import pandas as pd
import pytest

from alm_abm.market.interface import Block
from alm_abm.market.settings import MarketSettings
from alm_abm.settings import validate
from alm_abm.streams import Streams


@pytest.fixture
def load():
    """The source of a scenario's `market` table."""

    def source(years=3, steps=1, **table):
        return validate(MarketSettings, table).load(years, steps)

    return source


@pytest.fixture
def play():
    """Everything that agents can see of a source, as arrays over (dates, ..., paths)."""

    def record(source, periods, *, terms=(0, 1, 10), first=0, paths=None):
        paths = paths or (source.available_paths or 20) - first
        market = source.open(Block(Streams(3), first, paths), risk_neutral=False)
        names = ("equity", "prices", "wages", "cash", "short_rate", "equity_shock")
        terms, seen = np.array(terms, dtype=float), []
        for period in range(periods + 1):
            if period:
                market.advance()
            bonds = {"nominal": market.discount(terms), "real": market.real_discount(terms)}
            seen.append({name: getattr(market, name) for name in names} | bonds)
        return {name: np.array([row[name] for row in seen]) for name in seen[0]}

    return record


@pytest.fixture
def write(tmp_path):
    """Save text or a table as a file."""

    def save(content, name="data.csv"):
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def monthly():
    """A made-up history from December 1999 to December 2005."""
    random, size = np.random.default_rng(5), 73
    return pd.DataFrame(
        {
            "date": pd.date_range("1999-12-31", periods=size, freq="ME").strftime("%Y-%m-%d"),
            "equity_index": 100 * np.exp(random.normal(0.005, 0.04, size).cumsum()),
            "cpi": 50 * np.exp(random.normal(0.002, 0.003, size).cumsum()),
            "short_rate": random.uniform(0.01, 0.03, size),
            "long_rate": random.uniform(0.03, 0.05, size),
        }
    )


@pytest.fixture
def scenario_table():
    """Four made-up scenarios of three years."""
    random = np.random.default_rng(6)
    table = pd.DataFrame({"scenario": np.repeat([1, 2, 3, 4], 4), "year": np.tile(range(4), 4)})
    later = np.where(table.year > 0, 1, np.nan)
    return table.assign(
        equity_return=later * random.normal(0.06, 0.15, 16),
        inflation=later * random.normal(0.02, 0.01, 16),
        rate_1=random.uniform(0, 0.03, 16),
        rate_10=random.uniform(0.02, 0.05, 16),
    )

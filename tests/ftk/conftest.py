"""A world in which nothing moves, so that every figure can be checked by hand.

The curve is flat at 4%, equity earns cash, prices rise by 2% a year, and the fund owes one
payment in year 16 that is worth 100 today. Its funding ratio changes only when a rule acts.
"""

import json
import math

import pandas as pd
import pytest

from alm_abm import PensionEconomy
from alm_abm.scenario.loading import load_scenario

STILL_MARKET = {
    "curve": 0.04,
    "rate": {"volatility": 0},
    "equity": {"volatility": 0},
    "inflation": {"mean": math.log(1.02), "volatility": 0},
    "wage": {"mean": 0.0, "volatility": 0},
}


class Path:
    """One path of one fund, played to its end."""

    def __init__(self, scenario):
        self.economy = PensionEconomy(scenario)
        while self.economy.running:
            self.economy.step()
        self.fund, self.records = self.economy.funds["main"], self.economy.records

    def series(self, name):
        points = self.records.series["main", name]
        return pd.Series({time: point[0] for time, point in points.items()})

    def outcome(self, name):
        return self.records.outcomes["main", name][0]

    def directives(self, kind):
        return [
            entry | json.loads(entry["figures"])
            for entry in self.records.directives
            if entry["kind"] == kind
        ]

    def values(self, kind):
        return {entry["time"]: entry["value"] for entry in self.directives(kind)}

    @property
    def required(self):
        return self.series("required_funding_ratio")[0]


@pytest.fixture
def still():
    """Play a path. Keywords are the rule's settings; `fund` and `set` change the rest."""

    def play(funding_ratio, *, years=1, equity=0.0, fund=None, set=None, **rule):
        # The loading gives the fund a requirement of 120% whatever it holds in cash.
        flat = {"rate_factors": [[1, 1, 1]], "loadings": {"insurance": 0.2}}
        scenario = {
            "years": years,
            "steps_per_year": 4,
            "paths": 1,
            "market": STILL_MARKET,
            "funds": {
                "main": {
                    "funding_ratio": funding_ratio,
                    "schedule": {"payments": [[16, 100 * 1.04**16]]},
                    "allocation": {"kind": "fixed-mix", "equity": equity, "hedge_ratio": 0},
                }
                | (fund or {})
            },
            "regulator": {"rules": {"ftk": {"kind": "ftk"} | flat | rule}},
        }
        return Path(load_scenario(scenario, set or {}))

    return play

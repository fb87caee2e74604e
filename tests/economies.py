"""Small scenarios, as plain data, that many tests start from."""

import numpy as np

from alm_abm import InvestmentPolicy, PensionEconomy, load_scenario

#: A few thousand times a double's precision, and a thousandth of the gap that stops a run.
ROUNDING = 1e-12

FLAT_MARKET = {
    "rate": {"initial": 0.03, "volatility": 0},
    "equity": {"volatility": 0.2, "price_of_risk": 0.2},
    "inflation": {"mean": 0.02, "volatility": 0},
    "wage": {"mean": 0.02, "volatility": 0},
}


class AtExpiry(InvestmentPolicy):
    """Invests after a year, if the project is then worth its cost of 20."""

    def invest(self, sponsor, memory):
        return (sponsor.project >= 20) & (sponsor.time == 1)


def bond_fund(**overrides):
    """A fund that owes one payment after the end, at a constant rate. `__` stands for a dot."""
    data = {
        "years": 3,
        "paths": 500,
        "market": FLAT_MARKET,
        "funds": {
            "main": {
                "funding_ratio": 1.1,
                "schedule": {"payments": [[20, 100.0]]},
                "allocation": {"equity": 0.5, "hedge_ratio": 0},
            }
        },
    }
    return _load(data, overrides)


def open_fund(**overrides):
    """A short-lived population with every kind of flow, in the euro market."""
    members = {
        "entry_age": 58,
        "retirement_age": 63,
        "mortality": {"modal_age": 75, "dispersion": 4},
        "leaving_rate": 0.05,
        "partner_loading": 0.1,
        "expenses": 50,
        "employee_share": 0.3,
        "savings": {},
        "state_pension": {"amount": 10_000, "age": 65},
    }
    fund = {"funding_ratio": 1.1, "members": members, "sponsor": {}, "expenses": 0.002}
    data = {"years": 6, "steps_per_year": 2, "paths": 200, "funds": {"main": fund}}
    return _load(data, overrides)


def _load(data, overrides):
    keys = {
        key.replace("fund__", "funds.main.", 1).replace("__", "."): v
        for key, v in overrides.items()
    }
    if "var" in keys:
        keys["regulator.rules.var"] = {"kind": "var"} | keys.pop("var")
    return load_scenario(data, keys)


def finish(scenario, **options):
    """A model that has been stepped to its end."""
    economy = PensionEconomy(scenario, **options)
    while economy.running:
        economy.step()
    return economy


def figure(results, metric, scope="main"):
    """A metric's value and standard error."""
    row = results.summary.set_index(["scope", "metric"]).loc[(scope, metric)]
    return row["value"], row["se"]


def trace(results, series, path=0):
    """One logged path of a series, by time."""
    rows = results.traces.query("series == @series and path == @path")
    return rows.set_index("time")["value"]


def assert_explained(results):
    """Every figure is finite, or a note names it, and the books balance but for rounding."""
    missing = results.summary[~np.isfinite(results.summary["value"])]
    for row in missing.itertuples():
        assert any(note.startswith(row.scope) and row.metric in note for note in results.notes), row
    assert results.value("ledger_imbalance") < ROUNDING


def workers(economy, fund="main"):
    """A fund's living Workers: the opening ones oldest first, then those who came later."""
    plan = economy.funds[fund].books
    return [agent for agent in economy.agents if getattr(agent, "plan", None) is plan]

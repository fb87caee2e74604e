"""Small funds that convert to personal capitals."""

from dataclasses import dataclass

import numpy as np

from alm_abm import Rule, load_scenario

SCHEME = "funds.main.schemes.wtp."
COHORTS = [
    {"age": 35, "count": 100, "rights": 5_000, "wage": 40_000},
    {"age": 50, "count": 30, "rights": 6_000, "status": "deferred"},
    {"age": 65, "count": 80, "rights": 15_000, "wage": 40_000},
    {"age": 80, "count": 50, "rights": 12_000, "status": "pensioner"},
]
VERY_OLD = [
    {"age": age, "count": 3, "rights": 9_000, "status": "pensioner"} for age in (104, 117, 120)
]
NO_RESERVE = {"reserve__cap": 0, "conversion__priorities": []}
FTK = {"regulator.rules.ftk": {"kind": "ftk"}, "funds.main.indexation": "ftk"}


def converting(others=None, *, kind="solidarity", **terms):
    """Four cohorts at 120%. `terms` are the scheme's, in which `__` stands for a dot."""
    members = {"cohorts": COHORTS, "mortality": {"modal_age": 86, "dispersion": 9}}
    fund = {
        "funding_ratio": 1.2,
        "members": members,
        "sponsor": {},
        "schemes": {"wtp": {"kind": kind}},
    }
    data = {"years": 6, "steps_per_year": 1, "paths": 64, "funds": {"main": fund}}
    keys = {SCHEME + key.replace("__", "."): value for key, value in terms.items()}
    return load_scenario(data, {"funds.main.schemes.wtp": {"kind": kind}} | keys | (others or {}))


@dataclass
class Seen:
    """The books at one moment. Amounts by row are a head."""

    time: float
    is_paid: bool
    assets: np.ndarray
    converted: np.ndarray
    reserve: np.ndarray
    own_funds: np.ndarray
    count: np.ndarray
    ages: np.ndarray
    survival: np.ndarray
    retired: np.ndarray
    columns: dict
    discount: np.ndarray
    cash: np.ndarray
    equity: np.ndarray

    def total(self, column):
        return (self.columns[column] * self.count).sum(axis=0)


def watch(scenario, **options):
    """Each turn of the year as a regulator sees it: as the market left it, and after payments."""
    from economies import finish

    seen = []

    class Watch(Rule):
        outlasts_promise = True

        def measure(self, sheet, memory, is_paid=False):
            books, people, market = sheet.disclosures["capitals"], sheet.people, sheet.market
            if sheet.is_turn_of_year:
                names = ("capital", "pension", "paid", "fixed", "rights", "income", "outlay")
                seen.append(
                    Seen(
                        *(sheet.time, is_paid, sheet.assets, sheet.converted),
                        *(books.reserve, books.own_funds, people.count.copy(), people.ages),
                        *(people.survival.copy(), people.retired),
                        {name: people[name].copy() for name in names},
                        *(market.discount(np.arange(123.0)), market.cash, market.equity),
                    )
                )
            return ()

        def check(self, sheet, proposal, memory):
            return self.measure(sheet, memory, is_paid=True)

    finish(load_scenario(scenario, {"regulator.rules.watch": Watch()}), **options)
    return [x for x in seen if not x.is_paid], [x for x in seen if x.is_paid]


def row(results, variant, metric, scope="main"):
    """A figure of an experiment, and its standard error."""
    found = results.summary.set_index(["variant", "scope", "metric"]).loc[(variant, scope, metric)]
    return found["value"], found["se"]

"""What the bundled experiments find."""

import pytest
from economies import open_fund

from alm_abm import experiment, run, solve
from alm_abm.report.page import findings


@pytest.mark.slow
def test_horizons_gives_the_solvers_costs():
    others = {"funds.starts at 90%": None, "funds.starts at 130%": None}
    results = experiment("horizons", others, paths=16_384, jobs=2)
    rows = results.summary.query("metric == 'certainty_equivalent'").set_index("variant")
    free = results.value("solver_certainty_equivalent")
    costs = {}
    for years, name in {1: "1 year", 3: "3 years", 5: "5 years", 15: "15 years"}.items():
        case = {"checks": 15 // years, "trades_per_year": 12}
        solved = solve("repeated-var", case)["certainty_equivalent"].item()
        row = rows.loc[f"{name}, policy"]
        print(name, solved - free, row["difference"], row["difference_se"])
        assert abs(row["difference"] - (solved - free)) < 3 * row["difference_se"]
        costs[years] = -row["difference"], -rows.loc[f"{name}, static", "difference"]
    assert costs[15][0] < costs[1][0] < costs[1][1] < costs[15][1]  # the assumption flips the order
    assert "With the plan credited, a 1-year horizon costs" in findings(results)[0]


def test_the_finding_says_when_a_promise_is_not_kept():
    def finding(**rule):
        mix = {"equity": 1.0}
        return findings(run(open_fund(var=rule, fund__allocation=mix, paths=1000)))[0]

    assert "the promise is not kept (the rule only monitors)" in finding(monitor_only=True)
    assert "fewer than promised" in finding(floor=0.2)

"""Texas teachers against their valuation of August 2024 and Reason Foundation's model of it."""

import numpy as np
import pandas as pd
import pytest

#: The assumed return, and two stresses.
RETURNS = {
    "as assumed": [0.07] * 30,
    "5% a year": [0.05] * 30,
    "a shock": [0.07, -0.24, 0.11, 0.11, 0.11] + [0.06] * 25,
}


def one_path(returns, years=30):
    return {"/paths": 1, "/years": years, "/market.stress.path.equity": RETURNS[returns][:years]}


@pytest.fixture(scope="module")
def peer(shared):
    """A row holds a year's flows and the balances that close it."""
    return pd.read_csv(shared / "data/plans/txtrs_peer_projection.csv")


def by_hand(peer, returns):
    """Market and smoothed assets by the valuation report's own description."""
    market, smoothed = [peer["market_assets"][0]], [peer["smoothed_assets"][0]]
    net = peer.eval("employer + employee - benefits - refunds - expenses")[1:]
    bases = [[-1_977_181_945, 3]]
    for earned, flow in zip(returns, net, strict=True):
        market.append(market[-1] * (1 + earned) + flow * np.sqrt(1 + earned))
        new = market[-1] - 1.07 * smoothed[-1] - 1.035 * flow - sum(x for x, _ in bases)
        for base in bases:
            cancelled = np.sign(new) * min(abs(new), abs(base[0])) * (new * base[0] < 0)
            base[0], new = base[0] + cancelled, new - cancelled
        bases = [[x * (1 - 1 / left), left - 1] for x, left in [*bases, [new, 5]] if left > 1]
        smoothed.append(market[-1] - sum(x for x, _ in bases))
    return market, smoothed


def test_the_peers_flows_give_its_balances(run, peer):
    rows = run("texas-flows").years
    assert list(rows["market_assets"]) == pytest.approx(list(peer["market_assets"]), rel=1e-9)
    assert list(rows["actuarial_liability"]) == pytest.approx(list(peer["liability"]), rel=1e-9)
    assert list(rows["actuarial_assets"]) == pytest.approx(list(peer["smoothed_assets"]), rel=1e-4)


@pytest.mark.parametrize("returns", list(RETURNS)[1:])
def test_the_peers_flows_under_other_returns(run, peer, returns):
    rows = run("texas-flows", one_path(returns)).years
    market, smoothed = by_hand(peer, RETURNS[returns])
    assert list(rows["market_assets"]) == pytest.approx(market, rel=1e-9)
    assert list(rows["actuarial_assets"]) == pytest.approx(smoothed, rel=0.005)


@pytest.mark.slow
def test_the_census_comes_near_each_component_before_calibration(run, shared):
    plan = run("texas-census", one_path("as assumed", 1) | {"schemes.members.calibration": None})
    published = {"future_benefits": 187.9e9, "actives": 128.4e9, "pensioners": 133.9e9}
    shares = {part: plan[f"opening_actuarial_{part}_value"] / x for part, x in published.items()}
    shares["normal cost"] = plan.years["actuarial_normal_cost_rate"][0] / 0.121
    assert all(0.85 < share < 1 for share in shares.values()), shares
    safe = plan["opening_low_risk_liability"] / plan["opening_actuarial_liability"]
    assert safe == pytest.approx(1.32, abs=0.02)


@pytest.mark.slow
def test_the_calibrated_census_reaches_2034_with_the_valuation_and_the_peer(run, peer):
    plan = run("texas-census", one_path("as assumed", 10))
    assert plan["opening_actuarial_liability"] == pytest.approx(273.1e9, rel=0.002)
    assert plan["opening_gasb_depletes"] == 0
    last = plan.years.loc[10]
    for liability, funded in ((397.8e9, 0.842), peer.loc[10, ["liability", "funded_smoothed"]]):
        assert last["actuarial_liability"] == pytest.approx(liability, rel=0.05)
        assert last["funded_ratio"] == pytest.approx(funded, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("returns", list(RETURNS)[1:])
def test_the_calibrated_census_follows_the_peers_flows_under_other_returns(run, peer, returns):
    funded = run("texas-census", one_path(returns, 10)).years["funded_ratio"][10]
    smoothed = by_hand(peer, RETURNS[returns])[1][10]
    assert funded == pytest.approx(smoothed / peer["liability"][10], abs=0.02)

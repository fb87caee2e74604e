"""One worker of 57, whose new rights are valued here from the life table."""

import numpy as np
import pytest
from pytest import approx

from alm_abm.errors import InputError

MEMBERS = {
    "cohorts": [{"age": 57, "wage": 100.0, "rights": 50.0}],
    "benefit": {"kind": "average-pay", "accrual_rate": 0.02},
}


def play(still, premium, funding_ratio=1.25, fund=None, **settings):
    given = {"schedule": None, "members": MEMBERS, "premium": premium, "indexation": "ftk"}
    return still(funding_ratio, fund=given | (fund or {}), ufr="market", **settings)


def price(path, discount, year=0):
    """Of a year's rights, as a share of the wage."""
    alive = path.fund.books.roll.life_table.survival(57, 2026, None)[year:]
    terms = np.arange(len(alive))
    return 0.02 * (alive / alive[0] * discount(terms))[10 - year :].sum()


def flat(rate):
    return lambda terms: (1 + rate) ** -terms


def test_the_premium_covers_rights_own_funds_indexation_and_costs(still):
    premium = {"kind": "cost-covering", "indexation_loading": 0.1}
    path = play(still, premium, set={"funds.main.members.expenses": 1.5})
    assert path.series("premium_rate")[0] == approx(1.3 * price(path, flat(0.04)) + 0.015)


def test_the_expected_return_is_net_of_inflation(still):
    path = play(still, {"kind": "cost-covering", "smoothing": "expected-return"}, equity=0.8)
    real_return = (1 + 0.8 * 0.0675 + 0.2 * 0.04) / 1.02 - 1
    assert path.series("premium_rate")[0] == approx(path.required * price(path, flat(real_return)))


@pytest.fixture
def falling(tmp_path):
    """Forwards of 4% for two years and 2% after, so that from year 2 the curve is flat at 2%."""
    file = tmp_path / "curve.csv"
    file.write_text(f"maturity,rate\n2,0.04\n3,{(1.04**2 * 1.02) ** (1 / 3) - 1}\n")
    return {"market.curve": str(file)}


def test_the_moving_average_is_of_the_latest_curves(still, falling):
    def rates(years):
        premium = {"kind": "cost-covering", "smoothing": "average", "years": years}
        path = play(still, premium, years=4, set=falling)
        return path, path.series("premium_rate")

    path, rate = rates(3)
    # In year 2 the three curves have 2, 1 and 0 years of 4% in them.
    smoothed = price(path, lambda terms: 1.02**-terms * 1.02 / 1.04, year=2)
    assert rate[2] == approx(1.2 * smoothed, rel=1e-3)
    assert rate[4] == approx(1.2 * price(path, flat(0.02), year=4))
    assert rates(1)[1][2] == approx(1.2 * price(path, flat(0.02), year=2))


def test_the_bond_return_stays_fixed_for_five_years(still, falling):
    premium = {"kind": "cost-covering", "smoothing": "expected-return"}
    path = play(still, premium, years=5, set=falling)
    rate, opening = path.series("premium_rate"), (1.04 / 1.02) ** 0.2 - 1
    assert rate[4] == approx(1.2 * price(path, flat(opening), year=4))
    assert rate[5] == approx(1.2 * price(path, flat(0.0), year=5))


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_the_rule_raises_a_premium_below_the_cheapest_method(still, share):
    least = 1.2 * price(play(still, "cost-covering"), flat(0.04))
    path = play(still, {"kind": "fixed", "rate": share * least})
    assert path.series("premium_rate")[0] == approx(max(share, 1) * least)


@pytest.mark.parametrize(
    ("funding_ratio", "missed", "paid"), [(2.0, 0, 0.5), (2.0, 0.01, 1), (1.25, 0, 1)]
)
def test_a_discount_needs_past_and_future_indexation(still, funding_ratio, missed, paid):
    history = {"history": {"missed_indexation": missed}}
    path = play(still, {"kind": "cost-covering", "discount": 0.5}, funding_ratio, history)
    assert path.series("premium_rate")[0] == approx(paid * 1.2 * price(path, flat(0.04)))


def test_indexation_missed_longer_ago_does_not_bar_a_discount(still):
    fund = {"history": {"missed_indexation": 0.1}, "indexation": "fixed"}
    path = play(still, "cost-covering", 2.0, fund, years=4, discount_years=2)
    assert list(path.values("premium_floor")) == [0, 1]


def test_smoothing_beyond_the_statute_is_refused(still):
    with pytest.raises(InputError, match=r"funds.main.premium.years: got 11.*at most 10"):
        play(still, {"kind": "cost-covering", "smoothing": "average", "years": 11})

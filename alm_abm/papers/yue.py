"""Yue (2014): the cost of nominal and real funding rules.

The thesis has 28 figures and no table of results. The published numbers are those of its text.
"""

from functools import partial
from typing import Any

from alm_abm.papers import Comparison, Exhibit
from alm_abm.papers import _yue_merton as merton
from alm_abm.papers import _yue_three_assets as three
from alm_abm.papers._yue_three_assets import Variant
from alm_abm.problems.funding_var import FundingVar

CITATION = (
    "Yue (2014), Measuring the Cost of Regulatory Funding Ratio Constraints for Defined Benefit "
    "Pension Plans"
)
ERRATA = {
    "Appendix A": "The correlation of −0.0678 is that of equity and prices.",
    "Appendix H": (
        "It lets the rule's multiplier vary by state, which is why its threshold is not optimal."
    ),
    "Section 4.3": (
        "With one stock and a constant rate, its loss of about 40 basis points lies between 34.1 "
        "(waive) and 43.9 (hedge)."
    ),
    "Section 5.1": (
        "Only the mean ratio of the two liabilities moves by basis points. Its log has a standard"
        " deviation of 2.6% after ten years."
    ),
}

FALLBACK = "The thesis gives no rule below the floor; here the fund then holds no equity."
EXACT_MIX = "In closed form with continuous rebalancing; the thesis simulates yearly trades."
THESIS_TAIL = "Drawn for the thesis's own threshold on the deflator."


def exhibits() -> list[Exhibit]:
    """Every figure, the parameters, and the case that the thesis leaves open."""
    return [
        Exhibit(
            "Appendix A",
            "The base case",
            "corrected",
            "One correlation is named twice, the short rate is missing (3.5% here), and section "
            "2.3 prints the probability as 25% for 2.5%. The ratio of the liabilities checks them.",
            lambda: [
                Comparison("Real over nominal liability", 1.708, FundingVar().indexation_cost)
            ],
        ),
        Exhibit(
            "Figure 2.1",
            "Nominal and real zero curves",
            "reproduced",
            "From a short rate of 3.5%, which the thesis does not give.",
            draw=three.yields,
        ),
        *_one_stock(),
        *_fixed_mixes(),
        *_dynamic(),
        *_sensitivities(),
        Exhibit(
            "Section 5.2",
            "Yearly rules with three assets",
            "corrected",
            "The thesis leaves this open. Most of the loss is that of the long-only limit.",
            _yearly_losses,
        ),
    ]


def _reproduced(number: str, title: str, reason: str, draw: Any, compare: Any = None) -> Exhibit:
    return Exhibit(f"Figure {number}", title, "reproduced", reason, compare, draw)


def _one_stock() -> list[Exhibit]:
    agree = "Backward induction agrees with the formula, up to its limit of 100% in equity."
    formula = "The printed weight formula has slips; weights here are derivatives of wealth."
    return [
        _reproduced(
            "4.1", "Equity weight without a rule", agree, partial(merton.free_weights, 0.08, (5,))
        ),
        _reproduced(
            "4.2",
            "The same with a subsistence level of 0.5",
            agree,
            partial(merton.free_weights, 0.5, (2, 5, 10)),
        ),
        _reproduced(
            "4.3",
            "Final funding ratio under a ten-year rule",
            "Free in good states, on the floor in middling ones, and uninsured in the worst 2.5%.",
            merton.final_ratio,
        ),
        _reproduced(
            "4.4",
            "Its distribution, by frequency of trading",
            "It nears the ideal, but at any frequency many outcomes end just under the floor.",
            merton.rebalancing,
        ),
        Exhibit(
            "Figure 4.5",
            "Equity weight halfway, relative to that without a rule",
            "corrected",
            formula,
            draw=merton.relative_weights,
        ),
        _reproduced("4.6", "Mean equity weight under each rule", FALLBACK, merton.mean_weights),
        _reproduced("4.7", "Funding ratios under each rule", FALLBACK, merton.funding_ratios),
        _reproduced(
            "4.8",
            "Equity weights on three quantile paths",
            "On each path the equity index stays at that quantile of its law.",
            merton.quantile_paths,
        ),
        _reproduced(
            "4.9",
            "Losses under a ten-year and a yearly rule",
            f"The text's figures are round. {FALLBACK} Waiving the rule there costs less.",
            merton.losses,
            _merton_losses,
        ),
    ]


def _fixed_mixes() -> list[Exhibit]:
    bold, timid = Variant("γ = 2", 2), Variant("γ = 10", 10)
    chance, depth = (partial(three.mix_shortfalls, depth=depth) for depth in (False, True))
    losses = partial(three.mix_losses, Variant())
    compare = partial(_bases, "Fixed mix", 1.0, strategy="fixed-mix", subsistence=0)
    return [
        _reproduced(
            "5.1",
            "The best fixed mix, γ = 5",
            f"{EXACT_MIX} The few nominal bonds that it finds under a real rule do not appear.",
            partial(three.mix_weights, Variant()),
        ),
        _reproduced("5.2", "Losses of the best fixed mix", EXACT_MIX, losses, compare),
        _reproduced("5.3", "Its chance of a nominal shortfall", EXACT_MIX, chance),
        _reproduced("5.4", "Its expected nominal shortfall", EXACT_MIX, depth),
        _mix_weights("5.5", bold),
        _mix_weights("5.6", timid),
        _mix_losses("5.7", bold, timid),
    ]


def _dynamic() -> list[Exhibit]:
    real_rule = "A real rule lowers it little, as the real floor is often under the nominal one."
    chance, depth = (partial(three.dynamic_shortfalls, depth=depth) for depth in (False, True))
    return [
        _reproduced(
            "5.8", "Final funding ratio, trading freely", THESIS_TAIL, three.dynamic_payoffs
        ),
        _reproduced("5.9", "Its distribution", THESIS_TAIL, three.dynamic_distributions),
        Exhibit(
            "Figure 5.10",
            "Losses under ten-year rules, trading freely",
            "corrected",
            "A threshold on the money deflator meets the rule but is not the best way to; the "
            "optimum is drawn too. In the base case a nominal rule adds under one basis point.",
            lambda: _bases("Thesis", 1.0, tail="deflator") + _bases("Optimum", None),
            three.dynamic_losses,
        ),
        _reproduced("5.11", "Chance of a nominal shortfall", f"{THESIS_TAIL} {real_rule}", chance),
        _reproduced("5.12", "Expected nominal shortfall", THESIS_TAIL, depth),
    ]


def _sensitivities() -> list[Exhibit]:
    risky = [Variant(f"σΦ = {v}", inflation_volatility=v) for v in (0.012, 0.024)]
    priced = [Variant(f"λΦ = {v}", inflation_price_of_risk=v) for v in (-0.02, -0.05)]
    return [
        _mix_weights("6.1", risky[0]),
        _mix_weights("6.2", risky[1]),
        _mix_losses("6.3", *risky),
        _mix_weights("6.4", priced[0]),
        _mix_weights("6.5", priced[1]),
        _mix_losses("6.6", *priced),
    ]


def _mix_weights(number: str, variant: Variant) -> Exhibit:
    title = f"The best fixed mix, {variant.title}"
    return _reproduced(number, title, EXACT_MIX, partial(three.mix_weights, variant))


def _mix_losses(number: str, *variants: Variant) -> Exhibit:
    title = f"Losses of the best fixed mix, {' and '.join(v.title for v in variants)}"
    return _reproduced(number, title, EXACT_MIX, partial(three.mix_losses, *variants))


def _merton_losses() -> list[Comparison]:
    cases: list[tuple[str, float | None, dict[str, str]]] = [
        ("ten-year rule", 5, {}),
        ("yearly rule", 40, {"strategy": "yearly"}),
        (
            "yearly rule, waived below the floor",
            None,
            {"strategy": "yearly", "below_floor": "waive"},
        ),
    ]
    return [
        Comparison(f"Loss in bp, {name}", published, merton.case(**inputs).solve()["loss_bp"])
        for name, published, inputs in cases
    ]


def _bases(name: str, published_gap: float | None, **inputs: Any) -> list[Comparison]:
    nominal, real = (FundingVar(basis=basis, **inputs).solve()["loss_bp"] for basis in three.BASES)
    return [
        Comparison(f"{name}: loss in bp, nominal rule", None, nominal),
        Comparison(f"{name}: loss in bp, real rule", None, real),
        Comparison(f"{name}: nominal less real", published_gap, nominal - real),
    ]


def _yearly_losses() -> list[Comparison]:
    free = FundingVar(strategy="yearly", basis="real").solve()["loss_without_rule_bp"]
    return [
        Comparison("Long only: loss in bp, no rule", None, free),
        *_bases("Long only", None, strategy="yearly"),
    ]

"""The field's terms, which a page explains where they first appear."""

import re
from collections.abc import Iterable

#: By term, what follows "Term:". A plural, a capital or a hyphen in the text also counts.
TERMS = {
    "path": "one simulated future of markets and prices.",
    "funding ratio": "assets over the value of the pensions owed. Below 100% is underfunded.",
    "real funding ratio": "the funding ratio if the pensions owed rose with prices.",
    "bad weather": "the outcome that only one path in twenty falls short of.",
    "standard error": "how far a figure typically moves if the paths are drawn anew.",
    "VaR rule": "a value-at-risk rule, which limits the chance of being below a floor at the "
    "next check.",
    "plan credited": "the rule takes the fund's later trades into account.",
    "mix held": "the rule tests the fund as if it kept today's investments.",
    "deepest shortfall": "a path's largest gap to full funding.",
    "risk-neutral": "drawn so that averages give market prices.",
    "funded ratio": "assets over the liability, both as the plan's actuary values them.",
    "unfunded liability": "the actuary's liability less the assets. Below zero it is a surplus.",
    "assumed return": "what the actuary expects the assets to earn, and discounts benefits at.",
    "normal cost": "the cost of the benefits that a year's work earns.",
    "layer": "a year's gain or loss, paid off over its own fixed period. The payments grow with "
    "payroll, or stay level in dollars.",
    "open 30 years": "the unfunded liability is spread over 30 new years every year.",
    "ERISA": "the American law that sets a company's least contribution to its plan.",
    "PBGC": "the federal insurer that takes over the plans of failed American companies.",
    "segment rate": "one of the three corporate bond rates at which ERISA discounts benefits.",
    "no corridor": "ERISA's discount rates follow the market, and are not held near their 25-year "
    "averages.",
    "FTK": "the Dutch funding rules for defined benefits, with buffers, recovery plans and cuts.",
    "solidarity contract": "the Dutch contract in which one portfolio's results go to personal "
    "capitals by age, with a reserve.",
    "flexible contract": "the Dutch contract in which each member's capital has its own portfolio.",
    "welfare": "the sure consumption for life that a member likes as well as the uncertain one.",
    "risk attitude": "a fund's own limits on bad weather, and the reward that it wants for risk.",
    "matching bonds": "bonds whose value moves with that of the pensions owed.",
    "interest hedge": "the share of the pensions' interest-rate risk that bonds and swaps offset.",
    "swap": "a contract that gains when interest rates fall, and loses when they rise.",
    "margin call": "the demand to pay a swap's loss at once.",
    "collateral buffer": "the cash and government bonds that can meet a swap's loss at once.",
    "own funds": "assets beyond the provisions, which are the value of the pensions owed.",
    "policy funding ratio": "the mean funding ratio of the latest months, which the FTK tests.",
    "feasibility test": "a Dutch fund's check of its pension result against its own limits.",
    "indexation": "raising pensions with prices or wages.",
    "purchasing power": "what pension rights buy, as a share of what they would if they had kept "
    "up in full.",
    "pension result": "what the pensions paid buy, as a share of fully indexed, uncut ones.",
    "certainty equivalent": "the sure outcome that is liked as well as the uncertain one.",
    "funding-ratio cost": "the share of the final funding ratio's certainty equivalent that is "
    "lost, net of top-ups and cuts.",
    "risk aversion": "how much more a loss hurts than a gain of the same size helps.",
    "stake": "today's market value of all that a party will get from the fund, less what it pays.",
    "closing surplus": "the assets left at the end, less the pensions then owed.",
    "net gain": "all parties' gains less their losses, with members' risk counted as they feel it.",
    "future members": "whoever gets the closing surplus, where the fund names no owner for it.",
    "consumption": "what members have to spend over the rest of their lives.",
    "annuity": "a pension for life, bought with savings.",
    "top-up": "a payment by the sponsor beyond the regular premium.",
    "replacement rate": "the first year's pensions, with the state's, as a share of the wage.",
    "equity premium": "the yearly return that shares are expected to earn over cash.",
}


def first_seen(texts: Iterable[str], known: set[str]) -> dict[str, str]:
    """The terms in the texts that are not yet `known`, in their order. They then become known."""
    text, places = "\n".join(texts), {}
    for term in TERMS.keys() - known:
        pattern = "[ -]".join(map(re.escape, re.split("[ -]", term)))
        if found := re.search(rf"\b{pattern}s?\b", text, re.IGNORECASE):
            places[term] = found.start()
    known.update(places)
    return {term: TERMS[term] for term in sorted(places, key=lambda term: (places[term], term))}

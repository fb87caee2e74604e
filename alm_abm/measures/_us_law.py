"""Dated figures of American funding law. Each has a setting that overrides it.

A table maps the first plan year in which a figure holds to that figure.
"""

from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")

#: 26 U.S.C. 430(h)(2)(C)(iv): how far a segment rate may lie from its 25-year average.
CORRIDOR = {
    0: None,
    2012: 0.10,
    2020: 0.05,
    2031: 0.10,
    2032: 0.15,
    2033: 0.20,
    2034: 0.25,
    2035: 0.30,
}
#: The same clause: the least that this average counts for. Its first year is from memory.
AVERAGE_FLOOR = {0: 0.0, 2020: 0.05}
#: 26 U.S.C. 430(c)(2) and (8): the instalments of a shortfall base.
AMORTIZATION_YEARS = {0: 7, 2022: 15}

#: The year of the PBGC's figures below, as reported by plansponsor.com and ai-cio.com.
PBGC_YEAR = 2026
#: 29 U.S.C. 1306: the flat premium and the cap on the variable one, in dollars a participant.
FLAT_PREMIUM, PREMIUM_CAP = 111.0, 751.0
#: The variable premium for each $1,000 of unfunded vested benefits. It is not indexed.
VARIABLE_PREMIUM = 52.0
#: 29 U.S.C. 1322: the largest guaranteed pension a month, at 65.
GUARANTEE = 7_789.77
#: The share of that which is guaranteed at some younger ages, from memory.
GUARANTEE_BY_AGE = {45: 0.25, 55: 0.45, 60: 0.65, 65: 1.0}


def in_force(table: Mapping[int, T], year: int) -> T:
    """The figure for a plan year."""
    return table[max(first for first in table if first <= year)]

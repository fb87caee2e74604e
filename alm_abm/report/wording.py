"""The one way to word a finding: what may be claimed, and how it is said."""

import math
from collections.abc import Iterable, Mapping

from alm_abm.report.data import Figure
from alm_abm.report.metrics import percent, with_error

#: A difference is claimed only beyond this many standard errors, which charts' bars also span.
ERRORS = 2
UNCLEAR = "no change stands out from the sampling error"
BARS = "Bars span two standard errors each way"
BANDS = "Bands span two standard errors each way"


def stands_out(difference: float, se: float) -> bool:
    """Whether a difference may be claimed. One without an error, from a single path, is exact."""
    return abs(difference) > 1e-9 and not abs(difference) <= ERRORS * se


def is_clear(figure: Figure | None) -> bool:
    """Whether a figure's paired difference from the baseline may be claimed."""
    return figure is not None and stands_out(figure.difference, figure.difference_se)


def differ(one: Figure, other: Figure) -> bool:
    """Whether two variants can be told apart.

    Only each one's error against the baseline is stored. Those are added as if independent, which
    overstates the error of variants that move together.
    """
    errors = one.difference_se, other.difference_se
    if math.isnan(sum(errors)):
        errors = one.se, other.se
    return stands_out(one.value - other.value, math.hypot(*errors))


def leaders(figures: Mapping[str, Figure], *, highest: bool) -> list[str]:
    """The variant with the highest or lowest figure, then those that cannot be told from it."""
    known = [name for name, figure in figures.items() if not math.isnan(figure.value)]
    ranked = sorted(known, key=lambda name: figures[name].value, reverse=highest)
    return [name for name in ranked if not differ(figures[name], figures[ranked[0]])]


def amount(metric: str, value: float) -> str:
    """A figure in its metric's unit, without its error."""
    return with_error(metric, value, 0.0)


def apart(one: float, other: float) -> tuple[str, str]:
    """Two shares in percent, with the digits that it takes to tell them apart."""
    digits = next((n for n in range(1, 5) if percent(one, n) != percent(other, n)), 1)
    return percent(one, digits), percent(other, digits)


def chance(share: float) -> str:
    """A share of paths. One that is merely near none or all of them does not read as that."""
    return apart(share, round(share))[0]


def years(count: float) -> str:
    """As in "one year" and "30 years"."""
    return "one year" if count == 1 else f"{count:g} years"


def change(metric: str, figure: Figure) -> str:
    """What follows a subject: "falls from 9.0% to 4.1%", or that it shows no clear change."""
    before, after = amount(metric, figure.value - figure.difference), amount(metric, figure.value)
    if not is_clear(figure):
        return f"shows no clear change from {before}"
    if before.endswith("%"):
        before, after = apart(figure.value - figure.difference, figure.value)
    if before == after:
        return f"stays at about {before}"
    return f"{'rises' if figure.difference > 0 else 'falls'} from {before} to {after}"


def listed(parts: Iterable[str], word: str = "and") -> str:
    """As in "a, b and c"."""
    *first, last = list(parts) or [""]
    return f" {word} ".join(filter(None, [", ".join(first), last]))


def quoted(names: Iterable[str], most: int = 3) -> str:
    """Users' names in quotation marks; of many, the first few and a count."""
    shown = [f"“{name}”" for name in names]
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most} others"]
    return listed(shown)


def sentence(clause: str) -> str:
    """A clause with a capital and a full stop."""
    return f"{clause[:1].upper()}{clause[1:]}." if clause else ""

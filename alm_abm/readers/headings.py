"""What headings and titles say: which column plays which role, and in what unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

T = TypeVar("T")

#: Words that qualify a heading without changing what its column holds.
_QUALIFIER = re.compile(
    r"in|per|x|years?|yrs|jaar|jaren|annual|yearly|month(ly)?|maand|eur|euros?|usd|gbp|dollars?|"
    r"pct|percent|procent|bps?|expected|projected|verwachte?|current|gross|bruto|1|1?000s?|"
    r"thousands?|[mb]illions?|mln|mld|(19|20)\d\d"
)
_ASIDES = re.compile(r"(?i)\([^)]*\)|\[[^\]]*\]|\bp[./] ?[ajm]\b|\bper annum\b")
_MONTHLY = re.compile(r"(?i)\b(month(ly)?|maand(elijkse?|salaris|loon)?|p[./] ?m|pm|pcm)\b")
_YEARLY = re.compile(r"(?i)annu|year|jaar|\bp\.? ?a\b")
_CURRENCY = r"(?:[€$£]|\beur|\busd|\bgbp)"
_MULTIPLES = {
    1e9: rf"\b(billions?|bn|mld|miljard(en)?)\b|{_CURRENCY} ?bn\b",
    1e6: rf"\b(millions?|mln|mn|miljoen(en)?|meur|musd)\b|{_CURRENCY} ?(m|mm|mln)\b|\(m\)|"
    rf"(\bx|×) ?{_CURRENCY}? ?1[., ]?000[., ]?000\b",
    1e3: rf"\b(thousands?|duizend(en|tallen)?|keur|kusd)\b|{_CURRENCY} ?k\b|\(k\)|\bk ?[€$£]|"
    rf"(\bx|×|\bin) ?{_CURRENCY}? ?1[., ]?000s?\b|(?<![\d.,])(?<!\d )1?000s\b|"
    rf"([('’]|{_CURRENCY}) ?000\b|\({_CURRENCY}? ?1[., ]?000\)",
}
_RATE_UNITS = {
    1e5: r"per 100[., ]?000\b",
    1e3: r"‰|per ?mille?\b|promille|per 1[., ]?000\b|per thousand|\b1000 ?q",
    1e4: r"\bbps?\b|basis ?p|per 10[., ]?000\b|per ten thousand",
    1e2: r"%|\b(pct|per ?cent(age)?|procent(en)?)\b",
}


def vocabulary(**listings: str) -> dict[str, list[str]]:
    """For each role, the names in a text that parts them with commas."""
    return {role: listing.split(", ") if listing else [] for role, listing in listings.items()}


def listed(items: Sequence[Any], text: Callable[[Any], str] = str, most: int = 5) -> str:
    """The first few items for a sentence, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(text, items[:most])) + more


def words(text: object) -> list[str]:
    """The words of a text, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", str(text)).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What is left of a name without its case, accents, spaces and punctuation."""
    return "".join(words(text))


@lru_cache(maxsize=4096)
def core(text: str) -> str:
    """The key of a heading without its units and other qualifiers."""
    kept = words(_ASIDES.sub(" ", text[:200]))
    return "".join(word for word in kept if not _QUALIFIER.fullmatch(word)) or "".join(kept)


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, such as `EUR`, `%` or `(years)`."""
    rest = words(_ASIDES.sub(" ", text[:200]))
    return all(_QUALIFIER.fullmatch(word) or word in {"units", "unit"} for word in rest)


def mentioned(text: str, names: Mapping[str, Iterable[str]]) -> list[str]:
    """Those of `names` that the text has a word for."""
    present = set(words(text))
    return [name for name, aliases in names.items() if present & {name, *aliases}]


def multiple(heading: str, title: str = "") -> float | None:
    """What amounts must be multiplied by (`x 1000`). A title's `3 billion` states no unit."""
    title = re.sub(r"(?i)\d+ ?(thousand|[mb]illion|milj|ml[nd]|[mb]n)\w*", "", title)
    return first_match(_MULTIPLES, heading) or first_match(_MULTIPLES, title)


def rate_unit(heading: str, title: str = "") -> float | None:
    """What rates must be divided by (`%`, `per 1000`). A title's `at 3%` states no unit."""
    title = re.sub(r"(?i)\d ?(%|per ?cent|procent|bps?|basis ?p)", "", title)
    return first_match(_RATE_UNITS, heading) or first_match(_RATE_UNITS, title)


def is_monthly(text: str) -> bool:
    """Whether a text speaks of amounts a month."""
    return bool(_MONTHLY.search(text.replace("_", " ")))


def times_a_year(heading: str, usual: int) -> int | None:
    """How often a heading says that its amount is paid; None if its period does not tell."""
    said = set(words(heading))
    if said & {"hour", "hourly", "uur", "day", "daily", "biweekly", "fortnightly", "quarterly"}:
        return None
    if said & {"week", "weekly"}:
        return None if said & {"bi", "two", "2", "four", "4"} else 52
    return 12 if is_monthly(heading) else 1 if _YEARLY.search(heading) else usual


def in_months(heading: str) -> bool:
    """Whether a heading of times, terms or service counts in months."""
    return bool({"months", "month", "maanden", "maand", "mths", "mnd"} & set(words(heading)))


def first_match(patterns: Mapping[T, str], text: str) -> T | None:
    """The key of the first regular expression that the text matches, in lower case."""
    plain = text.casefold().replace("_", " ")
    return next((name for name, pattern in patterns.items() if re.search(pattern, plain)), None)


def best_columns(
    names: Sequence[Sequence[str]], aliases: Sequence[str], reserved: Iterable[str] = ()
) -> list[int]:
    """The columns that match the earliest alias, where each column goes by several `names`.

    A name whose key is `reserved` means something else, so it matches only as a whole.
    """
    taken = set(reserved)
    whole = [{key(name) for name in column} - {""} for column in names]
    cores = [{core(name) for name in column if key(name) not in taken} - {""} for column in names]
    for alias in map(key, aliases):
        for forms in (whole, cores):
            if found := [position for position, column in enumerate(forms) if alias in column]:
                return found
    return []

"""What headings and titles say: which column plays which role, and in what unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

#: Words that qualify a heading without changing what its column holds.
_QUALIFIER = re.compile(
    r"in|per|x|years?|yrs|jaar|jaren|annual|yearly|month(ly)?|maand|eur|euros?|usd|gbp|dollars?|"
    r"pct|percent|procent|bps?|expected|projected|verwachte?|current|gross|bruto|1|1?000s?|"
    r"thousands?|[mb]illions?|mln|mld|(19|20)\d\d"
)
_ASIDES = re.compile(r"(?i)\([^)]*\)|\[[^\]]*\]|\bp[./] ?[ajm]\b|\bper annum\b")
_MONTHLY = re.compile(r"(?i)\b(month(ly)?|maand(elijkse?|salaris|loon)?|p[./] ?m|pm|pcm)\b")
_SHORT_PERIODS = {"hour", "hourly", "uur", "day", "daily", "biweekly", "fortnightly", "quarterly"}
_CURRENCY = r"(?:[€$£]|\beur|\busd|\bgbp)"
_MULTIPLES = [
    (1e9, rf"\b(billions?|bn|mld|miljard(en)?)\b|{_CURRENCY} ?bn\b"),
    (
        1e6,
        rf"\b(millions?|mln|mn|miljoen(en)?|meur|musd)\b|{_CURRENCY} ?(m|mm|mln)\b|\(m\)|"
        rf"(\bx|×) ?{_CURRENCY}? ?1[., ]?000[., ]?000\b",
    ),
    (
        1e3,
        rf"\b(thousands?|duizend(en|tallen)?|keur|kusd)\b|{_CURRENCY} ?k\b|\(k\)|\bk ?[€$£]|"
        rf"(\bx|×|\bin) ?{_CURRENCY}? ?1[., ]?000s?\b|(?<![\d.,])(?<!\d )1?000s\b|"
        rf"([('’]|{_CURRENCY}) ?000\b|\({_CURRENCY}? ?1[., ]?000\)",
    ),
]
_RATE_UNITS = [
    (1e5, r"per 100[., ]?000\b"),
    (1e3, r"‰|per ?mille?\b|promille|per 1[., ]?000\b|per thousand|\b1000 ?q"),
    (1e4, r"\bbps?\b|basis ?p"),
    (1e2, r"%|\b(pct|per ?cent(age)?|procent(en)?)\b"),
]


def aliases(listing: str) -> list[str]:
    """The names in a text that parts them with commas."""
    return listing.split(", ")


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


def multiple(text: str) -> float | None:
    """What amounts must be multiplied by, if the text says (`x 1000`, `in millions`)."""
    return _first_match(_MULTIPLES, text)


def title_multiple(title: str) -> float | None:
    """As `multiple`, but a figure in a title (`assets of 3 billion`) states no unit."""
    return multiple(re.sub(r"(?i)\d+ ?(thousand|[mb]illion|milj|ml[nd]|[mb]n)\w*", "", title))


def rate_unit(text: str) -> float | None:
    """What rates must be divided by, if the text says (`%`, `per 1000`, `bp`)."""
    return _first_match(_RATE_UNITS, text)


def title_rate_unit(title: str) -> float | None:
    """As `rate_unit`, but a rate in a title (`valued at 3%`) states no unit."""
    return rate_unit(re.sub(r"(?i)\d ?(%|per ?cent|procent|bps?|basis ?p)", "", title))


def is_monthly(text: str) -> bool:
    """Whether a text speaks of amounts a month."""
    return bool(_MONTHLY.search(text.replace("_", " ")))


def is_short_period(heading: str) -> bool:
    """Whether amounts are for a period whose number in a year the file does not tell."""
    return bool(_SHORT_PERIODS & set(words(heading)))


def in_months(heading: str) -> bool:
    """Whether a heading of times, terms or service counts in months."""
    return bool({"months", "month", "maanden", "maand", "mths", "mnd"} & set(words(heading)))


def _first_match(patterns: list[tuple[float, str]], text: str) -> float | None:
    plain = text.casefold().replace("_", " ")
    return next((size for size, pattern in patterns if re.search(pattern, plain)), None)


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

"""A report's table for a paper or a spreadsheet."""

import re
import textwrap
from decimal import Decimal

import pandas as pd

_FIGURE = re.compile(
    r"(?P<value>[+-]?\d[\d,]*\.?\d*(e[+-]\d+)?)(?P<percent>%)?"
    r"( ± (?P<se>\d[\d,]*\.?\d*(e[+-]\d+)?))?( (?P<size>million|billion))?"
)
_POWERS = {"%": -2, "million": 6, "billion": 9}
#: Columns that hold users' names, however much those look like numbers.
_NAMES = {"Variant", "Fund", "Cell", "Rule"}
_LINES_ON_A_PAGE, _LONG_TEXT = 45, 60
_PREAMBLE = r"% Needs \usepackage{booktabs,graphicx,longtable}. After $\pm$ is a standard error."
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, these two would be arguments of the line break before
    "*": "{*}",
    "±": r"$\pm$",
    "–": "--",
    "“": "``",
    "”": "''",
}


def as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Each figure as a plain number, a share as a fraction, with its error in the next column."""
    columns = []
    for index, (name, cells) in enumerate(table.items()):
        found = [index and name not in _NAMES and _FIGURE.fullmatch(str(cell)) for cell in cells]
        values = [
            _number(match, "value") if match else None if cell == "missing" and index else cell
            for match, cell in zip(found, cells, strict=True)
        ]
        columns.append(pd.Series(values, name=name, dtype=object))
        errors = [_number(match, "se") if match and match["se"] else None for match in found]
        if any(errors):
            columns.append(pd.Series(errors, name=f"{name}: standard error", dtype=object))
    return pd.concat(columns, axis=1)


def _number(match: re.Match[str], part: str) -> float:
    power = _POWERS.get(match["percent"] or match["size"], 0)
    return float(Decimal(match[part].replace(",", "")).scaleb(power))


def as_latex(table: pd.DataFrame) -> str:
    """A table that fits the line, and breaks across pages if long. No cell can hold a command."""
    layouts, headings = zip(
        *(_column(str(name), cells, index) for index, (name, cells) in enumerate(table.items())),
        strict=True,
    )
    layout = "".join(layouts)
    head = [r"\toprule", " & ".join(headings) + r" \\", r"\midrule"]
    body = [*(" & ".join(map(_escaped, row)) + r" \\" for row in table.to_numpy()), r"\bottomrule"]
    longest = (max(len(str(cell)) for cell in row) for row in table.to_numpy())
    if sum(1 + length // _LONG_TEXT for length in longest) > _LINES_ON_A_PAGE:
        start = r"{\scriptsize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{{{layout}}}"
        lines = [*start, *head, r"\endhead", *body, r"\end{longtable}}"]
    else:
        shrink = r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        lines = [shrink, rf"\begin{{tabular}}{{{layout}}}", *head, *body, r"\end{tabular}}"]
    return "\n".join([_PREAMBLE, *lines, ""])


def _column(name: str, cells: pd.Series, index: int) -> tuple[str, str]:
    """Its alignment, and its heading on as many lines as keep it about as narrow as its cells."""
    texts = [str(cell) for cell in cells]
    width = max(map(len, texts), default=0)
    side = "r" if index and width <= _LONG_TEXT and any(map(_FIGURE.fullmatch, texts)) else "l"
    lines = [*map(_escaped, textwrap.wrap(name, max(width, 12), break_long_words=False))]
    stacked = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"
    layout = r"p{0.5\linewidth}" if width > _LONG_TEXT else side
    return layout, stacked if lines[1:] else _escaped(name)


def _escaped(cell: object) -> str:
    text = "".join(_LATEX.get(c, c if c.isprintable() else " ") for c in str(cell))
    return f"$-${text[1:]}" if text.startswith("-") and _FIGURE.fullmatch(str(cell)) else text

"""A report's table for a paper or a spreadsheet."""

import re
from decimal import Decimal

import pandas as pd

_FIGURE = re.compile(
    r"(?P<value>[+-]?\d[\d,]*\.?\d*(e[+-]\d+)?)(?P<percent>%)?"
    r"( ± (?P<se>\d[\d,]*\.?\d*(e[+-]\d+)?))?( (?P<size>million|billion))?"
)
_POWERS = {"%": -2, "million": 6, "billion": 9}
#: Columns that hold users' names, however much those look like numbers.
_NAMES = {"Variant", "Fund", "Cell", "Rule"}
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
    """A `tabular` for the booktabs package. No cell can hold a command."""
    layout = ""
    for index, (_, cells) in enumerate(table.items()):
        texts = [str(cell) for cell in cells]
        is_long = max(map(len, texts), default=0) > 60
        is_figure = index and any(map(_FIGURE.fullmatch, texts))
        layout += r"p{0.5\linewidth}" if is_long else "r" if is_figure else "l"
    head, *rows = (
        " & ".join(map(_escaped, row)) + r" \\" for row in (table.columns, *table.to_numpy())
    )
    lines = [r"% Needs \usepackage{booktabs}. A figure after $\pm$ is a standard error."]
    lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", head, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _escaped(cell: object) -> str:
    text = "".join(_LATEX.get(c, c if c.isprintable() else " ") for c in str(cell))
    return f"$-${text[1:]}" if text.startswith("-") and _FIGURE.fullmatch(str(cell)) else text

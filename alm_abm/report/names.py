"""Settings and the variants of a grid, in words."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from alm_abm.experiments.design import cell_label
from alm_abm.experiments.results import TABLES, Results
from alm_abm.report.metrics import Unit, label, money

#: The words and unit of a key that ends so. Any other is called by its last part.
SETTINGS: dict[str, tuple[str, Unit | None]] = {
    "allocation.equity": ("equity", "share"),
    "hedge_ratio": ("interest hedge", "share"),
    "government-bonds.weight": ("government bonds", "share"),
    "inflation_hedge": ("inflation hedge", "share"),
    "return_share": ("return-seeking assets", "share"),
    "collateral.shock": ("jump in rates", "share"),
    "haircut": ("loss on forced sales", "share"),
    "sale_limit": ("share sold in time", "share"),
    "funding_ratio": ("opening funding ratio", "share"),
    "cash.initial": ("sponsor's cash", "money"),
    "rate.initial": ("opening interest rate", "share"),
    "rate.mean": ("long-run interest rate", "share"),
    "inflation.mean": ("inflation", "share"),
    "wage.mean": ("wage growth", "share"),
    "equity.price_of_risk": ("equity's reward for risk", None),
    "horizon": ("horizon", "years"),
    "check_every": ("checked every", "years"),
    "recovery_years": ("recovery period", "years"),
    "amortization_years": ("amortization over", "years"),
    "premium.years": ("amortization over", "years"),
    "actuarial.rate": ("assumed return", "share"),
    "smoothing.years": ("smoothing over", "years"),
    "probability": ("chance of a breach", "share"),
    "floor": ("floor", "share"),
    "cap": ("cap", "share"),
    "underfunded_below": ("underfunded below", "share"),
    "assumption": ("risk check", None),
    "below_floor": ("below the floor", None),
    "expenses": ("expenses", "share"),
    "incidence": ("share borne by wages", "share"),
    "wage": ("wage", "money"),
}
#: Codes among the values, in words.
VALUES = {
    ("assumption", "static"): "mix held",
    ("assumption", "policy"): "plan credited",
    ("below_floor", "hedge"): "only matching bonds",
    ("below_floor", "waive"): "released from the rule",
    ("below_floor", "contribute"): "the sponsor fills the gap",
}
_METRIC = re.compile(r"(?<![\w./'-])`?([a-z][a-z\d]*(?:_[a-z\d]+)+)\b`?(?![.-]\w| =|')")
_REPEATED = re.compile(r"(“[^”]+”)(?:, \1)+")
_NOTED = {"checked_as_static": "Checks made with the mix held"}
#: Last parts that say little without the one before.
_VAGUE = {"initial", "mean", "volatility", "price_of_risk", "reversion", "kind", "rate", "cost"}


def _entry(key: str) -> tuple[str, Unit | None]:
    if ends := [end for end in SETTINGS if f".{key}".endswith(f".{end}")]:
        return SETTINGS[max(ends, key=len)]
    *before, last = key.split(".")
    if before[-2:-1] == ["lifecycle"] and last.isdigit():
        return f"age-{last} {before[-1].replace('_', ' ')}", "share"
    parts = [*before[-1:], last] if last in _VAGUE or last.isdigit() else [last]
    is_share = last.endswith(("rate", "share", "ratio", "volatility"))
    return " ".join(parts).removesuffix(" kind").replace("_", " "), "share" if is_share else None


def setting_name(key: str) -> str:
    """A dotted key in words, such as "interest hedge"."""
    return _entry(key)[0]


def setting_unit(key: str) -> Unit | None:
    """The unit of a dotted key's values, if it is known."""
    return _entry(key)[1]


def setting_value(key: str, value: Any) -> str:
    """A value in its key's unit, such as "15%"."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Mapping):
        parts = (
            str(own) if part == "kind" else setting(f"{key}.{part}", own)
            for part, own in value.items()
        )
        return f"({', '.join(parts)})"
    if isinstance(value, list | tuple):
        return f"({', '.join(setting_value(key, item) for item in value)})"
    if not isinstance(value, int | float):
        text = "none" if value is None else str(value)
        return VALUES.get((key.rpartition(".")[2], text), text)
    unit = setting_unit(key)
    if unit == "share":
        return f"{round(100 * value, 8):g}%"
    if unit == "years":
        return f"{value:g} year{'s' * (value != 1)}"
    is_money = unit == "money" or abs(value) >= 1e6
    return money(value).replace(".0 ", " ") if is_money else f"{value:g}"


def setting(key: str, value: Any) -> str:
    """A key and its value, such as "equity 15%"."""
    if key == "fund":  # a grid's own labels, as in "rich fund"
        return f"{value} fund"
    return f"{setting_name(key)} {setting_value(key, value)}"


def cell_words(cell: Mapping[str, Any]) -> str:
    """A cell of a grid. Keys that would read alike are told apart by the parts that differ."""
    words = []
    for key, value in cell.items():
        alike = [other.split(".") for other in cell if setting_name(other) == setting_name(key)]
        own = [part for part in key.split(".") if not all(part in other for other in alike)]
        words.append(" ".join([*own, setting(key, value)]))
    return ", ".join(words)


def in_words(results: Results) -> Results:
    """The results with their variants renamed, as "equity=0.15" to "equity 15%"."""
    variants, names = results.manifest["variants"], {}
    for variant in variants:
        name, cell = variant["name"], variant.get("cell")
        is_coded = cell and name.endswith(cell_label(cell))
        own = name.removesuffix(cell_label(cell)) if is_coded else name
        codes = {
            value: VALUES[last, value]
            for key, value in variant["overrides"].items()
            if isinstance(value, str) and ((last := key.rpartition(".")[2]), value) in VALUES
        }
        first, *others = own.split(", ")
        names[name] = ", ".join([first, *(codes.get(part, part) for part in others)])
        names[name] += cell_words(cell) if is_coded else ""
    if len(set(names.values())) < len(names) or all(old == new for old, new in names.items()):
        return results
    entries = [
        variant | {key: names[variant[key]] for key in ("name", "baseline") if variant.get(key)}
        for variant in variants
    ]
    tables = {
        name: (table := getattr(results, name)).assign(variant=table["variant"].map(names))
        for name in TABLES
    }
    paths = {names[name]: table for name, table in results._path_tables.items()}
    manifest = {**results.manifest, "variants": entries}
    return replace(results, manifest=manifest, _path_tables=paths, **tables)


def notes_in_words(results: Results) -> list[str]:
    """The notes, with their metrics by their labels. Keys stay, as they are what a user edits."""
    metrics = set(results.summary["metric"])

    def worded(match: re.Match[str]) -> str:
        words = _NOTED.get(match[1]) or label(re.sub(r"_(p\d\d|median)$", "", match[1]))
        return f"“{words}”" if match[1] in metrics else match[0]

    notes = (_METRIC.sub(worded, note) for note in in_words(results).notes)
    once = (_REPEATED.sub(r"\1", note) for note in notes)  # a figure's percentiles read alike
    return [note.replace("checked as static", "checked with the mix held") for note in once]

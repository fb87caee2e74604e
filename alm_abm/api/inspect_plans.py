"""Show how the tables of a valuation report are understood."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from alm_abm.actuarial.rate_table import RateTable
from alm_abm.readers.entrants import EntrantProfile, read_entrants
from alm_abm.readers.plan_flows import FlowSource, read_flows
from alm_abm.readers.rate_tables import KEYS, RateSource, Subject
from alm_abm.settings import validate

Description = tuple[dict[str, Any], pd.DataFrame]


def _rates(subject: Subject, settings: dict[str, Any]) -> Description:
    notes: list[str] = []
    source = validate(RateSource, settings)
    _, rows = RateTable.described(source, subject, notes.append, strict=True)
    assert rows.table
    cells = rows.cells
    shown = {
        key: [_band(*ends) for ends in cells[[f"{key}_from", f"{key}_to"]].to_numpy()]
        for key in KEYS
        if cells[f"{key}_from"].notna().any()
    }
    if cells["early"].any():
        shown["pension"] = ["reduced" if early else "unreduced" for early in cells["early"]]
    table = pd.DataFrame(shown).assign(rate=cells["rate"])
    labels = (
        ", ".join(f"{k} {x}" for k, x in row.items() if x)
        for row in table[list(shown)].to_dict("records")
    )
    facts = {
        "rows": len(rows.table),
        "by": list(shown),
        "rates": dict(zip(labels, table["rate"], strict=True)),
    }
    return facts | rows.table.describe() | {"notes": notes}, table


def _band(low: float, high: float) -> str:
    if np.isnan(low):
        return ""
    if np.isinf(high):
        return f"{low:g}+"
    return f"{low:g}" if low == high else f"{max(low, 0):g}-{high:g}"


def _entrants(settings: dict[str, Any]) -> Description:
    rows, facts = read_entrants(validate(EntrantProfile, settings))
    means = {f"average_{name}": float(rows[name] @ rows["share"]) for name in ("age", "wage")}
    return {"rows": len(rows)} | {k: x for k, x in means.items() if np.isfinite(x)} | facts, rows


def _flows(settings: dict[str, Any]) -> Description:
    rows, facts = read_flows(validate(FlowSource, settings), None)
    totals = {f"total_{name}": float(rows[name].sum()) for name in rows}
    table = rows.set_axis(rows.index + facts["first_year"]).rename_axis("year").reset_index()
    return {"rows": len(rows)} | totals | facts, table


KINDS: dict[str, Callable[[dict[str, Any]], Description]] = {
    "termination": partial(_rates, "termination"),
    "retirement": partial(_rates, "retirement"),
    "salary-scale": partial(_rates, "salary"),
    "reduction": partial(_rates, "reduction"),
    "entrants": _entrants,
    "flows": _flows,
}

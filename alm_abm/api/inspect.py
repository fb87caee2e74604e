"""Show how a file is understood."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alm_abm.actuarial.census import Census, check_given
from alm_abm.actuarial.mortality import LAST_AGE, Mortality
from alm_abm.api import inspect_plans
from alm_abm.api.inspect_plans import Description
from alm_abm.errors import InputError
from alm_abm.readers import dnb_set
from alm_abm.readers.cashflows import CashflowSource, read_cashflows
from alm_abm.readers.curve import CurveSource, read_curve
from alm_abm.readers.history import HistorySource, open_history
from alm_abm.readers.members import ACTIVE
from alm_abm.readers.people import STATUSES
from alm_abm.readers.periods import FREQUENCIES
from alm_abm.readers.scenario_set import DnbSet, ScenarioFile, read_scenarios
from alm_abm.readers.scenario_table import rate_name
from alm_abm.readers.series import INDICES
from alm_abm.scenario.overrides import apply_overrides
from alm_abm.settings import suggest, validate

_SHOWN_MATURITIES = (1, 5, 10, 20, 30, 50, 100)


@dataclass(frozen=True)
class Inspection:
    """What was understood of a file: `facts`, which always include `rows`, and its `table`."""

    facts: dict[str, Any]
    table: pd.DataFrame


def inspect(
    kind: str,
    file: str | Path | Sequence[str | Path],
    overrides: Mapping[str, Any] | None = None,
) -> Inspection:
    """Read a file as a scenario would, and describe the result.

    Parameters
    ----------
    kind
        ``cashflows``, ``mortality``, ``census``, ``curve``, ``history`` or ``scenarios``; or, of
        a valuation report, ``termination``, ``retirement``, ``salary-scale``, ``reduction``,
        ``entrants`` or ``flows``.
    file
        The file. A census may have several, and a life table may be the number of a Society of
        Actuaries table.
    overrides
        The settings that the file would have in a scenario, such as ``{"sheet": "2017-2019"}``.
        A census also takes ``start_year``, the year in which ages are measured (this year).

    Examples
    --------
    >>> _ = Path("payments.csv").write_text("year,amount\\n1,100\\n2,80\\n")
    >>> inspect("cashflows", "payments.csv").facts["total"]
    180.0
    """
    if kind not in _KINDS:
        raise InputError(f"there is no kind of file '{kind}'. {suggest(kind, _KINDS)}")
    files = [str(file)] if isinstance(file, str | Path) else [str(each) for each in file]
    if kind == "census":
        settings: dict[str, Any] = {"files": files}
    elif len(files) != 1:
        raise InputError(f"got {len(files)} files, but only a census can have several. Give one.")
    elif kind == "mortality" and files[0].isdecimal() and not Path(files[0]).exists():
        settings = {"soa": int(files[0])}
    else:
        settings = {"file": files[0]}
    return Inspection(*_KINDS[kind](apply_overrides(settings, overrides or {})))


def _cashflows(settings: dict[str, Any]) -> Description:
    flows = read_cashflows(validate(CashflowSource, settings))
    facts = {
        "rows": len(flows.times),
        "total": float(flows.amounts.sum()),
        "first_time": float(flows.times[0]),
        "last_time": float(flows.times[-1]),
        "average_time": float(np.average(flows.times, weights=flows.amounts)),
    }
    return facts | flows.facts, pd.DataFrame({"time": flows.times, "amount": flows.amounts})


def _curve(settings: dict[str, Any]) -> Description:
    curve = read_curve(validate(CurveSource, settings))
    pairs = zip(curve.maturities.tolist(), curve.rates.tolist(), strict=True)
    rates = {f"{maturity:g}": rate for maturity, rate in pairs}
    facts = {"rows": len(rates), "rates": rates} | curve.facts
    return facts, pd.DataFrame({"maturity": curve.maturities, "rate": curve.rates})


def _mortality(settings: dict[str, Any]) -> Description:
    life = validate(Mortality, settings).load()
    facts: dict[str, Any] = {"rows": LAST_AGE + 1} | life.facts
    year = min(max(datetime.date.today().year, life.first_year), life.last_year)
    if life.last_year > life.first_year:
        facts |= {"years": [life.first_year, life.last_year], "year": year}
    facts["life_expectancy_at_65"] = float(life.survival(65, year).sum() - 0.5)
    table = pd.DataFrame({"age": range(LAST_AGE + 1), "q": life.period(year)})
    if len(life.rates) > 1:
        table = table.assign(q_male=life.period(year, "male"), q_female=life.period(year, "female"))
        blend = "The table has both sexes, and q blends them; set `sex` for one of them."
        facts["notes"] = [*facts["notes"], blend]
    table = table.loc[slice(*facts["ages"])]
    return facts | {name: table[name].to_dict() for name in table.columns[1:]}, table


def _census(settings: dict[str, Any]) -> Description:
    year = settings.pop("start_year", datetime.date.today().year)
    if not isinstance(year, int) or not 1800 <= year <= 2300:
        raise InputError(f"start_year: got {year!r}, but it should be a calendar year.")
    parts, notes = validate(Census, settings).parts(year)
    for table, frame in parts:
        check_given(table, frame, whole=False)
        if "wage" not in frame and (frame["status"] == ACTIVE).any():
            notes.append(f"{table.origin} has no wages; a run needs a file that gives them.")
    members = pd.concat([frame for _, frame in parts])
    members = members.reindex(columns=["status", "count", "age", "wage", "rights", "pot"])
    members.loc[members["status"] != ACTIVE, "wage"] = 0.0
    totals = members[["age", "wage", "rights", "pot"]].mul(members["count"], axis=0)
    totals = totals.assign(members=members["count"]).groupby(members["status"]).sum()
    summary = totals.assign(age=totals["age"] / totals["members"]).rename(dict(enumerate(STATUSES)))
    names = {"age": "average_age", "wage": "payroll", "pot": "pots"}
    summary = summary.rename(columns=names)[["members", "average_age", "payroll", "rights", "pots"]]
    actives = summary["members"].get("active", 0.0)
    facts = {
        "rows": sum(len(table) for table, _ in parts),
        **{name: float(summary[name].sum()) for name in ("members", "payroll", "rights", "pots")},
        "average_wage": float(summary["payroll"].sum() / actives) if actives else None,
        "by_status": summary["members"].to_dict(),
        "tables": [table.describe() for table, _ in parts],
        "notes": notes,
    }
    return facts, summary.reset_index()


def _history(settings: dict[str, Any]) -> Description:
    file = open_history(validate(HistorySource, settings))
    history = file.history()
    facts = {"rows": len(file.table), "frequency": FREQUENCIES[history.per_year]}
    facts |= file.table.describe() | {"series": history.coverage(), "notes": list(history.notes)}
    preview = history.table.dropna(how="all").copy()
    for name in preview.columns.intersection(list(INDICES)):
        preview[name] = np.expm1(preview[name])
    preview.insert(0, "period", [history.label(period) for period in preview.index])
    names = {name: growth for name, (_, growth) in INDICES.items()}
    return facts, preview.rename(columns=names).reset_index(drop=True)


def _scenarios(settings: dict[str, Any]) -> Description:
    found = read_scenarios(validate(ScenarioFile, settings))
    store = found.store
    facts = {"scenarios": found.scenarios, "years": found.years, "steps_per_year": found.per_year}
    if isinstance(found, DnbSet):
        return _dnb_set(found, {"layout": "DNB", "rows": found.scenarios} | facts)
    first = {"year": np.arange(store.shape("equity")[1] + 1) / found.per_year}
    for name, (_, change) in INDICES.items():
        if name in store:
            first[change] = np.append(np.nan, np.expm1(store.read(name, 0, 1)[0]))
    first |= {name: store.read(name, 0, 1)[0] for name in map(rate_name, store.facts["maturities"])}
    read = {name: store.facts[name] for name in ("maturities", "columns", "notes")}
    return {"layout": "table", "rows": store.facts["rows"]} | facts | read, pd.DataFrame(first)


def _dnb_set(found: DnbSet, facts: dict[str, Any]) -> Description:
    """The preview is the first scenario's returns, or else the initial curve."""
    facts |= {"missing": found.missing, "notes": list(found.notes)}
    preview = pd.DataFrame()
    if (rates := found.initial_rates()) is not None:
        facts["rates"] = {m: float(rates[m - 1]) for m in _SHOWN_MATURITIES if m <= len(rates)}
        facts["rows"] = found.scenarios or len(rates)
        preview = pd.DataFrame({"maturity": np.arange(1, len(rates) + 1), "rate": rates})
    blocks = {"equity_return": dnb_set.EQUITY, "inflation": found.inflation}
    if first := {k: found.store.read(b, 0, 1)[0] for k, b in blocks.items() if b in found.store}:
        preview = pd.DataFrame({"year": np.arange(1, found.years + 1), **first})
    return facts, preview


_KINDS: dict[str, Callable[[dict[str, Any]], Description]] = {
    "cashflows": _cashflows,
    "mortality": _mortality,
    "census": _census,
    "curve": _curve,
    "history": _history,
    "scenarios": _scenarios,
    **inspect_plans.KINDS,
}

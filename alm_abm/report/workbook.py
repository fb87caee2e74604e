"""The Excel workbook."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from alm_abm.experiments.results import Results
from alm_abm.report import board, groups
from alm_abm.report.names import notes_in_words
from alm_abm.report.opening import lead_of
from alm_abm.studies.optimum import Optimum

_MAX_ROWS = 200_000


def write_workbook(results: Results, file: Path) -> None:
    """The findings, the summary, the stakes, the yearly series, the directives and the payments."""
    yearly = results.series[(results.series["time"] % 1) == 0]
    tables = {
        "Summary": results.summary,
        "Trials": Optimum(results).trials if "study" in results.manifest else pd.DataFrame(),
        **groups.sheets(results),
        **board.sheets(results),
        "Stakes": results.stakes,
        "Cohorts": results.cohorts,
        "Series": yearly,
        "Directives": results.directives,
        "Payments": results.payments,
    }
    failures = [f"Variant '{name}' failed: {error}" for name, error in results.failures.items()]
    cut_short = [
        f"The sheet {name} has the first {_MAX_ROWS:,} rows; {name.lower()}.parquet has them all."
        for name, table in tables.items()
        if len(table) > _MAX_ROWS
    ]
    lead = lead_of(results)
    said = [line for text in (*lead.sentences, *lead.detail) for line in text.splitlines()]
    lines = [*said, *failures, *notes_in_words(results), *cut_short]
    book = Workbook(write_only=True)
    for name, table in (
        {"Findings": pd.DataFrame({results.manifest["name"]: lines})} | tables
    ).items():
        if not table.empty:
            _write_sheet(book.create_sheet(name), table.head(_MAX_ROWS))
    book.save(file)


def _write_sheet(sheet: Any, table: pd.DataFrame) -> None:
    for index, (name, column) in enumerate(table.items(), start=1):
        longest = max(len(str(name)), *(len(str(cell)) for cell in column.head(500)))
        width = 14 if column.dtype.kind in "if" else min(longest + 2, 120)
        sheet.column_dimensions[get_column_letter(index)].width = width
    sheet.freeze_panes = "A2"
    header = [_cell(sheet, str(name)) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str | list | dict):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        cell.data_type = "s"  # or text that starts with = would become a formula
        return cell
    return None if value is pd.NA or (isinstance(value, float) and math.isnan(value)) else value

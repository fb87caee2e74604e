import openpyxl
import pytest


@pytest.fixture
def write(tmp_path):
    """Save text as CSV, rows as a workbook, or a map of rows as its sheets."""

    def write(content, name="file"):
        if isinstance(content, str):
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
            return tmp_path / f"{name}.csv"
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in (content if isinstance(content, dict) else {"Sheet": content}).items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / f"{name}.xlsx")
        return tmp_path / f"{name}.xlsx"

    return write

"""Tables out, as CSV or XLSX, in which no text can run as a formula."""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence

import xlsxwriter  # type: ignore[import-untyped]

import rnq

Row = Sequence[str | int | float | None]

CSV_MEDIA_TYPE = "text/csv; charset=utf-8"
XLSX_MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_CHUNK = 1 << 16
_SHEET_ROWS = 1_048_576
# A spreadsheet set to another separator also starts a cell after a semicolon, tab or line break.
# Apostrophes already there count as part of the formula, so that the escape can be undone.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['" ]*[=+\-@＝＋－＠])""")


def csv_chunks(rows: Iterable[Row]) -> Iterator[bytes]:
    """The rows, header first, as UTF-8 with the byte-order mark that Excel needs.

    Numbers are written as they are. Text gains an apostrophe wherever it could start a formula.
    """
    buffer = io.StringIO()
    buffer.write("\ufeff")
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow([_FORMULA_START.sub("'", c) if isinstance(c, str) else c for c in row])
        if buffer.tell() >= _CHUNK:
            yield buffer.getvalue().encode(errors="replace")
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode(errors="replace")


def xlsx_bytes(rows: Iterable[Row]) -> bytes:
    """The rows, header first, as a workbook. Its cells are typed, so all text stays as it is."""
    output = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        xlsxwriter.Workbook(output, {"constant_memory": True, "tmpdir": folder}) as workbook,
    ):
        sheet = workbook.add_worksheet("results")
        sheet.freeze_panes(1, 0)
        # The text format keeps a code as text when its cell is edited.
        text = workbook.add_format({"num_format": "@"})
        for i, row in enumerate(rows):
            if i == _SHEET_ROWS:
                raise rnq.TooLargeError(
                    f"A worksheet holds {_SHEET_ROWS:,} rows. Download the results as CSV."
                )
            if i == 0:
                sheet.set_column(0, len(row) - 1, 16)
            for j, cell in enumerate(row):
                if not isinstance(cell, str):
                    sheet.write(i, j, cell)
                elif cell:
                    sheet.write_string(i, j, cell.encode(errors="replace").decode(), text)
    return output.getvalue()

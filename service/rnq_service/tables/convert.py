"""A program that reads XLSX on standard input and writes lines of JSON: [sheet name, some rows].

It imports nothing of the service, so that it starts quickly.
"""

import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from itertools import islice
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

DAMAGED = 3
_TOO_LARGE = 4
_CHUNK_CELLS = 4096
_FORMULA = rb"<f(?: [^>]*)?(?:/>|>[^<]*</f>)"
_UNCALCULATED = rb'(<c r="\w+")(?: (?:s|cm)="\d+")*>%s(?:<v ?/>|<v>%s</v>)?</c>'
_SAY_UNCALCULATED = rb'\1 t="str"><v>uncalculated formula</v></c>'


def main(max_cells: int, max_bytes: int) -> int:
    if sys.platform != "win32":
        import resource

        memory = 2**29 + 64 * max_cells + 2 * max_bytes
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    book = CalamineWorkbook.from_filelike(_as_displayed(sys.stdin.buffer.read()))
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.start is None or sheet.end is None:
            continue
        height, width = sheet.end[0] + 1, sheet.end[1] + 1
        max_cells -= height * width
        if max_cells < 0:
            return _TOO_LARGE
        # iter_rows starts at row 1, but at the first column in use.
        margin: list[str | float] = [""] * sheet.start[1]
        rows = (margin + [_plain(cell) for cell in row] for row in sheet.iter_rows())
        while chunk := list(islice(rows, _CHUNK_CELLS // width + 1)):
            print(json.dumps([about.name, chunk]))
    return 0


def _plain(cell: object) -> str | float:
    return float(cell) if type(cell) in (float, int) else str(cell)  # type: ignore[arg-type]


def _as_displayed(data: bytes) -> io.BytesIO:
    """The workbook, with text in the cells that calamine would read otherwise than a person.

    It takes errors such as #N/A, and formulas with no saved value, for empty cells; and it drops
    the zeros of a code that is a number in a format such as 00000.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        names = dict.fromkeys(source.namelist())
        widths = _padded_styles(source.read("xl/styles.xml")) if "xl/styles.xml" in names else {}

        def pad(cell: re.Match[bytes]) -> bytes:
            return b'%s t="str"><v>%s</v>' % (cell[1], cell[3].zfill(widths[cell[2]]))

        styles = b"|".join(widths)
        padded = rb'(<c r="\w+") s="(%s)"(?: t="n")?>(?:%s)?<v>(\d+)</v>' % (styles, _FORMULA)
        # XlsxWriter saves 0 for every formula, and asks the spreadsheet to calculate on opening.
        book = source.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        stale = b'fullCalcOnLoad="1"' in book
        uncalculated = _UNCALCULATED % (_FORMULA, b"0?" if stale else b"")
        for name in names:
            part = source.read(name)
            if name.startswith("xl/worksheets/"):
                part = part.replace(b' t="e"', b' t="str"')
                if b"</f>" in part:
                    part = re.sub(uncalculated, _SAY_UNCALCULATED, part)
                if widths:
                    part = re.sub(padded, pad, part)
            target.writestr(name, part)
    copy.seek(0)
    return copy


def _padded_styles(styles: bytes) -> dict[bytes, int]:
    """For each style that pads a number with zeros, the digits that it shows."""
    root = ElementTree.fromstring(styles)
    digits = {
        entry.get("numFmtId"): len(zeros[1])
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
        if (zeros := re.fullmatch("(00+)(?:;@)?", entry.get("formatCode", "")))
    }
    formats = (style.get("numFmtId") for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % i: digits[key] for i, key in enumerate(formats) if key in digits}


if __name__ == "__main__":
    try:
        status = main(*map(int, sys.argv[1:]))
    except BaseException as error:  # A panic in calamine is not an Exception.
        oversized = isinstance(error, MemoryError) or "Cell limit" in str(error)
        status = _TOO_LARGE if oversized else DAMAGED
    sys.exit(status)

"""The rows of a text file, in whichever encoding it was saved."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterator

import chardet

from rnq_service.tables.upload import Upload

SEPARATORS = ",;\t|"

_BLOCK = 1 << 18
_MAX_ROW_LENGTH = 1 << 20
_LATIN_PAGES = ("cp1252", "cp1250")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5")


def find_encoding(upload: Upload, data: bytes) -> tuple[str, bool]:
    """An encoding that decodes all the data, and whether it is a guess."""
    # JSON's rule serves any text that starts with a byte-order mark or in ASCII.
    marked = json.detect_encoding(data[:4])
    fault = _first_fault(upload, data, marked)
    if fault is None:
        return marked, False
    given, sample = upload.options.encoding, data[max(fault - _BLOCK, 0) : fault + _BLOCK]
    if marked == "utf-8" and (given or not _mostly_utf8(sample)):
        encoding = given or _guess(sample)
        if _first_fault(upload, data, encoding) is None:
            return encoding, given is None
    line = data.count(b"\n", 0, fault) + 1
    raise upload.question(
        "encoding",
        f"line {line} or one after it is not text in the file's encoding. Save the table as XLSX "
        "or as CSV UTF-8, or name its code page, such as encoding=cp1252.",
    )


def _first_fault(upload: Upload, data: bytes, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(data), _BLOCK):
        upload.pause()
        try:
            decoder.decode(data[start : start + _BLOCK], final=start + _BLOCK >= len(data))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _mostly_utf8(sample: bytes) -> bool:
    """No code page reads a UTF-8 file with a few stray bytes rightly."""
    text = sample.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def _guess(sample: bytes) -> str:
    """chardet is misled by a table's digits, so it sees only the cells that are not ASCII."""
    cells = [c for c in dict.fromkeys(re.split(rb'[,;\t\r\n"]', sample)) if not c.isascii()]
    words = b" ".join(cells)[:10_000]
    # Accents come singly or in pairs. Other scripts fill whole words with high bytes.
    dense = re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\x7e]){2}", words)
    pages = _LATIN_PAGES + _OTHER_PAGES if dense else _LATIN_PAGES
    found = chardet.detect(words, include_encodings=pages, compat_names=False)
    return found["encoding"] or "cp1252"


def read_rows(upload: Upload, data: bytes, encoding: str, separator: str) -> Iterator[list[str]]:
    """Every row, empty ones too, so that a row's place is its number in a spreadsheet."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    taken: list[str] = []
    length = 0

    def lines() -> Iterator[str]:
        nonlocal length
        while line := text.readline(_MAX_ROW_LENGTH):
            length += len(line)
            if length >= _MAX_ROW_LENGTH:
                raise upload.refusal(f"Row {number} is too long for a table. Send CSV or XLSX.")
            taken.append(line)
            yield line

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    number, width = 1, 0
    while True:
        try:
            row = next(reader)
        except StopIteration:
            return
        except csv.Error:
            if len(taken) > 1 or length >= csv.field_size_limit():
                raise upload.refusal(
                    f"Row {number} has a cell that does not end. If it opens a double quote, "
                    "close it or remove it."
                ) from None
            # Text after a closing quote, as in `"12" pipe`, harms no other row.
            row = next(csv.reader(taken, delimiter=separator, skipinitialspace=True))
        if len(taken) == 1:
            width = max(width, len(row))
        elif _are_rows(taken, separator, width):
            raise upload.refusal(
                f"Row {number} opens a double quote that swallows the rows under it, to row "
                f"{number + len(taken) - 1}. Remove the quotes, or save the table as XLSX."
            )
        yield row
        taken.clear()
        length = 0
        number += 1


def _are_rows(lines: list[str], separator: str, width: int) -> bool:
    """Two stray quotes, such as ditto marks, make one valid cell of all the rows between them."""
    cells = [line.count(separator) + 1 for line in lines if line.strip()]
    return min(cells) >= width > 2 and cells[0] == cells[-1]

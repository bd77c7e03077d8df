"""The one reader of uploaded tables: it finds the header, and gathers the wanted columns."""

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count, islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

import rnq
from rnq_service.tables import delimited, workbook
from rnq_service.tables.upload import Cell, Upload, is_zip, listed, shown, unpack

_T = TypeVar("_T")

_HEADER_ROWS = 50
_MAX_COLUMNS = 16_384
_CHUNK_CELLS = 2048
_INVISIBLE = re.compile("[\0\x1a\u200b\u200e\u200f\ufeff]")
_SPLIT_NUMBER = re.compile(r",\d+,\d+[.,]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


@dataclass(frozen=True)
class Header:
    """What a row would mean as the header. The row with the highest `score` is taken."""

    score: int
    columns: dict[Hashable, int]
    """The wanted columns' places, under keys of the caller's choice."""
    fault: str | None = None
    """Why this header will not do, if it will not."""


@dataclass(frozen=True)
class Column:
    """Row i holds `values[codes[i]]`, so that each distinct value is stored and parsed once."""

    label: str
    """Such as "column C ('Qty')"."""
    title: str
    values: list[Cell]
    codes: NDArray[np.intc]

    def __getitem__(self, i: int) -> Cell:
        return self.values[int(self.codes[i])]


@dataclass(frozen=True)
class Table:
    upload: Upload
    columns: dict[Hashable, Column]
    unused: dict[int, str]
    """The titles of the other columns, by place."""
    rows: Sequence[int]
    """Each row's number in the sheet. Empty rows and repeats of the header are left out."""
    overfull: set[int]
    """The rows, counted from 0, with more cells than the header: their values may have shifted."""
    separator: str | None
    sample: list[Cell]
    """Some cells of the unused columns."""

    def paced(self, things: Iterable[_T], every: int = 256) -> Iterator[_T]:
        """Iterate, with pauses for the event loop."""
        for i, thing in enumerate(things):
            if i % every == 0:
                self.upload.pause()
            yield thing


OVERFULL = "has more cells than the header. Put double quotes round a value that holds a separator"

Matcher = Callable[[list[str]], Header]


def text(cell: Cell) -> str:
    """A cell as text. A workbook stores the code 123 as a number."""
    return cell if isinstance(cell, str) else f"{cell:.16g}"


def read_table(upload: Upload, match: Matcher) -> Table:
    """Read the table under the row that `match` likes best, among the first of the file."""
    data = unpack(upload)
    return (_from_workbook if is_zip(data) else _from_text)(upload, data, match)


@dataclass(frozen=True)
class _Start:
    """The best header among some first rows."""

    header: Header
    number: int
    cells: Sequence[Cell]

    def refusal(self, upload: Upload) -> rnq.InvalidInputError:
        if not self.cells:
            return upload.refusal("The file is empty.")
        if not self.header.fault:
            return upload.refusal(f"There are no rows under the header in row {self.number}.")
        titles = listed(shown(cell) for cell in map(_tidy, self.cells) if cell != "")
        return upload.refusal(f"{self.header.fault} Row {self.number} has: {titles}.")


def _find_start(upload: Upload, rows: Iterable[Sequence[Cell]], match: Matcher) -> _Start:
    best = _Start(Header(-1, {}, "empty"), 0, [])
    # A wrong separator can make quotes look unclosed. A real fault is met again in the full read.
    with suppress(rnq.InvalidInputError):
        for number, row in enumerate(islice(rows, _HEADER_ROWS), 1):
            upload.pause()
            titles = [text(_tidy(cell)) for cell in row[:_MAX_COLUMNS]]
            if any(titles) and (header := match(titles)).score > best.header.score:
                best = _Start(header, number, row)
    return best


def _from_text(upload: Upload, data: bytes, match: Matcher) -> Table:
    encoding, guessed = delimited.find_encoding(upload, data)
    starts = {
        separator: _find_start(
            upload, delimited.read_rows(upload, data, encoding, separator), match
        )
        for separator in delimited.SEPARATORS
    }
    separator = max(starts, key=lambda s: (starts[s].header.score, len(starts[s].cells)))
    start, rows = starts[separator], delimited.read_rows(upload, data, encoding, separator)
    if start.header.fault:
        for _ in islice(rows, 1):  # A first row that cannot be read is the better message.
            pass
        raise start.refusal(upload)
    table = _gather(upload, start, rows, separator)
    values = (text(v) for column in table.columns.values() for v in table.paced(column.values))
    if guessed and (example := next((v for v in values if not v.isascii()), None)):
        upload.warn(
            "encoding_guessed",
            f"The {upload.name} is not UTF-8, and was read as {encoding}. If {shown(example)} "
            "looks wrong, name the code page, such as encoding=cp1250, or save it as CSV UTF-8.",
        )
    return table


def _from_workbook(upload: Upload, data: bytes, match: Matcher) -> Table:
    table, names, starts = None, [], [_find_start(upload, [], match)]
    for name, rows in workbook.read_sheets(upload, data):
        first = list(islice(rows, _HEADER_ROWS))
        starts.append(start := _find_start(upload, first, match))
        blank = len(first) < _HEADER_ROWS and all(map(_is_empty, first[start.number :]))
        if not (start.header.fault or blank):
            names.append(shown(name))
            table = table or _gather(upload, start, chain(first, rows), None)
    if table is None:
        raise max(starts, key=lambda start: start.header.score).refusal(upload)
    if len(names) > 1:
        upload.warn(
            "sheets_ignored",
            f"Only sheet {names[0]} of the {upload.name} was read, not {listed(names[1:])}. "
            "Put all the rows on one sheet, or move the one that you want to the front.",
        )
    return table


def _gather(
    upload: Upload, start: _Start, rows: Iterator[Sequence[Cell]], separator: str | None
) -> Table:
    width, places = len(start.cells), list(start.header.columns.values())
    spare = sorted(set(range(width)) - set(places))
    distinct = [defaultdict[Cell, int](count().__next__) for _ in places]
    codes = [array("i") for _ in places]
    numbers, overfull, sample = array("i"), set(), list[Cell]()
    padded, suspects = 0, array("i")
    numbered = islice(enumerate(rows, 1), start.number, None)
    while chunk := list(islice(numbered, _CHUNK_CELLS // width + 1)):
        upload.pause()
        if chunk[-1][0] * width > upload.limits.max_table_cells:
            raise upload.too_many_cells()
        kept = []
        for number, row in chunk:
            if _is_empty(row) or row == start.cells:
                continue
            if len(row) < width:
                row = [*row, *[""] * (width - len(row))]
            elif len(row) > width and not _is_empty(row[width:]):
                overfull.add(len(numbers))
            elif len(row) > width and separator == ",":
                padded += 1
                if _SPLIT_NUMBER.search(",".join(map(str, row))):
                    suspects.append(len(numbers))
            numbers.append(number)
            kept.append(row)
        for place, known, column in zip(places, distinct, codes, strict=True):
            column.extend([known[row[place]] for row in kept])
        if len(sample) < _CHUNK_CELLS:
            sample += [row[place] for row in kept for place in spare]
    if not numbers:
        raise start.refusal(upload)
    # An unquoted 1,250 may push only an empty cell past the header. Some programs pad every row.
    if 2 * padded <= len(numbers):
        overfull.update(suspects)

    titles = [text(_tidy(cell)) for cell in start.cells]
    unused = {place: titles[place] for place in spare if titles[place]}
    table = Table(upload, {}, unused, numbers, overfull, separator, sample)
    for (key, place), known, column in zip(
        start.header.columns.items(), distinct, codes, strict=True
    ):
        label = f"column {_letters(place)} ({shown(titles[place])})"
        values = [_tidy(value) for value in table.paced(known)]
        table.columns[key] = Column(label, titles[place], values, np.frombuffer(column, np.intc))
    return table


def _is_empty(row: Sequence[Cell]) -> bool:
    for cell in row:  # noqa: SIM110 - all() over a generator is three times slower, on every row
        if not isinstance(cell, str) or cell.strip(" \t\xa0\0\x1a"):
            return False
    return True


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()
    return kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell


def _letters(place: int) -> str:
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)

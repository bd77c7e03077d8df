"""The rows of an XLSX workbook, read in a process of its own.

calamine cannot be interrupted. It also allocates a sheet's whole rectangle, which one stray cell
can make gigabytes, and aborts its process if that fails.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

from rnq_service.tables import convert
from rnq_service.tables.upload import Cell, Upload


def read_sheets(upload: Upload, data: bytes) -> Iterator[tuple[str, Iterator[list[Cell]]]]:
    """Each visible sheet's name and rows, from cell A1."""
    limits = (upload.limits.max_table_cells, upload.limits.max_unpacked_bytes)
    command = [sys.executable, "-P", convert.__file__, *map(str, limits)]
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as output:
        source.write(data)
        source.seek(0)
        process = subprocess.Popen(command, stdin=source, stdout=output, stderr=subprocess.DEVNULL)
        try:
            while process.returncode is None:
                upload.pause()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.05)
        finally:
            process.kill()
            process.wait()
        if process.returncode == convert.DAMAGED:
            raise upload.refusal("The workbook is damaged. Save it again, as XLSX or CSV.")
        if process.returncode == 1:
            raise RuntimeError("The workbook reader could not start.")
        if process.returncode:
            raise upload.too_many_cells()
        output.seek(0)
        for name, chunks in groupby(map(json.loads, output), itemgetter(0)):
            yield name, (row for _, rows in chunks for row in rows)

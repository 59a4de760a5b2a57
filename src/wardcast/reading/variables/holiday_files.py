"""A file of holidays: a date on each row, and perhaps a name."""

import csv
import re
from dataclasses import replace
from datetime import date

import polars as pl

from wardcast.errors import InputError
from wardcast.reading import names
from wardcast.reading.files.decoding import to_utf8
from wardcast.reading.files.outline import CellType, type_of
from wardcast.reading.files.sources import COLUMNAR_MARKS, WORKBOOK_MARKS, load_table, read_bytes
from wardcast.reading.files.table import Table
from wardcast.reading.options import UNAIDED, ReadingOptions

_UNNAMED = "Holiday"
_NO_DATE = "is not a date. Write it like 2021-12-25."
_BINARY = COLUMNAR_MARKS + WORKBOOK_MARKS


def read_holiday_file(path: str, options: ReadingOptions) -> dict[date, str]:
    """The first column with dates has the holidays, and a column of text their names."""
    options, content = replace(UNAIDED, date_order=options.date_order), read_bytes(path, path)
    table = load_table(path, options) if content.startswith(_BINARY) else _from_lines(content, path, options)
    types = {name: list(map(type_of, table.text(name))) for name in table.frame.columns}
    dated = [name for name, held in types.items() if CellType.DATE in held] or [
        name for name in types if table.text(name).str.contains(r"^\d{8}$").any()
    ]
    if not dated:
        raise table.error("has no dates. Write each holiday on a line of its own, like 2021-12-25,Christmas Day")
    for row, cell in enumerate(table.text(dated[0])):
        if cell and type_of(cell) is not CellType.DATE and not re.fullmatch(r"\d{8}", cell):
            raise InputError(f"{table.cell(dated[0], pl.arange(table.frame.height, eager=True) == row)} {_NO_DATE}")
    texts = [name for name, held in types.items() if CellType.TEXT in held]
    named = max(texts, key=lambda name: (names.has_word(name, ("name",)), table.frame[name].n_unique()), default=None)
    days = table.dates(dated[0])
    labels = table.text(named) if named else [None] * len(days)
    return {day: label or _UNNAMED for day, label in zip(days, labels, strict=True) if day}


def _from_lines(content: bytes, path: str, options: ReadingOptions) -> Table:
    """A plain list needs no header. Its last line is a holiday too, where a table's might be a note."""
    text = to_utf8(content, path, options).decode().splitlines()
    lines = {number: line.strip() for number, line in enumerate(text, 1) if re.match(r"\s*[^#\s]", line)}
    separator = max("\t;|,", key=lambda mark: sum(mark in line for line in lines.values()))
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    header = rows.pop(min(rows)) if rows and not re.search(r"\d\d", lines[min(rows)]) else []
    width = max(map(len, rows.values()), default=0)
    header = header if len(set(header)) == len(header) == width else [f"column {at + 1}" for at in range(width)]
    cells = [[cell or None for cell in row] + [None] * (width - len(row)) for row in rows.values()]
    frame = pl.DataFrame(cells, dict.fromkeys(header, pl.String), orient="row")
    return Table(frame, path, options, pl.Series(list(rows), dtype=pl.UInt32), "line")


def _cells(line: str, separator: str) -> list[str]:
    if type_of(line) is CellType.DATE:  # as in "December 25, 2021"
        return [line]
    if spaced := re.fullmatch(r"(\d+[-./]\d+[-./]\d+) +([^\W\d].*)", line):
        return [spaced[1], spaced[2]]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]

"""Text files with any separator. Polars splits regular files; Python's csv module takes the ragged ones."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice, zip_longest

import polars as pl

from wardcast.errors import InputError
from wardcast.reading import names
from wardcast.reading.files import limits
from wardcast.reading.files.cells import name_columns
from wardcast.reading.files.outline import HEAD_ROWS, Outline, count_values
from wardcast.reading.files.table import Table
from wardcast.reading.options import ReadingOptions
from wardcast.reading.values import numbers
from wardcast.runtime.files import unescape_formulas

_SEPARATORS = "\t;|, "  # in a tie, the one least likely to occur in a value
_HEAD_BYTES = 1 << 21
_LARGE = 1 << 24
_BATCH_ROWS = 20_000
_END = "\ue000"  # a last line that an unclosed quote swallows


def read_delimited(content: bytes, name: str, options: ReadingOptions, numeric: Collection[str]) -> Table:
    """Read UTF-8 text. In a large file, the `numeric` columns are parsed at once if they can be, to save memory."""
    start = content[:_HEAD_BYTES].decode(errors="ignore")
    if not start.strip(_SEPARATORS + "\n"):
        raise InputError(f"{name}: is empty. Export the data again.")
    if re.match(r'\s*(?:\[?\s*\{\s*"|<(?:[!?]|html|head|table))', start, re.I):
        raise InputError(f"{name}: holds JSON, XML or a web page, not a table. Save it as CSV, Parquet or xlsx.")
    line_count = content.count(b"\n") + (not content.endswith(b"\n"))
    limits.ROWS.check(line_count - 1, name)
    separator = _find_separator(start)
    limits.COLUMNS.check(max(line.count(separator) for line in start.split("\n", HEAD_ROWS)[:HEAD_ROWS]), name)
    records = list(islice(_records(io.StringIO(start), separator, name), HEAD_ROWS))
    head = [row for _, row in records]
    outline = Outline(head)
    header = outline.header_row()
    above = [] if header is None else head[: header + 1]
    header_lines = records[len(above) - 1][0] if above else 0
    width = len(above[-1]) if above else max(map(len, head))
    floats = _plain_numbers(above[-1], head[len(above) :], numeric) if above and len(content) > _LARGE else []

    frame = None
    # Polars neither merges runs of spaces nor sees a quote that follows a space, so such files are left to csv.
    if separator != " " and f'{separator} "' not in start:
        # If some cell further down is not a plain number, the second attempt reads every column as text.
        for attempt in [floats, []] if floats and options.decimal != "," else [[]]:
            frame = _split_regular(content, separator, header_lines, width, attempt) if frame is None else frame
    if frame is None:
        frame, lines = _split_ragged(content, separator, header_lines, width, name)
    else:
        lines = _line_numbers(frame, header_lines, line_count)
    table = name_columns(Table(frame, name, options, lines, "line", separator == ","), above, outline)
    return replace(table, frame=unescape_formulas(table.frame)) if b"'" in content else table


def _records(lines: Iterator[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's last line and its cells."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last = 0
    try:
        for row in reader:
            last = reader.line_num
            yield last, row
    except csv.Error as error:
        raise InputError(
            f"{name}, line {last + 1}: a field does not end. Close or remove its opening quote."
        ) from error


def _find_separator(start: str) -> str:
    """The one that sets the most dates and numbers free."""
    if declared := re.match(r'"?sep=(.)"?\n', start, re.I):
        return declared[1]
    lines = [line[:2000] for line in start.split("\n", HEAD_ROWS)[:HEAD_ROWS]]
    lines = lines[:10] + lines[10::10]

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for line in lines if len(row := next(csv.reader([line], delimiter=separator), [])) > 1]
        unsplit = sum("\t" in cell or ";" in cell for row in rows for cell in row)
        return sum(map(count_values, rows)) - unsplit, len(rows)

    present = [separator for separator in _SEPARATORS[:-1] if any(separator in line for line in lines)]
    if not present:
        return " "
    return max(present, key=merit) if len(present) > 1 else present[0]


def _plain_numbers(header: list[str], rows: list[list[str]], numeric: Collection[str]) -> list[int]:
    """The positions of the `numeric` columns whose first cells leave no doubt about the decimal mark."""
    positions = [header.index(column) for name in numeric for column in names.matches(name, header)]
    cells = {at: pl.Series([row[at] for row in rows if at < len(row)], dtype=pl.String) for at in positions}
    return [at for at in positions if numbers.shown_decimal_mark(cells[at]) or not numbers.ambiguous(cells[at]).any()]


def _split_regular(content: bytes, separator: str, skip: int, width: int, floats: list[int]) -> pl.DataFrame | None:
    if content.startswith((b"x^", b"x\xda")):  # Polars would take these letters for the mark of compressed data
        return None
    schema = {str(position): pl.Float64 if position in floats else pl.String for position in range(width)}
    blanks = {str(position): "NA" for position in floats} or None
    try:
        return pl.read_csv(
            content, has_header=False, separator=separator, skip_lines=skip, schema=schema, null_values=blanks
        )
    except pl.exceptions.PolarsError:
        return None


def _line_numbers(frame: pl.DataFrame, skip: int, line_count: int) -> pl.Series:
    lines = pl.int_range(skip + 1, skip + 1 + frame.height, dtype=pl.UInt32, eager=True)
    if skip + frame.height == line_count:
        return lines
    # A quoted cell may span several lines, which moves all the rows below it down.
    breaks = frame.select(pl.sum_horizontal(pl.col(pl.String).str.count_matches("\n", literal=True))).to_series()
    return lines + breaks.cum_sum() - breaks


def _split_ragged(content: bytes, separator: str, skip: int, width: int, name: str) -> tuple[pl.DataFrame, pl.Series]:
    text = io.TextIOWrapper(io.BytesIO(content + f"\n{_END}".encode()), encoding="utf-8")
    records = (record for record in _records(text, separator, name) if record[0] > skip)
    frames, ends = [pl.DataFrame(schema={str(position): pl.String for position in range(width + 1)})], [skip]
    last_row = [""]
    while batch := list(islice(records, _BATCH_ROWS)):
        ends += [end for end, _ in batch]
        last_row = batch[-1][1]
        # One spare column holds whatever lies beyond the header, however long a line is.
        rows = [row if len(row) <= width else [*row[:width], " ".join(row[width:])] for _, row in batch]
        columns = {str(position): cells for position, cells in enumerate(zip_longest(*rows))}
        frames.append(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))
    if last_row != [_END]:
        line = ends[-2] + 1 if len(ends) > 1 else skip
        raise InputError(f"{name}, line {line}: a field does not end. Close or remove its opening quote.")
    return pl.concat(frames, how="diagonal").head(-1), pl.Series(ends[:-2], dtype=pl.UInt32) + 1

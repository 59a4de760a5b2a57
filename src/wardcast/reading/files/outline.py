"""Telling a table's header and rows from the titles, units and notes around them, by the types of their cells."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from itertools import islice

from wardcast.reading import names
from wardcast.reading.values import dates, numbers

Row = Sequence[str | None]

HEAD_ROWS = 200
_NUMBER = re.compile(rf"[-+−]?(?:\d[\d.,'’\s]*|[.,]\d+)(?:[eE][-+]?\d+)?{numbers.FOOTNOTE}?")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|%|text|units?|number|persons|people|[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}")
_FAMILIAR = frozenset(names.DATE + names.SERIES + names.HOSPITALIZED + names.VALUE)


class CellType(Enum):
    BLANK = "blank"
    TEXT = "text"
    NUMBER = "number"
    DATE = "date"


@lru_cache(maxsize=4096)
def type_of(cell: str | None) -> CellType:
    cell = (cell or "").strip()
    if not cell or re.match(numbers.MISSING, cell):
        return CellType.BLANK
    if not any(map(str.isdigit, cell)):
        return CellType.TEXT
    if not cell.replace(".", "", 1).isdigit() and dates.is_spelled_date(cell):
        return CellType.DATE
    return CellType.NUMBER if _NUMBER.fullmatch(cell) or re.match(numbers.SUPPRESSED, cell) else CellType.TEXT


def count_values(row: Row) -> int:
    return sum(type_of(cell) in (CellType.NUMBER, CellType.DATE) for cell in row)


class Outline:
    """Which columns hold dates and numbers, judged from the first rows of a file."""

    def __init__(self, head: Sequence[Row]) -> None:
        self._head = head
        # Details such as "Exported,2021-03-31" must not outvote a short table.
        records = _last_records(head, least_filled=3)
        records = records if len(records) > 1 else _last_records(head, least_filled=2)
        self._types: dict[int, CellType] = {}
        for column in range(max(map(len, records), default=0)):
            votes = Counter(_type_at(row, column) for row in records)  # a tie goes to the lower row
            del votes[CellType.BLANK]
            if votes.total() >= len(records) / 2 and (held := votes.most_common(1)[0][0]) is not CellType.TEXT:
                self._types[column] = held
        self._date_columns = [column for column, held in self._types.items() if held is CellType.DATE]

    def header_row(self) -> int | None:
        """Which row of the head names the columns; None if the data begin without one."""
        if not self._types:
            return max(range(len(self._head)), key=lambda index: _filled(self._head[index]))
        # The rows above the first one that fits the columns' types are titles, notes or the header.
        candidates: list[int] = []
        for index, row in enumerate(self._head):
            if _is_date_axis(row) and not self._date_columns:
                return index
            fitting, clashing = self._fit(row)
            names_dates = any(_type_at(row, column) is CellType.TEXT for column in self._date_columns)
            if fitting > len(self._types) / 2 and (self._is_dated(row) or not names_dates):
                named = any(self._fit(self._head[above])[1] >= len(self._types) / 2 for above in candidates)
                if not self._date_columns and not named:
                    return index  # day numbers across the columns
                break
            if _filled(row) and (clashing or not fitting) and not self._is_dated(row):
                candidates.append(index)
        return max(candidates, key=self._merit, default=None)

    def is_subheading(self, row: Row) -> bool:
        """Whether a row below the header continues it, as units do."""
        if not self._types or count_values(row):
            return False
        return self._fit(row)[1] > 0 or CellType.TEXT not in map(type_of, row)

    def count_footer(self, tail: Sequence[Row]) -> int:
        """How many of a table's last rows are totals and notes."""
        last = next((index for index in reversed(range(len(tail))) if self._is_record(tail[index])), None)
        if last is None:
            return 0
        labels = {row[0] for row in tail[: last + 1]}
        for row in tail[last + 1 :]:  # rows that are waiting for their values
            if not self._is_dated(row) or (_is_detail(row) and row[0] not in labels):
                break
            last += 1
        return len(tail) - last - 1

    def _is_record(self, row: Row) -> bool:
        fitting, _ = self._fit(row)
        if _filled(row) < 2 or (_is_detail(row) and fitting <= len(self._types) / 2):
            return False
        if not self._date_columns:
            return CellType.NUMBER in map(type_of, row)
        if not fitting or self._is_dated(row):
            return fitting > 0
        # A row whose date is missing or mistyped stays, so that it is reported.
        return not any(cell and names.has_word(cell, names.TOTAL) for cell in row)

    def _is_dated(self, row: Row) -> bool:
        return any(_type_at(row, column) is CellType.DATE for column in self._date_columns)

    def _fit(self, row: Row) -> tuple[int, int]:
        """How many of the date and number columns hold their own type in this row, and how many another."""
        found = [(_type_at(row, column), held) for column, held in self._types.items()]
        fitting = sum(actual is usual for actual, usual in found)
        return fitting, sum(actual is not CellType.BLANK for actual, _ in found) - fitting

    def _merit(self, index: int) -> tuple[int, int, int]:
        """A header has many different cells and familiar names, while the row of units below it has neither."""
        row = self._head[index]
        cells = [cell.strip() for cell in row if cell and cell.strip()]
        familiar = sum(names.fold(cell) in _FAMILIAR for cell in cells)
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return len(set(cells)) + familiar - units, self._fit(row)[1], index


def _last_records(head: Sequence[Row], least_filled: int) -> list[Row]:
    """Some rows that look like data, the lowest first."""
    rows = (row for row in reversed(head) if _filled(row) >= least_filled and count_values(row))
    records = list(islice(rows, 25))
    return [row for row in records if not _is_date_axis(row)] or records


def _is_date_axis(row: Row) -> bool:
    types = Counter(map(type_of, row))
    return types[CellType.DATE] > 2 * types[CellType.NUMBER] + 2


def _is_detail(row: Row) -> bool:
    """Whether a row has the form of "Last updated,2021-03-31"."""
    return _filled(row) == _filled(row[:2]) == 2 and not any(map(str.isdigit, row[0] or ""))


def _filled(row: Row) -> int:
    return sum(bool(cell and cell.strip()) for cell in row)


def _type_at(row: Row, column: int) -> CellType:
    return type_of(row[column]) if column < len(row) else CellType.BLANK

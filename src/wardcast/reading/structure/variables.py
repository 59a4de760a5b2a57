"""Finding a table's variables: each is a column, the rows with some label, or a column for every location."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.kinds import named_kind
from wardcast.errors import change, setting, suggest
from wardcast.phrases import listed, shown
from wardcast.reading import names
from wardcast.reading.files.outline import CellType, type_of
from wardcast.reading.files.table import Table
from wardcast.reading.structure.locations import count_the_same
from wardcast.reading.structure.series_names import (
    filled_down,
    find_series_columns,
    is_code,
    name_rows,
    refuse_people,
    usual_type,
)
from wardcast.reading.structure.timeline import Timeline

_MOST_LABELS = 500


@dataclass(frozen=True, eq=False)
class RawVariable:
    """A variable before it is read: its cells, which are `column` of `table`, with each one's series and date."""

    name: str
    table: Table
    column: str
    series: pl.Series
    dates: pl.Series
    source: str
    timeline: Timeline
    series_columns: list[str]
    stands_alone: bool  # whether its rows hold no other variable
    rows: pl.Series | None = None  # in the dated table, unless they are all of its rows
    relabel: Callable[[pl.DataFrame], pl.DataFrame] = pl.DataFrame.clone  # to the target's series and dates

    @property
    def is_nameless(self) -> bool:
        """Whether it has a column for each series, and only the usual name for what they count."""
        is_stacked = self.table.headers is not None and not self.timeline.cells
        return is_stacked and self.name == DEFAULT_TARGET != self.table.options.target

    def beside(self, cells: pl.Series) -> pl.Series:
        """Another column of the dated table, in the order of these cells."""
        return cells if self.rows is None else cells.gather(self.rows)

    def rows_with(self, **columns: pl.Series) -> pl.DataFrame:
        """Each cell's `series` and `date`, these columns, and `as_of` if the table says when it was published."""
        published = {} if self.timeline.as_of is None else {"as_of": self.beside(self.timeline.as_of)}
        return pl.DataFrame({"series": self.series, "date": self.dates, **columns, **published})


class Variables:
    """The variables of one dated table."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.table = timeline, timeline.table
        known = [self.table.find(name) for name in split_names(self.table.options.known, self.table.find)]
        free = [
            name
            for name in self.table.frame.columns
            if name not in (*timeline.columns, *timeline.aside, *timeline.clocks, timeline.cells, *known)
        ]
        self._types = {name: usual_type(self.table, name) for name in free}
        self._labels = [name for name, held in self._types.items() if held is CellType.TEXT or self._is_code(name)]
        self._indicator = self._find_indicator()
        named_target = self.table.find(self.table.options.target or DEFAULT_TARGET)
        taken = [name for name in (self._indicator, named_target) if name]
        self.series_columns = find_series_columns(timeline, self._labels, taken)
        refuse_people(timeline, self.series_columns, self._labels)

    def target(self) -> RawVariable:
        if wanted := self.table.options.target:
            return self.require(wanted, "target")
        if found := self.find(*names.HOSPITALIZED):
            return found
        choices = self.choices()
        if self._indicator:
            if len(choices) == 1:
                return self._rows(choices[0])
        elif self._are_locations:
            return self._stacked(_shared_name(self._counts), self._locations)
        elif column := self._value_column():
            return self._column(column)
        if not choices:
            raise self.table.error(
                f"there is no column '{DEFAULT_TARGET}', nor another of counts, among "
                f"{listed(self.table.frame.columns, 30)}. Add one, or name it with {setting('target')}."
            )
        each, offered = "", choices
        if self._indicator:
            columns = ",".join([*self.series_columns, self._indicator])
            each = f" If each is a series, give {change(series_column=columns, quoted=True)}."
        elif not self.series_columns:
            each, offered = f" If each is a location, give {change(target='*')}.", [*choices, "*"]
        raise self.table.error(
            f"there is no '{DEFAULT_TARGET}', and several could be the target: "
            f"{listed(choices, 30)}. Choose one with {setting('target')}.{each}",
            {"target": offered},
        )

    def choices(self) -> list[str]:
        """The columns or rows that could be a target."""
        if self._indicator:
            return [label for label in self._indicated if names.fold(label) not in names.NEVER_TARGET]
        return self._counts

    def find(self, *wanted: str) -> RawVariable | None:
        """The variable with the first of these names that occurs."""
        for name in wanted:
            column = self.table.find(name)
            if column and column not in (*self.timeline.columns, *self.series_columns, self._indicator):
                return self._column(column)
            if labels := names.matches(name, self._indicated):
                return self._rows(labels[0])
        return None

    def labels(self, column: str) -> pl.Series:
        return filled_down(self.table.text(column), self.timeline)

    def require(self, wanted: str, option: str | None = None) -> RawVariable:
        """The variable that an option names. A pattern or a list of columns makes each a location."""
        if found := self.find(wanted):
            return found
        if columns := names.matching(wanted, self._counts):
            return self._stacked(_shared_name(columns), columns)
        # Where the header holds locations or dates, nothing in the file names what is counted, so the option may.
        if names.is_measure(wanted) and not self._indicator and wanted == self.table.options.target:
            if self._are_locations:
                return self._stacked(wanted, self._locations)
            if self.timeline.cells:
                return self._column(self.timeline.cells, wanted)
        choices, named = ({option: self.choices()}, setting(option)) if option else ({}, "named in the specification")
        if self.table.find(wanted):
            raise self.table.error(f"{shown(wanted)} holds the dates or the series. Give another {named}.", choices)
        remedy = suggest(wanted, [*self._indicated, *self.table.frame.columns])
        place = "column or row" if self._indicator or self.timeline.cells else "column"
        raise self.table.error(f"there is no {place} {shown(wanted)} ({named}). {remedy}", choices)

    @cached_property
    def _series(self) -> pl.Series:
        return name_rows(self.timeline, self.series_columns)

    @cached_property
    def _indicated(self) -> list[str]:
        return self._distinct(self._indicator) if self._indicator else []

    @cached_property
    def _counts(self) -> list[str]:
        """The columns that could be the target."""
        if self.timeline.cells:
            return [self.timeline.cells]
        options = self.table.options
        others = [
            options.infectious,
            options.mobility,
            options.groups,
            *options.capacity_columns.values(),
            *split_names(options.indicators, self.table.find),
        ]
        taken = [self.table.find(name) for name in others if name and name != options.target]
        return [
            name
            for name, held in self._types.items()
            if held is CellType.NUMBER
            and name not in (*self._labels, *self.series_columns, *taken)
            and (names.fold(name) not in names.NEVER_TARGET or self._is_initials(name))
        ]

    @cached_property
    def _locations(self) -> list[str]:
        """With the empty and the broken columns, so that they are reported."""
        return self._counts + [
            name
            for name, held in self._types.items()
            if held is CellType.BLANK
            or (held is CellType.TEXT and CellType.NUMBER in map(type_of, self.table.sample(name)))
        ]

    @cached_property
    def _are_locations(self) -> bool:
        """Whether the columns of counts are places, not different things counted in one place."""
        counts = [name for name in self._counts if not name.startswith("column ")]
        if len(counts) < 2 or self.series_columns or self._indicator:
            return False
        if sum(map(names.is_measure, counts)) >= len(counts) / 4:
            return False
        return count_the_same(self.table, counts)

    def _is_initials(self, column: str) -> bool:
        # Among states and cantons, ID is Idaho and AR is Appenzell, not a code and a year.
        return len(column) == 2 and self._initials > 2

    @cached_property
    def _initials(self) -> int:
        return sum(len(name) == 2 for name in self.table.frame.columns)

    def _is_code(self, column: str) -> bool:
        return self._types[column] is CellType.NUMBER and not self._is_initials(column) and is_code(self.table, column)

    def _distinct(self, column: str) -> list[str]:
        return self.table.text(column).drop_nulls().unique(maintain_order=True).head(_MOST_LABELS).to_list()

    def _find_indicator(self) -> str | None:
        """The column whose labels say what each row counts, if the variables are rows."""
        options = self.table.options
        wanted = [options.target] if options.target else names.HOSPITALIZED
        if self.table.find(*wanted):
            return None
        naming = {names.fold(part) for part in (options.series_column or "series").split(",")}
        labels = [label for label in self._labels if names.fold(label) not in naming]
        for label in labels:
            distinct = self._distinct(label)
            if any(names.matches(name, distinct) for name in wanted):
                return label
        return next(filter(self._lists_measures, labels), None)

    def _lists_measures(self, column: str) -> bool:
        if names.fold(column) in names.INDICATOR:
            return True
        distinct = self._distinct(column)
        only_values = self.timeline.cells or any(names.fold(name) in names.VALUE for name in self._types)
        return (
            bool(only_values)
            and not names.is_place(column)
            and 2 * sum(map(names.is_measure, distinct)) > len(distinct)
        )

    def _value_column(self) -> str | None:
        counts = [name for name in self._counts if not name.startswith("column ")] or self._counts
        if len(counts) > 1 and self.series_columns:  # a constant of each series, such as its beds, is no target
            cells = pl.DataFrame([self.table.frame[name] for name in counts])
            sizes = cells.group_by(self._series.alias("\0")).agg(pl.all().drop_nulls().n_unique())
            counts = [name for name in counts if (sizes[name] > 1).any()] or counts
        values = [name for name in counts if names.fold(name) in names.VALUE]
        return counts[0] if len(counts) == 1 else values[0] if len(values) == 1 else None

    def _column(self, column: str, name: str | None = None) -> RawVariable:
        source = "the cells" if column == self.timeline.cells else shown(column)
        return self._raw(name or column, self.table, column, source, len(self._counts) < 2)

    def _raw(
        self, name: str, table: Table, column: str, source: str, stands_alone: bool, rows: pl.Series | None = None
    ) -> RawVariable:
        series, dates = (cells if rows is None else cells.gather(rows) for cells in (self._series, self.timeline.dates))
        return RawVariable(
            name, table, column, series, dates, source, self.timeline, self.series_columns, stands_alone, rows
        )

    def _rows(self, label: str) -> RawVariable:
        column = self._value_column()
        if column is None:
            raise self.table.error(
                f"the values of {shown(label)} could be in {listed(self._counts) or 'no column'}. "
                "Name their column 'value'."
            )
        rows = (self.table.text(str(self._indicator)) == label).arg_true()
        return self._raw(label, self.table.take(rows), column, f"the rows {shown(label)}", True, rows)

    def _stacked(self, name: str, columns: list[str]) -> RawVariable:
        columns = [column for column in columns if not column.startswith("column ")] or columns
        table = self.table.stack(columns, name)
        rows = pl.int_range(table.frame.height, eager=True) % self.table.frame.height
        raw = self._raw(name, table, name, "a column for each series", False, rows)
        assert table.headers is not None
        return replace(raw, series=raw.series + " / " + table.headers if self.series_columns else table.headers)


def _shared_name(columns: list[str]) -> str:
    """The words that all these columns have, such as `admissions`, if they say more than that people are present."""
    words = [names.words(column) for column in columns]
    name = " ".join(word for word in words[0] if all(word in others for others in words))
    says_more = named_kind(name) == "flow" or names.is_rate(name) or names.is_percent(name) or names.is_cumulative(name)
    return name if says_more else DEFAULT_TARGET


def split_names(entries: Sequence[str], find: Callable[[str], object]) -> list[str]:
    """The names in lists such as "tests,visits". A name that is found whole may hold a comma."""
    parts = (part.strip() for entry in entries for part in ([entry] if find(entry) else entry.split(",")))
    return list(dict.fromkeys(filter(None, parts)))

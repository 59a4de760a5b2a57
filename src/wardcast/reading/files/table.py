"""A table that remembers where it came from, so that its columns can be read and its faults named."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from wardcast.data.finding_kinds import FINDING_KINDS
from wardcast.data.findings import Finding
from wardcast.errors import InputError, change, logger, setting, suggest
from wardcast.phrases import listed, shown
from wardcast.reading import names
from wardcast.reading.files import limits
from wardcast.reading.options import UNAIDED, ReadingOptions
from wardcast.reading.values import numbers
from wardcast.reading.values.date_columns import parse_dates
from wardcast.reading.values.numbers import Numbers

log = logger(__name__)

_SAMPLE = 200
_MOST_LABELS = 30
_FEWEST_NAMES = 8  # a column with fewer different texts is one of labels, and not of people


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. Those of text files and workbooks are text, trimmed, and null where empty.

    Attributes:
        name: What messages call the source.
        lines: Each row's number in the source; None if they simply count from 1.
        unit: What those numbers count.
        point_is_usual: Whether the format has decimal points as a rule, as comma-separated files do.
        skipped: How many lines of titles, units and footers were left out.
        headers: In a stacked table, the column in which each row's cell stood.
        findings: What reading has found doubtful so far. Tables that are made from this one share the list.
        sheets: All the sheets of the workbook that it came from.
    """

    frame: pl.DataFrame
    name: str
    options: ReadingOptions = UNAIDED
    lines: pl.Series | None = None
    unit: str = "row"
    point_is_usual: bool = True
    skipped: int = 0
    headers: pl.Series | None = None
    findings: list[Finding] = field(default_factory=list, repr=False)
    sheets: Sequence[str] = ()

    def find(self, *wanted: str) -> str | None:
        """The column with the first of these names that occurs, in any case and spacing."""
        for name in wanted:
            found = names.matches(name, self.frame.columns)
            if len(found) > 1:
                raise self.error(f"{shown(name)} could be {listed(found)}. Rename all but one.")
            if found:
                return found[0]
        return None

    def require(self, *wanted: str, option: str | None = None) -> str:
        """Like `find`, but a missing column is an error. `option` is the reading option that names it."""
        if found := self.find(*wanted):
            return found
        missing = shown(wanted[0]) + (f" ({setting(option)})" if option else "")
        choices = {option: self.frame.columns} if option and option != "where" else {}
        raise self.error(f"there is no column {missing}. {suggest(wanted[0], self.frame.columns)}", choices)

    def require_all(self, wanted: str, option: str) -> list[str]:
        """The column that an option names, or the several that it lists with commas."""
        parts = [wanted] if self.find(wanted) else wanted.split(",")
        return [self.require(part.strip(), option=option) for part in parts]

    def error(self, message: str, choices: Mapping[str, Sequence[object]] | None = None) -> InputError:
        """The error to raise about the table as a whole."""
        return InputError(f"{self.name}: {message}", choices)

    def warn(self, message: str) -> None:
        """Say how a blemish was read. A doubt that the user can settle is a `note` instead."""
        log.warning(f"{self.name}: {message}")

    def note(
        self,
        kind: str,
        /,
        series: Iterable[str],
        message: str,
        remedy: str,
        place: str = "",
        in_doubt: bool = False,
        **choices: Sequence[object],
    ) -> None:
        """Add a `Finding`. `place` is the table's name unless given, and `choices` are those that the remedy lacks."""
        assert kind in FINDING_KINDS, "each kind is described there, for the manual"
        self.findings.append(
            Finding(kind, tuple(sorted(set(series))), f"{place or self.name}: {message}", remedy, choices, in_doubt)
        )

    def place(self, *rows: int) -> str:
        """Where rows of `frame`, counted from 0, stand in the source."""
        lines = dict.fromkeys(str(row + 1 if self.lines is None else self.lines[row]) for row in rows)
        return f"{self.name}, {self.unit}{'s' if len(lines) > 1 else ''} {', '.join(lines)}"

    def take(self, rows: pl.Series) -> Table:
        """These rows, which keep their places."""
        headers = None if self.headers is None else self.headers.gather(rows)
        return replace(self, frame=self.frame[rows], lines=self._lines_of(rows), headers=headers)

    def narrowed(self, rules: Sequence[str]) -> Table:
        """The rows that meet every COLUMN=VALUE or COLUMN!=VALUE rule. Values of one column are alternatives."""
        if self.frame.is_empty():
            raise self.error("has no rows of data. Export it again, with a header and the rows below it.")
        chosen: dict[tuple[str, bool], list[str]] = {}
        for rule in rules:
            wanted, equals, value = (part.strip() for part in rule.partition("="))
            if not equals:
                raise InputError(f"{setting('where')}: {shown(rule)} has no '='. Write it like age=all.")
            keeps = not wanted.endswith("!") or wanted in self.frame.columns
            column = self.require(wanted if keeps else wanted[:-1].strip(), option="where")
            present = self.text(column).fill_null("").unique(maintain_order=True).to_list()
            if not (found := names.matches(value, present)):
                fault = f"{self.name}: no row has {shown(value)} in {shown(column)}."
                is_varied = len(present) > max(_MOST_LABELS, self.frame.height / 50) and not names.is_place(column)
                may_be_people = self.options.has_patients or is_varied or names.is_personal(column)
                if may_be_people and not names.has_word(column, names.CARE_SITE):
                    raise InputError(f"{fault} Check its spelling.")
                offered = [f"{column}{'=' if keeps else '!='}{cell}" for cell in present[:_SAMPLE]]
                raise InputError(f"{fault} {suggest(value, present)}", {"where": offered})
            chosen.setdefault((column, keeps), []).extend(found)
        if not chosen:
            return self
        meets = (self.text(name).fill_null("").is_in(cells) == keeps for (name, keeps), cells in chosen.items())
        kept = pl.select(pl.all_horizontal(meets))
        if not kept.to_series().any():
            raise self.error(f"no row meets all of {listed(rules)}. Drop a {setting('where')}.")
        return self.take(kept.to_series().arg_true())

    def stack(self, columns: list[str], name: str, keep: Sequence[str] = ()) -> Table:
        """Columns one below another as the column `name`, beside repeats of the columns to `keep`."""
        limits.TOTAL_STEPS.check(self.frame.height * len(columns), self.name)
        parts = [self.frame[column] for column in columns]
        kind = pl.Float64 if all(part.dtype.is_numeric() for part in parts) else pl.String
        cells = pl.concat([part.cast(kind) for part in parts], rechunk=True).alias(name)
        position = pl.int_range(len(cells), dtype=pl.UInt32, eager=True)
        rows, headers = position % self.frame.height, pl.Series(columns).gather(position // self.frame.height)
        frame = pl.DataFrame([*(self.frame[column].gather(rows) for column in keep), cells])
        return replace(self, frame=frame, lines=self._lines_of(rows), headers=headers)

    def sample(self, column: str) -> pl.Series:
        """Some cells from all over a column, as text, without the blank ones."""
        cells = self.frame[column].drop_nulls()
        cells = cells.gather_every(len(cells) // _SAMPLE + 1).cast(pl.String)
        return cells.filter(~cells.str.contains(numbers.MISSING))

    def text(self, column: str) -> pl.Series:
        cells = self.frame[column]
        if cells.dtype.is_float():  # codes become floats in a frame that has a missing one
            return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return cells.cast(pl.String)

    def dates(self, column: str) -> pl.Series:
        """A column as dates, null where blank. A week is dated by its last day."""
        return self.as_dates(self.frame[column])

    def as_dates(self, cells: pl.Series) -> pl.Series:
        """Dates from cells that were made from this table's rows."""
        return parse_dates(cells, self.options, self.place, self._sample_all)

    def numbers(self, column: str) -> pl.Series:
        """A column as floats, null where blank or suppressed. Any other text is an error."""
        read = self.lenient_numbers(column)
        if read.unreadable.any():
            raise InputError(f"{self.cell(column, read.unreadable)} is not a number. Mend it, or leave it empty.")
        return read.values

    def lenient_numbers(self, column: str) -> Numbers:
        cells = self.frame[column]
        if cells.dtype.is_numeric():
            return numbers.from_typed(cells)
        cells = cells.cast(pl.String)
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() == cells.null_count() and self.options.decimal != ",":
            mark = self.options.decimal or numbers.shown_decimal_mark(cells.head(_SAMPLE))
            if mark or not numbers.ambiguous(cells).any():
                return numbers.from_typed(values)
        cells = numbers.tidy(cells)
        return numbers.from_text(cells, self.options.decimal or self._decimal_mark(cells))

    def cell(self, column: str, flagged: pl.Series) -> str:
        """The first flagged cell of a column, for a message. It is not quoted if it may be a person's."""
        row, cells = flagged.arg_true()[0], self.frame[column]
        header = column if self.headers is None else self.headers[row]
        is_free_text = (
            2 * flagged.sum() > cells.count()
            and cells.n_unique() >= _FEWEST_NAMES
            and re.search(r"[^\W\d_]{2}|\d{7}", str(cells[row]))
        )
        text = "the cell" if is_free_text or names.is_personal(header) else shown(cells[row])
        return f"{self.place(row)}: {text} in column {shown(header)}"

    def _sample_all(self) -> pl.Series:
        samples = [self.sample(cells.name) for cells in self.frame if cells.dtype == pl.String]
        return pl.concat([pl.Series(dtype=pl.String), *samples])

    def _lines_of(self, rows: pl.Series) -> pl.Series:
        return rows + 1 if self.lines is None else self.lines.gather(rows)

    def _decimal_mark(self, cells: pl.Series) -> str:
        ambiguous = numbers.ambiguous(cells)
        mark = numbers.shown_decimal_mark(cells)
        if mark or not ambiguous.any():
            return mark or "."
        mark = numbers.implied_decimal_mark(cells)
        mark = mark or numbers.shown_decimal_mark(numbers.tidy(self._sample_all()))
        if mark:
            return mark
        cell = self.cell(cells.name, ambiguous)
        point, comma = change(decimal="."), change(decimal=",")
        if not self.point_is_usual:
            raise InputError(f"{cell} may have decimals or thousands. Name the decimal mark: {point} or {comma}")
        if "," in cells.filter(ambiguous)[0]:
            log.warning(f"{cell} is taken to have a thousands mark. If that is a decimal comma, give {comma}")
        elif cells.str.contains(r"^\d{3}$").any():
            log.warning(f"{cell} is taken to have a decimal point. If that is a thousands mark, give {comma}")
        return "."

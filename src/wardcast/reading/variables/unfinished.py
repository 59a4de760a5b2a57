"""The last steps of data without versions, while they are still filling up."""

from dataclasses import replace

import polars as pl

from wardcast.data.observations import KEY
from wardcast.errors import setting
from wardcast.phrases import shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.structure.timeline import Timeline
from wardcast.reading.structure.variables import RawVariable

_LONGEST_DAYS = 42  # an agency that calls a whole year provisional means something else


def with_marks(timeline: Timeline) -> Timeline:
    """With the rows that a column marks as unfinished, as some agencies' files have."""
    table = timeline.table
    if isinstance(named := table.options.incomplete, str):
        column = table.require(named, option="incomplete")
        if (marked := _marked(table, column)) is None:
            raise table.error(
                f"{shown(column)} does not mark rows as unfinished. Write true or false in it, or give "
                f"{setting('incomplete')} a number of steps."
            )
        return replace(timeline, aside=(*timeline.aside, column), unfinished=marked)
    for column in table.frame.columns:
        if names.has_word(column, names.UNFINISHED + names.FINISHED + names.STATUS):
            marked = _marked(table, column, needs_word=not names.has_word(column, names.UNFINISHED + names.FINISHED))
            if marked is not None and not names.matches(table.options.target or "", [column]):
                return replace(timeline, aside=(*timeline.aside, column), unfinished=marked)
    return timeline


def _marked(table: Table, column: str, needs_word: bool = False) -> pl.Series | None:
    cells = table.text(column)
    spellings = cells.unique().drop_nulls()
    if not 0 < len(spellings) <= 5:
        return None
    if worded := [cell for cell in spellings if names.has_word(cell, names.UNFINISHED) or cell in ("p", "P")]:
        return cells.is_in(worded).fill_null(False)
    if needs_word or not all(names.fold(cell) in names.YES + names.NO for cell in spellings):
        return None
    is_inverse = names.has_word(column, names.FINISHED) and not names.has_word(column, (*names.UNFINISHED, "not"))
    marks = [cell for cell in spellings if names.fold(cell) in (names.NO if is_inverse else names.YES)]
    return cells.is_in(marks).fill_null(False)


def split(frame: pl.DataFrame, raw: RawVariable, step_days: int) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The finished rows, and the values after them."""
    table, steps, day = raw.table, raw.table.options.incomplete, pl.col("date")
    if isinstance(steps, int):
        settled = (day.max() - day).dt.total_days() >= steps * step_days
    elif (marked := raw.timeline.unfinished) is not None:
        rows = raw.rows_with(marked=raw.beside(marked))
        rows = rows.join(frame.group_by("series").agg(end=day.max()), on="series").filter(day <= pl.col("end"))
        rows = rows.filter(~pl.col("marked").any().over(KEY))
        finished = dict(rows.group_by("series").agg(day.max()).iter_rows())
        last = pl.col("series").replace_strict(finished, default=None, return_dtype=pl.Date)
        # Marks that reach far back, or cover a whole series, are ignored unless the user named their column.
        lasting = (day.max().over("series") - last).dt.total_days() > _LONGEST_DAYS
        settled = ((day - last).dt.total_days() < step_days) | (lasting & (steps is None))
        settled = settled.fill_null(steps is None)
    else:
        return frame, None
    kept = frame.filter(settled)
    kept = kept.filter(pl.col("value").backward_fill().over("series").is_not_null())
    if kept.is_empty():
        raise table.error(f"{setting('incomplete', steps)} leaves no finished step. Give a smaller number.")
    rest = frame.filter(~settled).select(*KEY, observed="value").drop_nulls().join(kept, on="series", how="semi")
    return kept, rest.sort(KEY) if rest.height else None

"""Which series each row belongs to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection

import polars as pl

from wardcast.errors import setting
from wardcast.phrases import listed, shown
from wardcast.reading import names
from wardcast.reading.files import limits
from wardcast.reading.files.outline import CellType, type_of
from wardcast.reading.files.table import Table
from wardcast.reading.names import is_place
from wardcast.reading.structure.timeline import Timeline
from wardcast.reading.values.numbers import SUPPRESSED

ONLY_SERIES = "all"
_FEWEST_PEOPLE = 8
_LONGEST_USUAL_STAY = 60  # days
_NAMELESS = "(blank)"
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


def usual_type(table: Table, column: str) -> CellType:
    """What most of a column's cells are."""
    cells = table.frame[column]
    if cells.dtype.is_numeric() and cells.count():
        return CellType.NUMBER
    sample = table.sample(column)
    shown_cells = sample.filter(~sample.str.contains(SUPPRESSED))  # 0-4 may be a hidden count or an age group
    types = [type_of(cell) for cell in shown_cells.gather_every(len(shown_cells) // 25 + 1)]
    if not types:
        if sample.str.contains(r"\d").any() and (names.is_count(column) or names.is_measure(column)):
            return CellType.NUMBER
        return CellType.TEXT if sample.n_unique() > 1 else CellType.BLANK
    return max((CellType.NUMBER, CellType.DATE, CellType.TEXT), key=types.count)


def is_code(table: Table, column: str) -> bool:
    """Whether a column of numbers names things."""
    if names.has_word(column, names.CODE) or names.fold(column) in names.PLACE:
        return True
    return table.frame[column].dtype == pl.String and table.sample(column).str.contains(r"^0\d+$").any()


def find_series_columns(timeline: Timeline, labels: list[str], taken: Collection[str]) -> list[str]:
    """The columns that tell the rows of one date apart. `labels` are those of text or codes."""
    table = timeline.table
    if wanted := table.options.series_column:
        return table.require_all(wanted, "series_column")
    group = table.find(table.options.groups) if table.options.groups else None
    if (named := table.find("series")) and named not in taken and table.frame[named].count():
        return [named]
    labels = sorted((label for label in labels if label not in taken), key=lambda label: _rank(table, label))
    height, chosen = table.frame.height, list[str]()
    told = _count_distinct(timeline, [])
    recurring = [label for label in labels if told < height and _could_name_series(timeline, label)]
    # `told` counts the rows that can be told apart. The column that adds the most is taken, until all can be.
    while told < height and recurring and not (chosen and table.options.duplicates):
        counts = {label: _count_distinct(timeline, [*chosen, label]) for label in recurring}
        # A few duplicate dates are a fault to report, not another series.
        least = {label: 1 if is_place(label) and not chosen else min(3, height / 5) for label in recurring}
        separating = [label for label in recurring if counts[label] - told >= least[label]]
        if not separating:
            break
        best = max(separating, key=lambda label: (label != group, counts[label]))
        chosen.append(best)
        recurring.remove(best)
        told = counts[best]
    # Where no column is needed to tell rows apart, one may still give the series its name.
    naming = [
        label
        for label in sorted(labels, key=lambda label: label == group)
        if names.fold(label) in names.SERIES
        or (is_place(label) and timeline.as_of is not None and not table.frame[label].has_nulls())
        or ((is_place(label) or timeline.cells) and table.frame[label].n_unique() == 1)
    ]
    return sorted(chosen, key=table.frame.columns.index) or naming[:1]


def refuse_people(timeline: Timeline, columns: list[str], labels: list[str]) -> None:
    """People are no series or groups, and nor are their fields unless they are asked for. No cell is shown."""
    table, options = timeline.table, timeline.table.options
    how = f"To count a row for each stay by day, name its dates with {setting('admitted')} and {setting('discharged')}."
    group = table.find(options.groups) if options.groups else None
    for column in filter(None, [*columns, group]):
        if _tells_people(timeline, column):
            raise table.error(
                f"{shown(column)} seems to tell patients apart, and people are never forecast. {how} If the column "
                "does name places, rename it to 'site'."
            )
    guessed = [] if options.series_column else [each for each in columns if not _names_sites(each)]
    if guessed and _count_distinct(timeline, columns) < 0.9 * table.frame.height:
        many = min(timeline.dates.n_unique(), table.frame.height / 4)
        for column in labels:
            if table.frame[column].n_unique() > many and _tells_people(timeline, column):
                raise table.error(
                    f"it seems to have a row for each patient, told apart by {shown(column)}. {how} If the rows are "
                    f"counts, name their series with {setting('series_column')}."
                )


def _names_sites(column: str) -> bool:
    return (is_place(column) or names.has_word(column, names.CARE_SITE)) and not names.is_personal(column)


def _tells_people(timeline: Timeline, column: str) -> bool:
    """Sites are there side by side all along, while people come and go."""
    table = timeline.table
    if table.frame[column].n_unique() < _FEWEST_PEOPLE or _names_sites(column):
        return False
    if names.is_personal(column) or table.options.worlds == "separate":
        return names.is_personal(column)
    rows = pl.DataFrame({"name": filled_down(table.text(column), timeline), "day": timeline.dates.cast(pl.Int32)})
    span = pl.col("day").max() - pl.col("day").min()
    whole = rows.select(span).item() or 0
    rows = rows.filter(table.text(timeline.cells).fill_null("") != "") if timeline.cells else rows
    return bool(
        (rows.group_by("name").agg(span).select(pl.median("day")).item() or 0) < min(0.3 * whole, _LONGEST_USUAL_STAY)
    )


def name_rows(timeline: Timeline, columns: list[str]) -> pl.Series:
    """Each row's series."""
    table = timeline.table
    if not columns:
        return pl.repeat(ONLY_SERIES, table.frame.height, eager=True)
    parts = [filled_down(table.text(column), timeline) for column in columns]
    written = pl.select(pl.concat_str(parts, separator=" / ", ignore_nulls=True)).to_series().alias("name")
    counts = written.value_counts(name="rows").sort("rows", "name", descending=[True, False])
    limits.SERIES.check(counts.height, table.name)
    spellings = defaultdict(list)
    for name in counts["name"]:
        spellings[unicodedata.normalize("NFKC", _printable(name)).casefold().rstrip(".")].append(name)
    renamed = {name: _printable(name) for name in counts["name"]}
    alike = [group for group in spellings.values() if len({renamed[name] for name in group}) > 1]
    renamed |= _merge_spellings(alike, written, timeline) if alike else {}
    changed = {name: new for name, new in renamed.items() if name != new}
    return written.replace(changed) if changed else written


def _could_name_series(timeline: Timeline, column: str) -> bool:
    """Remarks and row numbers also tell rows apart, but remarks are rare and row numbers never recur."""
    if (timeline.cells and timeline.as_of is None) or is_place(column):
        return True
    cells = filled_down(timeline.table.text(column), timeline)
    return max(cells.n_unique(), cells.null_count()) <= len(cells) / 2


def _merge_spellings(alike: list[list[str]], written: pl.Series, timeline: Timeline) -> dict[str, str]:
    """Names that differ only in case are one series, unless they share a date."""
    group_of = {name: number for number, group in enumerate(alike) for name in group}
    rows = pl.DataFrame({"name": written, "date": timeline.dates}).filter(written.is_in(list(group_of))).unique()
    rows = rows.select("date", group=pl.col("name").replace_strict(group_of))
    overlapping = set(rows.filter(rows.is_duplicated())["group"])
    merged = [group for number, group in enumerate(alike) if number not in overlapping]
    if merged:
        others = f"; likewise for {len(merged) - 1:,} more" if len(merged) > 1 else ""
        timeline.table.warn(f"{listed(merged[0][1:])} read as {shown(merged[0][0])}{others}.")
    return {name: _printable(group[0]) for group in merged for name in group}


def filled_down(cells: pl.Series, timeline: Timeline) -> pl.Series:
    """Merged cells name a series on its first row only."""
    named = cells.drop_nulls()
    once = len(named) < len(cells) / 2 and cells[0] is not None and named.is_unique().all()
    return cells.forward_fill() if once and not timeline.cells else cells


def _printable(name: str) -> str:
    name = unicodedata.normalize("NFC", _COLOUR_CODE.sub("", name))
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", name).split()) or _NAMELESS


def _count_distinct(timeline: Timeline, columns: list[str]) -> int:
    parts = [*timeline.moments, *(filled_down(timeline.table.text(column), timeline) for column in columns)]
    return pl.DataFrame({str(position): part for position, part in enumerate(parts)}).n_unique()


def _rank(table: Table, column: str) -> tuple[bool, ...]:
    """Of columns that tell the same series apart: the usual name, then full ones, then names before types and codes."""
    coded = names.has_word(column, names.CODE) or usual_type(table, column) is CellType.NUMBER
    is_usual, is_class = names.fold(column) in names.SERIES, names.has_word(column, names.CLASS)
    return not is_usual, table.frame[column].has_nulls(), is_class, coded, not is_place(column)

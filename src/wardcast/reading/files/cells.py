"""From the bare cells of a text file or a sheet to a table with named columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from wardcast.errors import InputError
from wardcast.reading.files.outline import HEAD_ROWS, CellType, Outline, Row, type_of
from wardcast.reading.files.table import Table

_PADDING = " \t\n\xa0\u2009\u202f\u3000\u200b\ufeff"
_PROBE = 2000


def trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    """Text without padding, and null where nothing is left."""
    # Clean columns, which most are, are not copied.
    columns = [cells.name for cells in frame if cells.dtype == pl.String and _is_padded(cells)]
    return frame.with_columns(pl.col(column).str.strip_chars(_PADDING).replace("", None) for column in columns)


def name_columns(body: Table, above: Sequence[Row], outline: Outline) -> Table:
    """Name the rows below a header, which is the last of `above`, and drop what is not data."""
    body = replace(body, frame=trimmed(body.frame))
    header = [_label(cell) for cell in above[-1]] if above else [""] * body.frame.width
    body = _without(body, _blank_rows(body.frame))
    height = body.frame.height
    if height and outline.is_subheading(first := _rows(body.frame.head(1))[0]):
        header = _with_subheading(header, [_label(cell) for cell in first])
        body = body.take(pl.int_range(1, height, eager=True))
    if footer := outline.count_footer(_rows(body.frame.tail(HEAD_ROWS))):
        body = body.take(pl.int_range(body.frame.height - footer, eager=True))
    skipped = height - body.frame.height + sum(any(map(_label, row)) for row in above[:-1])
    body = _without(body, _repeated_headers(body.frame, header))
    header = _fit_width(header, body)
    if len(above) > 1:
        header = _with_groups(header, [_label(cell) for cell in above[-2]])
    columns = [
        column.alias(name)
        for column, name, given in zip(body.frame, distinct_names(header), header, strict=False)
        if given or column.null_count() < len(column)
    ]
    return replace(body, frame=pl.DataFrame(columns), skipped=skipped)


def distinct_names(header: list[str]) -> list[str]:
    """A name for every column: the nameless and the namesakes are told by their position."""
    header = [f"{name} " if re.fullmatch(r"\^.*\$|\*", name) else name for name in header]  # patterns, to Polars
    uses = Counter(header)
    return [
        name if name and uses[name] == 1 else f"{name} [column {position}]" if name else f"column {position}"
        for position, name in enumerate(header, 1)
    ]


def _is_padded(cells: pl.Series) -> bool:
    # In a long column of repeated labels, it is quicker to search each label only once.
    if len(cells) > 10 * _PROBE and cells.head(_PROBE).n_unique() < _PROBE / 2:
        cells = cells.unique()
    return cells.str.contains(f"^[{_PADDING}]|[{_PADDING}]$|^$").any()


def _label(cell: str | None) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in cell or "").split())


def _rows(frame: pl.DataFrame) -> list[Row]:
    return list(frame.cast(pl.String).rows())


def _blank_rows(frame: pl.DataFrame) -> pl.Series:
    if not all(column.has_nulls() for column in frame):
        return pl.Series([False])
    return frame.select(pl.all_horizontal(pl.all().is_null())).to_series()


def _repeated_headers(frame: pl.DataFrame, header: list[str]) -> pl.Series:
    """Where files were pasted one below another."""
    pairs = [(column, name) for column, name in zip(frame, header, strict=False) if name and column.dtype == pl.String]
    if len(pairs) < 2 or not (pairs[0][0] == pairs[0][1]).any():
        return pl.Series([False])
    return pl.select(pl.all_horizontal(column.eq_missing(name) for column, name in pairs)).to_series()


def _without(table: Table, unwanted: pl.Series) -> Table:
    return table.take((~unwanted).arg_true()) if unwanted.any() else table


def _fit_width(header: list[str], body: Table) -> list[str]:
    beyond = [column for column in body.frame.get_columns()[len(header) :] if column.null_count() < len(column)]
    if not beyond:
        return header
    first = body.frame.to_series(0)
    if len(beyond) == 1 and first.equals(pl.int_range(1, len(first) + 1, eager=True).cast(pl.String)):
        return ["", *header]  # R leaves its row numbers out of the header
    row = beyond[0].is_not_null().arg_true()[0]
    raise InputError(
        f"{body.place(row)}: has more fields than the header's {len(header)}. "
        "Put quotes round any value that holds the separator, or name every column."
    )


def _with_subheading(header: list[str], below: list[str]) -> list[str]:
    """A row below the header gives units, unless it names the several columns over which each date is merged."""
    dated = [at for at, name in enumerate(header) if type_of(name) is CellType.DATE]
    if len(dated) > 1 and len({header[at] for at in dated}) < sum(map(bool, below[dated[0] :])) / 1.5:
        return _with_groups(below, header)
    return [name or label for name, label in zip(header, below, strict=False)]


def _with_groups(header: list[str], groups: list[str]) -> list[str]:
    """Use a row of merged cells above the header where the header alone does not name a column."""
    if sum(map(bool, groups)) < 2:
        return header
    uses, group, named = Counter(header), "", []
    for name, above in zip(header, groups + [""] * len(header), strict=False):
        group = above or group
        named.append(f"{group} {name}".strip() if name and uses[name] > 1 else name or above)
    return named

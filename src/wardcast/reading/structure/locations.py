"""Whether columns count the same thing in several places, judged without knowing the language of their names."""

import re

import polars as pl

from wardcast.reading import names
from wardcast.reading.files.table import Table

_MOST_COLUMNS = 60
_LEAST_ROWS = 8  # fewer show nothing about a column
_CODE = re.compile(r"[A-Z]{2}|[A-Z]{0,3}[-_ ]?\d[A-Z\d]*")


def count_the_same(table: Table, columns: list[str]) -> bool:
    """Places have numbers of one sort, and either the names of places or values of one size."""
    if len(columns) > _MOST_COLUMNS or all(map(_CODE.fullmatch, columns)):
        return True
    values = [table.lenient_numbers(name).values.drop_nulls().head(2000) for name in columns]
    values = [cells for cells in values if len(cells) >= _LEAST_ROWS and (cells != 0).any()]
    if len(values) < 2:
        return True
    fractional = {2 * (cells % 1 != 0).sum() > (cells != 0).sum() for cells in values}
    if len(fractional) > 1 or 0 < sum(map(_is_no_count, values)) < len(values):
        return False
    has_stem = len({name[:3] for name in columns}) == 1 or len({name[-4:] for name in columns}) == 1
    if has_stem or any(names.has_word(name, names.PLACE + names.COMPASS + names.CARE_SITE) for name in columns):
        return True
    sizes = sorted(float(cells.abs().sum()) / len(cells) for cells in values)
    are_proper = sum(not name[0].islower() and "_" not in name for name in columns) >= 0.9 * len(columns)
    # Cases, patients and deaths lie far apart, but so do the largest and the smallest of many regions.
    return len(columns) > (5 if are_proper else 12) or sizes[-1] <= (30 if are_proper else 10) * sizes[0]


def _is_no_count(cells: pl.Series) -> bool:
    """Such as a temperature, a population or a week's code."""
    barely_moves = (cells > 1000).all() and 2 * (cells.diff().abs() <= 1).sum() > len(cells)
    return bool(barely_moves or (cells < 0).sum() > 0.1 * len(cells))

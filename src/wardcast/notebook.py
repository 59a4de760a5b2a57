"""How a result shows itself in a notebook."""

from html import escape

import polars as pl

_MOST_ROWS = 30


def display(heading: str, table: pl.DataFrame, *lines: str) -> str:
    """A line, a table and some notes, as HTML."""
    shown = table.select(column.name for column in table if column.count())
    with pl.Config(
        tbl_rows=_MOST_ROWS, float_precision=3, tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True
    ):
        cells = shown._repr_html_()
    return f"<p><b>{escape(heading)}</b></p>{cells}" + "".join(f"<p>{escape(line)}</p>" for line in lines)

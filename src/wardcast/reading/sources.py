from collections.abc import Collection

import polars as pl

from wardcast.reading.layout import UNAIDED, DataSource, Layout
from wardcast.reading.table import Table


def load_table(source: DataSource, layout: Layout = UNAIDED, *, numeric: Collection[str] = ()) -> Table:
    if isinstance(source, pl.DataFrame):
        return Table(source, "the data frame", layout)
    name = str(source)
    return Table(pl.read_parquet(name) if name.endswith(".parquet") else pl.read_csv(name, infer_schema=False), name)


def read_table(source: DataSource) -> pl.DataFrame:
    return load_table(source).frame

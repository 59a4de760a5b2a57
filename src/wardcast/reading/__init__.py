"""Reading the tables that people really have: any source to a `Table`, and a `Table` to `Observations`."""

from wardcast.reading.layout import DataSource, Layout
from wardcast.reading.observations import read, read_series
from wardcast.reading.sources import load_table
from wardcast.reading.table import Table

__all__ = ["DataSource", "Layout", "Table", "load_table", "read", "read_series"]

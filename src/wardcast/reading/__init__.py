"""Reading the tables that people really have: any source to a `Table`, and a `Table` to `Observations`."""

from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.observations import read, read_series
from wardcast.reading.options import DataSource, ReadingOptions

__all__ = ["DataSource", "ReadingOptions", "Table", "load_table", "read", "read_series"]

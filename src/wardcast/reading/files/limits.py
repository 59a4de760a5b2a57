"""How much is read. Each limit is checked before the work that it guards."""

from dataclasses import dataclass

from wardcast.errors import InputError, setting


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    remedy: str

    def check(self, amount: int, place: str) -> None:
        if amount > self.most:
            raise InputError(f"{place}: exceeds the limit of {self.most:,} {self.unit}. {self.remedy}")


FILE_BYTES = Limit(2_000_000_000, "bytes", "Split the file, or save it as Parquet.")
WORKBOOK_BYTES = Limit(500_000_000, "bytes in an unpacked workbook", "Save the sheet as CSV.")
SHEET_CELLS = Limit(50_000_000, "cells in a sheet", "Delete stray cells far from the table, or save it as CSV.")
COLUMNS = Limit(25_000, "columns", "Write one row for each series and date.")
ROWS = Limit(50_000_000, "rows", "Split the table.")
SERIES = Limit(50_000, "series", f"Check {setting('series_column')}, or read a part with {setting('where')}.")
STEPS = Limit(20_000, "steps in a series", "Look for a mistyped year, or leave out the oldest rows.")
TOTAL_STEPS = Limit(20_000_000, "steps in all series together", f"Read a part with {setting('where')}, or split it.")

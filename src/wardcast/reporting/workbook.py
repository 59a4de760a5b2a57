"""A forecast as an Excel workbook. Text is always written as text, so that no name becomes a formula or a link."""

from collections.abc import Sequence
from datetime import date
from io import BytesIO
from typing import Any

import polars as pl
import xlsxwriter

from wardcast.errors import InputError, setting
from wardcast.planning.capacity import capacity_on
from wardcast.planning.projection import Projection
from wardcast.reporting.briefing.evidence import findings
from wardcast.reporting.briefing.opening import Assessment, opening
from wardcast.reporting.briefing.words import series_noun
from wardcast.reporting.wide import wide

_MOST_ROWS = 1_048_000
_MOST_CHARTS = 30
_PAST_STEPS = {1: 42}
_LINES = {
    "reported": {"color": "#1f2630", "width": 1.5},
    "expected": {"color": "#0072b2", "width": 2.25},
    "low_90": {"color": "#8fc1e0", "width": 1},
    "high_90": {"color": "#8fc1e0", "width": 1},
    "capacity": {"color": "#b3340c", "width": 1.25, "dash_type": "dash"},
}


def workbook(
    projections: Sequence[Projection], forecasts: pl.DataFrame, summary: pl.DataFrame | None, title: str | None
) -> bytes:
    """`summary` is None where there are no planning figures, as for a nowcast."""
    content, main = BytesIO(), projections[0]
    noun, steps = series_noun(main.observations), wide(forecasts)
    if steps.height > _MOST_ROWS:
        raise InputError(f"{setting('out')}: {steps.height:,} rows are too many for Excel. Write .csv or .parquet.")
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheets = _Sheets(book, "#,##0" if main.observations.unit == "count" else "#,##0.00")
        order = list(main.origins)
        if summary is not None:
            measures = [Assessment(each, noun) for each in projections]
            verdict, lines = opening(measures)
            order = [each.series for each in measures[0].summaries]
            rank = pl.col("series").replace_strict({name: at for at, name in enumerate(order)}, default=len(order))
            filled = summary.select(column.name for column in summary if column.count()).sort(rank, maintain_order=True)
            sheets.table("Summary", filled, [f"{title}: {verdict}" if title else verdict, *lines])
            order = [each.series for each in measures[0].totals + measures[0].sites]
        sheets.table("Forecast", steps.select(column.name for column in steps if column.count()))
        doubts = [(", ".join(each.series), each.reason, each.remedy) for each in main.doubts]
        others = [(None, *each) for each in findings(projections, noun)]
        found = [[None if cell is None else str(cell) for cell in row] for row in doubts + others]
        sheets.table(
            "Findings", pl.DataFrame(found, dict.fromkeys(("in doubt", "finding", "remedy"), pl.String), orient="row")
        )
        sheets.charts(main, order)
    return content.getvalue()


class _Sheets:
    def __init__(self, book: Any, number: str) -> None:
        self._book = book
        self._bold = [book.add_format({"bold": True, "bottom": 1, "align": side}) for side in ("left", "right")]
        self._title, self._wrapped = (
            book.add_format({"bold": True, "font_size": 15}),
            book.add_format({"text_wrap": True, "valign": "top"}),
        )
        self._day, self._share, self._number = (
            book.add_format({"num_format": each}) for each in ("yyyy-mm-dd", "0%", number)
        )

    def table(self, name: str, table: pl.DataFrame, above: Sequence[str] = ()) -> None:
        sheet, top = self._book.add_worksheet(name), len(above) + bool(above)
        for row, line in enumerate(above):
            sheet.write_string(row, 0, line, None if row else self._title)
        for place, column in enumerate(table):
            longest = max(
                [10, len(column.name) + 1, *(map(len, column.drop_nulls()) if column.dtype == pl.String else ())]
            )
            is_share = column.name.endswith("chance") or column.name in ("above_capacity", "disagreement")
            look = (
                self._wrapped
                if longest > 70
                else self._share
                if is_share
                else self._number
                if column.dtype.is_float()
                else None
            )
            sheet.set_column(place, place, min(longest + 2, 70))
            sheet.write_string(top, place, column.name, self._bold[column.dtype != pl.String])
            for row, cell in enumerate(column, top + 1):
                if isinstance(cell, str):
                    sheet.write_string(row, place, cell, look)
                elif isinstance(cell, date):
                    sheet.write_datetime(row, place, cell, self._day)
                elif cell is not None:
                    sheet.write_number(row, place, cell, look)
        sheet.autofilter(top, 0, top + table.height, table.width - 1)
        sheet.freeze_panes(top + 1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def charts(self, projection: Projection, order: list[str]) -> None:
        """Excel's own, so that they can be restyled and pasted into slides."""
        shown, sheet = order[:_MOST_CHARTS], self._book.add_worksheet("Charts")
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        if len(order) > len(shown):
            sheet.write_string(0, 0, f"These are the first {len(shown)} of {len(order):,} series.")
        past = projection.with_totals.frame.group_by("series").tail(
            _PAST_STEPS.get(projection.observations.step_days, 16)
        )
        ahead = wide(projection.assessed).select(
            "series", pl.col("^(low|high)_90$"), date="target_date", expected="median"
        )
        rows = past.select("series", "date", reported="observed").join(
            ahead, on=["series", "date"], how="full", coalesce=True
        )
        rows = rows.with_columns(capacity=capacity_on(projection.capacities, rows, "date")).fill_nan(None)
        lines = [name for name in _LINES if name in rows and rows[name].count()]
        parts = [rows.filter(series=name).sort("date").select("series", "date", *lines) for name in shown]
        self.table("Chart data", pl.concat(parts))
        first = 1
        for place, part in enumerate(parts):
            chart, last = self._book.add_chart({"type": "line"}), first + part.height - 1
            for column, name in enumerate(lines, 2):
                cells = {
                    "categories": ["Chart data", first, 1, last, 1],
                    "values": ["Chart data", first, column, last, column],
                }
                chart.add_series(cells | {"name": "90% range" if "_90" in name else name, "line": _LINES[name]})
            chart.set_title({"name": ["Chart data", first, 0], "name_font": {"size": 12}})
            chart.set_x_axis(
                {"date_axis": True, "num_format": "d mmm", "major_unit": 14 * min(projection.observations.step_days, 2)}
            )
            chart.set_y_axis({"major_gridlines": {"visible": True, "line": {"color": "#e5e8ec"}}})
            # Both ends of the range have one name, so the legend shows only one of them.
            chart.set_legend(
                {"position": "bottom", "delete_series": [lines.index("high_90")] if "high_90" in lines else []}
            )
            chart.set_size({"width": 560, "height": 300})
            sheet.insert_chart(1 + 16 * (place // 2), 9 * (place % 2), chart)
            first = last + 1

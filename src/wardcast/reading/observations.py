import polars as pl

from wardcast.reading.layout import UNAIDED, DataSource, Layout
from wardcast.reading.sources import load_table
from wardcast.series import DEFAULT_TARGET, Observations


def read_series(source: DataSource, layout: Layout = UNAIDED) -> Observations:
    if isinstance(source, Observations):
        return source
    table = load_table(source, layout)
    target = table.require(layout.target or DEFAULT_TARGET)
    series = table.find(layout.series_column or "series")
    extras = [name for name in ("infectious", "mobility", "population", "r_eff", "truth") if table.find(name)]
    frame = pl.DataFrame(
        {
            "series": table.text(series) if series else ["all"] * table.frame.height,
            "date": table.dates(table.require(layout.date_column or "date")),
            "observed": table.numbers(target),
            **{name: table.numbers(table.require(name)) for name in extras},
        }
    ).sort("series", "date")
    step = frame.select(pl.col("date").diff().over("series").dt.total_days().min()).item() or 1
    return Observations(frame, target, step)


def read(source: DataSource, *, target: str | None = None) -> Observations:
    return read_series(source, Layout(target=target))

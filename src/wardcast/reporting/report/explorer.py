"""Every model's fans over every series, packed so that a page can draw any pair."""

import base64
import math
import zlib
from typing import Any

import numpy as np
import polars as pl

from wardcast.data.forecasts import TASK_COLUMNS
from wardcast.reporting.charts.fans import EDGES
from wardcast.reporting.charts.series import (
    coloured_rows,
    drawing,
    fan_caption,
    fullest_series,
    histories_of,
    readable_strides,
    run_fans,
)
from wardcast.reporting.charts.style import specification, themed
from wardcast.reporting.ranking.standings import standings, task_scores
from wardcast.runs import Run
from wardcast.runtime.seeds import derive_seed

MOST_NUMBERS = 3_600_000  # about 3 bytes each in the page
_MOST_SERIES = 2000
_LEAST_SERIES = 8
_LABELLED = ("model", "origin", "date", "part", "colour")
_DROPPED_BITS = 11  # of a float32's 23, which leaves a forecast right to 1 part in 8,000


def explorer_data(run: Run) -> dict[str, Any]:
    """What explorer.js needs: the drawing without data, and each series' rows as compressed float32 columns.

    A column that has `labels` holds each cell's place among those.
    """
    tasks, note = _sample(run)
    names, strides = tasks["series"].unique(maintain_order=True).to_list(), readable_strides(tasks)
    forecasts = run.forecast_scan.join(tasks.lazy().select(TASK_COLUMNS), on=TASK_COLUMNS, build_side="force_right")
    chart = run_fans(run, forecasts, names)
    rows = coloured_rows(chart).cast({pl.Date: pl.String})
    labels = {name: rows[name].drop_nulls().unique().sort().to_list() for name in _LABELLED}
    places = (pl.col(name).cast(pl.Enum(own)).to_physical() for name, own in labels.items())
    rows = rows.with_columns(*places, *(_rounded(rows[edge]) for edge in EDGES))
    by_series = rows.partition_by("series", as_dict=True, include_key=False)
    first = fullest_series(run.scores.select("series", "observed").filter(pl.col("series").is_in(names)))
    widest = (0.0, max(top for _, top in chart.ranges.values()))
    return {
        "specs": {
            scale: specification(themed(drawing(run, chart, {"name": "rows"}, widest, scale == "log")))
            for scale in ("linear", "log")
        },
        "caption": fan_caption(run) + note,
        "columns": rows.drop("series").columns,
        "labels": labels | {"opening": [False, True]},
        "models": standings(run, None).models,
        "series": [
            {"name": name, "range": chart.ranges[name], "stride": strides[name], "numbers": _packed(by_series[name,])}
            for name in names
        ],
        "first": names.index(first),
    }


def _sample(run: Run) -> tuple[pl.DataFrame, str]:
    """The tasks that fit in a page, and a sentence on what was left out."""
    tasks = run.scores.select(*TASK_COLUMNS, "target_date").unique(TASK_COLUMNS).sort(TASK_COLUMNS)
    per_task, every, note = len(task_scores(run).models) * len(EDGES), tasks["series"].n_unique(), ""
    largest = int(tasks.group_by("series").len()["len"].to_numpy().max()) * per_task
    stride = math.ceil(largest * min(every, _LEAST_SERIES) / MOST_NUMBERS)
    if stride > 1:
        tasks = tasks.filter((pl.col("origin").rank("dense").over("series") - 1) % stride == 0)
        note += f" To keep the file small, it holds one origin in {stride}."
    steps = histories_of(run).group_by("series").len("steps")
    sizes = tasks.group_by("series").len().join(steps, on="series")
    sizes = sizes.with_columns(draw=pl.Series([derive_seed(0, "sample", name) for name in sizes["series"]]))
    numbers = pl.col("len").cast(pl.Int64) * per_task + 2 * pl.col("steps")
    fitting = sizes.sort("draw").filter((numbers.cum_sum() <= MOST_NUMBERS) | (pl.int_range(pl.len()) == 0))
    chosen = fitting.head(_MOST_SERIES)
    if chosen.height < every:
        note += f" To keep the file small, it holds a random {chosen.height:,} of the {every:,} series."
    return tasks.join(chosen, on="series", how="semi", maintain_order="left"), note


def _rounded(values: pl.Series) -> pl.Series:
    """Round each number's last bits to zeros, which compress well."""
    bits = values.clip(-1e30, 1e30).cast(pl.Float32).to_numpy().view(np.uint32)
    return pl.Series(
        values.name, ((bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float32)
    )


def _packed(rows: pl.DataFrame) -> str:
    # Every number's first byte, then every second byte, and so on: bytes of one rank resemble each other.
    shuffled = rows.cast(pl.Float32).to_numpy().ravel("F").astype("<f4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(shuffled.tobytes(), 3)).decode()

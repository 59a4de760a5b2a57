"""One model's fans over one series: as a chart, and packed so that a page can draw any pair."""

import base64
import math
import zlib
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from wardcast.errors import InputError, suggest
from wardcast.forecasts import TASK_COLUMNS
from wardcast.reporting.colours import STAND_IN, model_colour
from wardcast.reporting.fans import EDGES, Bands, count_axis, fan_layers, level, log_count_axis, nearby, opened
from wardcast.reporting.standings import contest, per_run, standings
from wardcast.reporting.style import inline, specification, themed
from wardcast.runs import Run
from wardcast.seeds import derive_seed

MOST_NUMBERS = 3_600_000  # about 3 bytes each in the page
_MOST_SERIES = 2000
_LEAST_SERIES = 8
_HEADROOM = 1.5
_DROPPED_BITS = 11  # of a float32's 23, which leaves a forecast right to 1 part in 8,000


def fans(run: Run, series: str | None = None, model: str | None = None, *, log: bool = False) -> alt.LayerChart:
    """A model's forecast at each origin, over what happened.

    Args:
        series: By default one with many forecasts that are large enough to see.
        model: By default the best.
        log: Put the counts on a log scale.
    """
    models, names = standings(run, None).models, contest(run).tasks["series"].unique(maintain_order=True).to_list()
    series, model = _fullest(run.scores) if series is None else series, models[0] if model is None else model
    for noun, name, known in (("series", series, names), ("model", model, models)):
        if name not in known:
            raise InputError(f"The run has no {noun} '{name}'. {suggest(str(name), known)}")
    forecasts = run.forecast_scan.filter(series=series, model=model).collect(engine="streaming")
    observed = _observed(run).filter(series=series)
    shown = opened(_bands(run).table(forecasts), observed)
    colour = pl.when("fallback").then(pl.lit(STAND_IN)).otherwise(pl.lit(model_colour(model)))
    rows = pl.concat([observed, shown.with_columns(colour=colour)], how="diagonal").drop("series", "model", "fallback")
    chart = _chart(run, inline(rows), _ranges(observed)[series], log)
    return themed(chart, f"{model} on {series}", _caption(run))


def explorer_data(run: Run) -> dict[str, Any]:
    """What explorer.js needs: the chart without data, and each series as compressed float32 arrays."""
    tasks, note = _sample(run)
    models, observed = standings(run, None).models, _observed(run).join(tasks, on="series", how="semi")
    values, ranges = _values(run, tasks, models), _ranges(observed)
    histories = observed.partition_by("series", as_dict=True, include_key=False)
    packed = []
    for (name,), own in tasks.with_row_index("task").partition_by("series", as_dict=True).items():
        history = histories[(name,)]
        columns = [*own.select("origin", "target_date"), *history]
        arrays = [column.to_physical().cast(pl.Float32).to_numpy() for column in columns]
        numbers = np.concatenate([*arrays, values[:, :, own["task"].to_numpy()].ravel()])
        sizes = {"tasks": own.height, "steps": history.height, "range": ranges[str(name)]}
        packed.append({"name": name, **sizes, "numbers": _compressed(numbers)})
    widest = (0.0, max(top for _, top in ranges.values()))
    return {
        "specs": {
            scale: specification(themed(_chart(run, {"name": "rows"}, widest, scale == "log")))
            for scale in ("linear", "log")
        },
        "caption": _caption(run) + note,
        "edges": EDGES,
        "history": observed.drop("series").columns,
        "standIn": STAND_IN,
        "models": [{"name": model, "colour": model_colour(model)} for model in models],
        "series": packed,
        "first": [series["name"] for series in packed].index(_fullest(run.scores.join(tasks, on="series", how="semi"))),
    }


def _chart(run: Run, data: Any, ends: tuple[float, float], log: bool) -> alt.LayerChart:
    target, scale = run.observations.target, {"domain": [{"expr": "ends[0]"}, {"expr": "ends[1]"}], "nice": False}
    y = log_count_axis(target, ends[1], scale) if log else count_axis(target, scale)
    layers = fan_layers(_bands(run), y, truth="truth" in run.observations.frame.columns)
    params = [alt.VariableParameter(name="ends", value=list(ends))]
    return alt.LayerChart(data=data, layer=layers, params=params, width=680, height=340)


def _caption(run: Run) -> str:
    caption = f"Black: observed. Colour: {_bands(run).caption}, from each origin."
    caption += " Dashed: the count without noise, which is scored." * ("truth" in run.observations.frame.columns)
    return caption + " Pale grey: the baseline stood in." * run.scores["fallback"].is_not_null().any()


@per_run
def _bands(run: Run) -> Bands:
    return Bands.of(run.forecast_scan)


@per_run
def _observed(run: Run) -> pl.DataFrame:
    frame = nearby(run.observations, run.scores.select("series", "origin", date="target_date"))
    return frame.select("series", "date", "observed", *({"truth"} & set(frame.columns)))


def _ranges(observed: pl.DataFrame) -> dict[str, tuple[float, float]]:
    """Each series' y axis. It follows the data and not the forecasts, so that a wild fan flattens nothing."""
    counts = pl.exclude("series", "date")
    low, high = pl.min_horizontal(counts.min(), 0) * _HEADROOM, pl.max_horizontal(counts.max(), 0) * _HEADROOM
    ends = observed.group_by("series").agg(low=low, high=pl.when(high > low).then(high).otherwise(1.0))
    return {series: (bottom, top) for series, bottom, top in ends.iter_rows()}


def _fullest(scores: pl.DataFrame) -> str:
    """The series whose forecasts fill a chart best: many, and not dwarfed by one peak."""
    size = pl.col("observed").abs()
    filled = scores.group_by("series").agg(filled=(size.sum() / (size.max() + 1)).round(6))
    return filled.sort("filled", "series", descending=[True, False])["series"][0]


def _sample(run: Run) -> tuple[pl.DataFrame, str]:
    """The tasks that fit in a page, and a sentence on what was left out."""
    tasks = run.scores.select(*TASK_COLUMNS, "target_date").unique(TASK_COLUMNS).sort(TASK_COLUMNS)
    per_task, every, note = len(contest(run).models) * len(EDGES), tasks["series"].n_unique(), ""
    largest = int(tasks.group_by("series").len()["len"].to_numpy().max()) * per_task
    stride = math.ceil(largest * min(every, _LEAST_SERIES) / MOST_NUMBERS)
    if stride > 1:
        tasks = tasks.filter((pl.col("origin").rank("dense").over("series") - 1) % stride == 0)
        note += f" To keep the file small, it holds one origin in {stride}."
    steps = _observed(run).group_by("series").len("steps")
    sizes = tasks.group_by("series").len().join(steps, on="series")
    sizes = sizes.with_columns(draw=pl.Series([derive_seed(0, "sample", name) for name in sizes["series"]]))
    numbers = pl.col("len").cast(pl.Int64) * per_task + 2 * pl.col("steps")
    fitting = sizes.sort("draw").filter((numbers.cum_sum() <= MOST_NUMBERS) | (pl.int_range(pl.len()) == 0))
    chosen = fitting.head(_MOST_SERIES)
    if chosen.height < every:
        note += f" To keep the file small, it holds a random {chosen.height:,} of the {every:,} series."
    return tasks.join(chosen, on="series", how="semi", maintain_order="left"), note


def _values(run: Run, tasks: pl.DataFrame, models: list[str]) -> Any:
    """Float32 of shape (models, edges + 1, tasks), NaN where there is none. The last plane marks the fallbacks."""
    planes = {quantile: EDGES.index(edge) for edge, quantile in _bands(run).levels.items()}
    cells = (
        run.forecast_scan.filter(level().is_in(list(planes)), pl.col("model").is_in(models))
        .join(tasks.lazy().select(TASK_COLUMNS).with_row_index("task"), on=TASK_COLUMNS)
        .select(
            pl.col("model").cast(pl.Enum(models)).to_physical(),
            level().replace_strict(planes, return_dtype=pl.UInt8),
            "task",
            pl.col("value").clip(-1e30, 1e30).cast(pl.Float32),
            pl.col("fallback").is_not_null(),
        )
        .collect(engine="streaming")
    )
    model, plane, task, value, fallback = (column.to_numpy() for column in cells)
    rounded = (value.view(np.uint32) + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS
    values = np.full((len(models), len(EDGES) + 1, tasks.height), np.nan, np.float32)
    values[model, plane, task] = rounded.view(np.float32)
    values[model, -1, task] = fallback
    return values


def _compressed(numbers: Any) -> str:
    # Every number's first byte, then every second byte, and so on: bytes of one rank resemble each other.
    shuffled = numbers.astype("<f4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(shuffled.tobytes(), 3)).decode()

"""`auto` beside `chronos2`, and `chronos2` beside its own library. It needs the extra `pretrained`.

Usage: python benchmarks/pretrained.py DATA [speed] [skill]
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from everyday import SETS
from measuring import show

import wardcast

MODELS = ["auto", "chronos2"]


def speed(data: Path) -> None:
    """Italy's regions, from their last day and from nine origins. Both have the weights in memory."""
    from chronos import BaseChronosPipeline

    italy, pipeline = (
        wardcast.read(data / "real/italy_occupancy.csv"),
        BaseChronosPipeline.from_pretrained("amazon/chronos-2"),
    )
    histories = list(italy.histories())
    wardcast.forecast(italy.only([histories[0].name]), "chronos2")
    jobs = {
        "Forecast": ([len(histories[0])], lambda: wardcast.forecast(italy, "chronos2", horizons="1:14")),
        "Backtest": (
            range(60, 800, 90),
            lambda: wardcast.backtest(italy, "chronos2", origins="60:799:90", horizons="1:14").forecasts,
        ),
    }
    for name, (lengths, job) in jobs.items():
        inputs, seconds = [each.recorded[:length].copy() for each in histories for length in lengths], []
        for _ in range(3):
            start = time.perf_counter()
            direct = pipeline.predict_quantiles(inputs, prediction_length=14, quantile_levels=wardcast.LEVELS.tolist())[
                0
            ]
            middle = time.perf_counter()
            ours = job()
            seconds.append((middle - start, time.perf_counter() - middle))
        theirs, own = np.min(seconds, axis=0)
        show(f"{name}: {own:.2f} s over the library's {theirs:.2f} s", own / theirs, at_most=1.2)
        ours, direct = (
            ours.sort("series", "origin", "horizon", "quantile")["value"].to_numpy(),
            np.sort(np.vstack(direct)).clip(0).ravel(),
        )
        show("  largest relative difference", np.max(np.abs(ours - direct) / (direct + 1)), at_most=1e-3)


def compare(name: str, scores: pl.DataFrame) -> None:
    means = (
        scores.filter(pl.col("model").is_in(MODELS))
        .group_by("model")
        .agg(pl.mean("wis", "log_wis", "coverage_95"), pl.len())
    )
    for model, wis, log_wis, coverage, count in means.sort("model").rows():
        print(
            f"{name:22} {model:9} n {count:<6} wis {wis:<8.4g} log_wis {log_wis:.4f}  coverage_95 {coverage:.0%}",
            flush=True,
        )


def skill(data: Path) -> None:
    published = wardcast.read(data / "published/outbreaks.parquet")
    ninth = published.only(sorted(set(published.frame["series"]))[::9])
    epidemic = {"horizons": "7,14", "min_level": 10}
    compare("Published outbreaks", wardcast.backtest(ninth, MODELS, origins="20:280:20", **epidemic).scores)
    compare("Italy", wardcast.backtest(data / "real/italy_occupancy.csv", MODELS, origins="60::28", **epidemic).scores)
    hub, target = data / "flusight-2024", "wk inc flu hosp"
    with tempfile.TemporaryDirectory() as out:
        for model in MODELS:
            rounds = {"start": "2024-11-23", "end": "2025-05-31", "target": target, "jobs": 1}
            wardcast.hub.forecast(hub, name=f"our-{model}", model=model, out=out, **rounds)
        scores = wardcast.hub.score(hub, include=[out], target=target, exclude_locations="US").scores
    compare("FluSight 2024-25", scores.with_columns(pl.col("model").str.strip_prefix("our-")))
    for name, (file, reading, origins, _) in SETS.items():
        observations = wardcast.read(data / file, series_column="series", **reading)
        compare(name, wardcast.backtest(observations, MODELS, origins=origins, horizons="1:14").scores)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (speed, skill)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= parts.keys():
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))

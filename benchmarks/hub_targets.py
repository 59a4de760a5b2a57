"""FluSight's categories and peaks, replayed for two seasons, and the time of a whole round.

Usage: python benchmarks/hub_targets.py DATA

The hub of 2023-24 had no peak targets. Here it is given the same weeks as the next season, a year earlier.
"""

import json
import logging
import shutil
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl
from measuring import measure_wardcast, show

import wardcast.hub

NAME, PEAK_WEEK = "wardcast-replay", "peak week inc flu hosp"
TARGETS = {"wk flu hosp rate change": ("rps", 0.39), PEAK_WEEK: ("rps", 0.70), "peak inc flu hosp": ("log_wis", 0.24)}


def replay(hub: Path, start: str, end: str, out: Path, has_bounds: bool) -> None:
    wardcast.hub.forecast(hub, name=NAME, start=start, end=end, rules="flusight", out=out)
    for target, (metric, bound) in TARGETS.items():
        scope = {"start": start, "end": end, "exclude_locations": "US"}
        scores = wardcast.hub.score(hub, target=target, rules="flusight", include=[out], **scope).scores
        if has_bounds:  # the comparison is on the rounds that the hub's ensemble has too
            show(f"{hub.name}, {target}: {metric} over all rounds", scores.filter(model=NAME)[metric].mean())
            scores = scores.filter(pl.col("model").n_unique().over("origin") > 1)
        for row in scores.group_by("model").agg(pl.col(pl.Float64).mean(), n=pl.len()).iter_rows(named=True):
            most = bound if has_bounds and row["model"] == NAME else None
            show(f"{hub.name}, {target}: {metric} of {row['model']} ({row['n']} tasks)", row[metric], at_most=most)
            show("  log score" if metric == "rps" else "  95% coverage", row.get("log_score", row.get("coverage_95")))


def with_peaks(data: Path, copy: Path) -> Path:
    shutil.copytree(data / "flusight", copy, copy_function=shutil.copyfile)
    copy.chmod(0o755)
    shutil.copytree(data / "flusight-2024/auxiliary-data", copy / "auxiliary-data", copy_function=shutil.copyfile)
    tasks = json.loads((file := copy / "hub-config/tasks.json").read_text())
    for task in tasks["rounds"][0]["model_tasks"]:
        if task["target_metadata"][0]["target_id"] == PEAK_WEEK:
            weeks = [str(date(2023, 11, 25) + timedelta(weeks=week)) for week in range(22)]
            task["output_type"]["pmf"]["output_type_id"] = {"required": weeks}
        if task["target_metadata"][0]["target_id"].startswith("peak"):
            task["task_ids"]["reference_date"] = tasks["rounds"][0]["model_tasks"][0]["task_ids"]["reference_date"]
    file.write_text(json.dumps(tasks))
    return copy


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    data = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        hub, scratch = data / "flusight-2024", Path(folder)
        flags = ["--from", "2024-12-07", "--to", "2024-12-07", "--rules", "flusight", "--name", NAME]
        seconds = measure_wardcast("hub", "forecast", hub, *flags, "--out", scratch / "one").seconds
        show("A round with every target", seconds, "s", at_most=15)
        show("Problems in it", wardcast.hub.validate(hub, next(scratch.glob("one/*/*/*.csv"))).height, at_most=0)
        replay(hub, "2024-11-23", "2025-05-31", scratch / "later", has_bounds=True)
        replay(
            with_peaks(data, scratch / "flusight"), "2023-11-25", "2024-04-20", scratch / "earlier", has_bounds=False
        )

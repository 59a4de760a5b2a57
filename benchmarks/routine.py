"""Whether a journal slows the weekly forecast down as it grows.

Usage: python benchmarks/routine.py
"""

import logging
import shutil
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from measuring import show

import wardcast

DAYS, SITES = 1100, 14


def export(weeks_ago: int, first_report: float) -> pl.DataFrame:
    days = DAYS - 7 * weeks_ago
    counts = np.random.default_rng(0).poisson(200, (SITES, DAYS))[:, :days].astype(float)
    counts[:, -1] = np.round(first_report * counts[:, -1])
    dates = [date(2022, 1, 3) + timedelta(at) for at in range(days)]
    return pl.concat(
        pl.DataFrame({"site": f"s{at}", "date": dates, "admissions": own}) for at, own in enumerate(counts)
    )


def seconds_after(entries: int, first_report: float) -> float:
    """The same data and forecast each time, so that only the journal's length differs."""
    with TemporaryDirectory() as folder:
        for weeks_ago in range(entries, 0, -1):
            wardcast.forecast(
                export(weeks_ago, first_report), "flatline", journal=f"{folder}/kept", nowcast=False, jobs=1
            )
        times = []
        for run in range(3):
            journal, started = shutil.copytree(Path(folder, "kept"), Path(folder, str(run))), time.perf_counter()
            wardcast.forecast(export(0, first_report), journal=journal, briefing=f"{folder}/briefing.html", jobs=1)
            times.append(time.perf_counter() - started)
    return min(times)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name, first_report in (("Settled counts", 1.0), ("Revised counts", 0.9)):
        second, hundredth = seconds_after(1, first_report), seconds_after(99, first_report)
        show(f"{name}: the hundredth week over the second's {second:.1f} s", hundredth / second, at_most=1.2)

"""Forecasts from stays: their skill, a cut in transmission beside the simulator's, and a million stays.

Usage: python benchmarks/stays.py DATA [PART ...]

The parts are skill, transmission and size; by default all.
"""

import logging
import resource
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from everyday import scored
from measuring import show

import wardcast

COLUMNS = {"admitted": "admitted", "discharged": "discharged", "series_column": "series"}
START, CUT_DAY = date(2021, 1, 1), 60


def skill(data: Path) -> None:
    for name, options, origins, most in (
        (
            "castile",
            {"since": "2022-01-01", "holidays": "ES-CL", "stay_type": "type"},
            "2023-03-01:2025-03-25:19",
            3.85,
        ),
        ("porto_alegre", {"holidays": "BR"}, "2020-06-01:2021-01-10:3", 9.6),
    ):
        observations = wardcast.read(data / f"everyday/{name}_stays.csv", **COLUMNS, **options)
        wis, held = scored(observations, origins)
        show(f"{name}, WIS", wis, at_most=most)
        show("  80% coverage", held)
        show("  stays alone", scored(observations, origins, "stays")[0])
        show("  auto from the count alone", scored(replace(observations, flows=None), origins)[0])


def transmission(_: Path) -> None:
    """The fall in beds 28 days after a cut of 30%, in outbreaks that grow slowly or quickly."""
    for beta in (0.0065, 0.008, 0.0095):
        suite = {
            "population": 1_000_000,
            "initial_infections": 1000,
            "start": START,
            "days": CUT_DAY + 30,
            "replicates": 6,
            "beta": beta,
        }
        cut = [{"start": START + timedelta(CUT_DAY), "transmissibility": 0.7}]
        plain, changed = (wardcast.simulate(suite | {"interventions": each}) for each in ([], cut))
        last = START + timedelta(CUT_DAY + 27)
        truth = 1 - changed.filter(date=last)["hospitalized"].sum() / plain.filter(date=last)["hospitalized"].sum()
        before = plain.filter(pl.col("date") < START + timedelta(CUT_DAY)).select("series", "date", "hospitalized")
        found = wardcast.forecast(before, what_if="transmission -30%", horizons=[28], worlds="separate")
        without, with_it = (
            found.filter(quantile=0.5).group_by("what_if", maintain_order=True).agg(pl.sum("value"))["value"]
        )
        name = f"beta {beta}: the beds fall by {1 - with_it / without:.0%}, and by {truth:.0%} in the simulator; ratio"
        show(name, (1 - with_it / without) / truth, at_least=0.8, at_most=1.2)


def size(_: Path) -> None:
    seconds = []
    for count in (1_000_000, 10_000_000):
        random = np.random.default_rng(0)
        came = np.sort(random.integers(0, 1096, count))
        left = came + random.gamma(1.5, 4, count).astype(int)
        table = pl.DataFrame(
            {
                "series": random.integers(0, 50, count),
                "type": random.random(count) < 0.3,
                "admitted": came,
                "discharged": left,
            }
        )
        table = table.select(
            pl.format("Site {}", "series").alias("series"),
            pl.col("type").replace_strict({True: "elective", False: "emergency"}),
            *(
                (pl.when(pl.col(name) < 1096).then(pl.col(name) + 19_000).cast(pl.Date))
                for name in ("admitted", "discharged")
            ),
        )
        with TemporaryDirectory() as folder:
            table.write_csv(file := Path(folder, "stays.csv"))
            flags = [f"--{name.replace('_', '-')}={value}" for name, value in COLUMNS.items()]
            flags += [f"--what-if={each}" for each in ("admissions +20%", "stay -10%", "elective admissions -50%")]
            flags += ["--stay-type=type", "--capacity=1.1x", f"--briefing={folder}/briefing.html"]
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "wardcast", "forecast", file, *flags], check=True, capture_output=True
            )
        seconds.append(time.perf_counter() - started)
        if count == 1_000_000:
            show("A million stays in 50 sites", seconds[0], "s", at_most=30)
            show("  memory", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20, "GB", at_most=1.5)
    show("Ten times the stays", seconds[1] / seconds[0], "times as long", at_most=10)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (size, skill, transmission)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]))

"""The simulator's speed and memory, and whether the Covasim engine gives a published outbreak exactly.

    python benchmarks/simulator_speed.py DATA [--parts covasim,study,scale] [--keep FILE]

DATA holds published/outbreaks.parquet. The parts take about two minutes, one minute and half a minute.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from measuring import measure_wardcast, show

import wardcast
from wardcast.simulation.running import check_engine
from wardcast.simulation.suite import Suite

OUTBREAK = "lockdown-17"


def timed(suite: str | dict[str, object], only: str | None = None, **options: object) -> tuple[pl.DataFrame, float]:
    """A table, and its CPU-seconds in this process. Each call builds its own population."""
    start = time.process_time()
    table = wardcast.simulate(suite, only=only, jobs=1, **options)
    return table, time.process_time() - start


def beside_covasim(data: Path) -> bool:
    check_engine(Suite(engine="covasim"))
    timed("study", OUTBREAK, engine="covasim", population=1000)  # compile
    theirs, covasim = timed("study", OUTBREAK, engine="covasim")
    ours, alone = timed("study", OUTBREAK)
    row, shared = timed("study", "lockdown-1?")
    shared /= row["series"].n_unique()
    show(f"Covasim, {OUTBREAK} ({theirs['infections'].sum():,} infections)", covasim, "CPU-s")
    show(f"Native, {OUTBREAK} ({ours['infections'].sum():,} infections) and its population", alone, "CPU-s")
    show("Native, each of lockdown-10 to -19, sharing a population", shared, "CPU-s")
    show("Speed-up of one outbreak alone", covasim / alone, "times", at_least=100)
    show("Speed-up within a suite", covasim / shared, "times", at_least=100)

    published = pl.read_parquet(data / "published" / "outbreaks.parquet").filter(series=OUTBREAK)
    # r_eff scales with the whole run's mean infectious period, and the published series was cut from a longer run.
    allowed = {"hospitalized": 0, "infectious": 0, "mobility": 0, "r_eff": 1e-3}
    gaps = {column: (theirs[column] - published[column]).abs().max() for column in allowed}
    for column, gap in gaps.items():
        show(f"Covasim engine, largest gap to the published {column}", gap, at_most=allowed[column])
    return theirs["date"].equals(published["date"]) and all(gaps[column] <= allowed[column] for column in allowed)


def whole_study(keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = measure_wardcast("simulate", "study", "--jobs", 2, "--out", keep or Path(folder) / "study.parquet")
    show("wardcast simulate study", run.seconds, "s", at_most=300)
    show("Its memory", run.gigabytes, "GB", at_most=4)


def scale() -> None:
    small, large = (timed({}, population=population)[1] for population in (1_000_000, 10_000_000))
    show("1,000,000 agents, population included", small, "CPU-s")
    show("10,000,000 agents", large, "CPU-s")
    show("Their ratio", large / small, at_most=15)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", default="covasim,study,scale")
    parser.add_argument("--keep", type=Path, help="a file for the simulated study")
    options = parser.parse_args()
    parts = options.parts.split(",")
    timed("study", OUTBREAK, population=1000)  # compile
    exact = "covasim" not in parts or beside_covasim(options.data)
    if "study" in parts:
        whole_study(options.keep)
    if "scale" in parts:
        scale()
    sys.exit(0 if exact else 1)

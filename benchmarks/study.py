"""The whole study: its time and memory, the quick version cold and warm, `--help`, and how the cost grows."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from measuring import measure, measure_wardcast, show

PARTS = ("help", "quick", "full", "growth", "memory")
# A ninth of the study's grid, so that ten replicates of it are about as many outbreaks as the study has.
GROWTH_SUITE = """
replicates = {replicates}
mobility = ["vasttrafik", "constant", "seasonal", "lockdown"]
grid = {{ rel_symp_prob = [2, 0.5, 1], rel_severe_prob = [2, 0.5, 1] }}
"""
# Tables ten times the size of the study's, from small outbreaks and copies of the cheapest model.
TENFOLD_TABLES = """
import sys, wardcast
from wardcast.simulation.suite import PRESETS
copies = {f"copy{number}": "moving_average" for number in range(24)}
models = copies | {name: name for name in ("moving_average", "ensemble_median", "ensemble_rank")}
suite = PRESETS["study"] | {"population": 5000, "replicates": 10}
settings = {"suite": suite, "min_level": 0, "origins": "20:220:20"}
wardcast.study(settings, models, members=list(copies)[:14], out=sys.argv[1])
"""


def quick(scratch: Path) -> None:
    caches = {"NUMBA_CACHE_DIR": str(scratch / "numba"), "XDG_CACHE_HOME": str(scratch / "cache")}
    before = os.environ.copy()
    os.environ.update(caches)
    show(
        "study --quick, first use",
        measure_wardcast("study", "--quick", "--out", scratch / "a").seconds,
        "s",
        at_most=90,
    )
    show("study --quick, warm", measure_wardcast("study", "--quick", "--out", scratch / "b").seconds, "s", at_most=30)
    os.environ.clear()
    os.environ.update(before)


def growth(scratch: Path) -> None:
    costs = []
    for replicates in (1, 10):
        (scratch / "suite.toml").write_text(GROWTH_SUITE.format(replicates=replicates))
        costs.append(measure_wardcast("study", scratch / "suite.toml", "--out", scratch / f"times{replicates}"))
        show(f"{36 * replicates} outbreaks", costs[-1].seconds, "s")
        show(f"{36 * replicates} outbreaks", costs[-1].gigabytes, "GB", at_most=4)
    show("ten times the outbreaks", costs[1].seconds / costs[0].seconds, "times the time", at_most=11)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the full study")
    arguments = parser.parse_args()
    if arguments.keep and arguments.keep.exists():
        parser.error("--keep must be a new folder, or the study would resume and seem fast")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if "help" in arguments.parts:
            show(
                "--help, median of 5", sorted(measure_wardcast("--help").seconds for _ in range(5))[2], "s", at_most=0.4
            )
        if "quick" in arguments.parts:
            quick(scratch)
        if "full" in arguments.parts:
            full = measure_wardcast("study", "--out", arguments.keep or scratch / "full")
            print(full.output)
            show("study", full.seconds, "s", at_most=600)
            show("study", full.gigabytes, "GB", at_most=4)
        if "growth" in arguments.parts:
            growth(scratch)
        if "memory" in arguments.parts:
            tenfold = measure(sys.executable, "-c", TENFOLD_TABLES, scratch / "tenfold")
            show("3,240 small outbreaks, 27 cheap models", tenfold.gigabytes, "GB", at_most=4)


if __name__ == "__main__":
    main()

"""How often the classic models' 95% intervals hold, with their own intervals and with calibrated ones."""

import argparse
from pathlib import Path

import polars as pl
from measuring import show

import wardcast


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--only", choices=("italy", "published"))
    arguments = parser.parse_args()
    sets = {
        "italy": (arguments.data / "real" / "italy_occupancy.csv", "60::28", 88),
        "published": (arguments.data / "published" / "outbreaks.parquet", "20:280:20", None),
    }
    for name, (path, origins, target) in sets.items():
        for intervals in ("prediction", "calibrated") if arguments.only in (None, name) else ():
            run = wardcast.backtest(
                path, "classic", origins=origins, horizons="7,14", min_level=10, intervals=intervals
            )
            medians = run.leaderboard.group_by("horizon").agg(pl.col("coverage_50", "coverage_95", "log_wis").median())
            for horizon, half, most, log_wis in medians.sort("horizon").iter_rows():
                label = f"{name}, {intervals}, {horizon} days, the median model's"
                show(f"{label} 95% coverage", 100 * most, "%", at_least=target if intervals == "calibrated" else None)
                show(f"{label} 50% coverage", 100 * half, "%")
                show(f"{label} log_wis", log_wis)


if __name__ == "__main__":
    main()

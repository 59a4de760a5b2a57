"""The time of a briefing on a long history and on versions, and how it grows with the data.

Usage: python benchmarks/briefing.py DATA [EARLIER]

EARLIER is the `src` folder of an earlier release, which is then measured in turn with this one.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from measuring import Measurement, measure, show

RUNS = 3


def brief(source: Path | None, scratch: Path, *arguments: object) -> Measurement:
    command = [sys.executable, "-m", "wardcast", "forecast", *arguments, "--briefing", scratch / "briefing.html"]
    return measure(*(["env", f"PYTHONPATH={source}"] if source else []), *command)


def real(data: Path, earlier: Path | None, scratch: Path) -> None:
    cases = {
        "Castile": (data / "everyday/castile_beds.csv", "--target", "occupied", "--series-column", "series", "--total"),
        "Germany": (data / "real/germany_versions.parquet",),
    }
    for name, arguments in cases.items():
        runs = [[brief(each, scratch, *arguments) for each in dict.fromkeys([None, earlier])] for _ in range(RUNS)]
        ours, *theirs = (min(each) for each in zip(*runs, strict=True))
        show(f"{name}: time", ours.seconds, "s")
        show(f"{name}: memory", ours.gigabytes, "GB", at_most=1.5)
        for other in theirs:
            show(
                f"{name}: times as fast as the earlier {other.seconds:.1f} s", other.seconds / ours.seconds, at_least=3
            )


def made_up(sites: int, days: int, versions: int) -> pl.DataFrame:
    """Everyday admissions. With versions, so many of the last days were each reported over four days."""
    random, time = np.random.default_rng(0), np.arange(days)
    counts = random.poisson(80 * (1 + 0.1 * np.cos(time / 58) - 0.2 * (time % 7 > 4)), (sites, days))
    so_far = random.multinomial(counts, [0.6, 0.2, 0.1, 0.1]).cumsum(axis=2)
    site, day, delay = np.indices(so_far.shape).reshape(3, -1)
    dates = np.datetime64("2025-03-01") - days + day
    rows = pl.DataFrame({"site": np.char.add("site ", site.astype(str)), "date": dates, "admissions": so_far.ravel()})
    if not versions:
        return rows.filter(delay == 3)
    rows = rows.with_columns(as_of=np.maximum(dates + delay, dates.max() - versions + 1))
    return rows.filter(pl.col("as_of") <= dates.max()).unique(
        ["site", "date", "as_of"], keep="last", maintain_order=True
    )


def growth(scratch: Path) -> None:
    def measured(*size: int) -> Measurement:
        made_up(*size).write_parquet(scratch / "data.parquet")
        return brief(None, scratch, scratch / "data.parquet", "--total")

    sizes = {
        "sites": ((20, 400, 0), (200, 400, 0)),
        "days": ((10, 400, 0), (10, 4000, 0)),
        "versions": ((10, 500, 40), (10, 500, 400)),
    }
    for name, pair in sizes.items():
        small, large = (measured(*each) for each in pair)
        show(f"Ten times the {name}: time over {small.seconds:.1f} s", large.seconds / small.seconds, at_most=10)
        show(
            f"Ten times the {name}: memory over {small.gigabytes:.2f} GB", large.gigabytes / small.gigabytes, at_most=10
        )


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        real(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None, Path(folder))
        growth(Path(folder))

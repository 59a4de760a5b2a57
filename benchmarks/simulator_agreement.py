"""Is the native engine the same epidemic as Covasim?

    python benchmarks/simulator_agreement.py DATA [--cache FOLDER] [--seeds 20]

DATA holds published/outbreaks.parquet. Covasim's side takes about 20 CPU-minutes; with --cache it runs only once.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import polars as pl

import wardcast
from wardcast.simulation.disease import PARAMETERS
from wardcast.simulation.mobility import PATTERNS

CASES = {name: {"mobility": name} for name in PATTERNS} | {
    "halved": {"grid": dict.fromkeys(PARAMETERS, 0.5)},
    "doubled": {"grid": dict.fromkeys(PARAMETERS, 2.0)},
}
MEASURES = {
    "peak": pl.col("hospitalized").max(),
    "infections": pl.col("infections").sum(),
    "reinfections": pl.col("reinfections").sum(),
    "deaths": pl.col("deaths").sum(),
    "peak_day": pl.col("hospitalized").arg_max(),
}


def outbreak(case: str, engine: str, seed: int) -> pl.DataFrame:
    suite = CASES[case] | {"population": 100_000, "initial_infections": 100}
    return wardcast.simulate(suite, engine=engine, seed=seed, jobs=1)


def reference(case: str, seed: int, cache: Path | None) -> pl.DataFrame:
    if cache is None:
        return outbreak(case, "covasim", seed)
    path = cache / f"{case}-{seed}.parquet"
    if not path.exists():
        outbreak(case, "covasim", seed).write_parquet(path, mkdir=True)
    return pl.read_parquet(path)


def beside_covasim(seeds: int, native_seeds: int, cache: Path | None) -> bool:
    print(f"Means of {native_seeds} native and {seeds} Covasim seeds. Allowed: 5% (3 days), or 2 standard errors.")
    print(f"{'case':11}{'measure':13}{'native':>10}{'Covasim':>10}{'gap':>9}{'2 SE':>8}")
    agreed = True
    for case in CASES:
        ours = pl.concat(outbreak(case, "native", seed + 1).select(**MEASURES) for seed in range(native_seeds))
        theirs = pl.concat(reference(case, seed + 1, cache).select(**MEASURES) for seed in range(seeds))
        for measure in MEASURES:
            native, covasim = ours[measure].to_numpy(), theirs[measure].to_numpy()
            unit, scale, allowed = ("d", 1, 3) if measure == "peak_day" else ("%", 100 / covasim.mean(), 5)
            gap = scale * (native.mean() - covasim.mean())
            error = 2 * scale * np.sqrt(native.var(ddof=1) / len(native) + covasim.var(ddof=1) / len(covasim))
            met = abs(gap) <= max(allowed, error)
            agreed &= met
            figures = f"{native.mean():10.1f}{covasim.mean():10.1f}{gap:+8.1f}{unit}{error:7.1f}{unit}"
            print(f"{case:11}{measure:13}{figures}{'' if met else '  MISSED'}")
    return agreed


def beside_published(data: Path) -> bool:
    ours = wardcast.simulate("study", only="constant-*", jobs=1)
    theirs = pl.read_parquet(data / "published" / "outbreaks.parquet")
    native, published = (table.group_by("series").agg(peak=MEASURES["peak"]) for table in (ours, theirs))
    peaks = native.join(published, on="series", suffix="_published")
    gaps = (peaks["peak"] / peaks["peak_published"] - 1).to_numpy()
    median = np.median(np.abs(gaps))
    print(f"Peak occupancy of the {len(gaps)} published constant-* outbreaks: median gap {median:.1%} (at most 7%),")
    print(f"median signed gap {np.median(gaps):+.1%}, 90th percentile {np.quantile(np.abs(gaps), 0.9):.1%}")
    return bool(median <= 0.07)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, help="a folder that keeps Covasim's outbreaks")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--native-seeds", type=int, default=40)
    options = parser.parse_args()
    results = [beside_covasim(options.seeds, options.native_seeds, options.cache), beside_published(options.data)]
    sys.exit(0 if all(results) else 1)

"""The training simulator's seasons and reports, beside real ones.

Usage: python benchmarks/seasons.py DATA
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import find_peaks

from wardcast.data.history import Floats
from wardcast.forecasters.network.dropouts import without_dropouts
from wardcast.training.surveillance import publish
from wardcast.training.worlds import endemic_disease, managed_pandemic, seasonal_virus, with_sites

BEFORE, AFTER = 14, 18  # the weeks of a season, around its peak
LEAST_PEAK = 100
SHAPES = ("rise", "decline", "decline/rise", "at 8 weeks", "at 14 weeks", "floor", "second peak", "roughness")


def shapes(weekly: Floats) -> list[list[float]]:
    """For each season: weeks above a fifth of the peak on either side, later levels as shares of it, and more."""
    smooth = np.convolve(np.nan_to_num(weekly), [0.25, 0.5, 0.25], "same")
    rows = []
    for peak in find_peaks(smooth, height=LEAST_PEAK, distance=36)[0]:
        if not BEFORE <= peak < len(smooth) - AFTER:
            continue
        season = smooth[peak - BEFORE : peak + AFTER + 1] / smooth[peak]
        rise, decline = (season[:BEFORE] > 0.2).sum() + 0.5, (season[BEFORE + 1 :] > 0.2).sum() + 0.5
        floor = np.quantile(smooth[max(0, peak - 26) : peak + 27], 0.15) / smooth[peak]
        peaks = len(find_peaks(season, height=0.3, prominence=0.05)[0])
        roughness = np.nanmedian(np.abs(np.diff(np.log1p(weekly[peak - 5 : peak + 8]), 2)))
        rows.append([rise, decline, decline / rise, *season[[BEFORE + 8, BEFORE + 14]], floor, peaks > 1, roughness])
    return rows


def describe(name: str, series: list[Floats]) -> None:
    seasons = np.array([row for weekly in series for row in shapes(weekly)])
    print(f"\n{name}: {len(seasons)} seasons; the 10%, 50% and 90% points")
    for shape, values in zip(SHAPES, seasons.T, strict=True):
        print(f"  {shape:13}", f"{values.mean():6.0%}" if shape == "second peak" else spread(values))
    dropped = sum(np.count_nonzero(np.isnan(without_dropouts(each[None], 7)) & ~np.isnan(each)) for each in series)
    print(f"  {'dropouts':13} {dropped / sum(np.count_nonzero(each >= 15) for each in series):6.2%}")


def describe_days(name: str, series: list[Floats], low: float, high: float) -> None:
    """The last 16 weeks of daily series whose mean is then in this range."""
    lately = np.array([each[-112:] for each in series if len(each) >= 112 and low <= np.nanmean(each[-112:]) <= high])
    print(f"\n{name}: {len(lately)} series")
    print("  variance/mean", spread(np.nanvar(np.diff(lately), axis=1) / 2 / np.nanmean(lately, axis=1)))
    print("  weekly change", spread(np.nanmedian(np.abs(np.log1p(lately[:, 7:]) - np.log1p(lately[:, :-7])), axis=1)))


def spread(values: Floats) -> str:
    return " ".join(f"{point:6.3f}" for point in np.nanquantile(values, [0.1, 0.5, 0.9]))


def columns(table: pl.DataFrame, series: str, values: str) -> list[Floats]:
    return [rows[values].cast(pl.Float64).to_numpy() for rows in table.partition_by(series)]


if __name__ == "__main__":
    data = Path(sys.argv[1])
    versions = pl.read_parquet(data / "flusight-2024/target-data/time-series.parquet")
    final = versions.filter(pl.col("as_of") == pl.col("as_of").max()).sort("target_end_date")
    describe("Influenza admissions", columns(final, "location", "observation"))
    visits = pl.read_csv(data / "as-saved/us_ilinet_states.csv", skip_rows=1, null_values="X", infer_schema=False)
    describe("ILINet to 2019", columns(visits.filter(pl.col("YEAR") < "2020"), "REGION", "ILITOTAL"))
    rng = np.random.default_rng(0)
    describe("Simulated", [publish(rng, seasonal_virus(rng), 7).target[0] for _ in range(400)])

    first = versions.filter((pl.col("as_of") - pl.col("target_end_date")).dt.total_days() < 7)
    pairs = first.join(final.filter(pl.col("observation") >= LEAST_PEAK), on=["location", "target_end_date"])
    print(
        "\nInfluenza's first reports over the last:",
        spread((pairs["observation"] / pairs["observation_right"]).to_numpy()),
    )
    trusts, beds = (pl.read_csv(data / "england" / name) for name in ("trusts.csv", "all_cause_beds.csv"))
    describe_days("English admissions", columns(trusts, "series", "admissions"), 1, 20)
    sites = [publish(rng, with_sites(rng, managed_pandemic(rng)), 1).target[0] for _ in range(300)]
    describe_days("Simulated sites, any measure", sites, 1, 20)
    describe_days("English beds for any cause", columns(beds, "series", "occupied"), 100, 3000)
    describe_days(
        "Simulated endemic disease", [publish(rng, endemic_disease(rng), 1).target[0] for _ in range(400)], 100, 3000
    )

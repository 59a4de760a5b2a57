"""Nowcasts, and forecasts through them: on German admissions, on simulated delays, and where little is revised.

Usage: python benchmarks/nowcast.py DATA [germany] [simulated] [unrevised] [versions]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from measuring import measure_wardcast, show

import wardcast

HUB_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
GERMAN_TASK = ("--origins", "2021-11-22:2022-04-29:1", "--horizons=-28:0")
LATER_SHARES = np.array([0.65, 0.2, 0.1, 0.05])
DRAWS = 10  # the ratio of two WIS varies by up to 0.1 from one draw to another


def germany(data: Path) -> None:
    file = data / "real" / "germany_versions.parquet"
    with tempfile.TemporaryDirectory() as out:
        measured = measure_wardcast("backtest", file, *GERMAN_TASK, "--out", out)
        forecasts = pl.read_parquet(Path(out) / "forecasts.parquet")
    show("German hub's task: time", measured.seconds, "s", at_most=180)
    show("German hub's task: memory", measured.gigabytes, "GB", at_most=2)
    scores = wardcast.score(forecasts.filter(pl.col("quantile").round(3).is_in(HUB_LEVELS)), file).scores
    nation, ages = pl.col("series") == "Germany", pl.col("series").str.starts_with("age")
    for name, rows, most in (("nation", nation, 170), ("states", ~nation & ~ages, 19), ("ages", ages, 29)):
        show(f"{name}: WIS", scores.filter(rows)["wis"].mean(), at_most=most)
        show(f"{name}: 95% coverage", scores.filter(rows)["coverage_95"].mean(), at_least=0.88)


def simulated(data: Path) -> None:
    """Made-up seasons of several sizes, and FluSight's settled counts, each published late."""
    flu = _hub_data(data / "flusight-2024", "wk inc flu hosp").frame.filter(pl.col("date") > date(2023, 1, 1))
    flu = flu.pivot("series", index="date", values="observed").drop("date").interpolate().fill_null(0)
    influenza = flu.to_numpy().T[::6].astype(int)
    draws = pl.DataFrame([row for seed in range(DRAWS) for row in _late_draw(seed, influenza)])
    for (name,), case in draws.group_by("name", maintain_order=True):
        show(f"{name}: WIS over that from settled data, mean", case["through"].mean())
        show(f"{name}: the same in the worst draw", case["through"].max(), at_most=1.15)
        show(f"{name}: the mean without the nowcast", case["without"].mean())
        show(f"{name}: 95% coverage", case["coverage"].mean())


def _late_draw(seed: int, influenza: np.ndarray) -> Iterator[dict[str, str | float]]:
    random, weeks = np.random.default_rng(seed), np.arange(130)
    cases = {}
    for level in (30, 300, 3000):
        wander = random.normal(0, 0.05, (6, len(weeks))).cumsum(axis=1)
        season = np.sin(2 * np.pi * (weeks + random.uniform(0, 8, (6, 1))) / 52)
        cases[f"about {level} a week"] = random.poisson(level * np.exp(season + wander))
    cases["influenza admissions"] = influenza
    for (name, counts), steady in product(cases.items(), (True, False)):
        late = wardcast.read(published_late(counts, random, steady))
        through, without, settled = (
            _scores(each, nowcast, origins="30::2")
            for each, nowcast in ((late, True), (late, False), (replace(late, versions=None), True))
        )
        yield {
            "name": f"{name}, share by {'series' if steady else 'week'}",
            "through": through["wis"].mean() / settled["wis"].mean(),
            "without": without["wis"].mean() / settled["wis"].mean(),
            "coverage": through["coverage_95"].mean(),
        }


def unrevised(data: Path) -> None:
    cases = {
        "German consultations": wardcast.read(data / "real" / "germany_weekly_versions.csv"),
        "FluSight 2023-24": _hub_data(data / "flusight", "wk inc flu hosp"),
        "FluSight 2024-25": _hub_data(data / "flusight-2024", "wk inc flu hosp"),
        "COVID-19 hub": _hub_data(data / "covid-hub", "wk inc covid hosp"),
    }
    for name, observations in cases.items():
        first = observations.as_of(observations.first_version).frame["date"].max()
        settled = wardcast.backtest(observations, "auto", origins=f"{first}::7", horizons="-3:0", jobs=1).scores
        show(f"{name}: 95% coverage of the nowcast", settled.filter(model="auto")["coverage_95"].mean(), at_least=0.91)
        through, without = (_scores(observations, nowcast, origins=f"{first}::7") for nowcast in (True, False))
        for score in ("wis", "log_wis"):
            show(f"{name}: {score} over that without", through[score].mean() / without[score].mean(), at_most=1.01)


def versions(_: Path) -> None:
    random, seconds = np.random.default_rng(0), []
    for weeks in (100, 100, 1000):  # the first run warms up
        late = published_late(random.poisson(500, (10, weeks)), random)
        start = time.process_time()
        wardcast.backtest(late, origins="1:", horizons="-3:0", jobs=1)
        seconds.append(time.process_time() - start)
    show("CPU time with ten times the versions, each an origin", seconds[2] / seconds[1], "times", at_most=11)


def published_late(counts: np.ndarray, random: np.random.Generator, steady: bool = False) -> pl.DataFrame:
    """Versions of these series by weeks. First reports hold 75% to 85%: a share for each series, or for each week."""
    first = random.uniform(0.75, 0.85, (len(counts), 1, 1) if steady else (counts.shape[1], 1))
    so_far = random.multinomial(counts, np.concatenate([first, (1 - first) * LATER_SHARES], -1)).cumsum(axis=2)
    series, week, delay = np.indices(so_far.shape).reshape(3, -1)
    dates = np.datetime64("2005-01-02") + 7 * week
    columns = {"date": dates, "as_of": dates + 7 * delay + 4, "admissions": so_far.ravel()}
    return pl.DataFrame({"series": np.char.add("ward ", series.astype(str)), **columns})


def _hub_data(hub: Path, target: str) -> wardcast.Observations:
    rows = pl.read_parquet(hub / "target-data" / "time-series.parquet").filter(
        pl.col("location") != "US", target=target
    )
    return wardcast.read(rows.select("location", "as_of", date="target_end_date", admissions="observation"))


def _scores(observations: wardcast.Observations, nowcast: bool, origins: str) -> pl.DataFrame:
    return wardcast.backtest(observations, "auto", origins=origins, nowcast=nowcast, jobs=1).scores


if __name__ == "__main__":
    parts = {each.__name__: each for each in (germany, simulated, unrevised, versions)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= parts.keys():
        sys.exit(__doc__)
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))

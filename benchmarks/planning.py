"""Whether `auto`'s planning figures come true, beside independent and perfectly correlated paths; and their cost.

Usage: python benchmarks/planning.py DATA_FOLDER [RUNS_FOLDER]

The backtests are kept in RUNS_FOLDER, if it is given, and are not made again.
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from measuring import measure_wardcast, show

import wardcast
from wardcast import LEVELS, Observations
from wardcast.data.forecasts import Prediction
from wardcast.engine.schedule import Schedule
from wardcast.planning.figures import figures
from wardcast.planning.past import PastForecasts
from wardcast.planning.paths import Paths, draw

HORIZONS = np.arange(1, 15)
LEAST_LEVEL = 10


def past_forecasts(observations: Observations, origins: str, folder: Path) -> tuple[wardcast.Run, PastForecasts]:
    if (folder / "report.html").exists():
        run = wardcast.Run.open(folder)
    else:
        run = wardcast.backtest(observations, "auto", origins=origins, horizons=HORIZONS, out=folder, jobs=1)
    past = Schedule(run.forecasts.select("series", "origin").unique(maintain_order=True), HORIZONS)
    return run, PastForecasts(past, run.forecasts["value"].to_numpy().reshape(-1, len(HORIZONS), len(LEVELS)))


def summed(observations: Observations) -> Observations:
    filled = observations.frame.with_columns(pl.col("observed").interpolate().over("series"))
    frame = filled.group_by("date").agg(pl.sum("observed")).sort("date")
    return Observations(frame.select(pl.lit("total").alias("series"), pl.all()))


def show_ranges(
    name: str, observations: Observations, record: PastForecasts, direct: PastForecasts, judged: pl.DataFrame
) -> None:
    """A total is of the series that have a forecast; where one lacks its outcome, of the others."""
    origins, outcomes, tasks = record.schedule.origins, record.outcomes(observations), record.schedule.tasks
    random, ranges, totals = np.random.default_rng(0), [], []
    direct_wis = wardcast.wis(direct.quantiles, direct.outcomes(summed(observations)))
    for place, day in enumerate(direct.schedule.origins["origin"]):
        chosen = (origins["origin"] == day).to_numpy()
        quantiles, happened = record.quantiles[chosen].reshape(-1, len(LEVELS)), outcomes[chosen]
        prediction, dependence = (
            Prediction(quantiles, np.full(len(quantiles), None)),
            partial(record.dependence, observations, seed=0),
        )
        ours = draw(observations, tasks.filter(origin=day), prediction, dependence, 1000, 0)
        kinds = {"ours": ours.values, "independent": random.permuted(ours.values, axis=1)}
        for kind, values in (kinds | {"perfectly correlated": np.sort(ours.values)}).items():
            found = figures(Paths(ours.tasks, values), np.full(len(values), np.nan), observations)
            ranges.append(found.select("series", "origin", "^(peak|sum)_(low|high)$", kind=pl.lit(kind)))
            for horizon in (7, 14):
                known = ~np.isnan(outcome := happened[:, horizon - 1])
                total = values[horizon - 1 :: len(HORIZONS)][known].sum(axis=0)
                low, high = np.quantile(total, [0.05, 0.95])
                score = wardcast.wis(np.quantile(total, LEVELS), np.nansum(outcome))
                totals.append((kind, horizon, low <= np.nansum(outcome) <= high, score, direct_wis[place, horizon - 1]))

    cases = pl.concat(ranges).join(judged.select("series", "origin", "^observed_.*$"), on=["series", "origin"])
    table = pl.DataFrame(totals, ["kind", "horizon", "held", "wis", "direct"], orient="row")
    for kind in table["kind"].unique(maintain_order=True):
        within, cheap = ({"at_least": 85, "at_most": 95}, {"at_most": 1.05}) if kind == "ours" else ({}, {})
        for figure in ("peak", "sum"):
            held = pl.col(f"observed_{figure}").is_between(f"{figure}_low", f"{figure}_high").mean()
            show(
                f"{name}, {kind}: 14-day {figure} in 90%",
                100 * cases.filter(kind=kind).select(held).item(),
                "%",
                **within,
            )
        for horizon in (7, 14):
            rows = table.filter(kind=kind, horizon=horizon)
            about = f"{name}, {kind}: total at {horizon} days, {rows.height} origins"
            show(f"{about}, in 90%", 100 * rows["held"].mean(), "%", **within)
            show(f"{about}, WIS over a direct forecast's", rows["wis"].mean() / rows["direct"].mean(), **cheap)


def show_chances(name: str, check: wardcast.PlanningCheck) -> None:
    for fifth in check.chances.filter(pl.col("cases") >= 50).iter_rows(named=True):
        about = (
            f"{name}: chances of {fifth['low']:.0%} to {fifth['high']:.0%}, {fifth['cases']} cases, less the frequency"
        )
        show(about, 100 * (fifth["chance"] - fifth["frequency"]), "points", at_least=-10, at_most=10)
    daily = (check.cases["largest_daily_chance"] - check.cases["overflowed"]).pow(2).mean()
    show(
        f"{name}: Brier score, at most the largest daily chance's",
        check.scores["brier"].item(),
        at_most=round(daily, 4),
    )


def show_cost(trusts: Path, folder: Path) -> None:
    flags = ("forecast", trusts, "--groups", "region", "--total", "--capacity", "1.2x", "--out", folder / "f.parquet")
    measure_wardcast(*flags, "--paths", folder / "alone.parquet", "--jobs", 1)
    measured = measure_wardcast(*flags, "--paths", folder / "p.parquet", "--briefing", folder / "b.html", "--jobs", 2)
    show("England: 1,000 paths and the briefing", measured.seconds, "s", at_most=15)
    show("England: their memory", measured.gigabytes, "GB", at_most=1)
    paths, alone = (pl.read_parquet(folder / name) for name in ("p.parquet", "alone.parquet"))
    show("England: values that differ with --jobs", (paths["value"] != alone["value"]).sum(), at_most=0)
    drawn = paths.sort("series", "horizon")["value"].to_numpy().reshape(-1, 1, 1000)
    table = pl.read_parquet(folder / "f.parquet").sort("series", "horizon", "quantile")
    quantiles = table["value"].to_numpy().reshape(-1, len(LEVELS), 1)
    gaps = np.maximum((drawn < quantiles).mean(axis=2) - LEVELS, LEVELS - (drawn <= quantiles).mean(axis=2))
    show("England: largest gap between a level and the paths' share below its quantile", gaps.max(), at_most=0.016)


if __name__ == "__main__":
    data = Path(sys.argv[1])
    austria = wardcast.read(data / "as-saved/austria_hosp_semicolon.csv", target="FZHosp")
    sets = {
        "Italy": (wardcast.read(data / "real/italy_occupancy.csv"), "2020-04-23::7"),
        "England": (wardcast.read(data / "england/trusts.csv", groups="region"), "2020-10-04::7"),
        "Austria": (austria.only(set(austria.frame["series"]) - {"Alle"}), "2020-04-23::7"),
    }
    with TemporaryDirectory() as scratch:
        runs = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        for name, (observations, origins) in sets.items():
            run, record = past_forecasts(observations, origins, runs / name)
            direct = past_forecasts(summed(observations), origins, runs / f"{name} summed")[1]
            check = wardcast.check_planning(run, "1.2x")
            check = replace(check, cases=check.cases.filter(pl.col("capacity") >= 1.2 * LEAST_LEVEL))
            show_ranges(name, observations, record, direct, check.cases)
            show_chances(name, check)
        show_cost(data / "england/trusts.csv", Path(scratch))

"""Forecasts 9 to 26 weeks ahead, beside the same weeks of earlier seasons.

Usage: python benchmarks/whole_season.py DATA [design|recent]

`design` has the winters up to 2019-20, on which the method was designed. `recent` has those of 2022 to 2025.
"""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from measuring import show

import wardcast
from wardcast.data.forecasts import LEVELS

WINTERS = {"design": range(2012, 2020), "recent": range(2022, 2025)}
PANDEMIC = date(2020, 3, 1), date(2022, 7, 31)


def saturday(year: int, month: int) -> date:
    day = date(year, month, 8)
    return day + timedelta((5 - day.weekday()) % 7)


def same_weeks(frame: pl.DataFrame, tasks: pl.DataFrame, around: int) -> pl.DataFrame:
    """Quantiles of the weeks within `around` of the target's, in each earlier season that is not the pandemic's."""
    shifts = [round(365.25 * years / 7) + week for years in range(1, 16) for week in range(-around, around + 1)]
    past = tasks.join(pl.DataFrame({"shift": shifts}), how="cross")
    past = past.with_columns(date=pl.col("target_date") - pl.duration(weeks="shift"))
    past = past.filter(pl.col("date") <= pl.col("origin"), ~pl.col("date").is_between(*PANDEMIC))
    values = past.join(frame, on=["series", "date"]).drop_nulls("observed").group_by(tasks.columns).agg("observed")
    quantiles = [np.quantile(each, LEVELS).tolist() for each in values["observed"].to_list()]
    table = values.drop("observed").with_columns(quantile=LEVELS.tolist(), value=pl.Series(quantiles))
    return table.explode("quantile", "value").with_columns(model=pl.lit(f"earlier_{around}"))


def main(data: Path, part: str) -> None:
    file = data / "as-saved/us_ilinet_states.csv"
    observations = wardcast.read(file, target="%UNWEIGHTED ILI", skip_seasons="2020-21,2021-22")
    origins = [saturday(year, month) for year in WINTERS[part] for month in (10, 12)]
    ours = wardcast.backtest(observations, "auto", origins=origins, horizons="9:26").forecasts
    ours = ours.filter(~pl.col("target_date").is_between(*PANDEMIC), model="auto").cast({pl.Categorical: pl.String})
    ours = ours.cast({"model": pl.String, "series": pl.String})
    tasks = ours.select("series", "origin", "horizon", "target_date").unique()
    peers = [same_weeks(observations.frame, tasks, around) for around in (0, 2)]
    ours = ours.join(peers[0], on=tasks.columns, how="semi").select(peers[0].columns)
    scores = wardcast.score(pl.concat([ours, *peers], how="vertical_relaxed"), observations).scores
    means = dict(scores.group_by("model").agg(pl.mean("log_wis")).iter_rows())
    show("log_wis", means["auto"])
    show("Over that of the same week in earlier seasons", means["auto"] / means["earlier_0"], at_most=0.95)
    show("Over that of the five weeks around it", means["auto"] / means["earlier_2"], at_most=0.95)
    ends = ours.filter(pl.col("quantile").is_in([0.05, 0.95])).group_by(tasks.columns)
    ends = ends.agg(low=pl.min("value"), high=pl.max("value")).rename({"target_date": "date"})
    held = ends.join(observations.frame, on=["series", "date"]).select(pl.col("observed").is_between("low", "high"))
    show("Coverage of the 90% intervals", held.mean().item(), at_least=0.85, at_most=0.95)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), (*sys.argv[2:], "recent")[0])

"""The classic models on the published outbreaks: time, memory, and each model beside the published leaderboard.

python benchmarks/classic.py DATA    # the folder that holds published/outbreaks.parquet and published/leaderboard.csv
"""

import argparse
import tempfile
from pathlib import Path

import polars as pl
from measuring import measure_wardcast, show

from wardcast.data.forecasts import BASELINE, TASK_COLUMNS
from wardcast.errors import TOO_SHORT

BACKTEST = ("--models", "classic,ensemble_median", "--origins", "20:280:20", "--horizons", "7,14", "--min-level", "10")


def compare(run: Path, published: Path) -> pl.DataFrame:
    """The run's leaderboard with the published scores, and the share of fallbacks that had a long enough history."""
    fallbacks = (
        pl.scan_parquet(run / "forecasts.parquet")
        .unique(["model", *TASK_COLUMNS])
        .group_by("model", "horizon")
        .agg(failed=(~pl.col("fallback").str.starts_with(TOO_SHORT)).fill_null(False).mean())
        .collect()
    )
    return (
        pl.read_csv(run / "leaderboard.csv")
        .join(pl.read_csv(published), on=["model", "horizon"], suffix="_published")
        .join(fallbacks, on=["model", "horizon"])
        .sort("horizon", "log_wis")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    published = arguments.data / "published"
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / "run"
        measured = measure_wardcast(
            "backtest", published / "outbreaks.parquet", *BACKTEST, "--jobs", arguments.jobs, "--out", run
        )
        board = compare(run, published / "leaderboard.csv")

    paired = [name for score in ("log_wis", "mae", "coverage_95") for name in (score, f"{score}_published")]
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3, tbl_formatting="ASCII_MARKDOWN"):
        print(board.select("model", "horizon", *paired, "fallback_share"))

    def ratio(score: str, chosen: pl.Expr) -> pl.Series:
        return board.filter(chosen).select(pl.col(score) / pl.col(f"{score}_published")).to_series()

    model = pl.col("model")
    show("wall time", measured.seconds, "s", at_most=300)
    show("peak memory", measured.gigabytes, "GB", at_most=2)
    show("rows compared", board.height, at_least=30)
    show("fewest origins", board["n"].min(), at_least=3482, at_most=3482)
    # The published leaderboard scores sampled quantiles; the authors' own points give 0.015% less, as ours do.
    show(
        "baseline's RMSE, off the published", 100 * (ratio("rmse", model == BASELINE) - 1).abs().max(), "%", at_most=0.1
    )
    show("baseline's log_wis over the published", ratio("log_wis", model == BASELINE).max(), at_most=1.01)
    show("arima's MAE over the published", ratio("mae", model == "arima").max(), at_most=1.15)
    show("worst other log_wis over the published", ratio("log_wis", model != BASELINE).max(), at_most=1)
    show("most fallbacks, short histories aside", 100 * board["failed"].max(), "%", at_most=5)


if __name__ == "__main__":
    main()

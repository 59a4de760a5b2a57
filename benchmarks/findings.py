"""The study's question, answered from a finished study: which model is best when, and beside the published ranking."""

import argparse
from pathlib import Path

import polars as pl

import wardcast
from wardcast.engine.naming import GROUPS
from wardcast.scoring import leaderboard


def best(scores: pl.DataFrame, by: str, score: str) -> None:
    board = leaderboard(scores, by=(by,)).drop_nulls(score)
    for (group,), rows in board.group_by(by, maintain_order=True):
        ranked = rows.sort(score).select("model", score)
        classic = ranked.filter(pl.col("model").is_in(GROUPS["classic"]))
        tops = (
            ", ".join(f"{model} {value:.3g}" for model, value in table.head(4).rows()) for table in (ranked, classic)
        )
        print(f"{by} {group} (n = {rows['n'][0]}), by {score}: {'; classic: '.join(tops)}")


def compare(ours: pl.DataFrame, theirs: pl.DataFrame, label: str) -> None:
    both = ours.join(theirs, on=["model", "horizon"], suffix="_other")
    for (horizon,), rows in both.sort("horizon").group_by("horizon", maintain_order=True):
        agreement = rows.select(pl.corr(name, f"{name}_other", method="spearman") for name in ("wis", "log_wis", "mae"))
        print(f"{label}, {horizon} days, rank correlation of {rows.height} models:", agreement.row(0, named=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder of a study")
    parser.add_argument("--data", type=Path, help="the folder of public data, for the published ranking")
    arguments = parser.parse_args()
    run = wardcast.Run.open(arguments.run)
    scores = run.scores.join(run.scenarios.select("series", "mobility", "noise"), on="series")
    clean = scores.filter(noise=run.scenarios["noise"][0])
    for by, score in (("horizon", "relative_wis"), ("regime", "mean_rank"), ("mobility", "relative_wis")):
        best(clean, by, score)
    if scores["noise"].n_unique() > 1:
        best(scores, "noise", "relative_wis")
        print(leaderboard(scores, by=("noise",)).filter(model="auto").select("noise", "coverage_95").rows())
        for (level,), rows in scores.filter(pl.col("noise") != clean["noise"][0]).group_by("noise"):
            compare(leaderboard(clean).drop_nulls("wis"), leaderboard(rows), f"{level} noise")
    if arguments.data:
        published = pl.read_csv(arguments.data / "published" / "leaderboard.csv")
        compare(leaderboard(clean), published, "published")
        for name, board in (("ours", leaderboard(clean)), ("published", published)):
            for (horizon,), rows in board.filter(pl.col("model").is_in(published["model"].implode())).group_by(
                "horizon"
            ):
                print(f"{name}, {horizon} days, by WIS:", ", ".join(rows.sort("wis")["model"]))


if __name__ == "__main__":
    main()

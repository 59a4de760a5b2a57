"""Three long jobs from the shell, each beside another checkout of Wardcast, with the skill that both reach.

Usage: python benchmarks/speed.py DATA OTHER [study] [england] [many]

OTHER is that checkout's folder, as from `git worktree add OTHER COMMIT`. Run it on a machine with nothing else to do.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from forecast_speed import write_waves
from measuring import Measurement, measure_wardcast, show


def side_by_side(checkouts: dict[str, Path], *arguments: object, out: Path) -> Iterator[tuple[str, Measurement, Path]]:
    for number, (name, checkout) in enumerate(checkouts.items()):
        os.environ["PYTHONPATH"], own = str(checkout / "src"), out.with_stem(f"{out.stem}{number}")
        yield name, measure_wardcast(*arguments, "--out", own), own


def compare(job: str, checkouts: dict[str, Path], *arguments: object, out: Path, at_least: float) -> None:
    seconds = []
    for name, measured, folder in side_by_side(checkouts, *arguments, out=out):
        seconds.append(measured.seconds)
        board = pl.read_csv(folder / "leaderboard.csv").filter(pl.col("model").is_in(["auto", "sirh4"]))
        skill = ", ".join(
            f"{model} {rows['log_wis'].mean():.4f}"
            for (model,), rows in board.sort("model").group_by("model", maintain_order=True)
        )
        show(
            f"{job}, {name}",
            measured.seconds,
            f"s; {measured.cpu_seconds:.0f} CPU-s; {measured.gigabytes:.2f} GB; log_wis: {skill}",
        )
    show(job, seconds[0] / seconds[1], "times as fast", at_least=at_least)


def main(data: Path, other: Path, parts: list[str], scratch: Path) -> None:
    checkouts = {"the other": other.resolve(), "this checkout": Path(__file__).resolve().parents[1]}
    list(side_by_side(checkouts, "study", "--quick", out=scratch / "warm"))  # compiles the kernels of both
    if "study" in parts:
        compare("study", checkouts, "study", out=scratch / "study", at_least=1)
    if "england" in parts:
        backtest = ("backtest", data / "england/trusts.csv", "--models", "auto", "--origins", "65:219:3")
        compare("England's trusts", checkouts, *backtest, out=scratch / "england", at_least=1)
    if "many" in parts:
        many = write_waves(20_000, scratch / "many.csv", days=60)
        for name, measured, _ in side_by_side(checkouts, "forecast", many, out=scratch / "forecasts.parquet"):
            ours = name == "this checkout"
            show(f"20,000 series, {name}", measured.cpu_seconds, "CPU-s", at_most=30 if ours else None)
            show(f"20,000 series, {name}", measured.gigabytes, "GB", at_most=1 if ours else None)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or ["study", "england", "many"], Path(folder))

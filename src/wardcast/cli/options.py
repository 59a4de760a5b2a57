"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Data = Annotated[
    str, Argument(metavar="DATA", help="A table of counts: CSV, TSV, Parquet or xlsx; - for standard input.")
]
Jobs = Annotated[int | None, Option(min=1, metavar="N", help="Local processes.  [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="The seed of every random stream.")]

INTERVALS = Option(
    metavar="KIND",
    help="prediction: for the count itself; confidence: for the fitted curve; calibrated: from past misses.",
)
Intervals = Annotated[str, INTERVALS]
Members = Annotated[
    str | None,
    Option(metavar="A,B", help="The ensembles' members.  [default: classic; in a run with only some, its models]"),
]
Weights = Annotated[Path | None, Option(metavar="DIR", help="Use the ensemble weights of this earlier run.")]
Population = Annotated[float | None, Option(metavar="N", help="People at risk in each series.  [default: a million]")]
Pool = Annotated[
    bool | None,
    Option("--pool/--no-pool", help="Let models learn across the series.  [default: unless they are simulated]"),
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="The longest that your own model may take for one fit.")]
Redo = Annotated[str, Option(metavar="A,B", help="Compute these models again, although the folder has them.")]

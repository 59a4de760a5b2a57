"""The flags that make a job's plan."""

from collections.abc import Callable

from wardcast.cli.flags import Command, Flag, with_flags

# Each is a field of `engine.plan.Plan`.
_FLAGS: dict[str, Flag] = {
    "origins": (
        str,
        "A:B:STEP",
        "Observations seen, or dates; no B: to the end.  [default: 20::20; weekly: 20::4]",
    ),
    "horizons": (
        str,
        "STEPS",
        "Steps ahead; 0 and below nowcast.  [default: 1:14 in a forecast, otherwise 7,14; weekly: 1:4]",
    ),
    "min_level": (float, "N", "Leave out origins whose last value is lower.  [default: 0; in a study 10]"),
    "intervals": (
        str,
        "KIND",
        "prediction (default): for the count itself; confidence: for the fitted curve; calibrated: from past misses.",
    ),
    "members": (str, "A,B", "The ensembles' members.  [default: classic]"),
    "weights": (str, "DIR", "Use the ensemble weights of this earlier run."),
    "pool": (bool | None, None, "Let models learn across the series.  [default: unless they are simulated]"),
    "nowcast": (bool | None, None, "Correct data with versions for late reports.  [default: nowcast]"),
    "time_limit": (float, "SECONDS", "The longest that your own model may take for one fit.  [default: 60]"),
    "draws": (int, "N", "The sample paths behind the planning figures.  [default: 1000]"),
    "seed": (int, "N", "The seed of every random stream."),
    "redo": (str, "A,B", "Compute these models again, although the folder has them."),
    "jobs": (int, "N", "Local processes.  [default: all cores]"),
    "scheduler": (str, "ADDRESS", "Run on this Dask scheduler instead."),
}


def makes_plan(*without: str) -> Callable[[Command], Command]:
    """Replace a command's `plan` parameter by these flags, which reach it as a dictionary."""
    return with_flags("plan", {name: flag for name, flag in _FLAGS.items() if name not in without})

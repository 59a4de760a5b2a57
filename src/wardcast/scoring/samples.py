"""Forecasts given as samples: their quantiles, the CRPS of each task, and the energy score of each path.

Source: Gneiting and Raftery (2007), "Strictly proper scoring rules, prediction, and estimation". Both scores are those
of the samples' own distribution, as in the R package scoringRules.
"""

import numpy as np
import polars as pl

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats
from wardcast.errors import InputError, logger
from wardcast.phrases import counted
from wardcast.scoring.blocks import FORECAST_KEY
from wardcast.scoring.checks import Locate

_log = logger(__name__)
SAMPLE_SCORES = ("crps", "energy_score")
_PATHS_AT_ONCE = 128  # the distances of all pairs would take 400 MB for 10,000 paths
_PATH_KEY = ("model", "series", "origin")


def usable(rows: pl.DataFrame, locate: Locate) -> pl.DataFrame:
    """The rows with a `sample`, less the forecasts that cannot be scored. Those are named; if all, an error."""
    samples = rows.with_row_index("position").drop_nulls("sample")
    faults = {
        "the sample's value is empty or not a finite number": ~pl.col("value").is_finite(),
        "the sample's id is given twice for one task": pl.len().over(*FORECAST_KEY, "sample") > 1,
    }
    for fault, cells in faults.items():
        if (faulty := samples.filter(cells)).height:
            samples = samples.join(faulty, on=FORECAST_KEY, how="anti")
            message = f"{locate(faulty['position'].to_numpy()[:2])}: {fault}."
            if samples.is_empty() and not rows["sample"].has_nulls():
                raise InputError(f"{message} No forecast can be scored until that is mended.")
            _log.warning(f"{message} Left out the samples of {counted(faulty.n_unique(FORECAST_KEY), 'forecast')}.")
    return samples.drop("position")


def as_quantiles(samples: pl.DataFrame) -> pl.DataFrame:
    """The rows of each forecast's quantiles at `LEVELS`, interpolated between its samples."""
    if samples.is_empty():
        return samples.drop("sample")
    ordered, place = pl.col("value").sort(), pl.lit(pl.Series(LEVELS)) * (pl.len() - 1)
    low, high = ordered.gather(place.floor().cast(pl.Int64)), ordered.gather(place.ceil().cast(pl.Int64))
    forecasts = samples.group_by(FORECAST_KEY, maintain_order=True).agg(
        pl.exclude("quantile", "value", "sample").first(), value=low + (high - low) * (place - place.floor())
    )
    return forecasts.explode("value").with_columns(quantile=np.tile(LEVELS, forecasts.height))


def with_sample_scores(scores: pl.DataFrame, samples: pl.DataFrame) -> pl.DataFrame:
    """Add `crps`, and on each task of a series and origin the `energy_score` of the paths through its observed tasks.

    That is null unless the same sample ids run through all those tasks.
    """
    samples = samples.cast(dict.fromkeys(("model", "series", "sample"), pl.String))
    rows = samples.join(scores.select(*FORECAST_KEY, "observed"), on=FORECAST_KEY)
    both = _crps(rows).join(_energy_scores(rows), on=_PATH_KEY)
    return scores.join(both, on=FORECAST_KEY, how="left", maintain_order="left")


def _crps(rows: pl.DataFrame) -> pl.DataFrame:
    # The mean distance between samples, from their order: the k-th smallest is above k - 1 and below n - k of them.
    ordered, count = pl.col("value").sort(), pl.len().cast(pl.Float64)
    half_spread = (ordered * (2 * pl.int_range(pl.len()) + 1 - count)).sum() / count**2
    return rows.group_by(FORECAST_KEY).agg(crps=(ordered - pl.first("observed")).abs().mean() - half_spread)


def _energy_scores(rows: pl.DataFrame) -> pl.DataFrame:
    by_origin = rows.sort("sample", "horizon").group_by(_PATH_KEY)
    paths = by_origin.agg("value", "observed", steps=pl.n_unique("horizon"), draws=pl.n_unique("sample"))
    energy = [
        energy_score(values.to_numpy().reshape(draws, steps), observed.to_numpy()[:steps])
        if len(values) == draws * steps
        else None
        for values, observed, steps, draws in zip(*paths.drop(_PATH_KEY), strict=True)
    ]
    return paths.select(*_PATH_KEY, energy_score=pl.Series(energy, dtype=pl.Float64))


def energy_score(paths: Floats, observed: Floats) -> float:
    """E‖X − y‖ − ½·E‖X − X′‖, for paths of shape (draws, steps)."""
    from scipy.spatial.distance import cdist  # slow to import, and most runs have no samples

    apart = 0.0
    for start in range(0, len(paths), _PATHS_AT_ONCE):
        some, later = np.split(paths[start:], [_PATHS_AT_ONCE])
        apart += cdist(some, some).sum() / 2 + cdist(some, later).sum()
    return float(np.linalg.norm(paths - observed, axis=1).mean() - apart / len(paths) ** 2)

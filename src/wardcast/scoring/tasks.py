"""Every score of every model on every task."""

import numpy as np
import polars as pl

from wardcast.data.forecasts import REGIME_EDGES, REGIMES, TASK_COLUMNS
from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.scoring import formulas
from wardcast.scoring.blocks import FORECAST_KEY, Arrangement
from wardcast.scoring.failures import FAILED
from wardcast.scoring.weights import IntervalWeights

_COVERAGES = {"coverage_50": 50, "coverage_95": 95}
_INTERVAL_SCORES = ("wis", *formulas.WisParts._fields, "log_wis", "bias", *_COVERAGES)
_COLUMNS = (
    *(*FORECAST_KEY, "target_date", "observed", "predicted", "wis", *formulas.WisParts._fields, "log_wis"),
    *("absolute_error", "bias", *_COVERAGES, "rank", "regime", "fallback"),
)


def score_forecasts(
    forecasts: pl.DataFrame,
    observations: Observations,
    weights: IntervalWeights | None = None,
    arrangement: Arrangement | None = None,
) -> pl.DataFrame:
    """A row for each model and task whose target was observed, sorted by model, series, origin and horizon.

    `forecasts` is a valid forecast table in any row order. Models may differ in their levels and tasks. One that has
    only the 0.5 row gets just `predicted` and `absolute_error`. Coverage is 1 or 0, or null without that interval.
    """
    arrangement = arrangement or Arrangement.of(forecasts)
    tasks = forecasts.select(*FORECAST_KEY, "target_date", "fallback")[arrangement.first_rows]
    tasks = _with_outcomes(tasks.with_columns(pl.col("model", "series", "fallback").cast(pl.String)), observations)
    values, observed = forecasts["value"].to_numpy(), tasks["observed"].to_numpy()
    emphasis = (weights or IntervalWeights()).emphasis(arrangement.levels)

    columns = {name: np.full(tasks.height, np.nan) for name in ("predicted", *_INTERVAL_SCORES)}
    for numbers, rows, places in arrangement.blocks():
        scores = _scores(values[rows], observed[numbers], arrangement.levels[places], emphasis[places])
        for name, score in scores.items():
            columns[name][numbers] = score

    scored = (
        tasks.with_columns(pl.Series(name, column, nan_to_null=True) for name, column in columns.items())
        .drop_nulls("observed")
        .with_columns(absolute_error=(pl.col("predicted") - pl.col("observed")).abs())
    )
    return rank_models(scored).select(_COLUMNS)


def rank_models(scores: pl.DataFrame, metric: str = "wis") -> pl.DataFrame:
    """Set `rank`: the place among the models of the same task, 1 for the best, ties averaged, null if `FAILED`."""
    ranked = scores.with_columns(rank=pl.when(~FAILED).then(metric))
    return ranked.with_columns(pl.col("rank").rank("average").over(TASK_COLUMNS).cast(pl.Float64))


def _scores(quantiles: Floats, observed: Floats, levels: Floats, emphasis: Floats) -> dict[str, Floats]:
    point = {"predicted": formulas.quantile_at(quantiles, levels, 0.5)}
    if quantiles.shape[1] == 1:
        return point
    return {
        **point,
        "wis": formulas.wis(quantiles, observed, levels, emphasis),
        **formulas.wis_parts(quantiles, observed, levels, emphasis)._asdict(),
        "log_wis": formulas.wis(formulas.log_scale(quantiles), formulas.log_scale(observed), levels, emphasis),
        "bias": formulas.bias(quantiles, observed, levels),
        **{name: formulas.covered(quantiles, observed, levels, percent) for name, percent in _COVERAGES.items()},
    }


def _with_outcomes(tasks: pl.DataFrame, observations: Observations) -> pl.DataFrame:
    """Add what happened on the target date, and the regime at the origin."""
    frame = observations.frame
    truth = observations.truth.cast(pl.Float64)
    outcomes = frame.select("series", target_date="date", observed=truth.fill_nan(None))
    tasks = tasks.join(outcomes, on=["series", "target_date"], how="left", maintain_order="left")
    if not observations.simulated:
        return tasks.with_columns(regime=pl.lit(None, pl.String))
    r_eff = pl.col("r_eff").fill_nan(None)
    regime = pl.when(r_eff >= REGIME_EDGES[-1]).then(pl.lit(REGIMES[-1]))
    below = (pl.when(r_eff < edge).then(pl.lit(label)) for edge, label in zip(REGIME_EDGES, REGIMES, strict=False))
    regimes = frame.select("series", origin="date", regime=pl.coalesce(*below, regime))
    return tasks.join(regimes, on=["series", "origin"], how="left", maintain_order="left")

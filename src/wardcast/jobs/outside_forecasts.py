"""What `score` and `hub score` share: checking and scoring rows that were made elsewhere, and choosing a baseline."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from wardcast.data.forecasts import BASELINE, FORECAST_SCHEMA
from wardcast.data.observations import Observations
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.phrases import first_few
from wardcast.reading.forecasts.rows import ForecastRows
from wardcast.runtime.folders import fingerprint
from wardcast.scoring import IntervalWeights, score_forecasts
from wardcast.scoring.blocks import FORECAST_KEY, Arrangement
from wardcast.scoring.checks import check_timing, repaired, unscorable, without_stray_points
from wardcast.scoring.samples import as_quantiles, usable, with_sample_scores

_log = logger(__name__)


def score_rows(
    rows: ForecastRows, observations: Observations, weights: IntervalWeights, *, may_be_negative: bool = False
) -> tuple[pl.LazyFrame, pl.DataFrame]:
    """The checked forecast table and its scores. Says what could not be scored."""
    _note_lookalikes(sorted(rows.frame["model"].unique()))
    samples = None
    if "sample" in rows.frame:
        samples, given = usable(rows.frame, rows.locate), rows.frame.filter(pl.col("sample").is_null()).drop("sample")
        derived = as_quantiles(samples.join(given, on=FORECAST_KEY, how="anti", maintain_order="left"))
        rows = replace(rows, frame=pl.concat([given, derived], how="diagonal"))
    arrangement = Arrangement.of(rows.frame)
    if (left_out := unscorable(rows.frame, arrangement, rows.locate)).any():
        rows = rows.where(~pl.lit(pl.Series(left_out)))
        arrangement = Arrangement.of(rows.frame)
    table = repaired(rows.frame, arrangement, rows.locate, may_be_negative=may_be_negative).select(
        FORECAST_SCHEMA.names()
    )
    firsts = table[arrangement.first_rows]
    check_timing(firsts, observations.step_days, lambda positions: rows.locate(arrangement.first_rows[positions]))
    scores = without_stray_points(score_forecasts(table, observations, weights, arrangement))
    if samples is not None:
        scores = with_sample_scores(
            scores, samples if may_be_negative else samples.with_columns(pl.col("value").clip(0))
        )
    _explain_unscored(firsts, scores, observations)
    return table.lazy().cast(FORECAST_SCHEMA), scores


def choose_baseline(models: Sequence[str], named: str | None) -> str:
    """The baseline's name, which is among `models` unless none of them looks like one."""
    if named is not None:
        if named not in models:
            raise InputError(
                f"{setting('baseline')}: '{named}' is not among the scored models. {suggest(named, models)}"
            )
        return named
    likely = sorted((model for model in models if "baseline" in model.lower()), key=_how_unlike_a_baseline)
    if BASELINE in models:
        return BASELINE
    if not likely:
        _log.info(f"No model is a baseline, so the relative score is empty. Name one with {setting('baseline')}.")
        return BASELINE
    if len(likely) > 1:
        _log.info(
            f"Of {', '.join(likely)}, the first is taken as the baseline. Name another with {setting('baseline')}."
        )
    return likely[0]


def scoring_record(baseline: str, weights: IntervalWeights, data: Observations, scores: pl.DataFrame) -> dict[str, Any]:
    """A run's settings. One set of forecasts is told from another by their scores, which are far fewer."""
    return {
        "baseline": baseline,
        "weights": weights.as_settings(),
        "data": fingerprint(data.frame),
        "forecasts": fingerprint(scores.select(*FORECAST_KEY, "observed", "predicted", "wis", "dispersion")),
    }


def _how_unlike_a_baseline(model: str) -> tuple[bool, int]:
    return not model.lower().endswith("-baseline"), len(model)


def _note_lookalikes(models: Sequence[str]) -> None:
    first_spellings: dict[str, str] = {}
    for model in models:
        first = first_spellings.setdefault(unicodedata.normalize("NFKC", model).casefold().strip(" ."), model)
        if first != model:
            _log.warning(f"'{first}' and '{model}' are scored as two models. If they are one, spell them alike.")


def _explain_unscored(forecasts: pl.DataFrame, scores: pl.DataFrame, observations: Observations) -> None:
    """`forecasts` has one row for each."""
    known = observations.frame["series"].unique().sort().to_list()
    named = set(forecasts["series"].unique())
    unknown = sorted(named.difference(known))
    if len(unknown) == len(named):
        raise InputError(
            f"The data hold none of the forecasts' series, such as '{unknown[0]}'. {suggest(unknown[0], known)}"
        )
    if scores.is_empty():
        targets, dates = forecasts["target_date"], observations.frame["date"]
        raise InputError(
            f"No forecast can be scored: they are for {targets.min()!s} to {targets.max()!s}, and the data "
            f"({dates.min()!s} to {dates.max()!s}) have no observation on those dates. Give data that cover them."
        )
    if unknown:
        listed = first_few(f"'{name}'" for name in unknown)
        _log.warning(f"The data lack {len(unknown)} of the forecasts' series, which are not scored: {listed}.")
    if idle := sorted(set(forecasts["model"].unique()).difference(scores["model"].unique())):
        _log.warning(f"No forecast of {', '.join(idle)} has an observation, so they are not ranked.")
    unscored = forecasts.height - scores.height
    rest = f"; {unscored:,} more have no observation" if unscored else ""
    _log.info(f"Scored {scores.height:,} forecasts{rest}.")

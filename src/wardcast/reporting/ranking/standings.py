"""Who is ahead in a run: overall, at one horizon, and under each condition."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wardcast.data.forecasts import REGIMES
from wardcast.data.history import Floats
from wardcast.errors import InputError
from wardcast.phrases import horizon_name
from wardcast.reporting.ranking.bootstrap import Resamples, choose_units, resample
from wardcast.runs import Run
from wardcast.scoring import leaderboard, relative_scores, score_matrix
from wardcast.scoring.failures import OWN

_Function = TypeVar("_Function", bound=Callable[..., Any])
_METRIC_NAMES = {"wis": "WIS", "log_wis": "log WIS", "absolute_error": "MAE"}


class NothingToShow(InputError):
    """The run lacks what a chart shows. The report leaves that chart out."""


def per_run(function: _Function) -> _Function:
    """Remember a function's results for as long as its first argument, a run, lives."""
    results: WeakKeyDictionary[Run, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(run: Run, *arguments: Any) -> Any:
        if not isinstance(run, Run):
            raise InputError(f"A chart needs a Run, not a {type(run).__name__}. Open a folder with Run.open(folder).")
        known = results.setdefault(run, {})
        if arguments not in known:
            known[arguments] = function(run, *arguments)
        return known[arguments]

    return cast(_Function, remembered)


@dataclass(frozen=True, eq=False)
class TaskScores:
    """Each model's score on each task of a run.

    Attributes:
        metric: The column of the scores that ranks the models.
        tasks: One row for each row of `matrix`; in a suite, with its `mobility` and `noise`.
        models: One for each column of `matrix`.
        own: Like `matrix`: whether the score is of the model's own forecast, and not of the baseline's in its place.
        reference: The model whose relative score is 1: the baseline, or without it the one that forecast most.
    """

    metric: str
    tasks: pl.DataFrame
    models: list[str]
    matrix: Floats
    own: NDArray[np.bool_]
    reference: str

    @property
    def metric_name(self) -> str:
        return _METRIC_NAMES[self.metric]

    def on(self, chosen: pl.Series) -> Floats:
        """The chosen tasks' rows of the matrix, with NaN for a model that failed on them all."""
        rows = chosen.to_numpy()
        return np.where(self.own[rows].any(axis=0), self.matrix[rows], np.nan)

    def relative(self, chosen: pl.Series) -> pl.DataFrame:
        """`model` and its `relative` score on the chosen tasks."""
        scores = relative_scores(self.on(chosen), self.models.index(self.reference))
        return pl.DataFrame({"model": self.models, "relative": scores}).fill_nan(None)


@dataclass(frozen=True, eq=False)
class Standings:
    """`table` is a leaderboard with `relative` and its interval `low` to `high`; best first.

    `resamples` is None where too little in the data is independent.
    """

    table: pl.DataFrame
    resamples: Resamples | None

    @property
    def models(self) -> list[str]:
        return self.table["model"].to_list()

    @property
    def failed(self) -> list[str]:
        return self.table.filter("failed")["model"].to_list()


@per_run
def task_scores(run: Run) -> TaskScores:
    if run.scores.is_empty():
        raise NothingToShow("No forecast in this run has an observed target. Score it again once the data are in.")
    metric = "log_wis" if run.settings.get("log") else "wis"
    if run.scores[metric].null_count() == run.scores.height:
        metric = "absolute_error"
    tasks, models, matrix = score_matrix(run.scores, metric)
    if run.scenarios is not None:
        conditions = run.scenarios.select(pl.col("^(series|mobility|noise)$"))
        tasks = tasks.join(conditions, on="series", how="left", maintain_order="left")
    own = score_matrix(run.scores.with_columns(own=OWN), "own")[2] == 1
    counts = (own & ~np.isnan(matrix)).sum(axis=0)
    has_baseline = run.baseline in models and counts[models.index(run.baseline)] > 0
    reference = run.baseline if has_baseline else models[int(counts.argmax())]
    return TaskScores(metric, tasks, models, matrix, own, reference)


@per_run
def horizons(run: Run) -> list[int]:
    return task_scores(run).tasks["horizon"].unique().sort().to_list()


def at_horizon(run: Run, horizon: int | None) -> pl.Expr:
    """Picks the rows of one horizon, or of every one for None."""
    known = horizons(run)
    if horizon is not None and horizon not in known:
        raise InputError(f"The run has no horizon {horizon}. Choose from: {', '.join(map(str, known))}.")
    return pl.col("horizon").is_in(known if horizon is None else [horizon])


def scope(run: Run, horizon: int | None) -> str:
    """The horizons that a table or a chart covers."""
    known = horizons(run)
    if horizon is None and len(known) > 1:
        return "all horizons"
    return f"horizon {horizon_name(known[0] if horizon is None else horizon, run.observations.step_days)}"


def own_scores(run: Run, horizon: int | None, *by: str) -> pl.LazyFrame:
    """The scores at a horizon, less those of a model in any group of tasks on all of which it failed."""
    chosen = run.scores.lazy().with_columns(own=OWN).filter(at_horizon(run, horizon))
    return chosen.filter(pl.col("own").any().over("model", *by))


@per_run
def standings(run: Run, horizon: int | None) -> Standings:
    chosen_rows, scored = at_horizon(run, horizon), task_scores(run)
    chosen = scored.tasks.select(chosen_rows).to_series()
    resamples, ends = None, {}
    if units := choose_units(scored.tasks.filter(chosen), run.observations.worlds, run.observations.step_days):
        reference = scored.reference
        resamples = resample(scored.on(chosen), scored.models, reference, units)
        ends = {model: resamples.ratio_interval(model, reference) for model in scored.models if model != reference}
    bounds = [ends.get(model) or (None, None) for model in scored.models]
    intervals = pl.DataFrame(bounds, schema={"low": pl.Float64, "high": pl.Float64}, orient="row")
    board = leaderboard(run.scores, None, () if horizon is None else ["horizon"]).drop("relative_wis")
    board = board if horizon is None else board.filter(chosen_rows).drop("horizon")
    table = board.join(scored.relative(chosen).hstack(intervals), on="model")
    return Standings(table.sort("failed", "relative", "wis", "mae", "model", nulls_last=True), resamples)


@per_run
def relative_by(run: Run, condition: str, horizon: int | None) -> pl.DataFrame:
    """`model`, each `level` of `horizon`, `mobility` or `noise` in order, and the model's relative `score` there."""
    scored = task_scores(run)
    levels = sorted(scored.tasks[condition].drop_nulls().unique()) if condition in scored.tasks.columns else []
    if len(levels) < 2:
        raise NothingToShow(f"The tasks of this run do not differ in {condition}. Chart a run in which they do.")
    if run.scenarios is not None and condition != "horizon":  # in the study's own order
        levels = [level for level in run.scenarios[condition].unique(maintain_order=True) if level in levels]
    chosen = scored.tasks.select(at_horizon(run, horizon)).to_series()
    parts = [
        scored.relative(chosen & scored.tasks[condition].eq_missing(level)).with_columns(level=pl.lit(level))
        for level in levels
    ]
    return pl.concat(parts).drop_nulls().rename({"relative": "score"})


@per_run
def rank_by_regime(run: Run, horizon: int | None) -> pl.DataFrame:
    """`model`, each regime as its `level`, and the model's mean rank there as its `score`."""
    ranked = own_scores(run, horizon, "regime").drop_nulls(["regime", "rank"])
    table = ranked.group_by("model", level=pl.col("regime").cast(pl.Enum(REGIMES))).agg(score=pl.mean("rank")).collect()
    if table["model"].n_unique() < 2:
        raise NothingToShow("Ranks by regime need two models and data with r_eff. Chart a run on simulated outbreaks.")
    return table.sort("level", "model")

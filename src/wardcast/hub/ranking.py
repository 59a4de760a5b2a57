"""A hub's own ranking of its models."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from wardcast.data.forecasts import TASK_COLUMNS
from wardcast.data.observations import Observations
from wardcast.errors import InputError, logger, setting
from wardcast.hub.arguments import parse_day
from wardcast.hub.cells import readable
from wardcast.hub.config import Hub
from wardcast.hub.derived_scores import read_derived, score_derived
from wardcast.hub.rules import Rules
from wardcast.hub.selection import Scope, included_files, own_files, read_submissions
from wardcast.hub.target_data import TargetData, read_target_data
from wardcast.hub.target_files import ORACLE, TIME_SERIES, find_sources, unobserved
from wardcast.hub.tasks import ModelTask
from wardcast.jobs.outside_forecasts import choose_baseline, score_rows, scoring_record
from wardcast.jobs.results import publish
from wardcast.reading.forecasts.rows import ID_SEPARATOR, ForecastRows
from wardcast.request.hubs import HubScoreOptions
from wardcast.runs import Run
from wardcast.runtime.files import write_table
from wardcast.runtime.folders import claim, write_record
from wardcast.runtime.keywords import takes
from wardcast.scoring import IntervalWeights, leaderboard, rank_models
from wardcast.scoring.rankings import score_matrix
from wardcast.scoring.relative import relative_scores

_log = logger(__name__)


@dataclass(frozen=True, eq=False)
class HubRun(Run):
    """A run with `ranking`: the leaderboard over all horizons, with `participation`, a share of the tasks."""

    ranking: pl.DataFrame = field(kw_only=True)


@takes(HubScoreOptions)
def score(hub: str | Path, **options: Any) -> HubRun:
    """Score a hub's submissions for one target, and rank the models by relative WIS, or for chances by relative RPS.

    Args:
        hub: The hub's folder.
    """
    asked, opened = HubScoreOptions(**options), Hub.open(hub)
    version, interval_weights = parse_day(asked.as_of, "as_of"), IntervalWeights.parse(asked.weights)
    scope, log = Scope.of(asked), asked.log
    if asked.target in (rules := Rules.load(asked.rules, opened)).sources:
        return _score_derived(opened, asked, rules, scope, version)
    if rules.sources and not asked.target:
        _log.info(f"With these rules, {setting('target')} can also pick {' or '.join(map(repr, rules.sources))}.")
    rows, truth, task = _find_target(opened, asked.target, scope, asked.include, asked.data, version)
    rows, observations = _aligned(rows, task.roles.series, truth, version)
    lowest = task.lowest_value
    may_be_negative = lowest < 0 and (isfinite(lowest) or (observations.frame["observed"] < 0).any())
    if log and may_be_negative and isfinite(lowest):
        raise InputError(
            f"{setting('log', True)}: '{observations.target}' can be negative, so it has no logarithm. "
            "Leave the setting out."
        )
    forecasts, scores = score_rows(rows, observations, interval_weights, may_be_negative=may_be_negative)
    del rows

    baseline = choose_baseline(scores["model"].unique().sort().to_list(), asked.baseline)
    scores, participation = _regular_participants(
        scores, _hubs_tasks(opened, asked.include, scores), asked.min_participation, baseline
    )
    metric = "log_wis" if log else "wis"
    scores = rank_models(scores, metric)
    ranking = leaderboard(scores, baseline, (), metric).join(participation, on="model", maintain_order="left")
    _explain_unranked(ranking, baseline)
    settings = {
        "target": observations.target,
        "log": log,
        "as_of": version and str(version),
        **scope.as_settings(),
        "min_participation": asked.min_participation,
        **scoring_record(baseline, interval_weights, observations, scores),
    }
    forecasts = forecasts.filter(pl.col("model").is_in(ranking["model"].to_list()))
    board = leaderboard(scores, baseline, metric=metric)
    run = HubRun("hub score", settings, observations, forecasts, scores, board, baseline, ranking=ranking)
    if out := asked.out:
        with claim(out, run.kind, settings):
            write_table(ranking, out / "ranking.csv")
            publish(run, out)
    return run


def _score_derived(hub: Hub, asked: HubScoreOptions, rules: Rules, scope: Scope, as_of: date | None) -> HubRun:
    found = [(each, task) for task in hub.tasks() for each in task.targets if each.name == asked.target]
    if not found:
        raise InputError(f"{setting('target')}: the hub has no target '{asked.target}'. Choose one of its tasks.json.")
    (target, task), source = found[0], rules.sources[found[0][0].name]
    sources = find_sources(hub, asked.data, (TIME_SERIES, ORACLE), source)  # an oracle lacks the weeks before a season
    targets = hub.dated_targets(source)
    if not (truth := read_target_data(*targets[source], sources, versions=as_of is not None)):
        raise unobserved(sources, targets)
    observations, rows = _version(truth, as_of), read_derived(hub, asked.include, target, task, scope)
    scores = score_derived(
        hub, rules, target, task, rows, observations, scope.horizon_zero, IntervalWeights.parse(asked.weights)
    )
    models = scores["model"].unique().sort().to_list()
    has_one = asked.baseline or any("baseline" in name.lower() for name in models)
    baseline = choose_baseline(models, asked.baseline) if has_one else ""
    if baseline not in scores["model"]:  # plain means would favour a model that skipped the hard rounds
        baseline = scores["model"].mode().sort()[0]
        _log.info(f"The models are compared with {baseline}, which has the most forecasts.")
    tasks = _hubs_tasks(hub, asked.include, scores)
    scores, participation = _regular_participants(scores, tasks, asked.min_participation, baseline)
    metric = "rps" if "rps" in scores else "log_wis" if asked.log else "wis"
    ranking = _means(scores, metric, baseline).join(participation, on="model", maintain_order="left")
    by_horizon = scores.sort("horizon").group_by("horizon", maintain_order=True)
    board = pl.concat(_means(part, metric, baseline).with_columns(horizon=steps) for (steps,), part in by_horizon)
    settings = {"target": target.name, "log": asked.log, "as_of": as_of and str(as_of), **scope.as_settings()}
    if out := asked.out:
        with claim(out, "hub score", settings):
            for name, table in {"ranking.csv": ranking, "leaderboard.csv": board, "scores.parquet": scores}.items():
                write_table(table, out / name)
            write_record(out, {"kind": "hub score", "settings": settings, "complete": True})
    return HubRun("hub score", settings, observations, rows.lazy(), scores, board, baseline, ranking=ranking)


def _means(scores: pl.DataFrame, metric: str, baseline: str) -> pl.DataFrame:
    """Each model's mean scores, the best first. Its relative score is from the tasks that each pair shares."""
    _, models, matrix = score_matrix(scores, metric)
    relative = relative_scores(matrix, models.index(baseline)) if baseline in models else np.full(len(models), np.nan)
    name = "relative_rps" if metric == "rps" else "relative_wis"
    means = scores.group_by("model").agg(pl.exclude(*TASK_COLUMNS, "observed").mean(), n=pl.len()).sort("model")
    return means.insert_column(1, pl.Series(name, relative, nan_to_null=True)).sort(name, metric, nulls_last=True)


def _version(truth: TargetData, as_of: date | None) -> Observations:
    if as_of and not truth.versioned:
        raise InputError(
            f"{setting('as_of')}: {truth.source} has no column as_of, so it holds one version. Leave the setting out."
        )
    observations = truth.observations.as_of(as_of) if as_of else truth.observations
    if observations.frame.is_empty():
        first = truth.releases["as_of"][0]
        raise InputError(
            f"{truth.source}: has no values by {as_of or 'now'}; it starts on {first!s}. Check {setting('as_of')}."
        )
    return observations


def _find_target(
    hub: Hub, name: str | None, scope: Scope, include: Sequence[str | Path], data: str | Path | None, as_of: date | None
) -> tuple[ForecastRows, TargetData, ModelTask]:
    """The forecasts, the observations, and the model task that asks for the target."""
    # Oracle output is what hubs score against, but only the time series keeps old versions.
    sources = find_sources(hub, data, (TIME_SERIES, ORACLE) if as_of else (ORACLE, TIME_SERIES), name)
    targets, observed = hub.dated_targets(name), []
    for target, task in targets.values():
        if truth := read_target_data(target, task, sources, versions=as_of is not None):
            observed.append(target.name)
            if rows := read_submissions(hub, include, target, task, scope):
                others = [f"'{other}'" for other in targets if other != target.name]
                note = f" ({setting('target')} can pick {' or '.join(others[:5])})" if others else ""
                _log.info(f"Scoring '{target.name}' against {truth.source.name}{note}.")
                return rows, truth, task
    if not observed:
        raise unobserved(sources, targets)
    raise InputError(
        f"{hub.submissions}: has no quantile, sample or point forecasts of {' or '.join(map(repr, observed))} for the "
        f"rounds, horizons and locations chosen. Widen the choice, or add a folder with {setting('include')}."
    )


def _aligned(
    rows: ForecastRows, ids: Sequence[str], truth: TargetData, as_of: date | None
) -> tuple[ForecastRows, Observations]:
    """Both with the same, readable series names. Series that differ only in a scenario share their observations."""
    observations = _version(truth, as_of)
    names = {name: readable(name) or "all" for name in rows.series}
    places = [ids.index(name) for name in truth.ids]
    observed_as = [ID_SEPARATOR.join(name.split(ID_SEPARATOR)[place] for place in places) for name in names]
    links = pl.DataFrame({"series": observed_as, "name": list(names.values())})
    frame = observations.frame.join(links, on="series").select(pl.col("name").alias("series"), "date", "observed")
    if frame.is_empty():
        example = next(iter(names.values()))
        raise InputError(
            f"{truth.source}: has none of the forecasts' series, such as '{example}'. Give other {setting('data')}."
        )
    return rows.renamed(names), replace(observations, frame=frame.sort("series", "date"), versions=None)


def _hubs_tasks(hub: Hub, include: Sequence[str | Path], scores: pl.DataFrame) -> pl.DataFrame:
    """The tasks of the hub's own files, if it has any: nobody missed a round that only a replay has."""
    if include:
        added = [(file.model, file.day) for file in included_files(hub, include)]
        rounds = pl.DataFrame(added, scores.select("model", "origin").schema, orient="row")
        own = scores.filter(pl.col("model").is_in(list({file.model for file in own_files(hub)})))
        own = own.join(rounds, on=rounds.columns, how="anti")
        scores = own if own.height else scores
    return scores.select(TASK_COLUMNS).unique()


def _regular_participants(
    scores: pl.DataFrame, tasks: pl.DataFrame, least: float, baseline: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    marked = scores.select("model", *TASK_COLUMNS).join(tasks.with_columns(counts=True), on=TASK_COLUMNS, how="left")
    shares = marked.group_by("model").agg(participation=pl.sum("counts") / tasks.height).sort("model")
    absent = shares.filter(pl.col("participation") < least - 1e-12, pl.col("model") != baseline)
    if absent.height == shares.height:
        highest = max(shares["participation"])
        raise InputError(
            f"{setting('min_participation', least)}: no model reaches it; the highest has {highest:.2f}. Lower it."
        )
    if absent.height:
        listed = ", ".join(f"{model} ({share:.0%})" for model, share in absent.iter_rows())
        _log.info(f"Left out for too little participation: {listed}.")
    return scores.join(absent, on="model", how="anti", maintain_order="left"), shares


def _explain_unranked(ranking: pl.DataFrame, baseline: str) -> None:
    apart = ranking.filter(pl.col("relative_wis").is_null(), pl.col("wis").is_not_null())["model"]
    if len(apart) and baseline in ranking["model"]:
        _log.warning(f"No shared task links {', '.join(apart)} to {baseline}, so relative_wis is empty there.")

"""Writing a model's submissions for a hub's rounds, each from the data as they stood then."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.engine.plan import Plan
from wardcast.errors import InputError, logger, setting
from wardcast.hub.arguments import parse_day
from wardcast.hub.cells import readable
from wardcast.hub.config import MODEL_ID, MODEL_ID_RULE, Hub
from wardcast.hub.metadata import write_draft
from wardcast.hub.planning import Planner
from wardcast.hub.rounds import Answer, Assignment, answer
from wardcast.hub.submissions import make_folder, submission_path, submission_table, write_submission
from wardcast.hub.tasks import Round
from wardcast.phrases import counted, first_few
from wardcast.reading.forecasts.hubverse import twins
from wardcast.request.hubs import HubForecastOptions
from wardcast.runtime.keywords import takes
from wardcast.runtime.parallel import Workers

_log = logger(__name__)


@takes(HubForecastOptions)
def forecast(hub: str | Path, *, name: str, **settings: Any) -> pl.DataFrame:
    """Forecast each of a hub's rounds from the version of its data that existed by the deadline.

    Returns all the submissions' rows, in the hub's columns and types.

    Args:
        hub: The hub's folder.
    """
    if not MODEL_ID.fullmatch(name):
        raise InputError(f"{setting('name')}: '{name}' is not a model's id. Write {MODEL_ID_RULE}.")
    asked = HubForecastOptions(name=name, **settings)
    opened, workers, out = Hub.open(hub), Workers(asked.jobs, asked.scheduler), asked.out
    rounds = _rounds_between(opened, parse_day(asked.start, "start"), parse_day(asked.end, "end"))
    paths = {each: submission_path(opened, each, name, out, asked.file_format) for each in rounds if out is not None}
    plan = Plan.of([asked.model], nowcast=asked.nowcast, jobs=1)  # it is the rounds that are shared among the workers
    planner = Planner.prepare(opened, plan, asked)
    assignments = planner.assignments(rounds)
    taken = [each for each in assignments if each in paths and twins(paths[each])]
    if paths:
        make_folder(next(iter(paths.values())).parent)

    tables, answered, written = {}, [], {}
    # Rounds that have a file go first, so that a clash stops the job early, with nothing written.
    for batch in (taken, [each for each in assignments if each not in taken]):
        for round_, own in _answers_by_round({each: assignments[each] for each in batch}, workers):
            answered += own
            written[round_] = {name for each in own for name in each.targets}
            if (table := submission_table(opened, assignments[round_], own)) is not None:
                tables[round_] = table
                if out is not None:
                    write_submission(table, paths[round_], asked.overwrite)
    planner.name_skipped({each: written[each] for each in tables or written})
    if not tables and asked.target in planner.rules.sources:
        raise InputError(f"{setting('target', asked.target)}: was left out, for the reason above. Nothing is written.")
    if not tables:
        raise InputError(
            f"{opened.folder}: no series of these rounds has recent data. Check {setting('start')} and "
            f"{setting('data')}."
        )
    planner.warn_of_old_data(tables)
    _summarise(answered, [each for each in assignments if each not in tables])
    if out is not None:
        _log.info(f"Wrote {counted(len(tables), 'submission')} to {paths[next(iter(tables))].parent}.")
        write_draft(opened, name, out, next(iter(plan.models)))
    return pl.concat((tables[each] for each in rounds if each in tables), how="diagonal")


def _rounds_between(hub: Hub, start: date | None, end: date | None) -> list[Round]:
    days = {each: day for each in hub.rounds.values() if (day := each.day)}
    if not days:
        raise InputError(
            f"{hub.folder}: no round has a date. Give the rounds an origin_date or a deadline in tasks.json."
        )
    chosen = sorted((each for each, day in days.items() if (start or day) <= day <= (end or day)), key=days.__getitem__)
    if not chosen:
        span = " ".join(setting(name, day) for name, day in (("start", start), ("end", end)) if day)
        raise InputError(
            f"{span}: the hub has no round then. Its rounds are dated "
            f"{min(days.values())} to {max(days.values())}; choose dates around one."
        )
    return chosen


def _answers_by_round(
    assignments: dict[Round, list[Assignment]], workers: Workers
) -> Iterator[tuple[Round, list[Answer]]]:
    rounds = list(assignments)
    for position, answered in workers.run(_answer_all, list(assignments.values()), "Forecasting rounds"):
        yield rounds[position], answered


def _answer_all(assignments: list[Assignment]) -> list[Answer]:
    return [answer(assignment) for assignment in assignments]


def _summarise(answered: Sequence[Answer], empty: Sequence[Round]) -> None:
    if empty:
        skipped = counted(len(empty), "round")
        _log.warning(f"Skipped {skipped}, from {empty[0].name}: no recent data, or nothing left to forecast.")
    if left_out := sorted({readable(name) for part in answered if part.rows for name in part.left_out}):
        _log.warning(f"Left out where they had no recent data: {first_few(left_out)}.")
    if stopped := sorted({readable(name) for part in answered for name in part.stopped}):
        _log.warning(f"Forecast from old data, in rounds where theirs ended before the others': {first_few(stopped)}.")
    reasons = Counter(reason for part in answered for reason in part.fallbacks.values())
    if reasons:
        _log.warning(
            f"The moving average stood in for the model {reasons.total():,} times (a series in a round); the most "
            f"common reason: {reasons.most_common(1)[0][0]}."
        )

"""How far a briefing can be trusted: what was found in the data, and how such forecasts did before."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from wardcast.data.forecasts import BASELINE
from wardcast.data.gaps import left_out_periods, missing_reports
from wardcast.phrases import counted, first_few
from wardcast.planning.checks import PlanningCheck
from wardcast.planning.doubts import worded
from wardcast.planning.projection import Projection
from wardcast.reporting.briefing.words import Noun, in_percent, long_date

if TYPE_CHECKING:
    from wardcast.jobs.track_record import TrackRecord

_REFIT_DAYS = 63  # how the errors hang together changes slowly, and takes long to fit
_DRAWS_OF_THE_PAST = 200
_FEWEST_CASES = 10
_LEAST_TRUSTED_COVERAGE = 0.8
_LATELY_DAYS = 28


def findings(projections: Sequence[Projection], noun: Noun) -> Iterator[tuple[str, str]]:
    """What was found that puts no series in doubt, each with what the analyst can do about it."""
    main, seen = projections[0], set()
    for observations in (each.observations for each in projections):
        for finding in observations.findings:
            if not finding.in_doubt and finding not in seen:
                seen.add(finding)
                yield worded(finding, observations, name_measure=len(projections) > 1)[1:]
    yield from ((note, "") for note in _notes(main, noun))


def _notes(projection: Projection, noun: Noun) -> Iterator[str]:
    observations = projection.observations
    yield from _gaps(projection, noun)
    if observations.are_highs:
        yield "The daily reports were taken by week, and each week has the count of its busiest day."
    if observations.unsettled:
        yield "The latest reports are still coming in. The charts show what they are expected to settle at."
    newest, labels = max(projection.origins.values()), observations.source.labels
    late = [name for name, origin in projection.origins.items() if origin < newest and name not in observations.stopped]
    if late and not (observations.worlds or observations.simulated):
        named = first_few(labels.get(name, name) for name in late)
        yield f"The last reports of {named} are missing. They were forecast too, so all have the same coming days."
    yield from projection.totals.notes if projection.totals else ()
    if len(stood_in := projection.forecasts.drop_nulls("fallback")["series"].unique(maintain_order=True)):
        named = first_few(labels.get(name, name) for name in stood_in)
        yield f"The model could not be used for {named}, so a recent average stands in."


def _gaps(projection: Projection, noun: Noun) -> Iterator[str]:
    """A summer that the file leaves out is not a hundred missing reports."""
    frame, step_days = projection.observations.frame, projection.observations.step_days
    breaks, gaps = left_out_periods(frame), missing_reports(frame)
    if breaks.height:
        before, after = breaks.row(-1)
        which = f"{breaks.height} long stretches, the last" if breaks.height > 1 else "the time"
        yield f"The data leave out {which} between {long_date(before)} and {long_date(after)}."
    if gaps.height:
        where = f" {noun.at} {noun.count(gaps['series'].n_unique())}" * (len(projection.origins) > 1)
        age = (pl.lit(frame["date"].max()) - pl.col("date")).dt.total_days()
        lately = gaps.filter(age < _LATELY_DAYS).height
        yield (
            f"{counted(gaps.height, 'daily report' if step_days == 1 else 'weekly report')} "
            f"{'is' if gaps.height == 1 else 'are'} missing{where}, {f'{lately:,}' if lately else 'none'} in the last "
            "four weeks. For the forecast, gaps are filled in from the reports around them."
        )


def track_record(projection: Projection, record: TrackRecord | None, noun: Noun) -> dict[str, Any]:
    """Its `lines`, and the rows of its table of `chances`."""
    if (check := _planning_check(projection)) is None:
        return {
            "lines": [
                "The data are too short to try the method on their past, so treat these forecasts with extra care."
            ]
        }
    # A day with no beds is a closed ward or a missing report, and the briefing gives no chance for either.
    chances = PlanningCheck(check.cases.filter(pl.col("capacity") > 0)).chances
    rows = chances.with_columns(is_enough=pl.col("cases") >= _FEWEST_CASES).to_dicts()
    return {"lines": list(_record_lines(projection, record, check, noun)), "chances": rows}


def _planning_check(projection: Projection) -> PlanningCheck | None:
    if projection.past is None:
        return None
    pasts, plan = {projection.model: projection.past.up_to(projection.reach)}, projection.plan
    check = PlanningCheck.of(
        pasts, projection.outcomes, projection.capacities, _DRAWS_OF_THE_PAST, plan.seed, _REFIT_DAYS
    )
    return check if check.cases.height else None


def _record_lines(
    projection: Projection, record: TrackRecord | None, check: PlanningCheck, noun: Noun
) -> Iterator[str]:
    cases, held = check.cases, check.scores["peak_coverage_90"].item()
    tried = cases["series"].n_unique()
    where = f" {noun.at} {tried} of the {noun.many}" if tried < projection.tasks["series"].n_unique() else ""
    yield (
        f"The same method was tried on the recent past{where}, each time with only the data known then: "
        f"{counted(cases.height, 'forecast')} since {long_date(np.min(cases['origin'].to_list()))}."
    )
    if cases.height < _FEWEST_CASES:
        yield "Those are too few cases to judge by, so treat these forecasts with extra care."
        return
    verdict = (
        "." if held >= _LEAST_TRUSTED_COVERAGE else ", so the ranges have been too narrow here: allow more margin."
    )
    yield f"The real peak lay within the range given for it {in_percent(held)}% of the time. The aim is 90%{verdict}"
    if record and record.ratio is not None and projection.model != BASELINE:
        gain = in_percent(1 - record.ratio)
        change = f"{abs(gain)}% {'smaller' if gain > 0 else 'larger'} than" if gain else "about as large as"
        yield f"The method's errors were {change} those of simply carrying the recent average forward."

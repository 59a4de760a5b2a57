"""An indicator as the target, with the target among its indicators."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from wardcast.data.history import guess_kind
from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, setting
from wardcast.reading import names
from wardcast.reading.names import shown
from wardcast.reading.observations import is_target
from wardcast.reading.structure.variables import split_names
from wardcast.reading.variables.guesses import guess_unit, guess_window


def as_targets(observations: Observations, measures: Sequence[str]) -> list[Observations]:
    """For each of these indicators that is not the target itself. Series that lack one are left out of it."""
    wanted = split_names(measures, lambda name: names.matches(name, observations.indicators))
    return [_as_target(observations, name) for name in wanted if not is_target(name, observations)]


def _as_target(observations: Observations, measure: str) -> Observations:
    if not (found := names.matches(measure, observations.indicators)):
        raise InputError(
            f"{setting('measures')}: {shown(measure)} has no values among the data as they were read. In Python, give "
            "it to wardcast.read as one of the indicators."
        )
    target, former = found[0], observations.target
    former = f"{former}_indicator" if former in observations.frame.columns else former
    swap = {"observed": former, target: "observed"}
    frame = observations.frame.drop("truth", strict=False).rename(swap)
    known = pl.col("observed").is_not_null()
    frame = frame.filter(known.cum_max().over("series"), known.cum_max(reverse=True).over("series"))
    versions = observations.versions
    if versions is not None:
        versions = versions.with_columns(pl.col("variable").replace(swap))
        if "observed" not in versions["variable"]:  # as the reader does for a target that was never revised
            own = frame.select("series", variable=pl.lit("observed"), date="date", as_of="date", value="observed")
            versions = pl.concat([versions, own.drop_nulls()])
        versions = versions.join(frame, on="series", how="semi").sort("series", "variable", "date", "as_of")
    measured = replace(
        observations,
        frame=frame.sort(KEY),
        target=target,
        kind=guess_kind(target),
        unit=guess_unit(target, frame.select(*KEY, value="observed"), simulated="r_eff" in frame),
        indicators=tuple(former if name == target else name for name in observations.indicators),
        versions=versions,
        unfinished=_unfinished(observations, frame),
        suppressed=None,
        findings=(),
        capacities=None,
    )
    may_roll = measured.kind == "flow" and measured.step_days == 1 and measured.unit != "percent"
    return replace(
        measured, window=guess_window(target, measured.frame.select(*KEY, value="observed")) if may_roll else 1
    )


def _unfinished(observations: Observations, frame: pl.DataFrame) -> pl.DataFrame | None:
    """The target's unfinished steps, for the series in which the measure reaches them, so that both have one origin."""
    if observations.unfinished is None:
        return None
    target_ends, ends = (each.group_by("series").agg(pl.max("date")) for each in (observations.frame, frame))
    rows = observations.unfinished.join(ends.join(target_ends, on=KEY), on="series", how="semi").sort(KEY)
    return rows.with_columns(observed=pl.lit(None, pl.Float64)) if rows.height else None

"""Measures: indicators that are forecast too, each with the target among its own indicators.

An indicator's column is not enough for that. By week it has the mean of the days, where a flow needs their sum. So a
measure is read again from its cells, as it would be if it were the target.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.observations import KEY, Finding, Observations
from wardcast.errors import InputError, Message, change, logger, setting
from wardcast.phrases import shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.findings.checks import CHECKS, run_checks, warn_of
from wardcast.reading.findings.kinds import check_kind
from wardcast.reading.findings.newest import check_newest
from wardcast.reading.structure.timeline import Timeline
from wardcast.reading.structure.variables import RawVariable, split_names
from wardcast.reading.variables.closures import without_empty_reports
from wardcast.reading.variables.guesses import is_running_total
from wardcast.reading.variables.roles import MEASURE
from wardcast.reading.variables.variable import Variable, read_variable
from wardcast.reading.variables.versions import archive

log = logger(__name__)

INCREASE = "increase in "
_OF_THE_TARGET = ("kind", "unit", "window", "cumulative")  # the options that describe no other variable


def is_target(asked: str, observations: Observations) -> bool:
    target = observations.target.removeprefix(INCREASE)
    if names.matches(asked, [observations.target, target, "observed"]):
        return True
    columns = observations.frame["series"].unique().str.split(" / ").list.last()
    is_usual = names.fold(asked) in names.HOSPITALIZED
    is_pattern = bool(names.matching(asked, columns)) and asked not in observations.indicators
    return (is_usual and target == DEFAULT_TARGET) or is_pattern


def measure_reader(indicator: Variable, target: Variable, simulated: bool) -> Callable[[], Variable]:
    """What reads an indicator as a measure, if that is ever asked for."""
    raw, options = indicator.raw, indicator.raw.table.options
    is_total = options.cumulative and is_running_total(raw.name, indicator.values)
    cadence = "weekly" if target.step_days == 7 and indicator.versions is None else options.cadence
    options = replace(options, kind=None, unit=None, window=None, cumulative=is_total, cadence=cadence)
    return partial(read_variable, replace(raw, table=replace(raw.table, options=options)), MEASURE, target, simulated)


def as_targets(observations: Observations, measures: Sequence[str]) -> list[Observations]:
    """For each of these indicators that is not the target itself. Series that lack one are left out of it."""
    wanted = split_names(measures, lambda name: names.matches(name, observations.indicators))
    return [_as_target(observations, name) for name in wanted if not is_target(name, observations)]


def _as_target(observations: Observations, asked: str) -> Observations:
    if not (found := names.matches(asked, observations.indicators)):
        raise InputError(
            f"{setting('measures')}: {shown(asked)} has no values among the data as they were read. In Python, give "
            "it to wardcast.read as one of the indicators."
        )
    name, former = found[0], observations.target
    former = f"{former}_indicator" if former in observations.frame.columns else former
    measure = observations.measures[name]() if name in observations.measures else _from_frame(observations, name)
    # The observations may have been cut since they were read, and the measure must reach no further than they do.
    ends = observations.frame.group_by("series").agg(end=pl.max("date"))
    steps = measure.values.join(ends, on="series").filter(pl.col("date") <= pl.col("end")).sort(KEY)
    steps = steps.filter(pl.col("value").backward_fill().over("series").is_not_null()).select(*KEY, observed="value")
    others = observations.frame.drop(name, "truth", strict=False).rename({"observed": former})
    frame = steps.join(others, on=KEY, how="left", maintain_order="left")
    stored = () if observations.versions is None else observations.versions.group_by("variable")
    changes = {{"observed": former, name: "observed"}.get(key, key): rows for (key,), rows in stored}
    if changes and measure.versions:
        changes["observed"] = measure.versions.changes.join(frame, on=KEY, how="semi")
    measured = replace(
        observations,
        frame=frame,
        target=name,
        **measure.description,
        indicators=tuple(former if each == name else each for each in observations.indicators),
        versions=archive(changes, frame) if changes else None,
        unfinished=_unfinished(observations, frame),
        capacities=observations.measure_capacities.get(name),
        measures={},
    )
    if measure.versions and observations.versions is not None:
        measured = measured.as_of(observations.versions.select(pl.max("as_of")).item())
    source = f"{'increases' if measure.raw.table.options.cumulative else 'values'} from {measure.raw.source}"
    log.info(f"The measure {shown(name)} has its {source}, and is guessed to be a {measure.kind}.")
    measured = without_empty_reports(measured, measure.raw.table, measure.raw.name)
    run_checks(CHECKS, measured, measure.raw)
    check_newest(measured, measure.raw.table, column=measure.raw.name)
    if not (measured.simulated or measured.worlds):
        check_kind(measure)
    findings = tuple(_remedied_alone(finding, measure) for finding in measure.raw.table.findings)
    warn_of([finding for finding in findings if finding not in observations.findings])
    return replace(measured, findings=findings)


def _from_frame(observations: Observations, name: str) -> Variable:
    """Observations that were made by hand, or opened from a run's folder, have only the indicator's column."""
    frame = observations.frame
    timeline = Timeline(table := Table(frame, "the data"), frame["date"], ("date",))
    raw = RawVariable(name, table, name, frame["series"], frame["date"], shown(name), timeline, [], False)
    return read_variable(raw, MEASURE, simulated=observations.simulated)


def _unfinished(observations: Observations, frame: pl.DataFrame) -> pl.DataFrame | None:
    """The target's unfinished steps, for the series in which the measure reaches them, so that both have one origin."""
    if observations.unfinished is None:
        return None
    target_ends, ends = (each.group_by("series").agg(pl.max("date")) for each in (observations.frame, frame))
    rows = observations.unfinished.join(ends.join(target_ends, on=KEY), on="series", how="semi").sort(KEY)
    return rows.with_columns(observed=pl.lit(None, pl.Float64)) if rows.height else None


def _remedied_alone(finding: Finding, measure: Variable) -> Finding:
    """A remedy that would change the target instead is only of use once the measure is the target."""
    if finding.choices.keys().isdisjoint(_OF_THE_TARGET):
        return finding
    remedy = f"Forecast it apart, with {change(target=measure.raw.name)}. {Message(finding.remedy).marked}"
    return replace(finding, remedy=remedy, choices={})

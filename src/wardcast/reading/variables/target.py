"""The target's values on regular steps, in their last version and in all the others."""

from dataclasses import dataclass, replace

import polars as pl

from wardcast.data.history import Kind, guess_kind
from wardcast.data.observations import KEY
from wardcast.errors import InputError, setting
from wardcast.reading import names
from wardcast.reading.findings import checks
from wardcast.reading.findings.isolated_dates import without_mistyped_dates
from wardcast.reading.structure.timeline import given_date
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.variables import cadence, steps
from wardcast.reading.variables.cleaning import middles
from wardcast.reading.variables.versions import Versions, read_variable

_VALUE, _DATE = pl.col("value"), pl.col("date")


@dataclass(frozen=True, eq=False)
class TargetValues:
    frame: pl.DataFrame
    step_days: int
    kind: Kind
    versions: Versions | None


def read_target(variable: RawVariable) -> TargetValues:
    table, options = variable.table, variable.table.options
    values, versions = read_variable(variable, "observed")
    if options.since:
        values = values.filter(given_date(options.since, "since") <= _DATE)
    if values.is_empty():
        given = [setting(name) for name in ("as_of", "since") if getattr(options, name)]
        raise InputError(f"{table.name}: no value is left. Check {' and '.join(given) or setting('target')}.")
    values = without_mistyped_dates(values, variable)
    is_flow = options.cumulative or (versions is not None and versions.reports == "increments")
    kind = options.kind or ("flow" if is_flow else guess_kind(variable.name))
    if versions is not None:
        versions = replace(versions, changes=versions.changes.join(values, on=KEY, how="semi", maintain_order="left"))
        return _with_versions(values, versions, variable, kind)

    may_be_totals = not (options.cumulative or options.kind == "stock" or names.is_percent(variable.name))
    if options.cadence is None and options.absent != "zero":
        values, summed = cadence.follow_turns(values, table, may_be_totals)
        kind = "flow" if summed else kind
    step_days = 1 if options.cadence == "daily" else steps.find_cadence(values, table.name, options.absent == "zero")
    if options.absent is None and not options.cumulative:
        checks.absent_zeros(values, step_days, table)
    if step_days > 1 and not (options.cadence == "weekly" and (values.select(steps.EARLY).to_series() > 0).any()):
        values = steps.on_one_weekday(values, table.name)
    else:
        step_days = 1
    if options.absent == "zero":
        values = steps.with_zeros(values, step_days, table.name, options.cumulative)
    if options.cadence == "weekly" and step_days == 1:
        values, step_days = cadence.to_weeks(values, may_be_totals and kind == "flow", table.name), 7
    if options.cumulative:
        values = steps.increases(values, step_days, table.name)
    return TargetValues(steps.regular_steps(values, step_days, table.name), step_days, kind, None)


def _with_versions(values: pl.DataFrame, versions: Versions, variable: RawVariable, kind: Kind) -> TargetValues:
    name, options = variable.table.name, variable.table.options
    # A long triangle lists what was reported, so what it leaves out was nothing.
    is_sparse = versions.reports == "increments" and variable.timeline.cells is None
    has_zeros = options.absent == "zero" or (is_sparse and options.absent is None)
    step_days = 1 if options.cadence == "daily" else steps.find_cadence(values, name, has_zeros)
    if options.cadence == "weekly" and step_days == 1:
        raise InputError(f"{name}: daily versions cannot be summed to weeks. Leave out {setting('cadence')}.")
    if step_days > 1:
        if (values.select(steps.EARLY).to_series() > 0).any():
            members = values.select(*KEY, step=_DATE + pl.duration(days=steps.EARLY))
            versions = versions.restepped(members, _VALUE.drop_nulls().last())
        values = steps.on_one_weekday(values, name)
    if has_zeros and not options.cumulative:
        versions = versions.with_zeros(step_days, name)
        values = versions.latest()
    if options.cumulative:
        members = pl.concat([values.select(*KEY, step=_DATE + pl.duration(days=days)) for days in (0, step_days)])
        rise = _VALUE.last() - _VALUE.first()
        versions = versions.restepped(members, pl.when(pl.len() == 2, rise >= 0).then(rise))
        values = steps.increases(values, step_days, name)
    return TargetValues(steps.regular_steps(values, step_days, name), step_days, kind, versions)


def suppressed_steps(variable: RawVariable, target: TargetValues) -> pl.DataFrame | None:
    """The `series` and `date` of the values that rest on the middle of a bound."""
    if not any(finding.kind == "suppressed" for finding in variable.table.findings):
        return None
    bounded = middles(variable, variable.table.lenient_numbers(variable.column).suppressed).is_not_null()
    rows = pl.DataFrame({"series": variable.series, "date": variable.dates, "bounded": bounded})
    if target.versions and target.versions.reports == "totals" and (as_of := variable.timeline.as_of) is not None:
        rows = rows.sort(variable.beside(as_of)).unique(KEY, keep="last")
    rows = steps.with_steps(rows.filter("bounded"), target.frame, target.step_days).select("series", date="step")
    if variable.table.options.cumulative:
        rows = pl.concat([rows, rows.with_columns(_DATE + pl.duration(days=target.step_days))])
    return target.frame.drop_nulls("observed").select(KEY).join(rows, on=KEY, how="semi", maintain_order="left")

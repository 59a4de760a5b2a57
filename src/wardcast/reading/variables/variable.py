"""The one way to read a variable, whatever its role."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from wardcast.data.kinds import Kind
from wardcast.data.observations import KEY
from wardcast.errors import InputError, change, setting
from wardcast.reading import names
from wardcast.reading.findings import checks
from wardcast.reading.findings.isolated_dates import without_mistyped_dates
from wardcast.reading.structure.timeline import given_date
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.variables import cadence, closures, guesses, steps, unfinished
from wardcast.reading.variables.cleaning import midpoints, read_values
from wardcast.reading.variables.mends import mends_of
from wardcast.reading.variables.roles import MEASURE, TARGET, Role
from wardcast.reading.variables.versions import Versions, read_versions

_VALUE, _DATE = pl.col("value"), pl.col("date")


@dataclass(frozen=True, eq=False)
class Variable:
    """One quantity as it was read. `values` has `series`, `date` and the `value` in the last of any `versions`.

    The other attributes are those of `Observations`, and are worked out only for what is forecast. `days` are the daily
    counts from which its weeks were made, if they were.
    """

    raw: RawVariable
    values: pl.DataFrame
    versions: Versions | None
    kind: Kind
    step_days: int = 1
    unit: str = "count"
    window: int | None = None
    unfinished: pl.DataFrame | None = None
    suppressed: pl.DataFrame | None = None
    days: pl.DataFrame | None = None

    @property
    def description(self) -> dict[str, Any]:
        """What `Observations` say of it when it is their target."""
        described = ("step_days", "kind", "unit", "window", "suppressed", "weekly_highs")
        return {name: getattr(self, name) for name in described}

    @property
    def weekly_highs(self) -> pl.DataFrame | None:
        """Each week's highest day, where a daily stock was thinned to weeks."""
        if self.days is None or self.kind != "stock" or self.raw.table.options.cumulative:
            return None
        days = steps.with_steps(self.days, self.values, self.step_days)
        return days.group_by("series", date="step").agg(observed=_VALUE.max())


def read_variable(raw: RawVariable, role: Role, target: Variable | None = None, simulated: bool = False) -> Variable:
    """Read a variable as its table's options say. The `target`'s versions settle what another's leave in doubt."""
    if role is MEASURE:
        raw = replace(raw, table=replace(raw.table, findings=[]))
    options, revised = raw.table.options, target.versions if target else None
    values, versions = read_values(raw, role, versioned=options.asks_for_versions or revised is not None), None
    if not (role.is_counted or values["value"].count()):  # nothing is stated, in any version
        values = values.select(*KEY, "value").clear()
    if "as_of" in values:
        versions = read_versions(values, raw, role, revised)
        versions = replace(versions, changes=raw.relabel(versions.changes))
    if options.as_of:
        day = given_date(options.as_of, "as_of")
        values = values if role.is_ahead else values.filter(day >= _DATE)
        versions = versions and versions.until(day)
    values = raw.relabel(values) if versions is None else versions.latest()
    is_flow = options.cumulative or (versions is not None and versions.reports == "increments")
    variable = Variable(raw, values, versions, options.kind or ("flow" if is_flow else guesses.guess_kind(raw)))
    if not role.is_forecast:
        return _mended(variable, role)

    variable = _mended(_on_steps(_wanted_dates(variable), target), role)
    variable = variable if role is MEASURE else _without_unfinished(variable)  # a measure ends where the target does
    if variable.kind == "stock" and (options.window or 1) > 1:
        fault = f"is read as a stock, and {setting('window')} is for sums of events."
        raise raw.table.error(f"{fault} Add {change(kind='flow')}.")
    unit = options.unit or guesses.guess_unit(raw.name, variable.values, guesses.has_percent_signs(raw), simulated)
    may_roll = variable.kind == "flow" and variable.step_days == 1 and unit != "percent"
    window = variable.window or (guesses.guess_window(raw.name, variable.values) if may_roll else 1)
    return replace(variable, unit=unit, window=window, suppressed=_suppressed_steps(variable))


def _wanted_dates(variable: Variable) -> Variable:
    table, values, versions = variable.raw.table, variable.values, variable.versions
    if table.options.since:
        values = values.filter(given_date(table.options.since, "since") <= _DATE)
    if table.options.known:  # the rows after the last observation are there for the known inputs
        values = values.filter((_DATE.filter(_VALUE.is_not_null()).max() >= _DATE).fill_null(True))
    if values.is_empty():
        given = [setting(name) for name in ("as_of", "since") if getattr(table.options, name)]
        raise table.error(f"no value is left. Check {' and '.join(given) or setting('target')}.")
    values = without_mistyped_dates(values, variable.raw)
    if versions:
        versions = replace(versions, changes=versions.changes.join(values, on=KEY, how="semi", maintain_order="left"))
    return replace(variable, values=values, versions=versions)


def _on_steps(variable: Variable, target: Variable | None) -> Variable:
    """With one row for each day or week. Whatever is done to the values is done to each of their versions."""
    raw, values, versions, kind = variable.raw, variable.values, variable.versions, variable.kind
    name, options = raw.table.name, raw.table.options
    # A long triangle lists what was reported, so what it leaves out was nothing.
    is_sparse = versions is not None and versions.reports == "increments" and raw.timeline.cells is None
    has_zeros = options.absent == "zero" or (is_sparse and options.absent is None)
    may_be_totals, window = (
        not (options.cumulative or options.kind == "stock" or guesses.is_percentage(raw)),
        options.window,
    )
    if not (versions or options.cadence or has_zeros):
        values, summed = cadence.handle_changes(values, raw.table, may_be_totals)
        kind = "flow" if summed else kind
    step_days = 1 if options.cadence == "daily" else steps.find_cadence(values, name, has_zeros)
    if not (versions or options.absent or options.cumulative):
        checks.absent_zeros(values, step_days, raw.table)
    if step_days == 1 and may_be_totals and not (versions or options.absent) and (window or 1) == 1:
        values = _with_closed_days(raw, values, kind)
    if step_days > 1 and (values.select(steps.EARLY).to_series() > 0).any():
        if options.cadence == "weekly" and not versions:
            step_days = 1  # the dates off the usual weekday may be days that belong to a week's sum
        else:
            members = values.select(*KEY, step=_DATE + pl.duration(days=steps.EARLY))
            versions = versions and versions.aggregated(members, _VALUE.drop_nulls().last())
            values = steps.on_one_weekday(values, name)
    if has_zeros and not versions:
        until = given_date(options.as_of, "as_of") if options.as_of else None
        values = steps.with_zeros(values, step_days, name, options.cumulative, until)
    elif has_zeros and versions and not options.cumulative:
        versions = versions.with_zeros(step_days, name)
        values = versions.latest()
    daily = values if options.cadence == "weekly" and step_days == 1 else None
    if daily is not None:
        if versions:
            raise InputError(f"{name}: daily versions cannot be summed to weeks. Leave out {setting('cadence')}.")
        adds = may_be_totals and kind == "flow"
        days = window or (guesses.guess_window(raw.name, values) if adds else 1)
        if days > 1 and days % 7:
            raise InputError(f"{name}: sums of {days} days cannot be made into weeks. Leave out {setting('cadence')}.")
        # The rolling sum of a week's last day already is that week's sum.
        values = cadence.to_weeks(values, adds and days == 1, name, target.values if target else None)
        step_days, window, daily = 7, max(days // 7, 1), daily if days == 1 else None
    if options.cumulative:
        values, versions = steps.increases(values, step_days, name), versions and versions.increases(values, step_days)
    return Variable(
        raw, steps.regular_steps(values, step_days, name), versions, kind, step_days, window=window, days=daily
    )


def _with_closed_days(raw: RawVariable, values: pl.DataFrame, kind: Kind) -> pl.DataFrame:
    """People who are present stay over the weekend, and a mean or a rolling sum does not fall to 0 then."""
    is_unnamed = guesses.hinted_kind(raw) is None and not raw.is_nameless
    if not (kind == "flow" or is_unnamed) or guesses.is_mean(raw.name) or names.is_cumulative(raw.name):
        return values
    if any(finding.kind in ("absent_zeros", "cadence") for finding in raw.table.findings):
        return values
    if raw.table.options.cadence == "weekly" and cadence.has_weekly_spell(values):
        return values
    closed = closures.closed_days(values, raw.table.name)
    if closed.is_empty() or guesses.guess_window(raw.name, values) > 1:
        return values
    return closures.with_closed_days(values, closed, raw.table, are_events=kind == "flow")


def _mended(variable: Variable, role: Role) -> Variable:
    raw, values, days = variable.raw, variable.values, variable.days
    options, name = raw.table.options, raw.table.name
    for mend in mends_of(options):
        if role is TARGET:
            mend.require_in(variable.values["series"].unique().to_list())
        if mend.verb != "keep" and mend.is_for(raw.name, role is TARGET, options):
            if variable.versions:
                raise raw.table.error(f"has versions, which {setting('mend')} cannot change. Mend the file itself.")
            values = mend.applied(values, role.is_additive, not role.is_counted)
            days = None if days is None else mend.applied(days, role.is_additive, is_stated=False)
    if role.is_forecast and values is not variable.values:
        values = steps.without_holes(values, variable.step_days, name)
        if values.is_empty():
            raise raw.table.error(f"no value is left. Check {setting('mend')}.")
    return replace(variable, values=values, days=days)


def _without_unfinished(variable: Variable) -> Variable:
    table = variable.raw.table
    if variable.versions is None:
        values, rest = unfinished.split(variable.values, variable.raw, variable.step_days)
        return replace(variable, values=values, unfinished=rest)
    if table.options.incomplete:
        raise table.error(f"has versions, which show what is still filling up. Leave out {setting('incomplete')}.")
    return variable


def _suppressed_steps(variable: Variable) -> pl.DataFrame | None:
    """The `series` and `date` of the values that rest on the middle of a bound."""
    raw, values, step_days = variable.raw, variable.values, variable.step_days
    if not any(finding.kind == "suppressed" for finding in raw.table.findings):
        return None
    rows = raw.rows_with(bounded=midpoints(raw, raw.table.lenient_numbers(raw.column).suppressed).is_not_null())
    if variable.versions and variable.versions.reports == "totals":
        rows = rows.sort("as_of").unique(KEY, keep="last")
    rows = steps.with_steps(raw.relabel(rows).filter("bounded"), values, step_days).select("series", date="step")
    if raw.table.options.cumulative:
        rows = pl.concat([rows, rows.with_columns(_DATE + pl.duration(days=step_days))])
    return values.drop_nulls("value").select(KEY).join(rows, on=KEY, how="semi", maintain_order="left")

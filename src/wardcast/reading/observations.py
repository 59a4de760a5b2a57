"""From any source to validated series."""

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.observations import Observations
from wardcast.errors import InputError, change, logger, setting
from wardcast.reading import names
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.findings.checks import look_at
from wardcast.reading.names import matching, shown
from wardcast.reading.options import UNAIDED, DataSource, ReadingOptions
from wardcast.reading.stays.columns import refuse_stays
from wardcast.reading.stays.counts import count_stays
from wardcast.reading.structure.triangles import find_releases
from wardcast.reading.structure.variables import RawVariable, Variables
from wardcast.reading.summary import summarise
from wardcast.reading.variables import steps, unfinished
from wardcast.reading.variables.guesses import find_groups, guess_unit, guess_window, has_percent_signs
from wardcast.reading.variables.indicators import Companion, read_indicators
from wardcast.reading.variables.target import TargetValues, read_target, suppressed_steps
from wardcast.reading.variables.versions import archive, last_values
from wardcast.runtime.keywords import takes

log = logger(__name__)

_INCREASE = "increase in "


@takes(ReadingOptions)
def read(source: DataSource, **settings: Any) -> Observations:
    """Read daily or weekly series. Every function that takes data takes the result.

    The options are needed only where the source leaves a doubt, and then an `InputError` names the one that settles it.

    Args:
        source: A CSV, TSV, Parquet or xlsx file, by its path or open in binary mode; "-" for standard input; or a
            Polars or pandas frame.
    """
    return read_series(source, ReadingOptions(**settings))


def read_series(
    source: DataSource | Table, options: ReadingOptions = UNAIDED, *, to_forecast: bool = True
) -> Observations:
    """Read a source as `options` says, and log what was understood. Observations are returned as they are.

    Data that are not `to_forecast` step by step, such as a curve's running totals, are spared the look at them.
    """
    if isinstance(source, Observations):
        _check_nothing_asked(source, options)
        return source
    table = replace(source, options=options, findings=[]) if isinstance(source, Table) else load_table(source, options)
    if options.has_patients:
        table, stays = count_stays(table.narrowed(options.where))
    else:
        refuse_stays(table)
        table, stays = table.narrowed(options.where), ""
    timeline = find_releases(table)
    mark, marked = unfinished.find_mark(timeline.table) or (None, None)
    variables = Variables(replace(timeline, aside=(*timeline.aside, mark)) if mark else timeline)
    variable = variables.target()
    target, recent = read_target(variable), None
    if target.versions is None:
        frame, recent = unfinished.split(target.frame, variable, marked, target.step_days)
        target = replace(target, frame=frame)
    elif options.incomplete:
        raise InputError(
            f"{table.name}: has versions, which show what is still filling up. Leave out {setting('incomplete')}."
        )
    if target.kind == "stock" and (options.window or 1) > 1:
        raise InputError(
            f"{table.name}: is read as a stock, and {setting('window')} is for sums of events. Add "
            f"{change(kind='flow')}."
        )

    observations, sources = _with_roles(variables, variable, target)
    observations = replace(observations, unfinished=recent, window=options.window or guess_window(observations))
    if to_forecast:
        look_at(observations, table, is_dated=timeline.zero is None)
    observations = replace(observations, findings=tuple(table.findings))
    log.info(summarise(observations, variable, sources, target.versions, stays))
    for finding in observations.findings:
        log.warning(str(finding))
    return observations


def _with_roles(
    variables: Variables, variable: RawVariable, target: TargetValues
) -> tuple[Observations, dict[str, str]]:
    """The target with the columns beside it, and where each of those was found."""
    table, options = variables.table, variables.table.options
    frame, step_days, series = target.frame, target.step_days, target.frame["series"].unique(maintain_order=True)
    indicators = read_indicators(variables, variable, series, target.versions)
    sources, revised = {}, {"observed": target.versions} if target.versions else {}
    for role, (source, values, versions) in (indicators | _companions(variables, variable, indicators)).items():
        column = steps.aligned(frame, values, step_days).alias(role)
        column = column.set((column == 0).fill_null(False), None) if role == "population" else column
        if column.count():
            frame, sources[role] = frame.with_columns(column), source
            revised |= {role: versions.aligned(frame, step_days)} if versions else {}
        elif role in indicators:
            log.warning(f"{table.name}: {role} from {source} has no value on the target's dates, and is left out.")
    name = DEFAULT_TARGET if names.fold(variable.name) in names.HOSPITALIZED else variable.name
    observations = Observations(
        frame,
        _INCREASE + name if options.cumulative else name,
        step_days,
        kind=target.kind,
        unit=options.unit or guess_unit(variable.name, frame, has_percent_signs(variable)),
        indicators=tuple(indicators),
        groups=find_groups(variables, variable),
        worlds=dict(zip(series, series, strict=True)) if options.worlds == "separate" else {},
        versions=archive(revised, frame) if revised else None,
        first_version=next((each.first for each in revised.values()), None),
        suppressed=suppressed_steps(variable, target),
        capacities=_capacities(variables, variable),
    )
    return observations, sources


def _capacities(variables: Variables, target: RawVariable) -> pl.DataFrame | None:
    if (column := variables.table.options.capacity_column) is None:
        return None
    found = variables.require(column, "capacity")
    if found.source == target.source:
        raise InputError(
            f"{setting('capacity')}: {shown(column)} is what is forecast. Name another column, or another "
            f"{setting('target')}."
        )
    return last_values(found, "capacity")


def _check_nothing_asked(observations: Observations, options: ReadingOptions) -> None:
    """Observations are read already, so an option can only repeat what they are."""
    target, asked = observations.target, options.target
    if asked is not None and not is_target(asked, observations):
        raise InputError(
            f"{setting('target', asked, quoted=True)}: the data were already read, with the target {shown(target)}. "
            "Give the target to wardcast.read, or leave it out."
        )
    repeated = {"target": asked, "kind": observations.kind, "unit": observations.unit, "window": observations.window}
    for field in fields(options):
        value = getattr(options, field.name)
        given = value is not None if field.default is None else bool(value)
        if given and not (field.name in repeated and value == repeated[field.name]):
            raise InputError(f"{setting(field.name)}: the data were already read. Give it to wardcast.read.")


def is_target(asked: str, observations: Observations) -> bool:
    target = observations.target.removeprefix(_INCREASE)
    if names.matches(asked, [observations.target, target, "observed"]):
        return True
    columns = observations.frame["series"].unique().str.split(" / ").list.last()
    return target == DEFAULT_TARGET and (names.fold(asked) in names.HOSPITALIZED or bool(matching(asked, columns)))


def _companions(variables: Variables, target: RawVariable, indicators: Collection[str]) -> dict[str, Companion]:
    """The population, and what a simulator adds."""
    options = variables.table.options
    found = {"population": variables.find("population")}
    # Agencies publish estimates called R_eff too, so only the simulator's exact spelling marks simulated data.
    r_eff = variables.find("r_eff")
    if (
        r_eff
        and r_eff.name == "r_eff"
        and _holds_numbers(r_eff)
        and options.worlds != "shared"
        and "r_eff" not in indicators
    ):
        found["r_eff"] = r_eff
        marker = variables.table.find("truth_of")
        truth_of = variables.table.frame[marker][0] if marker else DEFAULT_TARGET
        if target.name in (truth_of, "observed") and not options.cumulative:
            found["truth"] = variables.find("truth")
    return {
        role: Companion(variable.source, last_values(variable, role))
        for role, variable in found.items()
        if variable and _holds_numbers(variable)
    }


def _holds_numbers(variable: RawVariable) -> bool:
    """A column called population may hold a group's name, such as adults."""
    return variable.table.lenient_numbers(variable.column).values.count() > 0

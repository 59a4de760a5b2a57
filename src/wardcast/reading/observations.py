"""From any source to validated series."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from wardcast.data.history import DEFAULT_TARGET, NAMED_INDICATORS
from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import shown
from wardcast.reading import names
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.findings.checks import CHECKS, Check, run_checks, warn_of
from wardcast.reading.findings.denominators import candidates
from wardcast.reading.findings.kinds import check_kind
from wardcast.reading.findings.newest import check_newest
from wardcast.reading.options import UNAIDED, DataSource, ReadingOptions
from wardcast.reading.source import describe_source
from wardcast.reading.stays.columns import refuse_stays
from wardcast.reading.stays.counts import count_stays
from wardcast.reading.structure.triangles import find_releases
from wardcast.reading.structure.variables import RawVariable, Variables, split_names
from wardcast.reading.summary import summarise
from wardcast.reading.variables import steps, unfinished
from wardcast.reading.variables.calendars import read_holidays, read_seasons
from wardcast.reading.variables.capacities import measure_named, refuse_share
from wardcast.reading.variables.closures import without_empty_reports
from wardcast.reading.variables.guesses import find_groups, has_percent_signs
from wardcast.reading.variables.indicators import find_inputs
from wardcast.reading.variables.known import read_known
from wardcast.reading.variables.measures import INCREASE, is_target, measure_reader
from wardcast.reading.variables.mends import mends_of
from wardcast.reading.variables.roles import CAPACITY, INDICATOR, NAMED_ROLES, TARGET
from wardcast.reading.variables.variable import Variable, read_variable
from wardcast.reading.variables.versions import archive
from wardcast.runtime.keywords import takes

log = logger(__name__)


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
    source: DataSource | Table,
    options: ReadingOptions = UNAIDED,
    *,
    checks: Iterable[Check] = CHECKS,
    needs_kind: bool = True,
) -> Observations:
    """Read a source as `options` says, and log what was understood. Observations are returned as they are."""
    if isinstance(source, Observations):
        _check_nothing_asked(source, options)
        return source
    table = replace(source, options=options, findings=[]) if isinstance(source, Table) else load_table(source, options)
    if options.has_patients:
        table, stays, flows = count_stays(table.narrowed(options.where))
    else:
        refuse_stays(table)
        table, stays, flows = table.narrowed(options.where), "", None
    variables = Variables(unfinished.with_marks(find_releases(table)))
    raw = variables.target()
    stated = _find_population_and_truth(variables, raw)
    target = read_variable(raw, TARGET, simulated="r_eff" in stated)
    series = target.values["series"].unique(maintain_order=True)
    indicators, known = find_inputs(variables, raw, series)
    beside = {
        name: read_variable(each, NAMED_ROLES[name] if name in NAMED_INDICATORS else INDICATOR, target)
        for name, each in indicators.items()
    }
    beside |= {name: read_variable(each, NAMED_ROLES[name], target) for name, each in stated.items()}
    name = DEFAULT_TARGET if names.fold(raw.name) in names.HOSPITALIZED else raw.name
    observations = replace(
        _observe(INCREASE + name if options.cumulative else name, target, beside, indicators),
        groups=find_groups(variables, raw),
        worlds=dict(zip(series, series, strict=True)) if options.worlds == "separate" else {},
        measures={name: measure_reader(beside[name], target, "r_eff" in stated) for name in indicators},
        source=describe_source(variables, raw),
        known=read_known(known, target),
        holidays=read_holidays(options, target.values),
        skipped_seasons=read_seasons(options.skip_seasons),
    )
    if flows is not None and (observations.target, observations.step_days) == (DEFAULT_TARGET, 1):
        observations = replace(observations, flows=flows.filter(pl.col("date") <= observations.frame["date"].max()))
    capacities = {
        measure_named(measure, observations): _capacities(variables, column, target, observations)
        for measure, column in options.capacity_columns.items()
    }
    own = capacities.pop(observations.target, None)
    observations = replace(observations, capacities=own, measure_capacities=capacities)
    for mend in mends_of(options):
        mend.require_in(columns=[name, raw.name, *indicators, *options.capacity_columns.values()])
    if checks:
        observations = without_empty_reports(observations, table)
        run_checks(checks, observations, raw)
        check_newest(observations, table, () if stays else candidates(variables, raw, observations))
    if needs_kind and not (stays or observations.simulated or observations.worlds):
        check_kind(target)
    observations = replace(observations, findings=tuple(table.findings))
    log.info(summarise(observations, target, beside, stays))
    warn_of(observations.findings)
    return observations


def _observe(name: str, target: Variable, beside: Mapping[str, Variable], indicators: Collection[str]) -> Observations:
    """The target, with the variables `beside` it on its steps. These are named by their columns in the result."""
    frame, step_days = target.values.rename({"value": "observed"}), target.step_days
    revised = {"observed": target.versions} if target.versions else {}
    for column, variable in beside.items():
        cells = steps.aligned(frame, variable.values, step_days).alias(column)
        if cells.count():
            frame = frame.with_columns(cells)
            revised |= {column: variable.versions.aligned(frame, step_days)} if variable.versions else {}
        elif column in indicators:
            place = f"{column} from {variable.raw.source}"
            target.raw.table.warn(f"{place} has no value on the target's dates, and is left out.")
    return Observations(
        frame,
        name,
        **target.description,
        indicators=tuple(indicators),
        versions=archive({name: each.changes for name, each in revised.items()}, frame) if revised else None,
        first_version=next((each.first for each in revised.values()), None),
        unfinished=target.unfinished,
    )


def _capacities(variables: Variables, column: str, target: Variable, observations: Observations) -> pl.DataFrame:
    """A past date has the capacity that was published when its own value came out, as a forecast from it had."""
    found = variables.require(column, "capacity")
    if found.source == target.raw.source:
        raise InputError(
            f"{setting('capacity')}: {shown(column)} is what is forecast. Name another column, or another "
            f"{setting('target')}."
        )
    if has_percent_signs(found):
        refuse_share(f"{setting('capacity')}: {shown(column)}", observations)
    capacity = read_variable(found, CAPACITY, target)
    if capacity.versions is None:
        return capacity.values.drop_nulls()
    past = observations.frame.filter(pl.col("date") < pl.max("date").over("series")).select("series", origin="date")
    days = observations.with_as_of(past).select("series", "as_of", date="origin")
    then = capacity.versions.on(days).drop("as_of")
    return pl.concat([capacity.values.join(days, on=KEY, how="anti"), then]).drop_nulls().sort(KEY)


def _check_nothing_asked(observations: Observations, options: ReadingOptions) -> None:
    """Observations are read already, so an option can only repeat what they are."""
    target, asked = observations.target, options.target
    if asked is not None and not is_target(asked, observations):
        raise InputError(
            f"{setting('target', asked, quoted=True)}: the data were already read, with the target {shown(target)}. "
            "Give the target to wardcast.read, or leave it out."
        )
    repeated = {"target": asked, "kind": observations.kind, "unit": observations.unit, "window": observations.window}
    for name, value in options.given().items():
        if not (name in repeated and value == repeated[name]):
            raise InputError(f"{setting(name)}: the data were already read. Give it to wardcast.read.")


def _find_population_and_truth(variables: Variables, target: RawVariable) -> dict[str, RawVariable]:
    """The population, and what a simulator adds. A column called population may also hold names, such as adults."""
    table, options = variables.table, variables.table.options
    found = {name: variables.find(name) for name in ("population", "r_eff", "truth")}
    stated = {name: raw for name, raw in found.items() if raw and raw.table.lenient_numbers(raw.column).values.count()}
    # Agencies publish estimates called R_eff too, so only the simulator's exact spelling marks simulated data.
    is_simulated = "r_eff" in stated and stated["r_eff"].name == "r_eff" and options.worlds != "shared"
    if not is_simulated or names.matches("r_eff", split_names(options.indicators, variables.find)):
        return {name: raw for name, raw in stated.items() if name == "population"}
    truth_of = table.frame[marker][0] if (marker := table.find("truth_of")) else DEFAULT_TARGET
    if options.cumulative or target.name not in (truth_of, "observed"):
        stated.pop("truth", None)
    return stated

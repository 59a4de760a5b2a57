"""Saved settings meet new data. A site that came or went is named; a column that went is an error."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from wardcast.data.observations import Finding, Observations
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.phrases import listed, shown
from wardcast.planning.totals import TOTAL
from wardcast.reading import ReadingOptions, Table, names
from wardcast.reading.forecasts.rows import match_names
from wardcast.reading.variables.capacities import Capacity, capacity_pairs
from wardcast.reading.variables.measures import is_target

if TYPE_CHECKING:
    from wardcast.request.saved import SavedSettings

_log = logger(__name__)


@contextmanager
def naming_renamed_columns(saved: SavedSettings) -> Iterator[None]:
    """Say where the name of a column that is not there came from."""
    try:
        yield
    except InputError as error:
        for key, value in saved.keywords.items():
            for name in _names_in(value):
                if any(f"no {what} {shown(name)}" in str(error) for what in ("column", "column or row")):
                    remedy = f"If it was renamed, write the new name at {key} in {saved.name}."
                    raise InputError(f"{error} {remedy}", error.choices) from error
        raise


def _names_in(value: object) -> list[str]:
    if isinstance(value, dict | list | tuple):
        return [name for each in (value.values() if isinstance(value, dict) else value) for name in _names_in(each)]
    parts = str(value).replace("!=", ",").replace("=", ",").split(",")
    return [str(value), *(part.strip() for part in parts)]


def for_present_sites(options: ReadingOptions, table: Table, saved: SavedSettings) -> ReadingOptions:
    """Without the saved rules and columns of sites that are gone."""
    if "where" in saved.keywords:
        options = replace(options, where=_rules_that_apply(options.where, table, saved))
    if "target" in saved.keywords and options.target:
        columns = [part.strip() for part in options.target.split(",")]
        kept = [name for name in columns if name not in saved.sites or table.find(name)]
        options = replace(options, target=",".join(kept)) if 1 < len(kept) < len(columns) else options
    return options


def _rules_that_apply(rules: Sequence[str], table: Table, saved: SavedSettings) -> list[str]:
    """A column's last rule of rows to keep stays, and is refused: without it, all the rows would be read."""
    idle, keeps, met = [], {}, set()
    for rule in rules:
        wanted, _, value = (part.strip() for part in rule.partition("="))
        if column := table.find(wanted.removesuffix("!").strip()):
            keeps[rule] = None if wanted.endswith("!") else column
            if names.matches(value, table.text(column).fill_null("").unique()):
                met.add(keeps[rule])
            else:
                idle.append(rule)
    idle = [rule for rule in idle if keeps[rule] is None or keeps[rule] in met]
    if idle:
        _log.warning(f"{saved.name}, at where: no row has the value in {listed(idle)}, so that rule does nothing.")
    return [rule for rule in rules if rule not in idle]


def with_changed_sites(observations: Observations, saved: SavedSettings) -> Observations:
    """With a finding for the series that are new, and one for those that are missing."""
    if not saved.sites:
        return observations
    now, then = set(observations.frame["series"].unique()), set(saved.sites)
    remedy = f"If that is right, save the settings again with {setting('save_settings')}."
    changes = {
        "new_site": (sorted(now - then), "the data have {}, which they did not when the settings were saved."),
        "missing_site": (sorted(then - now), "the data no longer have {}, so it is in no forecast and no total."),
    }
    findings = [
        Finding(kind, tuple(series), f"{saved.name}: {text.format(listed(series))}", remedy)
        for kind, (series, text) in changes.items()
        if series
    ]
    for finding in findings:
        _log.warning(str(finding))
    return replace(observations, findings=(*observations.findings, *findings))


def capacity_of_present_sites(capacity: Capacity, observations: Observations, saved: SavedSettings) -> Capacity:
    """Without the saved capacities of series that the data do not have."""
    series = observations.frame["series"].unique().to_list()
    if "capacity" not in saved.keywords or not (pairs := capacity_pairs(capacity, [*series, *saved.sites])):
        return capacity
    known = [*series, TOTAL, *(f"{TOTAL}: {group}" for group in observations.groups.values())]
    gone = [name for name, spelled in match_names(dict(pairs), known).items() if spelled not in known]
    if any(is_target(name, observations) or names.matches(name, observations.indicators) for name in gone):
        return capacity  # it names measures
    for name in gone:
        hint = "" if name in saved.sites else f" {suggest(name, known)}"
        _log.warning(f"{saved.name}, at capacity: the data have no series {shown(name)}, so it is not used.{hint}")
    return {name: beds for name, beds in pairs if name not in gone} if gone else capacity

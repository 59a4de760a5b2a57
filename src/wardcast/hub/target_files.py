"""Finding a target's observations among a hub's files, also where these are older than the hubverse's layout."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import polars as pl

from wardcast.errors import InputError, logger, setting
from wardcast.hub.cells import as_date
from wardcast.hub.config import Hub
from wardcast.hub.tasks import Target
from wardcast.phrases import first_few
from wardcast.reading import Table, load_table, names
from wardcast.reading.forecasts.hubverse import FILE_FORMATS, TARGET_DATE_NAMES, output_files

_log = logger(__name__)
TIME_SERIES, ORACLE = "time-series", "oracle-output"
_DATE_NAMES = (*TARGET_DATE_NAMES, "date", "time", "truth_date", "time_idx", "time_value", "week_end_date")
_VALUE_NAMES = ("observation", "oracle_value", "value")
_VERSION_NAMES = (*names.VERSION, "report_date")
_SHORTEST_STEM = 3
_DAY_IN_PATH = re.compile(r"(?<!\d)(20\d\d)[-_/]?([01]\d)[-_/]?([0-3]\d)(?!\d)")


class TargetFile(NamedTuple):
    """A table with its columns of dates and values. `day` is the date in its path, if there is one."""

    table: Table
    dates: str
    values: str
    day: date | None


@dataclass(frozen=True, eq=False)
class Source:
    """Files that are read as one table.

    Attributes:
        place: The file, or the folder in which they lie.
        default: The target of data that do not say which they are.
        certain: Whether the user or the standard says that these are target data. Otherwise some may not be.
        snapshots: Whether they are dated copies, which lie apart from the current data.
    """

    hub: Hub
    place: Path
    paths: Sequence[Path]
    default: str
    certain: bool = True
    snapshots: bool = False

    def files(self, target: Target) -> list[TargetFile]:
        """Those that can hold the target: by a column of targets, a column's name, or else their own name."""
        rivals = [other for other, _ in self.hub.dated_targets().values() if other.name != target.name]
        files, by_name = [], []
        for path, (table, dates) in self._tables.items():
            if any(table.find(name) for name in target.keys):
                if values := table.require(*_VALUE_NAMES) if self.certain else table.find(*_VALUE_NAMES):
                    files.append(TargetFile(table, dates, values, _day_in(path)))
            elif values := table.find(*_VALUE_NAMES):
                own, others = _likeness(str(path), target), [_likeness(str(path), rival) for rival in rivals]
                if own > max(others, default=-1) or (own == max(others) and target.name == self.default):
                    by_name.append((own, TargetFile(table, dates, values, _day_in(path))))
            elif values := _column_for(table, target, rivals):
                _log.info(f"Taking the column '{values}' as '{target.name}'.")
                files.append(TargetFile(table, dates, values, _day_in(path)))
        if files or not by_name:
            return files
        files = [file for likeness, file in by_name if likeness == max(each for each, _ in by_name)]
        if rivals or not self.certain:
            _log.info(f"Taking {first_few((Path(file.table.name).name for file in files), 2)} as '{target.name}'.")
        return files

    @cached_property
    def _tables(self) -> dict[Path, tuple[Table, str]]:
        """Each with its column of dates, by its path within `place`."""
        tables, date_names = {}, list(filter(None, (self.hub.date_column, *_DATE_NAMES)))
        for file in self.paths:
            path = file.relative_to(self.place) if self.place.is_dir() else Path(file.name)
            try:
                table = _with_standard_columns(load_table(file), path, self.hub.date_column)
                if dates := table.require(*date_names) if self.certain else table.find(*date_names):
                    tables[path] = table, dates
            except InputError as error:
                if self.certain:
                    raise
                _log.warning(f"Left out of the target data: {error}")
        return tables


def find_sources(hub: Hub, given: str | Path | None, kinds: Sequence[str], target: str | None) -> list[Source]:
    """What the user gave, or the hub's target data: these kinds in their order, then its other tables."""
    first = next(iter(hub.dated_targets()))
    if given is not None and not Path(given).is_dir():
        return [Source(hub, Path(given), [Path(given)], target or first)]
    folder = hub.folder / "target-data" if given is None else Path(given)
    usual = [name for kind in kinds for name in (kind, *(f"{kind}.{ending}" for ending in FILE_FORMATS))]
    places = [folder / name for name in usual if (folder / name).exists()]
    sources = [Source(hub, place, output_files(place) if place.is_dir() else [place], first) for place in places]
    standard = {path for source in sources for path in source.paths}

    def shelf(path: Path) -> tuple[bool, int]:
        """Snapshots belong together. Of the other files, those nearer the top are likelier the current ones."""
        inner = path.relative_to(folder)
        return (True, 0) if _day_in(inner) or "as_of=" in str(inner) else (False, len(inner.parts))

    default = first if given is None else target or first
    for (dated, _), paths in groupby(sorted(set(output_files(folder)) - standard, key=lambda p: (shelf(p), p)), shelf):
        if dated or not standard:
            sources.append(Source(hub, folder, list(paths), default, certain=False, snapshots=dated))
    if not sources:
        raise InputError(
            f"{folder}: has neither {TIME_SERIES} nor {ORACLE} data. Name the observations with {setting('data')}."
        )
    return sources


def unobserved(sources: Sequence[Source], targets: Collection[str]) -> InputError:
    """The error for sources that have none of these targets."""
    return InputError(
        f"{sources[0].place}: has no observations of {' or '.join(map(repr, targets))}. Give {setting('data')} with "
        f"the values in a column '{_VALUE_NAMES[0]}', and the target's cells as in the hub's submissions."
    )


def _day_in(path: Path) -> date | None:
    """The last date in it, other than a partition's."""
    dates = _DAY_IN_PATH.findall("/".join(part for part in path.parts if "=" not in part))
    return as_date("-".join(dates[-1])) if dates else None


def _with_standard_columns(table: Table, path: Path, date_column: str | None) -> Table:
    """Add the columns that folders such as `as_of=2024-01-06` stand for, and rename `geo_value` and its like."""
    cells = dict(part.split("=", 1) for part in path.parent.parts if "=" in part)
    added = {name: pl.lit(unquote(cell)) for name, cell in cells.items() if not table.find(name)}
    table = replace(table, frame=table.frame.with_columns(**added))
    version = table.find(*(name for name in _VERSION_NAMES if name != date_column))
    if version and table.frame[version].n_unique() == 1:  # the date of an export, unless it is the standard's column
        version = table.find("as_of")
    found = {"location": table.find("location", "geo_value"), "as_of": version}
    return replace(table, frame=table.frame.rename({column: name for name, column in found.items() if column}))


def _column_for(table: Table, target: Target, rivals: Sequence[Target]) -> str | None:
    """In a table with a column for each target, the one that is more like this target than any other column is."""
    likeness = {
        name: own
        for name in table.frame.columns
        if (own := _likeness(name, target)) > max((_likeness(name, rival) for rival in rivals), default=0)
    }
    best = [name for name, own in likeness.items() if own == max(likeness.values())]
    return best[0] if len(best) == 1 else None


def _likeness(name: str, target: Target) -> int:
    """How many of the target's words are in a name, whole or as the start of a word: `hosp` is in `hospital`."""
    words = _words(name)
    return sum(
        any(word == own or (len(own) >= _SHORTEST_STEM and word.startswith(own)) for word in words)
        for own in _words(target.name)
    )


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))

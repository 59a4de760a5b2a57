"""The journal: a folder with each forecast as it was issued, and the data as they stood.

An entry is a folder that is filled under a scratch name and then renamed. So a killed run leaves no part of one,
and two runs at once need no lock. No entry is ever changed.
"""

import json
import os
import shutil
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl

from wardcast import __version__
from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import shown
from wardcast.planning.changes import Issued
from wardcast.planning.projection import Projection
from wardcast.reading.variables.versions import archive
from wardcast.runtime.files import UNFINISHED_PREFIX, explained, write_text
from wardcast.runtime.folders import fingerprint

FORMAT_VERSION = 1
_RECORD, _ENTRY = "journal.json", "entry.json"
_VERSIONS_READ = 12  # so that the hundredth week takes no longer than the first few
_REVISED_DAYS = 154
_log = logger(__name__)


def is_journal(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).expanduser().joinpath(_RECORD).is_file()


@dataclass(frozen=True)
class Journal:
    folder: Path

    def check(self, observations: Observations) -> None:
        """Refuse a folder that holds something else. Call it before the work."""
        if is_journal(self.folder):
            if self._record["about"] != _about(observations):
                raise InputError(
                    f"{self.folder}: is a journal of {shown(self._record['about']['target'])} in steps of "
                    f"{self._record['about']['step_days']} days. Give this forecast a {setting('journal')} of its own."
                )
        elif self.folder.is_file() or any(not each.name.startswith(".") for each in self.folder.glob("*")):
            raise InputError(f"{self.folder}: is not a journal, and is not empty. Name a new folder.")

    def add(self, projection: Projection) -> None:
        """Nothing is added if the newest entry for that origin is the same."""
        observations, origin = projection.observations, max(projection.origins.values())
        totals = list(projection.totals.parts) if projection.totals else []
        tables = {"forecasts": projection.forecasts, "data": observations.frame.select(*KEY, "observed")}
        tables |= {"summary": projection.summary} if projection.is_assessed else {}
        digest = [fingerprint(table) for table in tables.values()]
        if (same_day := self._entries.get(origin)) and _read_record(same_day / _ENTRY)["digest"] == digest:
            return
        if not is_journal(self.folder):
            write_text(
                json.dumps({"format_version": FORMAT_VERSION, "about": _about(observations)}, indent=2),
                self.folder / _RECORD,
            )
        now, scratch = datetime.now(UTC), self.folder / f"{UNFINISHED_PREFIX}{uuid4().hex}"
        record = {
            "format_version": FORMAT_VERSION,
            "issued": now.isoformat(),
            "wardcast": __version__,
            "totals": totals,
            "digest": digest,
        }
        try:
            with explained(self.folder):
                scratch.mkdir()
                for name, table in tables.items():
                    table.write_parquet(scratch / f"{name}.parquet")
                (scratch / _ENTRY).write_text(json.dumps(record, indent=2), encoding="utf-8")
                for file in scratch.iterdir():
                    with file.open("r+b") as written:
                        os.fsync(written.fileno())
                scratch.rename(self.folder / f"{origin}_{now:%Y%m%dT%H%M%S%f}_{uuid4().hex[:6]}")
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def before(self, origin: date) -> Issued | None:
        """The last forecast from an earlier origin."""
        for day, entry in self._earlier(origin, 1):
            summary = _table(entry, "summary") if (entry / "summary.parquet").exists() else None
            return Issued(day, _table(entry, "forecasts"), _table(entry, "data"), summary)
        return None

    def forecasts(self) -> pl.DataFrame:
        """For each origin, the last that was issued. Totals are left out, since the data have none."""
        if not self._entries:
            raise InputError(f"{self.folder}: has no forecast yet. Make one with {setting('journal')}.")
        tables = [
            _table(entry, "forecasts").filter(~pl.col("series").is_in(_read_record(entry / _ENTRY)["totals"]))
            for entry in self._entries.values()
        ]
        # A site that stopped reporting is forecast from the same origin week after week.
        key = ["model", "series", "origin", "horizon", "quantile"]
        return pl.concat(each.select(*key, "target_date", "value") for each in tables).unique(
            key, keep="first", maintain_order=True
        )

    def with_versions(self, observations: Observations) -> Observations:
        """With the last entries' data as their earlier versions, if any have been revised since."""
        now, origin = observations.frame.select(*KEY, "observed"), observations.frame.select(pl.max("date")).item()
        if observations.unsettled or observations.worlds or not (entries := self._earlier(origin, _VERSIONS_READ)):
            return observations
        earlier = (
            pl.concat(
                _table(entry, "data").filter(pl.col("date") > day - timedelta(_REVISED_DAYS)).with_columns(as_of=day)
                for day, entry in entries
            )
            .join(now.rename({"observed": "settled"}).drop_nulls(), on=KEY)
            .drop_nulls("observed")
        )
        revised = earlier.filter(pl.col("observed") != pl.col("settled"))
        if revised.is_empty():
            return observations
        _log.info(
            f"{self.folder}: shows that reports are revised, so its last {len(entries)} entries serve as versions."
        )
        first = entries[0][0]
        # The entries give only their recent dates, so the older ones take today's values as their only version.
        oldest = now.filter(pl.col("date") <= first - timedelta(_REVISED_DAYS)).with_columns(as_of=first)
        rows = (
            pl.concat([oldest, earlier.drop("settled"), now.with_columns(as_of=origin)])
            .drop_nulls()
            .sort(*KEY, "as_of")
        )
        changes = rows.filter(pl.col("observed").ne_missing(pl.col("observed").shift().over(KEY)))
        versions = archive({"observed": changes.rename({"observed": "value"})}, observations.frame)
        findings = tuple(each for each in observations.findings if each.kind != "unfinished")
        return replace(observations, versions=versions, first_version=first, findings=findings)

    @cached_property
    def _record(self) -> dict[str, Any]:
        return _read_record(self.folder / _RECORD)

    @cached_property
    def _entries(self) -> dict[date, Path]:
        """The last one for each origin, in the order of the origins."""
        # Reading the record refuses a journal that is damaged or in a newer format.
        if not is_journal(self.folder) or not self._record:
            return {}
        return {date.fromisoformat(each.name[:10]): each for each in sorted(self.folder.glob("????-??-??_*T*_*"))}

    def _earlier(self, origin: date, count: int) -> list[tuple[date, Path]]:
        return [(day, entry) for day, entry in self._entries.items() if day < origin][-count:]


def _about(observations: Observations) -> dict[str, Any]:
    return {"target": observations.target, "step_days": observations.step_days}


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        is_newer = record["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path) from error
    if is_newer:
        raise InputError(
            f"{path}: was written by a newer Wardcast, in format {record['format_version']}. Upgrade to read it."
        )
    return record


def _table(entry: Path, name: str) -> pl.DataFrame:
    _read_record(entry / _ENTRY)
    try:
        return pl.read_parquet(entry / f"{name}.parquet", glob=False)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise _damaged(entry / f"{name}.parquet") from error


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: is damaged or missing. Restore it from a backup, or move its folder out of the way.")

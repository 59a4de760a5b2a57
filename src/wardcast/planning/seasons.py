"""This season beside the earlier ones: its peak, whether that has passed, and its intensity."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from wardcast.data.counts import in_counts, one_patient
from wardcast.data.distribution import are_whole
from wardcast.data.history import Floats, Integers
from wardcast.data.observations import Observations
from wardcast.forecasters.network.signals import spaced
from wardcast.forecasters.seasons.analogues import WEEKS_AHEAD
from wardcast.forecasters.seasons.course import NEAR_WEEKS
from wardcast.forecasters.seasons.record import YEAR_WEEKS, Record
from wardcast.planning.intensity import intensity, thresholds
from wardcast.planning.paths import Paths, spans

# A season is watched for 33 weeks around its middle, as influenza is from October to May.
WATCHED_WEEKS = 16
THRESHOLDS = ("epidemic_threshold", "medium_threshold", "high_threshold", "very_high_threshold")
_PEAK_WEEKS, _LONG_GAP = 8, 3
_MOST_SITES = 200
_RANGE = (0.05, 0.5, 0.95)
_SCHEMA = {
    "series": pl.String,
    "peak_passed_chance": pl.Float64,
    **dict.fromkeys(("season_peak_date_low", "season_peak_date", "season_peak_date_high"), pl.Date),
    **dict.fromkeys(("season_peak_low", "season_peak", "season_peak_high"), pl.Float64),
    "last_season": pl.String,
    "last_season_peak": pl.Float64,
    "worse_than_last_chance": pl.Float64,
    "intensity": pl.String,
    "peak_intensity": pl.String,
    **dict.fromkeys(THRESHOLDS, pl.Float64),
}


def shared_record(observations: Observations) -> Record | None:
    """That of all the sites together, which says when the season is. None if none has an earlier season."""
    histories = [in_counts(each) for each in observations.histories() if each.name not in observations.stopped]
    day = max(each.origin + timedelta(observations.unfinished_days.get(each.name, 0)) for each in histories)
    record = Record(spaced(histories, _MOST_SITES), day)
    return record if record.earlier.any() else None


def weeks_to_the_end(record: Record) -> int:
    return int(np.clip(round(record.middle) + WATCHED_WEEKS + 1, NEAR_WEEKS, WEEKS_AHEAD))


def peaks(weeks: Floats) -> tuple[Floats, Integers]:
    """The highest value of each path, and its row. `weeks` are rows by paths, with NaN in gaps."""
    rows = np.nan_to_num(weeks, nan=-1).argmax(axis=0)
    return weeks[rows, np.arange(weeks.shape[1])], rows


@dataclass(frozen=True, eq=False)
class Season:
    """One series. Daily data are taken as weekly means.

    Attributes:
        counts: Each of the `record`'s weeks, in the series' own unit.
        missed: By paths, the last weeks up to the newest series' origin, where this one has not reported them yet.
        ahead: The coming weeks by paths.
    """

    record: Record
    counts: Floats
    missed: Floats
    ahead: Floats

    @classmethod
    def each(cls, observations: Observations, paths: Paths, shared: Record) -> dict[str, Self]:
        """Of the series that still report. `paths` have every step from each one's own origin."""
        found, rows, week = {}, dict(spans(paths.tasks)), 7 // observations.step_days
        is_whole = are_whole(observations)
        for history in (each for each in observations.histories() if each.name not in observations.stopped):
            where = (history.origin,) if observations.worlds else (shared.day, shared.middle)
            record = Record([in_counts(history)], *where)
            lag = (record.day - history.origin).days // history.step_days
            missed, values = -(-lag // week), paths.values[rows[history.name]]
            reported = np.repeat(history.values[len(history) - (missed * week - lag) :, None], values.shape[1], axis=1)
            steps = np.vstack([reported, np.rint(values) if is_whole else values])
            count = min(missed + weeks_to_the_end(record), len(steps) // week)
            weeks = steps[: count * week].reshape(count, week, -1).mean(axis=1)
            found[history.name] = cls(record, record.counts[0] * one_patient(history), weeks[:missed], weeks[missed:])
        return found

    def has_gap(self, seasons_back: int = 0) -> bool:
        """Whether so many weeks in a row are missing near that season's middle that its peak may lie among them."""
        record = self.record
        near = np.abs(record.weeks + seasons_back * YEAR_WEEKS - record.middle) <= _PEAK_WEEKS
        missing = np.isnan(self.counts) & near & (record.weeks <= -len(self.missed))
        return bool(np.convolve(missing, np.ones(_LONG_GAP)).max() >= _LONG_GAP)

    @cached_property
    def earlier(self) -> dict[str, tuple[Floats, Floats]]:
        """By its name, the newest first: each earlier season's weeks, moved to this one's place, and their values."""
        record, found = self.record, {}
        for back in np.flatnonzero(record.earlier[0]).tolist():
            weeks = record.weeks + back * YEAR_WEEKS
            chosen = (record.years_back == back) & record.usual[0]
            found[_name(record.date_of(record.middle - back * YEAR_WEEKS))] = weeks[chosen], self.counts[chosen]
        return found

    @cached_property
    def limits(self) -> Floats:
        watched = [each[np.abs(at - self.record.middle) <= WATCHED_WEEKS + 0.5] for at, each in self.earlier.values()]
        return thresholds(watched)

    @cached_property
    def figures(self) -> dict[str, Any]:
        so_far = np.repeat(self.counts[self.record.years_back == 0, None], self.ahead.shape[1], axis=1)
        so_far = np.vstack([so_far[: max(len(so_far) - len(self.missed), 0)], self.missed])
        sizes, rows = peaks(np.vstack([so_far, self.ahead]))
        if self.has_gap() or not np.median(sizes):
            return {}
        weeks, row = rows - len(so_far) + 1, dict[str, Any]()
        for end, level in zip(("_low", "", "_high"), _RANGE, strict=True):
            row[f"season_peak{end}"] = np.quantile(sizes, level, method="inverted_cdf")
            row[f"season_peak_date{end}"] = self.record.date_of(np.quantile(weeks, level, method="inverted_cdf"))
        seasons = zip(np.flatnonzero(self.record.earlier[0]).tolist(), self.earlier.items(), strict=True)
        if whole := [season for back, season in seasons if not self.has_gap(back)]:
            name, (_, last) = whole[0]
            row |= {"last_season": name, "last_season_peak": last.max()}
            row["worse_than_last_chance"] = (sizes > last.max()).mean()
        latest = self.counts[~np.isnan(self.counts)][-1:]
        row |= {name: each for name, each in zip(THRESHOLDS, self.limits.tolist(), strict=True) if not np.isnan(each)}
        return row | {
            "peak_passed_chance": (weeks <= 0).mean(),
            "intensity": intensity(latest[0], self.limits) if len(latest) else None,
            "peak_intensity": intensity(row["season_peak"], self.limits),
        }


def season_table(seasons: dict[str, Season]) -> pl.DataFrame:
    return pl.DataFrame([{"series": name} | each.figures for name, each in seasons.items()], schema=_SCHEMA)


def _name(middle: date) -> str:
    """Such as 2023-24, or 2024 for a season in the middle of the year."""
    if 5 <= middle.month <= 8:
        return str(middle.year)
    first = middle.year - (middle.month < 5)
    return f"{first}-{(first + 1) % 100:02}"

"""When forecasts are made, and how far ahead."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.data.forecasts import target_date
from wardcast.data.history import Integers
from wardcast.data.observations import Observations
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import counted, first_few

_log = logger(__name__)
LONGEST_HORIZON = 366
_LARGEST_COUNT = 10**6
_RANGE = re.compile(r"(-?\d+)(?:\s*:\s*(-?\d+)?(?:\s*:\s*(\d+))?)?", re.ASCII)
_DATE_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)(?:\s*:\s*(\d{4}-\d\d-\d\d)?(?:\s*:\s*(\d+))?)?", re.ASCII)

Counts = str | int | Iterable[int]
Origins = Counts | date | Iterable[date | str]


class _Span(NamedTuple):
    """`last` is None for as far as the data allow. If `dated`, the ends are dates' ordinals, and the step is days."""

    first: int
    last: int | None
    step: int
    dated: bool = False

    def __str__(self) -> str:
        first, last = (end and (date.fromordinal(end) if self.dated else end) for end in (self.first, self.last))
        return str(first) if first == last else f"{first}:{last or ''}:{self.step}"


@dataclass(frozen=True)
class Schedule:
    """Forecasts are made for every row of `origins` (`series`, `origin`; sorted) at every horizon.

    A column `as_of`, where it is not null, names the version that an origin sees: see `Observations.with_as_of`.
    With `draws`, the forecasters are asked for so many paths of their own too.
    """

    origins: pl.DataFrame
    horizons: Integers
    draws: int = 0

    @property
    def tasks(self) -> pl.DataFrame:
        """`series`, `origin` and `horizon`, in the order in which forecasts are kept."""
        horizons = pl.DataFrame({"horizon": self.horizons})
        return self.origins.select("series", "origin").join(horizons, how="cross", maintain_order="left_right")


def parse_horizons(given: Counts, unsettled: bool = False) -> Integers:
    """Ascending steps ahead, from `7,14`, `1:14` or numbers. 0 and below are for data whose end is `unsettled`."""
    spans = _spans("horizons", given, "7,14 or 1:14")
    if any(span.last is None for span in spans):
        raise InputError(f"{setting('horizons', given)}: the range has no end. Write it like 1:14.")
    horizons = sorted({step for first, last, by, _ in spans for step in range(first, (last or 0) + 1, by)})
    if horizons[0] < 1 and not unsettled:
        raise InputError(
            f"{setting('horizons', given)}: must be at least 1, not {horizons[0]}. A nowcast needs data with "
            f"versions, or {setting('incomplete')}."
        )
    if abs(farthest := max(horizons, key=abs)) > LONGEST_HORIZON:
        raise InputError(
            f"{setting('horizons')}: {farthest} steps is beyond the limit of {LONGEST_HORIZON}. Ask for fewer."
        )
    return np.array(horizons, dtype=np.int64)


def choose_horizons(given: Counts | None, observations: Observations, daily: str) -> Integers:
    """Those given; by default 1 to 4 weeks, or `daily` for daily data."""
    given = given if given is not None else daily if observations.step_days == 1 else "1:4"
    return parse_horizons(given, observations.unsettled)


def spell_origins(given: Origins) -> str:
    """Origins, checked and in their plainest spelling."""
    return ",".join(map(str, _origin_spans(given)))


def default_origins(observations: Observations, horizons: Integers) -> str:
    """Every 20 days or 4 weeks from the 20th observation; earlier and closer together where series are short."""
    room = max(1, _longest(observations) - max(int(horizons[-1]), 1))
    first = min(20, max(1, room // 2))
    if observations.first_version:  # earlier origins would see settled data
        before = _longest(observations.as_of(observations.first_version))
        first = max(first, before) if before <= room else first
    return f"{first}::{max(1, min(20 if observations.step_days == 1 else 4, (room - first) // 8))}"


def rolling(
    observations: Observations, origins: Origins, horizons: Integers, min_level: float = 0, count_gaps: bool = False
) -> Schedule:
    """The origins of a backtest. One is kept if it reaches `min_level` and something after it can be scored.

    `count_gaps` counts steps and not observations, which puts the origins of all noise levels on the same dates.
    """
    frame = observations.frame
    steps_left = (pl.col("date").max().over("series") - pl.col("date")).dt.total_days() // observations.step_days
    present = pl.col("observed").is_not_null()
    seen = (pl.col("date") if count_gaps else pl.col("observed")).cum_count().over("series").cast(pl.Int64)
    spans = _origin_spans(origins)

    def within(span: _Span) -> pl.Expr:
        place = _ordinal() if span.dated else seen
        ends = steps_left >= horizons[-1] if span.last is None else place <= span.last
        return (place >= span.first) & ((place - span.first) % span.step == 0) & ends

    for span in spans:
        _check_dates(span, frame.drop_nulls("observed"))
    if observations.unfinished_days:  # an origin needs a finished step
        present &= pl.col("date") - _unfinished(observations) >= pl.col("date").min().over("series")
    candidates = frame.filter(present, pl.any_horizontal(map(within, spans)), steps_left >= horizons[0])
    if candidates.is_empty():
        raise InputError(
            f"{setting('origins', origins)}: no origin leaves room for horizons up to {horizons[-1]}, as the longest "
            f"series has {_longest(observations)} observations. Choose earlier origins or shorter "
            f"{setting('horizons')}."
        )
    # By the truth where there is one, so that noise does not decide which origins count.
    level = observations.truth
    chosen = candidates.filter(level >= min_level) if min_level else candidates
    if chosen.is_empty():
        highest = candidates.select(level.max()).item()
        raise InputError(
            f"{setting('min_level', min_level)}: no origin reaches it; the highest has {highest:g}. Lower it."
        )
    schedule = Schedule(chosen.select("series", origin="date"), horizons)
    _check_targets(schedule, observations)
    _warn_of_settled_origins(schedule, observations)
    return schedule


def recent(observations: Observations, horizons: Integers, count: int = 1, spacing: int = 1) -> Schedule:
    """Each series' last observation, and before it up to `count - 1` origins that are `spacing` steps apart.

    The last one sees the last version, and unfinished steps count as observations.
    """
    steps_back = (pl.col("date").max().over("series") - pl.col("date")).dt.total_days() // observations.step_days
    chosen = observations.frame.drop_nulls("observed").filter(steps_back % spacing == 0, steps_back < count * spacing)
    origins = chosen.select("series", origin=pl.col("date") + _unfinished(observations))
    if observations.versions is not None:
        last_version = observations.versions.select(pl.max_horizontal("as_of", "date").max()).item()
        is_last = pl.col("origin") == pl.col("origin").max().over("series")
        origins = origins.with_columns(as_of=pl.when(is_last).then(last_version))
    return Schedule(origins, horizons)


def _unfinished(observations: Observations) -> pl.Expr:
    days = pl.col("series").replace_strict(observations.unfinished_days, default=0, return_dtype=pl.Int64)
    return pl.duration(days=days)


def _ordinal_of(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def _ordinal() -> pl.Expr:
    return (pl.col("date") - date.min).dt.total_days() + 1


def _check_dates(span: _Span, observed: pl.DataFrame) -> None:
    if not span.dated:
        return
    days = observed.select(_ordinal().unique().sort()).to_series().to_numpy()
    if not ((days >= span.first) & (days <= (span.last or days[-1])) & ((days - span.first) % span.step == 0)).any():
        nearest = date.fromordinal(days[np.abs(days - span.first).argmin()])
        raise InputError(
            f"{setting('origins', str(span))}: no series has an observation then. An origin is the date of the last "
            f"observation; the nearest is {nearest}."
        )


def _warn_of_settled_origins(schedule: Schedule, observations: Observations) -> None:
    if first := observations.first_version:
        early = observations.with_as_of(schedule.origins).filter(pl.col("as_of") < first)["origin"].n_unique()
        if early:
            _log.warning(
                "The first version is of %s, so the data are already revised at %s before it, which flatters the "
                f"scores. Choose later {setting('origins')}.",
                first,
                counted(early, "origin"),
            )


def _check_targets(schedule: Schedule, observations: Observations) -> None:
    known = observations.frame.filter(observations.truth.is_not_null())
    targets = schedule.tasks.with_columns(date=target_date(observations.step_days))
    scored = targets.join(known, on=["series", "date"], how="semi")["horizon"].unique()
    if unscored := sorted(set(schedule.horizons.tolist()) - set(scored)):
        place = setting("horizons", first_few(unscored))
        cause = f"{place}: from every origin, the target falls in a gap or past the data"
        if scored.is_empty():
            raise InputError(f"{cause}. Choose other {setting('origins')} or {setting('horizons')}.")
        _log.warning("%s, so nothing is scored there.", cause)


def _longest(observations: Observations) -> int:
    return observations.frame.select(pl.col("observed").count().over("series").max()).item() or 0


def _origin_spans(given: Origins) -> list[_Span]:
    return _spans("origins", given, "20:280:20, 60::28, 30,60 or 2021-11-22:2022-04-29:7")


def _spans(name: str, given: Origins, examples: str) -> list[_Span]:
    parts = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    spans, of_origins, place = [], name == "origins", setting(name, given)
    for part in parts or [""]:
        part = str(part)[:10] if isinstance(part, date | np.datetime64) else part  # pandas gives days a time too
        dates = _DATE_RANGE.fullmatch(str(part).strip()) if of_origins else None
        if not (match := dates or _RANGE.fullmatch(str(part).strip())):
            raise InputError(f"{place}: '{part}' is not a whole number or a range. Write it like {examples}.")
        number = _ordinal_of if dates else int
        try:
            first, last = number(match[1]), number(match[2]) if match[2] else None
        except ValueError:
            raise InputError(f"{place}: '{part}' has no such date. Write it like {examples}.") from None
        last, step = last if ":" in match[0] else first, int(match[3] or 1)
        if (least := min(first, step) if of_origins else step) < 1:
            raise InputError(f"{place}: must be at least 1, not {least}. Write it like {examples}.")
        if last is not None and last < first:
            raise InputError(f"{place}: the range ends before it starts. Write it like {examples}.")
        if max(abs(first), last or 0, step) > _LARGEST_COUNT:
            raise InputError(f"{place}: far beyond any series. Write it like {examples}.")
        spans.append(_Span(first, last, step, bool(dates)))
    return spans

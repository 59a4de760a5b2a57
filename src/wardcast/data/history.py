"""What a forecaster is shown: one series up to an origin, and the other locations as they stood then."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple, TypeVar
from uuid import UUID, uuid4

import numpy as np
from numpy.typing import NDArray

from wardcast.data.flows import Flows
from wardcast.data.holidays import HOLIDAY, NO_HOLIDAYS, Holidays
from wardcast.data.kinds import Kind, guess_kind
from wardcast.data.walls import wall_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
EPOCH = date(1970, 1, 1).toordinal()
YEAR_DAYS = 365.25
Remembered = TypeVar("Remembered")
Memo = dict[Hashable, Any]

DEFAULT_TARGET = "hospitalized"
DEFAULT_POPULATION = 1_000_000
# The two indicators whose meaning the built-in models know.
NAMED_INDICATORS = ("infectious", "mobility")

_LATEST_INFECTIOUS_DAYS = 21
_DAILY_DAMPING = 0.9


class LocalMemo(Memo):
    """A memo whose contents stay behind when a task is sent to a worker. The worker keeps its own for later tasks."""

    def __init__(self) -> None:
        self._identity = uuid4()

    def __reduce__(self) -> tuple[Any, ...]:
        return _workers_memo, (self._identity,)


@lru_cache(2)  # a job's, and its nowcaster's
def _workers_memo(identity: UUID) -> LocalMemo:
    return LocalMemo()


class Indicator(NamedTuple):
    """`values` start with the history, have their gaps filled, and end on `last_date`, `late` steps before it does."""

    values: Floats
    last_date: date
    late: int


class Versions(NamedTuple):
    """How a history came to be, where its past is more than its first part.

    Attributes:
        restore: Given a day and a last date, the series as it stood then, or None if it had not begun. It goes no
            further than the history itself.
        published: For each step, the day on which its first value came out, as a `datetime64`.
        revised: Whether any value so far has been changed, or has come out after that of a later step, or any known
            input was not there from the start.
        of: The `recorded` and `covariates` that these belong to. A history that is given others has no versions.
    """

    restore: Callable[[date, date], History | None]
    published: NDArray[np.datetime64]
    revised: bool
    of: tuple[object, object] = (None, None)


@dataclass(frozen=True, eq=False)
class History:
    """One series up to a forecast's origin, oldest value first. The arrays are read-only.

    Attributes:
        name: The series' name.
        recorded: The target at each step, NaN in gaps. The first and the last value are always present.
        origin: The date of the last value.
        step_days: The cadence: 1 for daily data, 7 for weekly.
        target: The name of what is counted.
        covariates: Each indicator as recorded, aligned with the target, and NaN where it has no value.
        known_population: The newest population that was dated and published by the origin, if any.
        seed: The run's seed. Draw from `np.random.default_rng([history.seed, len(history)])` to be reproducible.
        pool: Every location cut at the same date. Only forecasters with `pools = True` get one, and only where the
            series share a world. It has their `histories`, and `remember` for work that they share.
        kind: `stock` for people present, `flow` for events in each step. By default guessed from `target`.
        unit: `count`, `rate` or `percent`. A job turns rates into counts before it shows them to a forecaster.
        group: The series' region, where the data name one.
        known: Each input that is known ahead, such as planned admissions. It starts with the history, and goes on
            past the origin as far as it had been published: `known[name][len(history) - 1 + horizon]`. With
            holidays, `known["holiday"]` is their number in each step, up to 400 days past the origin.
        holidays: Each holiday's name, by its date, up to two years past the origin. Empty unless some were given.
        flows: The daily arrivals and departures, if the beds were counted from stays.
        skipped_seasons: The first and last day of each period that the user does not want later seasons judged by.
    """

    name: str
    recorded: Floats
    origin: date
    step_days: int = 1
    target: str = DEFAULT_TARGET
    covariates: dict[str, Floats] = field(default_factory=dict)
    known_population: float | None = None
    seed: int = 0
    pool: Pool | None = field(default=None, repr=False)
    memo: Memo = field(default_factory=dict, repr=False)
    kind: Kind = None  # type: ignore[assignment]
    unit: str = "count"
    group: str | None = None
    known: dict[str, Floats] = field(default_factory=dict)
    _versions: Versions | None = field(default=None, repr=False)
    holidays: Mapping[date, str] = field(default=NO_HOLIDAYS, repr=False)
    flows: Flows | None = field(default=None, repr=False)
    skipped_seasons: tuple[tuple[date, date], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.flows:  # however a history is cut, nobody has come or left after its origin
            object.__setattr__(self, "flows", self.flows.until(self.origin.toordinal() - EPOCH))
        object.__setattr__(self, "kind", self.kind or guess_kind(self.target))
        if self.holidays is not NO_HOLIDAYS and self.holidays:  # however a history is cut, they follow its origin
            holidays = Holidays.of(self.holidays).seen_from(self.origin)
            counts = {HOLIDAY: holidays.in_steps(self.origin, len(self), self.step_days)} if holidays else {}
            known = {name: values for name, values in self.known.items() if name != HOLIDAY}
            object.__setattr__(self, "holidays", holidays)
            object.__setattr__(self, "known", known | counts)

    def __len__(self) -> int:
        return len(self.recorded)

    @cached_property
    def values(self) -> Floats:
        """The target with its gaps filled."""
        return _fill_gaps(self.recorded)

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        """The date of each step."""
        dates = np.datetime64(self.origin) - self.step_days * np.arange(len(self))[::-1]
        dates.flags.writeable = False
        return dates

    @cached_property
    def indicators(self) -> dict[str, Indicator]:
        """Each indicator that has a value by the origin: `values` up to its `last_date`, which is `late` steps back."""
        found = {}
        for name, recorded in self.covariates.items():
            if length := _known_length(recorded):
                late = len(self) - length
                found[name] = Indicator(_fill_gaps(sealed_copy(recorded[:length])), self._date(length), late)
        return found

    @cached_property
    def infectious(self) -> Floats | None:
        """People infectious at each step. Late ones go on at their last growth rate; None after three weeks."""
        known = self.indicators.get("infectious")
        if known is None or known.late * self.step_days > _LATEST_INFECTIOUS_DAYS:
            return None
        return sealed_copy(continued(known.values, known.late, self.step_days, steady_days=7))

    @cached_property
    def mobility(self) -> Floats | None:
        """Mobility at each step. It moves by jumps, so where it is late its last value holds."""
        return _fill_gaps(self.covariates["mobility"]) if "mobility" in self.indicators else None

    @cached_property
    def population(self) -> float:
        """The population as given, unless the counts have passed it.

        Otherwise it is a million, or the next power of ten that the counts so far fit into.
        """
        if self._people is not None:
            return self._people
        infectious = self.indicators["infectious"].values.max() if "infectious" in self.indicators else 0
        return float(10 ** math.ceil(math.log10(max(DEFAULT_POPULATION, 4 * self.values.max(), infectious))))

    @cached_property
    def ceiling(self) -> float:
        """What no value can exceed: a count's given population, the beds that cap a ward, or 100 for a percentage.

        A limit that the data have already passed is not a limit. A ward with extra beds can be 106% full.
        """
        if self.unit == "count":
            wall = wall_of(self.recorded, self.step_days) if self.kind == "stock" else math.inf
            return min(self._people or math.inf, wall)
        return 100.0 if self.unit == "percent" and self.values.max() <= 100 else math.inf

    def as_of(self, day: date, until: date | None = None) -> History:
        """This history as it stood on `day`: nothing published later, and nothing dated after it or after `until`.

        It ends with an observation. Raises `IndexError` if there was none yet.
        """
        until = min(day, until or day)
        if not (then := self._stood(day, until)):
            raise IndexError("a history needs at least one observation")
        return replace(then, pool=self.pool.as_of(day, then.origin)) if self.pool else then

    def cut(self, length: int) -> History:
        """This history as it stood when its first `length` steps had come out. A gap at their end is left off."""
        length = _known_length(self.recorded[:length])
        return self.as_of(self.published(self._date(length)), self._date(length))

    def published(self, day: date) -> date:
        """When the last value that is dated `day` or earlier first came out, but no earlier than `day`."""
        if not (self.versions and (length := _known_length(self.recorded[: self.steps_until(day)]))):
            return day
        return max(day, self.versions.published[length - 1].item())

    @property
    def versions(self) -> Versions | None:
        own = self._versions
        is_own = own and own.of[0] is self.recorded and own.of[1] is self.covariates
        return own if own and is_own and bool(own.restore) else None

    def with_versions(self, versions: Versions | None) -> History:
        return replace(self, _versions=versions and versions._replace(of=(self.recorded, self.covariates)))

    def converted(self, convert: Callable[[History], History]) -> History:
        """`convert(self)`, whose earlier versions are converted likewise. The dates must stay as they are."""
        if not self.versions:
            return convert(self)
        restore = partial(_restore_converted, self.versions.restore, convert)
        return convert(self).with_versions(self.versions._replace(restore=restore))

    def steps_until(self, day: date) -> int:
        """How many of this history's steps are dated `day` or earlier."""
        return min(len(self), max(0, len(self) + (day - self.origin).days // self.step_days))

    def remember(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        """`compute()`, done once for a history with just these contents. Later origins reach it again through `cut`."""
        return remember(self.memo, (self.digest, key), compute)

    @property
    def digest(self) -> bytes:
        """Differs between any two histories whose contents or pools do."""
        return self._digest + (self.pool._digest if self.pool else b"")

    def _stood(self, day: date, until: date) -> History | None:
        """Without a pool."""
        if self.versions:
            then = self.versions.restore(day, until)
            return then if then is None or then.memo is self.memo else replace(then, memo=self.memo)
        if not (length := _known_length(self.recorded[: self.steps_until(until)])):
            return None
        if length == len(self) and not self.pool:
            return self
        covariates = {name: sealed_copy(values[:length]) for name, values in self.covariates.items()}
        recorded, origin = sealed_copy(self.recorded[:length]), self._date(length)
        return replace(self, recorded=recorded, origin=origin, covariates=covariates, pool=None, _versions=None)

    @cached_property
    def _people(self) -> float | None:
        return self.known_population if self.known_population and self.known_population >= self.values.max() else None

    @cached_property
    def _digest(self) -> bytes:
        facts = (self.name, self.origin, self.step_days, self.known_population, self.seed, self.kind, self.group)
        names = (self.target, self.unit, *self.covariates, *self.known, self.versions and self.versions.revised)
        digest = hashlib.blake2b(repr((facts, names, self.skipped_seasons)).encode(), digest_size=16)
        digest.update(Holidays.of(self.holidays).digest)
        digest.update(self.flows.digest if self.flows else b"")
        for values in (self.recorded, *self.covariates.values(), *self.known.values()):
            digest.update(np.asarray(values, dtype=np.float64).tobytes())
        return digest.digest()

    def _date(self, length: int) -> date:
        return self.origin - timedelta(days=(len(self) - length) * self.step_days)


@dataclass(frozen=True, eq=False)
class Pool:
    """All the locations of one data set, up to `day`.

    Attributes:
        version: The day as of which the `sources` are shown. By default they are shown as they are.
    """

    sources: tuple[History, ...] = field(repr=False)
    day: date
    memo: Memo = field(default_factory=dict, repr=False)
    version: date | None = None
    _earlier: dict[tuple[date, date], Pool] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def histories(self) -> tuple[History, ...]:
        """Each location that has an observation by `day`, in name order. Some may end earlier than `day`."""
        if not self.version and all(source.origin <= self.day for source in self.sources):
            return self.sources
        return tuple(filter(None, (source._stood(self.version or self.day, self.day) for source in self.sources)))

    def as_of(self, day: date, until: date | None = None) -> Pool:
        """The pool as it stood on `day`: nothing published later, and nothing dated after it or after `until`."""
        view = min(day, self.version or day), min(day, until or day, self.day)
        return remember(self._earlier, view, lambda: Pool(self.histories, view[1], self.memo, view[0]))

    def at(self, day: date) -> Pool:
        """The pool as it stood when the values of an earlier day began to come out."""
        if day >= self.day:
            return self
        current = [each for each in self.histories if each.versions and 0 < each.steps_until(day) < len(each)]
        return self.as_of(min((each.published(day) for each in current), default=day), day)

    def remember(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        """`compute()`, done once for these locations however many of them ask, such as a joint fit."""
        return remember(self.memo, (self._digest, self.day, key), compute)

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.blake2b(b"".join(history._digest for history in self.histories), digest_size=16).digest()


def continued(counts: Floats, steps: int, step_days: int, steady_days: int = 0) -> Floats:
    """The counts and `steps` more, which carry on their last week's growth rate. It fades after `steady_days`."""
    span = min(max(7 // step_days, 1), len(counts) - 1)
    first, last = np.log1p(np.maximum(counts[[-1 - span, -1]], 0))
    fading = np.cumsum(_DAILY_DAMPING ** np.maximum(step_days * np.arange(1, steps + 1) - steady_days, 0))
    return np.concatenate([counts, np.expm1(last + (last - first) / max(span, 1) * fading).clip(0)])


def sealed_copy(values: Floats) -> Floats:
    # A view would keep the future reachable through `.base`.
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy


def remember(memo: dict[Any, Any], key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
    if key not in memo:
        memo[key] = compute()
    return memo[key]


def _restore_converted(
    restore: Callable[[date, date], History | None], convert: Callable[[History], History], day: date, until: date
) -> History | None:
    then = restore(day, until)
    return then and then.converted(convert)


def _known_length(values: Floats) -> int:
    if len(values) and not math.isnan(values[-1]):
        return len(values)
    return int(np.flatnonzero(~np.isnan(values)).max(initial=-1)) + 1


def _fill_gaps(values: Floats) -> Floats:
    """Straight lines between known values, and the nearest known value beyond them."""
    if not (gaps := np.isnan(values)).any():
        return values
    known = np.flatnonzero(~gaps)
    return sealed_copy(np.interp(np.arange(len(values)), known, values[known]))

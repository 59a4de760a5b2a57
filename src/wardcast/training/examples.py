"""Training examples: what the network would see at an origin in a simulated world, and what happened next."""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wardcast.data.history import Floats, Integers
from wardcast.forecasters.grid import GRID_HORIZONS
from wardcast.forecasters.network.dropouts import without_dropouts
from wardcast.forecasters.network.features import MOST_INDICATORS, describe, describe_indicators
from wardcast.forecasters.network.pooling import pool_signals
from wardcast.forecasters.network.windows import (
    Measure,
    Origins,
    Pairing,
    Signals,
    Singles,
    Window,
    Windows,
    look_back,
    outcomes_of,
    stack,
)
from wardcast.runtime.seeds import stream
from wardcast.training import worlds
from wardcast.training.draws import chance, log_uniform
from wardcast.training.surveillance import Records, publish

KINDS = (
    worlds.closed_outbreak,
    worlds.managed_pandemic,
    worlds.seasonal_virus,
    worlds.recurring_waves,
    worlds.endemic_disease,
)
# The share of the worlds of each kind, by cadence.
_SHARES = {1: (0.75, 0.205, 0.015, 0.01, 0.02), 7: (0.2, 0.22, 0.38, 0.15, 0.05)}
_CHUNK_ROWS = 1024


class Examples(NamedTuple):
    """A row an origin. `outcomes` are log(1 + count) at each horizon less its anchor, NaN where unrecorded."""

    inputs: NDArray[np.float16]
    indicators: NDArray[np.float16]
    anchors: Singles
    outcomes: Singles


class _Sample(NamedTuple):
    windows: Windows
    indicators: Singles
    outcomes: Floats


def make_examples(seed: int, step_days: int, rows: int) -> Examples:
    """The same seed gives the same examples, and fewer rows are the first of more."""
    chunks = _chunks(seed, step_days)
    chunk, done = next(chunks), 0
    # Filled in place: joining the chunks at the end would need twice the gigabytes.
    arrays: list[NDArray[Any]] = [np.empty((rows, *part.shape[1:]), part.dtype) for part in chunk]
    while done < rows:
        for place, whole in enumerate(arrays):
            whole[done : done + len(chunk.inputs)] = chunk[place][: rows - done]
        done, chunk = done + len(chunk.inputs), next(chunks)
    return Examples(*arrays)


def draw_world(rng: Generator, step_days: int) -> worlds.World:
    world = KINDS[rng.choice(len(KINDS), p=_SHARES[step_days])](rng)
    return worlds.with_sites(rng, world) if len(world.severe) > 1 and chance(rng, 0.35) else world


def _chunks(seed: int, step_days: int) -> Iterator[Examples]:
    waiting: list[_Sample] = []
    for number in count():
        rng = stream(seed, "training world", step_days, number)
        world = draw_world(rng, step_days)
        records = publish(rng, world, step_days)
        steps = records.target.shape[1]
        unfinished = not world.tidy and chance(rng, 0.3 if step_days == 1 else 0.4)
        waiting += _sample(rng, records, world.groups, step_days, slice(0, steps), unfinished)
        if chance(rng, 0.3):
            start = int(rng.integers(steps - 10))
            seen = slice(start, start + round(log_uniform(rng, 8, 150)))
            waiting += _sample(rng, records, world.groups, step_days, seen, unfinished)
        width = max((each.indicators.shape[2] for each in waiting), default=0)
        if width and sum(len(each.outcomes) for each in waiting) >= _CHUNK_ROWS:
            yield _examples(waiting, width, step_days)
            waiting = []


def _examples(samples: list[_Sample], width: int, step_days: int) -> Examples:
    windows, described, outcomes = zip(*samples, strict=True)
    inputs, anchors = describe(stack(windows), step_days)
    indicators, row = np.zeros((len(inputs), MOST_INDICATORS, width), np.float16), 0
    for part in described:
        indicators[row : row + len(part), : part.shape[1], : part.shape[2]] = part
        row += len(part)
    changes = np.concatenate(outcomes, dtype=np.float32) - anchors
    return Examples(inputs.astype(np.float16), indicators, anchors, changes)


def _sample(
    rng: Generator, records: Records, groups: Integers | None, step_days: int, seen: slice, unfinished: bool
) -> Iterator[_Sample]:
    """Origins in all the locations, for an analyst whose data cover only the `seen` steps."""
    signals = _signals(rng, records, groups, step_days, seen)
    places = len(signals.target)
    # Locations repeat each other, so a world's examples grow more slowly than their number.
    origins = _origins(rng, signals.target, (0.1 if step_days == 1 else 0.6) * min(places, 24) ** 0.45 / places)
    if not len(origins.steps):
        return
    windows, pairings = look_back(signals, origins, step_days)
    if unfinished:
        _underreport(rng, windows, pairings, step_days)
    outcomes = outcomes_of(records.target[:, seen.start :], origins, GRID_HORIZONS[step_days])
    yield _Sample(windows, describe_indicators(pairings, len(outcomes), step_days), outcomes)


def _signals(rng: Generator, records: Records, groups: Integers | None, step_days: int, seen: slice) -> Signals:
    """What the analyst has: perhaps no pool or no groups, and indicators that may be late."""

    def lateness(probability: float) -> int:
        return int(rng.integers(1, 1 + 14 // step_days)) if chance(rng, probability) else 0

    target, *indicators = (without_dropouts(each[:, seen], step_days) for each in (records.target, *records.indicators))
    infectious, mobility = (None if each is None else each[:, seen] for each in (records.infectious, records.mobility))
    pools, grouped = len(target) > 1 and chance(rng, 0.88), None
    if pools and groups is not None and chance(rng, 0.75):
        grouped = np.full((3, *target.shape), np.nan)
        for group in np.flatnonzero(np.bincount(groups) > 1):
            grouped[:, groups == group] = pool_signals(target[groups == group], step_days)[:, None]
    return Signals(
        target,
        records.first_day + seen.start * step_days,
        infectious,
        mobility,
        pool_signals(target, step_days) if pools else None,
        grouped,
        [Measure(each, pool_signals(each, step_days)[0] if pools else None, lateness(0.25)) for each in indicators],
        lateness(0.15),
    )


def _origins(rng: Generator, target: Floats, share: float) -> Origins:
    """A random share of the recorded steps, fewer where almost nobody is ill, and more at a sudden jump."""
    chances = share * np.where(target >= 5, 1.0, np.where(target > 0, 0.5, 0.15))
    moves = np.abs(np.diff(np.log1p(target), prepend=np.log1p(target[:, :1])))
    summed_moves, steps_so_far = np.nan_to_num(moves).cumsum(axis=1), np.arange(1, moves.shape[1] + 1)
    is_jump = moves > 0.3 + 8 * summed_moves / steps_so_far
    chances[is_jump] *= 6
    return Origins(*np.nonzero((rng.random(target.shape) < chances) & ~np.isnan(target)))


def _underreport(rng: Generator, windows: Windows, pairings: list[Pairing], step_days: int) -> None:
    """The newest values are still incomplete at the origin, now and then by far, and are revised upwards later."""
    rows = len(windows.context)

    def lower(own: list[Window], shared: list[Window]) -> None:
        typical = log_uniform(rng, 0.01, 0.15)
        common = typical * rng.gamma(3, 1 / 3, (rows, 1))
        mishaps = (rng.random((rows, 1)) < typical / 5) * rng.uniform(0.3, 2, (rows, 1))
        missing = common * rng.exponential(1, (rows, 1)) + mishaps
        for window in own:
            _take_away(window, missing, step_days, floor=0)
        for window in shared:
            _take_away(window, common, step_days, floor=-np.inf)

    targets, pooled_targets = [each.target for each in pairings], [each.pooled_target for each in pairings]
    lower([windows.target, *targets], [windows.pooled, windows.grouped, *pooled_targets])
    for pairing in pairings:
        if chance(rng, 0.4):
            lower([pairing.indicator], [pairing.pooled_indicator])


def _take_away(window: Window, newest: Floats, step_days: int, floor: float) -> None:
    """Lower the logarithm by `newest` at the origin, and by less and less before it, but not below `floor`."""
    present, stale = window.status[:, :1], window.status[:, 1:2]
    missing = np.minimum(present * newest * 0.3 ** (stale + np.arange(3)), window.steps[:, :3] - floor)
    window.steps[:, :3] -= missing
    if step_days == 1:
        window.weeks[:, 0] -= missing.sum(axis=1) / 7
    else:
        window.weeks[:, :3] -= missing

"""Training examples: what the network would see at an origin in a simulated world, and what happened next."""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wardcast.forecasters.network.features import describe
from wardcast.forecasters.network.model import KNOT_HORIZONS
from wardcast.forecasters.network.pooling import pool_signals
from wardcast.forecasters.network.windows import Signals, Singles, Windows, look_back, stack
from wardcast.seeds import stream
from wardcast.series import Floats, Integers
from wardcast.training.draws import chance, log_uniform
from wardcast.training.surveillance import Records, publish
from wardcast.training.worlds import World, closed_outbreak, endemic_disease, managed_pandemic, seasonal_virus

KINDS = (closed_outbreak, managed_pandemic, seasonal_virus, endemic_disease)
# The share of the worlds of each kind, by cadence.
_SHARES = {1: (0.7, 0.25, 0.025, 0.025), 7: (0.28, 0.33, 0.33, 0.06)}
_CHUNK_ROWS = 1024


class Examples(NamedTuple):
    """A row an origin. `outcomes` are log(1 + count) at each horizon less its anchor, NaN where unrecorded."""

    inputs: NDArray[np.float16]
    anchors: Singles
    outcomes: Singles


def make_examples(seed: int, step_days: int, rows: int) -> Examples:
    """The same seed gives the same examples, and fewer rows are the first of more."""
    chunks = _chunks(seed, step_days)
    chunk = next(chunks)
    arrays: list[NDArray[Any]] = [np.empty((rows, *part.shape[1:]), part.dtype) for part in chunk]
    done = 0
    while done < rows:
        for place, whole in enumerate(arrays):
            whole[done : done + len(chunk.inputs)] = chunk[place][: rows - done]
        done, chunk = done + len(chunk.inputs), next(chunks)
    return Examples(*arrays)


def draw_world(rng: Generator, step_days: int) -> World:
    return KINDS[rng.choice(len(KINDS), p=_SHARES[step_days])](rng)


def _chunks(seed: int, step_days: int) -> Iterator[Examples]:
    waiting: list[tuple[Windows, Floats]] = []
    for number in count():
        rng = stream(seed, "training world", step_days, number)
        world = draw_world(rng, step_days)
        records = publish(rng, world, step_days)
        steps = records.target.shape[1]
        late = 0.0 if world.tidy or chance(rng, 0.7) else log_uniform(rng, 0.01, 0.15)
        waiting += _sample(rng, records, step_days, slice(0, steps), late)
        if chance(rng, 0.3):
            start = int(rng.integers(steps - 10))
            waiting += _sample(rng, records, step_days, slice(start, start + round(log_uniform(rng, 8, 90))), late)
        if sum(len(outcomes) for _, outcomes in waiting) >= _CHUNK_ROWS:
            windows, outcomes = zip(*waiting, strict=True)
            inputs, anchors = describe(stack(windows), step_days)
            yield Examples(inputs.astype(np.float16), anchors, np.concatenate(outcomes, dtype=np.float32) - anchors)
            waiting = []


def _sample(
    rng: Generator, records: Records, step_days: int, seen: slice, late: float
) -> Iterator[tuple[Windows, Floats]]:
    """Origins in each location, for an analyst whose data cover only the `seen` steps."""
    places = len(records.target)
    pooled = pool_signals(records.target[:, seen], step_days) if places > 1 else None
    horizons = KNOT_HORIZONS[step_days]
    used = min(places, 10)
    for place in range(used):
        target = records.target[place, seen]
        origins = _origins(rng, target, (0.1 if step_days == 1 else 0.35) / used**0.55)
        if not len(origins):
            continue
        stale = 0 if chance(rng, 0.85) else rng.integers(1, 1 + 14 // step_days)
        infectious, mobility = (
            None if each is None else each[place, seen] for each in (records.infectious, records.mobility)
        )
        first_day = records.first_day + seen.start * step_days
        signals = Signals(target, first_day, infectious, mobility, pooled if chance(rng, 0.85) else None)
        windows = look_back(signals, origins, step_days)
        if stale and (infectious is not None or mobility is not None):
            windows = _with_stale_covariates(windows, signals, origins, int(stale), step_days)
        if late:
            _underreport(rng, windows, late, step_days)
        future = np.append(np.log1p(records.target[place, seen.start :]), np.nan)
        yield windows, future.take(origins[:, None] + horizons, mode="clip")


def _origins(rng: Generator, target: Floats, share: float) -> Integers:
    """A random share of the recorded steps, fewer where almost nobody is ill, and more at a sudden jump."""
    chances = share * np.where(target >= 5, 1.0, np.where(target > 0, 0.5, 0.15))
    moves = np.abs(np.diff(np.log1p(target), prepend=np.log1p(target[0])))
    chances[moves > 0.3 + 8 * np.nan_to_num(moves).cumsum() / np.arange(1, len(moves) + 1)] *= 6
    return np.flatnonzero((rng.random(len(target)) < chances) & ~np.isnan(target))


def _with_stale_covariates(
    windows: Windows, signals: Signals, origins: Integers, stale: int, step_days: int
) -> Windows:
    earlier = look_back(signals._replace(pooled=None), origins - stale, step_days)
    for window in (earlier.infectious, earlier.mobility):
        window.status[:, 1:3] += stale * window.status[:, :1]
        window.status[:, 3] *= max(0, 1 - stale / (window.steps.shape[1] // 4))
    return windows._replace(infectious=earlier.infectious, mobility=earlier.mobility)


def _underreport(rng: Generator, windows: Windows, typical: float, step_days: int) -> None:
    """The newest values are still incomplete at the origin, and are revised upwards later."""
    rows = len(windows.context)
    fading = 0.3 ** np.arange(3)
    own = rng.exponential(typical, (rows, 1)) * fading
    shared = typical * fading * windows.pooled.status[:, :1]
    for window, missing in ((windows.target, np.minimum(own, windows.target.steps[:, :3])), (windows.pooled, shared)):
        window.steps[:, :3] -= missing
        if step_days == 1:
            window.weeks[:, 0] -= missing.sum(axis=1) / 7
        else:
            window.weeks[:, :3] -= missing

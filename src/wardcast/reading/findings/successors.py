"""Sites that go on under a new code, or within another site."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from wardcast.reading.findings.recent import STEPS, Recent, quantile

_LONGEST_DAYS = 28  # after which a total has long left the old site out, and the new one has a past
_LEAST_LEVEL = 3
_LEAST_GAIN = 8  # any site gains a few patients by chance


def successions(recent: Recent) -> Iterator[tuple[list[int], list[int], int]]:
    """The rows that ended, those that gained as much just then, and the first step of that in the first of them."""
    values, step_days, newest = recent.values, recent.observations.step_days, max(recent.ends)
    width, is_count = 7 if step_days == 1 else 2, recent.observations.unit == "count"
    is_flow = recent.observations.kind == "flow"
    lasts = STEPS - 1 - np.argmax(values[:, ::-1] > 0, axis=1)
    ended: dict[date, dict[int, float]] = defaultdict(dict)
    # A site that reported only a few times has no level that another could take over.
    for row in np.flatnonzero((values > 0).sum(axis=1) >= width).tolist():
        if 0 < (newest - (day := recent.day(row, lasts[row]))).days <= _LONGEST_DAYS:
            level = float(np.nanmean(values[row, max(lasts[row] + 1 - width, 0) : lasts[row] + 1]))
            ended[day] |= {row: level} if level >= _LEAST_LEVEL or not is_count else {}
    if not any(ended.values()):
        return
    current, starts = np.array(recent.ends) == newest, np.argmax(values > 0, axis=1)
    for day, levels in sorted(ended.items()):
        first = STEPS - (newest - day).days // step_days
        if not levels or first == STEPS:
            continue
        is_new = current & (np.abs(starts - first) <= width // 2) & (values > 0).any(axis=1)
        gains = {row: float(np.nanmean(values[row, starts[row] :][:width])) for row in np.flatnonzero(is_new).tolist()}
        near = slice(first - width // 2 - 1, first), slice(first, first + width // 2 + 1)
        before, after = (quantile(recent.levels[:, each], 0.5) for each in near)
        # The gain has to stand out from the site's own ups and downs, or any late report would find a successor.
        steps_up = np.minimum(after - before, recent.changes[:, first]) > np.maximum(4 * recent.spread(first), 0.05)
        for row in np.flatnonzero(current & steps_up & ~is_new).tolist() if is_count else ():
            gain = float(np.exp(after[row]) - np.exp(before[row]))
            gains |= {row: gain} if gain > max(_LEAST_GAIN, 2 * np.exp(before[row] / 2) * is_flow) else {}
        for old, new in _matches(levels, gains, set(np.flatnonzero(is_new).tolist())):
            yield old, new, int(starts[new[0]]) if is_new[new[0]] else first


def _matches(
    levels: dict[int, float], gains: dict[int, float], fresh: set[int]
) -> Iterator[tuple[list[int], list[int]]]:
    """Several to one, one to several new ones, or else each with the nearest in size."""

    def mismatch(old: list[int], new: list[int]) -> float:
        """Below 1, the gain can be the loss. Small sites and new ones are allowed a larger difference."""
        lost, gained = sum(levels[row] for row in old), sum(gains[row] for row in new)
        is_fresh = fresh.issuperset(new)
        return float(abs(np.log(gained / lost)) / ((0.35 if is_fresh else 0.25) + 1 / np.sqrt(max(lost, 4))))

    pairs = [([old], [new]) for old in levels for new in gains if old != new]
    pairs += [(list(levels), [new]) for new in gains if 1 < len(levels) <= 4]
    pairs += [([old], sorted(fresh)) for old in levels if 1 < len(fresh) <= 4]
    taken: set[int] = set()
    for old, new in sorted(pairs, key=lambda pair: mismatch(*pair)):
        if mismatch(old, new) < 1 and taken.isdisjoint(old + new) and set(old).isdisjoint(new):
            taken.update(old + new)
            yield old, new

"""Series that end in sudden zeros, or that tail off as unfinished reports do."""

import numpy as np

from wardcast.data.history import Floats
from wardcast.reading.findings.recent import STEPS, Recent, quantile

_DEEPEST_HOLIDAY = 0.2  # of the usual count


def false_zeros(recent: Recent) -> dict[int, int]:
    """By row, the step of the first zero, for each series that ends in zeros after a level far from them."""
    observations, found = recent.observations, {}
    is_daily = observations.step_days == 1
    for row in np.flatnonzero(recent.values[:, -1] == 0).tolist():
        values = np.where(recent.closed[row], np.nan, recent.values[row])
        if not len(above := np.flatnonzero(values > 0)) or not len(zeros := np.flatnonzero(values[above[-1] :] == 0)):
            continue
        earlier = values[: above[-1] + 1][np.isfinite(values[: above[-1] + 1])]
        last = earlier[-7 if is_daily else -3 :]
        if observations.unit != "count":
            is_high = earlier[-20:].min() > 0.2 * np.median(earlier[-20:])
        else:  # several zeros in a row need less to be a surprise than one does
            is_high = last.min() >= 15 or (earlier[-28:].min() > 0 and min(last.min(), 7) * min(len(zeros), 3) >= 15)
        if is_high and len(earlier) >= 3:
            is_bedless = np.isnan(values[above[-1] + 1]) and recent.capacities[row, -1] == 0
            found[row] = int(above[-1] + (1 if is_bedless else zeros[0]))
    return found


def drops(recent: Recent, rows: list[int]) -> dict[int | None, tuple[int, float]]:
    """By row, where the last steps start to lie far below the usual, and the last one's share of the usual.

    Under None is the sum of the rows, if that falls short: small series are often unfinished together.
    """
    newest, is_flow = max(recent.ends), recent.observations.kind == "flow"
    if not (rows := [row for row in rows if recent.ends[row] == newest]):
        return {}
    if len(rows) > 1 and is_flow:
        sums = recent.values[rows].sum(axis=0, keepdims=True)
        # One large series that falls short is no reason to cut the others.
        week = 7 if recent.observations.step_days == 1 else 1
        now, before = recent.values[rows, -1], recent.values[rows, -1 - week]
        if (now < 0.9 * before).sum() > 0.6 * (before > 0).sum() and (shared := _drops(recent, sums, rows[:1], False)):
            return {None: shared[rows[0]]}
    # One of many series is often low by chance, and a census is seldom late.
    values = np.where(recent.closed[rows], np.nan, recent.values[rows])
    return dict(_drops(recent, values, rows, strict=len(recent.series) > 1 or not is_flow).items())


def _drops(recent: Recent, values: Floats, rows: list[int], strict: bool) -> dict[int, tuple[int, float]]:
    is_daily, is_count = recent.observations.step_days == 1, recent.observations.unit == "count"
    week, doubted = (7, 7) if is_daily else (1, 3)
    levels = values.clip(0) + (1 if is_count else 0.02 * quantile(values, 0.5)[:, None] + 1e-12)
    rises = np.log(levels[:, week:] / levels[:, :-week])  # against the same weekday, so that weekends do not count
    past = rises[:, :-doubted]
    # A drop is measured from the recent trend. Its rise is capped, so that a wave's peak does not pass for one.
    trend = quantile(past[:, -2 * doubted :], 0.5).clip(max=0.2 if is_daily else 0)
    spread = 1.5 * quantile(np.abs(past - quantile(past, 0.5)[:, None]), 0.5)
    # The log of the ratio of two Poisson counts of about n has a standard deviation of the root of 2 / n.
    noise = np.fmax(np.fmax(spread, np.sqrt(2 / levels[:, -1 - week]) if is_count else 0), 0.02)
    spreads, least = (6, np.log(2)) if strict else (4, np.log(1.4))
    shortfalls = trend[:, None] - rises[:, -doubted:]
    share = np.exp(-shortfalls[:, -1])
    is_drop = (
        (shortfalls[:, -1] > np.maximum(spreads * noise, least))
        & (rises[:, -1] < quantile(past, 0.01))
        # A return from last week's spike is no drop.
        & (levels[:, -1] < 0.8 * np.fmax(levels[:, -1 - 2 * week], levels[:, -1 - 3 * week]))
        & (np.isfinite(past).sum(axis=1) >= 5)
        & ~(recent.holidays[rows, -1] | (recent.quiet[rows, -1] & (share > _DEEPEST_HOLIDAY)))
    )
    is_low = shortfalls > np.maximum(2 * noise, 0.13)[:, None]
    steps = np.logical_and.accumulate(is_low[:, ::-1], axis=1).sum(axis=1)
    return {rows[at]: (STEPS - int(steps[at]), float(share[at])) for at in np.flatnonzero(is_drop)}

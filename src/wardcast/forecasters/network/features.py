"""The network's inputs. New ones go last, with a new `FORMAT_VERSION`: older weights read only the first columns.

Levels are differences of logarithms, so the size of a series matters only through the noise that it implies. In a
window the newest value comes first, so growth is the negative of a difference.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wardcast.forecasters.grid import GRID_HORIZONS
from wardcast.forecasters.network.model import INPUT_LIMIT
from wardcast.forecasters.network.windows import Pairing, Singles, Window, Windows
from wardcast.forecasters.weekdays import weekday_patterns

_WEEKS_BACK = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16])
_WEEKS_FAR_BACK = np.array([20, 26, 32, 39])
# Where to look in earlier years, in weeks after this time of year.
_SEASON_OFFSETS = np.array([-4, -2, 0, 1, 2, 3, 4, 6, 8])
_YEARS_BACK = np.array([[52], [104], [156]])  # in weeks
_CYCLES_A_YEAR = np.array([1, 2, 3, 6], np.float32)
_LARGEST_POOL = 25
_LEADS = (-2, -1, 0, 1, 2, 3)  # the weeks by which another signal may run ahead of the target
_RECURRING_OFFSETS = np.arange(-2, 7)
MOST_INDICATORS = 3


def describe(windows: Windows, step_days: int, weekday_limit: float = np.inf) -> tuple[Singles, Singles]:
    """The inputs, a row an origin, and the log levels that the outputs are relative to, a column a horizon."""
    target, pooled, grouped, infectious, mobility, context = windows
    day_of_year, pool_size, disagreement, group_size, group_disagreement = context.T[:, :, None]
    daily = step_days == 1
    (target, weekdays), (pooled, _), (grouped, _), (infectious, _) = (
        _without_weekdays(window, step_days) for window in (target, pooled, grouped, infectious)
    )
    anchor = _anchor(target)
    weeks_known = target.status[:, 2:3] * (step_days / 7)
    own = [
        anchor / 4,
        np.exp(-anchor / 2),  # the relative noise of a Poisson count of this size
        target.steps[:, : 14 if daily else 1] - anchor,
        *_recent(target, anchor, 28 if daily else 0),
        *_noise(target),
        *_long_run(target, anchor, weeks_known),
    ]
    # The other locations show the common trend with less noise, if they are many and the target follows them.
    from_pool = [
        *_recent(pooled, pooled.steps[:, :1], 14 if daily else 0),
        *_long_run(pooled, pooled.weeks[:, :1], weeks_known),
        *_likeness(target, pooled, lead_weeks=0),
        np.log1p(np.minimum(pool_size, _LARGEST_POOL)),
        _squashed(disagreement, 0.1),
    ]
    from_infectious: list[NDArray[np.floating]] = [
        *_recent(infectious, infectious.steps[:, :1], 21 if daily else 0),
        *_noise(infectious),
        *_likeness(target, infectious, lead_weeks=1),
        infectious.weeks[:, :1] / 4,
        (infectious.weeks[:, :4] - target.weeks[:, :4]) * _present(infectious),  # infections for each patient
    ]
    # A change in mobility takes weeks to reach the hospitals, so its exact day matters.
    from_mobility = [
        *_recent(mobility, mobility.steps[:, :1], 0),
        mobility.steps[:, 1 : 22 if daily else 1] - mobility.steps[:, :1],
        _log_size(np.diff(mobility.steps)) * _present(mobility),
    ]
    angles = day_of_year * np.float32(2 * np.pi / 365.25) * _CYCLES_A_YEAR
    calendar = [np.sin(angles), np.cos(angles)]
    if daily:
        shown = weekdays.clip(-weekday_limit, weekday_limit)
        calendar += [_squashed(shown, 0.5), _weekdays_left(target, 2), _weekdays_left(target, 7)]
    format_1 = [*own, *from_pool, *from_infectious, *from_mobility, *calendar]
    from_group = [
        *_recent(grouped, grouped.steps[:, :1], 3 if daily else 0),
        *_likeness(target, grouped, lead_weeks=0),
        *_likeness(pooled, grouped, lead_weeks=0),
        np.log1p(np.minimum(group_size, _LARGEST_POOL)),
        _squashed(group_disagreement, 0.1),
    ]
    format_2 = [*from_group, *_catching_up(target, grouped), *_catching_up(target, pooled)]
    if not daily:
        format_2 += [*_recurring(target, weeks_known), *_recurring(pooled, weeks_known)]
    inputs = np.concatenate([*format_1, *format_2], axis=1, dtype=np.float32)
    return inputs, anchor + weekdays[:, -GRID_HORIZONS[step_days] % 7]


def describe_indicators(pairings: Sequence[Pairing], rows: int, step_days: int) -> Singles:
    """Origins by indicators by inputs, for the few that have moved most like the target; zeros for an absent one.

    They are in that order, so their names and their order in the data do not matter. The inputs are of size 1 or so.
    """
    if not pairings:
        return np.zeros((rows, 0, 0), np.float32)
    inputs = np.stack([_from_indicator(pairing, step_days) for pairing in pairings], axis=1)
    # The other inputs settle a tie.
    order = np.lexsort((inputs.sum(axis=2), -inputs[..., 1], -inputs[..., 0]))[:, :MOST_INDICATORS]
    return np.take_along_axis(inputs, order[..., None], axis=1)


def _from_indicator(pairing: Pairing, step_days: int) -> Singles:
    """The first input says whether the indicator is there, and the second how well it has matched at its best lead."""
    daily = step_days == 1
    own, target, pooled, pooled_target = pairing
    own, pooled = (_without_weekdays(window, step_days)[0] for window in (own, pooled))
    (matches, misses), (pooled_matches, pooled_misses) = _by_lead(target, own), _by_lead(pooled_target, pooled)
    columns = [
        _present(own),
        (matches + pooled_matches).max(axis=1, keepdims=True),
        *(matches, misses, pooled_matches, pooled_misses),
        own.weeks[:, :1] / 4,
        _squashed(own.weeks[:, :1] - target.weeks[:, :1], 1),  # admissions for each bed, say
        *_recent(own, _anchor(own), 7 if daily else 0),
        _noise(own)[0] / 3,
        *_catching_up(target, own),
        *_catching_up(pooled_target, pooled),
        _squashed(-np.diff(pooled.weeks[:, :5]), 0.3),
    ]
    if daily:
        columns.append(_squashed(pooled.steps[:, :10] - pooled.weeks[:, :1], 0.2))
    return np.concatenate(columns, axis=1, dtype=np.float32).clip(-INPUT_LIMIT, INPUT_LIMIT) * _present(own)


def _by_lead(target: Window, other: Window) -> tuple[Singles, Singles]:
    """For each of `_LEADS`: how alike the two signals' weekly growth has been, and how far apart it was lately."""
    own, others = np.diff(target.weeks), np.diff(other.weeks)
    span = own.shape[1] - max(_LEADS)
    pairs = [(own[:, max(-lead, 0) :][:, :span], others[:, max(lead, 0) :][:, :span]) for lead in _LEADS]
    matches = np.concatenate([_cosine(*pair) for pair in pairs], axis=1)
    misses = np.concatenate([_log_size((a - b)[:, :10]) for a, b in pairs], axis=1)
    return matches, (misses - _log_size(own[:, :10])) * _present(other)


def _catching_up(target: Window, other: Window) -> list[Singles]:
    """How far the other signal has run ahead of the target, and what followed when it did so before.

    That is a regression of the next week's change in growth on the lead, shrunk where the leads have been slight.
    """
    span = min(40, other.weeks.shape[1])
    gap = (other.weeks[:, :span] - target.weeks[:, :span]) * _present(other)
    ahead = gap[:, :-3] - (gap[:, 1:-2] + gap[:, 2:-1] + gap[:, 3:]) / 3
    speeding_up = np.diff(target.weeks[:, : span - 2], 2)
    slope = (ahead[:, 1:] * speeding_up).sum(axis=1) / (np.square(ahead).sum(axis=1) + 0.01)
    return [
        _squashed(gap[:, :1] - gap[:, [1, 2, 4, 8]], 0.2),
        _squashed(ahead[:, :1], 0.1),
        2 * _cosine(ahead[:, 1:], speeding_up),
        _squashed(slope[:, None] * ahead[:, :1], 0.05),
        _log_size(ahead[:, 1:13]) / np.float32(3) * _present(other),
    ]


def _recurring(window: Window, weeks_known: Singles) -> list[Singles]:
    """The growth in each week around this one in earlier years, and whether dips and bumps come back every year."""
    growth = -np.diff(window.weeks)
    known = np.arange(1, growth.shape[1] + 1, dtype=np.float32) <= weeks_known
    lags = _YEARS_BACK - _RECURRING_OFFSETS
    earlier = growth[:, lags] * known[:, lags]
    usual = earlier.sum(axis=1) / np.maximum(known[:, lags].sum(axis=1, dtype=np.float32), 1)
    bends = np.diff(growth) * known[:, 1:]
    agreement = _cosine(earlier[:, 0], earlier[:, 1] + earlier[:, 2])
    return [_squashed(earlier[:, 0], 0.2), _squashed(usual, 0.2), agreement, _cosine(bends[:, :-52], bends[:, 52:])]


def _without_weekdays(window: Window, step_days: int) -> tuple[Window, Singles]:
    """A network learns a strong weekday pattern badly, so it is taken out here and put back into the outputs."""
    if step_days != 1 or not window.status.any():
        return window, np.zeros((len(window.steps), 7), np.float32)
    ages = window.status[:, 2] - window.status[:, 1]
    pattern, back = weekday_patterns(window.steps, ages), np.arange(window.steps.shape[1])
    return window._replace(steps=window.steps - pattern[:, back % 7] * (back <= ages[:, None])), pattern


def _anchor(target: Window) -> Singles:
    """The last value of a smooth series, the last week's mean of a rough one."""
    roughness = np.square(np.diff(target.steps[:, :16], 2)).mean(axis=1, keepdims=True)
    latest = target.steps[:, :1]
    return latest + (target.weeks[:, :1] - latest) * roughness / (roughness + 0.1)


def _recent(window: Window, anchor: Singles, single_steps: int) -> list[Singles]:
    """How fresh and complete the signal is, then its level, growth and bend: by week, and for the latest steps."""
    present, stale, age, recorded = window.status.T[:, :, None]
    growth = -np.diff(window.weeks[:, :13])
    columns = [present, np.log1p(stale), present / np.sqrt(1 + age), recorded]
    columns += [window.weeks[:, _WEEKS_BACK] - anchor, _squashed(growth, 0.3), _squashed(np.diff(growth[:, :5]), 0.05)]
    if single_steps:
        steps = window.steps
        changes = -np.diff(steps[:, : single_steps + 1])
        week_on_week = steps[:, :8] - steps[:, 7:15]  # free of any weekday pattern that is left
        speeding_up = week_on_week[:, :1] - week_on_week[:, 1::2]
        bends = steps[:, [0, 0, 0]] - 2 * steps[:, [2, 3, 5]] + steps[:, [4, 6, 10]]  # over 4, 6 and 10 days
        columns += [
            _squashed(changes, 0.05),
            _squashed(week_on_week[:, :4], 0.3),
            _squashed(speeding_up, 0.03),
            _squashed(bends, 0.02),
        ]
    return columns


def _noise(window: Window) -> list[Singles]:
    """How rough the signal is, and whether its noise persists (beds) or does not (admissions)."""
    changes = np.diff(window.steps)
    bends, span = np.diff(changes), changes.shape[1]
    persistence = (bends[:, 1:] * bends[:, :-1]).mean(axis=1) / (np.square(bends).mean(axis=1) + 1e-8)
    columns = [
        *(_log_size(bends[:, :length]) for length in (span // 8, span // 3, span)),
        _log_size(bends * np.exp(window.steps[:, 1:-1] / 2)),  # as a multiple of Poisson noise
        _log_size(changes[:, 7:] - changes[:, :-7]),  # without what repeats every seven steps
        # Third differences are blind to a smooth wave, and leave the noise of whole weeks.
        _log_size(np.diff(window.weeks[:, :8], 3)),
        _log_size(np.diff(window.weeks[:, :17], 3)),
        persistence[:, None],
        (changes[:, : span // 2] == 0).mean(axis=1, keepdims=True, dtype=np.float32),  # the share of repeated values
    ]
    return [np.concatenate(columns, axis=1) * _present(window)]


def _long_run(window: Window, anchor: Singles, weeks_known: Singles) -> list[Singles]:
    """Where the signal stands against its peaks and troughs, and against this time in earlier years."""
    weeks = window.weeks - anchor
    known = np.arange(weeks.shape[1], dtype=np.float32) <= weeks_known
    roughness = _log_size(np.diff(weeks[:, :53], 2)) * _present(window)
    return [weeks[:, _WEEKS_FAR_BACK], roughness, *_waves(weeks, known, _present(window)), *_seasons(weeks, known)]


def _waves(weeks: Singles, known: NDArray[np.bool_], present: Singles) -> list[Singles]:
    """The peak, trough and total over several spans, and how long ago the last peak and trough were.

    The total tells how many have been ill, and so how many may be immune.
    """
    sizes = np.exp(np.minimum(weeks, 30)) * known  # the cap keeps single precision finite
    columns = []
    for span in (13, 30, 65, weeks.shape[1]):
        part = weeks[:, :span]
        total = np.log(sizes[:, :span].sum(axis=1) + 1e-3) * present[:, 0]
        columns.append(np.array([part.max(axis=1), part.min(axis=1), total]).T)
    lately = weeks[:, :30]
    weeks_ago = np.array([lately.argmax(axis=1), lately.argmin(axis=1)], np.float32).T
    return [*columns, np.sqrt(weeks_ago)]


def _seasons(weeks: Singles, known: NDArray[np.bool_]) -> list[Singles]:
    """The weeks around this time of year, last year and on average; which were seen; and whether years are alike."""
    lags = _YEARS_BACK - _SEASON_OFFSETS
    seen = known[:, lags]
    seasons = (weeks[:, lags] + weeks[:, lags - 1]) / 2 * seen  # two weeks each, against noise
    years_seen = seen.sum(axis=1, dtype=np.float32)
    usual = seasons.sum(axis=1) / np.maximum(years_seen, 1)
    growth, growth_last_year = weeks[:, :52:2] - weeks[:, 4:56:2], weeks[:, 52:104:2] - weeks[:, 56:108:2]
    alike = _cosine(growth * known[:, 56:108:2], growth_last_year)
    return [seasons[:, 0], usual, seen[:, 0, ::4].astype(np.float32), years_seen[:, 2:3], alike]


def _likeness(target: Window, other: Window, lead_weeks: int) -> list[Singles]:
    """How closely the target's growth has followed the other signal's."""
    span = min(53, other.weeks.shape[1] - lead_weeks)
    own, led = np.diff(target.weeks[:, :span]), np.diff(other.weeks[:, lead_weeks : lead_weeks + span])
    gap = _log_size(own[:, :12] - led[:, :12]) * _present(other)
    return [_cosine(own, led), _cosine(own[:, :8], led[:, :8]), gap]


def _weekdays_left(target: Window, weeks: int) -> Singles:
    """The weekday pattern that the last so many weeks still show: it may have changed, or been too weak to remove."""
    changes = np.diff(target.steps[:, : 7 * weeks + 1]).reshape(-1, weeks, 7).mean(axis=1)
    effects = (changes - changes.mean(axis=1, keepdims=True)).cumsum(axis=1)
    return _squashed(effects - effects.mean(axis=1, keepdims=True), 0.03 if weeks > 2 else 0.2)


def _present(window: Window) -> Singles:
    """1 where the signal is there. Multiplying by it gives an absent signal inputs of 0."""
    return window.status[:, :1]


def _squashed(changes: Singles, usual: float) -> Singles:
    """Linear up to the `usual` size and logarithmic beyond: both a slight bend and a data dump stay within range."""
    return np.arcsinh(changes / usual)


def _log_size(values: Singles) -> Singles:
    return np.log(np.abs(values).sum(axis=1, keepdims=True) / values.shape[1] + 1e-3)


def _cosine(a: Singles, b: Singles) -> Singles:
    return ((a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1) + 1e-6))[:, None]

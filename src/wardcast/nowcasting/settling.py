"""The count that a step is expected to settle at: its reports, weighed against what the steps before it foretell.

Dividing by the completeness is enough for large counts that are mostly in. It fails for a Sunday with one report.
"""

from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats
from wardcast.nowcasting.delays import Completeness

_DAILY_STEPS, _WEEKLY_STEPS = 56, 22
# The ways to foretell a step: how fast earlier steps are forgotten, and how much of their trend goes on.
_DISCOUNTS, _TRENDS_KEPT = np.array([(0.1, 0.8), (0.5, 0.6), (0.85, 0.4)]).T[..., None, None]
_DOUBT = 0.5  # a usual revision whose square is this share of its scatter is believed by half
_LEAST_SCATTER = 0.07  # the relative error of the share that is still missing, however steady it has been
_LEAST_SHARE = 0.05
_TELLING_SHARE = 0.25
_SMALL_COUNT = 10
_TINY = 1e-9


class Estimate(NamedTuple):
    """Series by delays.

    Attributes:
        expected: The settled counts.
        open: The share of them that is still open to revision.
        surprise: Their `log_ratio` to what the steps before them foretold.
    """

    expected: Floats
    open: Floats
    surprise: Floats

    @property
    def moving(self) -> Floats:
        """The counts that are yet to come or go."""
        return (self.expected + 1) * self.open + 0.02


def estimate(reported: Floats, completeness: Completeness, week: int) -> Estimate:
    share, scatter = completeness.share, completeness.scatter
    expected = reported / share.clip(_LEAST_SHARE)
    steps = _DAILY_STEPS if week > 1 else _WEEKLY_STEPS
    seen = np.where(np.isnan(reported), 0, share)[:, :steps]
    prior, variance = _foretold(np.nan_to_num(reported[:, :steps]), seen, week)
    latest = np.s_[:, : prior.shape[1]]
    weighed = _weigh(reported[latest], share[latest], scatter[latest], prior, variance)
    expected[latest] = np.maximum(weighed, np.minimum(reported, expected)[latest])
    # Where revisions go both ways and nearly cancel, their mean is mostly noise, and correcting by it does harm.
    signal = ((1 - share) / (2 * share).clip(_LEAST_SHARE, 1)) ** 4  # once most is missing, there is no doubt
    belief, surprise = signal / (signal + (_DOUBT * scatter) ** 2 + _TINY**2), np.zeros_like(expected)
    surprise[latest] = belief[latest] * log_ratio(expected[latest], prior)
    return Estimate(reported + belief * (expected - reported), completeness.open, surprise)


def log_ratio(counts: Floats, others: Floats) -> Floats:
    """Muted for small counts and for outliers, and 0 where either is missing."""
    return np.nan_to_num(np.log((counts + _SMALL_COUNT) / (others + _SMALL_COUNT))).clip(-0.3, 0.3)


def _weigh(reported: Floats, share: Floats, scatter: Floats, prior: Floats, variance: Floats) -> Floats:
    """Linear Bayes, where reported = share · count + noise, from chance and from an error in the share itself."""
    missing = np.abs(1 - share)
    # The scatter takes a step's links as independent, but a slow week is slow at several.
    noise = prior * share * (missing + prior * (2 * scatter + (_LEAST_SCATTER * missing) ** 2))
    gain = share * variance / (share**2 * variance + noise + _TINY)
    return prior + gain * (reported - share * prior)


def _foretold(reported: Floats, share: Floats, week: int) -> tuple[Floats, Floats]:
    """Each step's count from the steps before it, and its variance. Each series takes the memory that suits it."""
    span = max(week, 2)  # of the trend
    steps = reported.shape[1] - 2 * span
    weekday = _weekday_pattern(reported, share, week)
    # A step that has next to nothing in yet says nothing new, so the ones before it are not forgotten for it.
    told, places = (share / _TELLING_SHARE).clip(0, 1), np.arange(reported.shape[1])
    passed = told.cumsum(axis=1)
    fading, scale = _DISCOUNTS ** (passed - told), _DISCOUNTS**-passed

    def earlier(values: Floats) -> Floats:
        """For each way and step: the discounted sum over the steps before it, which are the later columns."""
        sums = (values * fading)[..., :0:-1].cumsum(axis=-1)[..., ::-1]
        return np.pad(sums, ((0, 0), (0, 0), (0, 1))) * scale

    exposure = earlier(share * weekday)
    level = earlier(reported) / (exposure + _TINY)
    mean_lag = (earlier(share * weekday * places) - places * exposure) / (exposure + _TINY)

    now, before = np.s_[..., :steps], np.s_[..., span : steps + span]
    has_past = exposure[before] > 0
    growth = has_past * np.log((level[now] + _SMALL_COUNT / 2) / (level[before] + _SMALL_COUNT / 2)) / span
    priors = weekday[now] * level[now] * np.exp(_TRENDS_KEPT * (growth * mean_lag[now]).clip(-0.5, 0.5)) + 0.1

    reported, share = reported[now], share[now]
    weights = has_past * (np.arange(steps) > 0)
    misses = (reported - share * priors) ** 2 / (priors * (priors + _SMALL_COUNT))
    errors = ((weights * misses).sum(axis=2) + 0.1) / ((weights * share**2).sum(axis=2) + 0.1)
    best = errors.argmin(axis=0), np.arange(len(reported))

    # A first step, or one far above all before it, has to speak for itself.
    surely = (np.sqrt(reported) - 2).clip(0) ** 2 * (1 + 0.5 * (1 - share) / share.clip(0.25))
    prior = np.where(
        exposure[now][best] > 0, np.maximum(priors[best], surely), reported / share.clip(_LEAST_SHARE) + 0.1
    )
    return prior, np.maximum(errors[best][:, None] * prior * (prior + _SMALL_COUNT), prior)


def _weekday_pattern(reported: Floats, share: Floats, week: int) -> Floats:
    """Each step's usual count, relative to its week's mean."""
    counts, shares = (each.reshape(len(each), -1, week) for each in (reported, share))
    level = counts.sum(axis=2, keepdims=True) / (shares.sum(axis=2, keepdims=True) + _TINY)
    pattern = (counts.sum(axis=1) + 2 * _SMALL_COUNT) / ((shares * level).sum(axis=1) + 2 * _SMALL_COUNT)
    return np.tile(pattern, counts.shape[1])

"""How a model's errors hang together, over the horizons and between the series: a Gaussian copula.

An error is the sum of three parts: each step's own noise, a random walk, and a wrong trend that grows with the horizon.
A share of each part is common to all series, and a share of the rest to a group. Small counts have more of the first
two parts, so they are less alike from day to day, and less like their neighbours.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

from wardcast.data.history import Floats, Integers
from wardcast.data.kinds import Kind

_USUAL_COUNT = 100.0
_FORTNIGHT = 14
_SMALLNESS = {"stock": 0.2, "flow": 0.6}  # the power of the count by which noise and walk fall, beside the trend
_LARGEST_CORRELATION = 0.995
# The spread of each default, on the scale of its log or logit, from one data set to another.
_DOUBT = np.array([1.5, 1.0, 1.0, 1.0, 1.0])
# Horizons and neighbouring origins overlap, so all the horizons together count as only so many independent cases.
_WORTH_OF_A_FORECAST = 1.5
_WORTH_OF_AN_ORIGIN = 0.7


class Errors(NamedTuple):
    """Past errors as normal `scores`: a row for each forecast, a column for each of the `days` ahead, NaN if unknown.

    `sizes` (the counts expected), `origins` and `groups` (numbered; negative for none) describe the rows.
    """

    scores: Floats
    days: Integers
    sizes: Floats
    origins: Integers
    groups: Integers


class Dependence(NamedTuple):
    """`noise` and `walk` are variances beside the trend's, a fortnight ahead at a count of 100. The others are shares.

    `shared_steps` is that of noise and walk, and `grouped` is the group's share of what is not common to all.
    """

    kind: Kind
    noise: float
    walk: float
    shared_steps: float
    shared_trend: float
    grouped: float

    @classmethod
    def usual(cls, kind: Kind) -> Self:
        """The patients of a census stay from day to day, so its errors add up. Each day's events are new ones."""
        return cls(kind, *((0.01, 1.0) if kind == "stock" else (0.5, 0.8)), 0.05, 0.92, 0.06)

    def draw(self, days: Integers, sizes: Floats | float, common: Floats, group: Floats | None, own: Floats) -> Floats:
        """One series' standard normal scores, days by draws. `sizes` are the counts that it expects.

        They are mixed from independent ones: those `common` to all series, its `group`'s and its `own`. Each has a row
        for the trend, and then for each day one for noise and one for the walk. The days ahead come first, and then
        any of a nowcast, from 0 downwards. No day's scores depend on the days after it in that order.
        """
        shared = np.append(self.shared_trend, np.full(2 * len(days), self.shared_steps))[:, None]
        apart = own if group is None else np.sqrt(self.grouped) * group + np.sqrt(1 - self.grouped) * own
        mixed = np.sqrt(shared) * common + np.sqrt(1 - shared) * apart
        time, shocks, ahead = _time(days), mixed[2::2], days > 0
        # A random walk read backwards is one in 1 / time, so a nowcast's steps can go on from the first step ahead.
        behind = ~ahead | (days == days[0])
        walk = np.vstack([_walk(time[ahead], shocks[ahead]), _walk(1 / time[behind], shocks[behind])[1:]])
        on_noise, on_walk, on_trend = self._loadings(days, np.asarray(sizes))[..., None]
        return on_noise * mixed[1::2] + on_walk * walk + on_trend * mixed[0]

    def fitted(self, errors: Errors) -> "Dependence":
        """The one whose correlations are nearest to those of the errors, held towards this one if they are few."""
        from scipy.optimize import least_squares  # slow to import, and a plain forecast fits nothing

        known = ~np.isnan(errors.scores)
        errors = errors._replace(
            **{name: getattr(errors, name)[known.any(axis=1)] for name in ("scores", "sizes", "origins", "groups")}
        )
        if not known.any():
            return self
        seen, weights, sizes = map(np.concatenate, zip(*_correlations(errors), strict=True))
        start = np.append(np.log(self[1:3]), logit(self[3:]))

        def at(point: Floats) -> Dependence:
            return Dependence(self.kind, *np.exp(point[:2]), *expit(point[2:]))

        def misfit(point: Floats) -> Floats:
            apart = _fisher(at(point)._implied(errors), sizes) - _fisher(seen, sizes)
            return np.append(np.sqrt(weights) * apart, (point - start) / _DOUBT)

        return at(least_squares(misfit, start, ftol=1e-4).x)

    def _loadings(self, days: Integers, sizes: Floats) -> Floats:
        """The root of each part's share of the variance: the parts, by `sizes` broadcast against `days`."""
        small = (np.maximum(sizes, 1) / _USUAL_COUNT) ** -_SMALLNESS[self.kind]
        time = _time(days) / _FORTNIGHT
        parts = np.stack(np.broadcast_arrays(self.noise * small * (days > 0), self.walk * small * time, time**2))
        return np.sqrt(parts / parts.sum(axis=0))

    def _implied(self, errors: Errors) -> Floats:
        """What `_correlations` would find."""
        days, loadings = errors.days, self._loadings(errors.days, errors.sizes[:, None])
        _, walk, trend = loadings.transpose(0, 2, 1) @ loadings / len(errors.sizes)
        within = walk * np.sqrt(np.minimum.outer(days, days) / np.maximum.outer(days, days)) + trend
        alike, shares = loadings.mean(axis=1) ** 2, np.array([self.shared_steps] * 2 + [self.shared_trend])
        in_a_group = shares + (1 - shares) * self.grouped
        return np.concatenate([within[np.triu_indices(len(days), 1)], shares @ alike, in_a_group @ alike])


def sizes(quantiles: Floats, unit: str) -> Floats:
    """The count that each row of quantiles expects. A rate does not tell."""
    medians = quantiles[..., quantiles.shape[-1] // 2]
    return medians if unit == "count" else np.full_like(medians, _USUAL_COUNT)


def _time(days: Integers) -> Floats:
    """A nowcast's steps fall in order within the first day, so that their errors go together."""
    return np.where(days > 0, days, 1 / (2 + np.abs(days)))


def _walk(times: Floats, shocks: Floats) -> Floats:
    """A random walk at these rising times, each scaled to a variance of 1."""
    return np.cumsum(np.sqrt(np.diff(times, prepend=0))[:, None] * shocks, axis=0) / np.sqrt(times)[:, None]


def _correlations(errors: Errors) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Those of each pair of horizons, then at each horizon those between groups and within groups.

    Each comes with its weight, and the number of errors in a set that it relates. They are taken about 0 and not about
    the mean, since a bias that the margins keep is an error that all have in common.
    """
    known, scores = 1.0 * ~np.isnan(errors.scores), np.nan_to_num(errors.scores)
    pairs = np.triu_indices(len(errors.days), 1)
    squares = (scores**2).T @ known
    within = (scores.T @ scores / np.sqrt(squares * squares.T + 1e-12))[pairs]
    yield within, (known.T @ known)[pairs] * _WORTH_OF_A_FORECAST / max(len(within), 1), np.full(len(within), 2.0)

    def among(*labels: Integers) -> Floats:
        """Over the pairs of rows that share these labels: the sums of products and squares; the pairs; the sets."""
        sets = np.unique(np.stack(labels), axis=1, return_inverse=True)[1].ravel()
        totals = np.zeros((sets.max() + 1, 3, len(errors.days)))
        np.add.at(totals, sets, np.stack([scores, scores**2, known], axis=1))
        sums, squared, counts = totals.transpose(1, 0, 2)
        return np.stack([sums**2 - squared, squared * (counts - 1), counts * (counts - 1), counts > 1]).sum(axis=1)

    everyone = among(errors.origins)
    grouped = among(errors.origins, np.where(errors.groups < 0, -1 - np.arange(len(scores)), errors.groups))
    across_groups = np.vstack([(everyone - grouped)[:3], everyone[3]])
    for products, squared, count, sets in (across_groups, grouped):
        size = 0.5 + np.sqrt(0.25 + np.maximum(count / np.maximum(sets, 1), 2))  # n, from n(n - 1) pairs in a set
        origins = np.minimum(sets, everyone[3]) * (count > 0)
        precision = 2 * origins * (size - 1) / size
        yield products / np.maximum(squared, 1e-12), precision * _WORTH_OF_AN_ORIGIN / len(errors.days), size


def _fisher(correlations: Floats, sizes: Floats) -> Floats:
    """Fisher's transformation of the correlation within sets of this size, whose sampling error is then even."""
    bounded = correlations.clip(-0.5 / (sizes - 1), _LARGEST_CORRELATION)
    return np.log((1 + (sizes - 1) * bounded) / (1 - bounded)) / 2

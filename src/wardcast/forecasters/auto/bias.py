"""Moving the network's forecasts by a regression of its past errors in the same pool (model output statistics).

Each location is compared with the others at the same origin. What they all got wrong at once is a turn of the
epidemic, of which a record holds too few to learn from. How they differ is seen many times over.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wardcast.data.history import Floats, Integers
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.grid import GRID_HORIZONS, MEDIAN
from wardcast.forecasters.hindcasts import at_each_lag
from wardcast.forecasters.network.signals import indicator_names
from wardcast.forecasters.network.windows import Origins, last_known

_HALF_LIVES = np.array([0.1, 1, 3, 9, 27])  # in steps; the first leaves the last value as it is
_MEMORY = 0.5 ** (np.arange(100)[:, None] / _HALF_LIVES)
_SMALL_COUNT = 0.3
_LARGEST_ERROR = 1.5  # in widths of the 50% interval
# In standard deviations. Further out is a national total or an erratic series, of which the others say little.
_LARGEST_INPUT = 1.5
_PRIOR_FORECASTS = 100  # as many are taken to have been seen already, with errors that no feature explains


def features_of(block: Block) -> Floats:
    """Locations by lags by `movements` of the pool's indicators, even if a wrapper has given the block others."""
    names = indicator_names(block.neighbours.members if block.neighbours else block.histories)

    def at(then: Block, origins: Origins) -> Floats:
        target, indicators = then.signals.target, then.signals.indicators
        own = {name: each.counts for name, each in zip(indicator_names(then.histories), indicators, strict=True)}
        measures = [target, *(own.get(name, np.full_like(target, np.nan)) for name in names)]
        return movements(measures, origins.places, then.latest.steps[origins.places] - origins.steps)

    return at_each_lag(block, (features_of, *names), at)


def movements(measures: Sequence[Floats], places: Integers, lags: Integers) -> Floats:
    """For each place and lag: the target's log level, then how each measure has moved at several time scales.

    `measures` are locations by steps, the target first. One that is late now is taken to have been as late before.
    """
    features: list[Floats] = []
    for counts in measures:
        steps = (last_known(counts)[places, -1] - lags)[:, None] - np.arange(len(_MEMORY))
        values = counts[places[:, None], steps.clip(0)]
        known = (steps >= 0) & ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            levels = np.where(known, values, 0) @ _MEMORY / (known @ _MEMORY)
        if not features:
            features.append(np.log1p(levels[..., :1]))
        features.append(np.diff(np.log(_SMALL_COUNT + levels)))
    return np.concatenate(features, axis=1)


class BiasCorrection(NamedTuple):
    """By horizon and input: the pool's mean at each lag, its spread, and the error to expect for each unit above it."""

    centre: Floats
    spread: Floats
    slopes: Floats

    @classmethod
    def learn(cls, hindcasts: Hindcasts, features: Floats) -> Self:
        inputs, widths = _inputs(hindcasts.judged, features), _widths(hindcasts.judged)
        errors = _within(hindcasts.outcomes - hindcasts.judged[..., MEDIAN], _LARGEST_ERROR * widths)
        used = hindcasts.informative & ~np.isnan(errors)
        used[:, 0] = hindcasts.informative[:, 0]  # the latest origin has no outcomes, and gives only the centre
        # Sharper forecasts count more, up to a limit, or a total or a series that never moves would be the mean.
        widths = np.maximum(widths, np.sort(widths[:, 0], axis=0)[len(widths) // 4])
        precision = np.where(used, widths**-2.0, 0)[..., None]

        table = np.concatenate([inputs, errors[..., None]], axis=3)
        weights, values = precision * ~np.isnan(table), np.nan_to_num(table)
        centre = (weights * values).sum(axis=0) / (weights.sum(axis=0) + 1e-9)
        departures = np.sqrt(weights) * (values - centre)
        spread = np.sqrt((departures**2).sum(axis=(0, 1)) / (weights.sum(axis=(0, 1)) + 1e-9))
        rows = departures[:, 1:].reshape(-1, *table.shape[2:]).swapaxes(0, 1)
        forecasts = (used[:, 1:].sum(axis=0) - 1).clip(0).sum(axis=0)  # each origin's mean uses one up
        return cls(centre[..., :-1], spread[:, :-1], _shrunken_slopes(rows.mT @ rows, forecasts))

    def apply(self, hindcasts: Hindcasts, features: Floats, step_days: int) -> Hindcasts:
        """No median moves by more than its 50% interval's width."""
        inputs = _within(_inputs(hindcasts.judged, features) - self.centre, _LARGEST_INPUT * self.spread)
        shifts = _within(np.nansum(inputs * self.slopes, axis=3), _widths(hindcasts.judged))
        shifts = shifts.take(GRID_HORIZONS[step_days] - 1, axis=2, mode="clip")
        return hindcasts._replace(grids=hindcasts.grids + shifts[..., None])


def _inputs(quantiles: Floats, features: Floats) -> Floats:
    """At each horizon: the change that the network expects, and the features."""
    change = quantiles[..., MEDIAN] - features[..., :1]
    same = np.broadcast_to(features[..., None, :], (*change.shape, features.shape[-1]))
    return np.concatenate([change[..., None], same], axis=-1)


def _widths(quantiles: Floats) -> Floats:
    return np.maximum(quantiles[..., MEDIAN + 1] - quantiles[..., MEDIAN - 1], 1e-3)


def _within(values: Floats, limits: Floats) -> Floats:
    return values.clip(-limits, limits)


def _shrunken_slopes(products: Floats, forecasts: Floats) -> Floats:
    """Ridge regressions from sums of products, with the error last; scaled down by what chance alone would explain."""
    gram, with_error, squares = products[:, :-1, :-1], products[:, :-1, -1:], products[:, -1, -1]
    forecasts = np.maximum(forecasts, 1)
    penalty = _PRIOR_FORECASTS * (gram.diagonal(axis1=1, axis2=2) / forecasts[:, None] + 1e-6)
    inverse = np.linalg.inv(gram + penalty[..., None] * np.eye(gram.shape[1]))
    slopes = inverse @ with_error
    explained = (slopes * with_error).sum(axis=(1, 2))
    by_chance = np.trace(inverse @ gram, axis1=1, axis2=2) * squares / forecasts
    return slopes[..., 0] * np.maximum(1 - by_chance / (explained + 1e-12), 0)[:, None]  # James and Stein

"""The predictive distribution behind a forecast's quantiles. Every chance, path and other level is taken from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats
from wardcast.data.observations import Observations

_RAREST = 0.002
_LARGEST_TIE = 0.5
_DRAWS_FOR_THE_MEAN = 1000


@dataclass(frozen=True, eq=False)
class Distribution:
    """One for each row of `quantiles`, whose last axis has the `levels`.

    It is a normal distribution between each pair of quantiles, and the outermost pairs' go on into the tails.

    Attributes:
        whole: Whether outcomes are whole numbers, so that a value stands for the count that it rounds to.
        ceiling: What no outcome can exceed: one number, or one for each row.
        floor: What no outcome can fall below.
    """

    quantiles: Floats
    levels: Floats
    whole: bool = False
    ceiling: Floats | float = np.inf
    floor: float = 0.0

    @classmethod
    def of(cls, quantiles: Floats, tasks: pl.DataFrame, observations: Observations, levels: Floats = LEVELS) -> Self:
        """For forecasts of these data. `tasks` has the `series` and `origin` of each row of quantiles."""
        # A model may have seen a later version, which passed the ceiling.
        ceiling = np.maximum(ceilings(tasks, observations).reshape(quantiles.shape[:-1]), quantiles[..., -1])
        return cls(quantiles, levels, are_whole(observations), ceiling)

    def rows(self, chosen: slice) -> "Distribution":
        ceiling = np.broadcast_to(self.ceiling, self.quantiles.shape[:-1])[chosen]
        return Distribution(self.quantiles[chosen], self.levels, self.whole, ceiling, self.floor)

    def at(self, levels: Floats) -> Floats:
        """The quantiles at other levels."""
        scores = ndtri(levels.clip(1e-6, 1 - 1e-6))
        upper = np.searchsorted(self._scores, scores).clip(1, len(self.levels) - 1)
        low, high = self.quantiles[..., upper - 1], self.quantiles[..., upper]
        values = low + (scores - self._scores[upper - 1]) / np.diff(self._scores)[upper - 1] * (high - low)
        return values.clip(self.floor, np.asarray(self.ceiling)[..., None])

    def sample(self, draws: int) -> Floats:
        """Rising values that take each of `draws` evenly spaced levels once, so that their quantiles are these.

        A model that gives only whole quantiles gets only whole values.
        """
        values = self.at((np.arange(draws) + 0.5) / draws)
        return np.where((self.quantiles % 1 == 0).all(axis=-1, keepdims=True), np.rint(values), values)

    def ordered_like(self, scores: Floats) -> Floats:
        """Each row's `sample`, in the order of its row of `scores`. The columns are then paths that move likewise."""
        values = np.empty_like(scores)
        np.put_along_axis(values, scores.argsort(axis=-1), self.sample(scores.shape[-1]), axis=-1)
        return values

    @property
    def mean(self) -> Floats:
        return self.sample(_DRAWS_FOR_THE_MEAN).mean(axis=-1)

    def chance_above(self, limits: Floats | float) -> Floats:
        """P(outcome > limit), with one limit for all the rows or one for each. NaN where the limit is."""
        return self._survival(threshold(np.asarray(limits), self.whole))

    def scores_of(self, values: Floats) -> Floats:
        """The inverse of `at`: where each row's value lies, as a standard normal score."""
        values = np.broadcast_to(values, self.quantiles.shape[:-1])
        upper = (self.quantiles <= values[..., None]).sum(axis=-1).clip(1, len(self.levels) - 1)
        low, high = (np.take_along_axis(self.quantiles, each[..., None], -1)[..., 0] for each in (upper - 1, upper))
        beyond_a_tie = np.where(values >= high, np.inf, -np.inf)
        share = np.divide(values - low, high - low, out=beyond_a_tie, where=high > low)
        scores = self._scores[upper - 1] + share * np.diff(self._scores)[upper - 1]
        return np.where(np.isnan(values + low), np.nan, scores)

    def quantile_residuals(self, outcomes: Floats) -> Floats:
        """Each outcome's normal score, from the middle of its own chance. NaN where that was most of the forecast."""
        reach = 0.5 if self.whole else 1e-9 * outcomes
        at_least = np.where(outcomes > 0, self._survival(outcomes - reach), 1)
        above = self._survival(outcomes + reach)
        scores = -ndtri(((at_least + above) / 2).clip(_RAREST, 1 - _RAREST))
        return np.where(at_least - above > _LARGEST_TIE, np.nan, scores)

    def _survival(self, values: Floats) -> Floats:
        chances = np.where(values < self.floor, 1, ndtr(-self.scores_of(values)))
        return np.where(values >= self.ceiling, 0, chances)

    @cached_property
    def _scores(self) -> Floats:
        return ndtri(self.levels)


def ceilings(tasks: pl.DataFrame, observations: Observations) -> Floats:
    """For each row, that of its `series` at its `origin`. A total has none of its own."""
    if observations.kind == "flow" and observations.unit != "percent" and "population" not in observations.frame:
        return np.full(tasks.height, np.inf)
    origins = tasks.select("series", "origin").unique().join(observations.frame, on="series", how="semi")
    origins = origins.with_columns(ceiling=pl.Series(observations.ceilings(origins), dtype=pl.Float64))
    own = tasks.select("series", "origin").join(origins, on=["series", "origin"], how="left", maintain_order="left")
    return own["ceiling"].fill_null(np.inf).to_numpy()


def are_whole(observations: Observations) -> bool:
    return bool((observations.frame["observed"] % 1 == 0).all())


def threshold(limit: Floats, whole: bool) -> Floats:
    """What a value must exceed to be above a limit. A whole count is above N if it rounds to N + 1 or more."""
    return np.floor(limit) + 0.5 if whole else limit


def reaches(values: Floats, limit: Floats, whole: bool) -> NDArray[np.bool_]:
    """Whether each value is at the limit or above it."""
    return values >= (np.ceil(limit) - 0.5 if whole else limit)

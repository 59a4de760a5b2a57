"""Carrying paths on from the short-term forecast to the season's end.

A site's logarithms are taken to be one of the analogues plus a Gaussian process. The last weeks and a path's own first
weeks say which analogues are likely. One of them is drawn, and the process is drawn given how it has fitted so far.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from wardcast.data.counts import in_counts, one_patient
from wardcast.data.history import Floats, History, Integers, Pool
from wardcast.forecasters.network.signals import Neighbours
from wardcast.forecasters.seasons.analogues import ANALOGUES, WEEKS_AHEAD, WEEKS_BEHIND, WINDOW, Analogues
from wardcast.forecasters.seasons.record import Record

NEAR_WEEKS = 4
# The process, in shares of the site's swing: a level, a slow wander and a smooth bump, with their lengths in weeks.
_LEVEL, _WANDER, _BUMP, _WANDER_WEEKS, _BUMP_WEEKS = 0.04, 0.05, 0.1, 10, 2.5
# A few hundred curves never hold the true one, so the evidence for the best of them is played down.
_TEMPERING = 0.3
_NOISE_WEEKS, _PATTERN_WEEKS = 156, 26
_PATHS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Course:
    """What the seasons say of one history's coming weeks. `scale` is what one patient adds to its values."""

    analogues: Analogues
    own: Record
    scale: float

    @classmethod
    def of(cls, history: History) -> Self | None:
        """None unless it, or a site of its pool, has an earlier season."""
        if history.step_days not in (1, 7):
            return None
        shown = in_counts(history)
        pool = shown.pool and shown.pool.at(shown.origin)
        analogues = pool.remember(Analogues, lambda: _of_pool(pool)) if pool else None
        own = Record([shown], shown.origin, analogues.record.middle if analogues else None)
        if not (analogues or own.earlier.any()) or np.isnan(own.logs).all():
            return None
        return cls(analogues or Analogues(own), own, one_patient(history))

    @property
    def near_steps(self) -> int:
        return NEAR_WEEKS * 7 // self.own.step_days

    def places(self, horizons: Integers) -> Integers:
        """Their rows in what `go_on` gives. The last week stands for any after it."""
        return horizons.clip(self.near_steps + 1, WEEKS_AHEAD * 7 // self.own.step_days) - self.near_steps - 1

    def go_on(self, near: Floats, choices: Floats, normals: Floats) -> Floats:
        """The steps after the `near_steps`, by paths. Values may fall a little below 0, so that none are tied.

        `choices` and `normals` are as from `draw_choices` and `draw_normals`. Sites with the same choices tend to
        follow the same analogue.
        """
        floor, draws = self.own.floors[0], near.shape[1]
        first = np.log(near.reshape(NEAR_WEEKS, -1, draws).mean(axis=1) / self.scale + floor)
        weeks = self._weeks(first, choices, normals[0])
        logs = weeks if self.own.step_days == 7 else self._days(np.vstack([first[-1], weeks]), normals[1])
        return (np.exp(logs) - floor) * self.scale

    def _weeks(self, first: Floats, choices: Floats, normals: Floats) -> Floats:
        curves, swing = self.analogues.scaled_to(self.own)
        past = np.append(np.full(WEEKS_BEHIND, np.nan), self.own.logs[0])[-WEEKS_BEHIND:]
        seen = np.vstack([np.repeat(past[:, None], first.shape[1], axis=1), first])
        known, far = np.flatnonzero(~np.isnan(seen[:, 0])), np.arange(len(seen), len(WINDOW))
        order, count = np.append(known, far), len(known)
        apart = np.abs(order[:, None] - order)
        process = _LEVEL**2 + _WANDER**2 * np.exp(-apart / _WANDER_WEEKS)
        process += _BUMP**2 * np.exp(-((apart / _BUMP_WEEKS) ** 2) / 2)
        noise = self._noise(np.append(seen[known].mean(axis=1), curves[:, far].mean(axis=0)))
        # With the known weeks first, the factor's lower blocks give the far weeks' mean and spread given them.
        factor = np.linalg.cholesky(swing**2 * process + np.diag(noise))
        whiten = np.linalg.inv(factor[:count, :count])
        paths, fits = whiten @ seen[known], curves[:, known] @ whiten.T
        batches = np.split(paths, range(_PATHS_AT_ONCE, paths.shape[1], _PATHS_AT_ONCE), axis=1)
        evidence = (_TEMPERING * (fits @ some - (fits**2).sum(axis=1)[:, None] / 2) for some in batches)
        chosen = np.concatenate([(each + choices[:, : each.shape[1]]).argmax(axis=0) for each in evidence])
        misfit = paths - fits[chosen].T
        return curves[chosen][:, far].T + factor[count:, :count] @ misfit + factor[count:, count:] @ normals

    def _noise(self, logs: Floats) -> Floats:
        """A week's own variance at these levels: a line in 1 / count, through those of the busy and the quiet weeks."""
        smooth = self.own.smooth[0, -_NOISE_WEEKS:]
        squares = (self.own.logs[0, -_NOISE_WEEKS:] - smooth) ** 2
        squares, small = squares[~np.isnan(squares)], np.exp(-smooth[~np.isnan(squares)])
        # Smoothing leaves 0.375 of the variance, and the median of a squared normal is 0.455 of its mean.
        (at_busy, busy), (at_quiet, quiet) = (
            (small[half].mean(), np.median(squares[half]) / 0.375 / 0.455)
            for half in (small <= np.median(small), small >= np.median(small))
        )
        slope = np.clip((quiet - busy) / (at_quiet - at_busy + 1e-12), 0, busy / at_busy)
        return busy + slope * (np.minimum(np.exp(-logs), 2 * at_quiet) - at_busy) + 1e-5

    def _days(self, weeks: Floats, normals: Floats) -> Floats:
        """From the last near week on: a line through the weeks' means, and each week the pattern of a recent one."""
        place = np.minimum((np.arange(7 * (len(weeks) - 1)) + 4) / 7, len(weeks) - 1)
        before, after = weeks[np.floor(place).astype(int)], weeks[np.ceil(place).astype(int)]
        days = np.log(self.own.steps[0, -7 * _PATTERN_WEEKS :] + self.own.floors[0])
        middles = np.arange(1 - len(self.own.weeks), 1) * 7 + len(days) - 4
        patterns = days - np.interp(np.arange(len(days)), middles, self.own.filled[0])
        patterns = patterns[len(days) % 7 :].reshape(-1, 7)
        patterns = np.nan_to_num(patterns[~np.isnan(patterns).all(axis=1)])
        drawn = np.zeros((1, 7)) if not len(patterns) else patterns
        drawn = drawn[(ndtr(normals) * len(drawn)).astype(int).clip(max=len(drawn) - 1)]
        return before + (place % 1)[:, None] * (after - before) + drawn.transpose(0, 2, 1).reshape(before.shape)


def draw_choices(random: np.random.Generator) -> Floats:
    """Gumbel noise. Added to the analogues' log weights, it makes the highest sum a draw from them."""
    return random.gumbel(size=(ANALOGUES, _PATHS_AT_ONCE))


def draw_normals(random: np.random.Generator, draws: int) -> Floats:
    return random.standard_normal((2, WEEKS_AHEAD - NEAR_WEEKS, draws))


def _of_pool(pool: Pool) -> Analogues | None:
    members = pool.remember(Neighbours, lambda: Neighbours(pool)).members
    record = Record(members, pool.day) if members else None
    return Analogues(record) if record and record.earlier.any() else None

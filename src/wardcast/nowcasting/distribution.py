"""One series' nowcast: its quantiles, the history that it corrects, and what it adds to a forecast's intervals."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.special import stdtrit

from wardcast.data.counts import count_scale, from_counts, in_counts, one_patient
from wardcast.data.history import Floats, History, Integers, sealed_copy
from wardcast.runtime.seeds import stream

_TAIL_DEGREES = 3.5
_SKEW = 0.25
_ROOM = 1.5


@dataclass(frozen=True, eq=False)
class Nowcast:
    """Each array has the steps that may still change, from `origin` backwards, in the series' own unit.

    Attributes:
        expected: What the step is expected to settle at; NaN where nothing is reported.
        spread: The scale of its error.
        upward: From -1 where all revisions lower a count to 1 where all raise it. Errors are skewed that way.
        least: What it will not fall below.
        lump: The scale of a rare, large revision, which only the tails allow for.
        level_error: The scale of the error in the logarithm of the level that a forecast starts from.
    """

    origin: date
    expected: Floats
    spread: Floats
    upward: Floats
    least: Floats
    lump: Floats
    level_error: float

    def correct(self, history: History) -> History:
        """The history with the expected values in place of the reported ones, in whole patients."""
        return replace(
            history, recorded=self._settled(history, history.recorded, one_patient(history), history.ceiling)
        )

    def correct_indicator(self, history: History, name: str) -> Floats:
        """Likewise for an indicator whose nowcast this is. One with a sign is no count, and stays as it is."""
        values = history.covariates[name]
        return values if (values < 0).any() else self._settled(history, values, count_scale(values), np.inf)

    def _settled(self, history: History, values: Floats, patient: float, ceiling: float) -> Floats:
        ahead = self._unreported(history)
        expected = np.pad(self.expected[max(ahead, 0) :], (max(-ahead, 0), 0), constant_values=np.nan)
        expected, recorded = expected[: len(history)][::-1], values.copy()
        latest = recorded[len(recorded) - len(expected) :]
        # Rounding the running total keeps the sum of many small corrections.
        added = np.rint(np.cumsum(np.nan_to_num(expected - latest)) / patient)
        latest[:] = (latest + np.diff(added, prepend=0) * patient).clip(0, ceiling)
        return sealed_copy(recorded)

    def quantiles(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        """At horizons of 0 and below. A step that is settled, or has no report, keeps its value in the history."""
        quantiles = as_reported(history, horizons, levels)
        back = self._unreported(history) - horizons
        rows = np.flatnonzero(back < len(self.expected))
        rows = rows[~np.isnan(self.expected[back[rows]])]
        steps, scores = back[rows, None], _scores(levels)
        skewed = scores * np.exp(_SKEW * self.upward[steps] * np.tanh(scores / 2))
        errors = np.hypot(self.spread[steps] * skewed, self.lump[steps] * (np.abs(scores) - 1).clip(0))
        settled = np.maximum(self.expected[steps] + np.sign(scores) * errors, self.least[steps])
        reported, patient = quantiles[rows], one_patient(history)
        quantiles[rows] = reported + np.rint((settled - reported) / patient) * patient
        return quantiles.clip(0, history.ceiling)

    def widen(self, quantiles: Floats, history: History, levels: Floats) -> Floats:
        """A forecast from the corrected history, with the error of its starting level added on the log scale."""
        if not self.level_error:
            return quantiles
        logs = np.log1p(quantiles / one_patient(history))
        median, scores = logs[:, levels == 0.5], _scores(levels)
        widths = np.hypot(logs - median, self.level_error * scores)
        # A level of nearly 0 may be several times too low, but only by so many patients, and not by powers of that.
        most = np.log1p(np.hypot(np.expm1(np.abs(logs - median)), _ROOM * self.level_error * scores))
        widened = np.expm1(median + np.sign(scores) * np.minimum(widths, most))
        ceiling = np.maximum(in_counts(history).population, np.expm1(logs[:, -1:]))
        return np.where(levels == 0.5, quantiles, from_counts(widened.clip(0, ceiling), history))

    def widen_paths(self, paths: Floats, history: History) -> Floats:
        """Likewise for a model's own paths, horizons by draws: each starts from a level of its own."""
        if not self.level_error:
            return paths
        random, draws = stream(history.seed, "level error", history.name, str(history.origin)), paths.shape[1]
        errors = self.level_error * _scores((random.permutation(draws) + 0.5) / draws)
        errors = np.minimum(errors, np.log1p(_ROOM * np.abs(errors)))
        return from_counts(np.expm1(np.log1p(paths / one_patient(history)) + errors).clip(0), history)

    def _unreported(self, history: History) -> int:
        return (self.origin - history.origin).days // history.step_days


def as_reported(history: History, horizons: Integers, levels: Floats) -> Floats:
    """The history's own values at horizons of 0 and below, at every level."""
    values = history.values.take(len(history) - 1 + horizons, mode="clip")
    return np.repeat(values[:, None], len(levels), axis=1)


def _scores(levels: Floats) -> Floats:
    return stdtrit(_TAIL_DEGREES, levels.clip(1e-6, 1 - 1e-6))

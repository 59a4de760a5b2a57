"""Out-of-sample residuals of a curve model, from refits on each location's first 1, 2, 3, … observations."""

from dataclasses import replace

import numpy as np

from wardcast.curvefit.objective import Objective, Sample
from wardcast.curvefit.shapes import is_logged
from wardcast.curvefit.solvers import gauss_newton
from wardcast.curvefit.spec import CurveSpec
from wardcast.curvefit.starts import guess_totals, start_from_locations, wide_sds
from wardcast.curvefit.validity import Residuals
from wardcast.data.history import Floats
from wardcast.errors import InputError
from wardcast.runtime import progress

_MOST_REFITS = 100
_MOST_RESIDUALS = 200_000
_MEMORY = 0.05  # of the longest series: errors shrink by orders of magnitude as a wave passes


def residual_scale(spec: CurveSpec, predicted: Floats, highest: Floats) -> Floats:
    """What a residual is divided by so that locations can share it: outside a log space, the level predicted."""
    if is_logged(spec.space):
        return np.ones_like(predicted)
    return np.maximum(np.abs(predicted), 0.05 * highest)


def out_of_sample(spec: CurveSpec, objective: Objective, step: float) -> Residuals:
    sample = objective.sample
    longest, rows = int(sample.counts.max()), np.arange(len(sample.time))
    position = rows - sample.first[sample.location]
    cuts = np.linspace(1, longest - 1, min(longest - 1, _MOST_REFITS)).round().astype(int)
    # With thousands of locations a share of them tells the spread as well as all.
    stride = 1 + len(sample.counts) * len(cuts) * spec.horizon // _MOST_RESIDUALS
    found = []
    with progress.track("Refitting", len(cuts)) as advance:
        for seen in cuts:
            early = sample.take(position < seen)
            totals = _refit(spec, objective, early)
            origin = (sample.first + early.counts - 1)[sample.location]
            held = replace(objective, sample=replace(sample, covariates=sample.covariates[:, origin]))
            predicted = held.predict(totals)
            if spec.anchor:
                predicted = predicted + (sample.observed - predicted)[origin]
            highest = np.maximum.reduceat(np.abs(early.observed), early.first)[sample.location]
            values = (sample.observed - predicted) / residual_scale(spec, predicted, highest)
            ahead = np.maximum(np.round((sample.time - sample.time[origin]) / step), 1).astype(np.int64)
            kept = (position >= seen) & (ahead <= spec.horizon) & np.isfinite(values) & (sample.location % stride == 0)
            found.append((np.full(kept.sum(), seen), ahead[kept], values[kept]))
            advance(1)
    if not any(len(values) for _, _, values in found):
        raise InputError(
            "predictive validity needs a location with two observations no more than the horizon apart. "
            'Give more data, or set uncertainty = "model".'
        )
    lengths, steps, misses = map(np.concatenate, zip(*found, strict=True))
    return Residuals(lengths, steps, misses, memory=max(1.0, _MEMORY * longest))


def _refit(spec: CurveSpec, objective: Objective, early: Sample) -> Floats:
    # Starting from the full fit would let later data in wherever the early data leave the curve open.
    objective = replace(objective, sample=early)
    guesses = guess_totals(spec, objective.model, early)
    start = start_from_locations(spec, objective, guesses, wide_sds(spec, early, guesses[0]))
    return gauss_newton(objective, start, iterations=60, tolerance=1e-6).effects.totals

"""Comparing models that did not all forecast the same tasks."""

import numpy as np

from wardcast.data.history import Floats


def relative_scores(scores: Floats, baseline: int, repeats: Floats | None = None) -> Floats:
    """Each model's relative WIS, from a tasks-by-models matrix that is NaN where a model skipped a task.

    For each pair, the ratio of their mean scores on the tasks that they share; then the geometric mean of a model's
    ratios, itself included; divided by that of column `baseline`. `repeats` counts each task that many times, as a
    bootstrap does.

    A pair without a finite, positive ratio is left out. A model that no chain of pairs links to the baseline gets NaN,
    or 0 if that is because it was perfect where the baseline was not.
    """
    sums = scores.sum(axis=0) if repeats is None else repeats @ scores
    complete = sums > 0
    # Where each model has every score or, like a point forecaster, none, the pairs' ratios reduce to this.
    if complete[baseline] and np.isnan(scores[:, ~complete]).all():
        return sums / sums[baseline]
    present = 1.0 - np.isnan(scores)
    weighted = present if repeats is None else present * repeats[:, None]
    totals = np.where(present, scores, 0.0).T @ weighted  # [i, j]: model i's total on the tasks that it shares with j
    shared = present.T @ weighted > 0
    comparable = shared & ((totals > 0) == (totals.T > 0))
    log_totals = np.log(np.where(comparable & (totals > 0), totals, 1.0))
    log_skill = (log_totals - log_totals.T).sum(axis=1) / np.maximum(comparable.sum(axis=1), 1)

    linked = comparable[baseline]
    for _ in range(len(linked)):
        wider = comparable[linked].any(axis=0)
        if (wider == linked).all():
            break
        linked = wider
    perfect = (totals[:, baseline] == 0) & (totals[baseline] > 0)
    return np.select([perfect, linked], [0.0, np.exp(log_skill - log_skill[baseline])], np.nan)

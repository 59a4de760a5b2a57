"""Sums in which each earlier value counts for less."""

import numpy as np

from wardcast.data.history import Floats


def fading_sums(values: Floats, keep: float, lag: int = 0) -> Floats:
    """Along the first axis: the value `lag` steps earlier, plus `keep` times the sum before.

    SciPy's `lfilter` does the same, but importing it takes longer than a whole forecast.
    """
    sums, span = np.zeros(values.shape), 1
    sums[lag:] = values[: len(values) - lag]
    while span < len(sums) and keep**span > 1e-17:  # each round doubles the number of values in every sum
        sums[span:] += keep**span * sums[:-span]
        span *= 2
    return sums

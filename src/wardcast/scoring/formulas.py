"""The scores of quantile forecasts, on arrays.

Throughout, `quantiles` has the levels on its last axis, `levels` broadcasts against it, and `observed` has the shape
of `quantiles` without that axis. Levels ascend, and each comes with its pair, 1 − level.

Sources: Bracher, Ray, Gneiting and Reich (2021), "Evaluating epidemic forecasts in an interval format"; the bias is
that of the R package scoringutils.
"""

from typing import NamedTuple

import numpy as np

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats
from wardcast.errors import InputError

LEVEL_DIGITS = 6  # what single precision keeps


class WisParts(NamedTuple):
    """What the WIS is the sum of."""

    dispersion: Floats
    overprediction: Floats
    underprediction: Floats


def exact_levels(levels: Floats) -> Floats:
    """Levels without rounding noise, so that 0.15000000000000002 is 0.15 and pairs with 0.85."""
    return np.round(levels, LEVEL_DIGITS)


def log_scale(values: Floats) -> Floats:
    """log(1 + x). A negative correction in the data counts as 0."""
    return np.log1p(np.maximum(values, 0))


def pinball(quantiles: Floats, observed: Floats, levels: Floats) -> Floats:
    """The loss (1{y < q} − τ)(q − y) of each quantile q at level τ, in the shape of `quantiles`."""
    excess = quantiles - np.asarray(observed)[..., None]
    return ((excess > 0) - levels) * excess


def wis(quantiles: Floats, observed: Floats, levels: Floats = LEVELS, emphasis: Floats | float = 1.0) -> Floats:
    """The weighted interval score (½|y − median| + Σ (α/2)·IS_α)/(K + ½), computed as twice the mean pinball loss.

    Args:
        quantiles: The forecasts, with the levels on the last axis.
        observed: What happened, in the shape of `quantiles` without that axis.
        levels: The median, and both ends of each of the K intervals. By default Wardcast's 23.
        emphasis: Each level's weight as a multiple of its standard one.
    """
    quantiles, observed, levels = np.asarray(quantiles), np.asarray(observed), np.atleast_1d(levels)
    if levels.max() > 1:
        raise InputError(f"levels: {levels.max():g} is not between 0 and 1. Write 95% as 0.95.")
    if quantiles.shape[-1:] not in (levels.shape[-1:], (1,), ()):
        raise InputError(
            f"quantiles: the last axis has {quantiles.shape[-1]} values for {levels.shape[-1]} levels. Put the levels "
            "on that axis, and name them in `levels`."
        )
    if observed.ndim >= quantiles.ndim > 1:  # a column would score every forecast against every outcome
        raise InputError(f"observed: has the shape {observed.shape}. Give it the shape {quantiles.shape[:-1]}.")
    return 2 * (emphasis * pinball(quantiles, observed, levels)).mean(axis=-1)


def wis_parts(quantiles: Floats, observed: Floats, levels: Floats, emphasis: Floats | float = 1.0) -> WisParts:
    """The intervals' widths, and the penalties for lying above and below the observation."""
    excess = quantiles - np.asarray(observed)[..., None]
    # 1 for an interval's lower end, 0 for its upper end; the median is half of each.
    lower_end = 0.5 + np.sign(0.5 - levels) / 2
    terms = (
        lower_end * levels * (quantiles[..., ::-1] - quantiles),
        lower_end * np.maximum(excess, 0),
        (1 - lower_end) * np.maximum(-excess, 0),
    )
    return WisParts(*(2 * (emphasis * term).mean(axis=-1) for term in terms))


def quantile_at(quantiles: Floats, levels: Floats, level: float) -> Floats:
    """Each forecast's quantile at `level`; NaN where it has none."""
    matches = levels == level
    return np.where(matches.any(axis=-1), (quantiles * matches).sum(axis=-1), np.nan)


def covered(quantiles: Floats, observed: Floats, levels: Floats, percent: float) -> Floats:
    """1 where the central interval holds the observation, ends included, else 0; NaN without that interval."""
    lower, upper = (quantile_at(quantiles, levels, (100 + side * percent) / 200) for side in (-1, 1))
    return np.where(np.isnan(lower + upper), np.nan, (lower <= observed) & (observed <= upper))


def bias(quantiles: Floats, observed: Floats, levels: Floats) -> Floats:
    """1 − 2τ, with τ the first level that reaches the observation going outward from the median.

    It is 1 where every quantile is too high, −1 where every one is too low, and 0 where the median is exact.
    """
    count = quantiles.shape[-1]
    median = (quantiles[..., (count - 1) // 2] + quantiles[..., count // 2]) / 2
    excess = quantiles - np.asarray(observed)[..., None]
    level_below = np.where(excess <= 0, levels, 0).max(axis=-1)
    level_above = np.where(excess >= 0, levels, 1).min(axis=-1)
    return 1 - 2 * np.select([observed < median, observed > median], [level_below, level_above], 0.5)

"""Beyond the next four weeks, `auto` passes from its own forecast to what the seasons make likely."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from wardcast.data.distribution import Distribution
from wardcast.data.history import Floats, Integers
from wardcast.forecasters.grid import GRID_LEVELS, GRID_WEEKS
from wardcast.forecasters.seasons.course import NEAR_WEEKS, Course, draw_choices, draw_normals

_DRAWS = 1024
_KEPT = 0.9  # the correlation between the errors of one week and the next


def with_seasons(
    course: Course, near: Floats, own: Floats, horizons: Integers, levels: Floats, steady: bool = False
) -> Floats:
    """`own` quantiles, with the seasons' share of the later ones. `near` has the grid's levels at the first steps."""
    choices, normals, scores = _draws()
    week = len(near) // NEAR_WEEKS
    first = Distribution(near, GRID_LEVELS).ordered_like(scores.repeat(week, axis=0))
    far = course.go_on(first, choices, normals)[course.places(horizons)]
    seasonal = np.quantile(far, levels, axis=1).T.clip(0)
    # `everyday` knows the holidays and the known inputs, and so keeps its say for longer.
    share = np.interp(horizons / week, (NEAR_WEEKS + 2 * steady, GRID_WEEKS + 1), (0, 1))
    floor, later = course.own.floors[0] * course.scale, share > 0
    mixed = own.copy()
    mixed[later] = ((own + floor) ** (1 - share[:, None]) * (seasonal + floor) ** share[:, None] - floor)[later].clip(0)
    return mixed


@cache
def _draws() -> tuple[Floats, Floats, Floats]:
    """The same for every forecast, so that none depends on a seed or on the order of the work."""
    random, weeks = np.random.default_rng(0), np.arange(NEAR_WEEKS)
    shocks = random.permuted(np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (NEAR_WEEKS, 1)), axis=1)
    scores = np.linalg.cholesky(_KEPT ** np.abs(weeks[:, None] - weeks)) @ shocks
    return draw_choices(random), draw_normals(random, _DRAWS), scores

"""A fan as plain SVG shapes. A page with a hundred of them opens at once, prints, and needs no script."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats

WIDTH, HEIGHT = 320, 150
_RIGHT, _TOP, _BOTTOM = WIDTH - 4, 8, HEIGHT - 20
_LETTER = 6.2
_EDGES = np.searchsorted(LEVELS, [0.05, 0.25, 0.5, 0.75, 0.95])
_TALLEST_BAND = 3


def sketch(
    past: dict[date, float | None],
    fan: dict[date, Sequence[float]],
    capacity: dict[date, float],
    origin: date,
    sign: str,
    day: Callable[[date], str],
) -> dict[str, Any]:
    """What the template draws. `fan` has the quantiles of each date, and it and `capacity` may be empty."""
    bands = {when: np.asarray(quantiles)[_EDGES] for when, quantiles in fan.items()}
    if bands and min(bands) > (last := max(past)):
        bands = {last: np.full(len(_EDGES), past[last]), **bands}
    edges, days = np.reshape(list(bands.values()), (-1, len(_EDGES))).T, sorted({*past, *bands})
    solid = [*(value for value in past.values() if value is not None), *edges[2], *capacity.values()]
    # One wild upper quantile must not flatten the rest.
    tallest = min(edges[-1].max(initial=0), _TALLEST_BAND * max(*solid, 1))
    ticks = _ticks(min([*solid, *edges[0]]), max(*solid, tallest))
    labels = [f"{tick:,.8g}{sign}" for tick in ticks]
    left = 6 + _LETTER * max(map(len, labels))

    def x(when: date) -> float:
        return round(left + (_RIGHT - left) * (when - days[0]).days / max((days[-1] - days[0]).days, 1), 1)

    def y(value: float) -> float:
        return round(max(_TOP, _BOTTOM - (_BOTTOM - _TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0])), 1)

    def line(points: Iterable[tuple[date, float]]) -> str:
        return " ".join(f"{x(when):g},{y(value):g}" for when, value in points)

    def band(low: Floats, high: Floats) -> str:
        return line([*zip(bands, low, strict=True), *reversed([*zip(bands, high, strict=True)])])

    # A capacity holds until the day that it changes.
    dated = sorted(capacity)
    changes = [(when, earlier) for earlier, when in pairwise(dated) if capacity[when] != capacity[earlier]]
    corners = [point for when, earlier in changes for point in ((when, capacity[earlier]), (when, capacity[when]))]
    ends = [(when, capacity[when]) for when in dated[:1] + dated[-1:]]
    marks = [(days[0], "start"), (origin, "middle"), (days[-1], "end")]
    crowded = min(x(origin) - left, _RIGHT - x(origin)) < 58
    return {
        "size": (WIDTH, HEIGHT),
        "box": {"left": left, "right": _RIGHT, "top": _TOP, "bottom": _BOTTOM, "origin": x(origin)},
        "levels": [(y(tick), label) for tick, label in zip(ticks, labels, strict=True)],
        "dates": [(x(when), anchor, day(when)) for when, anchor in (marks[::2] if crowded else marks)],
        "past": line((when, value) for when, value in past.items() if value is not None),
        "outer": band(edges[0], edges[4]),
        "inner": band(edges[1], edges[3]),
        "median": line(zip(bands, edges[2], strict=True)),
        "capacity": line([*ends[:1], *corners, *ends[1:]]),
    }


def _ticks(low: float, high: float) -> list[float]:
    """Round values that enclose these. They start from 0 unless that would squeeze the line into the top half."""
    low, high = (low if high / 2 < low < high else 0), high or 1
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(power * each for each in (1, 2, 5, 10) if 4 * power * each >= high - low)
    return [step * place for place in range(math.floor(low / step), math.ceil(high / step - 1e-9) + 1)]

"""A fan chart drawn as plain SVG shapes. A page with a hundred of them opens at once, prints, and needs no script."""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any

from wardcast.reporting.charts.fans import FanChart

WIDTH, HEIGHT = 320, 150
_RIGHT, _TOP, _BOTTOM = WIDTH - 4, 8, HEIGHT - 20
_LETTER = 6.2

Row = dict[str, Any]


def sketches(chart: FanChart, unit: str, day: Callable[[date], str]) -> dict[str, dict[str, Any]]:
    """What the template draws for each series, which has one fan at most. `day` words a date."""
    by_series = chart.rows.rows_by_key("series", named=True)
    return {name: _sketch(rows, chart.ranges[name], "%" * (unit == "percent"), day) for name, rows in by_series.items()}


def _sketch(rows: list[Row], ends: tuple[float, float], sign: str, day: Callable[[date], str]) -> dict[str, Any]:
    parts = defaultdict(list)
    for row in rows:
        parts[row["part"]].append(row)
    fan, days = parts["nowcast"] + parts["forecast"], sorted(row["date"] for row in rows)
    origin, ticks = fan[0]["origin"] if fan else days[-1], _ticks(*ends)
    labels = [f"{tick:,.8g}{sign}" for tick in ticks]
    left = 6 + _LETTER * (max(map(len, labels)) + len(sign))  # a per cent sign is two letters wide

    def x(when: date) -> float:
        return round(left + (_RIGHT - left) * (when - days[0]).days / max((days[-1] - days[0]).days, 1), 1)

    def y(value: float) -> float:
        return round(max(_TOP, _BOTTOM - (_BOTTOM - _TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0])), 1)

    def path(rows: list[Row], column: str, move: str = "L{:g} {:g}") -> str:
        """It starts afresh after each gap, and `h0` makes a dot of a value that stands alone."""
        moves, pen_is_down = [], False
        for row in rows:
            if row[column] is not None:
                moves.append((move if pen_is_down else "M{:g} {:g}h0").format(x(row["date"]), y(row[column])))
            pen_is_down = row[column] is not None
        return "".join(moves)

    bands = sorted(parts["intensity"], key=itemgetter("threshold"))
    marks = [(days[0], "start"), (origin, "middle"), (days[-1], "end")]
    crowded = min(x(origin) - left, _RIGHT - x(origin)) < 58
    return {
        "size": (WIDTH, HEIGHT),
        "box": {"left": left, "right": _RIGHT, "top": _TOP, "bottom": _BOTTOM, "origin": x(origin)},
        "levels": [(y(tick), label) for tick, label in zip(ticks, labels, strict=True)],
        "dates": [(x(when), anchor, day(when)) for when, anchor in (marks[::2] if crowded else marks)],
        "bands": [
            {"name": row["model"], "top": top, "bottom": y(row["threshold"])}
            for row, top in zip(bands, [*(y(each["threshold"]) for each in bands[1:]), _TOP], strict=False)
            if y(row["threshold"]) > top
        ],
        "paths": {
            "earlier": "".join(
                path(list(own), "observed") for _, own in groupby(parts["earlier"], itemgetter("model"))
            ),
            "outer": path(fan, "outer_low") + path(fan[::-1], "outer_high").replace("M", "L"),
            "inner": path(fan, "inner_low") + path(fan[::-1], "inner_high").replace("M", "L"),
            "capacity": path(parts["capacity"], "capacity", "H{:g}V{:g}"),
            "last": path(parts["last"], "observed"),
            "past": path(parts["history"], "observed"),
            "median": path(fan, "median"),
            "peak" if len(parts["peak"]) > 1 else "peak dated": path(parts["peak"], "peak"),
        },
    }


def _ticks(low: float, high: float) -> list[float]:
    """Round values that enclose these. They start from 0 unless that would squeeze the line into the top half."""
    low, high = (low if high / 2 < low < high else 0), high or 1
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(power * each for each in (1, 2, 5, 10) if 4 * power * each >= high - low)
    return [step * place for place in range(math.floor(low / step), math.ceil(high / step - 1e-9) + 1)]

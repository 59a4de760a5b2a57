"""Users' own weights for the intervals of the WIS."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wardcast.data.history import Floats
from wardcast.errors import InputError, setting
from wardcast.scoring.formulas import exact_levels

WisWeights = str | Mapping[str | float, float]
_MEDIAN, _OTHERS = "median", "others"
_PLACE = setting("weights")
_REMEDY = "Write them like median=0,50=1,95=0.5: an interval in percent, 'median' or 'others', then its weight."


@dataclass(frozen=True)
class IntervalWeights:
    """The weights in (w₀|y − median| + Σ w·IS)/(K + ½). One that is not given stays at ½ for the median, or α/2.

    Attributes:
        median: w₀.
        intervals: The weight of each central interval, by its coverage in percent.
        others: The weight of every other interval below 100%.
    """

    median: float = 0.5
    intervals: Mapping[float, float] = field(default_factory=dict)
    others: float | None = None

    @classmethod
    def parse(cls, source: WisWeights | None) -> Self:
        """From text such as `median=0,95=1`, or a mapping such as `{"median": 0, 95: 1}`."""
        pairs = [part.partition("=")[::2] for part in source.split(",")] if isinstance(source, str) else None
        given: dict[str | float, float] = {}
        for name, weight in pairs or dict(source or {}).items():  # type: ignore[arg-type]
            key = _key(name)
            if key in given:
                raise InputError(f"{_PLACE}: '{name}' is given twice. Keep one.")
            given[key] = _number(weight)
            if not 0 <= given[key] < math.inf:
                raise InputError(f"{_PLACE}: '{name}' needs a weight of 0 or more, not '{weight}'. {_REMEDY}")
        intervals = {key: weight for key, weight in given.items() if isinstance(key, float)}
        return cls(given.get(_MEDIAN, 0.5), intervals, given.get(_OTHERS))

    def emphasis(self, levels: Floats) -> Floats:
        """Each level's weight as a multiple of its standard one."""
        standard = exact_levels(np.minimum(levels, 1 - levels))
        chosen = standard.copy() if self.others is None else np.full_like(standard, self.others)
        for percent, weight in self.intervals.items():
            ends = standard == exact_levels(np.array((100 - percent) / 200))
            if not ends.any():
                present = ", ".join(f"{100 - 200 * end:g}" for end in np.unique(standard) if 0 < end < 0.5)
                raise InputError(f"{_PLACE}: no forecast has a {percent:g}% interval. They have: {present or 'none'}.")
            chosen[ends] = weight
        chosen[standard == 0.5] = self.median
        # The 100% interval has α = 0: only its standard weight gives a finite score.
        emphasis = np.divide(chosen, standard, out=np.ones_like(standard), where=standard > 0)
        if len(emphasis) and not emphasis.any():
            raise InputError(f"{_PLACE}: all are 0, so every forecast would score 0. Give one a positive weight.")
        return emphasis

    def as_settings(self) -> dict[str, float]:
        """As JSON values, which `parse` reads back."""
        others = {} if self.others is None else {_OTHERS: self.others}
        return {_MEDIAN: self.median, **{f"{key:g}": self.intervals[key] for key in sorted(self.intervals)}, **others}


def _key(name: str | float) -> str | float:
    text = str(name).strip().lower()
    if text in (_MEDIAN, _OTHERS):
        return text
    percent = _number(text.removesuffix("%"))
    if not 0 < percent < 100:
        raise InputError(f"{_PLACE}: '{name}' is not an interval between 0 and 100 percent. {_REMEDY}")
    return percent


def _number(text: str | float) -> float:
    try:
        return float(text)
    except (TypeError, ValueError):
        return math.nan

"""The last forecast beside what came, and what can be known about its misses."""

from datetime import date, timedelta
from typing import Literal, NamedTuple

import polars as pl

from wardcast.data.observations import KEY
from wardcast.planning.projection import Projection

Cause = Literal["revised", "holiday", "turn", "unknown"]
_RANGE = {"low": 0.05, "expected": 0.5, "high": 0.95}
_HOLIDAY_FELT = timedelta(2)
_STEPS_OF_A_TURN = 3


class Issued(NamedTuple):
    """An earlier forecast, with the `data` as they stood then. It has a summary if it had a capacity."""

    origin: date
    forecasts: pl.DataFrame
    data: pl.DataFrame
    summary: pl.DataFrame | None


class Outcome(NamedTuple):
    """One series on the last day that was both forecast and reported. A miss has a `cause`.

    Attributes:
        start: The last value as the forecast saw it, and as it stands now.
    """

    series: str
    day: date
    low: float
    expected: float
    high: float
    came: float
    cause: Cause | None
    start: tuple[float, float] | None


def outcomes(earlier: Issued, projection: Projection) -> dict[str, Outcome]:
    now = pl.concat(
        [projection.with_totals.frame.select(*KEY, "observed"), projection.outcomes.frame.select(*KEY, "observed")]
    )
    now = now.unique(KEY, keep="last").drop_nulls()
    level = pl.col("quantile").round(3)
    said = earlier.forecasts.filter(pl.col("horizon") > 0).group_by("series", date="target_date")
    steps = said.agg(**{name: pl.col("value").filter(level == at).first() for name, at in _RANGE.items()}).drop_nulls()
    starts = earlier.data.drop_nulls().unique("series", keep="last").join(now, on=KEY)
    revisions = {name: (then, since) for name, _, then, since in starts.iter_rows()}
    found = {}
    for (name,), own in steps.join(now, on=KEY).sort(KEY).partition_by("series", as_dict=True).items():
        _, day, low, expected, high, came = own.row(-1)
        cause = (
            None
            if round(low) <= came <= round(high) or low <= came <= high
            else _cause(own, revisions.get(name), projection)
        )
        found[name] = Outcome(name, day, low, expected, high, came, cause, revisions.get(name))
    return found


def _cause(steps: pl.DataFrame, start: tuple[float, float] | None, projection: Projection) -> Cause:
    _, day, _, expected, _, came = steps.row(-1)
    if start and (start[1] - start[0]) / (came - expected) >= 1 / 3:
        return "revised"
    first = day - timedelta(projection.observations.step_days - 1) - _HOLIDAY_FELT
    days = [first + timedelta(later) for later in range((day - first).days + 1)]
    if any(each in projection.observations.holidays or (each.month, each.day) in ((12, 25), (1, 1)) for each in days):
        return "holiday"
    is_outside = pl.col("observed") > pl.col("high") if came > expected else pl.col("observed") < pl.col("low")
    return "turn" if steps.tail(_STEPS_OF_A_TURN).filter(is_outside).height == _STEPS_OF_A_TURN else "unknown"

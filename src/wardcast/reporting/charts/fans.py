"""What a fan chart shows: medians inside intervals, which open from the last observation.

Three renderers draw a `FanChart`: `fan_layers` with Altair, `sketches` as plain SVG, and the report's explorer in the
browser. They choose colours and ticks, and nothing else.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import polars as pl

from wardcast.data.observations import Observations
from wardcast.planning.capacity import capacity_on
from wardcast.scoring.formulas import LEVEL_DIGITS

EDGES = ("outer_low", "inner_low", "median", "inner_high", "outer_high")
# A forecast table's quantile level, fit for comparing: 1 - 0.975 is not 0.025 in floating point.
LEVEL = pl.col("quantile").round(LEVEL_DIGITS)
_FAN = ("series", "model", "origin")
_MARGIN_PER_HORIZON = 4
_TALLEST_BAND = 3
_HEADROOM = 1.5


@dataclass(frozen=True)
class Bands:
    """The quantile level of each edge that a fan has."""

    levels: dict[str, float]

    @classmethod
    def of(cls, forecasts: pl.DataFrame, outer: float = 0.95) -> Self:
        """The intervals nearest to 50% and to `outer`, in a table with `model` and `quantile`."""
        # Where models differ in their levels, the fans take those that most of them have.
        users = forecasts.group_by(LEVEL).agg(pl.col("model").n_unique()).filter(pl.col("quantile") != 0.5)
        common = set(users.filter(pl.col("model") == pl.col("model").max())["quantile"])
        pairs = [(low, round(1 - low, LEVEL_DIGITS)) for low in common if low < 0.5]
        intervals, levels = {high - low: (low, high) for low, high in pairs if high in common}, {"median": 0.5}
        for band, wanted in (("outer", outer), ("inner", 0.5)):
            if intervals:
                nearest = min((abs(nominal - wanted), nominal) for nominal in intervals)[1]
                levels[f"{band}_low"], levels[f"{band}_high"] = intervals.pop(nearest)
        return cls(levels)

    @property
    def caption(self) -> str:
        lows = [self.levels[edge] for edge in ("inner_low", "outer_low") if edge in self.levels]
        widths = " and ".join(f"{100 * (1 - 2 * low):.4g}%" for low in lows)
        return f"the median with its {widths} interval{'s' * (len(lows) > 1)}" if lows else "the point forecast"

    def steps(self, forecasts: pl.DataFrame | pl.LazyFrame) -> pl.DataFrame:
        """A row for each series, model, origin and target `date`, with a column for each edge and `fallback`."""
        edges = {edge: pl.when(self.levels.get(edge, -1) == LEVEL).then("value").max() for edge in EDGES}
        # To Polars, a name between ^ and $ is a pattern, which may match nothing. So the column is optional.
        stood_in = pl.coalesce(pl.col("^fallback$"), None).is_not_null().any()
        drawn = forecasts.lazy().filter(LEVEL.is_in(list(self.levels.values())))
        steps = drawn.group_by(*_FAN, date="target_date").agg(**edges, fallback=stood_in)
        return steps.cast({"series": pl.String, "model": pl.String}).collect(engine="streaming")


@dataclass(frozen=True, eq=False)
class FanChart:
    """Some series' observations, forecasts and capacities, as they are to be drawn.

    Attributes:
        bands: The level of each edge.
        rows: In order of `series`, `model`, `origin` and `date`. Each belongs to one `part`:
            `history` has `observed`, which is null where the line breaks for a gap, and may have `truth`.
            `nowcast` and `forecast` have the `EDGES` and `fallback`, up to and after the origin. A forecast's first row
            may be its `opening`: the nowcast at the origin, or in a fan without a nowcast the observation there.
            `capacity` has the `capacity` that holds until the next such row.
            `peak` has the likely `peak`: on its date, or on the first and the last of the dates that it may have.
            `last` and `earlier` have other seasons' `observed`, and `intensity` a band's `threshold`, named by `model`.
        ranges: The lowest and the highest value on each series' axis. A band that goes higher is cut.
    """

    bands: Bands
    rows: pl.DataFrame
    ranges: dict[str, tuple[float, float]]

    @classmethod
    def of(
        cls,
        history: pl.DataFrame,
        bands: Bands | None = None,
        steps: pl.DataFrame | None = None,
        capacities: pl.DataFrame | None = None,
        peaks: pl.DataFrame | None = None,
        *,
        in_hindsight: bool = False,
        beside: Sequence[pl.DataFrame] = (),
    ) -> Self:
        """From a series table, `Bands.steps`, capacities as `Observations` holds them, and the rows of the peaks.

        `in_hindsight`, the history spans the forecasts. The axes then follow it alone, the same for every model.
        """
        history = history.select("series", "date", "observed", "^truth$", part=pl.lit("history"))
        rows = history if steps is None else pl.concat([history, _opened(steps, history)], how="diagonal_relaxed")
        if capacities is not None:
            rows = pl.concat([rows, _capacity_changes(rows, capacities)], how="diagonal_relaxed")
        if peaks is not None:
            rows = pl.concat([rows, peaks.with_columns(part=pl.lit("peak"))], how="diagonal_relaxed")
        rows = pl.concat([rows, *beside], how="diagonal_relaxed")
        ranges = _ranges(history, _HEADROOM) if in_hindsight else _ranges(rows)
        order = [name for name in (*_FAN, "date") if name in rows]
        return cls(bands or Bands({}), rows.sort(order, maintain_order=True), ranges)


def nearby(observations: Observations, forecasts: pl.DataFrame, least_steps: int) -> pl.DataFrame:
    """The observations around forecasts (`series`, `origin`, `date`): enough to judge them by, and no more."""
    reach = (pl.col("date") - pl.col("origin")).max() * _MARGIN_PER_HORIZON
    margin = pl.max_horizontal(reach, pl.duration(days=least_steps * observations.step_days))
    start = pl.min_horizontal("origin", "date").min()
    spans = forecasts.group_by("series").agg(first=start - margin, last=pl.col("date").max() + margin)
    rows = observations.frame.join(spans, on="series", maintain_order="left")
    return rows.filter(pl.col("date").is_between("first", "last")).drop("first", "last")


def _opened(steps: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    day, origin = pl.col("date"), pl.col("origin")
    from_nowcast = steps.filter(day == origin).join(steps.filter(day > origin), on=_FAN, how="semi")
    from_observation = (
        steps.group_by(_FAN)
        .agg(day.min(), pl.col("fallback").any(), pl.col("^(median|.*_low|.*_high)$").is_not_null().any())
        .filter(day > origin)
        .join(history.select("series", "observed", origin="date").drop_nulls(), on=["series", "origin"])
        .with_columns(*(pl.when(edge).then("observed").alias(edge) for edge in EDGES if edge in steps), date=origin)
    )
    openings = [each.select(steps.columns).with_columns(opening=True) for each in (from_nowcast, from_observation)]
    fans = pl.concat([steps.with_columns(opening=False), *openings], how="vertical_relaxed")
    is_forecast = (day > origin) | pl.col("opening")
    return fans.with_columns(part=pl.when(is_forecast).then(pl.lit("forecast")).otherwise(pl.lit("nowcast")))


def _capacity_changes(rows: pl.DataFrame, capacities: pl.DataFrame) -> pl.DataFrame:
    """Each series' capacity on its first and last date, and wherever it changes between them."""
    days, capacity = rows.select("series", "date").unique().sort("series", "date"), pl.col("capacity")
    days = days.with_columns(capacity=capacity_on(capacities, days, "date"), part=pl.lit("capacity")).drop_nans()
    return days.filter(capacity.ne_missing(capacity.shift().over("series")) | pl.col("series").is_last_distinct())


def _ranges(rows: pl.DataFrame, headroom: float | None = None) -> dict[str, tuple[float, float]]:
    """Room for the lines, and for the bands as far as they do not flatten those. With `headroom`, from 0."""
    lines = pl.col("^(observed|truth|median|capacity|peak)$")
    low, high = pl.min_horizontal(lines.min(), pl.col("^outer_low$").min()), pl.max_horizontal(lines.max())
    if headroom:
        low, high = headroom * low.clip(upper_bound=0), pl.when(high > 0).then(headroom * high).otherwise(1.0)
    elif "outer_high" in rows:
        high = pl.max_horizontal(high, pl.max("outer_high").clip(upper_bound=_TALLEST_BAND * high.clip(1)))
    return {name: (low, high) for name, low, high in rows.group_by("series").agg(low=low, high=high).iter_rows()}

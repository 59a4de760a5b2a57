"""Each series' headline and planning figures, in words and in order, for the terminal and the briefing alike."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from wardcast.data.observations import Observations
from wardcast.phrases import step_name
from wardcast.planning.aggregates import find_aggregates
from wardcast.planning.capacity import capacity_on
from wardcast.planning.projection import Projection
from wardcast.reporting.briefing.headlines import Day, Format, Headline, chance, formats, headlines


@dataclass(frozen=True)
class SeriesSummary:
    """`figures` is the series' row of `_figures`, or empty where none were made."""

    headline: Headline
    figures: dict[str, Any]
    count: Format
    observations: Observations
    is_total: bool

    @property
    def series(self) -> str:
        return self.headline.series

    @property
    def overflow_chance(self) -> float | None:
        return self.figures.get("overflow_chance")

    @property
    def is_above(self) -> bool:
        """Whether the latest value is above its capacity."""
        return bool(self.figures.get("is_above"))

    def shown(self, figure: str) -> str:
        value = self.figures.get(figure)
        if value is not None and figure == "capacity":  # with the user's own decimals
            return f"{value:,.12g}{'%' * (self.observations.unit == 'percent')}"
        return "-" if value is None else self.count(value)

    def spread(self, figure: str) -> str:
        """The peak or the sum, with its 90% range."""
        return f"{self.shown(figure)} ({self.shown(f'{figure}_low')} to {self.shown(f'{figure}_high')})"

    def overflow(self, day: Day) -> str:
        step, first = step_name(self.observations.step_days), self.figures["first_overflow_date"]
        limit = (
            f"capacity ({self.shown('capacity')} at its lowest)" if self.figures["changes"] else self.shown("capacity")
        )
        text = f"The chance of being above {limit} on some {step} up to {day(self.headline.end)} is "
        text += f"{chance(self.figures['overflow_chance'])}."
        if self.is_above:
            return f"{text} The latest value is above it already."
        return f"{text} If it happens, the first such {step} is likely to be around {day(first)}." if first else text

    def peak(self, day: Day) -> str:
        needed = self.shown("beds_needed")
        enough = f"{needed} beds" if self.counts_beds else f"a capacity of {needed}"
        return (
            f"Expect a peak of about {self.shown('peak')}, around {day(self.figures['peak_date'])}; "
            f"{enough} would be enough 9 times in 10."
        )

    def in_short(self) -> str:
        """What matters most of a measure: a flow's sum, or a stock's peak."""
        if self._has_sum:
            return f"{self.spread('sum')} in all"
        return f"peak {self.spread('peak')}"

    def facts(self, day: Day) -> dict[str, str]:
        facts = {f"Peak, around {day(self.figures['peak_date'])}": self.spread("peak")}
        facts["Beds needed" if self.counts_beds else "Capacity needed"] = self.shown("beds_needed")
        if self.overflow_chance is not None:
            facts["Lowest capacity" if self.figures["changes"] else "Capacity"] = self.shown("capacity")
            if self.figures["first_overflow_date"] and self.observations.unit == "count":
                excess = self.figures["bed_days_above"]
                facts["Bed-days above capacity" if self.counts_beds else "Above capacity, in all"] = (
                    "under 1" if excess < 1 else f"about {excess:,.0f}"
                )
        if self._has_sum:
            facts[f"In all, to {day(self.headline.end)}"] = self.spread("sum")
        return facts

    @property
    def counts_beds(self) -> bool:
        return self.observations.kind == "stock" and self.observations.unit == "count"

    @property
    def _has_sum(self) -> bool:
        return self.observations.kind == "flow" and self.figures["sum"] is not None


def ranked(projection: Projection, planned: bool) -> list[SeriesSummary]:
    """The series most at risk first, or else those that rise most; then those that have stopped; then the totals.

    They have their planning figures only if `planned`, since those take the paths.
    """
    shown, sums = projection.with_totals, projection.totals.parts if projection.totals else {}
    found = headlines(shown, projection.with_nowcast)
    for name, parts in sums.items():
        # A total's past is made of its parts' nowcasts, so it is not what has been reported so far.
        if any(found[part].estimated for part in parts):
            found[name] = replace(found[name], reported=None, estimated=True)
    totals = [*sums, *find_aggregates(projection.observations)]
    figures = _figures(projection) if planned else {}
    counts = formats(shown)
    summaries = [
        SeriesSummary(headline, figures.get(name, {}), counts[name], shown, name in totals)
        for name, headline in found.items()
    ]

    def urgency(each: SeriesSummary) -> tuple[float, ...]:
        if each.is_total:
            return (2, totals.index(each.series))
        headline, share = each.headline, -1 if each.overflow_chance is None else each.overflow_chance
        rise = headline.expected - headline.latest
        return (headline.behind > 0, -share, -(each.figures.get("bed_days_above") or 0), -headline.direction, -rise)

    return sorted(summaries, key=urgency)


def _figures(projection: Projection) -> dict[str, dict[str, Any]]:
    """The summary, with whether each series `is_above` its capacity now, and whether that `changes` in the forecast."""
    summary, tasks = projection.summary, projection.ahead.tasks
    now = pl.Series(capacity_on(projection.capacities, summary, "origin"), nan_to_null=True)
    ahead = tasks.with_columns(capacity=capacity_on(projection.capacities, tasks))
    changes = ahead.group_by("series").agg(changes=pl.n_unique("capacity") > 1)
    rows = summary.with_columns(is_above=pl.col("latest") > now).join(changes, on="series")
    return rows.rows_by_key("series", named=True, unique=True)

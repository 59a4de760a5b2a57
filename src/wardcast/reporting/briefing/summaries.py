"""Each series' headline and planning figures, in words and in order, for the terminal and the briefing alike."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import numpy as np
import polars as pl

from wardcast.data.observations import Observations
from wardcast.phrases import step_name
from wardcast.planning.aggregates import find_aggregates
from wardcast.planning.alerts import alert_column
from wardcast.planning.capacity import capacity_on
from wardcast.planning.projection import Projection
from wardcast.reporting.briefing.headlines import Day, Format, Headline, formats, headlines
from wardcast.reporting.briefing.words import chance, counts_beds, in_percent

LIKELY, POSSIBLE = 50, 10  # percent
# Only a series whose data are `sound` is ranked by its risk, or called safe. The others follow in this order.
Standing = Literal["sound", "doubted", "closed", "stopped"]
_ORDER: tuple[Standing, ...] = ("sound", "doubted", "closed", "stopped")


@dataclass(frozen=True)
class SeriesSummary:
    """`figures` is the series' row of `_figures`, or empty where none were made. `doubt` is the reason for any."""

    headline: Headline
    figures: dict[str, Any]
    count: Format
    observations: Observations
    is_total: bool
    doubt: str | None
    is_closed: bool
    alert_levels: tuple[float, ...]

    @property
    def series(self) -> str:
        return self.headline.series

    @property
    def name(self) -> str:
        return self.observations.source.labels.get(self.series, self.series)

    @property
    def standing(self) -> Standing:
        if self.doubt:
            return "doubted"
        return "stopped" if self.headline.behind else "closed" if self.is_closed else "sound"

    @property
    def is_capped(self) -> bool:
        """Whether it cannot go above its capacity, so that the risk is that of being full."""
        ceiling, capacity = self.figures.get("ceiling"), self.figures.get("capacity")
        return ceiling is not None and capacity is not None and ceiling <= capacity

    @property
    def headline_chance(self) -> float | None:
        """None without a capacity, and where there are no coming days or no beds to speak of."""
        if self.headline.behind or self.is_closed:
            return None
        return self.figures.get("full_chance" if self.is_capped else "overflow_chance")

    @property
    def chance(self) -> str:
        return "-" if self.headline_chance is None else chance(self.headline_chance)

    @property
    def alerts(self) -> dict[str, str]:
        """The chance of passing each alert level, by that level, such as `85%`."""
        levels = {f"{each:g}%": self.figures.get(alert_column(each)) for each in self.alert_levels}
        return {level: chance(share) for level, share in levels.items() if share is not None and self.risk}

    @property
    def risk(self) -> str:
        """`likely`, `possible` or `low`; or empty where it is not assessed."""
        if self.headline_chance is None or self.doubt:
            return ""
        percent = in_percent(self.headline_chance)
        return "likely" if percent >= LIKELY else "possible" if percent >= POSSIBLE else "low"

    @property
    def is_above(self) -> bool:
        """Whether the latest value can be trusted, and is above the capacity of its day."""
        return bool(self.risk) and self.figures["latest"] > self.figures["latest_capacity"]

    @property
    def fullness(self) -> str:
        """The latest value as a share of its capacity. It is 100% only if the two are equal."""
        latest, capacity = self.figures.get("latest"), self.figures.get("latest_capacity")
        if latest is None or not capacity:
            return "-"
        percent = in_percent(latest / capacity)
        return f"{percent if percent != 100 or latest == capacity else 99 if latest < capacity else 101}%"

    @property
    def load(self) -> str:
        """Such as `472 in 485 beds (97% full)`."""
        latest, capacity = self.shown("latest"), self.shown("latest_capacity")
        if not counts_beds(self.observations):
            return f"{latest}, against a capacity of {capacity}"
        return f"{latest} in {capacity} beds" + f" ({self.fullness} full)" * bool(self.figures["latest_capacity"])

    @property
    def is_falling(self) -> bool:
        """Whether a fall is expected, with no rise before it."""
        headline = self.headline
        highest_lately = max(*headline.before.values(), self.figures["latest"] or 0) + headline.negligible
        return headline.direction < 0 and self.figures["highest_expected"] <= highest_lately

    @property
    def has_peak_date(self) -> bool:
        """Whether a peak is to come, and half the futures have it within a third of the days."""
        first, last = self.figures["first_date"], self.figures["last_date"]
        is_to_come = self.headline.direction > 0 or (self.figures["peak_date"] > first and not self.is_falling)
        return is_to_come and 3 * self.figures["peak_date_spread"] <= (last - first).days

    def shown(self, figure: str) -> str:
        value = self.figures.get(figure)
        if value is not None and figure.endswith("capacity"):  # with the user's own decimals
            return f"{value:,.12g}{'%' * (self.observations.unit == 'percent')}"
        return "-" if value is None else self.count(value)

    def spread(self, figure: str) -> str:
        """The peak or the sum, with its 90% range."""
        return f"{self.shown(figure)} ({self.shown(f'{figure}_low')} to {self.shown(f'{figure}_high')})"

    def course(self, day: Day, subject: str | None = None) -> str:
        """As `Headline.sentence`, for a series of any standing."""
        if self.standing == "closed":
            return f"{'It is ' * bool(subject)}closed, with no beds and no patients on {day(self.headline.origin)}."
        text = self.headline.sentence(self.observations, self.count, day, subject)
        if self.doubt:
            text = text[0].lower() + text[1:] if subject else text
            return f"Check the data. {self.doubt} If the data are right after all, {text}"
        return text

    def latest(self, day: Day) -> str:
        is_weekly = self.observations.are_highs
        when = f"{'On the busiest day of the week to' if is_weekly else 'On'} {day(self.headline.origin)}"
        verb = "there were" if counts_beds(self.observations) else "the value was"
        return f"{when} {verb} {'about ' * (self.headline.nowcast is not None)}{self.load}."

    def overflow(self, day: Day) -> str:
        step, first = self._step, self.figures["first_overflow_date"]
        limit = (
            f"capacity ({self.shown('capacity')} at its lowest)" if self.figures["changes"] else self.shown("capacity")
        )
        state = "full" if self.is_capped else f"above {limit}"
        text = f"{self.latest(day)} The chance of being {state} on some {step} up to {day(self.headline.end)} is "
        text += f"{self.chance}."
        if not self.is_above and first is not None:
            text += f" If it happens, it is likely to begin {self._around(first, day)}."
        if passed := [f"{level} of capacity is {share}" for level, share in self.alerts.items()]:
            text += f" The chance of passing {', and of passing '.join(passed)}."
        return text

    def peak(self, day: Day) -> str:
        if self.figures["beds_needed"] is None:
            return (
                f"It has often reached {self.shown('ceiling')} and never more, so that is taken as its ceiling. "
                "Those who are turned away are not seen, so the data cannot show how many beds would be enough."
            )
        needed, likely = self.shown("beds_needed"), f"is likely to have about {self.shown('peak')}"
        if self.is_falling:
            busiest = f"It is falling, and the busiest {self._step} still to come {likely}"
        elif self.has_peak_date:
            busiest = f"The busiest {self._step} {likely}, {self._around(self.figures['peak_date'], day)}"
        else:
            busiest = f"The busiest {self._step} {likely}, on no particular date"
        if counts_beds(self.observations):
            return f"{busiest}; {needed} beds would be enough 9 times in 10."
        return f"{busiest}; 9 times in 10 it has at most {needed}."

    def in_short(self) -> str:
        """What matters most of a measure: a flow's sum, or a stock's peak; and any risk."""
        if self.standing == "closed":
            return "closed"
        text = f"{self.spread('sum')} in all" if self._has_sum else f"up to {self.spread('peak')}"
        return f"{text}; {self.chance} chance" if self.risk else text

    def facts(self, day: Day) -> dict[str, str]:
        if self.standing in ("closed", "stopped"):
            return {}
        when = f", around {day(self.figures['peak_date'])}" if self.has_peak_date else ""
        facts = {f"Busiest {self._step}{when}": self.spread("peak")}
        has_beds, is_known = counts_beds(self.observations), self.figures["beds_needed"] is not None
        if not is_known:
            facts["Ceiling"] = f"{self.shown('ceiling')}; those turned away are not seen"
        elif has_beds:
            facts["Beds needed"] = self.shown("beds_needed")
        if self.headline_chance is not None:
            facts = {"Latest": self.load} | facts
            facts |= {f"Chance of passing {level}": share for level, share in self.alerts.items()}
            if is_known and not has_beds:
                facts["Capacity needed"] = self.shown("beds_needed")
            if self.figures["changes"] or self.figures["capacity"] != self.figures["latest_capacity"]:
                facts["Lowest capacity ahead"] = self.shown("capacity")
            if self.doubt:
                facts["Chance, if the data are right"] = self.chance
            elif (
                self.figures["first_overflow_date"]
                and self.observations.unit == "count"
                and not self.observations.are_highs
            ):
                excess = self.figures["bed_days_above"]
                facts["Bed-days above capacity" if has_beds else "Above capacity, in all"] = (
                    "under 1" if excess < 1 else f"about {excess:,.0f}"
                )
        if self._has_sum:
            facts[f"In all, to {day(self.headline.end)}"] = self.spread("sum")
        return facts

    @property
    def _step(self) -> str:
        return "day" if self.observations.are_highs else step_name(self.observations.step_days)

    def _around(self, when: date, day: Day) -> str:
        return f"around {'the week of ' * (self.observations.step_days > 1)}{day(when)}"

    @property
    def _has_sum(self) -> bool:
        return self.observations.kind == "flow" and self.figures["sum"] is not None


def ranked(projection: Projection, planned: bool) -> list[SeriesSummary]:
    """Those above capacity first, then by risk, or else by their rise; then those that are not sound; then the totals.

    They have their planning figures only if `planned`, since those take the paths.
    """
    shown, sums = projection.with_totals, projection.totals.parts if projection.totals else {}
    found = headlines(shown, projection.to_one_end if planned else projection.with_nowcast)
    for name, parts in sums.items():
        # A total's past is made of its parts' nowcasts, so it is not what has been reported so far.
        if any(found[part].estimated for part in parts):
            found[name] = replace(found[name], reported=None, estimated=True)
    totals = [*sums, *find_aggregates(projection.observations)]
    figures, counts, doubts = _figures(projection) if planned else {}, formats(shown), projection.reasons_to_doubt
    summaries = [
        SeriesSummary(
            headline,
            figures.get(name, {}),
            counts[name],
            shown,
            name in totals,
            doubts.get(name),
            name in projection.closed,
            projection.alerts,
        )
        for name, headline in found.items()
    ]

    def urgency(each: SeriesSummary) -> tuple[float, ...]:
        if each.is_total:
            return (len(_ORDER), totals.index(each.series))
        if each.standing != "sound":
            return (_ORDER.index(each.standing),)
        headline, share = each.headline, -1 if each.headline_chance is None else each.headline_chance
        rise, excess = headline.rise, each.figures.get("bed_days_above") or 0
        return (0, -each.is_above, -share, -excess, -headline.direction, -rise)

    return sorted(summaries, key=urgency)


def _figures(projection: Projection) -> dict[str, dict[str, Any]]:
    """The summary, with its first and last date, its highest median, and whether the capacity `changes`."""
    tasks, day = projection.ahead.tasks, pl.col("target_date")
    ahead = tasks.with_columns(
        capacity=capacity_on(projection.capacities, tasks), expected=np.median(projection.ahead.values, axis=1)
    )
    spans = ahead.group_by("series").agg(
        first_date=day.min(),
        last_date=day.max(),
        highest_expected=pl.max("expected"),
        changes=pl.n_unique("capacity") > 1,
    )
    return projection.summary.join(spans, on="series").rows_by_key("series", named=True, unique=True)

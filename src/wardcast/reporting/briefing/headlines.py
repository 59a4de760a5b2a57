"""A forecast in a sentence, for the terminal and the briefing alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution
from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.phrases import counted, horizon_name
from wardcast.planning.dependence import Dependence, sizes
from wardcast.runtime.seeds import stream

Format = Callable[[float], str]
Day = Callable[[date], str]

_WEEK = 7
_FEWEST_DAYS_FOR_A_WEEK = 4
_STEADY = 0.05
_SMALL_COUNT = 3
_SHORT_DAYS, _CREST = 28, 1.15
_LOW, _LOWER_QUARTILE, _UPPER_QUARTILE, _HIGH = np.searchsorted(LEVELS, [0.025, 0.25, 0.75, 0.975])
_NORMALS = stream(0, "headline").standard_normal((2, 1 + 2 * _WEEK, 1000))


@dataclass(frozen=True)
class Headline:
    """The end of one series' forecast beside its latest data: whole weeks of daily data, else matching steps.

    Attributes:
        before: The recent values by date, in the order of `after`.
        after: The quantiles of the steps that are compared with them, a row for each; or points, in one column.
        behind: The days by which the series ends before the newest one, if it has stopped; else 0.
        nowcast: The quantiles that the origin's own value will settle at, if it is incomplete. `before` then has the
            nowcast's medians.
        reported: What is reported of the origin so far.
        estimated: Whether `before` has a nowcast or a suppressed count's middle in it.
        percent: Whether the values cannot pass 100.
        partial: Whether `before` leaves out reported days of its week, since their weekdays are not forecast.
        crest: The last day and the level of a week before the end that lies clearly above both now and the end.
    """

    series: str
    origin: date
    end: date
    before: dict[date, float]
    after: Floats
    behind: int
    nowcast: Floats | None = None
    reported: float | None = None
    estimated: bool = False
    percent: bool = False
    partial: bool = False
    crest: tuple[date, float] | None = None

    @cached_property
    def latest(self) -> float:
        return float(np.mean(list(self.before.values())))

    @cached_property
    def expected(self) -> float:
        medians = self.after[:, self.after.shape[1] // 2]
        if len(medians) == 1:
            return float(medians[0])
        # Seven medians of 0 do not make a week of 0, so small counts enter by the mean of their middle 80%.
        means = np.broadcast_to(self.after, (len(medians), len(LEVELS)))[:, np.abs(LEVELS - 0.5) < 0.41].mean(axis=1)
        return float(np.where(medians < _SMALL_COUNT, means, medians).mean())

    @property
    def rise(self) -> float:
        return (self.crest[1] if self.crest else self.expected) - self.latest

    @property
    def negligible(self) -> float:
        """The largest change that is none to speak of. Near 100%, the room that is left is what matters."""
        return _STEADY * (min(self.latest, abs(100 - self.latest)) if self.percent else self.latest)

    @cached_property
    def direction(self) -> int:
        """1 or -1 where the forecast makes a rise or a fall of some size three times as likely as not; else 0."""
        if self.crest:  # a planner has to get through the wave, wherever it ends
            return 1
        if abs(self.expected - self.latest) <= self.negligible:
            return 0
        quantiles = np.broadcast_to(self.after.mean(axis=0), LEVELS.shape)
        direction = int(quantiles[_LOWER_QUARTILE] > self.latest) - int(quantiles[_UPPER_QUARTILE] < self.latest)
        # After a sharp turn, a week can lie above the last one and yet below where that one ended.
        since_its_end = np.median(self.after[-1]) - list(self.before.values())[-1]
        return 0 if direction * since_its_end < -self.negligible else direction

    def interval(self, observations: Observations) -> Floats | None:
        """The 95% interval of `expected`. That of a week takes the usual dependence, and no look at past errors."""
        if len(self.after) == 1 or self.after.shape[1] == 1:
            return _ends(self.after[0])
        days = (self.end - self.origin).days + np.arange(1 - len(self.after), 1)
        common, own = _NORMALS[:, : 1 + 2 * len(days)]
        scores = Dependence.usual(observations.kind).draw(days, sizes(self.after, observations.unit), common, None, own)
        ends = np.quantile(Distribution(self.after, LEVELS).ordered_like(scores).mean(axis=0), LEVELS[[_LOW, _HIGH]])
        return ends.clip(0, self.after.max())

    def sentence(self, observations: Observations, count: Format, day: Day = str, subject: str | None = None) -> str:
        """Without the series' name. With a `subject` in the target's place, it is plain and gives no intervals."""
        if self.nowcast is None and self.end <= self.origin:
            return (
                f"{observations.target} was reported as {count(self.reported or 0)} on {day(self.origin)}, uncorrected."
            )
        if self.nowcast is None:
            return self._course(observations, count, day, subject)
        interval = "" if subject else _interval_text(_ends(self.nowcast), count)
        settles = f"is expected to settle at about {count(np.median(self.nowcast))}{interval}"
        so_far = "" if self.reported is None else f"has {count(self.reported)} so far, and "
        incomplete = f"Reports are still coming in: {day(self.origin)} {so_far}{settles}."
        if self.end <= self.origin:
            return incomplete
        return f"{self._course(observations, count, day, subject)} {incomplete}"

    def _course(self, observations: Observations, count: Format, day: Day, subject: str | None) -> str:
        days, then, step_days = len(self.before), max(self.before), observations.step_days
        summed = days == _WEEK and observations.kind == "flow" and observations.unit != "percent"
        scale = _WEEK if summed else 1
        latest, expected = count(scale * self.latest), count(scale * self.expected)
        about = "an estimated " * self.estimated
        if self.partial:
            past = f"averaged {about}{latest} on {days} days of the week to {day(self.origin)}"
            when = f"on the same weekdays up to {day(self.end)}"
        elif days > 1:
            past = f"{'totalled' if summed else 'averaged'} {about}{latest} in the week to {day(self.origin)}"
            if observations.kind == "stock" and then == self.origin:
                past += f" ({'about ' * self.estimated}{count(self.before[then])} on that day)"
            when = f"in the week to {day(self.end)}"
        elif observations.are_highs:
            past = f"was {about}{latest} on the busiest day of the week to {day(then)}"
            when = f"on that of the week to {day(self.end)}"
        elif step_days > 1 and observations.kind == "flow" and observations.window == 1:
            past, when = f"was {about}{latest} in the week of {day(then)}", f"in the week of {day(self.end)}"
        else:
            span = "on" if observations.window == 1 else f"in the {horizon_name(observations.window, step_days)} to"
            past = f"was {about}{latest} {span} {day(then)}"
            steps = (self.end - self.origin).days // step_days
            ahead = then == self.origin and not self.behind and steps > 0
            when = f"in {horizon_name(steps, step_days)}" if ahead else f"on {day(self.end)}"
        if self.crest:
            course = f"rise to about {count(scale * self.crest[1])} in the week of {day(self.crest[0])}, and be "
            course += f"about {expected} {when}"
        elif latest == expected or abs(self.expected - self.latest) <= self.negligible:
            course = f"stay near {expected} {when}"
        elif self.direction:
            course = f"{'rise' if self.direction > 0 else 'fall'} to about {expected} {when}"
        else:
            course = f"be about {expected} {when}, with no clear direction"
        course += "" if subject else _interval_text(self.interval(observations), count, scale)
        text = f"{subject or observations.target} {past} and {'was' if self.behind else 'is'} expected to {course}."
        if self.behind:
            return f"{text} Its data stopped {counted(self.behind, 'day')} before the newest, so this is out of date."
        return text


def _ends(quantiles: Floats) -> Floats | None:
    return quantiles[[_LOW, _HIGH]] if len(quantiles) > 1 else None


def _interval_text(ends: Floats | None, count: Format, scale: int = 1) -> str:
    return "" if ends is None else f" (95% interval {count(scale * ends[0])} to {count(scale * ends[1])})"


def headlines(observations: Observations, forecasts: pl.DataFrame) -> dict[str, Headline]:
    """For each series of one model's forecast table, with those that have stopped last."""
    behind, percent = observations.stopped, observations.unit == "percent"
    week = pl.duration(days=max(_WEEK, observations.step_days))
    last_week = pl.col("date") > pl.col("date").max().over("series") - week
    recent = observations.frame.filter(last_week).select("series", "date", "observed").drop_nulls()
    known = recent.rows_by_key("series")
    latest = recent if observations.unfinished is None else observations.unfinished
    reported = {(name, day): value for name, day, value in latest.unique("series", keep="last").iter_rows()}
    suppressed = set(() if observations.suppressed is None else observations.suppressed.iter_rows())

    # The quantiles stay in one array: as Python's floats, those of many series take gigabytes.
    starts = (forecasts["quantile"] == forecasts["quantile"][0]).arg_true()
    quantiles = forecasts["value"].to_numpy().reshape(len(starts), -1)
    steps = forecasts.select("series", "origin", date="target_date")[starts].with_row_index()
    crests = _crests(steps, quantiles, observations.step_days)
    steps = steps.filter(last_week | (pl.col("date") <= pl.col("origin")))

    found = {}
    for (name, origin), rows in steps.rows_by_key(["series", "origin"]).items():
        fan, so_far = {day: quantiles[row] for row, day in rows}, reported.get((name, origin))
        settled = dict(known[name]) | {day: float(np.median(each)) for day, each in fan.items() if day <= origin}
        pairs = _compared_days(list(settled), list(fan), origin, observations.window)
        before, after = {day: settled[day] for day in pairs.values()}, np.array([fan[day] for day in pairs])
        nowcast = np.array(fan[origin]) if set(fan.get(origin, ())) - {so_far} else None
        estimated = nowcast is not None or any((name, day) in suppressed for day in before)
        partial = 1 < len(before) < sum(max(settled) - day < timedelta(_WEEK) for day in settled)
        found[name] = Headline(
            name, origin, max(fan), before, after, behind.get(name, 0), nowcast, so_far, estimated, percent, partial
        )
        if name in crests and crests[name][1] > _CREST * found[name].latest:
            found[name] = replace(found[name], crest=crests[name])
    return dict(sorted(found.items(), key=lambda entry: entry[1].behind))


def _crests(steps: pl.DataFrame, quantiles: Floats, step_days: int) -> dict[str, tuple[date, float]]:
    """Where a long forecast rises and falls again: its highest week's last day and median."""
    ahead = (pl.col("date") - pl.col("origin")).dt.total_days()
    if quantiles.shape[1] == 1 or steps.select(ahead.max()).item() <= _SHORT_DAYS:
        return {}
    steps = steps.with_columns(median=np.median(quantiles, axis=1)).filter(ahead > 0)
    weeks = steps.group_by("series", week=(ahead - 1) // _WEEK).agg(pl.max("date"), pl.mean("median"), pl.len())
    weeks = weeks.filter(pl.col("len") * step_days >= _WEEK).sort("series", "week")
    median = pl.col("median")
    highest = weeks.filter(((median == median.max()) & (median > _CREST * median.last())).over("series"))
    return highest.unique("series").select("series", "date", "median").rows_by_key("series", unique=True)


def _compared_days(known: list[date], forecast: list[date], origin: date, window: int) -> dict[date, date]:
    """Each day of the forecast's last week with the latest known one of its weekday; or just its end, if too few."""
    newest, end, week = max(known), max(forecast), timedelta(_WEEK)
    if window > 1:  # each value is a week already
        return {end: newest}
    by_weekday = {day.weekday(): day for day in known if newest - day < week}
    last_days = [day for day in forecast if end - day < week and day > origin]
    pairs = {day: by_weekday[day.weekday()] for day in last_days if day.weekday() in by_weekday}
    return pairs if len(pairs) >= _FEWEST_DAYS_FOR_A_WEEK else {end: pairs.get(end, newest)}


def formats(observations: Observations) -> dict[str, Format]:
    """How to show each series' numbers: whole counts as such, rates to three digits, percentages with their sign."""
    observed, sign = pl.col("observed"), "%" if observations.unit == "percent" else ""
    decimals = (2 - observed.abs().max().log10().floor()).clip(0, 12).cast(pl.Int64)
    digits = observations.frame.group_by("series").agg(pl.when((observed % 1 == 0).all()).then(0).otherwise(decimals))
    return {name: f"{{:,.{places}f}}{sign}".format for name, places in digits.iter_rows()}

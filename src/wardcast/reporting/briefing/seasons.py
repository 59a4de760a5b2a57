"""The season and the trend in words, and each series' season drawn over its earlier ones."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from wardcast.phrases import first_few
from wardcast.planning.intensity import INTENSITIES
from wardcast.planning.projection import Projection
from wardcast.planning.seasons import WATCHED_WEEKS, Season
from wardcast.reporting.briefing.headlines import Day
from wardcast.reporting.briefing.summaries import LIKELY, SeriesSummary
from wardcast.reporting.briefing.words import Noun, capitalised, chance, in_percent, short_date
from wardcast.reporting.charts.fans import EDGES, Bands, FanChart
from wardcast.reporting.charts.sketches import sketches

_BANDS = Bands(dict(zip(EDGES, (0.05, 0.25, 0.5, 0.75, 0.95), strict=True)))
_MOST_DRAWN = 10
_VAGUE_DAYS = 140
_SLOWEST_DOUBLING = 180  # days; a slower one says nothing to a planner


def has_season(summary: SeriesSummary) -> bool:
    return summary.figures.get("season_peak") is not None


def has_peaked(summary: SeriesSummary) -> bool:
    return in_percent(summary.figures["peak_passed_chance"]) >= LIKELY


def has_peak_week(summary: SeriesSummary) -> bool:
    """Load that is nearly level has a highest week too, but by chance."""
    return (summary.figures["season_peak_date_high"] - summary.figures["season_peak_date_low"]).days <= _VAGUE_DAYS


def season_sentences(summary: SeriesSummary, day: Day) -> Iterator[str]:
    figures, passed = summary.figures, chance(summary.figures["peak_passed_chance"])
    mean = " as a week's mean" * (summary.observations.step_days == 1)
    if has_peaked(summary):
        yield (
            f"The chance that the season's peak has passed is {passed}. It had {summary.shown('season_peak')}{mean}, "
            f"in the week of {day(figures['season_peak_date'])}."
        )
    else:
        when = f"around {_peak_week(summary, day)}" if has_peak_week(summary) else "in no particular week"
        yield (
            f"The season is expected to peak {when}, at {summary.spread('season_peak')}"
            f"{mean}. The chance that the peak has passed is {passed}."
        )
    if figures["worse_than_last_chance"] == 1 and has_peaked(summary):
        yield f"That is above the peak of {figures['last_season']}, which had {summary.shown('last_season_peak')}."
    elif figures["last_season"]:
        yield (
            f"The chance of a higher peak than in {figures['last_season']}, which had "
            f"{summary.shown('last_season_peak')}, is {chance(figures['worse_than_last_chance'])}."
        )


def season_verdict(sites: Sequence[SeriesSummary], noun: Noun) -> str:
    if len(sites) == 1:
        week = sites[0].figures["season_peak_date"]
        if has_peaked(sites[0]):
            return "the season's peak has probably passed"
        if not has_peak_week(sites[0]):
            return "the season has no clear peak ahead"
        return f"the season is expected to peak around {week.day}\N{NO-BREAK SPACE}{week:%B}"
    if not (coming := [each for each in sites if not has_peaked(each)]):
        return f"the season's peak has probably passed {noun.at} every {noun.one}"
    where = f"every {noun.one}" if len(coming) == len(sites) else f"{len(coming):,} of {noun.count(len(sites))}"
    return f"the season's peak is probably still to come {noun.at} {where}"


def season_spread(sites: Sequence[SeriesSummary], noun: Noun) -> str:
    weeks = sorted(each.figures["season_peak_date"] for each in sites)
    worse = [
        in_percent(share) >= LIKELY for each in sites if (share := each.figures["worse_than_last_chance"]) is not None
    ]
    text = f"{capitalised(noun.at)} a typical {noun.one}, its week is that of {short_date(weeks[len(weeks) // 2])}."
    return text + f" A higher peak than last season's is likely {noun.at} {noun.count(sum(worse))}." * bool(worse)


def season_gaps(projection: Projection) -> list[str]:
    labels = projection.observations.source.labels
    names = [labels.get(name, name) for name, season in projection.seasons.items() if season.has_gap()]
    whose = "The season" if len(projection.seasons) == 1 else f"In {first_few(names)}, the season"
    return [f"{whose} has a gap of several weeks, in which its peak may lie, so no peak is given."] * bool(names)


def season_facts(summary: SeriesSummary) -> dict[str, str]:
    figures = summary.figures
    facts = {"Peak": summary.spread("season_peak"), "Its week": _peak_week(summary, short_date)}
    facts["Chance that it has passed"] = chance(figures["peak_passed_chance"])
    if figures["last_season"]:
        last = f"Chance of passing {figures['last_season']} ({summary.shown('last_season_peak')})"
        facts[last] = chance(figures["worse_than_last_chance"])
    if figures["intensity"]:
        facts["Intensity"] = f"{figures['intensity']} now, {figures['peak_intensity']} at the peak"
    return facts


def trend_sentence(figures: dict[str, Any]) -> str:
    if figures["trend"] is None:
        return "There are too few patients or reports to tell the trend."
    rate, days = figures["growth_rate"], abs(figures["doubling_days"] or np.inf)
    text = "It is not clearly growing or declining"
    if figures["trend"] != "not changing":
        text = f"It is {figures['trend']}, by {abs(np.expm1(7 * rate)):.0%} a week"
        text += f", which would {'double' if rate > 0 else 'halve'} it in {days:.0f} days" * (days < _SLOWEST_DOUBLING)
    text += f". The chance that it is growing is {chance(figures['growing_chance'])}."
    if figures.get("rt") is not None:
        text += " The reproduction number is {rt:.2f} ({rt_low:.2f} to {rt_high:.2f}).".format(**figures)
    return text


def season_sketch(season: Season, unit: str) -> dict[str, Any]:
    record, start = season.record, min(season.record.middle - WATCHED_WEEKS, -4)

    def rows(weeks: Any, **columns: Any) -> pl.DataFrame:
        days = pl.Series([record.date_of(each) for each in weeks], dtype=pl.Date)
        table = pl.DataFrame({"series": "", "date": days, **columns}, nan_to_null=True)
        return table.filter(pl.col("date").is_between(record.date_of(start), record.date_of(len(season.ahead))))

    edges = {edge: np.quantile(season.ahead, level, axis=1) for edge, level in _BANDS.levels.items()}
    steps = rows(range(1, len(season.ahead) + 1), model="", origin=record.day, fallback=False, **edges)
    beside = [
        rows(weeks, model=name, observed=values, part="earlier" if place else "last")
        for place, (name, (weeks, values)) in enumerate(list(season.earlier.items())[:_MOST_DRAWN])
    ]
    for name, limit in zip(INTENSITIES[1:], season.limits, strict=True):
        beside += [] if np.isnan(limit) else [rows([0], model=name, threshold=limit, part="intensity")]
    chart = FanChart.of(rows(record.weeks, observed=season.counts), _BANDS, steps, beside=beside)
    return sketches(chart, unit, short_date)[""]


def _peak_week(summary: SeriesSummary, day: Day) -> str:
    first, middle, last = (day(summary.figures[f"season_peak_date{end}"]) for end in ("_low", "", "_high"))
    return middle if first == last else f"{middle} ({first} to {last})"

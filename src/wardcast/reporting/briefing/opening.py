"""The briefing's title and first lines, on which a manager acts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from wardcast.phrases import first_few
from wardcast.planning.alerts import alert_column
from wardcast.planning.projection import Projection
from wardcast.reading.variables.capacities import is_multiple
from wardcast.reporting.briefing.seasons import (
    has_season,
    season_gaps,
    season_sentences,
    season_spread,
    season_verdict,
    trend_sentence,
)
from wardcast.reporting.briefing.summaries import LIKELY, POSSIBLE, SeriesSummary, Standing, ranked
from wardcast.reporting.briefing.words import (
    Noun,
    capitalised,
    counts_beds,
    in_percent,
    short_date,
    subject,
    why,
)
from wardcast.reporting.wording import listed

_MOST_NAMED = 3
_LONGEST_LIST = 5


@dataclass(frozen=True, eq=False)
class Assessment:
    """One measure's series, sorted by what can be said of them. Each list is in the order of `ranked`."""

    projection: Projection
    noun: Noun

    @cached_property
    def summaries(self) -> list[SeriesSummary]:
        return ranked(self.projection, planned=True)

    @cached_property
    def sites(self) -> list[SeriesSummary]:
        return [each for each in self.summaries if not each.is_total]

    @property
    def totals(self) -> list[SeriesSummary]:
        return [each for each in self.summaries if each.is_total]

    def standing(self, standing: Standing) -> list[SeriesSummary]:
        return [each for each in self.sites if each.standing == standing]

    def at(self, *risks: str) -> list[SeriesSummary]:
        """The sound sites with these risks, less those that are above capacity already."""
        return [each for each in self.standing("sound") if each.risk in risks and not each.is_above]

    @property
    def above(self) -> list[SeriesSummary]:
        return [each for each in self.sites if each.is_above]

    @property
    def is_rated(self) -> bool:
        """Whether any current site has a capacity."""
        return any(each.headline_chance is not None for each in self.sites)

    @property
    def alarm(self) -> tuple[bool, ...]:
        """Larger for a measure that a manager must hear of sooner."""
        return bool(self.above), bool(self.at("likely")), bool(self.at("possible")), bool(self.at("low"))

    @property
    def subject(self) -> str:
        return subject(self.projection.observations)

    @property
    def origin(self) -> date:
        return max(self.projection.origins.values())

    @property
    def end(self) -> date:
        return self.origin + timedelta(days=self.projection.reach * self.projection.observations.step_days)

    def course(self, summary: SeriesSummary) -> str:
        what = {"count": "The count", "rate": "The rate", "percent": "The share"}[summary.observations.unit]
        return summary.course(short_date, what)

    def trend(self, summary: SeriesSummary) -> list[str]:
        """Its sentence, if that was asked for."""
        return [trend_sentence(summary.figures)] if self.projection.trend and summary.standing == "sound" else []


def opening(measures: Sequence[Assessment]) -> tuple[str, list[str]]:
    """The title is about the measure with the greatest risk. The lines go on to the others, and to what is left out."""
    main, lead = measures[0], max(measures, key=lambda each: each.alarm)
    title, lines = _verdict(lead)
    if seasonal := [each for each in main.standing("sound") if has_season(each)]:
        verdict = season_verdict(seasonal, main.noun)
        about = (
            list(season_sentences(seasonal[0], short_date))
            if len(main.sites) == 1
            else [season_spread(seasonal, main.noun)]
        )
        if lead.is_rated:
            lines += [f"{capitalised(verdict)}."] * (len(main.sites) > 1) + about
        else:  # a season rises and falls again, so where it ends is no headline
            title, lines = verdict, about
    lines += season_gaps(main.projection)
    lines += main.trend(main.sites[0]) if len(main.sites) == 1 else []
    if len(measures) > 1 and lead.is_rated:
        title = f"{lead.subject}: {title}"
        for other in (each for each in measures if each is not lead):
            if other.is_rated:
                verdict, details = _verdict(other)
                lines.append(" ".join([f"{other.subject}: {verdict}.", *details[:1]]))
            elif other.projection.capacities is None:
                lines.append(f"{other.subject} was not assessed, as no capacity was given for it.")
    if any(each.standing == "sound" for each in lead.sites) and (reason := lead.projection.reason):
        lines.append(why(reason, lead.origin))
    if _beds_vary(lead):
        lines.append(
            "Capacity means the beds that are open now or planned. Their number often changes, and the forecast does "
            "not foresee that more may be opened."
        )
    if len(main.sites) > 1:
        if doubted := [each.name for each in main.standing("doubted")]:
            which = _names(doubted) if len(doubted) < _MOST_NAMED else main.noun.count(len(doubted))
            title += f"; check the data of {which}"
            lines.append(f"{_names(doubted)} cannot be assessed until the data are checked. The reasons are below.")
        lines += _left_out(lead)
    if main.totals:
        lines.append(_total(main))
    return capitalised(title), [*lines, *main.projection.limits]


def _verdict(measure: Assessment) -> tuple[str, list[str]]:
    by = f"by {measure.end.day}\N{NO-BREAK SPACE}{measure.end:%B}"
    if len(measure.sites) == 1:
        return _of_one(measure, by)
    if not measure.standing("sound"):
        what = "can be assessed" if measure.standing("doubted") or measure.standing("closed") else "has current data"
        return f"no {measure.noun.one} {what}", []
    return _by_risk(measure, by) if any(measure.alarm) else _by_direction(measure, by)


def _of_one(measure: Assessment, by: str) -> tuple[str, list[str]]:
    (site,) = measure.sites
    if site.doubt:
        latest = [site.latest(short_date)] if site.headline_chance is not None else []
        return "check the data before acting on this forecast", [site.doubt, *latest]
    if site.standing != "sound":
        return f"the {measure.noun.one} {'is closed' if site.is_closed else 'has no current data'}", [
            measure.course(site)
        ]
    if not site.risk:
        course = ("no clear rise or fall", "a rise", "a fall")[site.headline.direction]
        return f"{course} is expected {by}", [measure.course(site), site.peak(short_date)]
    verdict = {"likely": "is likely to", "possible": "may", "low": "is unlikely to"}[site.risk]
    title = "capacity is exceeded already" if site.is_above else f"capacity {verdict} be exceeded {by}"
    if site.is_capped:
        title = f"the {measure.noun.one} {verdict} be full {by}"
    return title, [site.overflow(short_date), site.peak(short_date)]


def _by_risk(measure: Assessment, by: str) -> tuple[str, list[str]]:
    noun, above, likely, possible = measure.noun, measure.above, measure.at("likely"), measure.at("possible")
    rated = len(above) + len(measure.at("likely", "possible", "low"))
    assessed = " assessed" * (rated < len(measure.sites))
    among = noun.count(rated) + assessed
    capped = [each.is_capped for each in likely or possible]
    state = "above capacity" if not any(capped) else "full" if all(capped) else "full or above capacity"
    if above:
        title = f"{len(above):,} of {among} {_is(above)} above capacity already"
        title += f", and {len(likely):,} more {_is(likely)} likely to be {f'{state} ' * any(capped)}{by}" * bool(likely)
    elif likely:
        title = f"{len(likely):,} of {among} {_is(likely)} likely to be {state} {by}"
    elif possible:
        title = f"{len(possible):,} of {among} may {'be' if any(capped) else 'go'} {state} {by}"
    elif measure.at(""):
        title = f"no {noun.one} with a known capacity is likely to go above it {by}"
    else:
        title = f"no {noun.one}{' that could be' * bool(assessed)}{assessed} is likely to go above capacity {by}"

    lines = []
    if above:
        loads = [f"{each.name} ({each.shown('latest')} against {each.shown('latest_capacity')})" for each in above]
        lines.append(f"{_names(loads)} {_is(above)} above capacity already.")
    if worst := (likely or possible)[:_MOST_NAMED]:
        chances = [f"{each.name} ({each.chance} chance)" for each in worst]
        lines.append(f"{'Next' if above else 'Most'} at risk {_is(worst)} {listed(chances)}.")
    if possible and (likely or len(possible) > _MOST_NAMED):
        where = f"{len(possible):,} more" if likely else noun.count(len(possible))
        lines.append(f"{capitalised(noun.at)} {where} the chance is from {POSSIBLE}% to {LIKELY - 1}%.")
    if not worst and measure.at("low"):
        lines.append(f"The chance is under {POSSIBLE}% {noun.at} each{' of the others' * bool(above)}.")
    if walled := [each.name for each in likely + possible if each.is_capped]:
        lines.append(
            f"{_names(walled)} {'has' if len(walled) == 1 else 'have'} never been above capacity, so the chance there "
            "is that of being full. Those who are turned away are not seen."
        )
    for alert in measure.projection.alerts:
        passing = [
            each for each in measure.standing("sound") if in_percent(each.figures[alert_column(alert)] or 0) >= LIKELY
        ]
        lines.append(f"{capitalised(noun.count(len(passing)))} {_is(passing)} likely to pass {alert:g}% of capacity.")
    unrated = [each.name for each in measure.at("")]
    unknown = [f"No capacity was given for {_names(unrated)}, so the risk there is unknown."] if unrated else []
    return title, [" ".join(lines), *unknown]


def _by_direction(measure: Assessment, by: str) -> tuple[str, list[str]]:
    noun, sound = measure.noun, measure.standing("sound")
    rising, falling = ([each for each in sound if each.headline.direction == way] for way in (1, -1))
    assessed = " assessed" * (len(sound) < len(measure.sites))
    among = noun.count(len(sound)) + assessed
    if rising:
        title = f"a rise is expected {noun.at} {len(rising):,} of {among}"
    elif falling:
        title = f"a fall is expected {noun.at} {len(falling):,} of {among}, and a rise {noun.at} none,"
    else:
        title = f"no clear rise or fall is expected {noun.at} any {noun.one}{assessed}"
    rest = len(sound) - len(rising) - len(falling)
    largest = (rising or falling[::-1])[:_MOST_NAMED]
    lines = {
        f"It is largest {noun.at} {listed([each.name for each in largest])}.": largest,
        f"A fall is expected {noun.at} {noun.count(len(falling))}.": rising and falling,
        f"{capitalised(noun.at)} {noun.count(rest)} there is no clear direction.": rest,
    }
    return f"{title} {by}", [" ".join(line for line, applies in lines.items() if applies)]


def _beds_vary(measure: Assessment) -> bool:
    """Whether a site at risk opens and closes beds as it needs them. It may then never be seen above its capacity."""
    projection, at_risk = measure.projection, [each.series for each in measure.at("likely", "possible")]
    if projection.capacities is None or is_multiple(projection.capacity) or not counts_beds(projection.observations):
        return False
    lately = pl.col("date").is_between(measure.origin - timedelta(weeks=4), measure.origin)
    recent = projection.capacities.filter(lately, pl.col("series").is_in(at_risk))
    return bool((recent.group_by("series").agg(pl.n_unique("value"))["value"] > 2).any())


def _left_out(measure: Assessment) -> list[str]:
    lines = []
    if closed := [each.name for each in measure.standing("closed")]:
        lines.append(f"{_names(closed)} {_is(closed)} closed, with no beds and no patients.")
    if stopped := [each.name for each in measure.standing("stopped")]:
        lines.append(f"There is no current forecast for {_names(stopped)}, whose reports have stopped.")
    return lines


def _total(measure: Assessment) -> str:
    total, sentence = measure.totals[0], measure.course(measure.totals[0])
    if has_season(total) and total.standing == "sound":
        sentence = " ".join(season_sentences(total, short_date))
    sentence = " ".join([sentence, *measure.trend(total)])
    many, has_stopped = measure.noun.many, any(each.headline.behind for each in measure.sites)
    together = f"The {many} that still report" if has_stopped else f"All {many}"
    whole = f"{together}, together" if measure.projection.totals else total.name
    return f"{whole}: {sentence[0].lower()}{sentence[1:]}"


def _names(names: list[str]) -> str:
    return listed(names) if len(names) <= _LONGEST_LIST else first_few(names, _LONGEST_LIST)


def _is(items: Sequence[object]) -> str:
    return "is" if len(items) == 1 else "are"

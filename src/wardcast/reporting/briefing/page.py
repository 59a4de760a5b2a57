"""The briefing: one offline page for a manager who knows no statistics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from wardcast.data.forecasts import BASELINE
from wardcast.data.gaps import missing_reports
from wardcast.data.history import DEFAULT_TARGET
from wardcast.errors import Message
from wardcast.phrases import counted, first_few, horizon_name, step_name
from wardcast.planning.checks import PlanningCheck
from wardcast.planning.projection import Projection
from wardcast.reading.structure.series_names import ONLY_SERIES
from wardcast.reporting.briefing.headlines import chance
from wardcast.reporting.briefing.summaries import SeriesSummary, ranked
from wardcast.reporting.charts.fans import Bands, FanChart
from wardcast.reporting.charts.sketches import sketches
from wardcast.reporting.markup import render_page
from wardcast.reporting.wording import listed

if TYPE_CHECKING:
    from wardcast.jobs.track_record import TrackRecord

_LIKELY, _POSSIBLE = 0.5, 0.1
_RANGE = 0.9
_FEW_SITES = 6
_LEAST_STEPS_SHOWN = {1: 35, 7: 12}
_DRAWS_OF_THE_PAST = 200
_FEWEST_CASES = 10
_LEAST_TRUSTED_COVERAGE = 0.8


@dataclass(frozen=True)
class _Card:
    """One series of one measure."""

    anchor: str
    name: str
    summary: SeriesSummary
    sentence: str
    facts: dict[str, str]
    sketch: dict[str, Any]

    @property
    def risk(self) -> str:
        share = self.summary.overflow_chance
        return "" if share is None else "likely" if share >= _LIKELY else "possible" if share >= _POSSIBLE else "low"


def briefing(projections: Sequence[Projection], track_record: TrackRecord | None) -> str:
    """The page of the first measure, with the others beside it."""
    main, *others = projections
    observations, cards = main.observations, _cards(main)
    sites, totals = _sites_and_totals(cards)
    further = {_subject(other): _add_measure(cards, other) for other in others}
    origin = max(main.origins.values())
    end = origin + timedelta(days=main.reach * observations.step_days)
    current = [card for card in sites if not card.summary.headline.behind]
    rated = [card for card in current if card.risk]
    unrated = [card for card in current if not card.risk] if rated else []
    by = f"by {end.day}\N{NO-BREAK SPACE}{end:%B}"
    title, answer = _at_risk(rated, unrated, len(sites), by) if rated else _by_direction(current, len(sites), by)
    if totals:
        together = "The sites that still report" if len(current) < len(sites) else "All sites"
        whole = f"{together}, together" if main.totals else totals[0].name
        answer.append(f"{whole}: {totals[0].sentence[0].lower()}{totals[0].sentence[1:]}")
    if stopped := [card.name for card in sites if card.summary.headline.behind]:
        answer.append(f"There is no current forecast for {first_few(stopped)}, whose reports have stopped.")
    check = _planning_check(main)
    content = {
        "subject": _subject(main),
        "title": title,
        "answer": answer,
        "facts": {
            "Data up to": _long_date(origin),
            "Looking ahead": f"{horizon_name(main.reach, observations.step_days)}, to {_long_date(end)}",
        },
        "step": step_name(observations.step_days),
        "need": "Beds" if sites[0].summary.counts_beds else "Capacity",
        "sites": sites,
        "groups": observations.groups,
        "rated": bool(rated),
        "listed": [card for card in current if card.risk in ("likely", "possible")] if rated else current,
        "low": [card for card in rated if card.risk == "low"],
        "unrated": unrated,
        "totals": totals,
        "further": {subject: own for subject, own in further.items() if own},
        "found": list(_findings(main)),
        "record": list(_track_record(main, track_record, check)),
        "chances": check.chances.filter(pl.col("cases") >= _FEWEST_CASES).to_dicts() if check else [],
        "model": main.model,
        "draws": main.plan.draws,
        "day": _short_date,
        "chance": chance,
    }
    return render_page("briefing.html", content)


def _short_date(day: date) -> str:
    return f"{day.day}\N{NO-BREAK SPACE}{day:%b}"


def _long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _subject(projection: Projection) -> str:
    target = projection.observations.target
    words = "patients in hospital" if target == DEFAULT_TARGET else target.replace("_", " ")
    return words[:1].upper() + words[1:]


def _sites_and_totals(cards: dict[str, _Card]) -> tuple[list[_Card], list[_Card]]:
    sites, totals = ([card for card in cards.values() if card.summary.is_total == wanted] for wanted in (False, True))
    return sites, totals


def _add_measure(cards: dict[str, _Card], other: Projection) -> list[_Card]:
    """Add another measure to the facts of the first one's cards. Returns those of its own cards that are shown too."""
    sites, totals = _sites_and_totals(_cards(other))
    for card in sites + totals:
        if card.summary.series in cards:
            cards[card.summary.series].facts[_subject(other)] = card.summary.in_short()
    return totals + (sites if len(sites) <= _FEW_SITES else [])


def _cards(projection: Projection) -> dict[str, _Card]:
    shown, cards = projection.with_totals, {}
    steps = max(_LEAST_STEPS_SHOWN.get(shown.step_days, 0), 2 * projection.reach)
    recent = shown.frame.select("series", "date", "observed").group_by("series", maintain_order=True).tail(steps + 1)
    bands = Bands.of(projection.every_step, _RANGE)
    chart = FanChart.of(recent, bands, bands.steps(projection.every_step), projection.capacities)
    drawn = sketches(chart, shown.unit, _short_date)
    subject = {"count": "The count", "rate": "The rate", "percent": "The share"}[shown.unit]
    for place, summary in enumerate(ranked(projection, planned=True)):
        name = summary.series
        cards[name] = _Card(
            f"series-{projection.number}-{place}",
            _subject(projection) if name == ONLY_SERIES and projection.tasks["series"].n_unique() == 1 else name,
            summary,
            summary.headline.sentence(shown, summary.count, _short_date, subject),
            summary.facts(_short_date),
            drawn[name],
        )
    return cards


def _at_risk(cards: list[_Card], unrated: list[_Card], sites: int, by: str) -> tuple[str, list[str]]:
    """The page's title and opening lines, from the current sites that have a capacity."""
    likely, possible = ([card for card in cards if card.risk == risk] for risk in ("likely", "possible"))
    if sites == 1:
        (card,) = cards
        verdict = {"likely": "is likely to", "possible": "may", "low": "is unlikely to"}[card.risk]
        title = "Capacity is exceeded already" if card.summary.is_above else f"Capacity {verdict} be exceeded {by}"
        return title, [card.summary.overflow(_short_date), card.summary.peak(_short_date)]
    among = f"of {len(cards):,} sites" if len(cards) > 1 else "site"
    if likely:
        title = f"{len(likely):,} {among} {'is' if len(likely) == 1 else 'are'} likely to be above capacity {by}"
    elif possible:
        title = f"{len(possible):,} {among} may go above capacity {by}"
    elif unrated:
        title = f"No site with a known capacity is likely to go above it {by}"
    else:
        title = f"No site is likely to go above capacity {by}"
    lines = []
    if already := sum(card.summary.is_above for card in cards):
        lines.append(f"{counted(already, 'site')} {'is' if already == 1 else 'are'} above capacity already.")
    if worst := [card.name for card in (likely or possible)[:3]]:
        lines.append(f"Most at risk {'is' if len(worst) == 1 else 'are'} {listed(worst)}.")
    if likely and possible:
        lines.append(f"At {len(possible):,} more, the chance is between 1 in 10 and evens.")
    if not worst:
        lines.append("The chance is below 1 in 10 at each.")
    unknown = f"No capacity was given for {first_few(card.name for card in unrated)}, so the risk there is unknown."
    return title, [" ".join(lines), unknown] if unrated else [" ".join(lines)]


def _by_direction(cards: list[_Card], sites: int, by: str) -> tuple[str, list[str]]:
    """The same, where no capacity is known."""
    rising, falling = ([card for card in cards if card.summary.headline.direction == way] for way in (1, -1))
    if not cards:  # only a total that the file has is up to date
        return "No site has current data", []
    if sites == len(cards) == 1:
        course = "A rise is" if rising else "A fall is" if falling else "No clear rise or fall is"
        return f"{course} expected {by}", [cards[0].sentence, cards[0].summary.peak(_short_date)]
    among = f"{len(rising):,} of {len(cards):,} sites" if len(cards) > 1 else "the one site with current data"
    title = f"A rise is expected at {among}" if rising else "No site is expected to rise"
    rest = len(cards) - len(rising) - len(falling)
    lines = {
        f"It is largest at {listed([card.name for card in rising[:3]])}.": rising,
        f"A fall is expected at {counted(len(falling), 'site')}.": falling,
        f"At {counted(rest, 'site')} there is no clear direction.": rest,
    }
    return f"{title} {by}", [" ".join(line for line, applies in lines.items() if applies)]


def _findings(projection: Projection) -> Iterator[tuple[str, str]]:
    """What was found in the data, each with what the analyst can do about it."""
    observations = projection.observations
    for finding in observations.findings:
        found, remedy = Message(finding.message).with_flags, Message(finding.remedy).with_flags
        message = found.partition(": ")[2] or found  # without the analyst's path to the file
        yield message[:1].upper() + message[1:], remedy
    gaps = missing_reports(observations.frame)
    if gaps.height:
        where = f" at {counted(gaps['series'].n_unique(), 'site')}" * (len(projection.origins) > 1)
        yield f"Reports are missing{where}: {gaps.height:,} in all. They were filled in from those around them.", ""
    if observations.unsettled:
        yield "The latest reports are still coming in. The charts show what they are expected to settle at.", ""
    for note in projection.totals.notes if projection.totals else ():
        yield note, ""
    if len(stood_in := projection.forecasts.drop_nulls("fallback")["series"].unique(maintain_order=True)):
        yield f"The model could not be used for {first_few(stood_in)}, so a recent average stands in.", ""


def _planning_check(projection: Projection) -> PlanningCheck | None:
    if projection.past is None:
        return None
    pasts, plan = {projection.model: projection.past.up_to(projection.reach)}, projection.plan
    check = PlanningCheck.of(pasts, projection.outcomes, projection.capacities, _DRAWS_OF_THE_PAST, plan.seed)
    return check if check.cases.height else None


def _track_record(projection: Projection, record: TrackRecord | None, check: PlanningCheck | None) -> Iterator[str]:
    if check is None:
        yield "The data are too short to try the method on their past, so treat these forecasts with extra care."
        return
    cases, held = check.cases, check.scores["peak_coverage_90"].item()
    sites = cases["series"].n_unique()
    where = f" at {sites} of the sites" if sites < projection.tasks["series"].n_unique() else ""
    doubt = " That is too few to judge by." * (cases.height < _FEWEST_CASES)
    yield (
        f"The same method was tried on the recent past{where}, each time with only the data known then: "
        f"{counted(cases.height, 'forecast')} since {_long_date(np.min(cases['origin'].to_list()))}.{doubt}"
    )
    verdict = (
        "." if held >= _LEAST_TRUSTED_COVERAGE else ", so the ranges have been too narrow here: allow more margin."
    )
    yield f"The real peak lay within the range given for it {held:.0%} of the time. The aim is 90%{verdict}"
    if record and record.ratio is not None and projection.model != BASELINE:
        change = f"{abs(1 - record.ratio):.0%} {'smaller' if record.ratio <= 1 else 'larger'}"
        yield f"Its errors were {change} than those of simply carrying the recent average forward."

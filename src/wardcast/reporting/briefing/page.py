"""The briefing: one offline page for a manager who knows no statistics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import polars as pl

from wardcast.phrases import horizon_name, step_name
from wardcast.planning.changes import Issued
from wardcast.planning.intensity import INTENSITIES
from wardcast.planning.patient_flow import PatientFlow
from wardcast.planning.projection import Projection
from wardcast.planning.scenarios import Scenario
from wardcast.reading.structure.series_names import ONLY_SERIES
from wardcast.reporting.briefing.changes import changes
from wardcast.reporting.briefing.evidence import findings, track_record
from wardcast.reporting.briefing.flow import assumptions, discharges, side_by_side
from wardcast.reporting.briefing.opening import Assessment, opening
from wardcast.reporting.briefing.seasons import has_season, season_facts, season_sketch
from wardcast.reporting.briefing.summaries import POSSIBLE, SeriesSummary
from wardcast.reporting.briefing.words import chance, counts_beds, in_percent, long_date, series_noun, short_date
from wardcast.reporting.charts.fans import Bands, FanChart
from wardcast.reporting.charts.sketches import sketches
from wardcast.reporting.markup import render_page

if TYPE_CHECKING:
    from wardcast.jobs.track_record import TrackRecord

_RANGE = 0.9
_FEW_SITES = 6
_LEAST_STEPS_SHOWN = {1: 35, 7: 12}


@dataclass(frozen=True)
class _Card:
    """One series of one measure."""

    anchor: str
    name: str
    sentence: str
    facts: dict[str, str]
    sketch: dict[str, Any]


def briefing(
    projections: Sequence[Projection],
    try_on_past: Callable[[Projection], TrackRecord | None] | None,
    flow: PatientFlow,
    scenarios: Sequence[Scenario],
    heading: str | None,
    earlier: Issued | None,
) -> str:
    """The page of the first measure, with the others beside it. Without `try_on_past`, it has no track record."""
    projection, observations = projections[0], projections[0].observations
    noun = series_noun(observations)
    main, *others = measures = [Assessment(each, noun) for each in projections]
    cards = {measure: _cards(measure) for measure in measures}
    for other in others:
        for summary in other.summaries:
            if (card := cards[main].get(summary.series)) and card.facts:
                card.facts[other.subject] = summary.in_short()
    title, answer = opening(measures)
    content = {
        "title": f"{heading}: {title}" if heading else title,
        "changes": list(changes(earlier, main)) if earlier else [],
        "answer": answer,
        "facts": {
            "Data up to": long_date(main.origin),
            "Looking ahead": f"{horizon_name(projection.reach, observations.step_days)}, to {long_date(main.end)}",
        },
        "main": main,
        "measures": measures,
        "further": {other: shown for other in others if (shown := _shown_apart(other))},
        "cards": cards,
        "noun": noun,
        "step": "day" if observations.are_highs else step_name(observations.step_days),
        "seasons": (seasons := _season_cards(main, cards[main])),
        "intensities": INTENSITIES[1:] if any("Intensity" in each.facts for each in seasons) else (),
        "discharges": discharges(flow, main.summaries),
        "what_ifs": side_by_side(main.summaries, scenarios),
        "assumptions": list(assumptions(scenarios)) if scenarios else [],
        "doubts": projection.doubts,
        "found": list(findings(projections, noun)),
        "record": try_on_past and track_record(projection, try_on_past(projection), noun),
        "model": projection.model,
        "draws": projection.plan.draws,
        "possible": POSSIBLE,
        "counts_beds": counts_beds,
        "day": short_date,
        "chance": chance,
        "in_percent": in_percent,
    }
    return render_page("briefing.html", content)


def _shown_apart(other: Assessment) -> list[SeriesSummary]:
    """Of many sites, another measure is only a line on each one's card, unless it has a capacity."""
    return other.totals + (other.sites if other.is_rated or len(other.sites) <= _FEW_SITES else [])


def _cards(measure: Assessment) -> dict[str, _Card]:
    projection, cards = measure.projection, {}
    shown, is_alone = projection.with_totals, projection.tasks["series"].n_unique() == 1
    steps = max(_LEAST_STEPS_SHOWN.get(shown.step_days, 0), 2 * projection.reach)
    recent = shown.frame.select("series", "date", "observed").group_by("series", maintain_order=True).tail(steps + 1)
    bands = Bands.of(projection.every_step, _RANGE)
    chart = FanChart.of(recent, bands, bands.steps(projection.every_step), projection.capacities, _peaks(measure))
    drawn = sketches(chart, shown.unit, short_date)
    for place, summary in enumerate(measure.summaries):
        cards[summary.series] = _Card(
            f"series-{projection.number}-{place}",
            measure.subject if is_alone and summary.series == ONLY_SERIES else summary.name,
            " ".join([measure.course(summary), *measure.trend(summary)]),
            summary.facts(short_date),
            drawn[summary.series],
        )
    return cards


def _season_cards(measure: Assessment, cards: dict[str, _Card]) -> list[_Card]:
    """The totals first."""
    seasons, unit = measure.projection.seasons, measure.projection.observations.unit
    return [
        replace(
            cards[each.series],
            sentence="check the data" * bool(each.doubt),
            facts=season_facts(each),
            sketch=season_sketch(seasons[each.series], unit),
        )
        for each in measure.totals + measure.sites
        if has_season(each) and not each.is_closed
    ]


def _peaks(measure: Assessment) -> pl.DataFrame:
    """The busiest step's likely count: on its date if it has one, and otherwise across all the coming steps."""
    rows = [
        (each.series, each.figures[day], each.figures["peak"])
        for each in measure.summaries
        if each.standing in ("sound", "doubted")
        for day in (["peak_date"] if each.has_peak_date else ["first_date", "last_date"])
    ]
    return pl.DataFrame(rows, {"series": pl.String, "date": pl.Date, "peak": pl.Float64}, orient="row")

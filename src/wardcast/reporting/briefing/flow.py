"""The briefing's parts on patient flow: the coming discharges, and the what-ifs side by side."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wardcast.planning.effects import DELAY_DAYS, GENERATION_DAYS, STAY_DAYS
from wardcast.planning.patient_flow import PatientFlow
from wardcast.planning.scenarios import Scenario
from wardcast.reporting.briefing.summaries import SeriesSummary, ranked
from wardcast.reporting.briefing.words import short_date


class Grid(NamedTuple):
    """A small table about one series."""

    name: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""


def discharges(flow: PatientFlow, summaries: Sequence[SeriesSummary]) -> list[Grid]:
    """For each sound series that has a flow, the totals first."""
    grids = []
    for each in _sound(summaries):
        if (rows := flow.table.filter(series=each.series)).is_empty():
            continue
        columns = {"Discharges": "discharges"} | ({"Free beds": "free_beds"} if rows["free_beds"].count() else {})
        cells = [
            [
                f"{row['target_date']:%a} {short_date(row['target_date'])}",
                *(_ranged(row, name) for name in columns.values()),
            ]
            for row in rows.iter_rows(named=True)
        ]
        stay = rows["length_of_stay"][0]
        source = (
            "counted from the stays"
            if flow.projection.observations.flows is not None
            else "estimated from the admissions and the beds"
        )
        note = "" if stay is None else f"The mean length of stay is {stay:.1f} days, {source}."
        grids.append(Grid(each.name, ["Day", *columns], cells, note))
    return grids


def side_by_side(summaries: Sequence[SeriesSummary], scenarios: Sequence[Scenario]) -> list[Grid]:
    """For each sound series, the totals first: the baseline, and then each what-if."""
    others = [{each.series: each for each in ranked(scenario, planned=True)} for scenario in scenarios]
    saved = [dict(scenario.beds_saved.iter_rows()) for scenario in scenarios]
    grids = []
    for each in _sound(summaries) if scenarios else ():
        rows = [["As things are", each.chance, each.spread("peak"), "-"]]
        for scenario, changed, less in zip(scenarios, others, saved, strict=True):
            gain, size = less[each.series], each.count(abs(less[each.series]))
            difference = "no change" if size == each.count(0) else f"{size} {'fewer' if gain > 0 else 'more'}"
            rows.append(
                [scenario.what_if.text, changed[each.series].chance, changed[each.series].spread("peak"), difference]
            )
        chance = f"Chance of being {'full' if each.is_capped else 'above capacity'}"
        header = ["What if", chance, "Peak", "Beds at the peak" if each.observations.kind == "stock" else "Change"]
        kept = [at for at in range(4) if at != 1 or each.headline_chance is not None]
        grids.append(Grid(each.name, [header[at] for at in kept], [[row[at] for at in kept] for row in rows]))
    return grids


def assumptions(scenarios: Sequence[Scenario]) -> Iterator[str]:
    quantities, has_flow = {each.what_if.quantity for each in scenarios}, bool(scenarios[0].flow.sites)
    yield "A what-if is a calculation under an assumption. It has no track record."
    if "admissions" in quantities:
        more = "Patients who come or stay away have the usual length of stay for their type. " * has_flow
        yield f"{more}Admissions that are put off do not come back later."
    if "stay" in quantities:
        yield "A change in the stay also applies to the patients who are in now. Nobody returns for having left early."
    if "transmission" in quantities:
        stay = f" They stay for {STAY_DAYS:g} days." * (not has_flow and scenarios[0].observations.kind == "stock")
        yield (
            "A change in transmission takes these patients to have one infection, which passes on after "
            f"{GENERATION_DAYS:g} days and brings them to hospital after {DELAY_DAYS:g}, as early COVID-19 did."
            f"{stay} It does not allow for immunity that builds up more slowly or quickly as a result."
        )


def _sound(summaries: Sequence[SeriesSummary]) -> list[SeriesSummary]:
    return sorted((each for each in summaries if each.standing == "sound"), key=lambda each: not each.is_total)


def _ranged(row: dict[str, float], name: str) -> str:
    low, median, high = (f"{row[name + end]:,.0f}".replace("-", "\N{MINUS SIGN}") for end in ("_low", "", "_high"))
    return f"{median} ({low} to {high})"

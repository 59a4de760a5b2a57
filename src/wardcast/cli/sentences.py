"""A forecast in plain words: sentences and a table for each of a few series, or one ranked table of many."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from wardcast.cli.terminal import plain, show_table
from wardcast.data.forecasts import BASELINE
from wardcast.jobs.track_record import TrackRecord
from wardcast.phrases import first_few, horizon_name
from wardcast.planning.projection import Projection
from wardcast.planning.scenarios import Scenario
from wardcast.reporting.briefing.flow import assumptions, side_by_side
from wardcast.reporting.briefing.seasons import has_season, season_gaps, season_sentences, trend_sentence
from wardcast.reporting.briefing.summaries import SeriesSummary, ranked
from wardcast.reporting.briefing.words import chance, in_percent, why

_SHOWN_LEVELS = {"expected": 0.5, "low_50": 0.25, "high_50": 0.75, "low_95": 0.025, "high_95": 0.975}
_FEW_SERIES = 6
_MOST_COMPARED = 5
_MOST_RANKED = 500
_MOST_DOUBTED = 20
_MOST_FALLBACKS = 0.5
_FEWEST_ORIGINS_TO_JUDGE = 8
_LEAST_TRUSTED_COVERAGE = 0.85


def show_forecasts(projections: Sequence[Projection], tables: bool) -> None:
    """Any doubts, and then each measure. With `tables`, each of a few series gets a line for each date."""
    main = projections[0]
    if main.tasks["series"].n_unique() > 1:  # the only series' own sentence starts with its doubt
        for doubt in main.doubts:
            print(plain(f"Check the data of {first_few(doubt.series, _MOST_DOUBTED)}. {doubt.reason}"), end="\n\n")
    for projection in projections:
        if not projection.is_assessed and any(each.is_assessed for each in projections):
            target = projection.observations.target
            remedy = f"To assess it, give each measure its own in --capacity, as in {target}=COLUMN or {target}=N."
            print(plain(f"{target} was not assessed, as it has no capacity. {remedy}"))
        _show_measure(projection, tables)
    for line in season_gaps(main):
        print(plain(line))
    if reason := main.reason:
        print(plain(why(reason, max(main.origins.values()))))


def show_what_ifs(scenarios: Sequence[Scenario]) -> None:
    if not scenarios:
        return
    for grid in side_by_side(ranked(scenarios[0].flow.projection, planned=True), scenarios)[:_MOST_COMPARED]:
        print(f"\n{plain(grid.name)}:")
        show_table(pl.DataFrame(grid.rows, [name.lower() for name in grid.header], orient="row"))
    print("\n" + plain(" ".join(assumptions(scenarios))))


def _show_measure(projection: Projection, tables: bool) -> None:
    summaries, forecasts = ranked(projection, projection.is_assessed or bool(projection.season)), projection.forecasts
    trends = projection.trends.rows_by_key("series", named=True, unique=True) if projection.trend else {}
    if projection.tasks["series"].n_unique() > _FEW_SERIES:
        _show_ranking(projection, summaries, set(forecasts["series"].filter(forecasts["fallback"].is_not_null())))
        summaries, tables = [each for each in summaries if each.is_total][:1], False
    elif not projection.is_assessed:
        summaries.sort(key=lambda each: (each.is_total, each.standing != "sound", each.series))
    for summary in summaries:
        sentences = list(_sentences(summary, forecasts.filter(series=summary.series).row(-1, named=True)))
        if trends and summary.standing == "sound":
            sentences.append(trend_sentence(trends[summary.series]))
        print(plain(" ".join(sentences)))
        if tables and summary.standing != "closed":
            table = _days(summary, _by_date(projection.assessed.filter(series=summary.series), projection))
            show_table(table, right=tuple(table.columns[1:]))
        elif tables:
            print()


def describe_track_record(model: str, record: TrackRecord | None, calibrated: bool) -> str:
    if record is None:
        return f"The data have too little unseen past to try {model} on."
    if record.fallback_share > _MOST_FALLBACKS:
        return f"Tried on this data's past, {model} fell back on the baseline {record.fallback_share:.0%} of the time."
    where = f" in {record.series} series" if record.series > 1 else ""
    findings = []
    if record.ratio is not None and model != BASELINE:
        score = "absolute error" if record.coverage_95 is None else "error (WIS)"
        gain = in_percent(1 - record.ratio)
        change = f"{abs(gain)}% {'lower' if gain > 0 else 'higher'} than" if gain else "about the same as"
        findings.append(f"its {score} was {change} that of the baseline, the moving average")
    if record.coverage_95 is not None:
        findings.append(f"its 95% intervals held {record.coverage_95:.0%} of what then happened")
    verdict = ", and ".join(findings) or "the baseline made no error to compare with"
    text = f"Tried on this data's past ({model}, {record.origins} origins{where}): {verdict}."
    if record.origins < _FEWEST_ORIGINS_TO_JUDGE:
        return f"{text} That is too few origins to judge by."
    if record.coverage_95 is not None and record.coverage_95 < _LEAST_TRUSTED_COVERAGE:
        return f"{text} The intervals have been too narrow{'' if calibrated else ': consider --intervals calibrated'}."
    return text


def _by_date(forecasts: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """The horizons that were asked for, and any further ones of a late series."""
    shown = forecasts.filter(pl.col("horizon").is_in(projection.horizons.tolist()) | (pl.col("horizon") > 0))
    return shown.group_by("target_date", maintain_order=True).agg(
        pl.col("^above_capacity$").first(),
        *(
            pl.col("value").filter(pl.col("quantile") == level).first().alias(name)
            for name, level in _SHOWN_LEVELS.items()
        ),
    )


def _sentences(summary: SeriesSummary, end: dict[str, Any]) -> Iterator[str]:
    yield f"{_named(summary)}: {summary.course(str)}"
    if summary.risk:
        yield f"{summary.overflow(str)} {summary.peak(str)}"
    elif summary.headline_chance is not None:
        yield summary.latest(str)
    if has_season(summary) and summary.standing == "sound":
        yield from season_sentences(summary, str)
    if end.get("disagreement") is not None:
        yield f"The ensemble's members disagree by {end['disagreement']:.0%}."
    if end["fallback"]:
        yield f"This is only the baseline's forecast ({end['fallback']})."


def _named(summary: SeriesSummary) -> str:
    return summary.series if summary.name == summary.series else f"{summary.name} [{summary.series}]"


def _days(summary: SeriesSummary, rows: pl.DataFrame) -> pl.DataFrame:
    count = summary.count
    table = {"date": rows["target_date"].to_list(), "expected": list(map(count, rows["expected"]))}
    if rows["low_95"][0] is not None:
        for percent in (50, 95):
            ends = rows.select(f"low_{percent}", f"high_{percent}").iter_rows()
            table[f"{percent}% interval"] = [f"{count(low)} to {count(high)}" for low, high in ends]
    if "above_capacity" in rows and rows["above_capacity"].count():
        table["above capacity"] = list(map(chance, rows["above_capacity"]))
    return pl.DataFrame(table)


def _show_ranking(projection: Projection, summaries: list[SeriesSummary], stood_in: set[str]) -> None:
    observations, planned = projection.observations, projection.is_assessed
    trends = projection.trends.rows_by_key("series", named=True, unique=True) if projection.trend else {}
    rows = []
    for each in (each for place, each in enumerate(summaries) if place < _MOST_RANKED or each.is_total):
        headline, share = each.headline, each.headline_chance
        row = {"series": _named(each)}
        if planned:
            row |= {"latest": each.shown("latest"), "capacity": each.shown("capacity")}
            row["full"] = each.fullness
            row["chance"] = "-" if share is None else chance(share)
            row |= {f"over {level:g}%": each.alerts.get(f"{level:g}%", "-") for level in projection.alerts}
            first = each.figures["first_overflow_date"] if each.risk else None
            row["if so, from"] = "already" if each.is_above else str(first or "-")
            row |= {"peak (90% interval)": each.spread("peak"), "needed": each.shown("beds_needed")}
        elif projection.season:
            row |= {"lately": each.count(headline.latest)} | _season_cells(each)
        else:
            row |= {"lately": each.count(headline.latest), "expected": each.count(headline.expected)}
            if (ends := headline.interval(observations)) is not None:
                row["95% interval"] = " to ".join(map(each.count, ends))
        if trend := trends.get(each.series):
            row["a week"] = "-" if trend["trend"] is None else f"{math.expm1(7 * trend['growth_rate']):+z.0%}"
            row["trend"] = trend["trend"] or "-"
            if "rt" in trend:
                row["Rt"] = "-" if trend["rt"] is None else "{rt:.2f} ({rt_low:.2f} to {rt_high:.2f})".format(**trend)
        is_plain = each.standing == "sound" and not projection.season
        notes = {
            "check the data": each.doubt,
            "closed": each.is_closed,
            "chance of being full": each.is_capped,
            ("", "rise", "fall")[headline.direction]: headline.direction and is_plain,
            f"stopped {headline.origin}": headline.behind,
            "only the baseline": each.series in stood_in,
        }
        rows.append(row | {"note": ", ".join(note for note, applies in notes.items() if applies)})
    ahead = horizon_name(projection.reach, observations.step_days)
    if planned:
        about = f"by the chance of being above capacity within {ahead}; 'needed' is enough 9 times in 10"
    elif projection.season:
        about = "the season's peak, with the chances that it has passed and that it tops the last season's"
    elif projection.reach <= 0:
        about = "as it is expected to settle"
    else:
        weeks = max(len(each.headline.before) for each in summaries) > 1
        about = f"lately and in {ahead}{', as means of a week' * weeks}; the largest rise first"
    table = pl.DataFrame(rows, infer_schema_length=None)
    show_table(table, f"{observations.target}, {about}", right=tuple(table.columns[1:-1]))
    if hidden := len(summaries) - len(rows):
        print(f"{hidden:,} more series are not shown. The tables of --out and --summary have them all.")


def _season_cells(summary: SeriesSummary) -> dict[str, str]:
    if not has_season(summary):
        return {}
    figures, worse = summary.figures, summary.figures["worse_than_last_chance"]
    return {
        "peak (90% interval)": summary.spread("season_peak"),
        "week": str(figures["season_peak_date"]),
        "passed": chance(figures["peak_passed_chance"]),
        "tops the last": "-" if worse is None else chance(worse),
    }

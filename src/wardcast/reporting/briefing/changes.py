"""What has changed since the last forecast."""

from collections.abc import Iterator

import polars as pl

from wardcast.phrases import first_few
from wardcast.planning.changes import Issued, Outcome, outcomes
from wardcast.reporting.briefing.opening import Assessment
from wardcast.reporting.briefing.summaries import POSSIBLE, SeriesSummary
from wardcast.reporting.briefing.words import in_percent, short_date

_MOST_NAMED = 5
_CAUSES = {
    "holiday": "There was a holiday just then.",
    "turn": "It has been outside the range three times running, so this looks like a real turn.",
    "unknown": "It is too soon to tell a real turn from chance.",
}


def changes(earlier: Issued, measure: Assessment) -> Iterator[str]:
    found, noun = outcomes(earlier, measure.projection), measure.noun
    judged = [each for each in measure.sites if each.series in found and each.standing == "sound"]
    since = f"The last forecast had data up to {short_date(earlier.origin)}."
    if not judged:
        yield f"{since} None of its days can be checked."
    elif len(measure.sites) == 1:
        yield f"{since} It {_beside(judged[0], found[judged[0].series])}"
    else:
        missed = [each for each in judged if found[each.series].cause]
        held = f"{len(judged) - len(missed):,} of {noun.count(len(judged))}"
        yield f"{since} Its range held {noun.at} {held}, and is meant to 9 times in 10."
        totals = [each for each in measure.totals[:1] if each.series in found and each.standing == "sound"]
        missed.sort(key=lambda each: -abs(found[each.series].came - found[each.series].expected))
        for each in totals + missed[:_MOST_NAMED]:
            yield f"{each.name}: it {_beside(each, found[each.series])}"
    if earlier.summary is not None and measure.is_rated:
        chance = pl.when(pl.col("ceiling") <= pl.col("capacity")).then("full_chance").otherwise("overflow_chance")
        rated = earlier.summary.filter(pl.col("check_the_data").is_null()).select("series", chance).drop_nulls()
        before = {name for name, share in rated.iter_rows() if in_percent(share) >= POSSIBLE}
        new = [each.name for each in measure.above + measure.at("likely", "possible") if each.series not in before]
        off = [each.name for each in measure.at("low") if each.series in before]
        lines = {"Newly at risk": new, "No longer at risk": off}
        said = [f"{words}: {first_few(names, 2 * _MOST_NAMED)}." for words, names in lines.items() if names]
        yield " ".join(said) or f"No {noun.one} is newly at risk."


def _beside(summary: SeriesSummary, outcome: Outcome) -> str:
    count = summary.count
    text = (
        f"expected {count(outcome.expected)} ({count(outcome.low)} to {count(outcome.high)}) for "
        f"{short_date(outcome.day)}, and {count(outcome.came)} came."
    )
    if outcome.cause == "revised" and outcome.start:
        return f"{text} The value that it started from was since revised from {' to '.join(map(count, outcome.start))}."
    return f"{text} {_CAUSES[outcome.cause]}" if outcome.cause else text

"""A look at the data before any forecast: what can be read, but is probably not what it seems."""

from collections.abc import Callable, Iterable, Sequence

import polars as pl

from wardcast.data.kinds import named_kind
from wardcast.data.observations import KEY, Finding, Observations
from wardcast.errors import change, logger, setting
from wardcast.phrases import counted, listed, shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.structure.timeline import given_date
from wardcast.reading.structure.variables import RawVariable

log = logger(__name__)

_MOST_WARNINGS = 10
_Y, _DATE = pl.col("observed"), pl.col("date")
_USUAL_RISE_DAYS, _LONGEST_RISE_DAYS = 70, 140  # for which a wave may rise without one fall


Check = Callable[[Observations, Table], None]


def run_checks(checks: Iterable[Check], observations: Observations, raw: RawVariable) -> None:
    """Each check notes what it finds in the table. A simulator's data are what they seem."""
    if not (observations.simulated or observations.worlds):
        for check in checks:
            if raw.timeline.zero is None or check is not _stopped:  # day numbers may count from each series' own start
                check(observations, raw.table)


def warn_of(findings: Sequence[Finding]) -> None:
    """Where many series have a finding of one kind, only the first few are spelled out."""
    for kind in dict.fromkeys(finding.kind for finding in findings):
        alike = [finding for finding in findings if finding.kind == kind]
        for finding in alike[:_MOST_WARNINGS]:
            log.warning(str(finding))
        if others := [name for finding in alike[_MOST_WARNINGS:] for name in finding.series]:
            log.warning(f"Likewise {listed(others)}. The briefing has the reason and the remedy for each.")


def find_total(parts: pl.DataFrame) -> str | None:
    """The `part` whose `value` is the others' sum at nearly every `moment`, or a little more, with the unknown."""
    sizes = parts.group_by("part").agg(pl.sum("value")).sort("value", "part")
    if sizes.height < 2:
        return None
    largest, value = sizes["part"][-1], pl.col("value")
    is_whole = pl.col("part") == largest
    sums = parts.group_by("moment").agg(
        whole=value.filter(is_whole).sum(), rest=value.filter(~is_whole).sum(), parts=pl.n_unique("part")
    )
    sums = sums.filter(pl.col("whole") > 0, pl.col("parts") > 1)
    share = sums["rest"] / sums["whole"]
    if names.is_total(largest):
        return largest if sums.height else None
    if sizes.height < 3 or sums.height < 3:
        return None
    low, high = (0.95, 1.01) if sums.height >= 10 else (0.999, 1.001)  # estimates can add up to a little more
    return largest if share.is_between(low, high).sum() >= 0.9 * sums.height else None


def absent_zeros(values: pl.DataFrame, step_days: int, table: Table) -> None:
    """Counting rows by date leaves out the dates without any, so ones abound and there is no zero."""
    value = pl.col("value")
    if not values.select((value.min() == 1) & (value % 1 == 0).all()).item():
        return
    steps = (_DATE.max() - _DATE.min()).dt.total_days() // step_days + 1
    if step_days == 1 and values.height >= 20 and values.select(_DATE.dt.weekday().max() <= 5).item():
        steps = pl.business_day_count(_DATE.min(), _DATE.max()) + 1  # nobody reports at weekends
    series = values.group_by("series").agg(ones=(value == 1).mean(), rows=pl.len(), absent=steps - pl.len())
    sparse = series.filter(pl.col("ones") >= 0.1, pl.col("absent") >= pl.max_horizontal(3, 0.03 * pl.col("rows")))
    if sparse.height:
        found = sparse["series"].sort()
        message = (
            f"{counted(int(sparse['absent'].sum()), 'date')} of {listed(found)} have no row, while no count "
            "is 0 and many are 1. They are read as gaps, which makes the level too high if they had no events."
        )
        remedy = f"If so, give {change(absent='zero')}; if not, {change(absent='gap')}."
        table.note("absent_zeros", found, message, remedy, in_doubt=True)


def _stopped(observations: Observations, table: Table) -> None:
    ran = observations.frame.filter(pl.len().over("series") > 1)
    ends = ran.group_by("series").agg(last=_DATE.max(), steady=~_Y.tail(28).has_nulls() & (pl.len() >= 14))
    ends = ends.with_columns(behind=(pl.max("last") - pl.col("last")).dt.total_days())
    # A series that often skips days, or reports by week, gets two weeks.
    allowed = pl.when("steady", observations.step_days == 1).then(7).otherwise(14)
    if (stopped := ends.filter(pl.col("behind") > allowed).sort("series")).height:
        name, last, _, behind = stopped.row(0)
        message = f"{shown(name)} stopped on {last}, {counted(behind, 'day')} before the data end{_likewise(stopped)}."
        remedy = "A series is forecast from its own last date: add its later values, or leave it out with "
        remedy += f"{setting('where', 'COLUMN!=NAME')} (if it is a column, list the others in {setting('target')})."
        table.note("stopped", stopped["series"], message, remedy)


def _ends_before_as_of(observations: Observations, table: Table) -> None:
    """A list of events has no rows for its quiet days, and so seems to end early."""
    options = table.options
    if not options.as_of or options.absent or observations.versions is not None or observations.kind != "flow":
        return
    as_of, ends = given_date(options.as_of, "as_of"), observations.frame.group_by("series").agg(_DATE.max())
    last = ends.select(_DATE.max()).item()
    is_sparse = _recent(observations, 28).select((_Y.fill_null(0) == 0).any()).item()
    if is_sparse and (as_of - last).days >= observations.step_days and observations.unfinished is None:
        message = f"the data end on {last}, which is before {as_of}, and are forecast from there."
        remedy = f"If nothing happened since, give {change(absent='zero')}; if not, {change(absent='gap')}."
        table.note("absent_zeros", ends["series"], message, remedy)


def _likewise(found: pl.DataFrame) -> str:
    return f"; likewise {listed(found['series'][1:])}" if found.height > 1 else ""


def _running_total(observations: Observations, table: Table) -> None:
    if table.options.cumulative or table.options.kind or observations.unit == "percent":
        return
    says_so, kind = names.is_cumulative(observations.target), named_kind(observations.target)
    kind = "flow" if observations.kind == "flow" else kind
    rise, rises, falls = pl.col("rise"), pl.col("rises"), pl.col("falls")
    rows = observations.frame.select(*KEY, "observed").drop_nulls()
    rows = rows.with_columns(rise=pl.when(pl.col("series") == pl.col("series").shift()).then(_Y.diff()))
    tally = rows.group_by("series").agg(rises=(rise > 0).sum(), falls=(rise < 0).sum())
    # Totals are corrected and restart with the season, but beds may fill for weeks on end.
    share = 0.05 if says_so or kind == "flow" else 0.01 if kind else 0.03
    if not (are_all := tally.select(falls.sum() <= share * rises.sum()).item()):
        tally = tally.filter(falls <= share * rises, rises >= 28)  # one of many may rise for a while by chance
    shapes = _shapes(rows.join(tally, on="series", how="semi", maintain_order="left")).join(tally, on="series")
    found = shapes.filter(rises >= 3 if says_so else _is_total(kind)).sort("series")
    if found.height:
        series = found["series"]
        message = (
            f"{shown(observations.target)} {'hardly ever' if found['falls'].sum() else 'never'} falls in "
            f"{listed(series, 3)}, so it looks like a running total, and is forecast as one."
        )
        some = f"{setting('cumulative')}, with a {setting('where')} that leaves out the other series"
        remedy = f"For each step's increase, give {change(cumulative=True) if are_all else some}."
        remedy += f" If it is no total, give {change(kind='stock')} or {change(kind='flow')}."
        table.note("running_total", series, message, remedy, in_doubt=True)


def _shapes(rows: pl.DataFrame) -> pl.DataFrame:
    """How each series rises.

    It is `straight` if its steps have at most two sizes, and `uneven` if they often grow and shrink by turns. It
    `slows` if its growth rate ends well below that of its second quarter, and `takes_off` if its first steps are
    small. `flat` is the share of its steps without a change.
    """
    rise = pl.col("rise")
    growth = (rise / _Y).filter(rise > 0)
    quarter = growth.len() // 4
    return rows.group_by("series").agg(
        days=(_DATE.max() - _DATE.min()).dt.total_days(),
        straight=rise.round(6).drop_nulls().n_unique() <= 2,
        slows=growth.tail(quarter).mean() < 0.75 * growth.slice(quarter, quarter).mean(),
        uneven=(rise.diff() * rise.diff().shift() < 0).mean() > 0.3,
        flat=(rise == 0).mean(),
        takes_off=rise.head(pl.len() // 5).mean() < 0.6 * rise.mean(),
    )


def _is_total(kind: str | None) -> pl.Expr:
    """The start of a wave never falls either, but it is short, and keeps its growth rate or bends smoothly."""
    rises, days, flat, slows = pl.col("rises"), pl.col("days"), pl.col("flat"), pl.col("slows")
    is_trickle = (flat > 0.3) & ~pl.col("takes_off")
    least = 12 if kind == "flow" else 28 if kind else pl.when(is_trickle).then(12).otherwise(28)
    is_rough = (rises >= least) & ((pl.col("uneven") & (slows | (rises >= 60))) | is_trickle)
    if kind == "stock":  # while beds fill, few leave, so that the census nearly is a total
        is_rough &= ~pl.col("takes_off") | (days > _USUAL_RISE_DAYS)
    is_long = (rises >= 20) & (days >= _LONGEST_RISE_DAYS) & slows
    return (is_rough | is_long) & ((flat > 0) | ~pl.col("straight"))


def _percentage(observations: Observations, table: Table) -> None:
    if table.options.unit or observations.unit == "count":
        return
    highest = observations.frame.group_by("series").agg(_Y.max()).sort("series")
    target, above = shown(observations.target), highest.filter(_Y > 100)["series"]
    is_share = observations.frame.select(_Y.median().is_between(0.4, 1.2) & (_Y.max() < 2)).item()
    if is_share and names.is_occupancy(observations.target):
        message = f"{target} seems to be a share of 1, so that 0.9 means 90%."
        table.note("percentage", highest["series"], message, "Give any capacity likewise: 1 for full, and not 100.")
    elif observations.unit == "rate":
        if names.is_occupancy(observations.target) and above.is_empty() and (highest["observed"] > 1).any():
            message = f"{target} may be a percentage, but is read as a rate, so its forecast can pass 100."
            table.note("percentage", highest["series"], message, f"If it is one, give {change(unit='percent')}.")
    elif len(above):
        message = f"{target} is read as a percentage. It has passed 100 in {listed(above)}, and is not capped there."
        table.note("percentage", above, message, f"If any series can pass 100, give {change(unit='rate')}.")
    elif not names.is_percent(observations.target):
        message = f"{target} has percent signs, so it is read as a percentage, whose forecast is at most 100."
        remedy = f"If it can pass 100, give {change(unit='rate')}."
        table.note("percentage", highest["series"], message, remedy, unit=["percent", "rate"])


def _above_population(observations: Observations, table: Table) -> None:
    if observations.unit != "count" or "population" not in observations.frame:
        return
    people = pl.col("population").forward_fill().backward_fill().over("series")
    rows = observations.frame.select("series", "observed", people).filter(pl.col("population") < _Y)
    if (found := rows.sort("series", "observed").unique("series", keep="last", maintain_order=True)).height:
        name, count, population = found.row(0)
        message = f"the counts of {shown(name)} exceed its population: {count:,.10g} of {population:,.10g}"
        remedy = "If the population is in thousands, write it in full; if it is no number of people, rename its column."
        table.note("population", found["series"], f"{message}{_likewise(found)}.", remedy, in_doubt=True)


def _weekly_batches(observations: Observations, table: Table) -> None:
    """Agencies that turn to weekly reports often keep the daily rows, with zeros."""
    if observations.step_days > 1 or table.options.cadence:
        return
    weeks = _recent(observations, 21).filter(_Y > 0, (_Y == 0).sum().over("series") > 12).group_by("series")
    days = weeks.agg(pl.len(), least=_Y.min(), weekdays=_DATE.dt.weekday().n_unique(), since=_DATE.min())
    if (found := days.filter(pl.col("least") >= 10, len=3, weekdays=1).sort("series")).height:
        series, since = found["series"], found["since"][0]
        message = f"since {since} or earlier, {listed(series, 3)} has a count on only one day a week."
        remedy = f"If those are weekly totals, give {change(cadence='weekly', kind='flow')}."
        earlier = _recent(observations, 120).filter(pl.col("series").is_in(series.implode()))
        has_turned = earlier.select((_Y > 0).mean() > 0.2).item()
        table.note("cadence", series, message, remedy, in_doubt=has_turned, cadence=["weekly", "daily"])


def _recent(observations: Observations, steps: int) -> pl.DataFrame:
    age = (_DATE.max() - _DATE).dt.total_days()
    return observations.frame.select(*KEY, "observed").filter(age < steps * observations.step_days)


CHECKS = (_stopped, _ends_before_as_of, _running_total, _percentage, _above_population, _weekly_batches)

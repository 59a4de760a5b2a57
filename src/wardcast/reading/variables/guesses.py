"""What the target's numbers and series are: their unit and window, and their groups."""

import logging
import re

import polars as pl

from wardcast.data.observations import Observations
from wardcast.phrases import counted
from wardcast.reading import names
from wardcast.reading.names import listed, shown
from wardcast.reading.structure.variables import RawVariable, Variables

log = logging.getLogger(__name__)

_EARLIEST_VALUES = 30
_FEWEST_STEPS = 50
_MEAN = re.compile("av(era)?g|mean|mittel|schnitt|moyenne|media|smooth|(ma|av)7|7d?ma")
_WEEK = re.compile(r"(?<!\d)(7|seven)(d|t|j|g)")  # days, Tage, jours, giorni


def has_percent_signs(target: RawVariable) -> bool:
    cells = target.table.sample(target.column)
    return 2 * cells.str.ends_with("%").sum() > len(cells)


def guess_unit(name: str, frame: pl.DataFrame, signed: bool = False) -> str:
    """From percent signs, the name, and whether the earliest values are whole. Later ones must not change a past."""
    earliest = frame.filter(pl.col("observed") > 0).bottom_k(_EARLIEST_VALUES, by=["date", "series"])["observed"]
    if signed or (names.is_percent(name) and (earliest <= 100).all()):
        return "percent"
    fractional = 2 * ((earliest - earliest.round()).abs() > 1e-9 * earliest).sum() > len(earliest)
    return "rate" if names.is_rate(name) or (fractional and "r_eff" not in frame) else "count"


def guess_window(observations: Observations) -> int:
    """7 for a daily flow that is a rolling sum of a week. A rolling mean adds up about as its days do, and gets 1.

    A day's noise enters such a sum and leaves it a week later, so the changes have a negative echo after 7 days. In
    plain counts that comes the next day.
    """
    name, value = names.fold(observations.target), pl.col("observed")
    if observations.kind != "flow" or observations.step_days > 1 or observations.unit == "percent":
        return 1
    change = value.diff() / (value + value.shift() + 0.1 * value.mean()).sqrt()
    rows = observations.frame.select("series", "observed", change=change.over("series")).fill_nan(None)
    rows = rows.with_columns(jolt=pl.col("change").diff().diff())  # free of the waves

    def echo(column: str, lag: int) -> float:
        pairs = rows.select(now=column, then=pl.col(column).shift(lag).over("series")).drop_nulls()
        return pairs["now"].dot(pairs["then"]) / (pairs["now"].dot(pairs["now"]) or 1)  # type: ignore[operator]

    are_sevenths = rows.select((value % 1 != 0).any() & ((7 * value - (7 * value).round()).abs() < 0.04).all()).item()
    if _MEAN.search(name) or are_sevenths or echo("change", 1) < -0.25:
        return 1
    jolts = int((rows["jolt"] != 0).sum())
    is_plain = jolts >= _FEWEST_STEPS and echo("jolt", 7) < -max(0.2, 3.3 / jolts**0.5)
    return 7 if is_plain or _WEEK.search(name) else 1


def find_groups(variables: Variables, target: RawVariable) -> dict[str, str]:
    """Each series' group, as the column that `groups` names first has it."""
    table = variables.table
    if table.options.groups is None:
        return {}
    column = table.require(table.options.groups, option="groups")
    cells = target.beside(variables.labels(column))
    rows = pl.DataFrame({"series": target.series, "date": target.dates, "group": cells}).drop_nulls()
    named = rows.group_by("series").agg(pl.col("group").get(pl.col("date").arg_min()), count=pl.n_unique("group"))
    if len(moved := named.filter(pl.col("count") > 1)["series"].sort()):
        log.warning(
            f"{table.name}: {shown(column)} changes within {counted(len(moved), 'series')}, and the first is kept: "
            f"{listed(moved)}."
        )
    if lacking := sorted(set(target.series.unique()).difference(named["series"])):
        log.warning(f"{table.name}: {shown(column)} is blank for {listed(lacking)}, so they are in no group.")
    return dict(named.sort("series").select("series", "group").iter_rows())

"""What a variable's numbers are, where the user has not said; and the series' groups."""

import re

import polars as pl

from wardcast.data.kinds import Kind, named_kind
from wardcast.phrases import counted, listed, shown
from wardcast.reading import names
from wardcast.reading.structure.variables import RawVariable, Variables

_EARLIEST_VALUES = 30
_FEWEST_STEPS = 50
_MEAN = re.compile("av(era)?g|mean|mittel|schnitt|moyenne|media|smooth|(ma|av)7|7d?ma")
_WEEK = re.compile(r"(?<!\d)(7|seven)(d|t|j|g)")  # days, Tage, jours, giorni


def has_percent_signs(target: RawVariable) -> bool:
    cells = target.table.sample(target.column)
    return 2 * cells.str.ends_with("%").sum() > len(cells)


def is_percentage(raw: RawVariable) -> bool:
    return raw.table.options.unit == "percent" or names.is_percent(raw.name) or has_percent_signs(raw)


def guess_kind(raw: RawVariable) -> Kind:
    """A name that tells nothing is a stock."""
    return hinted_kind(raw) or "stock"


def hinted_kind(raw: RawVariable) -> Kind | None:
    """From the name. Where that tells nothing, a weekly rate is a flow, as is what has its running total beside it."""
    if raw.is_nameless:
        kinds = set(map(named_kind, _headers(raw)))
        return kinds.pop() if len(kinds) == 1 else None
    others = [name for name in raw.table.frame.columns if name != raw.name]
    has_total = any(names.is_cumulative(name) and names.fold(raw.name) in names.fold(name) for name in others)
    is_weekly_rate = names.is_rate(raw.name) and names.has_word(raw.name, ("weekly",))
    return named_kind(raw.name) or ("flow" if has_total or is_weekly_rate else None)


def name_of(raw: RawVariable) -> str:
    """As the file has it: of a column for each series, the first one's."""
    return _headers(raw)[0] if raw.is_nameless else raw.name


def _headers(raw: RawVariable) -> list[str]:
    assert raw.table.headers is not None
    return raw.table.headers.unique(maintain_order=True).to_list()


def is_mean(name: str) -> bool:
    return bool(_MEAN.search(names.fold(name)))


def is_running_total(name: str, values: pl.DataFrame) -> bool:
    """Beside a target that is one, whether this hardly ever falls either. Beds may fill for some weeks on end."""
    changes = values.drop_nulls().select(pl.col("value").diff().over("series")).to_series()
    rises, least = (changes > 0).sum(), 60 if named_kind(name) == "stock" else 1
    return names.is_cumulative(name) or (rises >= least and 5 * (changes < 0).sum() <= rises)


def guess_unit(name: str, values: pl.DataFrame, has_signs: bool = False, simulated: bool = False) -> str:
    """From percent signs, the name, and whether the earliest values are whole. Later ones must not change a past."""
    earliest = values.filter(pl.col("value") > 0).bottom_k(_EARLIEST_VALUES, by=["date", "series"])["value"]
    if has_signs or (names.is_percent(name) and (earliest <= 100).all()):
        return "percent"
    fractional = 2 * ((earliest - earliest.round()).abs() > 1e-9 * earliest).sum() > len(earliest)
    return "rate" if names.is_rate(name) or (fractional and not simulated) else "count"


def guess_window(name: str, values: pl.DataFrame) -> int:
    """7 for a daily flow that is a rolling sum of a week. A rolling mean adds up about as its days do, and gets 1.

    A day's noise enters such a sum and leaves it a week later, so the changes have a negative autocorrelation at a lag
    of 7 days. In plain counts it is negative at a lag of 1.
    """
    name, value = names.fold(name), pl.col("value")
    # Counts scatter with the root of their size, so without this scale a wave's peak would decide alone.
    change = value.diff() / (value + value.shift() + 0.1 * value.mean()).sqrt()
    rows = values.with_columns(change=change.over("series")).fill_nan(None)
    rows = rows.with_columns(curvature=pl.col("change").diff().diff())  # free of the waves

    def autocorrelation(column: str, lag: int) -> float:
        pairs = rows.select(now=column, then=pl.col(column).shift(lag).over("series")).drop_nulls()
        return pairs["now"].dot(pairs["then"]) / (pairs["now"].dot(pairs["now"]) or 1)  # type: ignore[operator]

    # Fractions that are all sevenths are a week's mean of whole counts.
    are_sevenths = rows.select((value % 1 != 0).any() & ((7 * value - (7 * value).round()).abs() < 0.04).all()).item()
    if is_mean(name) or are_sevenths or autocorrelation("change", 1) < -0.25:
        return 1
    moves = int((rows["curvature"] != 0).sum())
    is_plain = moves >= _FEWEST_STEPS and autocorrelation("curvature", 7) < -max(0.2, 3.3 / moves**0.5)
    return 7 if is_plain or _WEEK.search(name) else 1


def find_groups(variables: Variables, target: RawVariable) -> dict[str, str]:
    """Each series' group, as the column that `groups` names first has it."""
    table = variables.table
    if table.options.groups is None:
        return {}
    column = table.require(table.options.groups, option="groups")
    rows = target.rows_with(group=target.beside(variables.labels(column))).drop_nulls("group")
    named = rows.group_by("series").agg(pl.col("group").get(pl.col("date").arg_min()), count=pl.n_unique("group"))
    if len(moved := named.filter(pl.col("count") > 1)["series"].sort()):
        table.warn(
            f"{shown(column)} changes within {counted(len(moved), 'series')}, and the first is kept: {listed(moved)}."
        )
    if lacking := sorted(set(target.series.unique()).difference(named["series"])):
        table.warn(f"{shown(column)} is blank for {listed(lacking)}, so they are in no group.")
    return dict(named.sort("series").select("series", "group").iter_rows())

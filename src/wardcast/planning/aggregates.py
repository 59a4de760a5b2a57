"""Series that are sums of other series, and would be counted twice in a total."""

from collections import defaultdict

import numpy as np
import polars as pl

from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.errors import InputError, setting
from wardcast.phrases import shown
from wardcast.reading.findings.checks import find_total
from wardcast.reading.names import is_total

_TELLING_STEPS = 120
_FEWEST_TELLING_STEPS = 10
_UNASSIGNED = 0.02  # the share of a whole whose place or age may be unknown
_NEARLY_ALWAYS = 0.9
_LARGEST_MISMATCH = 0.5
_LARGEST_TRIED = 5
_SHARPNESS = 10  # how much more a bend tells than a level


def find_aggregates(observations: Observations) -> list[str]:
    """The series that are the sum of the others, as a nation is beside its regions, or of the others in a group."""
    if observations.worlds or observations.simulated:
        return []
    of_groups = [
        whole for members in members_of_groups(observations).values() if (whole := _whole(observations, members))
    ]
    rest = [name for name in observations.frame["series"].unique() if name not in of_groups]
    return [*filter(None, [_whole(observations, rest)]), *of_groups]


def members_of_groups(observations: Observations) -> dict[str, list[str]]:
    members = defaultdict(list)
    for name, group in observations.groups.items():
        members[group].append(name)
    return dict(sorted(members.items()))


def _recent(observations: Observations, names: list[str]) -> pl.DataFrame:
    """The last dates on which most of these series have a value."""
    rows = observations.frame.filter(pl.col("series").is_in(names)).drop_nulls("observed")
    rows = rows.filter(pl.len().over("date") == pl.len().over("date").max())
    rows = rows.filter(pl.col("date").rank("dense", descending=True) <= _TELLING_STEPS)
    return rows.select(part="series", moment="date", value="observed")


def _carried(observations: Observations, names: list[str]) -> pl.DataFrame:
    """As `_recent`, for a total that was made with each part's last report where that of the day was missing."""
    rows = observations.frame.filter(pl.col("series").is_in(names)).drop_nulls("observed").sort("date")
    steps = (
        rows.select("date").unique().top_k(_TELLING_STEPS, by="date").join(rows.select("series").unique(), how="cross")
    )
    rows = steps.sort("date").join_asof(rows, on="date", by="series", check_sortedness=False).drop_nulls("observed")
    return rows.select(part="series", moment="date", value="observed")


def _whole(observations: Observations, names: list[str]) -> str | None:
    for recent in (_recent, _carried):
        whole = find_total(rows := recent(observations, names))
        if whole and (is_total(whole) or _moves_with(*_beside_the_rest(rows, whole))):
            return whole
    return None


def find_sums_of_some(observations: Observations, names: list[str]) -> list[str]:
    """The series that are the sum of some smaller ones, as regions are beside their sites; the largest first."""
    from scipy.optimize import nnls  # slow to import, and a plain forecast has no totals

    wide = _recent(observations, names).pivot("moment", index="part", values="value", sort_columns=True)
    wide = wide.with_columns(size=pl.sum_horizontal(pl.exclude("part"))).sort("size", "part", descending=True)
    values = np.nan_to_num(wide.drop("part", "size").to_numpy())
    found: list[str] = []
    for place, (name, own) in enumerate(zip(wide["part"], values, strict=True)):
        if place >= _LARGEST_TRIED and not found:  # were there regions, one would be among the largest
            break
        smaller = values[place + 1 :][(values[place + 1 :] <= own).mean(axis=1) >= _NEARLY_ALWAYS]
        if not len(smaller) or len(set(own)) < _FEWEST_TELLING_STEPS or not np.diff(own, 2).round(9).any():
            continue
        # The levels say how large the parts are, and the ups and downs which they are.
        marks, wanted = (np.hstack([each / _SHARPNESS, np.diff(each, 2)]) for each in (smaller, own))
        parts = smaller[nnls(marks.T, wanted, maxiter=50 * len(smaller))[0] > 0.5]
        if len(parts) >= (1 if found else 2) and _adds_up(own, parts.sum(axis=0)):
            found.append(name)
    return found


def _adds_up(own: Floats, rest: Floats) -> bool:
    return bool(np.isclose(rest, own, rtol=_UNASSIGNED).mean() >= _NEARLY_ALWAYS) and _moves_with(own, rest)


def refuse_overlaps(observations: Observations, names: list[str]) -> None:
    """Beside a nation, its regions and its age groups add up to twice its count."""
    rows = _recent(observations, names)
    largest = rows.group_by("part").agg(pl.sum("value")).sort("value", "part")["part"][-1]
    own, rest = _beside_the_rest(rows, largest)
    if len(set(own)) < _FEWEST_TELLING_STEPS or not 2 <= (times := round(rest.sum() / own.sum())) <= len(names) / 2:
        return
    if _adds_up(own, rest / times):
        raise InputError(
            f"{setting('total')}: {shown(largest)} is the total already, and the other series count it {times} times "
            f"over. Leave out {setting('total')}, or choose one set of its parts with {setting('where')}."
        )


def _beside_the_rest(rows: pl.DataFrame, name: str) -> tuple[Floats, Floats]:
    """One series, and the sum of the others."""
    value, is_own = pl.col("value"), pl.col("part") == name
    sums = rows.group_by("moment").agg(own=value.filter(is_own).sum(), rest=value.filter(~is_own).sum()).sort("moment")
    return sums["own"].to_numpy(), sums["rest"].to_numpy()


def _moves_with(own: Floats, rest: Floats) -> bool:
    """Whether the rest follows every up and down, as series that only happen to be of that size do not."""
    return bool(np.abs(np.diff(own - rest, 2)).sum() <= _LARGEST_MISMATCH * np.abs(np.diff(own, 2)).sum())

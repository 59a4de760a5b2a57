"""The hubverse's rules for the values of each output type."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from wardcast.hub.cells import MISSING
from wardcast.hub.tasks import Output

_SUM_TOLERANCE = 1.5e-8  # that of R's all.equal


class Violation(NamedTuple):
    """`check` names the rule; `message` gives the cause and the remedy; `rows` count from 0 below the header."""

    check: str
    message: str
    rows: Sequence[int] = ()


def violations(check: str, wrong: pl.DataFrame, columns: Sequence[str], cause: str, remedy: str) -> list[Violation]:
    """One for all the `wrong` rows, if there are any. These `columns` of the first row are its example."""
    if wrong.is_empty():
        return []
    return [Violation(check, f"{cause}, such as for {example(wrong, columns)}. {remedy}.", wrong["row"].to_list())]


def example(rows: pl.DataFrame, columns: Sequence[str]) -> str:
    return ", ".join(f"{name} '{rows[name][0]}'" for name in columns if rows[name][0] != MISSING)


def check_output(rows: pl.DataFrame, output: Output, keys: list[str]) -> Iterator[Violation]:
    """`rows` are all of one output type, and `keys` tell their tasks apart."""
    rows, value = rows.drop_nulls("value"), pl.col("value")
    faults = {
        f"a {output.name} value is below the minimum of {output.minimum:g}": value < output.minimum,
        f"a {output.name} value is above the maximum of {output.maximum:g}": value > output.maximum,
        f"a {output.name} value is not a whole number": (value % 1 != 0) & output.integer,
    }
    for cause, faulty in faults.items():
        yield from violations("value", rows.filter(faulty), [*keys, "value"], cause, "Mend it")
    if output.name == "pmf":
        totals = rows.with_columns(total=value.sum().over(keys).round(10))
        wrong = totals.filter((pl.col("total") - 1).abs() > _SUM_TOLERANCE)
        yield from violations("sum", wrong, [*keys, "total"], "probabilities do not sum to 1", "Scale them")
    if output.name in ("quantile", "cdf"):
        # Numbers rise by size, and other ids in the order in which the hub lists them.
        numbers = pl.Series(output.ids.allowed).cast(pl.Float64, strict=False)
        places = dict(zip(output.ids.allowed, range(len(numbers)) if numbers.has_nulls() else numbers, strict=True))
        rising = rows.sort(pl.col("output_type_id").replace_strict(places), "value")
        change = value.diff().over(keys)
        wrong = rising.filter((change < 0) | (change.shift(-1).over(keys) < 0)).sort("row")
        cause = f"crossing {output.name} values: one decreases as output_type_id increases"
        yield from violations("order", wrong, keys, cause, "Sort each forecast's values")

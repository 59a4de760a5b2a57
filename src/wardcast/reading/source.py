"""What a table says of itself beyond its numbers: its file's name, and the names beside its series' codes."""

import re
from pathlib import PureWindowsPath

import polars as pl

from wardcast.data.source import Source
from wardcast.reading import names
from wardcast.reading.files.sources import FRAME
from wardcast.reading.structure.timeline import given_date
from wardcast.reading.structure.variables import RawVariable, Variables

_CODE = r"^(?:[A-Z]{1,4}|[A-Z_.-]*\d[A-Z\d_.-]*)$"
_NAME = re.compile("name|label|nombre|nome|nom|naam|namn|navn|bezeichnung|denominazione|libelle")


def describe_source(variables: Variables, target: RawVariable) -> Source:
    table = variables.table
    return Source(
        None if table.name == FRAME else PureWindowsPath(table.name).name,  # it knows both kinds of slash
        given_date(table.options.as_of, "as_of") if table.options.as_of else None,
        tuple(target.series_columns),
        _labels(variables, target),
    )


def _labels(variables: Variables, target: RawVariable) -> dict[str, str]:
    """From a column that has a name for each code, and no name for two of them. The newest spelling is taken."""
    codes = target.series.unique()
    if len(target.series_columns) != 1 or not codes.str.contains(_CODE).all():
        return {}
    for column in variables.table.frame.columns:
        if _may_name(column, target.series_columns[0]):
            rows = target.rows_with(label=target.beside(variables.labels(column))).drop_nulls("label")
            newest = rows.group_by("series").agg(pl.col("label").get(pl.col("date").arg_max()))
            if newest["label"].n_unique() == len(codes) and newest["label"].str.contains(r"\p{L}{4}").any():
                return dict(newest.iter_rows())
    return {}


def _may_name(column: str, codes: str) -> bool:
    """`trust_name` may name what `trust_code` numbers, but `manager_name` names somebody else."""
    subject = _NAME.sub("", names.fold(column))
    is_alike = subject in names.fold(codes) or subject in names.PLACE + names.CARE_SITE
    return column != codes and is_alike and not (names.is_personal(column) or names.is_personal(codes))

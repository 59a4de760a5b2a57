"""What the user can say about a file that leaves a doubt."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import polars as pl

from wardcast.errors import InputError
from wardcast.series import Observations

if TYPE_CHECKING:
    from datetime import date


class PandasFrame(Protocol):
    """A pandas data frame, described without importing pandas."""

    def reset_index(self) -> Any: ...


DataSource: TypeAlias = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | PandasFrame | Observations

_CHOICES = {
    "duplicates": ("first", "last", "sum"),
    "date_order": ("dmy", "mdy", "ymd"),
    "weeks": ("iso", "mmwr"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Layout:
    """The reading flags; `read` describes each. None leaves the matter to the file."""

    date_column: str | None = None
    series_column: str | None = None
    target: str | None = None
    infectious: str | None = None
    mobility: str | None = None
    covariates: DataSource | None = None
    where: tuple[str, ...] = ()
    cumulative: bool = False
    duplicates: str | None = None
    date_order: str | None = None
    weeks: str | None = None
    first_date: date | str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                listed = " or ".join(f"'{choice}'" for choice in choices)
                raise InputError(f"--{name.replace('_', '-')}: '{value}' is unknown. Use {listed}.")


UNAIDED = Layout()

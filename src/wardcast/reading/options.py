"""What can be read."""

from __future__ import annotations

import os
from typing import IO, Any, Protocol, TypeAlias

import polars as pl

from wardcast.data.observations import Observations
from wardcast.request.reading import ReadingOptions as ReadingOptions


class PandasFrame(Protocol):
    """A pandas data frame, described without importing pandas."""

    def reset_index(self) -> Any: ...


DataSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | pl.DataFrame | pl.LazyFrame | PandasFrame | Observations

UNAIDED = ReadingOptions()

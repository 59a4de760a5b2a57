"""Where observations came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class Source:
    """What a page can say of the data beyond their numbers. No model sees any of it.

    Attributes:
        file: The file's name, without its folder.
        as_of: The day on which the data were asked to be cut.
        series_columns: The columns that name the series.
        labels: Each series' name, where the series are codes and the file names them too.
    """

    file: str | None = None
    as_of: date | None = None
    series_columns: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)

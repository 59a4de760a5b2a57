"""A request: the data, how to read them, the plan and the outputs, as one value that every front end fills in."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

from wardcast.errors import InputError, flag, setting, suggest
from wardcast.request.plan import PlanOptions, RollingOptions
from wardcast.request.reading import ReadingOptions
from wardcast.runtime.declarations import declare, settings_of

if TYPE_CHECKING:
    from wardcast.engine.naming import ModelSource, ModelSources
    from wardcast.reading.options import DataSource
    from wardcast.reading.variables.capacities import Capacity

_TABLE = ".csv, .parquet, or - for standard output."
# The TOML types that each annotation allows. Settings with other annotations are checked where they are parsed.
_IN_TOML: dict[str, tuple[str, list[type]]] = {
    "bool": ("true or false", [bool]),
    "int": ("a whole number", [int]),
    "float": ("a number", [int, float]),
    "str | Sequence[str]": ("text in quotes, or a list", [str, list]),
    **dict.fromkeys(("str", "Path"), ("text in quotes", [str])),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Request(PlanOptions, ReadingOptions):
    """What a forecast and a backtest share. Each setting has the same name as a keyword, a flag and a TOML key."""

    verb: ClassVar[str]
    __eq__, __hash__ = object.__eq__, object.__hash__  # it may hold data frames: compare what was `given`

    data: DataSource = declare("DATA", "A file, a Polars or pandas frame, or what `read` returned.", flag=False)
    capacity: Capacity | None = declare(
        "N|COLUMN",
        "The beds: one number; NAME=N,NAME=N, or in Python a mapping; a column of the data; a table of series, "
        "capacity and perhaps date; a multiple of the last value, as in 1.2x; or for each measure its own column or "
        "number, as in occupied=beds_open,icu_occupied=24.",
    )
    population: float | None = declare(
        "N", "The people at risk in each series, for the mechanistic models and as the ceiling of forecasts."
    )

    def command(self) -> str:
        """The same request, for a POSIX shell."""
        given, declared = self.given(), settings_of(type(self))
        data = str(given.pop("data"))
        words = ["wardcast", self.verb, f"./{data}" if data.startswith(("-", "~")) else data]
        for name, value in given.items():
            if isinstance(value, bool):
                words.append(flag(name if value else f"no_{name}"))
            else:  # after "=", a value that starts with a dash is not taken for a flag
                repeats = value if declared[name].type == list[str] else [value]
                words += [f"{flag(name)}={_spelled(each)}" for each in repeats]
        return shlex.join(words)

    def to_toml(self) -> str:
        """A key for each setting that was given."""
        return "".join(f"{name} = {_toml(name, value)}\n" for name, value in self.given().items())

    @classmethod
    def from_toml(cls, path: Path) -> Self:
        """The request that a file describes. A relative path in it starts from the current folder, as a flag's does."""
        from wardcast.runtime.settings import read_toml

        table, known = read_toml(path), settings_of(cls)
        for key, value in table.items():
            if key not in known:
                raise InputError(f"{path}: unknown key '{key}'. {suggest(key, known)}")
            wanted, types = _IN_TOML.get(known[key].annotation.removesuffix(" | None"), ("", [type(value)]))
            if type(value) not in types:
                raise InputError(f"{path}, at {key}: {value!r} is not allowed. Write {wanted}.")
        return cls(**table)


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastRequest(Request):
    verb = "forecast"

    model: ModelSource = declare(
        "NAME",
        "A name, file.py:Class, or in Python a forecaster.",
        "Model",
        default="auto",
        words={"auto": "auto (recommended)"},
    )
    total: bool = declare(
        "", "Also give the sum of all the series, and of each group.", "Also all sites together", default=False
    )
    measures: str | Sequence[str] = declare(
        "A,B", "Forecast these columns too, each with the rest as its indicators.", default=()
    )
    out: Path | None = declare("FILE", f"Write all the quantiles: {_TABLE}")
    summary: Path | None = declare("FILE", f"Write the planning figures: {_TABLE}")
    paths: Path | None = declare("FILE", f"Write joint sample paths: {_TABLE}")
    plot: Path | None = declare("FILE", "Draw it: .html, .svg, .png or .pdf.")
    briefing: Path | None = declare("FILE", "Write the page for a manager: .html.")
    track_record: bool = declare("", "Also tell how the model did on the last half year.", default=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class BacktestRequest(RollingOptions, Request):
    verb = "backtest"

    models: ModelSources | None = declare(
        "A,B",
        "Names, groups or file.py:Class; in Python also forecasters, or a mapping from your names to any of these. By "
        "default auto,classic,ensemble_median; for a nowcast alone, auto.",
    )
    out: Path | None = declare("DIR", "A folder for the results and the report. A run stopped there is resumed.")


def _spelled(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_spelled(beds)}" for name, beds in value.items())
    if isinstance(value, list | tuple | range):
        return ",".join(map(_spelled, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _toml(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, Real | date):
        return str(value).lower() if isinstance(value, Integral | date) else repr(float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(name, str(key))} = {_toml(name, each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(_toml(name, each) for each in value) + "]"
    raise InputError(f"{setting(name)}: a {type(value).__name__} cannot be written as TOML. Give a name or a path.")

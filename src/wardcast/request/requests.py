"""A request: the data, how to read them, the plan and the outputs, as one value that every front end fills in."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from wardcast.errors import InputError, setting
from wardcast.request.plan import PlanOptions, RollingOptions
from wardcast.request.reading import ReadingOptions
from wardcast.runtime.declarations import declare
from wardcast.runtime.paths import user_path
from wardcast.runtime.urls import is_url

if TYPE_CHECKING:
    from wardcast.engine.naming import ModelSource, ModelSources
    from wardcast.reading.options import DataSource
    from wardcast.reading.variables.capacities import Capacity
    from wardcast.request.saved import SavedSettings

_TABLE = ".csv, .parquet, or - for standard output."


@dataclass(frozen=True, eq=False, kw_only=True)
class Request(PlanOptions, ReadingOptions):
    """What a forecast and a backtest share. Each setting has the same name as a keyword, a flag and a TOML key."""

    verb: ClassVar[str]
    __eq__, __hash__ = object.__eq__, object.__hash__  # it may hold data frames: compare what was `given`

    data: DataSource = declare(
        "DATA", "A file, a database's URL, a Polars or pandas frame, or what `read` returned.", flag=False
    )
    capacity: Capacity | None = declare(
        "N|COLUMN",
        "The beds: one number; NAME=N,NAME=N, or in Python a mapping; a column of the data; a table of series, "
        "capacity and perhaps date; a multiple of the last value, as in 1.2x; or for each measure its own column or "
        "number, as in occupied=beds_open,icu_occupied=24.",
    )
    population: float | None = declare(
        "N", "The people at risk in each series, for the mechanistic models and as the ceiling of forecasts."
    )
    saved: SavedSettings | None = field(default=None, repr=False)  # what of this came from a settings file

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        """From what the user gave, on top of any saved `settings`."""
        given = {name: value for name, value in keywords.items() if value is not None}
        request = cls.from_toml(given["settings"], **given) if "settings" in given else cls(**given)
        if request.data is None:
            raise InputError(f"There are no data. Name a file, or give {setting('settings')} that name one.")
        return request

    def to_toml(self, folder: Path | None = None, sites: Iterable[str] = ()) -> str:
        """The text of a settings file, which `from_text` reads.

        Args:
            folder: Where the file will be, so that its paths start from there. Without it they stay as they are.
            sites: The data's series, so that a later run can name those that are new or missing.
        """
        from wardcast.request.saved import settings_text

        return settings_text(self.given(), type(self), folder, sites)

    @classmethod
    def from_text(cls, text: str | bytes, name: str = "The settings") -> Self:
        """The request that the text of a settings file describes. Its paths stay as they are, and none is opened."""
        from wardcast.request.saved import SavedSettings

        saved = SavedSettings.parse(text, name, cls)
        return cls(**saved.keywords, saved=saved)

    @classmethod
    def from_toml(cls, path: Path, **given: Any) -> Self:
        """The request that a settings file describes, but for what is `given`."""
        from wardcast.request.saved import SavedSettings

        saved = SavedSettings.load(user_path(path), cls)
        replaced = {*given, *(["capacity_column"] if "capacity" in given else [])}
        if "data" in given and not is_url(given["data"]):
            replaced.add("query")
        saved = replace(saved, keywords={key: value for key, value in saved.keywords.items() if key not in replaced})
        return cls(**saved.keywords, **given, saved=saved)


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
    alerts: str | Sequence[str] | Sequence[float] = declare(
        "85%,92%",
        "Also give the chance of passing each of these shares of capacity.",
        "Alert levels",
        typed="text",
        default=(),
    )
    what_if: str | Sequence[str] = declare(
        "TEXT",
        "Also forecast under a change, such as 'admissions +20%', 'stay -10%' or 'transmission -30%'.",
        "What if, such as admissions +20%; stay -10%",
        typed="text",
        default=(),
    )
    total: bool = declare(
        "", "Also give the sum of all the series, and of each group.", "Also all sites together", default=False
    )
    season: bool = declare(
        "",
        "Forecast to the season's end, and set this season beside the earlier ones.",
        "The whole season, beside earlier ones",
        default=False,
    )
    trend: bool = declare(
        "",
        "Also give the growth, the doubling time and the chance of growing.",
        "Growth and doubling time",
        default=False,
    )
    generation_time: float | None = declare(
        "DAYS",
        "The mean days from one infection to the next. The trend then has the reproduction number too.",
        "Generation time in days, for the reproduction number",
        typed="number",
        least=0.5,
        most=60,
    )
    measures: str | Sequence[str] = declare(
        "A,B", "Forecast these columns too, each with the rest as its indicators.", default=()
    )
    out: Path | None = declare("FILE", f"Write a workbook, .xlsx; or all the quantiles: {_TABLE}")
    wide: bool = declare(
        "", "Give that table a row for each series and date, with the intervals as columns.", default=False
    )
    summary: Path | None = declare("FILE", f"Write the planning figures: {_TABLE}")
    paths: Path | None = declare("FILE", f"Write joint sample paths: {_TABLE}")
    plot: Path | None = declare("FILE", "Draw it: .html, .svg, .png or .pdf.")
    briefing: Path | None = declare("FILE", "Write the page for a manager: .html.")
    title: str | None = declare("TEXT", "The heading of the briefing and the workbook.", "Title", typed="text")
    journal: Path | None = declare("FOLDER", "Keep the forecast there, and say what has changed since the last one.")
    track_record: bool = declare("", "Also tell how the model did on the last half year.", default=True)
    settings: Path | None = declare("FILE.toml", "Use these saved settings. What is given beside them wins.")
    save_settings: Path | None = declare("FILE.toml", "Save the settings, to make the same forecast from new data.")


@dataclass(frozen=True, eq=False, kw_only=True)
class BacktestRequest(RollingOptions, Request):
    verb = "backtest"

    models: ModelSources | None = declare(
        "A,B",
        "Names, groups or file.py:Class; in Python also forecasters, or a mapping from your names to any of these. By "
        "default auto,classic,ensemble_median; for a nowcast alone, auto.",
    )
    out: Path | None = declare("DIR", "A folder for the results and the report. A run stopped there is resumed.")
    settings: Path | None = declare(
        "FILE.toml", "Use the settings that the page saved. Each new last date gets a folder within theirs."
    )

"""The page's three jobs. Each reads the file afresh, as the command that it shows would."""

import io
import logging
import re
from base64 import b64encode
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from wardcast.app.forms import forms_content
from wardcast.app.messages import in_words
from wardcast.app.settings import PageSettings, saved_choices
from wardcast.data.observations import Observations
from wardcast.errors import InputError, Message, flag, listening
from wardcast.jobs.backtest import DEFAULT_MODELS, run_backtest
from wardcast.jobs.inputs import capacities_of, read_request
from wardcast.jobs.outlook import outputs, project
from wardcast.reading import ReadingOptions, load_table, read_series
from wardcast.reading.choices import choices_for
from wardcast.reporting.markup import render_page
from wardcast.request.requests import BacktestRequest, ForecastRequest, Request
from wardcast.runtime import progress
from wardcast.runtime.files import csv_text

# By the setting that names each file: its label, and how its name ends. The first is shown on the page.
_DOWNLOADS = {
    "briefing": ("Briefing", "briefing.html"),
    "out": ("Forecast table", "forecast.csv"),
    "summary": ("Summary table", "summary.csv"),
}
_Request = TypeVar("_Request", bound=Request)
_Result = tuple[Request, dict[str, tuple[str, str]]]  # the whole request; each download's name and text, by its label


def answer(upload: bytes) -> dict[str, Any]:
    """An upload is a line of JSON with the settings, and then the file."""
    line, _, content = upload.partition(b"\n")
    try:
        settings, given = PageSettings.parse(line)
    except InputError as error:
        return {"error": str(error)}
    file = io.BytesIO(content)
    file.name = settings.name
    with listening() as log:
        if settings.job == "read":
            return {"html": render_page("forms.html", _read(file, settings, given, log), __package__)}
        try:
            if settings.job == "settings":
                return {"saved": saved_choices(content, settings.name)}
            asked = ForecastRequest(data=file, capacity=settings.capacity, **given)
            observations = read_request(asked)
            if not asked.indicators:
                log.clear()  # the forms show it all already
            request, files = (_forecast if settings.job == "forecast" else _compare)(asked, observations, settings)
        except InputError as error:
            return {"error": "".join(piece.text for piece in in_words(error.message, settings.name))}
    (_, page), *_ = files.values()
    # The command holds no name of the user's, so no shell can misread it.
    saved = settings.result_name(f"{settings.job}.toml")
    sites = observations.frame["series"].unique() if settings.job == "forecast" else ()
    files["Settings"] = saved, replace(request, data=f"./{settings.name}").to_toml(sites=sites)
    command = f"wardcast {request.verb} {flag('settings')} {saved}"
    doubts = [Message(str(finding)) for finding in observations.findings if finding.in_doubt]
    warnings = [message for message, level in log.items() if level >= logging.WARNING and message not in doubts]
    shown = {
        "job": settings.job,
        "files": files,
        "command": command,
        "doubts": [in_words(message, settings.name) for message in doubts],
        "warnings": [in_words(message, settings.name) for message in warnings],
    }
    return {"html": render_page("result.html", shown, __package__), "page": page, "files": dict(files.values())}


def _read(file: io.BytesIO, settings: PageSettings, given: dict[str, Any], log: dict[Message, int]) -> dict[str, Any]:
    table = None
    outcome: Observations | InputError
    try:
        options = ReadingOptions(**ForecastRequest(data=file, **given).given(ReadingOptions))
        table = load_table(file, options)
        outcome = read_series(table, options)
    except InputError as error:
        outcome = error
    said = dict(log)
    content = forms_content(
        settings, outcome, choices_for(table, isinstance(outcome, Observations)) if table else {}, said
    )
    return content | {"decimal": given.get("decimal") or _decimal_mark(file.getvalue())}


def _decimal_mark(content: bytes) -> str:
    """For numbers that are pasted. Semicolons between the cells, or commas within them, show a decimal comma."""
    head = content[:20_000]
    # A workbook or a Parquet file has no text to judge by. The pattern finds 1.5, but not 1.500 or 31.03.2021.
    if content.startswith((b"PK", b"PAR1")) or re.search(rb"\d\.\d\d?(?![\d.])", head):
        return "."
    return "," if b";" in head.partition(b"\n")[0] or re.search(rb'[\t"]\d+,\d\d?[\t"\r\n]', head) else "."


def _forecast(asked: ForecastRequest, observations: Observations, settings: PageSettings) -> _Result:
    names: dict[str, Any] = {name: settings.result_name(ending) for name, (_, ending) in _DOWNLOADS.items()}
    request = replace(asked, horizons=f"1:{7 * settings.weeks // observations.step_days}", **names)
    ahead = project(_to_run(request, observations))
    with progress.track("Writing the briefing", 1):
        made = outputs(request, ahead)
    texts = {
        name: each if isinstance(each, str) else csv_text(each)
        for name, each in made.items()
        if not isinstance(each, bytes)
    }
    files = {label: (names[name], texts[name]) for name, (label, _) in _DOWNLOADS.items()}
    return request, files | {"Workbook": (settings.result_name("forecast.xlsx"), b64encode(ahead.workbook).decode())}


def _compare(asked: ForecastRequest, observations: Observations, settings: PageSettings) -> _Result:
    from wardcast.reporting.report.page import report_page  # Altair is slow to load, and a forecast does without

    horizons = ",".join(str(7 * week // observations.step_days) for week in range(1, settings.weeks + 1))
    request = replace(BacktestRequest(**asked.given(Request)), horizons=horizons, capacity=None, capacity_column=None)
    if asked.model not in DEFAULT_MODELS.split(","):
        request = replace(request, models=f"{DEFAULT_MODELS},{asked.model}")
    run, *_ = run_backtest(_to_run(request, observations))
    with progress.track("Writing the report", 1):
        files = {"Report": (settings.result_name("report.html"), report_page(run))}
    return replace(request, out=Path(settings.result_name("comparison"))), files


def _to_run(request: _Request, observations: Observations) -> _Request:
    """With the data as they were just read, and in one process, so that ending the worker ends all the work."""
    settled: dict[str, Any] = dict.fromkeys(request.given(ReadingOptions))
    (capacity,) = capacities_of(request, [observations])
    return replace(request, **settled, data=observations, capacity=capacity, jobs=1)

"""The page's three jobs. Each reads the file afresh, as the command that it shows would."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from wardcast.app.forms import forms_content
from wardcast.app.messages import in_words
from wardcast.app.settings import PageSettings
from wardcast.data.observations import Observations
from wardcast.errors import InputError, logged
from wardcast.jobs.backtest import backtest
from wardcast.jobs.outlook import outlook
from wardcast.reading import ReadingOptions, load_table, read, read_series
from wardcast.reading.choices import choices_for
from wardcast.reporting.markup import render_page
from wardcast.runtime import progress
from wardcast.runtime.files import escape_formulas

_JOBS = 1  # so that ending the worker ends all the work


def answer(request: bytes) -> dict[str, Any]:
    """A request is a line of JSON with the settings, and then the file."""
    line, _, content = request.partition(b"\n")
    try:
        settings = PageSettings.model_validate_json(line)
    except ValidationError as error:
        fields = dict.fromkeys(str(part) for fault in error.errors() for part in fault["loc"][:1])
        return {"error": f"These settings cannot be used: {', '.join(fields) or 'all'}. Check them, and try again."}
    file = io.BytesIO(content)
    file.name = settings.name
    with _listening() as log:
        if settings.job == "read":
            return {"html": render_page("forms.html", _read(file, settings, log), __package__)}
        try:
            observations = read(file, **settings.options, capacity_column=settings.capacity_column)
            if not settings.indicators:
                log.clear()  # the forms show it all already
            page, files, command = (_forecast if settings.job == "forecast" else _compare)(observations, settings)
        except InputError as error:
            return {"error": "".join(piece.text for piece in in_words(error.message.with_flags, settings.name))}
    files["Command"] = settings.result_name(f"{settings.job}-command.txt"), command + "\n"
    warnings = [in_words(message, settings.name) for message, level in log.items() if level >= logging.WARNING]
    shown = {"job": settings.job, "files": files, "command": command, "warnings": warnings}
    return {"html": render_page("result.html", shown, __package__), "page": page, "files": dict(files.values())}


def _read(file: io.BytesIO, settings: PageSettings, log: dict[str, int]) -> dict[str, Any]:
    table = None
    outcome: Observations | InputError
    try:
        layout = ReadingOptions(**settings.options)
        table = load_table(file, layout)
        outcome = read_series(table, layout)
    except InputError as error:
        outcome = error
    said = dict(log)
    return forms_content(
        settings, outcome, choices_for(table, isinstance(outcome, Observations)) if table else {}, said
    )


# The page to show; each download's name and text, by its label; and the command that makes them.
_Result = tuple[str, dict[str, tuple[str, str]], str]


def _forecast(observations: Observations, settings: PageSettings) -> _Result:
    horizons = f"1:{7 * settings.weeks // observations.step_days}"
    plan: dict[str, Any] = {"model": settings.model, "horizons": horizons, "total": settings.total}
    # A column is handed over as a table, since text could be taken for a path.
    capacity = observations.capacities if settings.capacity_column else settings.capacity
    ahead = outlook(observations, capacity=capacity, jobs=_JOBS, **plan)
    with progress.track("Writing the briefing", 1):
        briefing = ahead.briefing
    out, summary, page = map(settings.result_name, ("forecast.csv", "summary.csv", "briefing.html"))
    files = {
        "Briefing": (page, briefing),
        "Forecast table": (out, escape_formulas(ahead.forecasts).write_csv()),
        "Summary table": (summary, escape_formulas(ahead.summary).write_csv()),
    }
    plan["capacity"] = settings.capacity_column or settings.capacity
    return briefing, files, settings.command("forecast", **plan, out=out, summary=summary, briefing=page)


def _compare(observations: Observations, settings: PageSettings) -> _Result:
    from wardcast.reporting.report.page import report_page  # Altair is slow to load, and a forecast does without

    horizons = ",".join(str(7 * week // observations.step_days) for week in range(1, settings.weeks + 1))
    run = backtest(observations, horizons=horizons, jobs=_JOBS)
    with progress.track("Writing the report", 1):
        report = report_page(run)
    files = {"Report": (settings.result_name("report.html"), report)}
    return report, files, settings.command("backtest", horizons=horizons, out=settings.result_name("comparison"))


@contextmanager
def _listening() -> Iterator[dict[str, int]]:
    """What the library says meanwhile: each message once, with its level."""
    said: dict[str, int] = {}

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            said[logged(record).with_flags] = record.levelno

    log, listener = logging.getLogger("wardcast"), Listener()
    log.setLevel(logging.INFO)
    log.addHandler(listener)
    try:
        yield said
    finally:
        log.removeHandler(listener)

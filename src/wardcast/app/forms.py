"""What the page shows of a file: the reader's question or what it understood, and the controls that change that."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from wardcast.app.messages import buttons, in_words, word
from wardcast.app.settings import CONTROLS, MOST_WEEKS, SETTINGS, PageSettings
from wardcast.data.observations import Observations
from wardcast.errors import InputError, Message
from wardcast.jobs.models import models
from wardcast.phrases import day_name
from wardcast.reading import ReadingOptions, names
from wardcast.reading.structure.series_names import ONLY_SERIES
from wardcast.reporting.charts.fans import FanChart
from wardcast.reporting.charts.sketches import sketches
from wardcast.runtime.declarations import settings_of

_MAIN = ("sheet", "target", "series_column", "kind", "holidays")
_OF_STAYS = ("admitted", "discharged")
_MOST_CHARTS = 6
_MOST_SITES = 2000  # beyond it, boxes to type in are of no use, and slow the page
_BY_THE_FORECAST = ("indicators", "capacity_column")  # reading options that have their own places in the last form
_OF_READING = [name for name in settings_of(ReadingOptions) if name in CONTROLS and name not in _BY_THE_FORECAST]
_OF_THE_PLAN = {name: each for name, each in SETTINGS.items() if name not in settings_of(ReadingOptions)}


def forms_content(
    settings: PageSettings,
    outcome: Observations | InputError,
    choices: Mapping[str, Sequence[Any]],
    log: Mapping[Message, int],
) -> dict[str, Any]:
    """For `forms.html`. `choices` are empty if not even a table was found. `log` has the reader's messages."""
    chosen = dict(settings.reading)
    offered = {option: list(control.words) for option, control in CONTROLS.items() if control.closed} | dict(choices)
    content: dict[str, Any] = {"problem": None, "data": None, "found": {}}
    asked: Sequence[str] = ()
    usual: Sequence[str] = ()
    if isinstance(outcome, InputError):
        offered |= outcome.choices
        problem = in_words(outcome.message, settings.name)
        content |= {"problem": problem, "is_question": bool(outcome.choices)}
        asked = list(outcome.choices or dict.fromkeys(piece.option for piece in problem if piece.option))
        if tuple(outcome.choices) in (_OF_STAYS, _OF_STAYS[:1]):  # these go together, and the likeliest come first
            chosen = {option: values[:1] for option, values in outcome.choices.items()} | chosen
    else:
        found, usual = {"target": outcome.target, "kind": outcome.kind, "unit": outcome.unit}, _MAIN
        if "admitted" in chosen:
            found["series_column"], usual = "All together", (*_MAIN, *_OF_STAYS)
        content |= {"data": _understood(outcome, settings.name, log), "found": found}
        offered["model"] = _runnable_models(outcome)
        content["data"]["notes"] += _sites_apart(outcome, chosen, choices)
    of_use = [option for option in _OF_READING if CONTROLS[option].typed or option in offered]
    if isinstance(outcome, Observations) and outcome.unit != "count":  # only a count is hidden for being small
        of_use.remove("suppressed")
    shown = [
        option for option in _OF_READING if option in chosen or (option in of_use and (choices or option in asked))
    ]
    return content | {
        "controls": CONTROLS,
        "word": word,
        "about": dict(models().select("model", "summary").iter_rows()),
        "plan": _OF_THE_PLAN,
        "chosen": chosen,
        "offered": offered,
        "shown": shown,
        "asked": [option for option in asked if option in shown],
        "main": [option for option in shown if option in usual],
        "more": [option for option in shown if option not in (*asked, *usual)],
        "most_weeks": MOST_WEEKS,
    }


def _understood(observations: Observations, file: str, log: Mapping[Message, int]) -> dict[str, Any]:
    frame, value = observations.frame, pl.col("observed")
    sites = frame.group_by("series", maintain_order=True).agg(latest=value.last(), mean=value.mean())
    largest = sites.sort("mean", descending=True, maintain_order=True)["series"].head(_MOST_CHARTS)
    notes = {Message(str(finding)): finding.choices for finding in observations.findings}
    notes |= {message: {} for message, level in log.items() if level >= logging.WARNING and message not in notes}
    summary = next(message for message, level in reversed([*log.items()]) if level == logging.INFO)
    first, last = frame.select(first=pl.min("date"), last=pl.max("date")).row(0)
    latest = pl.when(pl.col("latest") < 1).then(pl.col("latest").round_sig_figs(2)).otherwise(pl.col("latest").round(2))
    return {
        "facts": {
            "To forecast": observations.target,
            "It counts": word("kind", observations.kind),
            "Sites": f"{sites.height:,}",
            "Reports": "Daily" if observations.step_days == 1 else "Weekly",
            "Period": f"{day_name(first)} to {day_name(last)}",
        },
        "summary": in_words(_without_asides(summary), file),
        "charts": {
            observations.target if name == ONLY_SERIES else name: _chart(observations, name) for name in largest
        },
        "notes": [(in_words(message, file), buttons(message, choices)) for message, choices in notes.items()],
        "count": sites.height,
        "target": observations.target,
        "step_days": observations.step_days,
        "is_stock": observations.kind == "stock",
        "sites": dict(sites.select("series", latest).iter_rows()) if sites.height <= _MOST_SITES else {},
        "need": "Beds" if observations.kind == "stock" and observations.unit == "count" else "Capacity",
        "weeks": 2 if observations.step_days == 1 else 4,
        "adds_up": sites.height > 1 and observations.unit == "count" and not observations.worlds,
        "indicators": observations.indicators,
    }


def _sites_apart(
    observations: Observations, chosen: Mapping[str, Any], choices: Mapping[str, Sequence[Any]]
) -> list[Any]:
    """A note with a button for each column that could tell the sites of a list of stays apart."""
    if "admitted" not in chosen or "series_column" in chosen or observations.frame["series"].n_unique() > 1:
        return []
    columns = sorted(choices.get("series_column", ()), key=lambda name: not names.has_word(name, names.CARE_SITE))[:3]
    message = Message("All the stays are counted together. They can also be forecast for each site.")
    return [(in_words(message, ""), buttons(message, {"series_column": columns}))] if columns else []


def _without_asides(summary: Message) -> Message:
    """Less the brackets that name a setting: its control stands just below."""
    marks = "|".join(re.escape(part.mark) for part in summary.parts if not isinstance(part, str))
    return Message(re.sub(rf" \([^()']*(?:{marks})[^()]*\)", "", summary.marked)) if marks else summary


def _runnable_models(observations: Observations) -> list[str]:
    """Less those that need a column which the file lacks: the page has no control that could name it."""
    needs = models().select("model", pl.col("needs").str.split(", "))
    return [name for name, columns in needs.iter_rows() if set(columns) <= {"", *observations.inputs}]


def _chart(observations: Observations, series: str) -> dict[str, Any]:
    history = observations.frame.filter(series=series).select("series", "date", "observed")
    return sketches(FanChart.of(history), observations.unit, day_name)[series]

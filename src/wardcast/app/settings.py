"""From the page's forms to a request. Nothing that a browser sends can be a path or a model's code."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError
from wardcast.forecasters.registry import FORECASTERS
from wardcast.reading import ReadingOptions
from wardcast.request.requests import ForecastRequest
from wardcast.runtime.declarations import settings_of

MOST_WEEKS = 8
SETTINGS = {name: each for name, each in settings_of(ForecastRequest).items() if each.control}
CONTROLS = {name: each.control for name, each in SETTINGS.items() if each.control}
_Beds = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class PageSettings(BaseModel):
    """The state of the page's forms. Any other key is a setting of the forecast's form.

    Attributes:
        name: The file's name. It is only ever shown.
        reading: The chosen values of each of the page's reading controls.
        weeks: How far to look ahead. It becomes `horizons` once the file's time step is known.
        capacity: One number for all the sites, or a number by name. Unlike the request's, it is never text.
    """

    model_config = ConfigDict(extra="allow", frozen=True)

    job: Literal["read", "forecast", "compare", "settings"]
    name: Annotated[str, Field(pattern=r"^[^/\x00]+$", max_length=255)]
    reading: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    weeks: Annotated[int, Field(ge=1, le=MOST_WEEKS)] = 2
    capacity: _Beds | dict[str, _Beds] | None = None

    @classmethod
    def parse(cls, line: bytes) -> tuple[Self, dict[str, Any]]:
        """The state, and the request's keywords that its controls give."""
        try:
            state = cls.model_validate_json(line)
        except ValidationError as error:
            names = dict.fromkeys(str(part) for fault in error.errors() for part in fault["loc"][:1])
            raise _unusable(", ".join(names) or "all") from error
        chosen = state.reading | (state.model_extra or {})
        return state, {name: _keyword(name, value) for name, value in chosen.items() if value is not None}

    def result_name(self, ending: str) -> str:
        """A name beside the file's own that is harmless in any shell and folder."""
        stem = re.sub(r"\W+", "-", self.name.rpartition(".")[0] or self.name)[:60].strip("-")
        return f"{stem or 'wardcast'}-{ending}"


def saved_choices(text: bytes, name: str) -> dict[str, Any]:
    """A settings file as the forms' values, and the settings in it that the page has no control for."""
    given = ForecastRequest.from_text(text, name).given()
    reading, plan, left_out = {}, dict[str, Any](), []
    for key, value in given.items():
        values = [str(each) for each in value] if isinstance(value, list | tuple) else [str(value)]
        if key in ("data", "out", "summary", "briefing"):  # the page has its own file and its own downloads
            continue
        if key == "horizons" and (last := re.fullmatch(r"1:(\d+)", str(value))):
            plan["steps"] = int(last[1])
        elif key == "capacity" and (isinstance(value, int | float | dict) or re.fullmatch(r"[\d.]+", str(value))):
            plan["capacity"] = value
        # A capacity that is no list of pairs, no file and no multiple such as 1.2x is the name of a column.
        elif key in ("indicators", "capacity_column") or (
            key == "capacity" and not re.search(r"[=,]|\.\w+$|\dx$", str(value))
        ):
            plan["indicators" if key == "indicators" else "capacity_column"] = (
                values if key == "indicators" else values[0]
            )
        elif key not in CONTROLS or (CONTROLS[key].closed and not set(values) <= set(CONTROLS[key].words)):
            left_out.append(key.replace("_", " "))
        elif key in settings_of(ReadingOptions):
            reading[key] = values
        else:
            plan[key] = value if isinstance(value, bool) else "; ".join(values)
    return {"reading": reading, "plan": plan, "leftOut": left_out}


def _keyword(name: str, sent: Any) -> Any:
    """A control's value in its setting's type. A setting that has no control is refused."""
    if name not in SETTINGS:
        raise _unusable(name)
    kind, control = SETTINGS[name].type, CONTROLS[name]
    try:
        # The reading controls send a list even for a setting that takes one value.
        value = TypeAdapter(kind).validate_python(
            sent[0] if kind != list[str] and sent and type(sent) is list else sent
        )
    except ValidationError as error:
        raise _unusable(name) from error
    is_own_code = name == "model" and value not in (*FORECASTERS, *METHODS)
    if is_own_code or (
        control.closed and not all(str(each) in control.words for each in (value if kind == list[str] else [value]))
    ):
        raise _unusable(name)
    return value


def _unusable(names: str) -> InputError:
    return InputError(f"These settings cannot be used: {names}. Check them, and try again.")

"""All that a request can say, and the command that says the same. Nothing here can be a path or a model's code."""

import re
import shlex
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from wardcast.app.controls import CONTROLS
from wardcast.ensembles.methods import METHODS
from wardcast.forecasters.registry import FORECASTERS
from wardcast.reading.options import flag_of

MOST_WEEKS = 8
_Beds = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class PageSettings(BaseModel):
    """The state of the page's forms.

    Attributes:
        name: The file's name. It is only ever shown.
        reading: The chosen values of each of the page's reading controls.
        capacity: One number for all the sites, or a number by name.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    job: Literal["read", "forecast", "compare"]
    name: Annotated[str, Field(pattern=r"^[^/\x00]+$", max_length=255)]
    reading: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    indicators: list[str] = []
    weeks: Annotated[int, Field(ge=1, le=MOST_WEEKS)] = 2
    capacity: _Beds | dict[str, _Beds] | None = None
    capacity_column: str | None = None
    total: bool = False
    model: str = "auto"

    @field_validator("reading")
    @classmethod
    def _has_controls(cls, reading: dict[str, list[str]]) -> dict[str, list[str]]:
        for option, values in reading.items():
            if option not in CONTROLS or not CONTROLS[option].allows(values):
                raise ValueError("the page has no such control")
        return reading

    @field_validator("model")
    @classmethod
    def _is_built_in(cls, model: str) -> str:
        if model not in (*FORECASTERS, *METHODS):
            raise ValueError("only built-in models are run")
        return model

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `wardcast.read`, and so the reading flags."""
        chosen: dict[str, Any] = {option: values[0] for option, values in self.reading.items()}
        several = {"where": self.reading.get("where", []), "indicators": self.indicators}
        parsed = {"cumulative": "cumulative" in chosen, "window": int(chosen.get("window", 0)) or None}
        return chosen | several | parsed

    def result_name(self, ending: str) -> str:
        """A name beside the file's own that is harmless in any shell and folder."""
        stem = re.sub(r"\W+", "-", self.name.rpartition(".")[0] or self.name)[:60].strip("-")
        return f"{stem or 'wardcast'}-{ending}"

    def command(self, verb: str, **flags: Any) -> str:
        """For a shell in the file's folder."""
        words = ["wardcast", verb, f"./{self.name}" if self.name.startswith(("-", "~")) else self.name]
        for option, value in (self.options | flags).items():
            if value is True:
                words.append(flag_of(option))
            elif value is not None and value is not False:
                # After "=", a value that starts with a dash is not taken for a flag.
                words += [f"{flag_of(option)}={_spelled(each)}" for each in (value if type(value) is list else [value])]
        return shlex.join(words)


def _spelled(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}={_spelled(beds)}" for name, beds in value.items())
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)

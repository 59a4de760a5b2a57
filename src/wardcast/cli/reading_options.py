"""The flags that every command which reads data shares."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

# Each is a field of `reading.Layout`: the type, the placeholder and the help.
_FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "date_column": (str | None, "NAME", "The column of dates, weeks or day numbers; or several, as in year,week."),
    "series_column": (str | None, "NAME", "The column that names the locations; or several, as in region,age."),
    "target": (str | None, "NAME", "The column or row of counts to forecast.  [default: hospitalized]"),
    "infectious": (str | None, "NAME", "The column or row of people infectious."),
    "mobility": (str | None, "NAME", "The column or row of mobility."),
    "covariates": (str | None, "FILE", "A second file that holds --infectious or --mobility."),
    "where": (list[str] | None, "COLUMN=VALUE", "Read only these rows. Can be repeated."),
    "cumulative": (bool, None, "The target is a running total: use its increases."),
    "duplicates": (str | None, "first|last|sum", "What to do where a series has several values for one date."),
    "date_order": (str | None, "dmy|mdy|ymd", "How to read a date such as 03/04/2021."),
    "weeks": (str | None, "iso|mmwr", "The calendar of week numbers."),
    "first_date": (str | None, "YYYY-MM-DD", "The date of the lowest day or week number."),
    "decimal": (str | None, ".|,", "The decimal mark."),
    "encoding": (str | None, "NAME", "The file's encoding, such as cp1250."),
    "sheet": (str | None, "NAME", "The sheet of a workbook."),
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `layout` parameter by the reading flags, which reach it as one `Layout`."""
    parameters = [
        parameter.replace(annotation=_evaluated(parameter.annotation, command))
        for parameter in inspect.signature(command).parameters.values()
        if parameter.name != "layout"
    ]
    parameters += [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind is bool else None,
            annotation=Annotated[kind, Option(f"--{name.replace('_', '-')}", metavar=placeholder, help=explanation)],
        )
        for name, (kind, placeholder, explanation) in _FLAGS.items()
    ]

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        from wardcast.reading import Layout

        flags = {name: arguments.pop(name) for name in _FLAGS}
        flags["where"] = tuple(flags["where"] or ())
        command(**arguments, layout=Layout(**flags))

    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _evaluated(annotation: Any, command: Callable[..., None]) -> Any:
    # One at a time, because `Layout` is imported for type checking only and would fail them all.
    holder = type("Holder", (), {"__annotations__": {"parameter": annotation}})
    return inspect.get_annotations(holder, globals=command.__globals__, eval_str=True)["parameter"]

"""A command's flags, derived from the declared settings."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

from typer import Option

from wardcast.errors import flag
from wardcast.runtime.declarations import Setting, settings_of

Command = Callable[..., None]


def with_flags(
    settings: type, required: Collection[str] = (), without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command a flag for each setting. Its `**given` gets the keywords of the flags that the user gave."""

    def decorate(command: Command) -> Command:
        parameters = [each for each in inspect.signature(command).parameters.values() if each.name != "given"]
        flags = {name: each for name, each in settings_of(settings).items() if each.has_flag and name not in without}
        parameters += [_parameter(name, each, name in required, "settings" in flags) for name, each in flags.items()]

        @functools.wraps(command)
        def giving(**arguments: Any) -> None:
            command(**{name: value for name, value in arguments.items() if value is not None})

        vars(giving)["__signature__"] = inspect.Signature(parameters)
        giving.__annotations__ = {each.name: each.annotation for each in parameters}
        return giving

    return decorate


def _parameter(name: str, setting: Setting, required: bool, may_be_saved: bool) -> inspect.Parameter:
    spelled, text = flag(name), setting.help + " Can be repeated." * (setting.type == list[str])
    if setting.type is bool and (setting.default is not False or may_be_saved):  # a saved switch can be turned off
        spelled += f"/{flag(f'no_{name}')}"
    if setting.default:
        text += f"  [default: {'yes' if setting.default is True else setting.default}]"
    kind = setting.type
    annotation = Annotated[kind | None, Option(spelled, metavar=setting.placeholder or None, help=text)]  # type: ignore[valid-type]
    default = inspect.Parameter.empty if required else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)

"""Groups of flags that several commands share, and that reach a command as one argument."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from typer import Option

Command = Callable[..., None]
Flag = tuple[Any, str | None, str]  # the type, the placeholder and the help


def with_flags(
    parameter: str, flags: Mapping[str, Flag], gather: Callable[..., Any] = dict
) -> Callable[[Command], Command]:
    """Replace a command's `parameter` by the flags. It gets `gather(**flags)`, of those that were given."""

    def decorate(command: Command) -> Command:
        # `ReadingOptions` is imported for type checking only, which keeps --help quick.
        signature = inspect.signature(command, eval_str=True, locals={"ReadingOptions": Any})
        parameters = [each for each in signature.parameters.values() if each.name != parameter]
        parameters += [_parameter(name, *flag) for name, flag in flags.items()]

        @functools.wraps(command)
        def gathering(**arguments: Any) -> None:
            given = {name: value for name in flags if (value := arguments.pop(name)) is not None}
            command(**arguments, **{parameter: gather(**given)})

        vars(gathering)["__signature__"] = inspect.Signature(parameters)
        gathering.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathering

    return decorate


def _parameter(name: str, kind: Any, placeholder: str | None, explanation: str) -> inspect.Parameter:
    spelled = name.replace("_", "-")
    declaration = f"--{spelled}/--no-{spelled}" if kind == bool | None else f"--{spelled}"
    annotation = Annotated[kind | None, Option(declaration, metavar=placeholder, help=explanation)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

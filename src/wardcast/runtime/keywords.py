"""Public functions whose `**settings` are the fields of a dataclass, so that a setting is declared once."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

from wardcast.errors import suggest

Function = TypeVar("Function", bound=Callable[..., Any])


def takes(settings: type, without: Collection[str] = ()) -> Callable[[Function], Function]:
    """Put the fields in the function's signature, add their descriptions to its `Args`, and refuse other keywords."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: each for name, each in signature.parameters.items() if each.kind is not each.VAR_KEYWORD}
        added = {
            field.name: inspect.Parameter(
                field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
            )
            for field in dataclasses.fields(settings)
            if field.name not in (*own, *without) and field.default is not dataclasses.MISSING
        }

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - own.keys() - added.keys():
                raise TypeError(f"{function.__name__}() has no argument '{name}'. {suggest(name, own | added)}")
            return function(*arguments, **keywords)

        entries = re.findall(r"(?m)^(    (\w+): .*(?:\n        .*)*)", inspect.getdoc(settings) or "")
        checked.__doc__ = "\n".join(
            [inspect.getdoc(function) or "", *(text for text, name in entries if name in added)]
        )
        vars(checked)["__signature__"] = signature.replace(parameters=[*own.values(), *added.values()])
        return cast(Function, checked)

    return decorate

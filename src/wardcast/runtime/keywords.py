"""Public functions whose `**settings` are declared as the fields of a class."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

from wardcast.errors import suggest
from wardcast.runtime.declarations import settings_of

Function = TypeVar("Function", bound=Callable[..., Any])


def takes(settings: type, without: Collection[str] = ()) -> Callable[[Function], Function]:
    """Put the settings in the function's signature, add their help to its `Args`, and refuse other keywords."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: each for name, each in signature.parameters.items() if each.kind is not each.VAR_KEYWORD}
        declared = {name: each for name, each in settings_of(settings).items() if name not in without}
        added = {
            name: inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.annotation
            )
            for name, each in declared.items()
            if name not in own
        }

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - own.keys() - added.keys():
                raise TypeError(f"{function.__name__}() has no argument '{name}'. {suggest(name, own | added)}")
            return function(*arguments, **keywords)

        doc = inspect.getdoc(function) or ""
        entries = [f"    {name}: {each.help}" for name, each in declared.items() if f"\n    {name}: " not in doc]
        checked.__doc__ = "\n".join([doc if "Args:" in doc else f"{doc}\n\nArgs:", *entries])
        vars(checked)["__signature__"] = signature.replace(parameters=[*own.values(), *added.values()])
        return cast(Function, checked)

    return decorate

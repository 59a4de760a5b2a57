"""Show the reference the keywords that `wardcast.runtime.keywords.takes` adds, which are not in a function's source."""

import inspect
from typing import Any

import griffe


class AddedKeywords(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.docstring is None or not any(each.callable_path.endswith("keywords.takes") for each in func.decorators):
            return
        function = griffe.dynamic_import(func.path)
        func.docstring.value = inspect.getdoc(function)
        own = [each for each in func.parameters if each.kind is not griffe.ParameterKind.var_keyword]
        added = [
            griffe.Parameter(name, kind=griffe.ParameterKind.keyword_only, default=repr(parameter.default))
            for name, parameter in inspect.signature(function).parameters.items()
            if name not in func.parameters
        ]
        func.parameters = griffe.Parameters(*own, *added)

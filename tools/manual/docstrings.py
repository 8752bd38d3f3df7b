"""An extension of Griffe, which reads the source for the manual's site and does not run it."""

import inspect
from typing import Any

import griffe


class TraceKeywords(griffe.Extension):
    """Gives the functions that take the options for traces all that `help` shows of them."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        is_filled_in = any("with_trace_keywords" in str(each.value) for each in func.decorators)
        if not (is_filled_in and func.docstring):
            return
        function = griffe.dynamic_import(func.path)
        func.docstring.value = function.__doc__
        del func.parameters["traced"]
        for name, each in inspect.signature(function).parameters.items():
            if name not in func.parameters:
                func.parameters.add(
                    griffe.Parameter(
                        name,
                        annotation=inspect.formatannotation(each.annotation),
                        kind=griffe.ParameterKind.keyword_only,
                        default=repr(each.default),
                    )
                )

"""The options for traces, as keywords of the functions that take them as `**traced`."""

import difflib
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from sffcy._traces.options import Stage, TraceOption, TraceOptions, options_up_to

_Function = TypeVar("_Function", bound=Callable[..., Any])
_WIDTH = 92  # of an entry's text in a docstring


def with_trace_keywords(stage: Stage) -> Callable[[_Function], _Function]:
    """Puts them in place of `**traced`, in the signature and the docstring that `help` shows."""
    options = options_up_to(stage)
    keywords = [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
        )
        for each in fields(TraceOptions)
        if each.name in options
    ]
    entries = "".join(_entry(name, each) for name, each in options.items())

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])
        function.__doc__ = (inspect.getdoc(function) or "").replace("**traced\n", entries)
        return function

    return decorate


def trace_options(function: Callable[..., Any], traced: Mapping[str, Any]) -> TraceOptions:
    """A keyword that the function does not have raises a TypeError that names the nearest one."""
    known = inspect.signature(function).parameters
    for name in traced:
        if name not in known or known[name].kind is inspect.Parameter.VAR_POSITIONAL:
            close = difflib.get_close_matches(name, known.keys() - {name}, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{function.__name__}() has no keyword {name!r}.{hint}")
    return TraceOptions(**traced)


def _entry(name: str, option: TraceOption) -> str:
    default = f" (default: {option.otherwise})" if option.otherwise else ""
    text = f"{option.meaning[0].upper()}{option.meaning[1:]}{default}. {option.in_python}"
    return f"{name}\n{textwrap.indent(textwrap.fill(text, _WIDTH), '    ')}\n"

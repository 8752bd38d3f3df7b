"""An option for traces is declared once, and then exists everywhere."""

import inspect
import pydoc

import pytest

import sffcy
from sffcy._cli.arguments import trace_keywords
from sffcy._cli.main import build_parser
from sffcy._traces.options import TRACE_OPTIONS, TraceOptions
from support.traces import ROOT

FOR_MEASURING = {"spacing", "about", "pool", "closed", "stuck", "keep_strays", "exposure"}
FOR_MEASURING |= {"smoothing", "noise_window", "temperature", "kappa", "drag"}
COMMANDS = {
    "analyze": (["a"], set()),
    "fit": (["a", "b", "-o", "c"], {"pieces"}),
    "forces": (["a"], {"pieces"}),
    "movie": (["a", "-o", "b"], {"pieces", *FOR_MEASURING}),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_and_the_function_have_the_same_options(name):
    words, lacking = COMMANDS[name]
    function, expected = getattr(sffcy, name), TRACE_OPTIONS.keys() - lacking
    defaults = trace_keywords(build_parser().parse_args([name, *words]))
    assert defaults.keys() == expected and TraceOptions(**defaults) == TraceOptions()
    assert inspect.signature(function).parameters.keys() & TRACE_OPTIONS == expected
    shown = " ".join(pydoc.render_doc(function).lower().split())
    assert "**traced" not in shown
    for keyword in expected:
        assert f"{keyword} {TRACE_OPTIONS[keyword].meaning.lower()}" in shown


@pytest.mark.parametrize("name", COMMANDS)
def test_a_misspelt_keyword_is_refused(name):
    function, inputs = getattr(sffcy, name), ["a"] * (3 if name == "fit" else 2)
    with pytest.raises(TypeError, match=rf"{name}\(\) has no .*Did you mean 'pixel_size'"):
        function(*inputs, pixelsize=1)
    for keyword in COMMANDS[name][1]:
        with pytest.raises(TypeError, match=f"no keyword '{keyword}'"):
            function(*inputs, **{keyword: 1})


def test_the_manual_has_each_option():
    text = (ROOT / "docs/traces.md").read_text(encoding="utf-8")
    assert [name for name in TRACE_OPTIONS if f"`--{name.replace('_', '-')}" not in text] == []

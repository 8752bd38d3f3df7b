"""The public surface. Each line in promised/ is a promise: lines are added, and never removed.

After adding to the surface, `SFFCY_PIN=1 pytest tests/release` adds its lines.
"""

import argparse
import dataclasses
import inspect
import json
import os
import typing
from pathlib import Path

import pytest

import sffcy
from sffcy._cli.main import build_parser, main
from sffcy._settings.declarations import SETTINGS
from sffcy._traces.options import TraceOptions
from sffcy_tui._main import build_parser as build_tui_parser
from support.sweeps import sweep_file

PROMISED = Path(__file__).with_name("promised")
TRACES = Path(__file__).parents[2] / "data/sample_traces.csv"


def assert_kept(topic, lines):
    file, present = PROMISED / f"{topic}.txt", set(lines)
    promised = set(file.read_text(encoding="utf-8").splitlines())
    assert sorted(promised - present) == [], "These were promised, and are lost or changed."
    if os.environ.get("SFFCY_PIN") == "1":
        file.write_text("".join(f"{line}\n" for line in sorted(present)), encoding="utf-8")
    else:
        assert promised


def call_lines(name, function):
    """Such that a new optional parameter, after the others, only adds lines."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = []
    for position, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}() takes {each.name} as argument {position + 1}"
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}() takes any number of {each.kind.description} arguments"
        elif each.default is each.empty:
            required.append(each.name)
        else:
            yield f"{name}() takes {each.name}={each.default!r}"
    yield f"{name}() requires {', '.join(required) or 'nothing'}"


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("sffcy.")


def private_classes(hint):
    if is_ours(hint) and hint.__name__ not in sffcy.__all__:
        yield hint
    for part in typing.get_args(hint):
        yield from private_classes(part)


def member_lines(name, kind):
    """By the way to them from a public name, so that private classes can be renamed."""
    hints = typing.get_type_hints(kind)
    for member in {*hints, *dir(kind)}:
        if member.startswith("_") and member != "__call__":
            continue
        yield f"{name}.{member}"
        found = getattr(kind, member, None)
        if inspect.isroutine(found):
            yield from call_lines(f"{name}.{member}", found)
        elif member == "plot":
            yield from member_lines(f"{name}.plot", found)
        elif isinstance(found, property):
            hints[member] = typing.get_type_hints(found.fget).get("return")
        for inner in private_classes(hints.get(member)):
            yield from member_lines(f"{name}.{member}", inner)


def python_lines():
    for name in sffcy.__all__:
        yield name
        thing = getattr(sffcy, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield from (f"{name} is caught as {base.__name__}" for base in thing.__mro__[1:-3])
            continue
        if inspect.isclass(thing):
            yield from member_lines(name, thing)
        if callable(thing) and not dataclasses.is_dataclass(thing):  # those are only handed out
            yield from call_lines(name, thing)
    for option in dataclasses.fields(TraceOptions):
        yield f"analyze() takes {option.name}={option.default!r}"


def command_lines(parser):
    required = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_lines(command)
            continue
        count = "1" if action.nargs is None else action.nargs
        names = action.option_strings or [action.metavar]
        required += names[:1] * action.required
        for name in names:
            yield f"{parser.prog} {name} (values: {count})"
            yield from (f"{parser.prog} {name} {choice}" for choice in action.choices or ())
    yield f"{parser.prog} requires {', '.join(required) or 'nothing'}"


def key_lines(name, value):
    yield name
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from key_lines(f"{name}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            if isinstance(inner, dict):
                yield from key_lines(f"{name}[]", inner)


@pytest.fixture
def keys_of(capsys):
    def keys(label, *words):
        capsys.readouterr()
        assert main([*map(str, words), "--json"]) == 0
        return list(key_lines(label, json.loads(capsys.readouterr().out)))

    return keys


def test_python_names():
    assert_kept("python", python_lines())


def test_commands_and_flags():
    assert_kept("commands", [*command_lines(build_parser()), *command_lines(build_tui_parser())])


def test_settings_and_their_defaults():
    def lines():
        for kind in ("active", "thermal"):
            config = sffcy.Config.load({"linkers.kind": kind})
            for key, setting in SETTINGS.items():
                if setting.applies_to(kind):
                    value = config.value(key)
                    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
                    yield f"{kind}: {key} = {text} {setting.unit}".strip()

    assert_kept("settings", lines())


def test_json_keys_of_runs_and_traces(tmp_path, keys_of):
    lines, stores = [], {kind: tmp_path / f"{kind}.zarr" for kind in ("active", "thermal")}
    for kind, store in stores.items():
        # Stiff enough for avalanches, and long enough that no part of a result is null.
        settings = [f"linkers.kind={kind}", "filament.length=16", "filament.rigidity=100"]
        options = ["--seed=1", "--time=1e5", *(f"--set={each}" for each in settings)]
        lines += keys_of("run", "run", "-o", store, *options)
        lines += keys_of("info", "info", store)
        lines += keys_of(f"analyze({kind})", "analyze", store)
    pool = tmp_path / "replicas"
    for label, words in (
        ("run", ["run", "-o", pool, "--replicas=2", "--seed=1", "--time=100"]),
        ("info", ["info", pool]),
    ):
        lines += [
            key
            for key in keys_of(f"{label}(replicas)", *words)
            if key.count(".") == 1 or ".runs" in key
        ]
    lines += keys_of("analyze(traces)", "analyze", TRACES)
    lines += keys_of("analyze(comparison)", "analyze", stores["active"], TRACES)
    assert_kept("json", lines)


def test_json_keys_of_a_sweep(tmp_path, keys_of):
    file = sweep_file(tmp_path / "sweep.toml")
    assert_kept(
        "json-sweep", keys_of("sweep", "sweep", file, "-o", tmp_path / "out", "--workers=1")
    )


def test_json_keys_of_a_fit(tmp_path, keys_of, drawn):
    file = tmp_path / "fit.toml"
    file.write_text(
        "filament.length = 26\nrun.time = 1e4\nfit = {seed = 1, design_size = 8, rounds = 2, "
        'ranges = {"filament.rigidity" = [1, 10]}}'
    )
    words = "fit", TRACES, file, "-o", tmp_path / "out", "--workers=1", "--modes=1:3"
    assert_kept("json-fit", keys_of("fit", *words))

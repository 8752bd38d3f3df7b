"""The parts of a folder, an archive or a workbook, joined into one set of traces."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from sffcy._base.errors import InputError
from sffcy._base.wording import counted, places_by_text
from sffcy._traces.curves import Traces, natural_order, pool
from sffcy._traces.rows import NoTracesError, Parts, Rows, listed, reading_part
from sffcy._traces.steps import unlike_steps


def join(content: Rows | Parts, assemble: Callable[[Rows], Traces]) -> Traces:
    if isinstance(content, Rows):
        return assemble(content)
    sets, passed_over = {}, dict(content.passed_over)
    for name in sorted(content.found, key=natural_order):
        with reading_part(name, passed_over):
            sets[name] = join(content.found[name], assemble)
    for name, first in _saved_twice(sets).items():
        del sets[name]
        passed_over[name] = f"it holds the same curves as {listed([first])}."
    if not sets:
        raise NoTracesError(_why_empty(content.noun, passed_over))

    warnings = [*content.warnings, *_of_parts(sets), *_of_unlike_parts(content.noun, sets)]
    for reason, names in places_by_text((why, name) for name, why in passed_over.items()).items():
        were = f"s {listed(names)} were" if names[1:] else f" {listed(names)} was"
        warnings.append(f"the {content.noun}{were} passed over: {reason}")
    joined = next(iter(sets.values()))
    if len(sets) > 1:
        if runs := [name for name, traces in sets.items() if traces.marker]:
            raise InputError(
                f"{runs[0]} is an exported run, which cannot be pooled. Give it alone."
            )
        joined = pool(list(sets.values()), list(sets))
    return replace(joined, warnings=tuple(warnings))


def _saved_twice(sets: dict[str, Traces]) -> dict[str, str]:
    """Such as a.xlsx beside a.csv, which would count each filament twice."""
    firsts: dict[tuple[str, int], str] = {}
    twins = {}
    for name, traces in sets.items():
        stem = re.sub(r"\.[A-Za-z]\w*(\.gz)?$", "", name)
        first = firsts.setdefault((stem, sum(map(np.size, traces.curves))), name)
        if first != name:
            own, other = (np.concatenate(sets[each].curves).ravel() for each in (name, first))
            if np.allclose(own, other, rtol=1e-5, atol=1e-6):
                twins[name] = first
    return twins


def _why_empty(noun: str, passed_over: dict[str, str]) -> str:
    if not passed_over:
        return "it is empty, so no points were found."
    # The longest reason is that of the part which came nearest to being read.
    name = max(passed_over, key=lambda name: len(passed_over[name]))
    among = f"none of its {counted(len(passed_over), noun)} holds traces. " * (len(passed_over) > 1)
    return f"{among}{noun} {name}: {passed_over[name]}"


def _of_parts(sets: dict[str, Traces]) -> list[str]:
    """Each warning once, however many parts gave it."""
    given = places_by_text(
        (text, name) for name, traces in sets.items() for text in traces.warnings
    )
    return [f"in {listed(names, 2)}, {text}" for text, names in given.items()]


def _of_unlike_parts(noun: str, sets: dict[str, Traces]) -> list[str]:
    """Warnings of parts that may not belong to one sample."""
    warnings = []
    layouts = {
        name: (traces.format, re.sub(r"\d| and .*", "", traces.columns.get("x", "")).lower())
        for name, traces in sets.items()
    }
    usual = Counter(layouts.values()).most_common(1)[0][0]
    if odd := [name for name, layout in layouts.items() if layout != usual]:
        warnings.append(
            f"{listed(odd)} was read too, though laid out unlike the other {noun}s. Take it out "
            "if it holds something else, or the same traces again."
        )
    if odd_steps := unlike_steps([max(traces.curves, key=len) for traces in sets.values()]):
        warnings.append(
            f"the steps in {listed([list(sets)[at] for at in odd_steps])} are over five times "
            f"longer or shorter than in the other {noun}s. Check its unit and its content."
        )
    groups = list(dict.fromkeys(str(PurePosixPath(name).parent) for name in sets))
    if noun != "file":
        groups = [name for name, traces in sets.items() if len(traces.names) > 1]
    if len(groups) > 1:
        warnings.append(
            f"the {'folder' if noun == 'file' else noun}s {listed(groups)} were pooled as one "
            "sample. To compare them, give each as an input of its own."
        )
    return warnings

"""What every reader makes of its file: a row for each point, not yet sorted into curves."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sffcy._base.arrays import Flags, Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import excerpt

# The column that tells an exported run from traces: of a ring, and of a filament with ends.
RUN_MARKERS = ("ring", "run_with_ends")
THERMAL_MESH = "thermal_{ends}_mesh_um"  # a further one has the spacing of thermal linkers
PLANES = "planes"  # the unit of a z that counts them


@dataclass
class Rows:
    format: str
    points: Floats  # (rows, 2 or 3), in the file's unit
    filament: Integers | None = None  # an index into `names`
    names: list[str] = field(default_factory=list)
    frame: Floats | None = None  # its number
    time: Floats | None = None  # of its frame
    seconds: float | None = None  # in a unit of `time`, if the file names that unit
    order: Floats | None = None  # the place of a point along its curve
    after_break: Flags | None = None  # the row before this one held no point
    unit: str | None = None  # "px" or a unit of length, if the file names one
    z_unit: str | None = None  # PLANES or a unit of length, if the file names one for z
    unit_hint: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    marker: str = ""  # one of RUN_MARKERS, if this is an exported run
    counts: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)  # of what was passed over, or is in doubt
    decisions: dict[str, str] = field(default_factory=dict)  # what was inferred, by its topic
    cell: Integers | None = None  # an index into `cells`
    cells: list[str] = field(default_factory=list)
    thermal_mesh: tuple[str, float] | None = None  # the ends and spacing of an exported run

    def at(self, places: Integers) -> "Rows":
        """Only these rows, and nothing of what was counted or warned of in all."""
        own: dict[str, Any] = {
            name: each[places] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        rows = replace(self, **own, counts=Counter(), warnings=[])
        if rows.filament is not None:
            kept, rows.filament = np.unique(rows.filament, return_inverse=True)
            rows.names = [self.names[each] for each in kept]
        return rows


@dataclass
class Parts:
    """What a container holds, by the names of its files, sheets or arrays."""

    noun: str
    found: dict[str, "Rows | Parts"] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)  # and why
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str | None] = field(default_factory=dict)  # by path, of files with traces


class NoTracesError(InputError):
    """Not damaged, but something else than traces. A container passes it over with a warning."""


class LineError(InputError):
    """Trouble on one line. The file's name is added by `read_traces`."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


@contextmanager
def reading_part(name: str, passed_over: dict[str, str]) -> Iterator[None]:
    """Notes why a part of a container holds no traces. Any other error gets the part's name."""
    try:
        yield
    except NoTracesError as error:
        passed_over[name] = str(error)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.StringIO(text), 1):
        if line := line.strip():
            yield number, line


def numbers(cells: list[str], line: int) -> list[float]:
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        pass
    try:  # as a spreadsheet or a word processor writes them
        return [float(cell.replace(",", ".").replace("−", "-")) for cell in cells]
    except ValueError:
        problem = f"{excerpt(' '.join(cells))} is not a row of numbers. Correct or remove it."
        raise LineError(line, problem) from None


def curve_rows(
    format: str, curves: Sequence[Floats], names: Sequence[str], frames: Sequence[float] = ()
) -> Rows:
    """Curves that are already apart. Those of one name are one filament, in several frames."""
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    sizes = [len(curve) for curve in curves]
    filament = np.repeat([codes[name] for name in names], sizes)
    frame = np.repeat(np.array(frames, float), sizes) if len(frames) else None
    return Rows(format, np.concatenate(curves), filament, list(codes), frame)


def distinct(names: Sequence[str], frames: Sequence[object] = ()) -> list[str]:
    """The names, numbered where one comes again in the same frame."""
    seen: Counter[tuple[str, object]] = Counter()
    numbered = []
    for key in zip(names, frames or [None] * len(names), strict=True):
        seen[key] += 1
        numbered.append(f"{key[0]} ({seen[key]})".strip() if seen[key] > 1 else key[0])
    return numbered


def listed(names: Sequence[object], most: int = 3) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(excerpt, names[:most])) + more

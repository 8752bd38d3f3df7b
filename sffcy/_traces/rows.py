"""What every reader makes of its file: a row for each point, not yet sorted into curves."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sffcy._errors import InputError
from sffcy._wording import excerpt

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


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
    unit_hint: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    ring: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)  # of what was passed over, or is in doubt


class LineError(InputError):
    """Trouble on one line. The file's name is added by `read_traces`."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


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

"""Reading the inputs that hold traces, and bringing them to one unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.errors import InputError
from sffcy._base.provenance import Input, input_of
from sffcy._base.wording import option
from sffcy._traces.arrays import Held, array_rows
from sffcy._traces.curves import Traces, assemble
from sffcy._traces.files.formats import read_path
from sffcy._traces.files.unpacking import Allowance
from sffcy._traces.joining import join
from sffcy._traces.options import MICROMETRES_PER, TraceOptions
from sffcy._traces.rows import Parts, Rows
from sffcy._traces.scales import may_count_planes, refuse_planes, scale_of
from sffcy._traces.tables.table import read_dataframe

MOST_BYTES = 500_000_000  # after decompression
MOST_LINES = 20_000_000


def read_traces(paths: Sequence[Path | Held], options: TraceOptions) -> list[Traces]:
    """The curves of each input. A unit or pixel size applies to those that name no unit."""
    chosen, allow = options.value("columns") or {}, partial(Allowance, MOST_BYTES, MOST_LINES)
    units: list[str | None] = []
    stacks: list[bool] = []
    z_step = options.value("z_step")

    def scaled(rows: Rows) -> Traces:
        if chosen.get("z") == "":
            rows.points = rows.points[:, :2]
        units.append(rows.unit)
        scale = scale_of(rows, options)
        stacks.append(may_count_planes(rows))
        plane = 0.0
        if z_step and stacks[-1]:
            plane = 0.0 if np.any(rows.points[:, 2] % 1 > 0) else z_step
            rows.points = rows.points * [1, 1, z_step / scale]
        traces = assemble(rows, scale, options.value("gap"), plane)
        if not z_step:
            refuse_planes(rows, traces, options)
        if chosen.get("cell") == "":
            return traces.noting("cells", "No cells are told apart, as --columns cell= asks.")
        return traces

    sets = []
    for path in paths:
        try:
            with np.errstate(over="ignore", invalid="ignore"):  # `assemble` refuses such numbers
                if isinstance(path, Held):
                    content, inputs = _held_rows(path.data, chosen), list[Input]()
                else:
                    content, inputs = read_path(path, allow, chosen)
                traces = join(content, scaled)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        label = path.name or str(path)
        warnings = tuple(f"{label}: {text}" for text in traces.warnings)
        inputs = inputs or [input_of(None, np.concatenate(traces.curves).tobytes())]
        sets.append(replace(traces, warnings=warnings, inputs=tuple(inputs)))
    given = options.scale()
    if sets and given and all(MICROMETRES_PER.get(unit or "", given) != given for unit in units):
        named = option("unit" if options.unit else "pixel_size")
        raise InputError(
            f"{paths[-1]}: it names its unit as {units[-1]}, and {named} says otherwise. "
            f"Leave out {named}, or correct the file."
        )
    if sets and z_step and not any(stacks):
        raise InputError(
            f"{paths[-1]}: it has no z that counts planes. Leave out {option('z_step')}, or name "
            f"their column, as in {option('columns', 'z=Slice')}."
        )
    return sets


def _held_rows(data: Any, chosen: dict[str, str]) -> Rows | Parts:
    if isinstance(data, Mapping) and any(isinstance(each, pd.DataFrame) for each in data.values()):
        found = {str(name): _held_rows(each, chosen) for name, each in data.items()}
        return Parts("table", found)
    if isinstance(data, np.ndarray) and data.ndim == 2 and any(chosen.values()):
        data = pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        return read_dataframe(data, chosen)
    return array_rows(data, chosen)

"""Lists of curves: MATLAB's cell arrays, and its arrays of structs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._traces.files.matrices import Place, placed_rows, upright
from sffcy._traces.rows import NoTracesError, Rows, listed
from sffcy._traces.tables.columns import SECONDS_PER, candidates, parse_name, read_unit

UNUSED = "it is not an array of points."


def date_curves(rows: Rows, vectors: dict[str, Any], chosen: dict[str, str]) -> list[str]:
    """Give the curves the frames or times that stand beside them, and say which were used."""
    names, used = list(vectors), []
    if rows.filament is None or rows.frame is not None or "frame" in chosen:
        return []
    for role in ("frame", "time"):
        for at in candidates(names, role)[:1]:
            values = vectors[names[at]]
            if is_vector(values) and len(np.unique(values)) > 1 and values.size == len(rows.names):
                setattr(rows, role, values.ravel().astype(np.float64)[rows.filament])
                if role == "time":
                    rows.seconds = SECONDS_PER.get(parse_name(names[at])[1] or "")
                used.append(names[at])
    if any(len(np.unique(vectors[name])) == len(rows.names) for name in used):
        rows.filament, rows.names = None, []  # one curve in each frame
    return used


def axis_names(names: list[str]) -> list[str]:
    found = [candidates(names, axis) for axis in "xyz"]
    if len(found[0]) != 1 or len(found[1]) != 1:
        return []
    return [names[places[0]] for places in found if places]


def cell_rows(items: list[Any], chosen: dict[str, str]) -> Rows:
    """A cell array, or an array of records, with a curve in each."""
    curves: dict[Place, Floats] = {}
    others, units = [], set()
    fields: dict[str, list[Any]] = {}
    for at, item in leaves_of(items):
        curve = None
        if isinstance(item, dict):
            curve, used = _record_curve(item)
            for name in item.keys() - used if curve is not None else ():
                if is_numeric(item[name]):
                    fields.setdefault(name, []).append(item[name])
            if curve is not None and len(used) > 1:
                units.add(read_unit(curve, used))
                chosen = {"z": "3"} | chosen
        elif isinstance(item, list):
            curve = stacked(item)
        elif is_matrix(item):
            curve = item.astype(np.float64)
        if curve is not None:
            curves[at] = curve
        elif any(map(len, item.values())) if isinstance(item, dict) else len(item):
            others.append(",".join(str(place + 1) for place in at))
    if not curves:
        raise NoTracesError(UNUSED)
    # The longest curve shows which way they all lie, for a short one may be square.
    longest = max(curves.values(), key=np.size)
    width = upright(longest).shape[1]
    turned = upright(longest) is not longest
    for at, curve in list(curves.items()):
        if curve.shape[not turned] == width:
            curves[at] = curve.T if turned else curve
        elif curve.shape[turned] == width:
            curves[at] = curve if turned else curve.T
        else:
            raise InputError("its curves differ in their number of columns. Give each the same.")
    rows = placed_rows(curves, chosen)
    rows.unit, rows.z_unit = next(iter(units), (None, None))
    scalars = {
        name: np.array([value.item() for value in values])
        for name, values in fields.items()
        if all(value.size == 1 for value in values)
    }
    for name in date_curves(rows, scalars, chosen):
        del fields[name]
    if others:
        rows.warnings.append(f"its cells {listed(others)} hold no curve, and were passed over.")
    if fields:
        rows.warnings.append(f"the numbers in its fields {listed(sorted(fields))} were not used.")
    return rows


def leaves_of(
    items: list[Any], vectors: bool = False, at: Place = ()
) -> Iterator[tuple[Place, Any]]:
    """The items of a list, or of a list of lists. A list of an x and a y is one item."""
    if not at and not vectors and len(items) == 2 and all(isinstance(i, list) for i in items):
        columns = [list(pair) for pair in zip(*items, strict=False)]
        if len(columns) > 2 and all(stacked(pair) is not None for pair in columns):
            items = columns  # a row of x above a row of y
    nested = not at and all(
        isinstance(item, list) and (vectors or stacked(item) is None) for item in items
    )
    if not at and not vectors and stacked(items) is not None:
        yield (0,), items
        return
    for place, item in enumerate(items):
        if nested:
            yield from leaves_of(item, vectors, (place,))
        else:
            yield (*at, place), item


def _record_curve(record: dict[str, Any]) -> tuple[Floats | None, list[str]]:
    if axes := axis_names(list(record)):
        return stacked([record[name] for name in axes]), axes
    found = [name for name, item in record.items() if is_matrix(item) and min(item.shape) <= 3]
    if len(found) > 1:
        raise InputError(f"its fields {listed(found)} could each hold the points. Keep only one.")
    return (record[found[0]].astype(np.float64) if found else None), found


def stacked(vectors: list[Any]) -> Floats | None:
    if len(vectors) not in (2, 3) or not all(map(is_vector, vectors)):
        return None
    if len({vector.size for vector in vectors}) > 1:
        return None
    return np.column_stack([vector.ravel() for vector in vectors]).astype(np.float64)


def is_numeric(value: Any, kinds: str = "fiu") -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in kinds


def is_vector(value: Any, kinds: str = "fiu") -> bool:
    return is_numeric(value, kinds) and np.squeeze(value).ndim <= 1 + (value.size == 0)


def is_matrix(value: Any) -> bool:
    return is_numeric(value) and value.ndim == 2 and min(value.shape) >= 2

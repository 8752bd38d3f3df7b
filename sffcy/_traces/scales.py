"""The size in µm of a file's units: across the image, and through a stack."""

import numpy as np

from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._traces.curves import Traces
from sffcy._traces.options import MICROMETRES_PER, TraceOptions
from sffcy._traces.rows import PLANES, Rows


def scale_of(rows: Rows, options: TraceOptions) -> float:
    if rows.unit is not None and rows.unit != "px":
        return MICROMETRES_PER[rows.unit]
    scale = options.scale()
    in_pixels = option("pixel_size", "65 nm")
    if rows.unit == "px" and (scale is None or options.unit):
        raise InputError(f"it is in pixels. Give their size, as in {in_pixels}.")
    if scale is None:
        raise InputError(
            f"it does not name its unit of length. Give it, as in {option('unit', 'um')}, "
            f"or for pixels their size, as in {in_pixels}. {rows.unit_hint}".strip()
        )
    return scale


def may_count_planes(rows: Rows) -> bool:
    """Whether it has a z, for which it names no unit of length."""
    return rows.points.shape[1] == 3 and rows.z_unit not in MICROMETRES_PER


def refuse_planes(rows: Rows, traces: Traces, options: TraceOptions) -> None:
    """Planes are seldom one pixel apart, and a z of the wrong scale gives a wrong L_p."""
    if traces.curves[0].shape[1] == 2 or not may_count_planes(rows):
        return
    in_pixels = options.pixel_size is not None and rows.unit not in MICROMETRES_PER
    if in_pixels or rows.z_unit == PLANES or _goes_plane_by_plane(rows):
        name = f"its z, {rows.columns['z']!r}," if "z" in rows.columns else "its z"
        cubic = f", or {option('z_step', '1px')} if voxels are cubes" * in_pixels
        raise InputError(
            f"{name} seems to count the planes of a stack. Give their distance, as in "
            f"{option('z_step', '300 nm')}{cubic}. To leave z out, give {option('columns', 'z=')}."
        )


def _goes_plane_by_plane(rows: Rows) -> bool:
    """Whether z alone is in whole numbers, which mostly stay or change by one."""
    points = rows.points[np.isfinite(rows.points).all(axis=1)]
    whole, rises = (points == np.rint(points)).all(axis=0), np.abs(np.diff(points[:, 2]))
    if not whole[2] or whole[:2].all():
        return False
    return bool(np.mean(rises == 0) > 0.1 and np.mean(rises[rises > 0] == 1) > 0.3)

"""ImageJ's regions of interest: a .roi file, or the files of a RoiSet.zip."""

import re
from typing import TYPE_CHECKING

import numpy as np

from sffcy._base.errors import InputError
from sffcy._traces.curves import natural_order
from sffcy._traces.drawn import Shape, doubts, shape_rows
from sffcy._traces.rows import Parts, listed

if TYPE_CHECKING:
    from roifile import ImagejRoi

ROI_MARK = b"Iout"
_CLOSED = {"POLYLINE": False, "FREELINE": False, "POLYGON": True, "FREEHAND": True}


def read_rois(files: dict[str, bytes]) -> Parts:
    """A part for each file, or one for all if their places in a stack make them a film."""
    from roifile import ROI_OPTIONS

    parts, lines = Parts("file"), {}
    for name in sorted(files, key=natural_order):
        roi = _decode(files[name], name)
        if roi.roitype.name in _CLOSED and not roi.composite and not roi.subtype:
            lines[name] = roi
        else:
            parts.passed_over[name] = (
                "it is not a segmented line, a freehand line or a polygon. Trace filaments with "
                "one of those tools."
            )
    shapes = [
        Shape(
            roi.name or name.removesuffix(".roi"),
            np.asarray(roi.coordinates(), np.float64),
            _CLOSED[roi.roitype.name],
            frame,
        )
        for (name, roi), frame in zip(lines.items(), _frames(lines), strict=True)
    ]
    film = len({shape.frame for shape in shapes}) > 1
    sets = {"ROIs": shapes} if film else {n: [s] for n, s in zip(lines, shapes, strict=True)}
    for name, members in sets.items():
        rows = parts.found[name] = shape_rows("ImageJ ROI", members)
        rows.unit = "px"
    parts.warnings += doubts(shapes)
    if splines := [name for name, roi in lines.items() if roi.options & ROI_OPTIONS.SPLINE_FIT]:
        parts.warnings.append(
            f"of the fitted splines {listed(splines)}, ImageJ saves only the points that were "
            "clicked. Those were used."
        )
    return parts


def _decode(data: bytes, name: str) -> "ImagejRoi":
    from roifile import ImagejRoi

    try:
        return ImagejRoi.frombytes(data)
    except Exception:  # whatever struct and NumPy make of too few bytes
        raise InputError(f"{name} is a damaged ImageJ ROI. Save it again.") from None


def _frames(rois: dict[str, "ImagejRoi"]) -> list[float]:
    """The first place in a stack that differs between them: in time, or else the slice."""
    # The ROI Manager names a ROI "slice-y-x", and older versions keep the slice only there.
    named = [re.search(r"(\d{4,})-\d{4,}-\d{4,}", roi.name or name) for name, roi in rois.items()]
    for places in (
        [roi.t_position for roi in rois.values()],
        [roi.z_position or roi.position for roi in rois.values()],
        [int(found[1]) if found else 0 for found in named],
    ):
        if len(set(places) - {0}) > 1:
            return [float(place) for place in places]
    return [0.0] * len(rois)

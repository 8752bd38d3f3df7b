"""The filaments that FIESTA has tracked, as its .mat holds them."""

from typing import Any

import numpy as np

from sffcy._base.errors import InputError
from sffcy._traces.files.cell_arrays import is_matrix, is_numeric
from sffcy._traces.rows import NoTracesError, Rows, curve_rows, distinct

_COLUMNS_WITH_Z = 7  # in older versions the third column is the arc length


def fiesta_tracks(variables: dict[str, Any]) -> list[dict[str, Any]]:
    """Its structs `Filament`, or none if the file is not FIESTA's."""
    tracks = _listed(variables.get("Filament"))
    fit = all(isinstance(each, dict) and {"Results", "Data"} <= each.keys() for each in tracks)
    return tracks if fit else []


def read_fiesta(tracks: list[dict[str, Any]]) -> Rows:
    """`Data` has a frame's points in nm, and a row of `Results` begins with its number and time."""
    labels = [str(np.squeeze(track.get("Name", ""))).strip("[] ") for track in tracks]
    curves, names, dates = [], [], []
    for name, track in zip(distinct([each or "Filament" for each in labels]), tracks, strict=True):
        results, shapes = track["Results"], _listed(track["Data"])
        if not (found := [at for at, shape in enumerate(shapes) if is_matrix(shape)]):
            continue
        if not is_numeric(results) or results.shape[0] != len(shapes) or results.shape[1] < 2:
            raise InputError(
                f"the Results of {name} lack a row for each frame. Save it again from FIESTA."
            )
        curves += [shapes[at].astype(np.float64) for at in found]
        names += [name] * len(found)
        dates += results[found, :2].tolist()
    if not curves:
        raise NoTracesError("it is FIESTA's, but its filaments hold no points.")
    has_z = all(c.shape[1] >= _COLUMNS_WITH_Z and np.isfinite(c[:, 2]).any() for c in curves)
    frames, times = np.array(dates, np.float64).T
    rows = curve_rows("FIESTA", [curve[:, : 2 + has_z] for curve in curves], names, list(frames))
    rows.time, rows.seconds = np.repeat(times, list(map(len, curves))), 1.0
    rows.unit = rows.z_unit = "nm"
    return rows


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]

"""Where the model's spectrum falls below the thermal bending that it leaves out."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sffcy._base.wording import brief
from sffcy._documents.records import Record, Shown
from sffcy._estimates.lengths import Spectrum
from sffcy._settings.config import Config
from sffcy._settings.mechanics import theory_of
from sffcy._shapes.geometry import Geometry


@dataclass(frozen=True)
class ThermalFloor(Record):
    """Beyond `q`, the model's spectrum should not be compared with a real filament's."""

    q: Annotated[float, Shown("/µm")]
    # Whether it falls below k_BT/(2kq²) there. If not, it is π/d, where the mesh ends the model.
    is_crossing: Annotated[bool, Shown()]


def thermal_floor(spectrum: Spectrum, geometry: Geometry, config: Config) -> ThermalFloor | None:
    """The q at which Var a_n falls to k_BT/(2kq²), by equipartition.

    None where the model has its own heat, and with too few frames for errors.
    """
    if theory_of(config).is_in_a_fluid:
        return None
    is_pure = geometry.is_pure(spectrum.n)
    q, variance = spectrum.q[is_pure], spectrum.variance[is_pure]
    if theory_of(config).exact_length(config) or not np.isfinite(spectrum.error).all():
        return None
    over_floor = variance * config.thermal_persistence_length * q**2
    mesh = math.pi / config.mesh.spacing
    if over_floor.max() < 1:
        return ThermalFloor(0.0, is_crossing=True)
    # The first crossing counts: the mode at π/d holds two waves, and may rise above it again.
    below = np.flatnonzero((over_floor < 1) & (q > q[over_floor.argmax()]))
    if not len(below):
        return ThermalFloor(mesh, is_crossing=False)
    last = below[0] - 1
    before, after = np.log(over_floor[last : last + 2] + 1e-300)
    crossing = float(q[last] * (q[last + 1] / q[last]) ** (before / (before - after)))
    return ThermalFloor(min(crossing, mesh), is_crossing=crossing <= mesh)


def thermal_floor_text(floor: ThermalFloor) -> str:
    if not floor.q:
        return "Thermal bending, which the model leaves out, would exceed that of every mode."
    where = f"q = {brief(floor.q, 2)} /µm (waves of {brief(2 * np.pi / floor.q, 2)} µm)"
    reason = (
        "the spectrum falls below the thermal k_BT/(2kq²), which the model leaves out"
        if floor.is_crossing
        else "the mesh ends the model, though it is still above the thermal k_BT/(2kq²)"
    )
    return f"Do not compare with a real filament beyond {where}: there {reason}."

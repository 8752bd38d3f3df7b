"""The spline's loop for each kind of linker."""

from sffcy._engine.checkpoints import Dynamics
from sffcy._engine.spline import active, states, thermal
from sffcy._settings.config import Config

# Raised by any change that alters the trajectory of a seed. A checkpoint of another algorithm
# cannot be replayed from its anchor, so the run goes on from its present state instead.
ALGORITHM = 2

_FIXED = ("filament.mechanics", "filament.length", "filament.ends", "mesh.spacing", "linkers.kind")


def of_linkers(config: Config) -> Dynamics:
    return {
        "active": Dynamics(
            active.ActiveLoop,
            states.active_start,
            states.check_active,
            ALGORITHM,
            unchanged_since=ALGORITHM,
            ragged=("head", "direction", "side", "species", "marks", "open_cascades", "ids"),
            signed=("ids",),
            completed=states.with_ledger,
            carried=(
                *("head", "direction", "side", "species", "level", "tilt", "left_sites"),
                *("ids", "next_id"),
            ),
            fixed=(*_FIXED, "filament.inextensible"),
            adapt=states.with_new_species,
        ),
        "thermal": Dynamics(
            thermal.ThermalLoop,
            states.thermal_start,
            states.check_thermal,
            ALGORITHM,
            unchanged_since=1,
            signed=("steps",),
            carried=("steps",),
            fixed=(*_FIXED, "linkers.step_size"),
        ),
    }[config.linkers.kind]

"""Short runs of the rod, with each kind of linker."""

from sffcy import Config

_MOTORS = {
    "linkers.binding_rate": 5,
    "linkers.unbinding_rate": 1,
    "linkers.stepping_rate": 20,
    "run.events": True,
}
RODS = {
    "none": {"filament.ends": "clamped", "filament.tip_force": [0, 0.1], "fluid.drag": 10},
    "active": _MOTORS | {"species.a.pool": 6, "species.b.stall_force": 2, "fluid.drag": 1},
    "surface": _MOTORS
    | {"surface.density": 60, "species.back.walks": "to_base", "species.forth.abundance": 3},
}
# The force bends the clamp too sharply, after some frames.
BROKEN = {
    "filament.mechanics": "rod",
    "filament.ends": "clamped",
    "filament.length": 2,
    "filament.tip_force": [0, 500],
    "fluid.drag": 1000,
    "linkers.kind": "none",
    "run.frame_interval": 0.05,
    "run.time": 20,
}


def rod_config(kind, overrides=None):
    common = {"filament.mechanics": "rod", "filament.length": 5, "linkers.kind": kind}
    times = {"run.seed": 7, "run.time": 10, "run.frame_interval": 0.25}
    return Config.load(common | times | RODS[kind], overrides)

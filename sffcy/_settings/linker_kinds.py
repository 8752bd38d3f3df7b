"""What each kind of linker is, on any mechanics.

Code elsewhere asks for what it needs, such as `active_species`, and never which kind it is.
"""

from typing import NamedTuple


class LinkerKind(NamedTuple):
    has_species: bool  # which bind, step and let go by their force laws
    moves: tuple[tuple[str, str], ...] = ()  # the events of each Monte Carlo move and of its tries
    walks_along: bool = False  # the filament, from wherever it binds; it has no sites


LINKER_KINDS = {
    "active": LinkerKind(has_species=True),
    "surface": LinkerKind(has_species=True, walks_along=True),
    "none": LinkerKind(has_species=False),
    "thermal": LinkerKind(
        has_species=False, moves=(("steps", "step_tries"), ("tents", "tent_tries"))
    ),
}


def model_of(mechanics: str, kind: str) -> str:
    return f"{mechanics} {kind}"


class Users(NamedTuple):
    """The models, each a mechanics with a kind of linker, that use a setting."""

    name: str
    models: frozenset[str]


MODELS = frozenset({"spline active", "spline thermal", "rod active", "rod surface", "rod none"})
ALL = Users("", MODELS)
SPLINE = Users("the spline", frozenset({"spline active", "spline thermal"}))
ROD = Users("the rod", MODELS - SPLINE.models)
LINKERS = Users("linkers", MODELS - {"rod none"})
MOTORS = Users("motors", LINKERS.models - {"spline thermal"})
MESH = Users("a mesh", LINKERS.models - {"rod surface"})
MESH_MOTORS = Users("active linkers", MOTORS.models & MESH.models)
CHAINS = Users("active linkers on the spline", frozenset({"spline active"}))
BATH = Users("thermal linkers", frozenset({"spline thermal"}))
SPRINGS = Users("motors on the rod", MOTORS.models & ROD.models)
TRACKS = Users("active linkers on the rod", frozenset({"rod active"}))
SURFACE = Users("a surface", frozenset({"rod surface"}))

"""What each kind of linker is, on any mechanics.

Code elsewhere asks for what it needs, such as `active_species`, and never which kind it is.
"""

from typing import NamedTuple


class LinkerKind(NamedTuple):
    has_species: bool  # which bind, step and let go by their force laws
    moves: tuple[tuple[str, str], ...] = ()  # the events of each Monte Carlo move and of its tries


LINKER_KINDS = {
    "active": LinkerKind(has_species=True),
    "thermal": LinkerKind(
        has_species=False, moves=(("steps", "step_tries"), ("tents", "tent_tries"))
    ),
}

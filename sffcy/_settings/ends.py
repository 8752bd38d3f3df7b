"""What each kind of end means for the settings and the results.

Code elsewhere asks for a property, and never for a name.
"""

import math
from typing import NamedTuple

FEWEST_SITES = 4


class Ends(NamedTuple):
    noun: str
    free_ends: int  # how many can slide past the mesh
    can_tilt: bool  # whether the whole filament turns at no cost
    slowest_wave: float  # qL
    anchor: str = ""  # what holds the left end, if anything does

    @property
    def is_ring(self) -> bool:
        return not self.free_ends

    @property
    def is_held(self) -> bool:
        return bool(self.anchor)

    @property
    def freedoms(self) -> int:
        """Its level and its tilt, as far as they cost no energy. One linker more can bend it."""
        return (not self.is_held) + self.can_tilt

    @property
    def first_bent(self) -> int:
        """With a knot at every site, the first to bear a moment. The left tip counts as 0."""
        return self.freedoms

    def sites(self, length: float, spacing: float) -> int:
        """How many a run starts with. A free filament has as many on each side of its middle."""
        sides = self.free_ends or 1
        return max(FEWEST_SITES, sides * math.floor(length / sides / spacing + 0.5))

    def left_sites(self, sites: int) -> int:
        """How many of those lie at x < 0."""
        return sites // 2 if self.free_ends == 2 else 0


ENDS = {
    "ring": Ends("ring", 0, can_tilt=False, slowest_wave=2 * math.pi),
    "free": Ends("free filament", 2, can_tilt=True, slowest_wave=4.730),
    "pinned": Ends("pinned filament", 1, can_tilt=True, slowest_wave=3.927, anchor="pin"),
    "clamped": Ends("clamped filament", 1, can_tilt=False, slowest_wave=1.875, anchor="clamp"),
}

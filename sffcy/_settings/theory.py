"""What the settings alone tell of a mechanics with its linkers: limits, cautions, exact results."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sffcy._settings.config import Config

STEEP = math.pi / 4  # an r.m.s. angle beyond which no kind of linker has small slopes


class Theory:
    def event_rate(self, config: "Config") -> float:
        """An upper bound, per simulated second."""
        raise NotImplementedError

    def beyond_limits(self, config: "Config") -> tuple[str, str] | None:
        """A setting that the engine cannot take, and why."""
        return None

    def caution(self, config: "Config") -> str | None:
        """Why the filament may bend less than was meant."""
        raise NotImplementedError

    def stays_flat(self, config: "Config") -> str | None:
        """Why the filament will not bend, if it will not."""
        return self.caution(config)

    def exact_length(self, config: "Config") -> float | None:
        """The L_p that theory gives, in µm."""
        return None

    def fixed_knots(self, config: "Config") -> int | None:
        """Their number, if the shape is always a spline through the same evenly spaced knots."""
        return None

    def validity_warning(self, config: "Config", angle: float, length: float) -> str | None:
        """What to know about a result with this r.m.s. angle and this L_p."""
        raise NotImplementedError

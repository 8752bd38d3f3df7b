"""What the settings alone tell of a mechanics with its linkers: limits, cautions, exact results."""

import math

from sffcy._settings.sections import Sections

STEEP = math.pi / 4  # an r.m.s. angle beyond which no kind of linker has small slopes


class Theory:
    MODEL = "the model of Weber et al. (EPL 2017)"  # for a paper's methods
    FAULTS: tuple[str, ...] = ()  # why a run can stop, each with its remedy
    has_small_slopes = True
    is_in_a_fluid = False  # with its drag and its heat, and free to move in the room

    def derived(self, config: Sections) -> dict[str, float]:
        """Defaults of its own for settings of [run], which may follow from all the others."""
        return {}

    def event_rate(self, config: Sections) -> float:
        """An upper bound, per simulated second."""
        raise NotImplementedError

    def beyond_limits(self, config: Sections) -> tuple[str, str] | None:
        """A setting that the engine cannot take, and why."""
        return None

    def caution(self, config: Sections) -> str | None:
        """Why the filament may bend less than was meant."""
        raise NotImplementedError

    def stays_flat(self, config: Sections) -> str | None:
        """Why the filament will not bend, if it will not."""
        return self.caution(config)

    def resolved_time(self, config: Sections) -> float:
        """The shortest relaxation time that comes out right, in s."""
        return 0.0

    def exact_length(self, config: Sections) -> float | None:
        """The L_p that theory gives, in µm."""
        return None

    def fixed_knots(self, config: Sections) -> int | None:
        """Their number, if the shape is always a spline through the same evenly spaced knots."""
        return None

    def validity_warning(self, config: Sections, angle: float, length: float) -> str | None:
        """What to know about a result with this r.m.s. angle and this L_p."""
        raise NotImplementedError

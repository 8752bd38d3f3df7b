"""The user's choices about traced filaments. Importing this loads no NumPy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import auto
from typing import Any

from sffcy._base.errors import InputError
from sffcy._base.wording import Word, naming, option
from sffcy._settings.units import NUMBER, PIXELS, with_a_shared_unit
from sffcy._settings.values import Number

ROLES = ("x", "y", "z", "filament", "frame", "time", "point")
# The options that decide what the curves are, and not how they are measured.
READING = ("unit", "pixel_size", "z_step", "columns", "film", "frame_interval", "dimensions", "gap")
_PIXEL = f"(?i:{'|'.join(PIXELS)})"
_IN_PIXELS = re.compile(rf"(?<![\d.])({NUMBER})\s*{_PIXEL}\b")
_PER_PIXEL = re.compile(rf"(?<=[^\W\d])\s*(/|\bper )\s*{_PIXEL}\s*$")
MICROMETRES_PER = {
    **dict.fromkeys(("um", "µm", "μm", "micron", "microns"), 1.0),
    "âμm": 1.0,  # what a spreadsheet makes of UTF-8's µm
    **{
        f"{prefix}{metre}{plural}": size
        for prefix, size in (("micro", 1.0), ("nano", 1e-3), ("milli", 1e3))
        for metre in ("meter", "metre")
        for plural in ("", "s")
    },
    **dict.fromkeys(("å", "angstrom", "angstroms"), 1e-4),
    **{"pm": 1e-6, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6},
}


class About(Word):
    """What the variances are taken about."""

    STRAIGHT = auto()
    MEAN = auto()


@dataclass(frozen=True)
class TraceOptions:
    """A length is a number of µm, or a text such as "65 nm" or "8 px"."""

    unit: str | None = None
    pixel_size: float | str | None = None
    columns: Mapping[str, str | int] | str | None = None
    spacing: float | str | None = None
    about: str | None = None
    pool: bool = False
    pieces: float | str | None = None
    film: bool | None = None
    frame_interval: float | str | None = None
    dimensions: int | None = None
    closed: bool | None = None
    gap: float | str | None = None
    z_step: float | str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and self.pixel_size is not None:
            raise InputError(
                f"{option('unit')} and {option('pixel_size')} both set the scale. Give only one."
            )
        if self.about not in (None, *About):
            raise InputError(f"{option('about', self.about)} is not known. Use straight or mean.")
        if self.dimensions not in (None, 2, 3):
            raise InputError(f"{option('dimensions')} is 2 or 3, not {self.dimensions!r}.")
        for keyword in ("pool", "film", "closed"):
            if getattr(self, keyword) not in (None, True, False):
                raise InputError(f"{option(keyword)} is true or false.")
        # Each raises for a value that cannot be used, before any file is read.
        self.scale(), self.chosen_columns(), self.least_spacing(), self.piece_length()
        self.seconds_per_frame(), self.longest_step(), self.plane_spacing()

    def scale(self) -> float | None:
        """µm per unit of a file that does not name its own."""
        if self.unit is None:
            return self._pixel()
        unit = str(self.unit).strip().lower()
        if unit in PIXELS:
            raise InputError(
                f"{option('unit')} takes a length. For pixels give their size: "
                f"{option('pixel_size', '65 nm')}."
            )
        if unit not in MICROMETRES_PER:
            raise InputError(
                f"{option('unit', self.unit)} is not known. Use pm, Å, nm, um, mm, cm or m."
            )
        return MICROMETRES_PER[unit]

    def without_pixels(self, given: Any) -> Any:
        """A length, or a range of them, with whatever is in pixels put in µm."""
        if isinstance(given, list | tuple):
            return type(given)(map(self.without_pixels, given))
        if not (isinstance(given, str) and _IN_PIXELS.search(given)):
            return given
        if (pixel := self._pixel()) is None:
            raise InputError(
                f"{given!r} needs the size of a pixel. Give it, as in "
                f"{option('pixel_size', '65 nm')}, or write the length in µm."
            )
        size = Decimal(str(pixel))  # so that 3 px of 0.1 µm are 0.3 µm to the bit
        return _IN_PIXELS.sub(lambda n: f"{Decimal(n[1]) * size} um", with_a_shared_unit(given))

    def _pixel(self) -> float | None:
        given = self.pixel_size
        return _length(_PER_PIXEL.sub("", given) if isinstance(given, str) else given, "pixel_size")

    def plane_spacing(self) -> float | None:
        return _length(self.without_pixels(self.z_step), "z_step")

    def least_spacing(self) -> float | None:
        return _length(self.without_pixels(self.spacing), "spacing")

    def longest_step(self) -> float | None:
        return _length(self.without_pixels(self.gap), "gap")

    def piece_length(self) -> float | None:
        return _length(self.without_pixels(self.pieces), "pieces")

    def seconds_per_frame(self) -> float | None:
        with naming("frame_interval"):
            given = self.frame_interval
            return None if given is None else Number("s", 1e-15, 1e9).read(given)

    def chosen_columns(self) -> dict[str, str]:
        """The column that the user gave each role: its name, its number from 1, or "" for none."""
        if isinstance(self.columns, str):
            pairs = [part.split("=", 1) for part in self.columns.split(",")]
        else:
            pairs = [[role, str(column)] for role, column in (self.columns or {}).items()]
        for pair in pairs:
            if len(pair) != 2 or pair[0].strip().lower() not in ROLES:
                raise InputError(
                    f"{option('columns')}: {'='.join(pair)!r} is not ROLE=COLUMN. Write it like "
                    f"x=3,y=4,filament=Track. The roles are {', '.join(ROLES)}."
                )
        return {role.strip().lower(): column.strip() for role, column in pairs}


def _length(value: float | str | None, keyword: str) -> float | None:
    with naming(keyword):
        return None if value is None else Number("µm", 1e-9, 1e9).read(value)

"""The user's choices about traced filaments, each declared once. Importing this loads no NumPy."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from enum import IntEnum, auto
from typing import Any, cast

from sffcy._base.errors import InputError
from sffcy._base.wording import Word, naming, option, quoted
from sffcy._settings.units import NUMBER, PIXELS, with_a_shared_unit
from sffcy._settings.values import Number

ROLES = ("x", "y", "z", "filament", "frame", "time", "point", "cell")
SWITCH = (True, False)
ROOM_TEMPERATURE = 298.0  # K
FALSE_RATE = 0.02  # the events that `forces` may find in a passive film
_LENGTH = Number("µm", 1e-9, 1e9)
_LENGTH_OR_NONE = Number("µm", 1e-9, 1e9, zero=True)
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


class Stage(IntEnum):
    """What an option is for. A command that goes as far as a stage takes the earlier ones' too."""

    READING = auto()  # what the curves are; `movie` ends here
    MEASURING = auto()  # `fit` ends here
    COMPARING = auto()  # with runs, in `analyze`


@dataclass(frozen=True)
class TraceOption:
    """The command's argument, the Python keyword and the text of both follow from this."""

    meaning: str
    otherwise: str = ""  # what holds if it is not given
    in_python: str = ""  # a sentence more for the docstring
    placeholder: str = ""  # for its value in the usage, such as LENGTH
    read: Callable[[Any], Any] | None = None  # checks a value, and gives it in µm, pN and s
    choices: tuple[Any, ...] = SWITCH  # if it has no reader
    takes_pixels: bool = False
    stage: Stage = Stage.READING


def _declare(meaning: str, default: bool | None = None, **details: Any) -> Any:
    return field(default=default, metadata={"option": TraceOption(meaning, **details)})


def _length(meaning: str, **details: Any) -> Any:
    return _declare(meaning, placeholder="LENGTH", read=_LENGTH.read, takes_pixels=True, **details)


def _window(what: str) -> Any:
    return _declare(
        f"the length over which {what}, as the window of a rolling mean; 0 for none",
        otherwise="fitted, if the curves show it",
        placeholder="LENGTH",
        read=_LENGTH_OR_NONE.read,
        takes_pixels=True,
        stage=Stage.MEASURING,
    )


def _read_stuck(given: object) -> float | str:
    word = str(given).strip().lower()
    return word if word in ("none", "pinned", "clamped") else _LENGTH_OR_NONE.read(given) or "none"


def _read_unit(given: object) -> float:
    unit = str(given).strip().lower()
    if unit in PIXELS:
        raise InputError(
            f"it takes a length. For pixels give their size: {option('pixel_size', '65 nm')}."
        )
    if unit not in MICROMETRES_PER:
        raise InputError(f"{quoted(given)} is not known. Use pm, Å, nm, um, mm, cm or m.")
    return MICROMETRES_PER[unit]


def _read_pixel_size(given: object) -> float:
    return _LENGTH.read(_PER_PIXEL.sub("", given) if isinstance(given, str) else given)


def _read_columns(given: Mapping[str, str | int] | str) -> dict[str, str]:
    """The column that the user gave each role: its name, its number from 1, or "" for none."""
    if isinstance(given, str):
        pairs = [part.split("=", 1) for part in given.split(",")]
    else:
        pairs = [[role, str(column)] for role, column in given.items()]
    for pair in pairs:
        if len(pair) != 2 or pair[0].strip().lower() not in ROLES:
            raise InputError(
                f"{'='.join(pair)!r} is not ROLE=COLUMN. Write it like x=3,y=4,filament=Track. "
                f"The roles are {', '.join(ROLES)}."
            )
    return {role.strip().lower(): column.strip() for role, column in pairs}


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    """Each as it was given. A length is a number of µm, or a text such as "65 nm" or "8 px"."""

    unit: str | None = _declare(
        "the unit of traces that name none, such as um or nm",
        in_python="Arrays need it, or `pixel_size`.",
        placeholder="UNIT",
        read=_read_unit,
    )
    pixel_size: float | str | None = _declare(
        "the length of a pixel, such as '65 nm', for traces in pixels; other lengths may then be "
        "in px",
        placeholder="LENGTH",
        read=_read_pixel_size,
    )
    z_step: float | str | None = _length(
        "the distance between the planes of a stack, where z counts them"
    )
    columns: Mapping[str, str | int] | str | None = _declare(
        "a table's columns by name or number, as in x=3,y=4,filament=Track; the roles are "
        + ", ".join(ROLES),
        in_python='It may be a mapping, such as {"x": 3, "y": 4, "filament": "Track"}.',
        placeholder="ROLE=COLUMN,...",
        read=_read_columns,
    )
    film: bool | None = _declare(
        "take the files, or else the curves in their order, as the frames of one film",
        otherwise="if they lie in one place and are alike",
        in_python="False takes every curve as a filament of its own.",
    )
    frame_interval: float | str | None = _declare(
        "the time from one frame of a film to the next, in seconds or like '50 ms'",
        otherwise="by the times in its file",
        placeholder="T",
        read=Number("s", 1e-15, 1e9).read,
    )
    dimensions: int | None = _declare(
        "2 projects curves on their plane, and 3 keeps them in space",
        otherwise="by how much they bend out of that plane",
        choices=(2, 3),
    )
    gap: float | str | None = _length(
        "cut the curves at every step longer than this, and nowhere else",
        otherwise="where a step stands out",
    )
    spacing: float | str | None = _length(
        "use points at least this far apart",
        stage=Stage.MEASURING,
    )
    about: str | None = _declare(
        "take variances about a 'straight' line, or about each filament's 'mean' shape",
        otherwise="the mean for a film",
        choices=tuple(each.value for each in About),
        stage=Stage.MEASURING,
    )
    pool: bool = _declare(
        "treat all traces as one set of filaments", default=False, stage=Stage.MEASURING
    )
    closed: bool | None = _declare(
        "take the curves as closed loops", otherwise="those whose ends meet", stage=Stage.MEASURING
    )
    exposure: float | str | None = _declare(
        "for how long the shutter was open for each frame, in seconds or like '50 ms'",
        otherwise="fitted, if the curves show blur",
        placeholder="T",
        read=Number("s", 1e-15, 1e9, zero=True).read,
        stage=Stage.MEASURING,
    )
    smoothing: float | str | None = _window("the tracer smooths the curves")
    noise_window: float | str | None = _window("neighbouring points share their noise")
    stuck: float | str | None = _declare(
        "the length of a filmed filament that is stuck, at the end that moves least; or 'clamped', "
        "'pinned' or 'none'",
        otherwise="what stands still",
        placeholder="LENGTH",
        read=_read_stuck,
        takes_pixels=True,
        stage=Stage.MEASURING,
    )
    keep_strays: bool = _declare(
        "keep the single frames of a film that stand far out from the others",
        default=False,
        stage=Stage.MEASURING,
    )
    temperature: float | str | None = _declare(
        "the temperature of the sample, in K or like '37 °C'",
        otherwise=f"{ROOM_TEMPERATURE:g} K",
        placeholder="T",
        read=Number("K", 100, 1000).read,
        stage=Stage.MEASURING,
    )
    kappa: float | str | None = _declare(
        "the rigidity κ where it is known, in pN µm² or like '2e-23 N m^2'",
        placeholder="K",
        read=Number("pN µm²", 1e-8, 1e12).read,
        stage=Stage.MEASURING,
    )
    drag: float | str | None = _declare(
        "the drag ζ across the filament where it is known, in pN s/µm²: about 0.002 in water",
        otherwise="fitted",
        placeholder="Z",
        read=Number("pN s/µm²", 1e-9, 1e12).read,
        stage=Stage.MEASURING,
    )
    pieces: float | str | None = _length(
        "cut each run into open pieces this long",
        otherwise="as the traces are",
        stage=Stage.COMPARING,
    )

    def __post_init__(self) -> None:
        if self.unit is not None and self.pixel_size is not None:
            raise InputError(
                f"{option('unit')} and {option('pixel_size')} both set the scale. Give only one."
            )
        for name in TRACE_OPTIONS:
            self.value(name)  # raises for one that cannot be used, before any file is read

    def value(self, name: str) -> Any:
        """Checked, and in µm, pN and s. None if it was not given."""
        given, declared = getattr(self, name), TRACE_OPTIONS[name]
        if given is None:
            return None
        with naming(name):
            if declared.read:
                return declared.read(self.without_pixels(given) if declared.takes_pixels else given)
            if given not in declared.choices:
                allowed = " or ".join(map(str, declared.choices))
                raise InputError(f"{quoted(given)} is not known. Use {allowed}.")
        return given

    def without_pixels(self, given: Any) -> Any:
        """A length, or a range of them, with whatever is in pixels put in µm."""
        if isinstance(given, list | tuple):
            return type(given)(map(self.without_pixels, given))
        if not (isinstance(given, str) and _IN_PIXELS.search(given)):
            return given
        if (pixel := self.value("pixel_size")) is None:
            raise InputError(
                f"{given!r} needs the size of a pixel. Give it, as in "
                f"{option('pixel_size', '65 nm')}, or write the length in µm."
            )
        size = Decimal(str(pixel))  # so that 3 px of 0.1 µm are 0.3 µm to the bit
        return _IN_PIXELS.sub(lambda n: f"{Decimal(n[1]) * size} um", with_a_shared_unit(given))

    def scale(self) -> float | None:
        """µm per unit of a file that does not name its own."""
        return cast(float | None, self.value("unit") or self.value("pixel_size"))


TRACE_OPTIONS: dict[str, TraceOption] = {
    each.name: each.metadata["option"] for each in fields(TraceOptions)
}


def options_up_to(stage: Stage) -> dict[str, TraceOption]:
    return {name: each for name, each in TRACE_OPTIONS.items() if each.stage <= stage}

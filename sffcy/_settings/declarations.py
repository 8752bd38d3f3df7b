"""Every setting, declared once. Validation, help, forms, stores and the docs all read this."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from sffcy._base.wording import brief
from sffcy._settings.ends import ENDS, FEWEST_SITES
from sffcy._settings.force_tables import UnbindingTable, VelocityTable
from sffcy._settings.linker_kinds import (
    ALL,
    BATH,
    CHAINS,
    LINKERS,
    MESH,
    MESH_MOTORS,
    MOTORS,
    ROD,
    SPRINGS,
    SURFACE,
    TRACKS,
    Users,
)
from sffcy._settings.values import Choice, Count, Number, Pair, Switch, Tabulated, Value, Vector

MOST_SITES = 200_000

ValueKind = Number | Count | Choice | Switch | Tabulated | Vector


@dataclass(frozen=True)
class Setting:
    key: str  # such as "filament.length"
    kind: ValueKind
    default: Value  # None if it is derived, drawn or absent: `otherwise` then says which
    meaning: str
    otherwise: str = ""
    only: Users = ALL
    instead_of: str = ""  # the setting that it is another way to give. Only that one is stored

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]

    @property
    def name(self) -> str:
        return self.key.partition(".")[2]

    @property
    def unit(self) -> str:
        return self.kind.unit

    @property
    def default_text(self) -> str:
        return self.otherwise or f"{brief(self.default)} {self.unit}".strip()

    def applies_to(self, model: str) -> bool:
        return model in self.only.models

    def read(self, given: object) -> Value:
        """The checked value in the setting's unit. None and "none" leave an optional one unset."""
        unset = given is None or (isinstance(given, str) and given.strip().lower() == "none")
        return None if unset and self.default is None else self.kind.read(given)


def _declare(kind: ValueKind, default: Value, meaning: str, **details: Any) -> Any:
    setting = Setting("", kind, default, meaning, **details)
    return field(metadata={"setting": setting}, compare=not setting.instead_of)


_RATE_OR_ZERO = Number("/s", 1e-9, 1e6, zero=True)
_FORCE = Number("pN", 1e-3, 1e6, infinite=True)
_SIMULATED_TIME = Number("s", 1e-9, 1e15)


@dataclass(frozen=True)
class Filament:
    length: float = _declare(Number("µm", 1e-3, 1e6), 100.0, "contour length L")
    rigidity: float = _declare(
        Number("pN µm²", 1e-6, 1e8), 10.0, "k in E = k ∫ u''² dx, half the textbook κ"
    )
    inextensible: bool = _declare(
        Switch(), True, "remove and insert sites to keep the contour length", only=CHAINS
    )
    ends: str = _declare(
        Choice(tuple(ENDS)),
        "ring",
        "no ends (periodic), two free ends, or the left end held",
        otherwise="ring; for the rod, free",
    )
    mechanics: str = _declare(
        Choice(("spline", "rod")), "spline", "the paper's, or a filament in a warm fluid"
    )
    kappa: float | None = _declare(
        Number("pN µm²", 2e-6, 2e8),
        None,
        "in place of filament.rigidity: the textbook κ, which is 2k",
        otherwise="none",
        instead_of="filament.rigidity",
    )
    segment: float = _declare(Number("µm", 1e-4, 1e3), 0.25, "the length of each segment", only=ROD)
    diameter: float = _declare(Number("µm", 1e-4, 1e2), 0.025, "D, for the drag", only=ROD)
    pin_stiffness: float = _declare(
        Number("pN/µm", 1e-6, 1e9, infinite=True),
        math.inf,
        "the stiffness of what holds the base",
        only=ROD,
    )
    tip_force: Pair | None = _declare(
        Vector(Number("pN", -1e6, 1e6)),
        None,
        "a constant force on the tip",
        otherwise="none",
        only=ROD,
    )


@dataclass(frozen=True)
class Fluid:
    drag: float | None = _declare(
        Number("pN s/µm²", 1e-9, 1e9),
        None,
        "ζ⊥, the force per length and speed across the rod",
        otherwise="4πη/(ln(L/D) + 0.84)",
        only=ROD,
    )
    viscosity: float = _declare(Number("Pa s", 1e-9, 1e9), 0.00089, "η, as of water", only=ROD)
    drag_ratio: float = _declare(Number("", 1e-3, 1e3), 0.5, "ζ∥/ζ⊥", only=ROD)
    temperature: float = _declare(
        Number("K", 1e-6, 1e6, zero=True), 298.0, "T; 0 turns heat off", only=ROD
    )


@dataclass(frozen=True)
class Surface:
    density: float | None = _declare(
        Number("/µm²", 1e-4, 1e5), None, "of all motors together", otherwise="none", only=SURFACE
    )
    binding_range: float = _declare(
        Number("µm", 1e-4, 1.0), 0.02, "how near a motor must be, to bind", only=SURFACE
    )


@dataclass(frozen=True)
class Mesh:
    spacing: float = _declare(
        Number("µm", 1e-3, 1e3), 1.0, "distance d between binding sites", only=MESH
    )
    sites: int | None = _declare(
        Count(FEWEST_SITES, MOST_SITES),
        None,
        "in place of filament.length: L is so many times d",
        otherwise="none",
        instead_of="filament.length",
        only=MESH,
    )


@dataclass(frozen=True)
class Linkers:
    kind: str = _declare(
        Choice(("active", "thermal", "surface", "none")),
        "active",
        "motors on a mesh, a heat bath, motors on a surface, or none",
    )
    binding_rate: float = _declare(
        _RATE_OR_ZERO, 0.05, "ω_a, per empty site, or per free linker of a pool", only=MOTORS
    )
    unbinding_rate: float = _declare(_RATE_OR_ZERO, 0.01, "ω_d0, at zero load", only=MOTORS)
    stepping_rate: float = _declare(
        Number("/s", 1e-6, 1e6, zero=True), 1.0, "p0, at zero load", only=LINKERS
    )
    detachment_force: float = _declare(
        _FORCE, 3.0, "F_d, the load that speeds unbinding by a factor e", only=MOTORS
    )
    stall_force: float = _declare(_FORCE, 6.0, "F_s, the load that stops stepping", only=MOTORS)
    step_size: float = _declare(
        Number("µm", 1e-6, 10.0), 0.01, "δ, the length of one step", only=LINKERS
    )
    chain_length: float = _declare(
        Number("µm", 1e-6, 1e3, zero=True),
        0.1,
        "l, how far a head can be from the filament",
        only=CHAINS,
    )
    rupture_force: float = _declare(
        Number("pN", 1e-3, 1e9, infinite=True),
        None,
        "F_r, the load beyond which a linker lets go at once",
        otherwise="F_d ln(100 p0/ω_d0); for the rod, inf",
        only=MOTORS,
    )
    pool: int | None = _declare(
        Count(1, 10_000_000), None, "a fixed number of linkers", otherwise="none", only=MESH_MOTORS
    )
    temperature: float = _declare(Number("K", 1.0, 1e6), 298.0, "T of the bath", only=BATH)
    moves: str = _declare(
        Choice(("collective", "local")),
        "collective",
        "moves of many linkers, or the paper's single steps",
        only=BATH,
    )
    catch_fraction: float = _declare(
        Number("", 0.0, 1.0), 0.0, "c, the part of ω_d0 that a load slows down", only=MOTORS
    )
    catch_force: float | None = _declare(
        Number("pN", 1e-3, 1e6),
        None,
        "F_c, the load that slows that part by a factor e",
        otherwise="none",
        only=MOTORS,
    )
    unbinding_table: UnbindingTable | None = _declare(
        Tabulated(UnbindingTable, "rate", Number("/s", 1e-30, 1e30)),
        None,
        "measured rates against the hindering load, in place of the formula",
        otherwise="none",
        only=MOTORS,
    )
    velocity_table: VelocityTable | None = _declare(
        Tabulated(VelocityTable, "velocity", Number("µm/s", -1e6, 1e6)),
        None,
        "measured velocities against the hindering load, in place of the formula",
        otherwise="none",
        only=MOTORS,
    )
    stiffness: float = _declare(Number("pN/µm", 1e-3, 1e7), 100.0, "K of a link", only=SPRINGS)
    slides: bool = _declare(Switch(), False, "links bear no force along the rod", only=TRACKS)
    walks: str = _declare(
        Choice(("to_tip", "to_base")), "to_tip", "the end towards which motors walk", only=SURFACE
    )
    abundance: float = _declare(
        Number("", 1e-6, 1e6), 1.0, "a species' weight in surface.density", only=SURFACE
    )


@dataclass(frozen=True)
class Species:
    """The settings of `Linkers` in which kinds of motor may differ."""

    binding_rate: float
    unbinding_rate: float
    stepping_rate: float
    detachment_force: float
    stall_force: float
    step_size: float
    rupture_force: float
    pool: int | None
    catch_fraction: float
    catch_force: float | None
    unbinding_table: UnbindingTable | None
    velocity_table: VelocityTable | None
    walks: str
    abundance: float


SPECIES_KEYS = tuple(each.name for each in fields(Species))


@dataclass(frozen=True)
class RunSettings:
    seed: int | None = _declare(
        Count(0, 2**63 - 1), None, "fixes the trajectory", otherwise="drawn"
    )
    time: float = _declare(_SIMULATED_TIME, 2e6, "simulated time at which to stop")
    frame_interval: float = _declare(_SIMULATED_TIME, 100.0, "simulated time between stored shapes")
    checkpoint_interval: float = _declare(
        Number("s", 1e-6, 1e6, zero=True), 10.0, "wall-clock time between checkpoints"
    )
    cascade_window: float = _declare(
        Number("s", 1e-9, 1e9),
        None,
        "how soon a detachment must follow another to join its cascade",
        otherwise="1/p0",
        only=MOTORS,
    )
    events: bool = _declare(
        Switch(), False, "keep a log of every binding and detachment", only=MOTORS
    )
    time_step: float | None = _declare(
        Number("s", 1e-15, 1e9), None, "of the rod's motion", otherwise="chosen", only=ROD
    )


SECTIONS: dict[str, Any] = {
    "filament": Filament,
    "mesh": Mesh,
    "fluid": Fluid,
    "linkers": Linkers,
    "surface": Surface,
    "run": RunSettings,
}


def split_species_key(key: str) -> tuple[str, str] | None:
    """The name, which may hold dots, and the setting of a key like "species.dynein.stall_force"."""
    name, _, setting = key.removeprefix("species.").rpartition(".")
    return (
        (name, setting) if key.startswith("species.") and name and setting in SPECIES_KEYS else None
    )


class _Settings(dict[str, Setting]):
    """It lists the fixed keys, and also answers for those of any species."""

    def __missing__(self, key: str) -> Setting:
        if not (parts := split_species_key(key)):
            raise KeyError(key)
        shared = self[f"linkers.{parts[1]}"]
        return replace(shared, key=key, only=MOTORS if shared.only is LINKERS else shared.only)


SETTINGS = _Settings(
    (f"{section}.{each.name}", replace(each.metadata["setting"], key=f"{section}.{each.name}"))
    for section, holder in SECTIONS.items()
    for each in fields(holder)
)


def is_setting(key: str) -> bool:
    return key in SETTINGS or split_species_key(key) is not None

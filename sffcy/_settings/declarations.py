"""Every setting, declared once. Validation, help, forms, stores and the docs all read this."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from sffcy._base.wording import brief
from sffcy._settings.ends import ENDS, FEWEST_SITES
from sffcy._settings.force_tables import UnbindingTable, VelocityTable
from sffcy._settings.values import Choice, Count, Number, Switch, Tabulated, Value

MOST_SITES = 200_000

ValueKind = Number | Count | Choice | Switch | Tabulated


@dataclass(frozen=True)
class Setting:
    key: str  # such as "filament.length"
    kind: ValueKind
    default: Value  # None if it is derived, drawn or absent: `otherwise` then says which
    meaning: str
    otherwise: str = ""
    only: str = ""  # the one kind of linker that uses it, if the other does not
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

    def applies_to(self, linkers: str) -> bool:
        return self.only in ("", linkers)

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
        Switch(), True, "remove and insert sites to keep the contour length", only="active"
    )
    ends: str = _declare(
        Choice(tuple(ENDS)), "ring", "no ends (periodic), two free ends, or the left end held"
    )


@dataclass(frozen=True)
class Mesh:
    spacing: float = _declare(Number("µm", 1e-3, 1e3), 1.0, "distance d between binding sites")
    sites: int | None = _declare(
        Count(FEWEST_SITES, MOST_SITES),
        None,
        "in place of filament.length: L is so many times d",
        otherwise="none",
        instead_of="filament.length",
    )


@dataclass(frozen=True)
class Linkers:
    kind: str = _declare(Choice(("active", "thermal")), "active", "motors, or a heat bath")
    binding_rate: float = _declare(
        _RATE_OR_ZERO, 0.05, "ω_a, per empty site, or per free linker of a pool", only="active"
    )
    unbinding_rate: float = _declare(_RATE_OR_ZERO, 0.01, "ω_d0, at zero load", only="active")
    stepping_rate: float = _declare(Number("/s", 1e-6, 1e6, zero=True), 1.0, "p0, at zero load")
    detachment_force: float = _declare(
        _FORCE, 3.0, "F_d, the load that speeds unbinding by a factor e", only="active"
    )
    stall_force: float = _declare(_FORCE, 6.0, "F_s, the load that stops stepping", only="active")
    step_size: float = _declare(Number("µm", 1e-6, 10.0), 0.01, "δ, the length of one step")
    chain_length: float = _declare(
        Number("µm", 1e-6, 1e3, zero=True),
        0.1,
        "l, how far a head can be from the filament",
        only="active",
    )
    rupture_force: float = _declare(
        Number("pN", 1e-3, 1e9, infinite=True),
        None,
        "F_r, the load beyond which a linker lets go at once",
        otherwise="F_d ln(100 p0/ω_d0)",
        only="active",
    )
    pool: int | None = _declare(
        Count(1, 10_000_000), None, "a fixed number of linkers", otherwise="none", only="active"
    )
    temperature: float = _declare(Number("K", 1.0, 1e6), 298.0, "T of the bath", only="thermal")
    moves: str = _declare(
        Choice(("collective", "local")),
        "collective",
        "moves of many linkers, or the paper's single steps",
        only="thermal",
    )
    catch_fraction: float = _declare(
        Number("", 0.0, 1.0), 0.0, "c, the part of ω_d0 that a load slows down", only="active"
    )
    catch_force: float | None = _declare(
        Number("pN", 1e-3, 1e6),
        None,
        "F_c, the load that slows that part by a factor e",
        otherwise="none",
        only="active",
    )
    unbinding_table: UnbindingTable | None = _declare(
        Tabulated(UnbindingTable, "rate", Number("/s", 1e-30, 1e30)),
        None,
        "measured rates against the hindering load, in place of the formula",
        otherwise="none",
        only="active",
    )
    velocity_table: VelocityTable | None = _declare(
        Tabulated(VelocityTable, "velocity", Number("µm/s", -1e6, 1e6)),
        None,
        "measured velocities against the hindering load, in place of the formula",
        otherwise="none",
        only="active",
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
        only="active",
    )
    events: bool = _declare(
        Switch(), False, "keep a log of every binding and detachment", only="active"
    )


SECTIONS: dict[str, Any] = {
    "filament": Filament,
    "mesh": Mesh,
    "linkers": Linkers,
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
        return replace(self[f"linkers.{parts[1]}"], key=key, only="active")


SETTINGS = _Settings(
    (f"{section}.{each.name}", replace(each.metadata["setting"], key=f"{section}.{each.name}"))
    for section, holder in SECTIONS.items()
    for each in fields(holder)
)


def is_setting(key: str) -> bool:
    return key in SETTINGS or split_species_key(key) is not None

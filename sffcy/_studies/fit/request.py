"""Reading the file of a fit. Importing this loads no NumPy."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sffcy._base.errors import InputError, SettingsError
from sffcy._base.wording import option, printable, quoted
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS, is_setting, split_species_key
from sffcy._settings.describe import value_text
from sffcy._settings.keys import in_order, used_settings
from sffcy._settings.sources import (
    Source,
    flatten,
    is_list,
    overridden,
    read_source,
    unknown_key,
    unknown_option,
)
from sffcy._settings.species import active_species, take_names
from sffcy._settings.values import Choice, Count, Number, Switch

MOST_RANGES, MOST_ROUNDS = 4, 20
_DIGITS = 4  # of a value that is simulated, so that rounding errors do not rename its run
_NARROWEST = 1.1  # the ratio of a range's ends
_OPTIONS: dict[str, Any] = {
    "seed": SETTINGS["run.seed"].kind,
    "curves": Choice(("whole", "pieces")),
    "thermal": Switch(),
    "noise": Number("µm", 0.0, 1e3),
    "design_size": Count(8, 2048),
    "rounds": Count(2, MOST_ROUNDS),
}
_EXAMPLE = '[fit.ranges]\n"linkers.detachment_force" = ["0.5 pN", "30 pN"]'


class Range(NamedTuple):
    """A *place* in it goes from 0 to 1, evenly in the logarithm."""

    key: str
    low: float
    high: float

    @property
    def log_width(self) -> float:
        return math.log(self.high / self.low)

    def at(self, place: Any) -> Any:
        return self.low * (self.high / self.low) ** place


@dataclass(frozen=True)
class Request:
    fixed: dict[str, object]  # the settings that are not fitted, as they were given
    ranges: tuple[Range, ...]
    temperature: float  # K, of the thermal bending
    seed: int | None = None  # None leaves it to the folder
    curves: str | None = None  # "whole" or "pieces"; None leaves it to the filament and the data
    thermal: bool | None = None  # None adds it, unless the traces are an exported run
    noise: float | None = None  # µm; None leaves it to the data
    design_size: int | None = None
    rounds: int = 6

    def config_at(self, place: Sequence[float], length: float | None = None) -> Config:
        """`length` replaces that of the filament."""
        values = {
            each.key: min(max(float(f"{each.at(at):.{_DIGITS}g}"), each.low), each.high)
            for each, at in zip(self.ranges, place, strict=True)
        }
        try:
            config = Config.load(self.fixed, values)
            if length in (None, config.filament.length):
                return config
            return Config.load(config, {"filament.length": length, "mesh.sites": None})
        except InputError as error:
            where = ", ".join(f"{key} = {value_text(key, each)}" for key, each in values.items())
            raise InputError(f"At {where}: {error}") from None

    def place_of(self, config: Config) -> list[float]:
        return [
            math.log(config.value(each.key) / each.low) / each.log_width for each in self.ranges
        ]

    def corners(self) -> Iterator[Config]:
        return map(self.config_at, itertools.product((0, 1), repeat=len(self.ranges)))

    @property
    def middle(self) -> Config:
        return self.config_at([0.5] * len(self.ranges))

    def thermal_level(self, config: Config) -> float:
        """1/L_p of the thermal bending that is added to a run, in 1/µm."""
        warmth = self.temperature / config.linkers.temperature
        return 0.0 if self.thermal is False else warmth / config.thermal_persistence_length


def read_request(source: Source) -> Request:
    """A file of settings with the tables [fit] and [fit.ranges], or a mapping of that form."""
    document = read_source(source, "a fit")
    own = dict(_dotted({key: document.pop(key) for key in list(document) if _is_of_the_fit(key)}))
    entries = flatten(document)
    if "run.seed" in entries:
        raise SettingsError({"run.seed": "each run gets a seed of its own. Set fit.seed."})
    if str(entries.get("filament.mechanics")).strip().lower() == "rod":
        problem = "a fit cannot use the rod yet. Compare a sweep of it with your traces instead."
        raise SettingsError({"filament.mechanics": problem})
    species = take_names(overridden(entries, {}))
    ranges, options, problems = {}, {}, {}
    for key, given in own.items():
        try:
            if key.startswith("fit.ranges."):
                name = key.removeprefix("fit.ranges.")
                ranges[name] = _range(name, given, species)
            else:
                name = key.removeprefix("fit.")
                options[name] = _option(name, given)
        except InputError as error:
            problems[printable(key)] = str(error)
    if problems:
        raise SettingsError(problems)
    if not 0 < len(ranges) <= MOST_RANGES:
        raise InputError(
            f"A fit takes 1 to {MOST_RANGES} settings with ranges, and this has {len(ranges)}. "
            f"Write each like this:\n{_EXAMPLE}"
        )
    temperature = Config.load({k: entries.pop(k) for k in ("linkers.temperature",) if k in entries})
    fixed = {key: entry for key, entry in entries.items() if key not in ranges}
    chosen = tuple(ranges[key] for key in in_order(ranges))
    Config.load(fixed, {each.key: each.at(0.5) for each in chosen})  # names a bad setting alone
    request = Request(fixed, chosen, temperature.linkers.temperature, **options)
    _check_effects(request)
    return request


def with_known(request: Request, temperature: float | None, kappa: float | None) -> Request:
    """With what the options for traces say of the sample. They go before the file's values."""
    if kappa and any(each.key == "filament.rigidity" for each in request.ranges):
        raise InputError(
            f"{option('kappa')} gives the rigidity, and filament.rigidity has a range. Leave "
            "out one."
        )
    rigidity = {"filament.rigidity": kappa / 2} if kappa else {}
    return replace(
        request, fixed=request.fixed | rigidity, temperature=temperature or request.temperature
    )


def _is_of_the_fit(key: object) -> bool:
    return str(key).partition(".")[0] == "fit"


def _dotted(tables: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, content in tables.items():
        if isinstance(content, Mapping):
            yield from _dotted(content, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", content


def _option(name: str, given: object) -> Any:
    if name in _OPTIONS:
        return _OPTIONS[name].read(given)
    if name in ("fit", "ranges") or is_setting(name):
        raise InputError(f"write each range like this:\n{_EXAMPLE}")
    raise InputError(unknown_option("fit", name, [*_OPTIONS, "ranges"]))


def _range(key: str, given: Any, species: Sequence[str]) -> Range:
    if not is_setting(key):
        raise InputError(unknown_key(key))
    # A misspelt name would else run unnoticed as one more species.
    if (parts := split_species_key(key)) and parts[0] not in species:
        raise InputError(f"the file has no such species. Add [species.{printable(parts[0])}].")
    if key == "filament.length":
        raise InputError("the traces tell the length. Give it one value, under [filament].")
    if key.startswith("run.") or not isinstance(SETTINGS[key].kind, Number):
        raise InputError("only a number of the model that can vary smoothly can be fitted.")
    if not is_list(given) or len(given) != 2:
        raise InputError(f"{quoted(given)} is not a range. Give its two ends, as in [0.5, 30].")
    ends: list[Any] = [SETTINGS[key].kind.read(each) for each in given]
    low, high = ends
    if not (low > 0 and high < math.inf):
        raise InputError("a range is even in the logarithm, so it cannot reach 0 or inf.")
    if high < _NARROWEST * low:
        raise InputError(
            f"it goes from {value_text(key, low)} to {value_text(key, high)}. Give the lower end "
            f"first, and an upper one of at least {_NARROWEST:g} times that."
        )
    return Range(key, low, high)


def _check_effects(request: Request) -> None:
    if not active_species(request.middle):
        raise SettingsError(
            {"linkers.kind": "a fit is of active linkers. For thermal bending, analyse L_p."}
        )
    list(request.corners())  # each raises if it cannot be simulated
    for number, each in enumerate(request.ranges):
        low, high = (
            request.config_at([end if at == number else 0.5 for at in range(len(request.ranges))])
            for end in (0, 1)
        )
        if all(low.value(key) == high.value(key) for key in used_settings(low)):
            problem = (
                "it has no effect with these settings. A table, or a species' own value, may go "
                "before it."
            )
            raise SettingsError({printable(f"fit.ranges.{each.key}"): problem})

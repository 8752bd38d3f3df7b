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

MOST_RANGES, MOST_ROUNDS, MOST_MODELS = 4, 20, 8
_DIGITS = 4  # of a value that is simulated, so that rounding errors do not rename its run
_NARROWEST = 1.1  # the ratio of a range's ends
_OPTIONS: dict[str, Any] = {
    "seed": SETTINGS["run.seed"].kind,
    "curves": Choice(("whole", "pieces")),
    "thermal": Switch(),
    "noise": Number("µm", 0.0, 1e3),
    "design_size": Count(8, 16384),
    "rounds": Count(1, MOST_ROUNDS),
}
_EXAMPLE = '[fit.ranges]\n"linkers.detachment_force" = ["0.5 pN", "30 pN"]'
_MODEL = '[fit.models.pinned]\n"filament.ends" = "pinned"'
_REPLACED = {"kappa": ["filament.rigidity"], "drag": ["fluid.viscosity", "filament.diameter"]}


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
    name: str = ""  # of this model, if there are several
    rivals: tuple["Request", ...] = ()  # the others

    @property
    def models(self) -> tuple["Request", ...]:
        return (self, *self.rivals)

    @property
    def is_of_the_rod(self) -> bool:
        return self.middle.filament.mechanics == "rod"

    @property
    def is_by_twins(self) -> bool:
        """The spline alone has a quicker way, since its summaries are nearly Gaussian."""
        return bool(self.rivals) or self.is_of_the_rod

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
        """1/L_p of the thermal bending that is added to a run, in 1/µm. A rod has its own."""
        if config.filament.mechanics == "rod":
            return 0.0
        warmth = self.temperature / config.linkers.temperature
        return 0.0 if self.thermal is False else warmth / config.thermal_persistence_length


def read_request(source: Source) -> Request:
    """A file of settings with the tables [fit] and [fit.ranges], or a mapping of that form."""
    document = read_source(source, "a fit")
    own = dict(_dotted({key: document.pop(key) for key in list(document) if _is_of_the_fit(key)}))
    shared, models = flatten(document), dict[str, dict[str, object]]()
    for key in [each for each in own if each.startswith("fit.models.")]:
        name, _, setting = key.removeprefix("fit.models.").partition(".")
        given, table = own.pop(key), models.setdefault(name, {})
        if not (setting or given == {}):
            raise SettingsError({printable(key): f"write each model like this:\n{_MODEL}"})
        table |= {setting: given} if setting else {}
    if not models:
        return _one_model(shared, own)
    if not 2 <= len(models) <= MOST_MODELS:
        raise InputError(
            f"A fit compares 2 to {MOST_MODELS} models, and this has {len(models)}. Write each "
            f"like this:\n{_MODEL}"
        )
    requests = []
    for name, table in models.items():
        ranges = {f"fit.{key}": table.pop(key) for key in list(table) if key.startswith("ranges.")}
        # A model's own value takes the place of a range that the others have.
        inherited = {k: x for k, x in own.items() if k.removeprefix("fit.ranges.") not in table}
        try:
            request = _one_model(overridden(shared, table), inherited | ranges)
        except InputError as error:
            raise InputError(f"In the model {printable(name)}: {error}") from None
        requests.append(replace(request, name=name))
    return replace(requests[0], rivals=tuple(requests[1:]))


def _one_model(entries: dict[str, object], own: Mapping[str, object]) -> Request:
    """`own` are the entries under [fit]."""
    if "run.seed" in entries:
        raise SettingsError({"run.seed": "each run gets a seed of its own. Set fit.seed."})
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
    fixed = {key: entry for key, entry in entries.items() if key not in ranges}
    chosen = tuple(ranges[key] for key in in_order(ranges))
    middle = Config.load(fixed, {each.key: each.at(0.5) for each in chosen})  # names a bad setting
    if middle.filament.mechanics == "rod" and options.get("thermal"):
        raise SettingsError({"fit.thermal": "the rod has its own heat. Leave this out."})
    fixed.pop("linkers.temperature", None)  # it changes no run, so all temperatures share them
    request = Request(fixed, chosen, middle.linkers.temperature, **options)
    _check_effects(request)
    return request


def with_known(request: Request, known: Mapping[str, float | None]) -> Request:
    """With what the options for traces say of the sample. They go before the file's values."""
    keys = {"kappa": "filament.kappa"}
    if request.is_of_the_rod:
        keys |= {"temperature": "fluid.temperature", "drag": "fluid.drag"}
    fixed = dict(request.fixed)
    for name in filter(known.get, keys):
        for key in (keys[name], *_REPLACED.get(name, ())):
            fixed.pop(key, None)
            if any(each.key == key for each in request.ranges):
                raise InputError(f"{option(name)} fixes {key}, which has a range. Leave out one.")
        fixed[keys[name]] = known[name]
    return replace(
        request,
        fixed=fixed,
        temperature=known["temperature"] or request.temperature,
        rivals=tuple(with_known(each, known) for each in request.rivals),
    )


def _is_of_the_fit(key: object) -> bool:
    return str(key).partition(".")[0] == "fit"


def _dotted(tables: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, content in tables.items():
        is_a_bare_model = not content and f"{prefix}{key}".rpartition(".")[0] == "fit.models"
        if isinstance(content, Mapping) and not is_a_bare_model:
            yield from _dotted(content, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", content


def _option(name: str, given: object) -> Any:
    if name in _OPTIONS:
        return _OPTIONS[name].read(given)
    if name == "models":
        raise InputError(f"write each model like this:\n{_MODEL}")
    if name in ("fit", "ranges") or is_setting(name):
        raise InputError(f"write each range like this:\n{_EXAMPLE}")
    raise InputError(unknown_option("fit", name, [*_OPTIONS, "ranges", "models"]))


def _range(key: str, given: Any, species: Sequence[str]) -> Range:
    if not is_setting(key):
        raise InputError(unknown_key(key))
    # A misspelt name would else run unnoticed as one more species.
    if (parts := split_species_key(key)) and parts[0] not in species:
        raise InputError(f"the file has no such species. Add [species.{printable(parts[0])}].")
    if key == "filament.length":
        raise InputError("the traces tell the length. Give it one value, under [filament].")
    is_numerical = key.startswith("run.") or key == "filament.segment"
    if is_numerical or not isinstance(SETTINGS[key].kind, Number):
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
    if not (active_species(request.middle) or request.is_of_the_rod):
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

"""Reading a sweep file into checked points. Importing this loads no NumPy."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sffcy._analysis.choices import read_fit_range
from sffcy._base.errors import InputError, SettingsError
from sffcy._base.system import expand_home
from sffcy._base.wording import quoted
from sffcy._settings.config import Config, Start, ends_of, named_species
from sffcy._settings.declarations import SETTINGS, is_setting
from sffcy._settings.describe import cell_value
from sffcy._settings.goal import first_goal, read_until_converged
from sffcy._settings.keys import applies, in_order
from sffcy._settings.sources import (
    Source,
    flatten,
    is_list,
    is_swept,
    overridden,
    read_source,
    unknown_key,
    unknown_option,
)
from sffcy._settings.starts import inherited, source_of
from sffcy._settings.values import ANY_TIME, Count
from sffcy._studies.sweep.point import CHANGEABLE, Point

MOST_RUNS = 10_000
KEPT_START = "start.json"  # in the sweep's folder

_Grid = dict[str, list[Any]]  # the values of each setting

_OPTIONS = ("seed", "replicas", "until_converged", "fit_range", "start", "at")
_OWN = "own"
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Plan:
    points: tuple[Point, ...]
    seed: int | None  # None leaves it to the folder
    shares_ranges: bool = True  # else each point is fitted as if it were alone
    kept_start: str = ""  # for the folder, so that the sweep can go on without its source

    @property
    def runs(self) -> int:
        return sum(point.replicas for point in self.points)

    @property
    def swept(self) -> list[str]:
        """The settings that were given and that differ between points."""
        chosen = {key for point in self.points for key in point.departures}
        if self.counts_sites:
            chosen.add("mesh.sites")
        return [
            key
            for key in in_order(chosen)
            if len({each.config.value(key) for each in self.points if applies(each.config, key)})
            > 1
        ]

    @property
    def species(self) -> list[str]:
        """The names at each point, as one text."""
        return [" + ".join(named_species(point.config)) or "none" for point in self.points]

    @property
    def counts_sites(self) -> bool:
        """Whether every point's length only follows from its mesh."""
        return all(point.config.mesh.sites for point in self.points)

    def values(self, key: str) -> list[Any]:
        """A setting at each point, and None where the kind of linker does not use it."""
        configs = (point.config for point in self.points)
        return [cell_value(each.value(key)) if applies(each, key) else None for each in configs]


def read_plan(source: Source, output: str | os.PathLike[str] | None = None) -> Plan:
    """A sweep file, or a mapping of the same form. Every point is checked.

    It is a file of settings in which a list is swept, with a table [sweep] and any number of
    tables [[case]], each of which overrides the settings outside them. `output` is its folder.
    """
    document = read_source(source, "a sweep")
    cases = document.pop("case", [{}])
    if not (is_list(cases) and len(cases) and all(isinstance(case, Mapping) for case in cases)):
        raise InputError("case: write each case as a table of settings under its own [[case]].")
    base = flatten(document)
    if base.get("sweep") == {}:
        del base["sweep"]
    options = {key: base.pop(key) for key in list(base) if key.startswith("sweep.")}
    seed, replicas, precision, fit_range, start, at = _read_options(options)

    grids = [_grid(overridden(base, flatten(case))) for case in cases]
    combinations = sum(math.prod(map(len, grid.values())) for grid in grids)
    if combinations * replicas > MOST_RUNS:
        raise InputError(
            f"This sweep has {combinations * replicas:,} runs (points times replicas), and the "
            f"limit is {MOST_RUNS:,}. Split it into several files."
        )
    origin, kept = _origin(start, at, output)
    points = merged(_points(origin, grids, replicas, precision))
    if fit_range == _OWN:
        return Plan(points, seed, shares_ranges=False, kept_start=kept)
    if fit_range:
        _check_fit_range(points, fit_range[1])
    meshes = {point.config.mesh.spacing for point in points}
    scale = max(meshes) if len(meshes) > 1 else None
    points = tuple(replace(p, fit_range=fit_range, curvature_scale=scale) for p in points)
    return Plan(points, seed, kept_start=kept)


def merged(points: Iterable[Point]) -> tuple[Point, ...]:
    """Each point once. Of those with the same settings, the longest run stands for all."""
    distinct: dict[str, Point] = {}
    for point in points:
        known = distinct.setdefault(point.name, point)
        longest = max(known, point, key=lambda each: each.time or math.inf)
        distinct[point.name] = replace(longest, replicas=max(known.replicas, point.replicas))
    return tuple(distinct.values())


def _read_options(options: dict[str, object]) -> list[Any]:
    readers: dict[str, Any] = {
        "seed": SETTINGS["run.seed"].read,
        "replicas": Count(1, MOST_RUNS).read,
        "until_converged": read_until_converged,
        "fit_range": _read_fit_range,
        "start": _read_path,
        "at": ANY_TIME.read,
    }
    values: dict[str, Any] = dict.fromkeys(_OPTIONS) | {"replicas": 1}
    for key, given in options.items():
        name = key.removeprefix("sweep.")
        try:
            if name not in readers:
                hint = " The time is run.time." * (name == "time")
                raise InputError(unknown_option("sweep", name, _OPTIONS) + hint)
            values[name] = readers[name](given)
        except InputError as error:
            raise SettingsError({key: str(error)}) from None
    return list(values.values())


def _read_path(given: object) -> str:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{quoted(given)} is not the path of a store. Give one, in quotes.")
    return os.fspath(given)


def _origin(
    start: str | None, at: float | None, output: str | os.PathLike[str] | None
) -> tuple[Config | None, str]:
    """The settings and states that all points start from, and their record for the folder.

    A sweep that has begun keeps to its record, since the source may have gone on or be gone.
    """
    if start is None:
        if at is not None:
            raise SettingsError({"sweep.at": "this is a time in sweep.start. Give that too."})
        return None, ""
    from sffcy._run.origins import settings_from  # only now, since it loads NumPy

    starts: tuple[Start, ...] = ()
    with suppress(OSError, LookupError, TypeError, ValueError):
        kept = json.loads(Path(expand_home(os.fspath(output or "")), KEPT_START).read_bytes())
        if output and (kept["start"], kept["at"]) == (start, at):
            starts = tuple(Start(**each) for each in kept["states"])
    starts = starts or settings_from(start, at, None, {}).starts
    record = json.dumps({"start": start, "at": at, "states": list(map(vars, starts))})
    return replace(inherited(source_of(starts[0])), starts=starts), record


def _read_fit_range(given: object) -> object:
    try:
        return _OWN if isinstance(given, str) and given == _OWN else read_fit_range(given)
    except InputError as error:
        raise InputError(f'{error} Give an end, [start, end], or "{_OWN}".') from None


def _check_fit_range(points: Iterable[Point], stop: float) -> None:
    shortest, longest = 0.0, math.inf
    for config in (point.config for point in points):
        length, step = config.filament.length, config.filament.length / config.points
        shortest = max(shortest, step)
        longest = min(longest, length / 2 if ends_of(config).is_ring else length - step)
    if not shortest <= stop <= longest:
        problem = f"it must end between {shortest:g} and {longest:g} µm, to suit every point."
        raise SettingsError({"sweep.fit_range": problem})


def _grid(entries: dict[str, object]) -> _Grid:
    grid: _Grid = {}
    problems = {}
    for key, entry in entries.items():
        try:
            grid[key] = _values(key, entry)
        except InputError as error:
            problems[key] = str(error)
    if problems:
        raise SettingsError(problems)
    return grid


def _values(key: str, entry: Any) -> list[Any]:
    if key.startswith("sweep.") or key in _OPTIONS:
        raise InputError("this holds for the whole sweep. Put it under [sweep].")
    if key.partition(".")[0] in ("grid", "points", "cases"):
        raise InputError("no such section. Give any setting a list, or write tables [[case]].")
    if (
        key.startswith("species.")
        and not is_setting(key)
        and not is_list(entry)
        and entry in ({}, None, "none")
    ):
        return [entry]  # it names a species, or drops one
    if not is_setting(key):
        raise InputError(unknown_key(key))
    if key == "run.seed":
        raise InputError("each run gets a seed of its own. Set sweep.seed and sweep.replicas.")
    if not is_swept(key, entry):
        return [SETTINGS[key].read(entry)]
    if key in CHANGEABLE:
        raise InputError("this cannot be swept, since it does not change the run. Give one value.")
    if not len(entry):
        raise InputError("the list is empty. Give at least one value.")
    if len(entry) > MOST_RUNS:
        raise InputError(f"the list has {len(entry):,} values, and the limit is {MOST_RUNS:,}.")
    return [SETTINGS[key].read(value) for value in entry]


def _points(
    origin: Config | None, grids: list[_Grid], replicas: int, precision: float | None
) -> Iterator[Point]:
    problems: dict[str, str] = {}  # each, with the first point that has it
    for number, grid in enumerate(grids, 1):
        for values in itertools.product(*grid.values()):
            entries = dict(zip(grid, values, strict=True))
            try:
                config = Config.load(origin, entries)
                if origin:
                    from sffcy._engine.carrying import check_starts

                    check_starts(config)
                yield Point(config, replicas, first_goal(config, precision).time, precision)
            except InputError as error:
                place = [f"case {number}"] if len(grids) > 1 else []
                place += [f"{key} = {quoted(entries[key])}" for key in grid if len(grid[key]) > 1]
                problems.setdefault(str(error), f"At {', '.join(place)}: " if place else "")
    if problems:
        lines = [place + problem for problem, place in problems.items()]
        more = [f"And {len(lines) - _MOST_PROBLEMS:,} more."] * (len(lines) > _MOST_PROBLEMS)
        raise InputError("\n".join(lines[:_MOST_PROBLEMS] + more))

"""`sffcy.analyze`: sort the inputs into replicas, differing runs and traced filaments."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sffcy._analysis.choices import Choices, checked_choices
from sffcy._analysis.lengths import check_ranges
from sffcy._analysis.live import LiveAnalysis
from sffcy._analysis.observables import ring_of
from sffcy._analysis.results import Comparison, RunResults
from sffcy._analysis.summary import summarize
from sffcy._errors import InputError
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.kinds import brief
from sffcy._store.opening import PathLike
from sffcy._store.reader import StoreReader
from sffcy._traces.options import TraceOptions

if TYPE_CHECKING:
    from sffcy._analysis.traced.results import TraceResults

Progress = Callable[[int, int], object]

_FREE_AMONG_REPLICAS = ("run.seed", "run.time", "run.checkpoint_interval")


def analyze(
    *paths: PathLike | Iterable[PathLike],
    burn_in: float | None = None,
    modes: Sequence[int] | None = None,
    fit_range: float | Sequence[float] | None = None,
    relative_error: float | None = None,
    progress: Progress | None = None,
    **trace_options: Any,
) -> "RunResults | TraceResults | Comparison":
    """Analyse stores and files of traced filaments: what `sffcy analyze` prints.

    Stores with the same settings are pooled into one `RunResults`. If more than one result is
    left, they come as a `Comparison`. Each has a `to_dict()` that gives the command's JSON.

    burn_in: simulated seconds to leave out of each run, in place of those detected.
    modes: the first and last mode of the spectrum's fit, in place of the q⁻² range found.
    fit_range: where the correlation's fit ends, or its start and end, in µm.
    relative_error: the precision of L_p that counts as converged. By default it is the one that
        the run was told to reach, if any.
    progress: called now and then with the frames read, and their total.
    trace_options: how to read traces, such as `unit` or `pixel_size`.
    """
    choices = checked_choices(burn_in, modes, fit_range, relative_error)
    options, inputs = TraceOptions(**trace_options), _listed(paths)
    files = [path for path in inputs if not path.is_dir()]
    groups = _replicas([StoreReader(path) for path in inputs if path.is_dir()])
    if burn_in is not None and not groups:
        raise InputError("A burn-in applies to simulated runs, and no store was given.")
    runs = analyze_groups(groups, choices, progress)
    results: list[RunResults | TraceResults] = list(runs)
    if files or options.pieces is not None:
        # Imported here, so that a run's analysis does not wait for the readers' libraries.
        from sffcy._analysis.traced.api import analyze_traced

        results += analyze_traced(files, runs, options, choices.modes, choices.fit_range)
    if len(results) == 1:
        return results[0]
    return Comparison(tuple(results), _differences(runs), tuple(_shared_noise(runs)))


def analyze_groups(
    groups: Sequence[Sequence[StoreReader]], choices: Choices, progress: Progress | None = None
) -> list[RunResults]:
    """One result for each group of stores with the same settings."""
    distinct = [_distinct(group) for group in groups]
    readers = [reader for group, _ in distinct for reader in group]
    for reader in readers:
        _check(reader, choices)
    total, done = sum(reader.frames for reader in readers), 0

    def tell() -> None:
        if progress:
            progress(done + live.frames, total)

    results = []
    for group, warnings in distinct:
        trajectories = []
        for reader in group:
            live = LiveAnalysis(reader.config, burn_in=choices.burn_in)
            live.catch_up(reader, tell)
            trajectories.append(live.trajectory(str(reader.path), reader.time, len(group)))
            done += reader.frames
        goals = [reader.commit.goal.precision for reader in group if reader.commit.goal.precision]
        precision = choices.relative_error or min(goals, default=None)
        pooled = summarize(trajectories, replace(choices, relative_error=precision))
        results.append(replace(pooled, warnings=(*warnings, *pooled.warnings)))
    return _told_apart(results)


def _listed(paths: Iterable[PathLike | Iterable[PathLike]]) -> list[Path]:
    listed: list[Path] = []
    for entry in paths:
        many = isinstance(entry, Iterable) and not isinstance(entry, str | bytes)
        for path in entry if many else [entry]:  # type: ignore[union-attr]
            if not isinstance(path, str | os.PathLike):
                raise InputError(f"Give the path of a store or of traces, not {path!r}.")
            if not os.path.exists(path):  # noqa: PTH110  (a Path would take "" for ".")
                raise InputError(f"{os.fspath(path)} does not exist.")
            listed.append(Path(path))
    if not listed:
        raise InputError("There is nothing to analyse. Give the path of a store or of traces.")
    return listed


def _check(reader: StoreReader, choices: Choices) -> None:
    check_ranges(ring_of(reader.config), choices)
    last = max(reader.frames - 1, 0) * reader.config.run.frame_interval
    if choices.burn_in and choices.burn_in >= last:
        raise InputError(
            f"A burn-in of {brief(choices.burn_in)} s leaves nothing of {reader.path}, whose last "
            f"frame is at {brief(last)} s. Give a shorter one, or extend the run."
        )


def _physics(config: Config) -> dict[str, object]:
    return {
        key: config.value(key)
        for key, setting in SETTINGS.items()
        if key not in _FREE_AMONG_REPLICAS and setting.applies_to(config.linkers.kind)
    }


def _replicas(readers: Sequence[StoreReader]) -> list[list[StoreReader]]:
    groups: dict[object, list[StoreReader]] = {}
    for reader in readers:
        groups.setdefault(tuple(_physics(reader.config).items()), []).append(reader)
    return list(groups.values())


def _distinct(group: Sequence[StoreReader]) -> tuple[list[StoreReader], list[str]]:
    """Stores with one seed hold one trajectory. The longest stands for it."""
    longest: dict[int | None, StoreReader] = {}
    warnings = [notice for reader in group for notice in reader.notices]
    for reader in group:
        seed = reader.config.run.seed
        if seed in longest:
            reader, other = sorted((longest[seed], reader), key=lambda each: -each.time)
            warnings.append(
                f"{other.path} has the same settings and the same seed ({seed}) as {reader.path}, "
                "so it repeats that run and is left out."
            )
        longest[seed] = reader
    return list(longest.values()), warnings


def _told_apart(runs: list[RunResults]) -> list[RunResults]:
    """Stores of one name in different folders are labelled by their paths."""
    if len({run.label for run in runs}) == len(runs):
        return runs
    return [
        replace(run, label=str(Path(run.runs[0].path or "").parent / run.label)) for run in runs
    ]


def _differences(runs: Sequence[RunResults]) -> dict[str, list[object]]:
    """A setting that a kind of linker does not use is None for it, and makes no difference."""
    settings = [_physics(run.settings) for run in runs]
    return {
        key: [each.get(key) for each in settings]
        for key in SETTINGS
        if len({each[key] for each in settings if key in each}) > 1
    }


def _shared_noise(runs: Sequence[RunResults]) -> Iterable[str]:
    users: dict[int | None, list[str]] = {}
    for results in runs:
        for run in results.runs:
            users.setdefault(run.seed, []).append(str(run.path))
    for seed, paths in users.items():
        if len(paths) > 1:
            yield (
                f"{', '.join(paths)} have the same seed ({seed}), so their noise may not be "
                "independent."
            )

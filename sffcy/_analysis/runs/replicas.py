"""Stored runs, sorted into replicas that are pooled and runs that differ."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.burn_in import check_burn_in
from sffcy._analysis.runs.lengths import check_ranges
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.observables import angles_of
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.summary import summarize
from sffcy._settings.config import Config, used_settings
from sffcy._settings.declarations import SETTINGS
from sffcy._store.reader import StoreReader

_FREE_AMONG_REPLICAS = ("run.seed", "run.time", "run.checkpoint_interval")


def analyze_groups(
    groups: Sequence[Sequence[StoreReader]],
    choices: Choices,
    progress: Callable[[int, int], object] | None = None,
    burn_in: float | None = None,
) -> list[RunResults]:
    """One result for each group of stores with the same settings."""
    distinct = [_distinct(group) for group in groups]
    readers = [reader for group, _ in distinct for reader in group]
    for reader in readers:
        check_ranges(angles_of(reader.config, reader.schema), choices)
        if burn_in is not None:
            check_burn_in(burn_in, reader)
    total, done = sum(reader.frames for reader in readers), 0

    results = []
    for group, warnings in distinct:
        trajectories = []
        for reader in group:
            live = LiveAnalysis(reader.config, reader.schema, burn_in)
            for _ in live.catch_up(reader):
                if progress:
                    progress(done + live.frames, total)
            trajectories.append(
                live.trajectory(str(reader.path), reader.time).coarsened(len(group))
            )
            done += reader.frames
        goals = [reader.commit.goal.precision for reader in group if reader.commit.goal.precision]
        precision = choices.relative_error or min(goals, default=None)
        pooled = summarize(trajectories, replace(choices, relative_error=precision))
        results.append(replace(pooled, warnings=(*warnings, *pooled.warnings)))
    return _told_apart(results)


def group_replicas(readers: Sequence[StoreReader]) -> list[list[StoreReader]]:
    groups: dict[object, list[StoreReader]] = {}
    for reader in readers:
        groups.setdefault(tuple(_physics(reader.config).items()), []).append(reader)
    return list(groups.values())


def differences(runs: Sequence[RunResults]) -> dict[str, list[object]]:
    """A setting that a kind of linker does not use is None for it, and makes no difference."""
    settings = [_physics(run.settings) for run in runs]
    return {
        key: [each.get(key) for each in settings]
        for key in SETTINGS
        if len({each[key] for each in settings if key in each}) > 1
    }


def shared_noise(runs: Sequence[RunResults]) -> Iterable[str]:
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


def _physics(config: Config) -> dict[str, object]:
    return {
        key: config.value(key) for key in used_settings(config) if key not in _FREE_AMONG_REPLICAS
    }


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

"""Recorded runs, sorted into replicas that are pooled and runs that differ."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sffcy._analysis.choices import Choices
from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.burn_in import check_burn_in
from sffcy._analysis.runs.common_ranges import fitted_over, nearest
from sffcy._analysis.runs.displacement import Displacement, displacement
from sffcy._analysis.runs.lengths import check_ranges
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.motion import check_curvature_scale
from sffcy._analysis.runs.observables import DISPLACEMENT_LAGS, angles_of
from sffcy._analysis.runs.results import RunResults, with_frames
from sffcy._analysis.runs.summary import summarize
from sffcy._documents.records import Range
from sffcy._estimates.errors import Sample
from sffcy._frames.recording import Recording
from sffcy._settings.config import Config
from sffcy._settings.describe import cell_value
from sffcy._settings.keys import in_order, used_settings
from sffcy._settings.species import active_species
from sffcy._settings.starts import source_of
from sffcy._settings.values import Value

_FREE_AMONG_REPLICAS = ("run.seed", "run.time", "run.checkpoint_interval", "run.events")
_OPTIONAL = ("_table", "catch_fraction", "catch_force")


class Replicas:
    """The block sums of runs with the same settings, which can be fitted again and again."""

    def __init__(
        self, recordings: Sequence[Recording], read: Callable[[Recording], LiveAnalysis]
    ) -> None:
        """`read` gives the analysis of all the rows of one of them."""
        self._group, self._warnings = _distinct(recordings)
        self._trajectories = [
            read(each)
            .trajectory(str(each.path) if each.path else None, each.time)
            .coarsened(len(self._group))
            for each in self._group
        ]

    def results(self, choices: Choices) -> RunResults:
        goals = [recording.precision for recording in self._group if recording.precision]
        precision = choices.relative_error or min(goals, default=None)
        pooled = summarize(self._trajectories, replace(choices, relative_error=precision))
        warnings = (*self._warnings, *pooled.warnings)
        return replace(with_frames(pooled, self._group), warnings=warnings)

    def over(self, ranges: Ranges, own: RunResults, choices: Choices) -> RunResults:
        """`own` are the results for these choices."""

        def fit(chosen: Choices) -> RunResults:
            return replace(self.results(chosen), label=own.label, _motion=own._motion)

        found = fitted_over(ranges, own, choices, fit)
        if ranges.displacement_lags and found.displacement.range:
            found = replace(found, displacement=self._displacement(found, ranges.displacement_lags))
        return found

    def _displacement(self, results: RunResults, lags: Range) -> Displacement:
        whole, interval = results.displacement, results.settings.run.frame_interval
        first, last = whole.lag[nearest(whole.lag, lags)]
        inside = (first <= DISPLACEMENT_LAGS * interval) & (DISPLACEMENT_LAGS * interval <= last)
        names = ("frames", "duration", "displacement_squares")
        tables = [
            {name: table[name] for name in names}
            | {"displacement_pairs": table["displacement_pairs"] * inside}
            for table in (run.after_burn_in for run in self._trajectories)
        ]
        part = displacement(Sample(tables), results.settings)
        return replace(whole, exponent=part.exponent, range=part.range, persistent=part.persistent)


def analyze_groups(groups: Sequence[Sequence[Recording]], choices: Choices) -> list[RunResults]:
    """One result for each group of stores with the same settings, over ranges of its own."""
    return told_apart([each.results(choices) for each in read_groups(groups, choices)])


def read_groups(
    groups: Sequence[Sequence[Recording]],
    choices: Choices,
    progress: Callable[[int, int], object] | None = None,
    burn_in: float | None = None,
    scale: float | None = None,
) -> list[Replicas]:
    """`scale` is that of the curvature, if the user chose none."""
    recordings = [recording for group in groups for recording in _distinct(group)[0]]
    for recording in recordings:
        angles = angles_of(recording.config, recording.schema)
        check_ranges(angles, choices)
        check_curvature_scale(angles, choices.curvature_scale)
        if burn_in is not None:
            check_burn_in(burn_in, recording)
    total, done = sum(recording.frames for recording in recordings), 0

    def read(recording: Recording) -> LiveAnalysis:
        nonlocal done
        # Whoever cut off the start of a run has chosen its burn-in.
        given = max(burn_in or 0, recording.start) if recording.start else burn_in
        live = LiveAnalysis(
            recording.config,
            recording.schema,
            given,
            recording.start,
            choices.curvature_scale or scale,
        )
        for _ in live.catch_up(recording):
            if progress:
                progress(done + live.frames, total)
        done += recording.frames
        return live

    return [Replicas(group, read) for group in groups]


def group_replicas(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """Stretches of one run that do not overlap are no replicas: they are to be compared."""
    groups: list[list[Recording]] = []
    for recording in recordings:
        fitting = (
            group
            for group in groups
            if _experiment(group[0].config) == _experiment(recording.config)
            and not any(_are_apart(recording, other) for other in group)
        )
        if group := next(fitting, None):
            group.append(recording)
        else:
            groups.append([recording])
    return groups


def differences(runs: Sequence[RunResults]) -> dict[str, list[object]]:
    """A setting that a run does not use is None for it, and makes no difference.

    A table, a catch bond or a species that only some runs with active linkers have does.
    """
    settings = [_physics(run.settings) for run in runs]
    active = [
        each for each, run in zip(settings, runs, strict=True) if active_species(run.settings)
    ]

    def differs(key: str) -> bool:
        is_optional = key.endswith(_OPTIONAL) or key.startswith("species.")
        having = active if is_optional else [each for each in settings if key in each]
        return len({each.get(key) for each in having}) > 1

    keys = in_order(key for each in settings for key in each)
    return {key: [cell_value(each.get(key)) for each in settings] for key in keys if differs(key)}


def shared_noise(runs: Sequence[RunResults]) -> Iterable[str]:
    users: dict[int | None, list[str]] = {}
    for results in runs:
        for run in results.runs:
            users.setdefault(run.seed, []).append(run.path or results.label)
    for seed, paths in users.items():
        if len(paths) > 1:
            yield (
                f"{', '.join(paths)} have the same seed ({seed}), so their noise may not be "
                "independent."
            )


def _are_apart(first: Recording, second: Recording) -> bool:
    later = max(first.start, second.start)
    is_one_run = first.config.run.seed == second.config.run.seed
    return is_one_run and later > 0 and later >= min(first.last_frame_time, second.last_frame_time)


def _physics(config: Config) -> dict[str, Value]:
    return {
        key: config.value(key) for key in used_settings(config) if key not in _FREE_AMONG_REPLICAS
    }


def _experiment(config: Config) -> list[object]:
    """Runs from states of another kind or age are no replicas."""
    return [_physics(config), *((_physics(source_of(each)), each.time) for each in config.starts)]


def _distinct(group: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """Stores with one seed and one start hold one trajectory. The longest stands for it."""
    longest: dict[object, Recording] = {}
    warnings = [notice for recording in group for notice in recording.notices]
    for recording in group:
        seed = recording.config.run.seed
        if (key := (seed, recording.config.starts)) in longest:
            recording, other = sorted((longest[key], recording), key=lambda each: -each.time)
            warnings.append(
                f"{other.name} has the same settings and the same seed ({seed}) as "
                f"{recording.name}, so it repeats that run and is left out."
            )
        longest[key] = recording
    return list(longest.values()), warnings


def told_apart(runs: list[RunResults]) -> list[RunResults]:
    """Runs of one name are labelled by their paths, or else by their places in the list."""
    by_path = [str(Path(run.runs[0].path or "").parent / run.label) for run in runs]
    by_place = [f"{run.label} ({number})" for number, run in enumerate(runs, 1)]
    choices = ([run.label for run in runs], by_path, by_place)
    labels = next(each for each in choices if len(set(each)) == len(runs))
    return [replace(run, label=label) for run, label in zip(runs, labels, strict=True)]

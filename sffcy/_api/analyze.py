"""`sffcy.analyze`: sort the inputs into replicas, differing runs and traced filaments."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from sffcy._analysis.choices import checked_choices
from sffcy._analysis.core.results import Comparison
from sffcy._analysis.curves.results import TraceResults
from sffcy._analysis.runs.replicas import analyze_groups, differences, group_replicas, shared_noise
from sffcy._analysis.runs.results import RunResults
from sffcy._errors import InputError
from sffcy._settings.values import ANY_TIME
from sffcy._store.opening import PathLike
from sffcy._store.reader import StoreReader
from sffcy._traces.options import TraceOptions
from sffcy._wording import naming, option


def analyze(
    *paths: PathLike | Iterable[PathLike],
    burn_in: float | None = None,
    modes: Sequence[int] | None = None,
    fit_range: float | Sequence[float] | None = None,
    relative_error: float | None = None,
    progress: Callable[[int, int], object] | None = None,
    **trace_options: Any,
) -> RunResults | TraceResults | Comparison:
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
    choices = checked_choices(modes, fit_range, relative_error)
    with naming("burn_in"):
        burn_in = None if burn_in is None else ANY_TIME.read(burn_in)
    options, inputs = TraceOptions(**trace_options), _listed(paths)
    files = [path for path in inputs if not path.is_dir()]
    groups = group_replicas([StoreReader(path) for path in inputs if path.is_dir()])
    if burn_in is not None and not groups:
        raise InputError(f"{option('burn_in')} applies to simulated runs, and none was given.")
    runs = analyze_groups(groups, choices, progress, burn_in)
    results: list[RunResults | TraceResults] = list(runs)
    if files or options.pieces is not None:
        # Imported here, so that a run's analysis does not wait for the readers' libraries.
        from sffcy._analysis.curves.sets import analyze_traced

        results += analyze_traced(files, runs, options, choices)
    if len(results) == 1:
        return results[0]
    return Comparison(tuple(results), differences(runs), tuple(shared_noise(runs)))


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

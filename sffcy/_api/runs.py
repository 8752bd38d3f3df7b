"""`sffcy.run` and `sffcy.resume`: the run loop as a guest in someone else's process."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.replicas import analyze_groups
from sffcy._analysis.runs.results import RunResults, with_frames
from sffcy._base.errors import SffcyError
from sffcy._base.wording import resume_call, seconds
from sffcy._run.origins import settings_from
from sffcy._run.starting import AnyRun, create_run, resume_as_asked
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.goal import (
    TIME_CAME_FIRST,
    converging_call,
    duration_doubt,
    never_converges,
    read_duration,
    read_until_converged,
)
from sffcy._settings.replicas import REPLICAS
from sffcy._settings.values import read_option
from sffcy._store.opening import PathLike
from sffcy._terminal.progress import showing_progress


def run(
    config: Config | Mapping[str, Any] | PathLike | None = None,
    output: PathLike | None = None,
    *,
    seed: int | None = None,
    time: float | str | None = None,
    until_converged: float | str | bool | None = None,
    walltime: float | str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    replicas: int | None = None,
    start: PathLike | None = None,
    at: float | str | None = None,
) -> RunResults:
    """Simulate a filament, as `sffcy run` does, and return what was measured.

    An interrupt leaves a checkpoint in the store, and raises KeyboardInterrupt. Whatever the
    command would warn of is issued as a UserWarning.

    Parameters
    ----------
    config
        The settings: a mapping, the path of a TOML file, or a `Config`. Plain numbers are in µm,
        pN and s. The default is the paper's filament.
    output
        The store to make, such as "run.zarr". Without it no file is left, and the run cannot be
        resumed.
    seed
        Fixes the trajectory. If neither this nor the settings give one, it is drawn, and kept in
        `results.settings.run.seed`.
    time
        The simulated seconds at which to stop.
    until_converged
        Stop once L_p has this relative error, such as 0.02 or "2%"; True means 5%. If a time is
        given too, the run ends at whichever comes first.
    walltime
        Return within this much real time, in seconds or like "2h", with the results so far.
    overwrite
        Replace the run that `output` holds.
    progress
        Show how far the run is, in a terminal, a notebook or a log.
    replicas
        Simulate this many independent filaments side by side, on all cores, and pool them.
        `time` is then that of each, `until_converged` applies to all together, and `output` is a
        folder with a store for each.
    start
        A store whose state takes the place of the flat filament. Its settings hold, but for the
        seed and those in `config`. From a folder of replicas, replica i starts from replica i.
    at
        The simulated seconds in `start` at which to take the state. The default is the latest.

    Returns
    -------
    RunResults
        The same as `analyze` gives for the store.

    Examples
    --------
    >>> import sffcy
    >>> results = sffcy.run({"filament": {"length": 16}}, seed=1, until_converged=0.2)
    >>> results.converged, results.persistence_length.correlation.relative_error <= 0.2
    (True, True)
    >>> pooled = sffcy.run({"filament": {"length": 16}}, seed=1, time=1000, replicas=2)
    >>> pooled.time, [replica.time for replica in pooled.runs]
    (2000.0, [1000.0, 1000.0])
    """
    stop = _stop_requests(walltime)
    given = {"seed": seed, "time": time}
    overrides = {
        f"run.{key}": _setting(key, each) for key, each in given.items() if each is not None
    }
    settings = settings_from(start, at, config, overrides)
    precision = read_option("until_converged", until_converged, read_until_converged)
    count = read_option("replicas", replicas, REPLICAS.read)
    create = partial(create_run, output, settings, precision, overwrite, count)
    is_single = count is None and len(settings.starts) <= 1
    return _drive(create, stop, progress, has_nothing_to_lose=output is None and is_single)


def resume(
    path: PathLike,
    *,
    time: float | str | None = None,
    until_converged: float | str | bool | None = None,
    walltime: float | str | None = None,
    progress: bool = True,
    replicas: int | None = None,
) -> RunResults:
    """Go on with a stored run from its last checkpoint, as `sffcy run --resume` does.

    The data are those of a run that was never stopped. Interrupts and warnings are as in `run`.

    Parameters
    ----------
    path
        The store, or the folder of a run with replicas.
    time
        The simulated seconds at which to stop, counted from the run's start.
    until_converged
        Stop once L_p has this relative error; True means 5%. This and `time` together replace the
        stored goal. With neither, the run goes on to that goal.
    walltime
        Return within this much real time, in seconds or like "2h", with the results so far.
    progress
        Show how far the run is, in a terminal, a notebook or a log.
    replicas
        Add replicas to a run that has some, until there are this many.

    Returns
    -------
    RunResults
        Those of the whole run, in µm, pN and s.

    Examples
    --------
    >>> import sffcy
    >>> _ = sffcy.run({"filament": {"length": 16}}, "short.zarr", seed=1, time=1000)
    >>> sffcy.resume("short.zarr", time=3000).frames
    31
    """
    stop = _stop_requests(walltime)
    end = _setting("time", time)
    precision = read_option("until_converged", until_converged, read_until_converged)
    count = read_option("replicas", replicas, REPLICAS.read)
    return _drive(lambda: resume_as_asked(path, end, precision, count), stop, progress)


class _InThisThread(Executor):
    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(task(*arguments, **keywords))
        return done


def _drive(
    start: Callable[[], AnyRun],
    stop: StopRequests,
    progress: bool,
    has_nothing_to_lose: bool = False,
) -> RunResults:
    """The run lives in a thread of its own, so no signal handler has to be installed.

    An interrupt then reaches only the thread that waits, and never lands amid a step. A run that
    has nothing to lose by that is spared the thread, which a short one would feel.
    """
    with _InThisThread() if has_nothing_to_lose else ThreadPoolExecutor(1, "sffcy-run") as thread:
        started = thread.submit(start)
        try:
            run = started.result()
            told = [*run.opening_warnings(), *cautions(run.config), *run.goal_warnings()]
            _warn(told)
            steps = run.steps_until(stop)
            with showing_progress(run) if progress else nullcontext(lambda: None) as show:
                while thread.submit(next, steps, None).result():
                    show()
        except BaseException as error:
            with suppress(SffcyError):  # the first error is the one to report
                path = thread.submit(_close, started).result()
                if path and isinstance(error, KeyboardInterrupt):
                    error.add_note(f"The run has a checkpoint. To go on: {resume_call(path)}")
            raise
        thread.submit(_close, started).result()
    recordings = run.recordings()
    results = run.results() or analyze_groups([recordings], Choices())[0]
    _warn(each for each in (*results.warnings, *_shortfall(run, results)) if each not in told)
    return with_frames(results, recordings)


def _close(started: Future[AnyRun]) -> Path | None:
    """Gives the store, once it has its checkpoint and is free."""
    if started.exception():
        return None
    started.result().close()
    return started.result().location


def _shortfall(run: AnyRun, results: RunResults) -> Iterator[str]:
    if not run.finished:
        further = f" `{resume_call(run.location)}` goes on." if run.location else ""
        yield f"The walltime ended the run at {seconds(run.time)}, short of its goal.{further}"
    elif run.goal.precision and not (results.converged or run.converged):
        if run.location and not never_converges(run.config):
            yield f"{TIME_CAME_FIRST} `{converging_call(run.path, run.goal.precision)}` goes on."
        else:
            yield TIME_CAME_FIRST


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=4)


def _stop_requests(walltime: float | str | None) -> StopRequests:
    seconds = read_option("walltime", walltime, lambda given: read_duration(str(given)))
    if isinstance(walltime, str) and (doubt := duration_doubt(walltime)):
        _warn([doubt])
    return StopRequests(seconds)


def _setting(keyword: str, value: object) -> Any:
    return read_option(keyword, value, SETTINGS[f"run.{keyword}"].kind.read)

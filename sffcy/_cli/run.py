"""`sffcy run`: the start, the loop and the last words."""

import argparse

from rich.filesize import decimal as size_text

from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import counted, replica_time, resume_call, seconds, shell_word, wall_time
from sffcy._report.runs import goal_text, headline, replica_keys, settings_table
from sffcy._run.replica_set import ReplicaSet
from sffcy._run.starting import AnyRun, create_run, resume_as_asked
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.goal import TIME_CAME_FIRST, converging_call, never_converges
from sffcy._settings.starts import origin_of
from sffcy._store.destinations import log_bytes
from sffcy._terminal.console import note, print_json, stderr, stdout, warn
from sffcy._terminal.progress import showing_progress


def execute(arguments: argparse.Namespace) -> int:
    config, precision, replicas = arguments.prepared, arguments.until_converged, arguments.replicas
    with StopRequests(arguments.walltime, arguments.started) as stop:
        with (
            create_run(arguments.output, config, precision, arguments.overwrite, replicas)
            if config
            else resume_as_asked(arguments.resume, arguments.time, precision, replicas)
        ) as run:
            was_finished = run.finished
            if not was_finished:
                _introduce(run, resumed=config is None)
            for notice in run.opening_warnings():
                warn(notice)
            with showing_progress(run) as show:
                for _ in run.steps_until(stop):
                    show()
        status = stop.exit_status(run.finished)
        if not run.finished:
            note(f"Stopped by {stop.cause} at {_reached(run)}, with a checkpoint. To go on:")
            note(f"  {resume_call(run.path)}")
    if was_finished:
        note(
            f"{run.path} is already finished, so nothing was changed. To extend it, give a --time "
            f"beyond {seconds(run.progress().least_time)} or a finer --until-converged."
        )
    # A run that was told to stop has no time left for analysis.
    results = run.results() if status == 0 else None
    if results:
        shown = [] if was_finished else cautions(run.config)
        for warning in (each for each in results.warnings if each not in shown):
            warn(warning)
        if run.goal.precision and not (results.converged or run.converged):
            warn(TIME_CAME_FIRST)
    if arguments.json:
        print_json(_document(run, stop, results))
    elif results:
        _conclude(run, results)
    return status


def _reached(run: AnyRun) -> str:
    return replica_time(run.time, run.progress().replicas)


def _introduce(run: AnyRun, resumed: bool) -> None:
    start = f"Resuming {run.path} from {_reached(run)}" if resumed else f"Starting {run.path}"
    replicas = run.progress().replicas
    start += f" with {replicas} replicas" if replicas > 1 else ""
    note(f"{start}, until {goal_text(run.goal, replicas)}.")
    stderr.print(settings_table(run.config, run.goal))
    if size := replicas * log_bytes(run.config, run.goal.time or 0):
        note(f"The log of events will take at most {size_text(int(size))}.")
    for caution in (*cautions(run.config), *run.goal_warnings()):
        warn(caution)


def _conclude(run: AnyRun, results: RunResults) -> None:
    progress = run.progress()
    stdout.print(
        f"{run.path}: {_reached(run)} simulated in {wall_time(progress.elapsed)}, "
        f"{counted(progress.frames, 'frame')}, seed {run.config.run.seed}",
        soft_wrap=True,
    )
    stdout.print(headline(results))
    if not results.converged and not never_converges(run.config):
        note(f"To go on until it converges: {converging_call(run.path, run.goal.precision)}")
    note(f"For the full report: sffcy analyze {shell_word(run.path)}")


def _document(run: AnyRun, stop: StopRequests, results: RunResults | None) -> dict[str, object]:
    if run.finished:
        has_met_it = run.converged or (run.goal.precision and results and results.converged)
        reason = "converged" if has_met_it else "time"
    else:
        reason = stop.cause.removeprefix("--")
    document = {
        "path": str(run.path),
        "finished": run.finished,
        "stopped_by": reason,
        "time": run.time,
        "frames": run.progress().frames,
        "elapsed": run.progress().elapsed,
        "seed": run.config.run.seed,
        "settings": run.config.to_dict(),
        "start": origin_of(run.config),
        "converged": results.converged if results else run.progress().converged,
        "persistence_length": results.persistence_length.to_dict() if results else None,
        "warnings": [
            *run.opening_warnings(),
            *(results.warnings if results else cautions(run.config)),
        ],
    }
    return document | (replica_keys(run.recordings()) if isinstance(run, ReplicaSet) else {})

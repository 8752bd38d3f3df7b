"""`sffcy run` once its arguments are checked: the start, the loop and the last words."""

import argparse
import shutil

from rich.filesize import decimal as size_text

from sffcy._analysis.choices import DEFAULT_RELATIVE_ERROR
from sffcy._analysis.results import RunResults
from sffcy._cli.output import note, print_json, stderr, stdout, warn
from sffcy._cli.progress import showing_progress
from sffcy._cli.wording import goal_text, resume_command, settings_table, wall_time
from sffcy._errors import InputError
from sffcy._report.numbers import counted, seconds
from sffcy._report.runs import headline
from sffcy._run.progress import Progress
from sffcy._run.run import Run
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions, never_converges
from sffcy._settings.config import Config
from sffcy._store.layout import Layout
from sffcy._store.reader import StoreReader
from sffcy._text import shell_word


def carry_out(config: Config | None, arguments: argparse.Namespace) -> int:
    """Start a run with these settings or, without any, resume one."""
    with StopRequests(arguments.walltime, arguments.started) as stop:
        with _open(config, arguments) as run:
            was_finished = run.finished
            if not was_finished:
                _introduce(run, resumed=config is None)
            for notice in run.notices:
                warn(notice)
            progress = _advance(run, stop)
        status = stop.exit_status(run.finished)
        if not run.finished:
            reason = stop.signal.name if stop.signal else "--walltime"
            note(f"Stopped by {reason} at {seconds(run.time)}, with a checkpoint. To go on:")
            note(f"  {resume_command(run.path)}")
    if was_finished:
        note(
            f"{run.path} is already finished, so nothing was changed. To extend it, give a --time "
            f"beyond {seconds(run.time)} or a finer --until-converged."
        )
    # A run that was told to stop has no time left for analysis.
    results = None
    if status == 0 and run.analysis_is_complete:
        precision = run.goal.precision or DEFAULT_RELATIVE_ERROR
        results = run.analysis.results(precision, path=str(run.path), time=run.time)
    if results:
        _warn_about(run, results, already_shown=[] if was_finished else cautions(run.config))
    if arguments.json:
        print_json(_document(run, progress, stop, results))
    elif results:
        _conclude(run, progress, results)
    return status


def resume(path: str, time: float | None, precision: float | None) -> Run:
    """As `Run.resume`, but refusing a new goal that can only be a slip."""
    stored = StoreReader(path)
    if time is not None and time < stored.time and not stored.commit.finished:
        raise InputError(
            f"{stored.path} has reached {seconds(stored.time)} already. --time counts from the "
            "run's start, so give a later one."
        )
    return Run.resume(path, time=time, precision=precision)


def disk_warning(run: Run) -> str | None:
    if run.goal.time is None:
        return None
    frame = sum(column.row_bytes for column in Layout(run.config).tables["frames"].values())
    needed = int(frame * (run.goal.time - run.time) / run.config.run.frame_interval)
    free = shutil.disk_usage(run.path).free
    if needed <= free:
        return None
    return (
        f"The frames to come may take {size_text(needed)}, and {size_text(free)} are free. "
        "A longer run.frame_interval needs less."
    )


def _open(config: Config | None, arguments: argparse.Namespace) -> Run:
    precision = arguments.until_converged
    if config is None:
        return resume(arguments.resume, arguments.time, precision)
    return Run.create(arguments.output, config, precision=precision, overwrite=arguments.overwrite)


def _introduce(run: Run, resumed: bool) -> None:
    start = f"Resuming {run.path} from {seconds(run.time)}" if resumed else f"Starting {run.path}"
    note(f"{start}, until {goal_text(run.goal)}.")
    stderr.print(settings_table(run.config, run.goal))
    for caution in filter(None, [*cautions(run.config), disk_warning(run)]):
        warn(caution)


def _advance(run: Run, stop: StopRequests) -> Progress:
    with showing_progress(run) as show:
        for count, progress in enumerate(run.steps()):
            stop.note_step()
            # However short the walltime, take a step, so that submitting again always gets on.
            if stop.signal or (count and stop.requested):
                break
            show(progress)
    return progress


def _warn_about(run: Run, results: RunResults, already_shown: list[str]) -> None:
    for warning in results.warnings:
        if warning not in already_shown:
            warn(warning)
    if run.goal.precision and not run.converged:
        warn("The run reached its time before the precision that was asked for.")


def _conclude(run: Run, progress: Progress, results: RunResults) -> None:
    stdout.print(
        f"{run.path}: {seconds(run.time)} simulated in {wall_time(progress.elapsed)}, "
        f"{counted(progress.frames, 'frame')}, seed {run.config.run.seed}",
        soft_wrap=True,
    )
    stdout.print(headline(results))
    if not results.converged and not never_converges(run.config):
        note(f"To go on until it converges: {resume_command(run.path)} --until-converged")
    note(f"For the full report: sffcy analyze {shell_word(run.path)}")


def _document(
    run: Run, progress: Progress, stop: StopRequests, results: RunResults | None
) -> dict[str, object]:
    if run.finished:
        reason = "converged" if run.converged else "time"
    else:
        reason = stop.signal.name if stop.signal else "walltime"
    return {
        "path": str(run.path),
        "finished": run.finished,
        "stopped_by": reason,
        "time": run.time,
        "frames": progress.frames,
        "elapsed": progress.elapsed,
        "seed": run.config.run.seed,
        "settings": run.config.to_dict(),
        "converged": results.converged if results else run.converged,
        "persistence_length": results.persistence_length.to_dict() if results else None,
        "warnings": [*run.notices, *(results.warnings if results else cautions(run.config))],
    }

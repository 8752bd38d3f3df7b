"""What `sffcy info` says of a store or a file of settings. It locks and changes nothing."""

import argparse
import os
import time
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path

from rich.console import RenderableType
from rich.filesize import decimal as size_text

from sffcy._analysis.runs.laws_topic import LawsTopic
from sffcy._base.provenance import Input, Provenance, input_at
from sffcy._base.wording import counted, replica_time, resume_call, seconds, wall_time
from sffcy._documents.blocks import Grid, Tone
from sffcy._documents.terminal import indented
from sffcy._frames.mechanics import schema_of
from sffcy._report.output_folder import output_folder
from sffcy._report.runs import goal_text, replica_keys, settings_table
from sffcy._settings.cautions import cautions, time_caution
from sffcy._settings.config import Config
from sffcy._settings.describe import units_by_section
from sffcy._settings.goal import Goal, has_converged
from sffcy._settings.mechanics import theory_of
from sffcy._settings.starts import origin_of
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.commit import Commit
from sffcy._store.destinations import check_output_folder
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import RunState, StoreReader, damaged_chunk
from sffcy._store.stored_run import StoredRun, read_run
from sffcy._terminal.console import note, print_json, stdout, warn


def execute(arguments: argparse.Namespace) -> int:
    path = Path(arguments.store)
    if path.suffix.lower() == ".toml" or (
        path.is_file() and not path.suffix.startswith((".nc", ".z", ".json"))
    ):
        return _of_settings(arguments)
    run = read_run(arguments.store)
    warnings = [*run.notices, *cautions(run.config)]
    _warn_and_draw(warnings, run.config, arguments.plots, [each.input for each in run.stores])
    if not arguments.json:
        stdout.print(str(run.path), style="bold", soft_wrap=True)
        stdout.print(_facts(run))
        if run.has_replicas:
            stdout.print("Replicas", style="bold")
            stdout.print(_replicas(run))
        stdout.print("Settings", style="bold")
        stdout.print(settings_table(run.config, run.goal))
    for store in run.stores:
        _require_every_chunk(store)
    if arguments.json:
        print_json(_document(run) | {"warnings": warnings})
    elif run.state is RunState.STOPPED:
        fault = next(filter(None, map(_fault_of, run.stores)), None)
        stdout.print(fault or f"To go on: {resume_call(run.path)}", soft_wrap=True)
    return 0


def _fault_of(store: StoreReader) -> str | None:
    """Why the run cannot go on, if its engine has stopped it."""
    if faults := theory_of(store.config).FAULTS:
        with suppress(DamagedFileError):
            state = read_checkpoint(store.path, slot_key(store.commit.number)).engine
            if fault := int(state["fault"]):
                return f"It cannot go on. {faults[fault - 1]} That takes a new run."
    return None


def _of_settings(arguments: argparse.Namespace) -> int:
    config = Config.load(arguments.store)
    warnings = [*cautions(config), *filter(None, [time_caution(config)])]
    path = Path(arguments.store)
    _warn_and_draw(warnings, config, arguments.plots, [input_at(path, path)])
    if arguments.json:
        facts = {"path": arguments.store, "settings": config.to_dict(), "units": units_by_section()}
        print_json(facts | {"warnings": warnings})
    else:
        stdout.print(arguments.store, style="bold", soft_wrap=True)
        stdout.print(settings_table(config, Goal(config.run.time)))
    return 0


def _warn_and_draw(
    warnings: list[str], config: Config, folder: Path | None, inputs: list[Input]
) -> None:
    for warning in warnings:
        warn(warning)
    if folder:
        from sffcy._documents.figures import save_pages  # only now: Matplotlib is slow to load

        check_output_folder(folder)
        with output_folder(folder, "figures of the laws", Provenance(tuple(inputs))) as stage:
            save_pages(LawsTopic(config).figure(), stage)
        note(f"The force laws are drawn in {folder / 'laws.png'}.")


def _require_every_chunk(store: StoreReader) -> None:
    """Finds an incomplete copy without reading it."""
    for column in store.layout.columns:
        for index in range(column.chunk_count(store.commit.rows[column.table])):
            if not (store.path / column.chunk_key(index)).exists():
                fault = DamagedFileError("is missing")
                raise damaged_chunk(store.path, store.commit, column, index, fault)


def _summed(run: StoredRun) -> Commit:
    """The commits of all its stores, as if they were one."""
    commits = [store.commit for store in run.stores]
    versions = {repr(each): each for commit in commits for each in commit.versions}
    finished, simulated = run.state is RunState.FINISHED, sum(commit.time for commit in commits)
    return replace(
        commits[0],
        goal=run.goal,
        finished=finished,
        converged=has_converged(run.config, finished and commits[0].converged, simulated),
        time=simulated,
        frames=sum(commit.frames for commit in commits),
        avalanches=sum(commit.avalanches for commit in commits),
        events=sum(commit.events for commit in commits),
        elapsed=max(commit.elapsed for commit in commits),
        written=max(commit.written for commit in commits),
        versions=list(versions.values()),
    )


def _document(run: StoredRun) -> dict[str, object]:
    commit = _summed(run)
    document = {
        "path": str(run.path),
        "state": run.state,
        "finished": commit.finished,
        "time": commit.time,
        "goal": asdict(commit.goal),
        "frames": commit.frames,
        "avalanches": commit.avalanches,
        "events": commit.events,
        "bytes": _size(run.path),
        "elapsed": commit.elapsed,
        "checkpointed": datetime.fromtimestamp(commit.written, UTC).isoformat(timespec="seconds"),
        "seed": run.config.run.seed,
        "settings": run.config.to_dict(),
        "start": origin_of(run.config),
        "units": units_by_section(),
        "format_version": commit.format_version,
        "versions": commit.versions,
    }
    return document | (replica_keys(run.stores) if run.has_replicas else {})


def _facts(run: StoredRun) -> RenderableType:
    commit, goal, count = _summed(run), run.goal, len(run.stores)
    mean = commit.time / count
    share = f" ({int(100 * mean / goal.time)}%)" if goal.time and not commit.finished else ""
    contents = [counted(commit.frames, "frame")]
    if schema_of(run.config).has_bursts:
        contents.append(counted(commit.avalanches, "avalanche"))
    if run.config.run.events:
        contents.append(counted(commit.events, "logged event"))
    written = time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(commit.written))
    software = (
        "sffcy {sffcy}, NumPy {numpy}, Python {python}, {platform}".format_map(versions)
        for versions in commit.versions
    )
    facts = {
        "state": run.state + (", having converged" if commit.converged else ""),
        "goal": goal_text(goal, count),
        "simulated": f"{replica_time(mean, count)}{share}, in {wall_time(commit.elapsed)}",
        "contents": f"{', '.join(contents)}, {size_text(_size(run.path))}",
        "checkpoint": f"{written} ({wall_time(max(0, time.time() - commit.written))} ago)",
        "written by": "\n".join(software),
        "format": f"version {commit.format_version}",
    }
    return indented(Grid(list(facts.items()), [Tone.KEY]))


def _replicas(run: StoredRun) -> RenderableType:
    rows = [
        (
            each.path.name,
            seconds(each.time),
            counted(each.frames, "frame"),
            f"seed {each.config.run.seed}",
        )
        for each in run.stores
    ]
    return indented(Grid(rows, [Tone.KEY]))


def _size(path: Path) -> int:
    total = 0
    for folder, _, names in os.walk(path):
        for name in names:
            with suppress(OSError):  # a writer renames its files meanwhile
                total += Path(folder, name).stat().st_size
    return total

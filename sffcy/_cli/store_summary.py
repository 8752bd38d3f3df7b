"""What `sffcy info` says of a store. It takes no lock and writes nothing."""

import os
import time
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from rich.filesize import decimal as size_text
from rich.table import Table

from sffcy._cli.output import print_json, stdout, warn
from sffcy._cli.wording import goal_text, resume_command, settings_table, wall_time
from sffcy._report.numbers import counted, seconds
from sffcy._settings.cautions import cautions
from sffcy._settings.describe import units_by_section
from sffcy._store.layout import FORMAT_VERSION
from sffcy._store.lock import has_writer
from sffcy._store.opening import local_path
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import StoreReader, damaged_chunk


def summarise(path: str, as_json: bool) -> None:
    # In this order, a run that finishes meanwhile is not taken for a stopped one.
    is_written = has_writer(local_path(path))
    store = StoreReader(path)
    state = "finished" if store.commit.finished else "running" if is_written else "stopped"
    warnings = [*store.notices, *cautions(store.config)]
    for warning in warnings:
        warn(warning)
    if as_json:
        _require_every_chunk(store)
        print_json(_document(store, state) | {"warnings": warnings})
        return
    stdout.print(str(store.path), style="bold", soft_wrap=True)
    stdout.print(_facts(store, state))
    stdout.print("Settings", style="bold")
    stdout.print(settings_table(store.config, store.commit.goal))
    _require_every_chunk(store)
    if state == "stopped":
        stdout.print(f"To go on: {resume_command(store.path)}", soft_wrap=True)


def _require_every_chunk(store: StoreReader) -> None:
    """Finds an incomplete copy without reading it."""
    for column in store.layout.columns:
        for index in range(column.chunk_count(store.commit.rows[column.table])):
            if not (store.path / column.chunk_key(index)).exists():
                fault = DamagedFileError("is missing")
                raise damaged_chunk(store.path, store.commit, column, index, fault)


def _document(store: StoreReader, state: str) -> dict[str, object]:
    commit = store.commit
    return {
        "path": str(store.path),
        "state": state,
        "finished": commit.finished,
        "time": commit.time,
        "goal": asdict(commit.goal),
        "frames": commit.frames,
        "avalanches": commit.avalanches,
        "bytes": _size(store.path),
        "elapsed": commit.elapsed,
        "checkpointed": datetime.fromtimestamp(commit.written, UTC).isoformat(timespec="seconds"),
        "seed": store.config.run.seed,
        "settings": store.config.to_dict(),
        "units": units_by_section(),
        "format_version": FORMAT_VERSION,
        "versions": commit.versions,
    }


def _facts(store: StoreReader, state: str) -> Table:
    commit, goal = store.commit, store.commit.goal
    share = f" ({int(100 * commit.time / goal.time)}%)" if goal.time and not commit.finished else ""
    contents = [counted(commit.frames, "frame")]
    if store.config.linkers.kind == "active":
        contents.append(counted(commit.avalanches, "avalanche"))
    written = time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(commit.written))
    software = (
        "sffcy {sffcy}, NumPy {numpy}, Python {python}, {platform}".format_map(versions)
        for versions in commit.versions
    )
    facts = {
        "state": state + (", having converged" if commit.converged else ""),
        "goal": goal_text(goal),
        "simulated": f"{seconds(commit.time)}{share}, in {wall_time(commit.elapsed)}",
        "contents": f"{', '.join(contents)}, {size_text(_size(store.path))}",
        "checkpoint": f"{written} ({wall_time(max(0, time.time() - commit.written))} ago)",
        "written by": "\n".join(software),
        "format": f"version {FORMAT_VERSION}",
    }
    table = Table.grid(padding=(0, 2), pad_edge=True)
    table.add_column(style="cyan")
    for row in facts.items():
        table.add_row(*row)
    return table


def _size(path: Path) -> int:
    total = 0
    for folder, _, names in os.walk(path):
        for name in names:
            with suppress(OSError):  # a writer renames its files meanwhile
                total += Path(folder, name).stat().st_size
    return total

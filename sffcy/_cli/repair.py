"""`sffcy repair`: check every file of a store, and mend what is damaged."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from rich.text import Text

from sffcy._base.wording import resume_call
from sffcy._run.recovery.repair import repair
from sffcy._run.recovery.repeatability import Findings, cannot_remake, inherited_span
from sffcy._run.replica_folder import lock_folder, mend_folder
from sffcy._store.layout import replica_name
from sffcy._store.opening import is_replica_folder, local_path
from sffcy._store.problems import command
from sffcy._store.reader import RunState, StoreReader
from sffcy._store.stored_run import read_run
from sffcy._terminal.console import stderr, stdout

_MOST_LISTED = 10


def execute(arguments: argparse.Namespace) -> int:
    if is_replica_folder(arguments.store):
        _repair_replicas(local_path(arguments.store), arguments.cut)
    else:
        _repair_store(arguments.store, arguments.cut, arguments.store)
    return 0


def _repair_replicas(folder: Path, cut: bool) -> None:
    with ExitStack() as held:
        lock_folder(folder, held, may_fail=True)
        record, mended = mend_folder(folder)
        for line in mended:
            stdout.print(line, soft_wrap=True)
        for number in record.numbers:
            _repair_store(folder / replica_name(number), cut, folder)
    if mended and read_run(folder).state is RunState.STOPPED:
        stdout.print(f"To go on: {resume_call(folder)}", soft_wrap=True)


def _repair_store(store: Path | str, cut: bool, whole_run: Path | str) -> None:
    with stderr.status("") as status:
        repaired = repair(store, cut=cut, report=lambda text: status.update(Text(text)))
    files, before, after = repaired.files, repaired.before, repaired.after
    lines = [f"Damaged: {file}" for file in files[:_MOST_LISTED]]
    if len(files) > _MOST_LISTED:
        lines.append(f"… and {len(files) - _MOST_LISTED:,} more")
    if after.time < before.time:
        lines.append(
            f"Cut back from {before.frames:,} to {after.frames:,} frames ({after.time:g} s). "
            f"{command('run --resume', whole_run)} goes on from there."
        )
    else:
        state = "repaired" if files else "intact"
        lines.append(f"{store} is {state}, with all its {after.frames:,} frames.")
    if Findings.OTHER_ROUNDING in repaired.findings:
        lines.append(
            "This machine rounds otherwise than the one that wrote the store. The trajectory is "
            "the same, but the last digit of what was remade may differ."
        )
    if inherited := inherited_span(StoreReader(store)):
        lines.append(cannot_remake(inherited))
    stdout.print("\n".join(lines), soft_wrap=True)

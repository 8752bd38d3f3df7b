"""`sffcy repair`: check every file of a store, and mend what is damaged."""

import argparse

from rich.text import Text

from sffcy._recovery.repair import repair
from sffcy._recovery.repeatability import Findings
from sffcy._store.problems import command
from sffcy._terminal.console import stderr, stdout

_MOST_LISTED = 10


def execute(arguments: argparse.Namespace) -> int:
    with stderr.status("") as status:
        repaired = repair(
            arguments.store, cut=arguments.cut, report=lambda text: status.update(Text(text))
        )
    files, before, after = repaired.files, repaired.before, repaired.after
    lines = [f"Damaged: {file}" for file in files[:_MOST_LISTED]]
    if len(files) > _MOST_LISTED:
        lines.append(f"… and {len(files) - _MOST_LISTED:,} more")
    if after.time < before.time:
        lines.append(
            f"Cut back from {before.frames:,} to {after.frames:,} frames ({after.time:g} s). "
            f"{command('run --resume', arguments.store)} goes on from there."
        )
    else:
        state = "repaired" if files else "intact"
        lines.append(f"{arguments.store} is {state}, with all its {after.frames:,} frames.")
    if Findings.OTHER_ROUNDING in repaired.findings:
        lines.append(
            "This machine rounds otherwise than the one that wrote the store. The trajectory is "
            "the same, but the last digit of what was remade may differ."
        )
    stdout.print("\n".join(lines), soft_wrap=True)
    return 0

"""`sffcy fit`: the settings with which the model gives traced filaments."""

import argparse

from sffcy._api.fit import make_fit
from sffcy._api.fit_runs import FitStoppedError
from sffcy._base.extras import require_extra
from sffcy._base.system import paths_meant
from sffcy._base.wording import shell_word
from sffcy._cli.arguments import trace_keywords
from sffcy._cli.sweep import as_a_command, stopped
from sffcy._documents.terminal import for_terminal
from sffcy._studies.fit.report import fit_report
from sffcy._terminal.console import note, print_json, stdout, warn
from sffcy._traces.options import TraceOptions


def execute(arguments: argparse.Namespace) -> int:
    require_extra("fit", "A fit")  # first, or a sweep's smaller extra would be asked for
    options, caller = TraceOptions(**trace_keywords(arguments)), as_a_command(arguments)
    paths = [path for word in arguments.paths for path in paths_meant(word)]
    try:
        results = make_fit(
            paths, arguments.prepared, arguments.output, options, arguments.modes, caller
        )
    except FitStoppedError:
        return stopped(caller, arguments)
    if arguments.json:
        print_json({"finished": True} | results.to_dict())
    else:
        stdout.print(for_terminal(*fit_report(results)))
    for warning in results.warnings:
        warn(warning)
    note(f"The figures, the tables and best.toml are in {shell_word(results.folder)}.")
    return 0

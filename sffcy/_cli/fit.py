"""`sffcy fit`: the settings with which the model gives traced filaments."""

import argparse

from sffcy._api.fit import TRACE_OPTIONS, make_fit
from sffcy._api.fit_runs import FitStoppedError, Workforce
from sffcy._base.system import paths_meant
from sffcy._base.wording import shell_word
from sffcy._documents.terminal import for_terminal
from sffcy._run.stopping import StopRequests
from sffcy._studies.fit.report import fit_report
from sffcy._terminal.console import note, print_json, stdout, warn
from sffcy._traces.options import TraceOptions


def execute(arguments: argparse.Namespace) -> int:
    options = TraceOptions(**{name: getattr(arguments, name) for name in TRACE_OPTIONS})
    paths = [path for word in arguments.paths for path in paths_meant(word)]
    stop = StopRequests(arguments.walltime, arguments.started)
    workforce = Workforce(arguments.workers, arguments.scheduler, stop, True, heeds_signals=True)
    try:
        results = make_fit(
            paths, arguments.prepared, arguments.output, options, arguments.modes, workforce, warn
        )
    except FitStoppedError:
        note(f"Stopped by {stop.cause}. The runs are kept, and the same command goes on from here.")
        if arguments.json:
            print_json({"finished": False})
        return stop.exit_status(finished=False)
    if arguments.json:
        print_json({"finished": True} | results.to_dict())
    else:
        stdout.print(for_terminal(*fit_report(results)))
    for warning in results.warnings:
        warn(warning)
    note(f"The figures, the tables and best.toml are in {shell_word(results.folder)}.")
    return 0

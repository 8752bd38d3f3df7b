"""`sffcy reproduce`: the paper's figures, and a verdict on each of its statements."""

import argparse

from sffcy._cli.sweep import running_sweep
from sffcy._studies.reproduce.bundle import bundled_plans, joined
from sffcy._studies.reproduce.report import statements_report
from sffcy._studies.reproduce.results import write_reproduction
from sffcy._terminal.console import note, print_json, stdout


def execute(arguments: argparse.Namespace) -> int:
    plans = bundled_plans(arguments.quick)
    whole = joined(plans.values())
    with running_sweep(whole, arguments) as ending:
        if ending.outcomes is not None:
            statements = write_reproduction(plans, whole, ending.outcomes, ending.folder)
            if arguments.json:
                print_json({"finished": True, "statements": [s.to_dict() for s in statements]})
            else:
                stdout.print(statements_report(statements))
            note(f"The figures and tables are in {ending.folder.path}.")
        return ending.status

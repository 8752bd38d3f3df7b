"""`sffcy reproduce`: the paper's figures, and a verdict on each of its statements."""

import argparse

from sffcy._cli.output import note, print_json, stdout
from sffcy._cli.process import starting_up
from sffcy._cli.sweep import add_sweep_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sweep_options(parser)
    parser.add_argument(
        "--quick",
        action="store_true",
        help="shorter runs, of a few minutes on two cores; the full form can extend them",
    )


def execute(arguments: argparse.Namespace) -> int:
    with starting_up():
        from sffcy._cli.sweeping import conducted
        from sffcy._reproduce.bundle import bundled_plans, joined
        from sffcy._reproduce.report import statements_report
        from sffcy._reproduce.results import write_reproduction

        plans = bundled_plans(arguments.quick)
        whole = joined(plans.values())

    with conducted(whole, arguments) as ending:
        if ending.outcomes is not None:
            statements = write_reproduction(plans, whole, ending.outcomes, ending.folder)
            if arguments.json:
                print_json({"finished": True, "statements": [s.to_dict() for s in statements]})
            else:
                stdout.print(statements_report(statements))
            note(f"The figures and tables are in {ending.folder.path}.")
        return ending.status

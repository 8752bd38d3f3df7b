"""`sffcy info`: its arguments."""

import argparse

from sffcy._cli.options import add_json
from sffcy._cli.process import starting_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store, which a run may still be writing")
    add_json(parser)


def execute(arguments: argparse.Namespace) -> int:
    with starting_up():
        from sffcy._cli.store_summary import summarise

    summarise(arguments.store, as_json=arguments.json)
    return 0

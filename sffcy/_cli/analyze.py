"""`sffcy analyze`: report on stores and on traced filaments."""

import argparse
from dataclasses import fields

from sffcy._analysis.choices import Choices
from sffcy._analysis.results import document_of
from sffcy._api.analyze import analyze
from sffcy._base.system import paths_meant
from sffcy._cli.arguments import trace_keywords
from sffcy._documents.terminal import for_terminal
from sffcy._report.output import check_page, write_figures, write_page, write_tables
from sffcy._store.destinations import check_output_folder
from sffcy._terminal.console import note, print_json, stdout, warn


def execute(arguments: argparse.Namespace) -> int:
    for folder in filter(None, (arguments.csv, arguments.plots)):
        check_output_folder(folder)
    if arguments.report:
        check_page(arguments.report)
    keywords = ("burn_in", *(each.name for each in fields(Choices)))
    keywords += ("relaxation_q", "displacement_lags")
    given = {name: getattr(arguments, name) for name in keywords}
    paths = [path for word in arguments.paths for path in paths_meant(word)]
    analysed = analyze(paths, progress=True, **given, **trace_keywords(arguments))
    document = document_of(analysed)
    if arguments.json:
        print_json(analysed.to_dict())
    else:
        stdout.print(for_terminal(*document.report(arguments.full)))
    for warning in document.warnings:
        warn(warning)
    if arguments.csv:
        write_tables(analysed, arguments.csv)
        note(f"The tables are in {arguments.csv}.")
    if arguments.plots:
        write_figures(analysed, arguments.plots)
        note(f"The figures are in {arguments.plots}.")
    if arguments.report:
        write_page(analysed, arguments.report)
        note(f"The report is in {arguments.report}.")
    return 0

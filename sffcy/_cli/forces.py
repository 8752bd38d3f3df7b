"""`sffcy forces`: where, when and how hard a filmed filament was pushed."""

import argparse

from sffcy._analysis.results import document_of
from sffcy._api.forces import forces
from sffcy._base.system import paths_meant
from sffcy._base.wording import shell_word
from sffcy._cli.arguments import trace_keywords
from sffcy._documents.terminal import for_terminal
from sffcy._report.output import check_page, write_page
from sffcy._terminal.console import note, print_json, stdout, warn


def execute(arguments: argparse.Namespace) -> int:
    if arguments.report:
        check_page(arguments.report)
    results = forces(
        [path for word in arguments.paths for path in paths_meant(word)],
        arguments.output,
        kappa_error=arguments.kappa_error,
        false_rate=arguments.false_rate,
        **trace_keywords(arguments),
    )
    if arguments.json:
        print_json(results.to_dict())
    else:
        stdout.print(for_terminal(*document_of(results).report(arguments.full)))
    for warning in results.warnings:
        warn(warning)
    if arguments.output:
        note(f"The tables, the figures and the page are in {shell_word(arguments.output)}.")
    if arguments.report:
        write_page(results, arguments.report)
        note(f"The report is in {arguments.report}.")
    return 0

"""All that `sffcy reproduce` leaves in its folder, beside the stores."""

from collections.abc import Mapping, Sequence

from sffcy._documents.columns import write_table
from sffcy._studies.reproduce.bundle import sweep_file
from sffcy._studies.reproduce.evidence import sorted_evidence
from sffcy._studies.reproduce.figures import draw_figures
from sffcy._studies.reproduce.report import statements_columns, statements_markdown
from sffcy._studies.reproduce.statements import Statement, judge
from sffcy._studies.sweep.earlier import EarlierRows
from sffcy._studies.sweep.folder import SweepFolder
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import Plan
from sffcy._studies.sweep.table import tabulate


def write_reproduction(
    plans: Mapping[str, Plan], whole: Plan, outcomes: Sequence[Outcome], folder: SweepFolder
) -> list[Statement]:
    """Earlier figures and statements stay, if failures have left less than they rest on."""
    evidence = sorted_evidence(outcome.results for outcome in outcomes if outcome.results)
    statements, earlier = judge(evidence), EarlierRows(folder)
    earlier.filled_into(tabulate(whole, outcomes, folder.seed), outcomes).save(folder)
    if any(map(earlier.standing_for, outcomes)):
        return statements
    folder.write("statements.md", statements_markdown(statements))
    write_table(folder.path / "statements.csv", statements_columns(statements))
    for figure, plan in plans.items():
        folder.write(f"{figure}.toml", sweep_file(figure).read_text(encoding="utf-8"))
        tabulate(plan, outcomes, folder.seed).write_csv(folder.path / f"{figure}.csv")
    draw_figures(evidence, folder.path)
    return statements

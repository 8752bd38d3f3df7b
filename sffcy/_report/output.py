"""Whatever `analyze` returned, as files of tables and of figures."""

from pathlib import Path

from sffcy._analysis.results import Presented, document_of
from sffcy._documents.columns import write_table
from sffcy._report.output_folder import output_folder


def write_tables(results: Presented, folder: Path) -> None:
    with output_folder(folder, "tables", results.provenance) as stage:
        for name, columns in document_of(results).table_files().items():
            (stage / name).parent.mkdir(exist_ok=True)
            write_table(stage / f"{name}.csv", columns)


def write_figures(results: Presented, folder: Path) -> None:
    from sffcy._documents.figures import save_pages

    with output_folder(folder, "figures", results.provenance) as stage:
        save_pages(document_of(results).figure_files(), stage)

"""Whatever `analyze` returned, as files of tables and of figures, and as one page."""

from pathlib import Path

from sffcy._analysis.results import Presented, document_of
from sffcy._base.errors import InputError
from sffcy._base.whole_files import write_text
from sffcy._documents.columns import write_table
from sffcy._documents.web_page import is_as_written
from sffcy._report.output_folder import output_folder
from sffcy._store.destinations import check_output_file


def write_tables(results: Presented, folder: Path) -> None:
    with output_folder(folder, "tables", results.provenance) as stage:
        for name, columns in document_of(results).table_files().items():
            (stage / name).parent.mkdir(exist_ok=True)
            write_table(stage / f"{name}.csv", columns)


def write_figures(results: Presented, folder: Path) -> None:
    from sffcy._documents.figures import save_pages

    with output_folder(folder, "figures", results.provenance) as stage:
        save_pages(document_of(results).figure_files(), stage)


def check_page(path: Path) -> None:
    """Only an earlier report is replaced, and only if nobody has edited it."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report's name ends in .html, and {path} does not. Try report.html.")
    check_output_file(path, True, "report.html")
    if path.exists() and not is_as_written(path.read_bytes()):
        raise InputError(
            f"{path} exists, and is not a report as sffcy wrote it. Choose another name."
        )


def write_page(results: Presented, path: Path) -> None:
    page = results.to_html()
    check_page(path)
    write_text(path, page)

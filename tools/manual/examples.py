"""Run the commands and the Python examples of the README and the manual, and the notebook.

    python -m tools.manual.examples                 # all; most of the time goes to validation.md
    python -m tools.manual.examples --quick         # those that CI runs
    python -m tools.manual.examples start.md --keep out

Each page gets an empty folder, with `data/` and whichever of the reader's own files it speaks of.
Its `sh` blocks run in order, and then its `python` blocks as one script. A block that needs a
fresh machine or a cluster is marked `<!-- run by PATH -->`, and is left to that check.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import roifile

from tools.known.motors import films
from tools.manual.pages import HOME, PAGES, ROOT, blocks

NOTEBOOK = HOME / "docs/tutorial.ipynb"
QUICK = ("reference.md", "model.md")
PROGRAMS = Path(sys.executable).parent
# Each screen is opened, looked at and left.
PRELUDE = f"""
sffcy-tui() {{ python {shlex.quote(str(ROOT / "tools/manual/terminal.py"))} sffcy-tui "$@"; }}
"""


def execute(words: list[str], folder: Path) -> None:
    path = f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"
    with (folder / "examples.log").open("a") as log:
        environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
        done = subprocess.run(words, cwd=folder, env=environment, stdout=log, stderr=log)
    said = (folder / "examples.log").read_text(encoding="utf-8")
    if done.returncode or "Traceback" in said:
        sys.exit(f"{said[-3000:]}\nFAILED in {folder.name}: {words[-1]}")


@cache
def first_run(scratch: Path) -> Path:
    """What the README's first command makes, with the seed of the manual's reports."""
    folder = scratch / "first-run"
    folder.mkdir()
    execute(["bash", "-c", "sffcy run -o run.zarr --until-converged --seed 1"], folder)
    return folder / "run.zarr"


def sample() -> pd.DataFrame:
    return pd.read_csv(ROOT / "data/sample_traces.csv")


def write_rois(path: Path) -> None:
    curves = [each[["x_um", "y_um"]].to_numpy() / 0.065 for _, each in sample().groupby("filament")]
    rois = [roifile.ImagejRoi.frompoints(each, name=f"mt{n}") for n, each in enumerate(curves)]
    for roi in rois:
        roi.roitype = roifile.ROI_TYPE.POLYLINE
    roifile.roiwrite(path, rois)


def write_cell(folder: Path) -> None:
    folder.mkdir()
    for name, each in sample().groupby("filament"):
        np.savetxt(folder / f"mt{name}.txt", 1000 * each[["x_um", "y_um"]].to_numpy())


def write_frames(folder: Path) -> None:
    folder.mkdir()
    settings = {"filament.ends": "free", "filament.length": 12}
    for frame, each in films(settings, 1, np.random.default_rng(1), 0.01, 60).groupby("frame"):
        each[["x_um", "y_um"]].to_csv(folder / f"frame{frame}.csv", index=False)


def write_results(path: Path) -> None:
    table = sample()
    table.insert(1, "brightness", np.random.default_rng(1).uniform(100, 200, len(table)))
    table.to_csv(path, sep="\t", header=False, index=False)


READERS_FILES: dict[str, Callable[[Path], object]] = {
    "run.zarr": lambda path: shutil.copytree(first_run(path.parents[1]), path),
    "traces.csv": lambda path: sample().to_csv(path, index=False),
    "RoiSet.zip": write_rois,
    "cell3/": write_cell,
    "frames/": write_frames,
    "results.txt": write_results,
}


def run_page(page: Path, folder: Path) -> None:
    ours = [block for block in blocks(page) if not block.run_by]
    commands = [block.text for block in ours if block.language == "sh"]
    script = "\n".join(block.text for block in ours if block.language == "python")
    examples = "\n".join([*commands, script])
    for name, write in READERS_FILES.items():
        is_made = re.search(rf'(-o |sffcy\.run\(.*"){re.escape(name)}', examples)
        if re.search(rf'[ "]{re.escape(name)}', examples) and not is_made:
            write(folder / name)
    for text in commands:
        execute(["bash", "-euo", "pipefail", "-c", PRELUDE + text], folder)
    if script:
        (folder / "examples.py").write_text(script, encoding="utf-8")
        execute([sys.executable, "examples.py"], folder)


def run_notebook(notebook: Path, folder: Path) -> None:
    """Where Jupyter would start it, in a folder beside `data/`. It is saved with its outputs."""
    (folder / "docs").mkdir()
    cells = nbformat.read(notebook, as_version=4)
    nbclient.execute(cells, cwd=str(folder / "docs"))
    nbformat.write(cells, folder / notebook.name)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    pages = {page.name: page for page in (*PAGES, NOTEBOOK)}
    parser.add_argument("pages", nargs="*", metavar="PAGE", help="default: all")
    parser.add_argument("--quick", action="store_true", help=f"only {', '.join(QUICK)}")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for all output")
    arguments = parser.parse_args()
    if unknown := set(arguments.pages) - pages.keys():
        parser.error(f"no such page: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory(prefix="sffcy-examples-") as temporary:
        scratch = (arguments.keep or Path(temporary, "all")).resolve()
        scratch.mkdir()
        for name in arguments.pages or (QUICK if arguments.quick else pages):
            folder, start = scratch / name, time.monotonic()
            shutil.copytree(HOME / "data", folder / "data")
            (run_notebook if pages[name] == NOTEBOOK else run_page)(pages[name], folder)
            print(f"ok: {name} ({time.monotonic() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()

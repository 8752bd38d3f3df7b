"""Install sffcy in each way into a fresh environment, and try its commands from another folder.

    python -m tools.release.installs python3.11 python3.13  # each way, on each
    python -m tools.release.installs --lowest  # the tests, with the oldest versions allowed
    python -m tools.release.installs --manual  # the README's first command, and its like

The wheel is built from the source distribution, and that from the working tree. The git URL
gives the last commit. It needs the `dev` extra, and git and uv for the ways that use them.
"""

import argparse
import itertools
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tools.manual.pages import PAGES, ROOT, blocks
from tools.manual.terminal import PATIENCE, open_and_quit

THIS = "tools/release/installs.py"
SOURCES = ("wheel", "sdist", "git")
INSTALLERS = ("pip", "uv")


def run(*words: object, folder: Path | None = None) -> str:
    command = [str(word) for word in words]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}Status {done.returncode} from: {' '.join(command)}")
    return done.stdout


def make_environment(python: str, installer: str, folder: Path) -> list[object]:
    """The words that install into it."""
    if installer == "uv":
        run("uv", "venv", "--python", python, folder)
        return ["uv", "pip", "install", "--python", folder]
    run(python, "-m", "venv", folder)
    return [folder / "bin/pip", "install", "--no-compile"]


def build_sdist(folder: Path) -> Path:
    run(sys.executable, "-m", "build", "--sdist", "--outdir", folder, ROOT)
    return next(folder.glob("*.tar.gz"))


def build_wheel(python: str, sdist: Path, folder: Path) -> Path:
    run(python, "-m", "venv", folder)
    run(folder / "bin/pip", "wheel", "--no-deps", "--wheel-dir", folder, sdist)
    wheel = next(folder.glob("*.whl"))
    if sys.platform == "linux":
        run(folder / "bin/pip", "install", "auditwheel")
        audit = " ".join(run(folder / "bin/auditwheel", "show", wheel).split())
        if not (tag := re.search(r'platform tag: "(manylinux\w+)"', audit)):
            sys.exit(f"{audit}\nThe wheel would not run on other Linux systems.")
        print(f"ok: {wheel.name} is fit for {tag[1]}", flush=True)
    return wheel


def wait_until(condition: Callable[[], object], process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"{process.args!r} did not get going (status {process.returncode}).")
        time.sleep(0.05)


@contextmanager
def started(words: list[object], status: int, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen([str(word) for word in words], **options)
    try:
        yield process
        if process.wait(PATIENCE) != status:
            sys.exit(f"{process.args!r} ended with status {process.returncode}, not {status}.")
    finally:
        process.kill()


def try_run_and_analyze(programs: Path, folder: Path) -> object:
    """The persistence length that it finds."""
    settings = ("--set", "filament.length=16", "--seed", 1, "--time", 5e4)
    example = run(programs / "sffcy", "examples", "paper", folder=folder)
    (folder / "paper.toml").write_text(example, encoding="utf-8")
    run(programs / "sffcy", "run", "paper.toml", "-o", "run.zarr", *settings, folder=folder)
    run(programs / "sffcy", "run", "--resume", "run.zarr", "--time", 1e5, folder=folder)
    report = run(programs / "sffcy", "analyze", "run.zarr", "--json", "--plots", ".", folder=folder)
    results = json.loads(report)
    length = results["persistence_length"]["correlation"]["value"]
    if results["time"] != 1e5 or not length or not any(folder.glob("*.png")):
        sys.exit(f"The run did not resume, or gave no persistence length or no figure:\n{report}")
    return length


def try_reproduce(programs: Path, folder: Path) -> None:
    """As far as a worker's first store: the whole takes minutes."""
    words = [programs / "sffcy", "reproduce", "-o", "paper", "--quick", "--workers", 1]
    with started(words, status=143, cwd=folder) as process:
        wait_until(lambda: any(folder.glob("paper/runs/*/replica-*.zarr/zarr.json")), process)
        process.terminate()


def try_missing_extras(programs: Path, folder: Path, install: list[object]) -> None:
    """Each is refused with a command that adds it. That of `sweep` is then used."""
    for name in ("fit", "sweep"):
        (folder / f"{name}.toml").write_text(run(programs / "sffcy", "examples", name), "utf-8")
    for words, library in (
        (["fit", ROOT / "data/driven_traces.csv", "fit.toml"], "scikit-learn"),
        (["sweep", "sweep.toml"], "dask[distributed]"),
    ):
        command = [str(each) for each in (programs / "sffcy", *words, "-o", "refused")]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        named = shlex.split(done.stderr.partition("pip install")[2])
        if done.returncode != 1 or library not in named or (folder / "refused").exists():
            sys.exit(f"{done.stderr}No command that adds {library} was named.")
    run(*install, *named)


def try_matrix(arguments: argparse.Namespace, scratch: Path) -> None:
    # The pip that comes with Python 3.11 refuses a git URL that has no host.
    urls = {"git": ROOT.as_uri().replace("file://", "git+file://localhost", 1)}
    if set(arguments.sources) != {"git"}:
        sdist = build_sdist(scratch)
        urls["sdist"] = sdist.as_uri()
    earlier: Path | None = None
    for number, python in enumerate(arguments.pythons):
        if "wheel" in arguments.sources:
            urls["wheel"] = build_wheel(python, sdist, scratch / f"{number}-build").as_uri()
        for source, installer in itertools.product(arguments.sources, arguments.installers):
            if (
                arguments.half
                and (number + SOURCES.index(source) + INSTALLERS.index(installer)) % 2
            ):
                continue
            cell = scratch / f"{number}-{source}-{installer}"
            programs, folder = cell / "environment/bin", cell / "work"
            folder.mkdir(parents=True)
            install = make_environment(python, installer, programs.parent)
            run(*install, f"sffcy @ {urls[source]}", folder=folder)
            length = try_run_and_analyze(programs, folder)
            resume = [programs / "sffcy-tui", "--resume", "run.zarr", "--time", 1e9]
            open_and_quit(resume, folder, awaited=b"s/s")
            try_missing_extras(programs, folder, install)
            try_reproduce(programs, folder)
            if earlier:  # written by another installation, and perhaps another Python
                run(programs / "sffcy", "analyze", earlier)
            earlier = folder / "run.zarr"
            version = run(programs / "python", "--version").strip()
            print(f"ok: {version}, {source}, {installer} (L_p = {length} µm)", flush=True)


def try_manual(scratch: Path) -> None:
    """The commands that the manual leaves to this script, each in a fresh clone."""
    ours = [each.text for page in PAGES for each in blocks(page) if each.run_by == THIS]
    for number, command in enumerate(ours):
        run("git", "clone", ROOT, clone := scratch / f"clone-{number}")
        said = run("bash", "-ec", command, folder=clone)
        if "sffcy run" in command and "Converged" not in said:
            sys.exit(f"{said}No converged L_p from: {command}")
        print(f"ok: {command}", end="", flush=True)


def try_lowest(python: str, scratch: Path) -> None:
    sdist = build_sdist(scratch)
    run("tar", "-xf", sdist, "-C", scratch)
    source = scratch / sdist.name.removesuffix(".tar.gz")
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    builder, tester = scratch / "builder", scratch / "tester"
    lowest = "--resolution=lowest-direct"
    run(*make_environment(python, "uv", builder), lowest, *project["build-system"]["requires"])
    run("uv", "build", "--wheel", "--no-build-isolation", "--python", builder, source)
    install = make_environment(python, "uv", tester)
    run(*install, lowest, "--requirements", source / "pyproject.toml", "--extra", "test")
    run(*install, "--no-deps", *source.glob("dist/*.whl"))
    print(run("uv", "pip", "freeze", "--python", tester), flush=True)
    # Or a test's subprocess could import the unbuilt source in place of the wheel.
    for module in list(source.glob("sffcy/**/*.py")):
        module.unlink()
    sys.exit(subprocess.run([tester / "bin/pytest", "-n", "auto"], cwd=source).returncode)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("pythons", nargs="*", metavar="PYTHON", default=[sys.executable], help="default: this one")
    add("--sources", nargs="+", choices=SOURCES, default=SOURCES)
    add("--installers", nargs="+", choices=INSTALLERS, default=INSTALLERS)
    add("--half", action="store_true", help="every other way: two Pythons still cover all pairs")
    add("--keep", type=Path, metavar="DIR", help="a new folder to leave the environments in")
    add("--lowest", action="store_true", help="run the tests instead, on the first PYTHON")
    add("--manual", action="store_true", help="try the manual's commands that install instead")
    arguments = parser.parse_args()
    os.environ.pop("PYTHONPATH", None)  # it could stand in for what an installation lacks
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each command would compile all it imports
    with tempfile.TemporaryDirectory(prefix="sffcy-installs-") as name:
        scratch = (arguments.keep or Path(name, "all")).resolve()
        scratch.mkdir()
        if arguments.lowest:
            try_lowest(arguments.pythons[0], scratch)
        elif arguments.manual:
            try_manual(scratch)
        else:
            try_matrix(arguments, scratch)


if __name__ == "__main__":
    main()

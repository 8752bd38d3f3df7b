"""Measure sffcy's speed and memory, as ratios within one go. Keep the machine idle meanwhile.

    python -m tools.benchmark [SECTION...] [--rounds 5]

It prints a Markdown table: the median over the rounds, and their range. The things compared run
by turns, so that a drift in the machine's speed cancels. It needs Linux and a C compiler.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import contextlib
import statistics
import tempfile

from tools.benchmark import commands, engine, races, rod

SECTIONS = {
    "baseline": races.against_baseline,
    "scaling": races.cost_of_length,
    "rod": rod.cost_of_segments,
    "cytosim-heat": rod.passive_race,
    "cytosim": rod.motor_races,
    "cytosim-steps": rod.accurate_steps,
    "length": engine.long_filament,
    "ends": engine.filaments_with_ends,
    "species": engine.species_and_tables,
    "short": engine.short_runs,
    "analyze": races.analysis_with_figures,
    "movie": races.films,
    "live": engine.live_analysis,
    "thermal": engine.thermal_mixing,
    "help": commands.start_up,
    "converge": commands.thermal_convergence,
    "memory": commands.memory,
    "films": commands.films,
    "forces": commands.forces,
    "page": commands.report_page,
    "tui": commands.terminal_ui,
    "replicas": commands.two_replicas,
    "sweep": commands.two_workers,
    "fit": commands.fits,
    "fit-beat": commands.fit_of_a_beat,
}


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--rounds", type=int, default=5, help="slow sections take fewer")
    options = parser.parse_args()
    if unknown := set(options.sections) - SECTIONS.keys():
        parser.error(f"no such section: {', '.join(unknown)}")

    print("| what | median | range |\n| --- | --- | --- |")
    for name in options.sections or SECTIONS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for what, values in SECTIONS[name](options.rounds):
                spread = f"{rounded(min(values))}–{rounded(max(values))}" if values[1:] else ""
                print(f"| {what} | {rounded(statistics.median(values))} | {spread} |", flush=True)


if __name__ == "__main__":
    main()

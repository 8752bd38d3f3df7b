"""Test the paper's statements under other readings of what it leaves open.

    python tools/open_decisions.py -o study

It is a sweep: it continues where it stopped, and takes --workers and --scheduler. It prints three
Markdown tables, which docs/paper.md discusses. To try a reading of your own, add it to READINGS.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sffcy._analysis.choices import Choices
from sffcy._analysis.core.results import Estimate
from sffcy._analysis.runs.replicas import analyze_groups
from sffcy._analysis.runs.results import RunResults
from sffcy._cli.arguments import add_sweep_options
from sffcy._cli.sweep import running_sweep
from sffcy._report.text_blocks import rounded
from sffcy._reproduce.evidence import PAPER_MOTORS, STRONG_MOTORS, Evidence
from sffcy._reproduce.report import markdown_table
from sffcy._reproduce.statements import MESHES, SOFT, STIFF, Statement, judge
from sffcy._settings.units import KMT
from sffcy._store.reader import StoreReader
from sffcy._sweep.jobs import Outcome
from sffcy._sweep.plan import read_plan
from sffcy._sweep.table import tabulate
from sffcy._terminal.console import print_json
from sffcy._terminal.process import run_command

SEED = 2
# For each rigidity in kMT: the simulated time of a run, and its frame interval.
TIMES = {
    0.01: (5e5, 500),
    0.1: (5e5, 500),
    1: (1.2e6, 500),
    10: (6e5, 500),
    100: (1.5e5, 100),
    1000: (1.5e5, 100),
}
STIFF_MESH_TIME = (4e5, 200)  # an inversion may be a matter of a few per cent

Settings = dict[str, Any]


@dataclass(frozen=True)
class Reading:
    rupture_force: float | None = None  # pN, and ten times that for the strong motors
    chain_length: float = 0.1  # µm
    pool: int = 100  # where the paper compares meshes
    fit_range: float | None = None  # µm


READINGS = {
    "the defaults": Reading(),
    "F_r = 5 pN": Reading(rupture_force=5),
    "F_r = 1000 pN": Reading(rupture_force=1000),
    "l = 10 nm": Reading(chain_length=0.01),
    "l = 1 µm": Reading(chain_length=1),
    "pool of 25": Reading(pool=25),
    "pool of 1000": Reading(pool=1000),
    "fit to 1 µm": Reading(fit_range=1),
    "fit to 3 µm": Reading(fit_range=3),
    "F_r = 5 pN, pool of 1000": Reading(rupture_force=5, pool=1000),
}


def settings(reading: Reading, rigidity: float, spacing: float | None = None) -> Settings:
    """A run with no pool, or with a spacing one of those that compare meshes."""
    duration, interval = STIFF_MESH_TIME if spacing and rigidity == STIFF else TIMES[rigidity]
    if rigidity == STIFF and spacing == min(MESHES) and reading.pool > 100:
        duration /= 4  # several times the linkers, at several times the cost
    return {
        "filament.rigidity": rigidity * KMT,
        "mesh.spacing": spacing or 1,
        "linkers.pool": reading.pool if spacing else None,
        "linkers.rupture_force": reading.rupture_force,
        "linkers.chain_length": reading.chain_length,
        "run.time": duration,
        "run.frame_interval": interval,
    }


def strong(reading: Reading) -> Settings:
    return settings(reading, 1) | {
        "linkers.detachment_force": STRONG_MOTORS,
        "linkers.stall_force": 2 * STRONG_MOTORS,
        "linkers.rupture_force": reading.rupture_force and 10 * reading.rupture_force,
        "run.time": TIMES[1][0] / 2,
    }


def central(reading: Reading) -> Settings:
    """The default filament under this reading, which for a pool's sake has that pool."""
    return settings(reading, 1, None if reading.pool == Reading().pool else 1)


def gather(reading: Reading, find: Callable[[Settings], Any]) -> Evidence:
    return Evidence(
        motors={PAPER_MOTORS: find(settings(reading, 1)), STRONG_MOTORS: find(strong(reading))},
        rigidities={k: find(settings(reading, k)) for k in TIMES},
        meshes={(k, d): find(settings(reading, k, d)) for k in (SOFT, STIFF) for d in MESHES},
    )


def all_cases() -> list[Settings]:
    cases = [central(reading) for reading in READINGS.values()]
    for reading in READINGS.values():
        gather(reading, cases.append)
    return cases


@dataclass(frozen=True)
class Finding:
    default: RunResults
    evidence: Evidence
    statements: dict[str, Statement]


def examine(reading: Reading, outcomes: Iterable[Outcome]) -> Finding:
    by_name = {outcome.point.name: outcome for outcome in outcomes}

    def find(case: Settings) -> RunResults:
        outcome = by_name[read_plan(case).points[0].name]
        if reading.fit_range is None:
            assert outcome.results
            return outcome.results
        readers = [StoreReader(path) for path in outcome.finished]
        return analyze_groups([readers], Choices(fit_range=(0, reading.fit_range)))[0]

    evidence = gather(reading, find)
    statements = {each.name: each for each in judge(evidence) if each.name != "thermal"}
    return Finding(find(central(reading)), evidence, statements)


def verdicts(finding: Finding) -> dict[str, str]:
    fits = finding.default.persistence_length
    lengths = {
        "L_p, correlation (µm)": rounded(fits.correlation),
        "L_p, spectrum (µm)": rounded(fits.spectrum),
    }
    return lengths | {
        name: statement.verdict + ("" if statement.converged else "†")
        for name, statement in finding.statements.items()
    }


def deciding_numbers(finding: Finding) -> dict[str, str]:
    checks = {name: statement.checks for name, statement in finding.statements.items()}
    deciding = (checks["rigidity"][1], checks["mesh"][1], *checks["inversion"])
    return {check.quantity: rounded(check.estimate) for check in deciding}


def stiff_linkers(finding: Finding) -> dict[str, str]:
    """What the linkers of the stiffest filament do, from the finest mesh to the coarsest."""
    measures: dict[str, Callable[[RunResults], Estimate]] = {
        "L_p (mm)": lambda run: run.persistence_length.correlation.times(1e-3),
        "bound": lambda run: run.means.bound,
        "taut": lambda run: run.means.taut,
        "avalanches set off by a step (/s)": lambda run: run.avalanches.triggers["step"].rate,
    }
    runs = [finding.evidence.meshes[STIFF, spacing] for spacing in MESHES]
    return {
        name: ", ".join(f"{float(f'{measure(run).value or 0:.2g}'):g}" for run in runs)
        for name, measure in measures.items()
    }


def tables(findings: dict[str, Finding]) -> Iterator[str]:
    for cells in (verdicts, deciding_numbers, stiff_linkers):
        rows = [{"reading": label} | cells(finding) for label, finding in findings.items()]
        yield markdown_table(list(rows[0]), (row.values() for row in rows))


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    add_sweep_options(parser)
    arguments = parser.parse_args(words, argparse.Namespace(started=time.monotonic()))
    plan = read_plan({"sweep.seed": SEED, "case": all_cases()})
    with running_sweep(plan, arguments) as ending:
        if ending.status == 0 and ending.outcomes:
            tabulate(plan, ending.outcomes, SEED).save(ending.folder)
            findings = {label: examine(each, ending.outcomes) for label, each in READINGS.items()}
            if arguments.json:
                print_json(
                    {
                        label: [each.to_dict() for each in finding.statements.values()]
                        for label, finding in findings.items()
                    }
                )
            else:
                print(*tables(findings), "† A run has not converged.", sep="\n")
        return ending.status


if __name__ == "__main__":
    sys.exit(run_command(lambda: main(sys.argv[1:])))

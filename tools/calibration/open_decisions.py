"""Find what the paper's results on the mesh depend on, and what its open decisions change.

    python -m tools.calibration.open_decisions -o study

It is a sweep: it continues where it stopped, and takes --workers and --scheduler. It prints three
Markdown tables, which docs/validation.md sums up. To try a reading of your own, add it to READINGS.
"""

import argparse
import itertools
import math
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.replicas import analyze_groups
from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import brief
from sffcy._cli.arguments import add_sweep_options
from sffcy._cli.sweep import running_sweep
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate
from sffcy._settings.config import Config
from sffcy._settings.units import KMT
from sffcy._store.reader import StoreReader
from sffcy._studies.reproduce.evidence import Evidence
from sffcy._studies.reproduce.report import markdown_table
from sffcy._studies.reproduce.statements import SOFT, STIFF, excess, growth, straightness
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import read_plan
from sffcy._studies.sweep.table import tabulate
from sffcy._terminal.console import print_json
from sffcy._terminal.process import run_command

SEED = 2
# For each rigidity in kMT: the simulated time of a run, and its frame interval.
TIMES = {SOFT: (1e6, 1000), 1: (1.2e6, 1000), 10: (6e5, 500), STIFF: (2e5, 100)}

Settings = dict[str, Any]
Find = Callable[[Settings, float | None], Any]  # a run's results, fitted up to so many µm


class Reading(NamedTuple):
    """How it departs from the runs of `sffcy reproduce`, on a mesh of spacing d."""

    changes: Callable[[float], Settings] = lambda d: {}
    fit_range: Callable[[float], float | None] = lambda d: None


def _long(length: float) -> Settings:
    return {"mesh.sites": None, "filament.length": length}


USUAL = "100 sites"
READINGS = {
    USUAL: Reading(),
    "L = 100 µm": Reading(lambda d: _long(100)),
    "L = 100 µm, pool of 100": Reading(lambda d: _long(100) | {"linkers.pool": 100}),
    "F_r = 5 pN": Reading(lambda d: {"linkers.rupture_force": 5}),
    "F_r = 1000 pN": Reading(lambda d: {"linkers.rupture_force": 1000}),
    "l = 10 nm": Reading(lambda d: {"linkers.chain_length": 0.01}),
    "l = 1 µm": Reading(lambda d: {"linkers.chain_length": 1}),
    "fit to 2.5 µm": Reading(fit_range=lambda d: 2.5),
}
SOFT_CONTROLS = {
    **{name: READINGS[name] for name in (USUAL, "fit to 2.5 µm", "L = 100 µm")},
    "fit to 3 d": Reading(fit_range=lambda d: 3 * d),
    "no length checks": Reading(lambda d: {"filament.inextensible": False}),
    "k a hundredth": Reading(lambda d: {"filament.rigidity": SOFT * KMT / 100}),
    "δ and l in proportion to d": Reading(
        lambda d: {"linkers.step_size": 0.01 * d, "linkers.chain_length": 0.1 * d}
    ),
}
STIFF_CONTROLS = {
    **{name: READINGS[name] for name in (USUAL, "fit to 2.5 µm")},
    "fit to 10 µm": Reading(fit_range=lambda d: 10),
    "L = 100 µm": READINGS["L = 100 µm"],
    "the same lengths, all on a mesh of 1 µm": Reading(
        lambda d: _long(100 * d) | {"mesh.spacing": 1}
    ),
    "the same, fit to 10 µm": Reading(lambda d: _long(100 * d) | {"mesh.spacing": 1}, lambda d: 10),
    "F_r = 1000 pN": READINGS["F_r = 1000 pN"],
    "steps of 1 nm, ten times as many": Reading(
        lambda d: {
            "linkers.step_size": 0.001,
            "linkers.stepping_rate": 10,
            "linkers.rupture_force": Config.load().linkers.rupture_force,
        }
    ),
}


def run_of(find: Find, reading: Reading, rigidity: float, spacing: float) -> Any:
    duration, interval = TIMES[rigidity]
    usual = {
        "filament.rigidity": rigidity * KMT,
        "mesh.sites": 100,
        "mesh.spacing": spacing,
        "run.time": duration,
        "run.frame_interval": interval,
    }
    return find(usual | reading.changes(spacing), reading.fit_range(spacing))


def decisions(find: Find) -> dict[str, Evidence]:
    places = [(1, 1), (10, 1), *itertools.product((SOFT, STIFF), (0.25, 1, 4))]
    return {
        name: Evidence(meshes={place: run_of(find, reading, *place) for place in places})
        for name, reading in READINGS.items()
    }


def controls(find: Find) -> list[tuple[tuple[float, ...], dict[str, list[Any]]]]:
    """For the soft filament and for the stiff one: the meshes, and each control's runs on them."""
    cases = ((SOFT, (0.25, 1, 2, 4), SOFT_CONTROLS), (STIFF, (0.25, 1, 4), STIFF_CONTROLS))
    return [
        (
            meshes,
            {name: [run_of(find, each, k, d) for d in meshes] for name, each in readings.items()},
        )
        for k, meshes, readings in cases
    ]


def all_cases() -> list[Settings]:
    cases: list[Settings] = []
    for gather in (decisions, controls):
        gather(lambda case, _: cases.append(case))
    return cases


def finder(outcomes: Iterable[Outcome]) -> Find:
    by_name = {outcome.point.name: outcome for outcome in outcomes}

    def find(case: Settings, fit_range: float | None) -> RunResults | None:
        outcome = by_name[read_plan(case).points[0].name]
        if fit_range is None:
            return outcome.results
        readers = [StoreReader(path) for path in outcome.finished]
        return analyze_groups([readers], Choices(fit_range=(0, fit_range)))[0]

    return find


def _marked(estimate: Estimate, *runs: RunResults) -> str:
    return rounded(estimate) + ("" if all(run.converged for run in runs) else "†")


def _decisions_table(findings: dict[str, Evidence]) -> str:
    rows = []
    for name, evidence in findings.items():
        runs = evidence.meshes
        checks = (
            (growth(evidence, 1, 1, 10), (runs[1, 1], runs[10, 1])),
            (straightness(evidence, SOFT, 4), [runs[SOFT, d] for d in (0.25, 1, 4)]),
            (excess(evidence, STIFF, 0.25, 1), (runs[STIFF, 0.25], runs[STIFF, 1])),
            (excess(evidence, STIFF, 1, 4), (runs[STIFF, 1], runs[STIFF, 4])),
        )
        length = _marked(runs[1, 1].persistence_length.correlation, runs[1, 1])
        rows.append([name, length, *(_marked(check.estimate, *used) for check, used in checks)])
    heads = ["reading", "the default L_p (µm)", *(check.quantity for check, _ in checks)]
    return markdown_table(heads, rows)


def _by_steps(run: RunResults) -> Estimate:
    """Avalanches that a step sets off, per detachment of any kind."""
    detachments = (run.rates.unbindings.value or 0) + (run.rates.ruptures.value or 0)
    return run.avalanches.triggers["step"].rate.times(1 / (detachments or math.nan))


def _controls_table(
    meshes: tuple[float, ...], runs: dict[str, list[RunResults]], is_soft: bool
) -> str:
    scale, unit = (1, "µm") if is_soft else (1e-3, "mm")
    rows = {
        name: [_marked(run.persistence_length.correlation.times(scale), run) for run in each]
        for name, each in runs.items()
    }
    facts: dict[str, tuple[Iterable[str], Callable[[RunResults], Estimate]]] = (
        {
            "r.m.s. angle (°)": ([USUAL], lambda run: run.means.angle.times(180 / math.pi)),
            "blocked length checks (/s)": ([USUAL], lambda run: run.rates.blocked_moves),
            "taut load (pN)": ([USUAL], lambda run: run.means.load),
        }
        if is_soft
        else {
            "taut linkers": ([USUAL], lambda run: run.means.taut),
            "step ruptures per detachment": ([USUAL, *list(runs)[-2:]], _by_steps),
        }
    )
    for fact, (names, measure) in facts.items():
        for name in names:
            rows[f"*{name}: {fact}*"] = [brief(measure(run).value or 0.0, 2) for run in runs[name]]
    heads = [f"L_p ({unit})", *(f"d = {d:g} µm" for d in meshes)]
    return markdown_table(heads, ([name, *cells] for name, cells in rows.items()))


def tables(find: Find) -> list[str]:
    soft, stiff = controls(find)
    return [
        _decisions_table(decisions(find)),
        _controls_table(*soft, is_soft=True),
        _controls_table(*stiff, is_soft=False),
    ]


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    add_sweep_options(parser)
    arguments = parser.parse_args(words, argparse.Namespace(started=time.monotonic()))
    plan = read_plan({"sweep.seed": SEED, "sweep.fit_range": "own", "case": all_cases()})
    with running_sweep(plan, arguments) as ending:
        if ending.status == 0 and ending.outcomes:
            tabulate(plan, ending.outcomes, SEED).save(ending.folder)
            found = tables(finder(ending.outcomes))
            if arguments.json:
                print_json({"tables": found})
            else:
                print(*found, "† A run has not converged.", sep="\n")
        return ending.status


if __name__ == "__main__":
    sys.exit(run_command(lambda: main(sys.argv[1:])))

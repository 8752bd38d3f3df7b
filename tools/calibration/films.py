"""Show that filmed filaments give their L_p, κ and drag within their errors, and a uniform p-value.

Each film is drawn with its own length, rigidity, drag, noise, exposure and number of frames. A
number's pull is its distance from the truth, in errors. The ratio of error to scatter is one over
the r.m.s. pull, and must lie between 0.8 and 1.25. The excess may have a wider error. The verdict
on a drive must accuse no more than one film in a hundred, but for chance.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binom, kstest

import sffcy
from tools.known.microscope import HEAT, TRACERS, Shot

Random = np.random.Generator
_EFFECTS = ("blur", "smoothing", "shared_noise", "stuck", "gliding", "strays")


def _between(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def passive(rng: Random) -> list[Shot]:
    """From actin to a bundle. The slowest mode relaxes in a third of a frame to thirty frames."""
    kappa, drag = _between(rng, 0.3, 60), _between(rng, 0.002, 1)
    length = _between(rng, 8, 16) * (kappa / 2) ** 0.25
    interval = drag * (length / 4.73) ** 4 / kappa / _between(rng, 0.3, 30)
    shot = Shot(
        frames=round(_between(rng, 60, 600)),
        interval=float(f"{interval:.3g}"),
        length=length,
        kappa=kappa,
        drag=drag,
        points=int(rng.integers(25, 61)),
        noise=min(_between(rng, 0.005, 0.03), length / 600),
        lasting=rng.choice([np.inf, kappa / HEAT / _between(rng, 1, 50)]),
    )
    return [replace(shot, exposure=shot.interval * rng.choice([0, rng.random(), 1]))]


def short(rng: Random) -> list[Shot]:
    """Three films of 80 frames, which differ in length."""
    (shot,) = passive(rng)
    return [replace(shot, frames=80, length=shot.length * rng.uniform(0.8, 1.2)) for _ in range(3)]


def faulty(rng: Random) -> list[Shot]:
    """Several faults at once."""
    (shot,) = passive(rng)
    faults: list[dict[str, Any]] = [
        {"tracer": rng.choice(list(TRACERS)), "smoothing": rng.uniform(3, 5), "points": 61},
        {"shared": rng.uniform(3, 5), "points": 61},
        {"base": "clamped", "stuck": shot.length * rng.uniform(0, 0.5)},
        {"missing": 0.3},
        {"ends": shot.length / 200},
        {"flips": rng.choice([0.3, 1])},
        {"strays": 0.01},
    ]
    for fault in faults:
        shot = replace(shot, **fault) if rng.random() < 0.35 else shot
    return [shot]


KINDS: dict[str, Callable[[Random], list[Shot]]] = {
    each.__name__: each for each in (passive, short, faulty)
}


class Outcome(NamedTuple):
    pulls: dict[str, float]
    p_value: float | None
    accused: list[str]  # of what was not there
    driven: float | None  # the p-value of all tests together


def outcome_of(kind: str, seed: int) -> Outcome:
    """The exposure is given for every other film."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    shots = KINDS[kind](rng)
    shot, table = shots[0], pd.concat(each.table(rng, n) for n, each in enumerate(shots))
    results: Any = sffcy.analyze(table, exposure=shot.exposure if seed % 2 else None)
    lengths, thermal = results.persistence_length, results.thermal
    found = {
        "L_p, spectrum": (lengths.spectrum, shot.persistence),
        "L_p, correlation": (lengths.correlation, shot.persistence),
        "κ": (thermal.kappa, shot.kappa),
        "drag": (thermal.drag, shot.drag),
        "excess": (results.excess.ratio if results.excess else sffcy.Estimate(), 1),
    }
    pulls = {
        name: np.log(each.value / truth) / each.relative_error
        for name, (each, truth) in found.items()
        if each.value
    }
    shares = shot.shared or shot.smoothing
    there = (shot.exposure, shot.smoothing, shares, shot.base != "free", False, shot.strays)
    accused = [
        x for x, size in zip(_EFFECTS, there, strict=True) if x in results.decisions and not size
    ]
    return Outcome(pulls, thermal.p_value, accused, results.driven.p_value)


def report(kind: str, outcomes: list[Outcome]) -> bool:
    passed = True
    for name in ("L_p, spectrum", "L_p, correlation", "κ", "drag", "excess"):
        pulls = np.array([each.pulls[name] for each in outcomes if name in each.pulls])
        ratio = np.mean(pulls**2) ** -0.5
        passed &= (is_matched := 0.8 <= ratio <= (np.inf if name == "excess" else 1.25))
        cells = f"{len(pulls)} | {pulls.mean():+.2f} | {ratio:.2f} | {np.sum(np.abs(pulls) > 3)}"
        print(f"| {kind} | {name} | {cells} |" + " FAILED" * (not is_matched))
    p_values = np.array([each.p_value for each in outcomes if each.p_value is not None])
    uniform = kstest(p_values, "uniform").pvalue
    low = ", ".join(f"{np.sum(p_values < x)} below {x}" for x in (0.05, 0.01, 0.002))
    print(f"{kind}: of {len(p_values)} p-values, {low}; they are uniform with p = {uniform:.2g}")
    print(f"{kind}: falsely found", dict(Counter(x for each in outcomes for x in each.accused)))
    alarms = sum((each.driven or 1) < 0.01 for each in outcomes)
    print(f"{kind}: the verdict is against heat in {alarms}")
    return bool(passed and uniform > 0.01 and binom.sf(alarms - 1, len(outcomes), 0.01) > 0.01)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="of each kind (default: 200)")
    parser.add_argument("--first", type=int, default=0, help="seed (default: 0)")
    parser.add_argument("kinds", nargs="*", help=f"only these, of: {', '.join(KINDS)}")
    arguments, passed = parser.parse_args(), True
    print("| films | number | given | mean pull | error over scatter | beyond 3 errors |")
    print("| --- " * 6 + "|")
    with ProcessPoolExecutor() as workers:
        for kind in arguments.kinds or KINDS:
            seeds = range(arguments.first, arguments.first + arguments.draws)
            passed &= report(kind, list(workers.map(partial(outcome_of, kind), seeds)))
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())

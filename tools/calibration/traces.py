"""Show that worm-like chains are recovered, and that the errors match the scatter.

Each case is drawn and analysed many times over. It passes if nearly every draw gives a value, the
mean lies within one reported error of the truth, and that error is within a factor of 1.4 of the
scatter between draws.
"""

import argparse
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.traces.results import TraceResults
from sffcy._analysis.traces.sets import fitter
from sffcy._traces.curves import Traces, assemble
from sffcy._traces.options import TraceOptions
from sffcy._traces.rows import Rows
from tools.known.trace_kinds import KINDS, LENGTH

METHODS = ("spectrum", "correlation")


class Case(NamedTuple):
    stiffness: float  # L_p/L
    noise: float = 0.0  # µm; the points are 0.2 µm apart
    kind: str = "even"
    curves: int = 50

    def draw(self, rng: np.random.Generator) -> Traces:
        drawn = KINDS[self.kind](rng, self.stiffness * LENGTH, self.curves)
        curves = [each + self.noise * rng.standard_normal(each.shape) for each in drawn.curves]
        rows = [len(each) for each in curves]
        filament = None if drawn.filament is None else np.repeat(drawn.filament, rows)
        frame = None if drawn.frame is None else np.repeat(drawn.frame, rows).astype(float)
        names = [] if filament is None else [str(n) for n in range(filament.max() + 1)]
        return assemble(Rows("chains", np.concatenate(curves), filament, names, frame), 1.0)

    def analyze(self, seed: int) -> TraceResults:
        rng = np.random.default_rng([seed, zlib.crc32(repr(self).encode())])
        return fitter(self.draw(rng), "chains", TraceOptions())(Choices())


CASES = [
    *(Case(stiffness, noise) for stiffness in (0.3, 1, 10, 100) for noise in (0, 0.02)),
    Case(0.3, 0.1),
    Case(10, 0.1),
    *(Case(stiffness, 0, "rods") for stiffness in (0.3, 100)),
    *(Case(stiffness, 0.02, kind) for kind in ("uneven", "3D") for stiffness in (0.3, 100)),
    Case(1, 0.02, "uneven", 10),
    *(Case(1, 0.005, kind) for kind in ("height", "tilted", "shallow", "brightness")),
    *(Case(1, 0, kind) for kind in ("neighbours", "lines")),
    *(Case(stiffness, 0.005, "loops") for stiffness in (0.3, 3)),
    Case(3, 0.02, "loops"),
    Case(1, 0.005, "long", 1),
    Case(3, 0.02, "stuck", 100),
    Case(10, 0.02, "film", 300),
    *(Case(10, 0.005, kind, 300) for kind in ("unlabelled", "gappy", "five films", "short films")),
    *(Case(10, 0.005, kind, 300) for kind in ("growing", "ragged")),
    Case(10, 0.01, "growing", 300),
]


class Outcome(NamedTuple):
    found: float  # the part of the draws that gave a value
    mean: float  # over the truth, as are the next two
    scatter: float
    error: float

    @property
    def passed(self) -> bool:
        matched = 1 / 1.4 < self.error / self.scatter < 1.4
        return self.found >= 0.9 and abs(self.mean - 1) < self.error and matched


def calibrate(case: Case, draws: int) -> tuple[dict[str, Outcome], float]:
    """The outcome of each method, and the mean of the noise that was found."""
    results = [case.analyze(seed) for seed in range(draws)]
    outcomes = {}
    for method in METHODS:
        lengths = (
            each.mean_shape_persistence_length if case.kind == "stuck" else each.persistence_length
            for each in results
        )
        fits = [getattr(each, method) for each in lengths]
        pairs = [(fit.value, fit.error) for fit in fits if fit.error is not None]
        values, errors = np.reshape(pairs, (-1, 2)).T / (case.stiffness * LENGTH)
        outcomes[method] = Outcome(
            len(pairs) / draws, values.mean(), values.std(ddof=1), np.sqrt(np.mean(errors**2))
        )
    return outcomes, float(np.array([each.noise.value for each in results]).mean())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="of each case (default: 100)")
    parser.add_argument("kinds", nargs="*", help=f"only these, of: {', '.join(KINDS)}")
    arguments, failures = parser.parse_args(), 0
    print("| curves | L_p/L | noise, nm | found, nm | spectrum | ratio | correlation | ratio |")
    print("| --- " * 8 + "|")
    cases = [each for each in CASES if each.kind in (arguments.kinds or KINDS)]
    found = ProcessPoolExecutor().map(partial(calibrate, draws=arguments.draws), cases)
    for case, (outcomes, noise) in zip(cases, found, strict=True):
        cells = [f"{case.curves} {case.kind}", f"{case.stiffness:g}", f"{1e3 * case.noise:g}"]
        cells.append(f"{1e3 * noise:.1f}")
        for outcome in outcomes.values():
            missing = f" ({outcome.found:.0%} of draws)" if outcome.found < 1 else ""
            cells.append(f"{outcome.mean:.3f} ± {outcome.scatter:.3f}{missing}")
            cells.append(
                f"{outcome.error / outcome.scatter:.2f}" + " FAILED" * (not outcome.passed)
            )
            failures += not outcome.passed
        print("|", " | ".join(cells), "|", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Show that the rod tends to the spline, as slopes and drag vanish and links become rigid.

    python -m tools.calibration.rod_limit        (about two minutes)

Steps that are n² times smaller on a filament n² times stiffer leave the spline's loads and events
as they are, and make its slopes n² times smaller. The rod's drag stays, and so fades against its
rigidity. Its links are n³ times stiffer, or n times against the rigidity. They must not stiffen
much faster: links that hold pull along the rod with K times the slope squared, which falls as 1/n.
The spline has no chain, no site moves and no rupture, and the rod has no heat.

Each cell is the rod's result over the spline's. The last n fails if one is off by more than 3% and
three errors.
"""

import argparse
import sys
import warnings

import sffcy
from sffcy import Estimate
from sffcy._documents.numbers import rounded
from sffcy._studies.reproduce.checks import level, ratio
from sffcy._studies.reproduce.report import markdown_table
from tools.known.rods import Settings

FACTORS, TOLERANCE = (1, 4, 16), 0.03
QUANTITIES = ("bound", "steps", "load", "Var a₁", "Var a₂", "Var a₃", "Var a₄")


def measured(own: Settings, factor: float, time: float, seed: int) -> list[Estimate]:
    """The QUANTITIES, with the variances scaled back to the paper's steps."""
    shared = {"filament.length": 10, "filament.ends": "free", "run.frame_interval": 50}
    scaled = {"filament.rigidity": 10 * factor**2, "linkers.step_size": 0.01 / factor**2}
    with warnings.catch_warnings(action="ignore"):  # on L_p, which is not used
        run = sffcy.run(shared | scaled | own, seed=seed, time=time, progress=False)
    variances = [level(run, mode).times(factor**4) for mode in range(1, 5)]
    return [run.means.bound, run.rates.steps, run.means.load, *variances]


def spline(time: float) -> list[Estimate]:
    """At slopes so small that its stored shapes need no scaling."""
    own = {
        "filament.inextensible": False,
        "linkers.chain_length": 0,
        "linkers.rupture_force": "inf",
    }
    return measured(own, FACTORS[-1], time, seed=0)


def rod(slides: bool, factor: int, time: float) -> list[Estimate]:
    fluid = {"filament.mechanics": "rod", "fluid.drag": 1, "fluid.temperature": 0}
    links = {"linkers.slides": slides, "linkers.stiffness": 100 * factor**3}
    return measured(fluid | links, factor, time, seed=2 * factor + slides)


def is_off(found: Estimate) -> bool:
    assert found.value is not None and found.error is not None
    return abs(found.value - 1) > TOLERANCE + 3 * found.error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=5e5, help="of each rod (default: 5e5 s)")
    time = parser.parse_args().time
    limit, rows, failed = spline(10 * time), [], False
    for slides in (False, True):
        for factor in FACTORS:
            ratios = list(map(ratio, rod(slides, factor, time), limit))
            rows.append(["slide" if slides else "hold", str(factor), *map(rounded, ratios)])
        failed |= any(map(is_off, ratios))
    print(markdown_table(["links", "n", *QUANTITIES], rows) + "FAILED" * failed)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

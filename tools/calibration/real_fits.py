"""Fit the rod to three published films, which are not part of this project.

The beats are InputFiles/DemoOutput/*/MTdata.csv of github.com/CyCelsLab/MTKnotResolver (Khatri,
Yadav and Athale 2024). The mitochondrion is snake_fig3b.txt of
github.com/mitochondriaChannel/CSD-and-k-example (Fernández Casafuz et al. 2024).

These settings and ranges were fixed before any of the films was fitted with the rod.
"""

import argparse
from typing import Any

import sffcy
from tools.calibration.twins import BEAT, DENSITY, RATE
from tools.known.rods import Settings

_LAWN = {
    "ranges": {DENSITY: (10, 1000), RATE: (2.5, 25)},
    "models": {each: {"filament.ends": each} for each in ("clamped", "pinned")},
}
_OF_A_BEAT = {"pixel_size": 0.106, "frame_interval": 10, "film": True}
# The paper's motors, on a mesh that is fine enough for so short a filament.
_CYTOPLASM: Settings = {
    "filament.mechanics": "rod",
    "filament.ends": "free",
    "filament.length": 2.5,
    "filament.segment": 0.125,
    "mesh.spacing": 0.2,
    "linkers.slides": True,
    "linkers.stepping_rate": 10,
    "linkers.binding_rate": 0.5,
}
_IN_A_CELL = {
    "ranges": {
        "filament.rigidity": (0.03, 3),
        "linkers.unbinding_rate": (0.02, 2),
        "fluid.drag": (1, 100),
    }
}
FILMS: dict[str, tuple[Settings, Settings, dict[str, Any]]] = {
    "first-beat": (BEAT | {"filament.length": 16.5}, _LAWN, _OF_A_BEAT),
    "second-beat": (BEAT | {"filament.length": 6.3}, _LAWN, _OF_A_BEAT),
    "mitochondrion": (_CYTOPLASM, _IN_A_CELL, {"unit": "um", "frame_interval": 1.66}),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("film", choices=FILMS)
    parser.add_argument("file", help="that film's traces")
    parser.add_argument("folder", help="for the runs and the results")
    parser.add_argument("--workers", type=int, default=2, help="default: 2")
    options = parser.parse_args()
    settings, fit, reading = FILMS[options.film]
    settings = settings | {"fit": fit | {"seed": 1}}
    print(sffcy.fit(options.file, settings, options.folder, workers=options.workers, **reading))


if __name__ == "__main__":
    main()

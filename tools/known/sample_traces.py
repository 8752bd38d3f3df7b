"""Write the three synthetic sets of traces in data/, whose answers are known."""

from pathlib import Path

import numpy as np

from sffcy import Config, examples
from tools.known import rods
from tools.known.chains import Floats, chain
from tools.known.microscope import Shot
from tools.known.motors import angles, traced

PERSISTENCE, NOISE, SPACING, FILAMENTS = 30.0, 0.015, 0.25, 60  # lengths in µm
MOTORS = {"filament.ends": "free", "filament.length": 12, "linkers.detachment_force": 6}
SHAPES = 100
BEATING = {"surface.density": 60, "run.frame_interval": 10, "run.seed": 1}


def sample() -> str:
    """Worm-like chains that resemble microtubules traced in cells."""
    rng, curves = np.random.default_rng(1), []
    for _ in range(FILAMENTS):
        length = rng.uniform(10, 25)
        points = chain(rng, length, PERSISTENCE, round(length / SPACING), uneven=True)
        curves.append(points + (rng.uniform(25, 75, 2) + NOISE * rng.standard_normal(points.shape)))
    return _table(curves)


def driven() -> str:
    """Shapes that the model gives, strewn over a field of view."""
    rng, curves = np.random.default_rng(1), []
    for points in traced(angles(MOTORS, SHAPES, 2000.0, seed=1), MOTORS, rng, NOISE):
        turned = points @ [1, 1j] * np.exp(2j * np.pi * rng.random())
        curves.append(np.column_stack([turned.real, turned.imag]) + rng.uniform(15, 135, 2))
    return _table(curves)


def film() -> str:
    """A microtubule in water, with a lasting bend."""
    shot = Shot(frames=400, points=26, exposure=0.05, lasting=300)
    table = shot.table(np.random.default_rng(1)).drop(columns="filament")
    return str(table.round(3).to_csv(index=False, lineterminator="\n"))


def beat() -> str:
    """A clamped microtubule on 60 motors per µm², which walk at 60 nm/s, in 40 frames."""
    config = Config.load(examples()["beating"], BEATING)
    theta = rods.frames(config, 200)["theta"][-40:].astype(float)
    curves = rods.film(theta, config.filament.length, np.random.default_rng(1), 2 * NOISE)
    rows = (f"{10 * n},{x:.2f},{y:.2f}\n" for n, each in enumerate(curves) for x, y in each + 20)
    return "time_s,x_um,y_um\n" + "".join(rows)


def _table(curves: list[Floats]) -> str:
    rows = (f"{n},{x:.3f},{y:.3f}\n" for n, points in enumerate(curves, 1) for x, y in points)
    return "filament,x_um,y_um\n" + "".join(rows)


if __name__ == "__main__":
    data = Path(__file__).parents[2] / "data"
    (data / "sample_traces.csv").write_text(sample())
    (data / "driven_traces.csv").write_text(driven())
    (data / "sample_film.csv").write_text(film())
    (data / "sample_beat.csv").write_text(beat())

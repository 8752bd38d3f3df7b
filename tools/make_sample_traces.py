"""Write data/sample_traces.csv: worm-like chains that resemble microtubules traced in cells."""

from pathlib import Path

import numpy as np
from chains import chain

PERSISTENCE, NOISE, SPACING, FILAMENTS = 30.0, 0.015, 0.25, 60  # lengths in µm


def sample() -> str:
    rng = np.random.default_rng(1)
    lines = ["filament,x_um,y_um"]
    for filament in range(1, FILAMENTS + 1):
        length = rng.uniform(10, 25)
        points = chain(rng, length, PERSISTENCE, round(length / SPACING), uneven=True)
        points += rng.uniform(25, 75, 2) + NOISE * rng.standard_normal(points.shape)
        lines += [f"{filament},{x:.3f},{y:.3f}" for x, y in points]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (Path(__file__).parents[1] / "data" / "sample_traces.csv").write_text(sample())

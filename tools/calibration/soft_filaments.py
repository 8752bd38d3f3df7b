"""How softness biases the drag that a film gives: sharp films of rods of several L/L_p.

All have one seed, so chance is alike in them, and each is compared with the stiffest of its kind.
It takes half a minute, and fails if a drag that would be reported is over 5% too low.
"""

import sys
import tempfile
from pathlib import Path

import sffcy
from sffcy._analysis.runs.thermal import films_of, measurement_of
from sffcy._settings.rod_theory import relaxation_time

_LENGTHS = {"free": (0.1, 0.5, 1, 2), "pinned": (0.1, 1, 2), "clamped": (0.03, 0.25, 0.5, 1)}
_SOFTEST = {"free": 1, "pinned": 1, "clamped": 0.25}  # L/L_p at which a film still gets a drag
_KAPPA, _DRAG, _SEGMENTS, _FRAMES = 0.07, 0.002, 42, 12_000


def measured(ends: str, softness: float, store: Path) -> tuple[float, float, float | None]:
    """κ and the drag over the true ones, even where the drag is withheld; and the p of heat."""
    rod = {"filament.mechanics": "rod", "filament.ends": ends, "filament.kappa": _KAPPA}
    config = sffcy.Config.load(rod | {"linkers.kind": "none", "fluid.drag": _DRAG})
    length = softness * config.thermal_persistence_length
    config = sffcy.Config.load(
        config, {"filament.length": length, "filament.segment": length / _SEGMENTS}
    )
    interval = relaxation_time(config, third=True)
    config = sffcy.Config.load(
        config, {"run.frame_interval": interval, "run.time_step": interval / 50}
    )
    films = films_of(sffcy.run(config, store, seed=1, time=_FRAMES * interval).runs, config)
    found = measurement_of(films)
    drag = (found.drag().value or 0) * config.thermal_energy * (films[0].interval or 0)
    return (found.length.value or 0) * softness / length, drag / _DRAG, found.p_value


def main() -> None:
    worst = 0.0
    print("ends     L/L_p  κ/true  drag/true  over the stiffest  p of heat")
    with tempfile.TemporaryDirectory() as folder:
        for ends, lengths in _LENGTHS.items():
            rows = [measured(ends, x, Path(folder, f"{ends}{x}.zarr")) for x in lengths]
            for x, (kappa, drag, p) in zip(lengths, rows, strict=True):
                bias = drag / rows[0][1] - 1
                print(f"{ends:8} {x:5} {kappa:7.3f} {drag:10.3f} {bias:+18.1%} {p:10.2g}")
                if x <= _SOFTEST[ends]:
                    worst = max(worst, -bias)
    sys.exit(f"FAILED: a drag is {worst:.1%} too low" if worst > 0.05 else 0)


if __name__ == "__main__":
    main()

"""What ends change: free filaments against pieces of the ring, and what sets off avalanches.

    python -m tools.calibration.ends        (about five minutes)

It prints two Markdown tables.
"""

import tempfile
from pathlib import Path

import sffcy
from sffcy._documents.numbers import rounded
from sffcy._settings.ends import ENDS
from sffcy._studies.reproduce.report import markdown_table

TIME = 4e6


def simulate(folder: Path, ends: str, length: float, rigidity: str = "1 kMT") -> Path:
    path = folder / f"{ends} {length} {rigidity}.zarr"
    if not path.exists():
        filament = {"ends": ends, "length": length, "rigidity": rigidity}
        sffcy.run({"filament": filament, "run": {"frame_interval": 500}}, path, seed=1, time=TIME)
    return path


def as_traced(store: Path, length: float) -> list[str]:
    """L_p from the correlation, and from modes 1 and 4, of open pieces of this length."""
    both = sffcy.analyze(store, pieces=length)
    assert isinstance(both, sffcy.Comparison)
    pieces = both.results[-1]
    by_mode = list(map(sffcy.Estimate, *pieces.spectrum.length_by_mode()))
    return [rounded(each) for each in (pieces.persistence_length.correlation, *by_mode[0:4:3])]


def avalanche_rates(store: Path) -> list[str]:
    """Per million simulated seconds, by trigger."""
    results = sffcy.analyze(store)
    assert isinstance(results, sffcy.RunResults)
    return [rounded(each.rate.times(1e6)) for each in results.avalanches.triggers.values()]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [
            [f"{length} µm", what, *as_traced(simulate(folder, ends, whole or length), length)]
            for length in (10, 20, 50)
            for what, ends, whole in (
                ("free filament", "free", 0),
                ("piece of the ring", "ring", 100),
            )
        ]
        print(markdown_table(["length", "", "correlation", "mode 1", "mode 4"], rows))
        cases = [(ends, length, "1 kMT") for length in (20, 100) for ends in ENDS]
        rows = [
            [ends, f"{length} µm", k, *avalanche_rates(simulate(folder, ends, length, k))]
            for ends, length, k in [*cases, *((ends, 20, "100 kMT") for ends in ENDS)]
        ]
        print(markdown_table(["ends", "L", "k", "a step", "an unbinding", "a site move"], rows))


if __name__ == "__main__":
    main()

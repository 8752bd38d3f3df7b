"""The results that the paper's statements are tested on, sorted by their part in it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sffcy._analysis.runs.results import RunResults, exact_length
from sffcy._settings.units import KMT

PAPER_MOTORS, STRONG_MOTORS = 3.0, 30.0  # F_d
SPLINE, HOLDING, SLIDING = "spline", "rod, links hold", "rod, links slide"


@dataclass
class Evidence:
    """Rigidities are in kMT, and meshes and lengths in µm. A run that failed is missing."""

    thermal: dict[float, RunResults] = field(default_factory=dict)  # by k
    motors: dict[float, RunResults] = field(default_factory=dict)  # by F_d
    meshes: dict[tuple[float, float], RunResults] = field(default_factory=dict)  # by k and d
    free: dict[tuple[str, float], RunResults] = field(default_factory=dict)  # by mechanics and L


def sorted_evidence(runs: Iterable[RunResults]) -> Evidence:
    evidence = Evidence()
    for run in runs:
        linkers, rigidity = run.settings.linkers, in_kmt(run)
        if exact_length(run):
            evidence.thermal[rigidity] = run
            continue
        if (filament := run.settings.filament).ends == "free":
            rod = SLIDING if linkers.slides else HOLDING
            evidence.free[rod if filament.mechanics == "rod" else SPLINE, filament.length] = run
            continue
        spacing = run.settings.mesh.spacing
        if rigidity == spacing == 1:
            evidence.motors[linkers.detachment_force] = run
        if linkers.detachment_force == PAPER_MOTORS:
            evidence.meshes[rigidity, spacing] = run
    return evidence


def in_kmt(run: RunResults) -> float:
    return round(run.settings.filament.rigidity / KMT, 9)

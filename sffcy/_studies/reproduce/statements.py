"""The paper's statements, and two about the rod, each with the checks that decide it.

The paper gives words, and no error bars. The ranges here are our reading of those words.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from sffcy._analysis.runs.displacement import PERSISTENT
from sffcy._analysis.runs.results import RunResults
from sffcy._documents.records import Estimate, Record
from sffcy._estimates.lengths import Remark
from sffcy._studies.reproduce.checks import (
    Check,
    Finding,
    check,
    level,
    level_over_fit,
    overall,
    ratio,
    reach,
    slope_ratio,
)
from sffcy._studies.reproduce.evidence import (
    HOLDING,
    PAPER_MOTORS,
    SLIDING,
    SPLINE,
    STRONG_MOTORS,
    Evidence,
)

PAPER_LENGTH = 26.0  # µm
THERMAL_RIGIDITIES = (0.1, 0.3, 1)  # kMT
DECADES = (1, 10, 100, 1000)
SOFT, STIFF = 0.01, 1000
MESHES = (0.25, 0.5, 1.0, 2.0, 4.0)  # µm
LENGTHS = (20, 100)  # µm, of the free filaments
_ABOUT = (0.8, 1.2)  # the ratios that count as ≈
_NEAR_THE_PAPER = (_ABOUT[0] * PAPER_LENGTH, _ABOUT[1] * PAPER_LENGTH)
_LARGER = 1.05  # the least ratio that counts as a growth


@dataclass(frozen=True)
class Statement(Record):
    name: str
    source: str
    claim: str
    verdict: Finding
    converged: bool  # whether all the runs that it rests on have
    checks: tuple[Check, ...]  # none if one of those runs failed


_Tested = tuple[list[RunResults], list[Check]]


def judge(evidence: Evidence) -> list[Statement]:
    statements = []
    for name, (source, claim, test) in _STATEMENTS.items():
        try:
            runs, checks = test(evidence)
        except KeyError:
            runs, checks = [], []
        converged = bool(runs) and all(run.converged for run in runs)
        statements.append(Statement(name, source, claim, overall(checks), converged, tuple(checks)))
    return statements


def _thermal(evidence: Evidence) -> _Tested:
    def checks(rigidity: float, run: RunResults) -> Iterator[Check]:
        theory, at = run.thermal_persistence_length, f"{rigidity:g} kMT"
        yield _law(f"{at}: L_p over 2k/k_BT", run, 1 / theory, 0.9, 1.1)
        for place, mode in (("π/L", 1), ("π/d", run.settings.sites)):
            yield check(f"{at}: Var over q⁻² at {place}", level(run, mode).times(theory), high=0.9)

    runs = {rigidity: evidence.thermal[rigidity] for rigidity in THERMAL_RIGIDITIES}
    return [*runs.values()], [each for pair in runs.items() for each in checks(*pair)]


def _active(evidence: Evidence) -> _Tested:
    run = evidence.motors[PAPER_MOTORS]
    length = _law("L_p from the q⁻² range", run, 1, *_NEAR_THE_PAPER, "µm")
    return [run], [length, _deviation(run)]


def _strong(evidence: Evidence) -> _Tested:
    weak, strong = evidence.motors[PAPER_MOTORS], evidence.motors[STRONG_MOTORS]
    wider = check(
        "end of the q⁻² range, strong over weak", ratio(reach(strong), reach(weak)), _LARGER
    )
    if strong.persistence_length.spectrum.note is Remark.NO_RANGE:
        wider = replace(wider, verdict=Finding.DIFFERS)
    return [weak, strong], [wider, _deviation(strong)]


def growth(evidence: Evidence, spacing: float, first: float, second: float) -> Check:
    """Whether L_p grows faster than the rigidity, or below 1 kMT slower than its root."""
    before, after = (_length(evidence.meshes[rigidity, spacing]) for rigidity in (first, second))
    quantity, factor = f"d = {spacing:g} µm: L_p at {second:g} over {first:g} kMT", second / first
    if first >= 1:
        return check(quantity, ratio(after, before), low=factor)
    return check(quantity, ratio(after, before), high=factor**0.5)


def straightness(evidence: Evidence, rigidity: float, coarse: float) -> Check:
    """Whether L_p is linear in d, from the finest mesh to this one."""
    spacings = (MESHES[0], 1.0, coarse)
    lengths = [_length(evidence.meshes[rigidity, spacing]) for spacing in spacings]
    quantity = f"{rigidity:g} kMT: slope, 0.25–1 over 1–{coarse:g} µm"
    return check(quantity, slope_ratio(spacings, lengths), 0.5, 2)


def excess(evidence: Evidence, rigidity: float, first: float, second: float) -> Check:
    """Whether the first mesh gives a larger L_p than the second."""
    top, bottom = (_length(evidence.meshes[rigidity, spacing]) for spacing in (first, second))
    return check(
        f"{rigidity:g} kMT: L_p at {first:g} over {second:g} µm", ratio(top, bottom), _LARGER
    )


def _rigidity(evidence: Evidence) -> _Tested:
    checks = []
    for spacing in MESHES:
        pairs = ((SOFT, 0.1), *itertools.pairwise(DECADES))
        checks += [growth(evidence, spacing, *pair) for pair in pairs]
        stiffest = evidence.meshes[STIFF, spacing]
        longest = _length(stiffest).times(1 / stiffest.settings.filament.length)
        checks.append(check(f"d = {spacing:g} µm: L_p over L at {STIFF} kMT", longest, low=1))
    return [evidence.meshes[k, d] for k in (SOFT, 0.1, *DECADES) for d in MESHES], checks


def _mesh(evidence: Evidence) -> _Tested:
    checks = []
    for rigidity in (SOFT, 0.1):
        checks.append(excess(evidence, rigidity, MESHES[-1], MESHES[0]))
        checks += [straightness(evidence, rigidity, coarse) for coarse in (4.0, 2.0)]
    return [evidence.meshes[k, d] for k in (SOFT, 0.1) for d in (MESHES[0], 1, 2, 4)], checks


def _inversion(evidence: Evidence) -> _Tested:
    checks = [excess(evidence, STIFF, *pair) for pair in itertools.pairwise(MESHES)]
    return [evidence.meshes[STIFF, spacing] for spacing in MESHES], checks


def _motion(evidence: Evidence) -> _Tested:
    run = evidence.motors[PAPER_MOTORS]
    motion = run.displacement
    # Short lags too, since a tug of war that changes sides looks like diffusion at long ones.
    # The two values' errors are correlated, so taking them for independent overstates this one's.
    early, factor = Estimate(), 1.0
    if len(motion.lag) > 2:
        first, third = (Estimate(motion.value[row], motion.error[row]) for row in (0, 2))
        early, factor = ratio(third, first), motion.lag[2] / motion.lag[0]
    return [run], [
        check(f"displacement² at {factor:g} frames over 1", early, high=factor**PERSISTENT),
        check("exponent of the displacement², long lags", motion.exponent, high=PERSISTENT),
    ]


def _on_the_rod(links: str, evidence: Evidence) -> _Tested:
    longest = _length(evidence.free[links, LENGTHS[-1]])
    checks = [check(f"L = {LENGTHS[-1]} µm: L_p", longest, *_NEAR_THE_PAPER, "µm")]
    for length in LENGTHS:
        rod, spline = (_length(evidence.free[each, length]) for each in (links, SPLINE))
        checks.append(check(f"L = {length} µm: over a free spline's", ratio(rod, spline), *_ABOUT))
    return [evidence.free[each, length] for each in (links, SPLINE) for length in LENGTHS], checks


def _length(run: RunResults) -> Estimate:
    return run.persistence_length.correlation


def _law(
    quantity: str, run: RunResults, scale: float, low: float, high: float, unit: str = ""
) -> Check:
    """L_p from the spectrum. Good data with no q⁻² range contradict a claim of one."""
    fit = run.persistence_length.spectrum
    found = check(quantity, fit.times(scale), low, high, unit)
    return replace(found, verdict=Finding.DIFFERS) if fit.note is Remark.NO_RANGE else found


def _deviation(run: RunResults) -> Check:
    # The mesh alone takes 1.5% from a thermal spectrum there.
    return check("Var over the fit at π/2d", level_over_fit(run, run.settings.sites // 2), high=0.5)


_STATEMENTS: dict[str, tuple[str, str, Callable[[Evidence], _Tested]]] = {
    "thermal": (
        "Fig. 2",
        "Thermal linkers give q⁻² with L_p = 2k/k_BT, falling short near 1/L and 1/d",
        _thermal,
    ),
    "active": (
        "Fig. 3",
        "Motors give q⁻² at small q with L_p ≈ 26 µm, and a marked deviation at larger q",
        _active,
    ),
    "strong": (
        "Fig. 3",
        "Ten times F_d and F_s widen the q⁻² range, but a deviation remains",
        _strong,
    ),
    "rigidity": (
        "Fig. 4",
        "L_p depends weakly on a small k, and grows faster than k above 1 kMT, to beyond L",
        _rigidity,
    ),
    "mesh": (
        "Figs. 4, S2",
        "With a fixed number of linkers and a small k, L_p grows linearly with d",
        _mesh,
    ),
    "inversion": ("Fig. 4", "At large k, a finer mesh gives the larger L_p", _inversion),
    "motion": ("text", "There is no persistent motion in either direction", _motion),
    "holding": (
        "Beyond the paper",
        "L_p ≈ 26 µm survives heat, drag and exact geometry, with links that hold",
        partial(_on_the_rod, HOLDING),
    ),
    "sliding": (
        "Beyond the paper",
        "L_p ≈ 26 µm survives heat, drag and exact geometry, with links that slide",
        partial(_on_the_rod, SLIDING),
    ),
}

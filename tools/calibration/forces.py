"""Check `sffcy.forces` against films whose pushes are known.

    python -m tools.calibration.forces [SECTION...] [--films 20]

It prints Markdown tables. `passive` counts false events, `errors` sets the errors against the
scatter, and `rod` films the simulated rod under sparse motors. It fails on more false
events than chance allows, or if an error over its scatter lies outside 0.8 to 1.25.
"""

import argparse
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import poisson

import sffcy
from tools.known.microscope import CELL, Shot, with_events

Push = tuple[float, float, float, float]  # start, end, arc length and force

KINDS = {
    "free, lasting bend": CELL,
    "open shutter, not stated": replace(CELL, exposure=0.5),
    "stuck part": replace(CELL, base="clamped", stuck=5),
    "pinned": replace(CELL, base="pinned"),
    "stray and missing frames": replace(CELL, strays=0.01, missing=0.05),
    "smoothing tracer": replace(CELL, smoothing=5),
}
ROD = {
    "filament.mechanics": "rod",
    "filament.length": 15,
    "fluid.drag": 1,
    "linkers.stiffness": 100,
    "linkers.slides": True,
    "linkers.step_size": 0.008,
    "linkers.stall_force": 5,
    "linkers.unbinding_rate": 0.25,
    "linkers.detachment_force": 10,
    "linkers.binding_rate": 0.004,
    "run.time_step": 0.00125,
    "run.frame_interval": 0.0125,
    "run.events": True,
}
SPEEDS = (0.06, 0.12, 0.25, 0.5, 1)  # µm/s, of the motors without load
FORCE_BINS = (0, 0.3, 0.6, 1, 2, 5)
FALSE_RATE, CHANCE = 0.02, 0.002  # of events in a film, as by default; and of a count that fails


def verdict(false: int, films: int, sizes: Sequence[float] = ()) -> str:
    """`sizes` are r.m.s. misses over the stated errors."""
    is_chance = poisson.sf(false - 1, FALSE_RATE * films) > CHANCE
    return "ok" if is_chance and all(0.8 < each < 1.25 for each in sizes) else "FAILED"


def events_in(shot: Shot, rng: np.random.Generator) -> Sequence[Any]:
    exposure = shot.exposure if shot.exposure < shot.interval else None
    table = shot.table(rng)
    results = sffcy.forces(table, kappa=shot.kappa, exposure=exposure)
    assert not results.reason, results.reason
    first = table.time_s.min()  # which is not 0 if the first frame is missing
    return [replace(x, start=x.start + first, end=x.end + first) for x in results.events]


def match(push: Push, events: Sequence[Any]) -> Any:
    """The nearest event at that time, within 1.5 µm and of that sign."""
    start, end, place, force = push
    alike = [x for x in events if x.start < end and x.end > start and x.force.value * force > 0]
    best = min(alike, key=lambda x: abs(x.position.value - place), default=None)
    return best if best and abs(best.position.value - place) < 1.5 else None


def passive(films: int) -> Iterator[Sequence[object]]:
    yield "passive film", "films", "false events", ""
    for number, (name, shot) in enumerate(KINDS.items()):
        rng = np.random.default_rng([1, number])
        false = sum(len(events_in(shot, rng)) for _ in range(films))
        yield name, films, false, verdict(false, films)


def errors(films: int) -> Iterator[Sequence[object]]:
    """The last four numbers are the r.m.s. of the miss over the stated error, and should be 1."""
    yield "film", "found", "false", "force over true", "start", "end", "place", "force", ""
    for number, (name, kind) in enumerate(KINDS.items()):
        rng, misses, ratios, pushes, false = np.random.default_rng([2, number]), [], [], 0, 0
        for _ in range(count := max(films // 3, 1)):
            shot = with_events(kind, rng)
            events = events_in(shot, rng)
            found = [
                (push, x)
                for push in [(a, b, place + shot.stuck, f) for a, b, place, f in shot.events]
                if (x := match(push, events))
            ]
            pushes, false = pushes + len(shot.events), false + len(events) - len(found)
            for push, x in found:
                values = x.start, x.end, x.position.value, x.force.value
                stated = x.start_error, x.end_error, x.position.error, x.force.error
                misses.append(np.subtract(values, push) / stated)
                ratios.append(x.force.value / push[3])
        sizes = np.sqrt(np.mean(np.square(misses), axis=0)).round(2).tolist()
        row = name, f"{len(ratios)} of {pushes}", false, f"{np.mean(ratios):.3f}", *sizes
        yield *row, verdict(false, count, sizes)


def true_pushes(store: Path) -> Iterator[Push]:
    """Each link of the log, with the mean of its force across the rod from the frames."""
    run, log = sffcy.open_run(store), sffcy.open_events(store)
    times, theta, arcs, forces = (run[name].values for name in ("time", "theta", "arc", "force"))
    for _, life in log.groupby("id"):
        start, end = life.time.iloc[0], life.time.iloc[1] if len(life) > 1 else times[-1]
        place, seen = life.position.iloc[0], []
        for frame in np.flatnonzero((times > start) & (times < end)):
            link = np.nanargmin(np.abs(arcs[frame] - place))
            place = arcs[frame, link]
            angle = theta[frame, min(int(place / 15 * theta.shape[1]), theta.shape[1] - 1)]
            seen.append((place, forces[frame, link] @ [-np.sin(angle), np.cos(angle)]))
        if seen:
            yield start, end, *np.mean(seen, axis=0)


def rod(films: int) -> Iterator[Sequence[object]]:
    """Of the pushes that last two frames or more."""
    rows, unexplained, count = [], 0, max(films // 2, 1)
    for seed in range(count):
        settings = ROD | {"linkers.stepping_rate": SPEEDS[seed % len(SPEEDS)] / 0.008}
        with tempfile.TemporaryDirectory() as folder:
            store, film = Path(folder, "rod.zarr"), Path(folder, "rod.csv")
            sffcy.run(settings, store, seed=seed + 1, time=300, progress=False)
            camera: Any = {"frame_interval": 0.5, "exposure": 0.1, "noise": 0.02, "points": 51}
            sffcy.export(store, film, burn_in=0, seed=seed, **camera)
            events = sffcy.forces(film, kappa=20, exposure=0.1).events
            pushes = list(true_pushes(store))
        unexplained += sum(
            not any(x.start < b and x.end > a for a, b, *_ in pushes) for x in events
        )
        for push in pushes:
            if push[1] - push[0] >= 1:
                x = match(push, events)
                miss = (x.force.value / push[3], x.position.value - push[2]) if x else [np.nan] * 2
                rows.append((abs(push[3]), *miss))
    yield "true force (pN)", "found", "force over the true one: quartiles", "median miss (µm)"
    table = np.array(rows)
    for low, high in pairwise(FORCE_BINS):
        some = table[(low <= table[:, 0]) & (table[:, 0] < high)]
        if len(found := some[np.isfinite(some[:, 1])]):
            ratios = ", ".join(f"{x:.2f}" for x in np.quantile(found[:, 1], [0.25, 0.5, 0.75]))
            off = f"{np.median(np.abs(found[:, 2])):.2f}"
        else:
            ratios = off = "–"
        yield f"{low} to {high}", f"{len(found)} of {len(some)}", ratios, off
    stray = f"{unexplained} in {count} films"
    yield "events while no motor was bound", stray, verdict(unexplained, count), ""


def main() -> None:
    sections = {each.__name__: each for each in (passive, errors, rod)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    parser.add_argument("--films", type=int, default=20, help="slow sections take fewer")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "A motor takes")  # the frames are stored for the exposure
    has_failed = False
    for name in options.sections or sections:
        for number, row in enumerate(sections[name](options.films)):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            has_failed |= "FAILED" in row
            if not number:
                print("| --- " * len(row) + "|")
        print()
    sys.exit(has_failed)


if __name__ == "__main__":
    main()

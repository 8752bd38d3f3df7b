"""The sections of the benchmark on the rod, and its races with Cytosim.

Cytosim's `sim2D` is taken from the PATH. Both programs write the shape once a simulated second.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import process_time

import numpy as np

import sffcy
from sffcy._base.arrays import Floats
from sffcy._engine.engine import Engine
from tools.benchmark.commands import SFFCY, measure
from tools.benchmark.engine import Rows
from tools.benchmark.races import Racer, race
from tools.known import rods
from tools.known.rods import Settings, rod

CLAMP = 2.0  # µm
STEP = 0.01  # s, that of the published spirals
LONGER_STEPS, PATCHES = (0.02, 0.05, 0.1, 0.2), range(1, 7)
# The settings, the smallest surface that serves in µm, and Cytosim's long time in s.
RACES: dict[str, tuple[Settings, tuple[float, float], float]] = {
    "spiral": (rods.SPIRAL, (9, 9), 100),
    "gliding assay": (rods.ASSAY, (28, 3), 60),
    "gliding rod of 100 µm": (rods.ASSAY | {"filament.length": 100}, (104, 2), 15),
}


def _script(settings: Settings, surface: tuple[float, float], step: float, seconds: float) -> str:
    config = rod(settings)
    length, motors, placing = config.filament.length, config.linkers, ""
    if config.filament.ends == "pinned":  # curled, since most of a straight one is off the surface
        arcs = np.linspace(length, 0, 16)
        coil = 1.8j * (1 - np.exp(-1j * arcs / 1.8)) * (1 + 0.01 * arcs)
        points = ", ".join(f"{-each.real:.3f} {each.imag:.3f}" for each in coil)
        placing = f"attach1 = 1 pin, 0, plus_end, regular; shape = {points}"
    if config.filament.ends == "clamped":  # by a stretch beyond its length, which pins hold
        pins = enumerate(np.linspace(0, CLAMP, 9), 1)
        placing = "; ".join(f"attach{n} = 1 pin, {at:g}, plus_end" for n, at in pins)
        placing += f"; shape = {length} 0, {-CLAMP} 0"
    viscosity, pin = config.fluid.viscosity, min(config.filament.pin_stiffness, 1e5)
    script = f"""
set simul system {{ time_step = {step}; viscosity = {viscosity}; kT = {config.thermal_energy} }}
set space glass {{ shape = rectangle }}
new glass {{ length = {surface[0]}, {surface[1]} }}
set hand glue {{ unbinding_rate = 0; unbinding_force = inf }}
set single pin {{ hand = glue; stiffness = {pin}; activity = fixed }}
set fiber rod {{ rigidity = {config.kappa}; segmentation = {config.filament.segment} }}
new rod {{ position = 0 0; placement = anywhere
    {f"orientation = none; {placing}" if placing else f"orientation = 1 0; length = {length}"} }}
"""
    if density := config.surface.density:
        script += f"""
set hand head {{ activity = move; binding_rate = {motors.binding_rate}
    binding_range = {config.surface.binding_range}; unbinding_rate = {motors.unbinding_rate}
    unbinding_force = {motors.detachment_force}; stall_force = {motors.stall_force}
    unloaded_speed = {-motors.stepping_rate * motors.step_size} }}
set single motor {{ hand = head; stiffness = {motors.stiffness}; activity = fixed }}
new {round(density * surface[0] * surface[1])} motor
"""
    loop = f"run {round(1 / step)} system\nreport fiber:points points.txt"
    return f"{script}repeat {round(seconds)} {{\n{loop}\n}}\n"


def _cytosim(
    settings: Settings, surface: tuple[float, float], step: float, seconds: float
) -> list[str]:
    """The command, which works in a new folder. That is its last word."""
    folder = tempfile.mkdtemp(dir=".")
    Path(folder, "config.cym").write_text(_script(settings, surface, step, seconds))
    seed = rod(settings).run.seed  # Cytosim draws its own before it reads the file
    return ["sh", "-c", f'cd "$0" && exec sim2D config.cym random_seed={seed}', folder]


def angles_of_cytosim(settings: Settings, step: float, seconds: float) -> Floats:
    """From the base, which is its plus end. A clamp adds a stuck stretch there."""
    config = rod(settings)
    is_clamped = config.filament.ends == "clamped"
    surface = (1.5 * config.filament.length,) * 2 if is_clamped else (9, 9)
    subprocess.run(
        command := _cytosim(settings, surface, step, seconds), check=True, capture_output=True
    )
    points = np.loadtxt(Path(command[-1], "points.txt"), comments="%", usecols=(1, 2)) @ [1, 1j]
    theta = np.angle(np.diff(points.reshape(round(seconds), -1)[:, ::-1]))
    theta = np.unwrap(theta)
    return np.asarray(theta + (np.unwrap(theta[:, 0]) - theta[:, 0])[:, None])


def _sffcy(settings: Settings, step: float | None, seconds: float) -> list[str]:
    settings = {"filament.mechanics": "rod", "run.frame_interval": 1, "run.seed": 1} | settings
    settings |= {"run.time_step": step} if step else {}
    store = f"--output={step}.zarr", "--overwrite", f"--time={seconds}"
    return [SFFCY, "run", *store, *(f"--set={key}={value}" for key, value in settings.items())]


def _own_angles(settings: Settings, step: float | None, seconds: float) -> Floats:
    subprocess.run(_sffcy(settings, step, seconds), check=True, capture_output=True)
    return np.asarray(sffcy.open_run(f"{step}.zarr").theta.values)


def _radius_and_turns(theta: Floats) -> Floats:
    turned = abs(theta[-1].mean() - theta[0].mean()) / (2 * np.pi)
    return np.array([rods.radius(theta, 15).mean(), 1e3 * turned / (len(theta) - 1)])


def _ratios(
    settings: Settings,
    surface: tuple[float, float],
    long: float,
    theirs: float,
    *ours: float | None,
) -> list[float]:
    racers = [Racer(lambda time: _cytosim(settings, surface, theirs, time), 2, long)]
    for step in ours:
        racers.append(Racer(lambda time, x=step: _sffcy(settings, x, time), 10, 40 * long))  # type: ignore[misc]
    slow, *quick = race(*racers)
    return [slow / each for each in quick]


def _is_missing() -> Iterator[tuple[str, list[float]]]:
    if not shutil.which("sim2D"):
        yield "not raced: Cytosim's `sim2D` is not on the PATH", [np.nan]


def passive_race(rounds: int) -> Rows:
    if missing := list(_is_missing()):
        yield from missing
        return
    for name, settings in {
        "microtubule": rods.PASSIVE,
        "actin": rods.ACTIN | {"filament.length": 3},
    }.items():
        ratios = [_ratios(settings, (9, 9), 500, STEP, STEP)[0] for _ in range(min(rounds, 3))]
        yield f"{name} at 0.01 s: times Cytosim", ratios
        for who, angles in (("Cytosim", angles_of_cytosim), ("sffcy", _own_angles)):
            found = rods.over_equipartition(angles(settings, STEP, 2000)[10:], rod(settings))
            for mode in range(3):
                yield f"{who}: Var a_{mode + 1} over that of heat (± 3%)", [found[:, mode].mean()]


def motor_races(rounds: int) -> Rows:
    if missing := list(_is_missing()):
        yield from missing
        return
    for name, (settings, surface, long) in RACES.items():
        ratios = [_ratios(settings, surface, long, STEP, STEP, None) for _ in range(min(rounds, 3))]
        yield f"{name}: times Cytosim, at its step", [each[0] for each in ratios]
        yield f"{name}: times Cytosim, at our own", [each[1] for each in ratios]


def accurate_steps(rounds: int) -> Rows:
    """A seed gives each program one patch of motors at any step, and patches differ by 2%."""

    def spirals(angles: Callable[..., Floats], step: float | None, seconds: float) -> Floats:
        films = (angles(rods.SPIRAL | {"run.seed": seed}, step, seconds) for seed in PATCHES)
        return np.array([_radius_and_turns(each[-int(seconds) // 2 :]) for each in films])

    def rows(what: str, found: Floats) -> Rows:
        for name, values in zip(("radius", "turns"), found.T, strict=True):
            error = values.std(ddof=1) / len(values) ** 0.5
            yield f"{what}: {name} (± {error:.2g})", [values.mean()]

    if missing := list(_is_missing()):
        yield from missing
        return
    limit = spirals(_own_angles, STEP / 2, 2000)
    yield from rows("our spiral at 0.005 s, in µm and mHz", limit)
    yield from rows("at our own step, over that", spirals(_own_angles, None, 2000) / limit)
    theirs, longest = spirals(angles_of_cytosim, STEP, 600), STEP
    yield from rows("Cytosim's at 0.01 s", theirs)
    for step in LONGER_STEPS:
        ratios = spirals(angles_of_cytosim, step, 600) / theirs
        yield from rows(f"Cytosim's at {step} s, over that", ratios)
        if np.abs(ratios.mean(axis=0) - 1).max() > 0.02:
            break
        longest = step
    races = [_ratios(rods.SPIRAL, (9, 9), 200, longest, None)[0] for _ in range(min(rounds, 3))]
    yield f"spiral: times Cytosim at its longest step within 2%, {longest} s", races


def cost_of_segments(rounds: int) -> Rows:
    def nanoseconds(segments: int) -> float:
        timing = {"filament.length": segments / 4, "run.time_step": 1e-4, "run.frame_interval": 1e3}
        engine, start = Engine(rod(rods.PASSIVE | timing)), process_time()
        engine.skip(4e6 / segments * 1e-4, 2**62)
        return (process_time() - start) / 4e6 * 1e9

    costs = np.array([[nanoseconds(n) for n in (20, 200, 2000, 20_000)] for _ in range(rounds)])
    yield "the rod: ns for a segment and a step, at N = 20", costs[:, 0].tolist()
    for column, segments in enumerate((200, 2000, 20_000), 1):
        yield f"the same at N = {segments:,}, over that", (costs[:, column] / costs[:, 0]).tolist()
    short, long = (measure(*_sffcy(rods.ASSAY, None, time)).peak_mb for time in (1e4, 1e5))
    yield "peak memory of a gliding rod for ten times as long, ratio", [long / short]

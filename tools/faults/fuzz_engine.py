"""Run the engine on seeded random settings from the whole allowed range.

    python -m tools.faults.fuzz_engine [--cases 2000] [--seed 1] [--build checked | sanitized]

No case may hang, crash, stall, give a NaN, hold loads that differ from a fresh solve, or go on
differently from its checkpoint. `--build` first compiles a scratch copy that checks every index,
and every rate against its bound for thinning;
`sanitized` adds GCC's address and undefined-behaviour sanitizers.
"""

import argparse
import faulthandler
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import sffcy
from sffcy._engine.engine import Engine
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS, Setting
from sffcy._settings.limits import longest_time
from sffcy._settings.linker_kinds import MODELS
from sffcy._settings.rod_choices import is_foreign
from sffcy._settings.sections import uses
from sffcy._settings.species import active_species
from sffcy._settings.values import Choice, Number, Switch, Tabulated, Vector

ROOT = Path(__file__).resolve().parents[2]
CALLS, WORK = 8, 10_000
PATIENCE = 120  # seconds for one case
SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"


def draw_settings(chance: random.Random) -> sffcy.Config:
    model = chance.choice([*sorted(MODELS), "spline active", "spline active"])
    chosen = dict(zip(("filament.mechanics", "linkers.kind"), model.split(), strict=True))
    while True:
        values: dict[str, object] = {
            "run.seed": chance.randrange(2**63),
            "run.time": 1e-9,
            **chosen,
        }
        usual = chance.choice([0, 0.5, 0.8])  # the share of settings left near their defaults
        species = range(chance.choice([0, 0, 0, 1, 2, 3, 16]))
        own = [f"species.{n}.{key}" for n in species for key in SPECIES_KEYS]
        for key in [*SETTINGS, *(key for key in own if chance.random() < 0.3)]:
            if (
                key not in values
                and not is_foreign(key, chosen)
                and (value := draw_value(chance, SETTINGS[key], usual)) is not None
            ):
                values[key] = value
        sites = 10 ** chance.uniform(0, chance.choice([1.5, 2.5, 2.5, 4]))
        piece = values.get("filament.segment") or values["mesh.spacing"]
        values["filament.length"] = sites * float(str(piece))
        if model.startswith("spline"):
            values["filament.inextensible"] = chance.random() < 0.8
        else:
            del values["run.frame_interval"]  # which must suit the step
            for key in ("filament.pin_stiffness", "fluid.viscosity", "filament.diameter"):
                if chance.random() < 0.7:
                    del values[key]
        try:
            return sffcy.Config.load(values)
        except sffcy.InputError:
            continue


def draw_value(chance: random.Random, setting: Setting, usual: float) -> object:
    kind, default = setting.kind, setting.default
    if setting.instead_of:
        return None
    if isinstance(kind, Switch):
        return chance.random() < 0.3
    if isinstance(kind, Vector):
        size = 10 ** chance.uniform(-3, 3)
        return [chance.gauss(0, size), chance.gauss(0, size)] if chance.random() < 0.3 else None
    if isinstance(kind, Choice):
        return chance.choice([default, *kind.options])
    if isinstance(kind, Tabulated):
        return draw_table(chance, kind.column) if chance.random() < 0.3 else None
    if setting.key.endswith(".pool"):
        return chance.choice([None, None, int(10 ** chance.uniform(0, 7))])
    if setting.key.endswith(".catch_fraction"):
        return chance.choice([0, 0, 0, chance.random(), 1])
    if isinstance(kind, Number) and chance.random() >= usual:
        anywhere = math.exp(chance.uniform(math.log(kind.low), math.log(kind.high)))
        ends = [kind.low, kind.high, *[0.0] * kind.zero, *[math.inf] * kind.infinite]
        return chance.choice(ends) if chance.random() < 0.2 else anywhere
    return default * 10 ** chance.uniform(-1, 1) if isinstance(default, float) else None


def draw_table(chance: random.Random, column: str) -> dict[str, list[float]]:
    """With peaks as narrow as a millionth of its range."""
    gaps = [10 ** chance.uniform(-5, 1.3) for _ in range(chance.choice([1, 2, 5, 30]))]
    loads = np.cumsum(gaps) - chance.uniform(0, sum(gaps))
    spread = chance.choice([1, 6])
    values = [0.01 * 10 ** chance.uniform(-spread, spread) for _ in gaps]
    if column == "velocity":
        values = [value * chance.choice([1, 1, 0, -1]) for value in values]
    return {"load": loads.tolist(), column: values}


def check(config: sffcy.Config) -> None:
    engine, end = Engine(config), longest_time(config)
    for _ in range(CALLS):
        batch = engine.run(end, WORK)
        for table in (batch.frames, batch.avalanches, engine.snapshot()):
            for name, values in table.items():
                if name in ("x", "height"):
                    values = values[np.arange(values.shape[1]) < table["sites"][:, None]]
                assert name in ("head", "arc") or np.isfinite(values).all(), f"{name} is not finite"
        if uses(config, "linkers.chain_length"):
            check_loads(config, engine)
    restored = Engine(config, engine.checkpoint())
    engine.check()
    assert engine.time > 0, "time stands still"

    engine.skip(end, WORK)
    until = float(np.nextafter(engine.time, np.inf))
    for each in (engine, restored):
        while each.time < until:
            each.skip(until, WORK)
    theirs = restored.snapshot()
    for name, values in engine.snapshot().items():
        assert values.tobytes() == theirs[name].tobytes(), f"{name} differs after a resume"


def check_loads(config: sffcy.Config, engine: Engine) -> None:
    rows, period = engine.linkers()
    x, heads, _, _, loads = rows[:, ~np.isnan(rows[1])]
    linkers, rigidity = config.linkers, config.filament.rigidity
    ends = config.filament.ends
    fresh = sffcy.equilibrium(x, heads, period, rigidity, linkers.chain_length, ends=ends).loads
    # 1e-5 pN at the defaults, in proportion to the load of a step, plus the heights' rounding.
    species = list(active_species(config).values())
    step = max(each.step_size for each in species)
    height = np.abs(heads).max(initial=linkers.chain_length)
    allowed = rigidity / config.mesh.spacing**3 * (1e-4 * step + 1e-12 * height)
    error = np.abs(loads - fresh).max(initial=0)
    assert error <= allowed, f"loads are off by {error / allowed:.3g} times the tolerance"
    limits = np.array([each.rupture_force for each in species])[engine.species()][
        ~np.isnan(rows[1])
    ]
    assert np.all(np.abs(loads) <= limits + allowed), "a load should have ruptured"


def run_in_scratch_build(build: str, arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("sffcy", "tui", "data"):
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.so"))
        for name in ("setup.py", "pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, folder)
        environment = os.environ | {"SFFCY_CHECKED": "1", "PYTHONPATH": folder}
        if build == "sanitized":
            environment |= {"CFLAGS": f"{SANITIZERS} -fno-wrapv", "LDFLAGS": SANITIZERS}
        command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        if build == "sanitized":
            runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True)
            environment |= {
                "LD_PRELOAD": runtime.strip(),
                "PYTHONMALLOC": "malloc",
                "ASAN_OPTIONS": "detect_leaks=0",  # Python frees little at exit
            }
        return subprocess.run([sys.executable, __file__, *arguments], env=environment).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--build", choices=["checked", "sanitized"])
    options = parser.parse_args()
    if options.build:
        arguments = [f"--cases={options.cases}", f"--seed={options.seed}"]
        return run_in_scratch_build(options.build, arguments)

    failures = faults = 0
    for case in range(options.cases):
        config = draw_settings(random.Random(f"{options.seed} {case}"))
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            check(config)
        except sffcy.SimulationError:  # a rod that says so has ended well
            faults += 1
        except (AssertionError, ValueError) as error:
            failures += 1
            print(f"case {case}: {error}\n  {config.to_dict()}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(
        f"{options.cases} cases with the engine in {Path(sffcy.__file__).parent}: {failures} failed"
        f", and {faults} rods stopped with a message"
    )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

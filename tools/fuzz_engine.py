"""Run the engine on seeded random settings from the whole allowed range.

    python tools/fuzz_engine.py [--cases 2000] [--seed 1] [--build checked | sanitized]

No case may hang, crash, stall, give a NaN, hold loads that differ from a fresh solve, or go on
differently from its checkpoint. `--build` first compiles a scratch copy with bounds checks on;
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
from sffcy._settings.config import longest_time
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.values import Choice, Number

ROOT = Path(__file__).resolve().parents[1]
CALLS, WORK = 8, 10_000
PATIENCE = 120  # seconds for one case
SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"


def draw_settings(chance: random.Random) -> sffcy.Config:
    while True:
        values: dict[str, object] = {"run.seed": chance.randrange(2**63), "run.time": 1e-9}
        usual = chance.choice([0, 0.5, 0.8])  # the share of settings left near their defaults
        for key, setting in SETTINGS.items():
            kind, default = setting.kind, setting.default
            if key in values:
                continue
            if isinstance(kind, Choice):
                values[key] = chance.choice([default, *kind.options])
            elif isinstance(kind, Number) and chance.random() >= usual:
                anywhere = math.exp(chance.uniform(math.log(kind.low), math.log(kind.high)))
                ends = [kind.low, kind.high, *[0.0] * kind.zero]
                values[key] = chance.choice(ends) if chance.random() < 0.2 else anywhere
            elif isinstance(default, float):
                values[key] = default * 10 ** chance.uniform(-1, 1)
        sites = 10 ** chance.uniform(0, chance.choice([1.5, 2.5, 2.5, 4]))
        values["filament.length"] = sites * float(str(values["mesh.spacing"]))
        values["filament.inextensible"] = chance.random() < 0.8
        values["linkers.pool"] = chance.choice([None, None, int(10 ** chance.uniform(0, 7))])
        try:
            return sffcy.Config.load(values)
        except sffcy.InputError:
            continue


def check(config: sffcy.Config) -> None:
    engine, end = Engine(config), longest_time(config)
    for _ in range(CALLS):
        batch = engine.run(end, WORK)
        for table in (batch.frames, batch.avalanches, engine.snapshot()):
            for name, values in table.items():
                if name in ("x", "height"):
                    values = values[np.arange(values.shape[1]) < table["sites"][:, None]]
                assert name == "head" or np.isfinite(values).all(), f"{name} is not finite"
        if config.linkers.kind == "active":
            check_loads(config, engine)
    assert engine.time > 0, "time stands still"

    restored = Engine(config, engine.checkpoint())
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
    height = np.abs(heads).max(initial=linkers.chain_length)
    allowed = rigidity / config.mesh.spacing**3 * (1e-4 * linkers.step_size + 1e-12 * height)
    error = np.abs(loads - fresh).max(initial=0)
    assert error <= allowed, f"loads are off by {error / allowed:.3g} times the tolerance"
    assert np.all(np.abs(loads) <= linkers.rupture_force + allowed), "a load should have ruptured"


def run_in_scratch_build(build: str, arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("sffcy", "tui"):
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

    failures = 0
    for case in range(options.cases):
        config = draw_settings(random.Random(f"{options.seed} {case}"))
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            check(config)
        except (AssertionError, ValueError) as error:
            failures += 1
            print(f"case {case}: {error}\n  {config.to_dict()}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(
        f"{options.cases} cases with the engine in {Path(sffcy.__file__).parent}: {failures} failed"
    )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Hold the dynamics and the test of time reversal against films with known answers.

rates: relaxation times, their exponent and the changes, as deviations in reported errors.
alarms: how often p falls below 0.05 for films in equilibrium.
power: how often it does for this model, against the number of frames.
"""

import argparse
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import binom

import sffcy
from sffcy._analysis.runs.motion import MotionSums, measure_motion
from sffcy._analysis.runs.observables import angles_of
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import schema_of
from sffcy._frames.view import polygon
from tools.known.chains import Floats
from tools.known.films import Recipe

USUAL = Recipe(1000, 300, noise=0.005, bend=0.3)
RATES = {
    "1,000 frames": USUAL,
    "200 frames": replace(USUAL, frames=200, slowest=100),
    "τ as q⁻²": replace(USUAL, slowest=40, exponent=-2),
    "noise of 20 nm": replace(USUAL, noise=0.02),
    "smoothed noise of 30 nm": replace(USUAL, smooth_noise=0.03),
    "30% missing, uneven times": replace(USUAL, missing=0.3, jitter=0.3),
    "10 filaments of 100 frames": replace(USUAL, frames=100, slowest=150, filaments=10),
}
TROUBLES: dict[str, Callable[[Recipe], Recipe]] = {
    "Gaussian": lambda each: each,
    "skewed amplitudes": lambda each: replace(each, tails="skewed"),
    "heavy-tailed jumps": lambda each: replace(each, tails="jumps"),
    "heavy-tailed bursts": lambda each: replace(each, tails="bursts"),
    "missing frames, uneven times": lambda each: replace(each, missing=0.2, jitter=0.3),
    "motion blur": lambda each: replace(each, blur=True),
    "growth by 5 to 40%": lambda each: replace(each, growth=0.05 + each.frames % 8 * 0.05),
    "drift and bleaching": lambda each: replace(each, drift=1, bleaching=3, noise=0.005),
}
FRAMES = (50, 100, 200, 500, 1000)
INTERVALS = (3, 10, 30, 100)  # s
LEVEL = 0.05


def generator(seed: int, name: str, draw: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode()), draw])


def analysed(recipe: Recipe, rng: np.random.Generator) -> sffcy.TraceResults:
    results = sffcy.analyze(recipe.draw(rng), film=True)
    assert isinstance(results, sffcy.TraceResults)
    return results


def deviations(recipe: Recipe, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Of each τ, of the exponent, and of the low modes' changes, in their errors."""
    found = analysed(recipe, rng).dynamics
    assert found
    of_tau = np.log(found.tau / recipe.tau(found.n)) * found.tau / found.tau_error
    value, error = found.exponent.value or np.nan, found.exponent.error or np.nan
    expected = found.noise[:, None] + recipe.change(found.n, found.lag)
    of_change = np.subtract(found.change, expected) / found.error
    return of_tau, np.array([(value - recipe.exponent) / error]), of_change[:3].ravel()


def rates(draws: int, seed: int) -> bool:
    print("| film | τ found | τ | exponent | change |\n| --- | --- | --- | --- | --- |")
    passed = True
    for name, recipe in RATES.items():
        found = [deviations(recipe, generator(seed, name, draw)) for draw in range(draws)]
        kinds = [each[np.isfinite(each)] for each in map(np.concatenate, zip(*found, strict=True))]
        cells = [f"{each.mean():+.1f} ± {each.std():.1f}" if len(each) else "–" for each in kinds]
        print(f"| {name} | {len(kinds[0]) / draws:.1f} | {' | '.join(cells)} |", flush=True)
        passed &= all(abs(each.mean()) < 1 and each.std() < 1.5 for each in kinds[:2] if len(each))
    return passed


def equilibrium_p(name: str, rng: np.random.Generator, most_frames: int = 5000) -> float:
    """Of a film of 50 frames or more, whose slowest mode takes from 0.3 to 10,000 frames."""
    frames, slowest = np.exp(rng.uniform(np.log([50, 0.3]), np.log([most_frames, 1e4])))
    noise, bend = rng.choice([0, 0.003, 0.02]), rng.choice([0, 0.5])
    recipe = Recipe(round(frames), slowest, rng.choice([-4, -2]), noise=noise, bend=bend)
    arrow = analysed(TROUBLES[name](recipe), rng).irreversibility
    assert arrow and arrow.p_value is not None
    return arrow.p_value


def alarms(draws: int, seed: int) -> bool:
    print("| film | films | p < 0.05 | p < 0.01 |\n| --- | --- | --- | --- |")
    passed, everything = True, list[float]()
    for name in [*TROUBLES, "all"]:
        values = everything
        if name in TROUBLES:
            values = [equilibrium_p(name, generator(seed, name, draw)) for draw in range(2 * draws)]
            everything += values
        count, rare = (sum(each < level for each in values) for level in (LEVEL, 0.01))
        print(f"| {name} | {len(values)} | {count} | {rare} |", flush=True)
        passed &= bool(binom.sf(count - 1, len(values), LEVEL) > 0.005)
    return passed


def stretches(config: sffcy.Config, frames: int) -> Iterator[Floats]:
    """The angles of one run after 30,000 s, so many frames at a time."""
    engine, interval = Engine(config), config.run.frame_interval
    while engine.time < 3e4:
        engine.run(3e4, 10**9)
    while True:
        end, parts = engine.time + frames * interval, []
        while engine.time < end:
            parts.append(engine.run(end, 10**9).frames["theta"])
        yield np.concatenate(parts)


def p_of_a_run(config: sffcy.Config, theta: Floats, rng: np.random.Generator) -> float | None:
    angles = angles_of(config, schema_of(config))
    sums = MotionSums(angles, config.mesh.spacing)
    sums.add(theta)
    return measure_motion([sums.table()], angles, None).irreversibility.p_value


def p_as_traced(config: sffcy.Config, theta: Floats, rng: np.random.Generator) -> float | None:
    curves = np.array([polygon(each, config.filament.length)[::2] for each in theta])
    results = sffcy.analyze(curves + rng.normal(0, 0.02, curves.shape), unit="um", film=True)
    assert isinstance(results, sffcy.TraceResults) and results.irreversibility
    return results.irreversibility.p_value


def power(draws: int, seed: int) -> bool:
    print(f"| filament | frames apart | {' | '.join(map(str, FRAMES))} |")
    print(f"|{' --- |' * (2 + len(FRAMES))}")
    cases = {
        "a run: ring of 20 µm": ({"length": 20}, p_of_a_run),
        "traced: free, 12 µm, noise of 20 nm": ({"length": 12, "ends": "free"}, p_as_traced),
    }
    for name, (filament, test) in cases.items():
        for interval in INTERVALS:
            run = {"seed": seed, "frame_interval": interval}
            config, cells = sffcy.Config.load({"filament": filament, "run": run}), []
            rng, films = generator(seed, name, interval), stretches(config, FRAMES[-1])
            films_drawn = [next(films) for _ in range(draws)]
            for frames in FRAMES:
                found = [(test(config, each[:frames], rng) or 1) < LEVEL for each in films_drawn]
                cells.append(f"{np.mean(found):.0%}")
            print(f"| {name} | {interval} s | {' | '.join(cells)} |", flush=True)
    return True


SECTIONS = {"rates": rates, "alarms": alarms, "power": power}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--section", action="append", choices=SECTIONS, help="default: all")
    parser.add_argument(
        "--draws", type=int, default=40, help="films of each kind; twice that for alarms"
    )
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    passed = [SECTIONS[name](options.draws, options.seed) for name in options.section or SECTIONS]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())

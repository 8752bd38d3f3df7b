"""When a run is to end. Importing this loads no NumPy."""

import math
import os
import re
from dataclasses import dataclass

from sffcy._base.errors import InputError
from sffcy._base.wording import brief, is_in_a_command, option, quoted, resume_call, roughly
from sffcy._settings.cautions import time_caution
from sffcy._settings.config import Config, pace
from sffcy._settings.limits import longest_time
from sffcy._settings.mechanics import theory_of
from sffcy._settings.slow_times import ENOUGH_TIMES, implied_times
from sffcy._settings.units import is_number, to_number

DEFAULT_RELATIVE_ERROR = 0.05  # the precision of L_p at which a run counts as converged
TIME_CAME_FIRST = "The run reached its time before the precision that was asked for."

_AMOUNT = r"(\d+(?:\.\d+)?)"
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]?\d):([0-5]?\d(?:\.\d+)?)")
_LETTERS = re.compile("".join(rf"(?:{_AMOUNT}\s*{letter}\s*)?" for letter in "dhms"))
_LONG_RUN = 2e6  # free steps, as in the default run
_FIRST_TEST = 64  # frames
_STEPS_PER_TEST = 2e7  # roughly a second of the engine


@dataclass(frozen=True)
class Goal:
    """A run ends at this simulated time or this relative error, whichever comes first."""

    time: float | None
    precision: float | None = None


def read_relative_error(given: object) -> float:
    """A fraction, given as a number or as a text such as "0.02" or "2%"."""
    text = str(given).strip()
    if is_number(number := text.removesuffix("%")):
        value = float(number) / (100 if text.endswith("%") else 1)
        if 0 < value < 1:
            return value
    raise InputError(f"{quoted(given)} is not a relative error between 0 and 1, like 0.02 or 2%.")


def read_until_converged(given: object) -> float | None:
    """A relative error, true for the usual one, or false for none."""
    if given is None or isinstance(given, bool):
        return DEFAULT_RELATIVE_ERROR if given else None
    return read_relative_error(given)


def checked_goal(
    config: Config, time: float | None, precision: float | None
) -> tuple[Config, Goal]:
    """The goal, and the settings with its time. Given a precision alone, there is no time."""
    precision = read_until_converged(precision)
    if time is not None and (time != config.run.time or "run.time" not in config.given):
        config = Config.load(config, {"run.time": time})
    timed = time is not None or precision is None
    if not timed and (reason := never_converges(config)):
        raise InputError(
            f"{reason} As it is, the run would never converge: give it a time to end at (run.time)."
        )
    return config, Goal(config.run.time if timed else None, precision)


def never_converges(config: Config) -> str | None:
    """Why no run with these settings can, if none can."""
    if reason := theory_of(config).stays_flat(config):
        return reason
    slowest = max(implied_times(config), default=None)
    if not slowest or least_time(config) <= longest_time(config):
        return None
    if slowest.time == math.inf:
        return f"The filament can freeze, as {slowest}."
    return (
        f"A run must last {ENOUGH_TIMES} times {slowest}, and at these rates and this "
        f"run.frame_interval none can exceed {roughly(longest_time(config), 's')}."
    )


def least_time(config: Config) -> float:
    """That any run needs to converge, by the slowest time that the settings imply."""
    return ENOUGH_TIMES * max((each.time for each in implied_times(config)), default=0.0)


def has_converged(config: Config, was_found_converged: bool, time: float) -> bool:
    """Whether a stored verdict stands, after this time in all replicas together.

    Every reader of one asks here, since version 1.1 did not wait for the slowest time.
    """
    return was_found_converged and time >= least_time(config)


def goal_cautions(config: Config, goal: Goal) -> list[str]:
    """Of a goal that does not suit the rates."""
    found = (None if goal.time is None else time_caution(config), _long_wait(config, goal))
    return list(filter(None, found))


def _long_wait(config: Config, goal: Goal) -> str | None:
    """Of a precision that the settings put far off, whatever its value."""
    slowest = max(implied_times(config), default=None)
    if not (goal.precision and slowest) or never_converges(config):
        return None
    if (least := least_time(config)) * _steps_per_second(config) < _LONG_RUN:
        return None
    return f"To converge takes at least {roughly(least, 's')}: {ENOUGH_TIMES} times {slowest}."


def _steps_per_second(config: Config) -> float:
    """Of one site or segment. A step in time costs about as much as a motor's."""
    return 1 / config.run.time_step if config.run.time_step else pace(config)


def converging_call(path: os.PathLike[str], precision: float | None) -> str:
    """What takes a stored run on to the precision that it was judged by, ready to be pasted."""
    call = resume_call(path)
    wanted = option("until_converged", f"{brief(100 * precision, 15)}%" if precision else True)
    return f"{call} {wanted}" if is_in_a_command() else f"{call[:-1]}, {wanted})"


def first_goal(config: Config, precision: float | None) -> Goal:
    """That of a new run. Beside a precision, `run.time` counts only if it was given."""
    time = config.run.time if "run.time" in config.given else None
    return checked_goal(config, time, precision)[1]


def read_duration(text: str) -> float:
    """Wall-clock seconds, from 90s, 2h, 1h30m, 01:30:00 or 2-12:00:00."""
    if match := re.fullmatch(r"(\d+):([0-5]?\d)", text.strip()):
        first, second = match.groups()
        raise InputError(
            f"{text!r} may be minutes and seconds, as in SLURM, or hours and minutes. Write it "
            f"like {first}m{second}s or {first}h{second}m."
        )
    if match := _CLOCK.fullmatch(text.strip()) or _LETTERS.fullmatch(text.strip().lower()):
        parts = zip(match.groups("0"), (86400, 3600, 60, 1), strict=True)
        seconds = sum(float(count) * size for count, size in parts)
    else:
        try:
            seconds = to_number(text, "s")
        except InputError:
            seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(
            f"{text!r} is not a positive duration. Write it like 90s, 2h, 1h30m or 01:30:00."
        )
    return seconds


def duration_doubt(text: str) -> str | None:
    """How a bare number was read, since SLURM would take it for minutes."""
    if not is_number(number := text.strip()):
        return None
    return (
        f"{option('walltime', number)} was read as {number} seconds, where SLURM would read "
        f"minutes. Write {number}s or {number}m to be clear."
    )


def next_test(config: Config, frames: int, replicas: int = 1) -> int:
    """The first frame count from `frames` on at which convergence is tested.

    The counts depend on the settings alone, so a run ends at the same frame however often it was
    stopped. They grow by 5%, or by up to 50% while a test would cost much of the work between two.
    """
    # Taking a frame costs each site about as much as four steps.
    parts = config.points if config.run.time_step else config.sites
    steps = parts * (config.run.frame_interval * _steps_per_second(config) + 4)
    # A test of replicas costs more, up to that of 16. The root weighs that against overshoot.
    worth_a_test = int(_STEPS_PER_TEST * math.sqrt(min(replicas, 16)) / steps)
    count = _FIRST_TEST
    while count < frames:
        count += max(count // 20, min(count // 2, worth_a_test))
    return count

"""How far a sweep has come, from how far each of its runs has."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from sffcy._run.progress import Outlook
from sffcy._settings.config import pace
from sffcy._settings.goal import least_time
from sffcy._studies.sweep.jobs import Job


class _End(NamedTuple):
    time: float  # simulated
    is_least: bool = False


def work_done(runs: Sequence[Job]) -> float:
    return sum(_work(job, job.reached) for job in runs)


def sweep_outlook(runs: Sequence[Job], work_at_start: float, elapsed: float) -> Outlook:
    """The work that is left, at the pace of the last `elapsed` seconds.

    It is only a lower limit while most of that work is in runs that cannot yet tell their end.
    """
    mature = [job for job in runs if job.is_over or not job.outlook.is_least]
    steps = [end * pace(job.outcome.point.config) for job in mature if (end := _known_end(job))]
    usual_steps = statistics.median(steps) if steps else None
    ends = {job: _end(job, usual_steps) for job in runs if not job.is_over}
    left = {job: _work(job, max(end.time - job.reached, 0)) for job, end in ends.items()}
    done, to_do = work_done(runs), sum(left.values())
    if not to_do:
        return Outlook(1.0)
    time_left = None
    if done > work_at_start:
        # However many workers there are, a run has only one.
        longest = max(job.outlook.time_left or 0 for job in ends)
        time_left = max(elapsed * to_do / (done - work_at_start), longest)
    unsure = sum(work for job, work in left.items() if ends[job].is_least)
    return Outlook(done / (done + to_do), time_left, True, unsure > to_do / 2)


def _work(job: Job, time: float) -> float:
    point = job.outcome.point
    return point.cost * time / point.config.run.time


def _known_end(job: Job) -> float | None:
    """The simulated time at which it has ended, or at which its last segment expected to."""
    if job.is_over:
        return job.reached
    return job.reached / job.outlook.fraction if job.outlook.fraction else None


def _end(job: Job, usual_steps: float | None) -> _End:
    """One that cannot tell is taken to need as many free steps as the others."""
    point = job.outcome.point
    if not point.precision:
        return _End(point.config.run.time)
    if known := _known_end(job):
        return _End(known, job.outlook.is_least)
    usual = usual_steps / pace(point.config) if usual_steps else point.config.run.time
    end = max(_End(usual), _End(max(least_time(point.config), 2 * job.reached), is_least=True))
    return min(end, _End(point.time)) if point.time else end

"""The lines that stay in view: where the run is, and what needs saying about it."""

from rich.text import Text

from sffcy._base.wording import (
    counted,
    printable,
    replica_time,
    roughly,
    seconds,
    shell_word,
    wall_time,
)
from sffcy._report.runs import goal_text, linker_counts
from sffcy._run.progress import Progress
from sffcy_tui._sources.source import Phase, Status

_PHASE_STYLES = {
    Phase.RUNNING: "green",
    Phase.WRITER_ALIVE: "green",
    Phase.PAUSED: "yellow",
    Phase.FINISHED: "cyan",
    Phase.FAILED: "red",
    Phase.WRITER_GONE: "red",
}
_SHORTEST_BAR, _SHORTEST_NAME = 10, 8
_GAP = "  "


def heading(status: Status, width: int) -> Text:
    return Text("\n", no_wrap=True).join([_way(status, width), _vitals(status, width)])


def banner(status: Status, is_watching: bool) -> Text | None:
    """What to know, and do next, about a run that is not going on."""
    saved, store = seconds(status.progress.checkpoint_time), printable(shell_word(status.path))
    if status.phase is Phase.FAILED:
        remedy = f"All up to {saved} is committed. Press p to try again from there."
        problem = (printable(status.problem), "bold red")
        return Text.assemble(problem, "" if is_watching or status.is_final else f" {remedy}")
    if status.phase is Phase.WRITER_GONE:
        return Text(f"No process writes this unfinished run. To go on: sffcy-tui --resume {store}")
    return None


def _way(status: Status, width: int) -> Text:
    progress = status.progress
    ahead = progress.outlook(status.results)
    place, left = replica_time(progress.time, progress.replicas), ""
    if ahead.fraction is not None:
        place = f"{int(100 * ahead.fraction)}%{_GAP}{place}"
    if ahead.time_left is not None and _is_moving(status):
        hedge = "~" if ahead.is_forecast else "≤ " if progress.goal.precision else ""
        hedge = "≥ " if ahead.is_least else hedge
        left = f"{_GAP}{hedge}{wall_time(ahead.time_left)} left"

    badge = (f" {status.phase.value.upper()} ", f"bold reverse {_PHASE_STYLES[status.phase]}")
    room = width - len(badge[0]) - 1 - len(place) - len(left)
    if len(goal := _goal(progress)) <= room - _SHORTEST_NAME - len(_GAP):
        place, room = place + goal, room - len(goal)
    name = Text(printable(status.path.name or str(status.path)), "bold")
    name.truncate(max(_SHORTEST_NAME, room - len(_GAP)), overflow="ellipsis")
    line = Text.assemble(badge, " ", name, _GAP)
    # A steady length, so that the bar does not twitch with the digits beside it.
    bar = (room - name.cell_len - 2 * len(_GAP)) // 5 * 5
    if bar >= _SHORTEST_BAR and ahead.fraction is not None:
        done = int(bar * ahead.fraction)
        line.append("━" * done, _PHASE_STYLES[status.phase]).append("┈" * (bar - done), "dim")
        line.append(" ")
    return line.append(place).append(left, "bold")


def _goal(progress: Progress) -> str:
    if progress.rebuilding is not None:
        return ", analysing the stored frames"
    if progress.finished:
        return ", converged" if progress.converged else ""
    goal = goal_text(progress.goal, progress.replicas)
    return f", goal {goal}" if progress.goal.precision else f" of {goal}"


def _vitals(status: Status, width: int) -> Text:
    progress, parts = status.progress, []
    frame = status.frame
    if progress.speed and _is_moving(status):
        parts.append(roughly(progress.speed, "s/s"))
    if linkers := linker_counts(frame, status.config):
        parts.append(", ".join(linkers) + " in replica 1" * (progress.replicas > 1))
    parts += [
        f"checkpoint {wall_time(status.checkpoint_age)} ago",
        counted(int(frame["sites"][0]), "site")
        if "sites" in frame
        else counted(status.config.points, "segment"),
        counted(progress.frames, "frame"),
        f"{wall_time(progress.elapsed)} of computing",
        f"seed {status.config.run.seed}",
    ]
    while len(" · ".join(parts)) >= width and len(parts) > 1:
        parts.pop()
    return Text(" " + " · ".join(parts))


def _is_moving(status: Status) -> bool:
    return status.phase in (Phase.RUNNING, Phase.WRITER_ALIVE)

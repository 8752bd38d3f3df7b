"""Runs and stores in words, for the commands that show them."""

import os

from rich.table import Table

from sffcy._report.numbers import seconds
from sffcy._settings.config import Config
from sffcy._settings.describe import setting_rows
from sffcy._settings.kinds import brief
from sffcy._store.commit import Goal
from sffcy._text import shell_word


def settings_table(config: Config, goal: Goal) -> Table:
    table = Table.grid(padding=(0, 2), pad_edge=True)
    for style in ("cyan", "", "dim"):
        table.add_column(style=style, overflow="fold")
    for key, value, remark in setting_rows(config):
        if key != "run.time" or goal.time is not None:
            table.add_row(key, value, remark)
    return table


def resume_command(path: str | os.PathLike[str]) -> str:
    return f"sffcy run --resume {shell_word(path)}"


def goal_text(goal: Goal) -> str:
    ends = [seconds(goal.time)] if goal.time is not None else []
    if goal.precision:
        ends.insert(0, f"L_p within {brief(100 * goal.precision)}%")
    return " or ".join(ends)


def wall_time(duration: float) -> str:
    """Wall-clock seconds in their two largest units, such as "3 h 05 min"."""
    minutes, second = divmod(round(duration), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if days:
        return f"{days:,} d {hour} h"
    if hours:
        return f"{hours} h {minute:02} min"
    return f"{minutes} min {second:02} s" if minutes else f"{second} s"

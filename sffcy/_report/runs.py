"""A run's settings, goal and headline, as the command and the TUI show them."""

from collections.abc import Sequence

from rich.console import RenderableType

from sffcy._analysis.runs.results import RunResults, length_topic, movement
from sffcy._base.wording import brief, seconds
from sffcy._documents.blocks import Grid, Paragraph, Tone
from sffcy._documents.terminal import for_terminal, indented
from sffcy._frames.recording import Recording
from sffcy._settings.config import Config
from sffcy._settings.describe import setting_text, value_text
from sffcy._settings.goal import Goal
from sffcy._settings.keys import used_settings
from sffcy._settings.starts import changes_of, origin_text


def settings_table(config: Config, goal: Goal) -> RenderableType:
    """The key, the value and a remark, for each setting that the run uses."""
    remarks = {
        "filament.rigidity": "the textbook κ is 2k",
        "mesh.spacing": f"{config.sites:,} sites",
        "linkers.temperature": f"L_p = 2k/k_BT = {brief(config.thermal_persistence_length, 4)} µm",
    }
    remarks |= {key: f"was {value_text(key, was)}" for key, was in changes_of(config).items()}
    used = [key for key in used_settings(config) if key != "run.time" or goal.time is not None]
    rows = [(key, setting_text(config, key), remarks.get(key, "")) for key in used]
    if config.starts:
        rows.insert(0, ("starts from", origin_text(config), ""))
    return indented(Grid(rows, (Tone.KEY, Tone.PLAIN, Tone.FAINT)))


def replica_keys(replicas: Sequence[Recording]) -> dict[str, object]:
    """For the JSON of `run` and `info`. As in that of `analyze`, the time is their sum."""
    runs = [
        {
            "path": str(each.path),
            "seed": each.config.run.seed,
            "time": each.time,
            "frames": each.frames,
        }
        for each in replicas
    ]
    return {"time": sum(each.time for each in replicas), "replicas": len(runs), "runs": runs}


def goal_text(goal: Goal, replicas: int = 1) -> str:
    ends = [seconds(goal.time) + " each" * (replicas > 1)] if goal.time is not None else []
    if goal.precision:
        ends.insert(0, f"L_p within {brief(100 * goal.precision)}%")
    return " or ".join(ends)


def headline(results: RunResults) -> RenderableType:
    """Any beat or gliding, both persistence lengths, and the verdict."""
    lead = [Paragraph((text, Tone.STRONG))] if (text := movement(results)) else []
    return for_terminal(*lead, *length_topic(results).headline())

"""A run's settings, goal and headline, as the command and the TUI show them."""

from collections.abc import Sequence

from rich.console import RenderableType

from sffcy._analysis.runs.results import RunResults, length_topic, movement
from sffcy._base.arrays import Arrays
from sffcy._base.wording import brief, seconds
from sffcy._documents.blocks import Grid, Paragraph, Tone
from sffcy._documents.terminal import for_terminal, indented
from sffcy._frames.recording import Recording
from sffcy._settings import rod_theory
from sffcy._settings.config import Config
from sffcy._settings.describe import setting_text, value_text
from sffcy._settings.goal import Goal
from sffcy._settings.keys import used_settings
from sffcy._settings.sections import uses
from sffcy._settings.starts import changes_of, origin_text


def settings_table(config: Config, goal: Goal) -> RenderableType:
    """The key, the value and a remark, for each setting that the run uses."""
    thermal = f"L_p = 2k/k_BT = {brief(config.thermal_persistence_length, 4)} µm"
    remarks = {
        "filament.rigidity": "the textbook κ is 2k",
        "mesh.spacing": f"{config.sites:,} sites",
        "linkers.temperature": thermal,
        "fluid.temperature": thermal if config.thermal_energy else "no heat",
    }
    texts = {key: setting_text(config, key) for key in used_settings(config)}
    if step := config.run.time_step:
        chosen = rod_theory.chosen_step(config)
        remarks |= {
            "filament.segment": f"{config.points:,} segments",
            "run.time_step": "chosen"
            if step == chosen
            else f"given, in place of {brief(chosen)} s",
        }
        if config.fluid.drag:
            del texts["fluid.viscosity"], texts["filament.diameter"]
        else:
            texts["fluid.drag"] = value_text("fluid.drag", float(f"{rod_theory.drag(config):.4g}"))
            remarks["fluid.drag"] = "from the viscosity"
    remarks |= {key: f"was {value_text(key, was)}" for key, was in changes_of(config).items()}
    used = [key for key in texts if key != "run.time" or goal.time is not None]
    rows = [(key, texts[key], remarks.get(key, "")) for key in used]
    if config.starts:
        rows.insert(0, ("starts from", origin_text(config), ""))
    return indented(Grid(rows, (Tone.KEY, Tone.PLAIN, Tone.FAINT)))


def linker_counts(frames: Arrays, config: Config) -> list[str]:
    """In the first frame. A spring, unlike a chain, is never slack."""
    names = ["bound"] * uses(config, "linkers.step_size")
    names += ["taut"] * (bool(names) and not uses(config, "linkers.stiffness"))
    return [f"{frames[name][0]:,} {name}" for name in names]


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

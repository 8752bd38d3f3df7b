"""The bundled sweep files, and the one sweep that does them all."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from sffcy._settings.config import Config
from sffcy._studies.sweep.plan import Plan, merged, read_plan
from sffcy._studies.sweep.point import Point

FIGURES = ("figure-2", "figure-3", "figure-4", "figure-s2", "figure-rod")
# --quick runs this share of each run's time, up to so many seconds.
QUICK_SHARE, LONGEST_QUICK = 0.25, 1e6


def sweep_file(figure: str) -> Path:
    return Path(__file__).with_name(f"{figure}.toml")


def bundled_plans(quick: bool) -> dict[str, Plan]:
    plans = {figure: read_plan(sweep_file(figure)) for figure in FIGURES}
    if not quick:
        return plans
    return {
        figure: replace(plan, points=tuple(map(_shortened, plan.points)))
        for figure, plan in plans.items()
    }


def joined(plans: Iterable[Plan]) -> Plan:
    """They have one seed, so a point that two of them share is run once."""
    listed = list(plans)
    (seed,) = {plan.seed for plan in listed}
    return Plan(
        merged(point for plan in listed for point in plan.points), seed, shares_ranges=False
    )


def _shortened(point: Point) -> Point:
    time = min(point.config.run.time * QUICK_SHARE, LONGEST_QUICK)
    return replace(point, config=Config.load(point.config, {"run.time": time}), time=time)

"""The examples and the manual agree with the declarations."""

import re
import tomllib
from pathlib import Path

import pytest

from sffcy import Config
from sffcy._settings.cautions import cautions
from sffcy._settings.declarations import MOST_SITES, SETTINGS
from sffcy._settings.limits import MOST_FRAMES

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/reference.md").read_text(encoding="utf-8")


def table():
    rows = ["| setting | default | allowed | for | meaning |", "| --- " * 5 + "|"]
    for key, each in SETTINGS.items():
        cells = (
            f"`{key}`",
            each.default_text,
            each.kind.allowed,
            each.only.name or "all",
            each.meaning,
        )
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def test_the_manual_has_the_table_of_settings():
    assert f"\n{table()}\n\n" in MANUAL, f"docs/reference.md needs this table:\n{table()}"


def test_the_manual_states_the_limits():
    assert f"{MOST_SITES:,}" in MANUAL
    assert f"{MOST_FRAMES:,}" in MANUAL


def test_the_manuals_example_loads():
    (example,) = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert Config.load(tomllib.loads(example)).filament.rigidity == 20


@pytest.mark.parametrize("name", ["paper", "thermal", "stiff", "pool", "strong-motors", "clamped"])
def test_examples_load_without_caution(name):
    config = Config.load(ROOT / f"data/{name}.toml")
    assert cautions(config) == []
    assert (config == Config.load()) == (name == "paper")
    assert f"`{name}`" in MANUAL

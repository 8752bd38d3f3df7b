"""Draw docs/images/model.png. The shape is the one that sffcy finds for these heads."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sffcy
from tools.manual.pages import ROOT

CHAIN, SITES = 0.55, 9
# The height and the direction of the head, by site.
HEADS = {1: (1.15, 1), 2: (0.75, -1), 4: (-1.1, -1), 7: (1.25, 1), 8: (-0.35, -1)}
FILAMENT, TAUT, SLACK, MESH = "#1f6fb2", "#c8401e", "#707070", "#d0d0d0"


def main() -> None:
    x, heads = list(HEADS), [height for height, _ in HEADS.values()]
    shape = sffcy.equilibrium(x=x, heads=heads, period=SITES, rigidity=1, chain_length=CHAIN)
    figure, ax = plt.subplots(figsize=(9, 3.7), layout="constrained")
    along = np.linspace(-0.4, SITES - 0.6, 300)
    ax.vlines(range(SITES), -1.65, 1.8, color=MESH, linewidth=5)
    ax.plot(along, shape(along), color=FILAMENT, linewidth=5, solid_capstyle="round")
    ax.plot(range(SITES), shape(np.arange(SITES)), "o", color="white", markeredgecolor=FILAMENT)
    for site, foot, is_taut in zip(x, shape.heights, shape.taut, strict=True):
        (head, direction), color = HEADS[site], TAUT if is_taut else SLACK
        part = np.linspace(0, 1, 60)
        sag = 0 if is_taut else 0.2 * np.sin(np.pi * part) + 0.05 * np.sin(6 * np.pi * part)
        ax.plot(site + sag + 0 * part, foot + (head - foot) * part, color=color, linewidth=2)
        ax.plot(site, head, "o", color=color, markersize=12)
        ax.arrow(site - 0.2, head - 0.12 * direction, 0, 0.25 * direction, width=0.02, color=color)

    def label(text: str, at: tuple[float, float], to: tuple[float, float], **style: Any) -> None:
        line = {"arrowstyle": "-", "color": "black", "linewidth": 0.6, "shrinkB": 5}
        box = {"color": "white", "pad": 2}
        ax.annotate(text, at, to, arrowprops=line, bbox=box, ha="center", size=11, **style)

    def on_filament(at: float) -> tuple[float, float]:
        return at, float(shape([at])[0])

    label("filament, of height u(x)", on_filament(0.45), (0.7, -0.75), color=FILAMENT)
    label("head, at the height h,\nand its direction σ", (1, 1.15), (2.35, 1.45), color=TAUT)
    label("slack chain", (2.2, 0.6), (3.3, 0.85), color=SLACK)
    label("taut chain, of length l", (4, -0.85), (2.5, -1.3), color=TAUT)
    label("empty site", on_filament(5), (4.75, 0.35))
    label("track of the mesh", (6, 1.2), (4.9, 1.5))
    ax.annotate("", (6, -1.3), (7, -1.3), arrowprops={"arrowstyle": "<->"})
    ax.text(6.5, -1.2, "d", ha="center", size=11)
    ax.set(xlim=(-0.6, SITES - 0.4), ylim=(-1.7, 1.95))
    ax.set_axis_off()
    figure.savefig(ROOT / "docs/images/model.png", dpi=110)


if __name__ == "__main__":
    main()

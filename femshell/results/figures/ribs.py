"""Smeared ribs in the drawing of a case, from the arrays of `shell/account/sketch.py`."""

from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from femshell.results.figures import style
from femshell.runtime.arrays import Array

_LOOKS = (("stringers", style.SKY, "||||"), ("smeared rings", "#6b4f2a", "----"))


def draw_bands(axes: Any, outlines: Array, sections: Array) -> None:
    """The layer that each family fills. Its line keeps a shallow one visible."""
    for number, (direction, *_, count) in enumerate(sections):
        name, colour, hatch = _LOOKS[int(direction)]
        rows = outlines[outlines[:, 0] == number]
        r, z = np.concatenate([rows[:, 1:3], rows[::-1, 3:]]).T
        for side, label in ((1, f"{count:g} {name}"), (-1, "")):
            axes.fill(side * r, z, fc="none", ec=colour, hatch=hatch, lw=1.0, label=label, zorder=0.9)


def draw_sections(axes: Any, sections: Array) -> None:
    """Each family's cross-section over one spacing, to scale and with the outside on top."""
    height = 0.0
    for direction, skin, spacing, tip, web, width, flange, _ in sections[::-1]:
        height += max(-tip, 0.0) + skin + flange
        colour = _LOOKS[int(direction)][1]
        axes.add_patch(Rectangle((-spacing / 2, height - skin / 2), spacing, skin, color=style.INK, lw=0.5))
        axes.add_patch(Rectangle((-web / 2, height), web, tip, color=colour, lw=0.5, zorder=0.9))
        if width:
            axes.add_patch(Rectangle((-width / 2, height + tip - flange / 2), width, flange, color=colour, lw=0.5))
        height += max(tip, 0.0) + skin + flange + abs(tip) / 3
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title="one rib of each, outside on top", xlabel="distance", yticks=[])
    axes.spines["left"].set_visible(False)
    axes.tick_params(labelsize=8)

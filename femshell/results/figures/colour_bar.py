"""The keys to the colours of the shaded pictures."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from femshell.results.figures.surface import DIVERGING
from femshell.runtime.arrays import Array

_LOOK: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "aspect": 28, "pad": 0.02}


def bending_colour(share: Array) -> Array:
    """The surface's colour value for a share of the largest moment. The power keeps the plain wall pale."""
    return np.asarray(-0.9 * share.clip(0, 1) ** 1.5)


def of_mode(axes: Any) -> None:
    colours = ScalarMappable(Normalize(-1, 1), DIVERGING)
    axes.figure.colorbar(colours, ax=axes, ticks=[-1, 0, 1], label="inward mode / its largest value", **_LOOK)


def of_bending(panels: Any) -> None:
    values = bending_colour(np.linspace(0, 1, 256))
    colours = ScalarMappable(Normalize(0, 1), ListedColormap(DIVERGING((values + 1) / 2)))
    panels[0].figure.colorbar(colours, ax=list(panels), label="bending moment / its largest value", **_LOOK)

"""The unrolled map of a case's imperfection, from the arrays of `shell/account/dents.py`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from femshell.results.figures.album import Album
from femshell.results.figures.surface import DIVERGING

_HATCH = "////"


def draw(arrays: Mapping[str, Any], album: Album) -> None:
    """The shell is seen from outside, so its angles rise to the right."""
    offsets, filled = arrays["setup_offsets"], arrays["setup_offsets_filled"]
    angles, along = arrays["setup_offsets_angles"], arrays["setup_offsets_along"]
    label, title = map(str, arrays["setup_offsets_labels"])
    greatest = float(np.abs(offsets).max()) or 1.0
    with album.figure("offsets", 8.0, 4.2) as figure:
        axes = figure.add_subplot()
        colours = axes.pcolormesh(angles, along, offsets, cmap=DIVERGING, shading="gouraud", rasterized=True)
        colours.set_clim(-greatest, greatest)
        figure.colorbar(colours, ax=axes, label="inward depth", pad=0.02)
        if filled.any():
            axes.contourf(angles, along, filled, [0.5, 1.5], colors="none", hatches=[_HATCH])
            key = Patch(fill=False, hatch=_HATCH, lw=0, label="no points: filled in")
            axes.legend(handles=[key], loc="lower right", bbox_to_anchor=(1.0, 1.0), borderaxespad=0.0)
        axes.set(xlabel="angle around the axis (degrees)", ylabel=label, xticks=np.arange(-180, 181, 45))
        axes.set_title(title, loc="left")
        if label != "z" and arrays["setup_wall"][0, 2] >= arrays["setup_wall"][:, 2].mean():
            axes.invert_yaxis()  # The start is at the top, as on the shell.

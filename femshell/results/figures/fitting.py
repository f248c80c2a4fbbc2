"""The figure of a fit: the data with the model, above their difference."""

from collections.abc import Sequence

import numpy as np

from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.results.record import Table


def draw(curve: Table, columns: Sequence[str], title: str, album: Album) -> None:
    x_name, y_name = columns
    x = curve[x_name]
    order = np.argsort(x)
    dots = {"ls": "", "marker": "o", "ms": 3.5 if len(x) < 200 else 1.5, "color": style.INK}
    with album.figure("fit", 6.4, 5.0) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        above.plot(x, curve[y_name], label="measured", **dots)
        above.plot(x[order], curve["model"][order], color=style.BLUE, label="model")
        above.set_title(title, parse_math=False, wrap=True)
        above.set_ylabel(style.PRESSURE if y_name == "pressure" else y_name)
        above.legend()
        style.describe(above, "The data and the fitted model")
        style.describe(below, "The data minus the model")
        below.axhline(0, color=style.BLUE, lw=1)
        below.plot(x, curve["residual"], **dots)
        below.set(xlabel=x_name.replace("_", " "), ylabel=f"{y_name} residual\n")

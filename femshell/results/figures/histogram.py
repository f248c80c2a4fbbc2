"""The figure `histogram`: the buckling loads of random samples, their quantiles, and the perfect shell's load."""

import math

import numpy as np

from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.results.point import Critical
from femshell.results.statistics import Statistics, percent

_COLOURS = (style.RED, style.ORANGE, style.GREEN)
_HEIGHTS = (1.24, 1.16, 1.08)  # At these multiples of the tallest bar, the error bars keep clear of each other.


def draw(statistics: Statistics, perfect: Critical | None, load_name: str, album: Album) -> None:
    """Every mark is a line in the data's coordinates, so that the report can show it too."""
    loads = statistics.known
    # NumPy would give equal loads a bar of width 1, whatever their unit.
    margin = 0.0 if np.ptp(loads) else 0.01 * abs(loads[0])
    counts, edges = np.histogram(loads, math.ceil(math.sqrt(len(loads))), (min(loads) - margin, max(loads) + margin))
    counted = f"{len(loads)} of {len(statistics.loads)} samples" if None in statistics.loads else "samples"
    with album.figure("histogram", 6.4, 4.5) as figure:
        axes = figure.subplots()
        axes.stairs(counts, edges, fill=True, color=style.BLUE, alpha=0.25)
        axes.plot([edges[0], *edges], [0, *counts, 0], drawstyle="steps-post", color=style.BLUE, label=counted)
        for (share, quantile), colour, height in zip(statistics.quantiles.items(), _COLOURS, _HEIGHTS, strict=True):
            is_beyond, top = statistics.is_extrapolated(share), height * counts.max()
            label = f"{percent(share)} quantile{', extrapolated' if is_beyond else ''}"
            axes.plot([quantile.value] * 2, [0, top], color=colour, ls=":" if is_beyond else "-", label=label)
            axes.plot(
                quantile.value + quantile.error * np.array([-1, 1]),
                [top, top],
                color=colour,
                lw=3,
                solid_capstyle="butt",
            )
        if perfect:
            axes.plot([perfect.load] * 2, [0, max(_HEIGHTS) * counts.max()], **style.PERFECT)
        axes.set_title("The loads, and quantiles ± sampling error")
        axes.set(xlabel=load_name, ylabel="number of samples", ylim=(0, None))
        axes.locator_params(axis="y", integer=True)
        style.legend_below(axes, columns=3)

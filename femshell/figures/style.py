"""The look that all figures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
GREY, INK = "#8a8a8a", "#1a1a1a"
COLOURS = {
    "fold": GREY,
    "first_buckling": BLUE,
    "classical": GREEN,
    "contact": "#6b4f2a",
    "exact": INK,
    "dmv_energy": SKY,
    "dmv": ORANGE,
    "plate": RED,
    "pogorelov": PURPLE,
}
MARKERS = {
    "fold": "v",
    "first_buckling": "s",
    "classical": "^",
    "contact": "X",
    "exact": "o",
    "dmv_energy": "D",
    "dmv": "P",
    "plate": "<",
    "pogorelov": ">",
}
_LABELS = {"first_buckling": "first buckling", "classical": "classical buckling", "contact": "poles touch"}
_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK]),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
    "savefig.dpi": 160,
    "text.usetex": False,
}


@contextmanager
def figure(path: Path, width: float = 6.4, height: float = 4.2) -> Iterator[Figure]:
    """A figure that is saved to `path` when the block ends. It needs no screen and leaves pyplot alone."""
    with matplotlib.rc_context(_SETTINGS):
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        drawing.savefig(path)


def label(name: str) -> str:
    """How an event or a theory is called in a legend."""
    return _LABELS.get(name, name)


def in_percent(axis: Any) -> None:
    """Label an axis of volume losses in percent."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.6g}%"))
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        shown = "25" if high < 300 * low else ""
        axis.set_minor_formatter(FuncFormatter(lambda value, _: f"{100 * value:.6g}%" * (f"{value:e}"[0] in shown)))

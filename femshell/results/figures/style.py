"""The look that all figures share."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from femshell.results.figures.quiet import quietly
from femshell.results.record import Upright

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#8a8a8a"
INK = "#1a1a1a"
# The label of each column that a knockdown curve may run over.
SWEPT = {"force": "fixed point force", "yield_stress": "yield stress", "depth": "imperfection depth"}
# How each event of a deflation, and each theory's onset of wrinkling, is drawn.
LOOKS: dict[str, dict[str, Any]] = {
    "fold": {"color": GREY, "marker": "v", "label": "fold"},
    "first_buckling": {"color": BLUE, "marker": "s", "label": "first buckling"},
    "classical": {"color": GREEN, "marker": "^", "label": "classical buckling"},
    "contact": {"color": "#6b4f2a", "marker": "X", "label": "poles touch"},
    "touch": {"color": "#b08d57", "marker": "*", "label": "faces touch"},
    "collapse": {"color": "#7b3294", "marker": "h", "label": "collapse"},
    "exact": {"color": INK, "marker": "o", "label": "exact theory"},
    "dmv_energy": {"color": SKY, "marker": "D", "label": "DMV energy"},
    "dmv": {"color": ORANGE, "marker": "P", "label": "DMV equations"},
    "plate": {"color": RED, "marker": "<", "label": "curved plate"},
    "pogorelov": {"color": PURPLE, "marker": ">", "label": "Pogorelov's model"},
}
NAMES = {name: look["label"] for name, look in LOOKS.items()}
COLOURS = {name: look["color"] for name, look in LOOKS.items()}
UNDEFORMED = {"label": "undeformed", "color": GREY, "ls": ":"}
PERFECT: dict[str, Any] = {"label": "perfect shell", "color": GREY, "ls": "--"}
PRESSURE = "pressure, inside minus outside"
VOLUME_LOSS = "volume loss ΔV/V₀"
_LEGEND_DROP = 3.9  # In the legend's font sizes. The numbers and the label of the axis fit into this gap.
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
    "savefig.dpi": 300,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "femshell",
    "text.usetex": False,
}


@contextmanager
def settings() -> Iterator[None]:
    """A block within which figures are made and saved."""
    with quietly(), matplotlib.rc_context(_SETTINGS):
        yield


def save(drawing: Figure, path: Path) -> None:
    """The file holds no date, so the same figure gives the same bytes."""
    undated: dict[str, Any] = {".pdf": {"metadata": {"CreationDate": None}}, ".svg": {"metadata": {"Date": None}}}
    drawing.savefig(path, **undated.get(path.suffix, {}))


@contextmanager
def figure(path: Path, width: float = 6.4, height: float = 4.2) -> Iterator[Figure]:
    """A figure that is saved to `path` when the block ends. It needs no screen and leaves pyplot alone."""
    with settings():
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        save(drawing, path)


def mark(axes: Any, name: str, x: float, y: float, **changes: Any) -> None:
    """Draw the point of an event or of a theory's onset."""
    axes.plot(x, y, **{**LOOKS[name], "ls": "", "ms": 6, **changes})


def mark_unknown_errors(axes: Any, points: Iterable[tuple[float, float, float]]) -> None:
    """Frame each of the points (x, y, error) whose error has no estimate."""
    unknown = [(x, y) for x, y, error in points if math.isnan(error)]
    if unknown:
        x, y = zip(*unknown, strict=True)
        axes.plot(x, y, "D", ms=12, mfc="none", color=RED, label="error unknown")


def zero_line(axes: Any, **changes: Any) -> None:
    axes.axhline(0, color=GREY, lw=0.6, **changes)


def legend_below(axes: Any, columns: int = 2) -> None:
    """A legend under the axes, where it can cover nothing. There is none if no line has a label."""
    if axes.get_legend_handles_labels()[0]:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": _LEGEND_DROP}
        for text in axes.legend(ncols=columns, columnspacing=1.2, **place).get_texts():
            text.set_parse_math(False)


def describe(axes: Any, subject: str) -> None:
    """Say what a panel shows, if its own title does not. Only the report writes this, since it has no file names."""
    axes.subject = subject


def height_label(upright: Upright | None) -> str:
    """Only a case has a z of the user's own. Any other shell is drawn with its start on top."""
    return "z" if upright else "height"


def cross_section(axes: Any, r: Any, z: Any, upright: Upright | None = None, **look: Any) -> None:
    """Draw a meridian and its mirror image as one line. Without `upright`, the start is on top."""
    axes.plot(np.append(-r[::-1], r), (upright or Upright()).height(np.append(z[::-1], z)), **look)


class _Percent(FuncFormatter):
    """The report reads the attribute, and then shows the axis in percent too."""

    in_percent = True


def in_percent(axis: Any) -> None:
    """Label an axis of volume losses in percent."""
    axis.set_major_formatter(_Percent(_percent))
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        # A short axis has room to label the ticks at 2 and 5 times a power of ten.
        digits = "25" if high < 300 * low else ""
        axis.set_minor_formatter(FuncFormatter(lambda value, _: _percent(value) if f"{value:e}"[0] in digits else ""))


def _percent(value: float, _: Any = None) -> str:
    return f"{100 * value:.6g}%"

"""The curves of Matplotlib figures as Plotly's data, so that each plot is designed once."""

import html
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from matplotlib.text import Annotation

from femshell.runtime.arrays import Array, Indices

_MOST_POINTS = 1500  # A longer curve is cut into at most so many stretches: more than a plot has pixels across.
_MOST_COUNTED = 10  # On a shorter axis of ring or wrinkle numbers, Plotly would mark halves.
_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
_MARKERS = {
    "s": "square", "D": "diamond", "P": "cross", "X": "x", "*": "star", "h": "hexagon",
    "^": "triangle-up", "v": "triangle-down", "<": "triangle-left", ">": "triangle-right",
}  # fmt: skip
_SYMBOLS = {
    r"\tilde{E}": "Ẽ", r"\tau": "τ", r"\varphi": "φ", r"\lambda": "λ", r"\Phi": "Φ", r"\Delta": "Δ",
    r"\sigma": "σ", r"\xi": "ξ", r"\pm": "±",
}  # fmt: skip


def plots(figures: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """One plot for each pair of axes that shows curves."""
    for figure in figures.values():
        for axes in figure.axes:
            traces = list(_traces(axes)) if axes.axison else []
            if traces:
                yield {"data": traces, "layout": _layout(axes)}


def is_map(figure: Any) -> bool:
    """Whether a figure shows values as colours over a pair of axes. A colour bar alone does not count."""
    panels = [axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"]
    return any(
        axes.images or any(isinstance(item, QuadMesh | ContourSet) for item in axes.collections) for axes in panels
    )


def _traces(axes: Any) -> Iterator[dict[str, Any]]:
    # A line with error bars has its label on their container.
    labels = {bars.lines[0]: bars.get_label() for bars in axes.containers}
    for line in axes.lines:
        x, y = np.asarray(line.get_xydata(), float).T
        label = labels.get(line, line.get_label())
        in_legend = not label.startswith("_")
        spans_the_axes = line.get_transform() == axes.get_yaxis_transform()
        is_error_bar_cap = line.get_marker() in ("|", "_")
        if spans_the_axes and in_legend:
            x = np.array(axes.get_xlim())
        elif line.get_transform() != axes.transData or not len(x) or is_error_bar_cap:
            continue
        kept = _thinned(y)
        yield {
            "x": _numbers(x[kept]),
            "y": _numbers(y[kept]),
            "name": _text(label) if in_legend else "",
            "showlegend": in_legend,
            **_look(line),
        }


def _thinned(y: Array) -> Indices:
    """The points that stand for a curve: the lowest and the highest of each stretch, and the ends of each piece."""
    stretch = 1 + len(y) // _MOST_POINTS
    starts = np.arange(0, len(y), stretch)
    stretches = np.pad(y, (0, -len(y) % stretch), "edge").reshape(-1, stretch)
    gaps = np.flatnonzero(np.isnan(y))
    kept = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), gaps - 1, gaps, gaps + 1]
    return np.unique(np.concatenate([[0, len(y) - 1], *kept]).clip(0, len(y) - 1))


def _look(line: Any) -> dict[str, Any]:
    """The colour, dashes and marker of a line. The factors take Matplotlib's sizes in points to Plotly's pixels."""
    colour = to_hex(line.get_color())
    marker = line.get_marker()
    drawn = {"lines": line.get_linestyle() != "None", "markers": marker not in ("None", "")}
    shape = "hv" if line.get_drawstyle() == "steps-post" else "linear"
    dash = _DASHES.get(line.get_linestyle(), "solid")
    size = line.get_markersize() * (0.7 if marker == "." else 1.4)
    hollow = "-open" if line.get_markerfacecolor() in ("none", "white") else ""
    return {
        "mode": "+".join(part for part in drawn if drawn[part]),
        "opacity": line.get_alpha() or 1,
        "line": {"color": colour, "width": 1.3 * line.get_linewidth(), "shape": shape, "dash": dash},
        "marker": {"color": colour, "size": size, "symbol": _MARKERS.get(marker, "circle") + hollow},
    }


def _layout(axes: Any) -> dict[str, Any]:
    # Of several panels that share their x axis, only one carries its label.
    sharing = [axes, *axes.get_shared_x_axes().get_siblings(axes)]
    x_label = next((panel.get_xlabel() for panel in sharing if panel.get_xlabel()), "")
    y_axis = _axis(axes.yaxis, axes.get_ylabel())
    if axes.get_aspect() == 1:
        y_axis["scaleanchor"] = "x"
    lines = [line for line in (getattr(axes, "subject", ""), axes.get_title()) if line]
    title = "<br>".join(map(_text, lines or [f"{axes.get_ylabel()} against {x_label}"]))
    return {
        "title": {"text": title, "font": {"size": 15}},
        "xaxis": _axis(axes.xaxis, x_label),
        "yaxis": y_axis,
        "annotations": [_note(text) for text in axes.texts if isinstance(text, Annotation) and text.get_text()],
    }


def _note(text: Any) -> dict[str, Any]:
    """A word or a number that stands a few points away from a place in the plot."""
    (x, y), (right, up) = np.array([text.xy, text.xyann], float).tolist()
    look = {"showarrow": False, "font": {"color": to_hex(text.get_color())}}
    return {"text": _text(text.get_text()), "x": x, "y": y, "xshift": 1.3 * right, "yshift": 1.3 * up, **look}


def _axis(axis: Any, label: str) -> dict[str, Any]:
    is_log = axis.get_scale() == "log"
    limits = np.array(axis.get_view_interval())
    layout = {
        "title": {"text": _text(label)},
        "type": "log" if is_log else "linear",
        "range": (np.log10(limits) if is_log else limits).tolist(),
        "exponentformat": "power",
        "hoverformat": ".5~g",
    }
    if label.endswith("number") and np.ptp(limits) < _MOST_COUNTED:
        layout["dtick"] = 1
    if getattr(axis.get_major_formatter(), "in_percent", False):
        layout |= {"tickformat": ".3~p", "hoverformat": ".5~p"}
        if is_log and limits[1] > 3 * limits[0]:
            # Plotly would label every digit of a decade, and the labels would collide.
            layout["dtick"] = "D2" if limits[1] < 300 * limits[0] else 1
    return layout


def _numbers(values: Any) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values.tolist()]


def _text(label: str) -> str:
    """Plotly reads some HTML tags, so the label is escaped before its formulas are turned into them."""

    def formula(found: re.Match[str]) -> str:
        text = found[1]
        for command, symbol in _SYMBOLS.items():
            text = text.replace(command, symbol)
        text = re.sub(r"\\hat ?(.)", "\\1\u0302", text)
        for sign, tag in (("_", "sub"), (r"\^", "sup")):
            text = re.sub(rf"{sign}(?:\{{(.*?)\}}|(.))", rf"<{tag}>\1\2</{tag}>", text)
        return text

    return re.sub(r"\$(.*?)\$", formula, html.escape(label.replace("\n", " "), quote=False))

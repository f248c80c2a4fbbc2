"""The figures of one result, by name, with a unit on every axis."""

import base64
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from femshell.results.figures import style
from femshell.results.units import AS_GIVEN

# The kind of quantity on an axis is told from the words of its label. The first pattern that matches counts. A ratio,
# a formula, and a label that matches no pattern and is not the load's name get no unit.
_QUANTITIES = (
    (r" / |\$|relative|volume loss", ""),
    (r"mode", "mode"),
    (r"per length|tension", "tension"),
    (r"pressure|stress", "pressure"),
    (r"force", "force"),
    (r"energy", "energy"),
    (r"curvature", "curvature"),
    (r"^[rz]$|height|depth|shortening|travel|length|distance|amplitude|deflection|offset", "length"),
    (r"load|weight", "load"),
)
_SCREEN_DPI = 110  # A figure then fits the width of a notebook or of the report.


class Album:
    """`units` has the text that follows a label, such as " (m)" or " / R₀", for each kind of quantity.

    An axis whose label is `load_name` gets the unit of the load.
    """

    def __init__(self, units: Mapping[str, str], load_name: str = "") -> None:
        self.units = {**units, "mode": " (peak 1)"}
        self.load_name = load_name
        self.figures: dict[str, Figure] = {}

    @contextmanager
    def figure(self, name: str, width: float = 6.4, height: float = 4.2) -> Iterator[Figure]:
        """A new figure, whose axes get their units when the block ends."""
        with style.settings():
            figure = Figure(figsize=(width, height), layout="constrained")
            self.figures[name] = figure
            yield figure
            self.add_units(figure)

    def unit(self, kind: str) -> str:
        """What follows a number in a title: its unit, if it has one."""
        suffix = self.units.get(kind, "")
        return f" {suffix.strip(' ()')}" if suffix.startswith(" (") and suffix != AS_GIVEN else ""

    def add_units(self, figure: Any) -> None:
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                label = axis.get_label_text()
                unmatched = "load" if label and label == self.load_name else ""
                kind = next((kind for pattern, kind in _QUANTITIES if re.search(pattern, label)), unmatched)
                if kind and label == self.load_name:
                    kind = "load"
                # A label that ends in a line break has its unit on a line of its own.
                axis.label.set_text((label + self.units.get(kind, "")).replace("\n ", "\n"))

    def embedded(self, name: str) -> str:
        """A figure as the address of an image that a page holds within itself."""
        picture = io.BytesIO()
        with style.settings():
            self.figures[name].savefig(picture, format="png", dpi=_SCREEN_DPI)
        return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"

    def save(self, folder: Path, formats: Sequence[str]) -> None:
        with style.settings():
            for name, figure in self.figures.items():
                for format in formats:
                    style.save(figure, folder / f"{name}.{format}")

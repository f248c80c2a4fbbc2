"""Putting the page together. Whatever a user wrote enters it escaped, or as JSON that is only ever shown as text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any, Protocol

from plotly.offline import get_plotlyjs

from femshell.results.record import Record
from femshell.results.report.plots import is_map, plots
from femshell.results.report.scene import Step, view

_HERE = Path(__file__).parent
SETUP = "setup"  # The figure of this name follows the answer, as a picture.
MOST_BYTES = 10_000_000  # The largest page that the manual promises. Plotly's script takes half of it.
_LONGEST_VALUE = 400  # Characters of one input. A profile's points are in result.json.
_LONGEST_TEXT = 200_000  # Characters of the table, the warnings or the inputs: a sweep of a thousand shells fits.


class Figures(Protocol):
    """What the page reads from an `Album`. `units` has the text that follows the label of each kind of quantity."""

    figures: dict[str, Any]
    units: dict[str, str]

    def embedded(self, name: str) -> str: ...


def page(result: Record, answer: str, album: Figures, steps: Sequence[Step]) -> str:
    """The report as HTML."""
    inputs = {name: value for name, value in result.inputs.items() if name != "display"}
    if shell := result.to_json().get("shell"):
        inputs["shell"] = shell
    parts = {
        "title": escape(f"femshell {result.command} {result.arrays.get('setup_name', '')}".rstrip()),
        "setup": _setup(result.model or [], album),
        "answer": _text(answer),
        "warnings": _text("\n".join(f"Warning: {warning}" for warning in result.warnings)),
        "inputs": _text("\n".join(_input_lines(inputs))),
        "versions": _text(", ".join(f"{name} {version}" for name, version in result.versions.items())),
        "plotly": get_plotlyjs(),
        "script": (_HERE / "page.js").read_text(encoding="utf-8"),
    }
    template = Template((_HERE / "page.html").read_text(encoding="utf-8"))
    figures = {name: figure for name, figure in album.figures.items() if name != SETUP}
    maps = {name: _picture(name, album) for name, figure in figures.items() if is_map(figure)}
    shown = list(plots({name: figure for name, figure in figures.items() if name not in maps}))
    content = {"plots": shown, "steps": steps, "view": view(result), "units": album.units}
    while True:
        data = json.dumps(content, separators=(",", ":"), allow_nan=False)
        pictures = "<h2>Maps</h2>" + "".join(maps.values()) if maps else ""
        text = template.substitute(parts, maps=pictures, data=data.replace("<", "\\u003c"))
        if len(text.encode(errors="replace")) <= MOST_BYTES or not (shown or maps):
            return text
        # Noisy maps or hundreds of states can outgrow the page, so the largest goes. Its figure is still in the folder.
        if maps:
            del maps[max(maps, key=lambda name: len(maps[name]))]
        else:
            shown.remove(max(shown, key=lambda plot: sum(len(trace["x"]) for trace in plot["data"])))


def _picture(name: str, album: Figures) -> str:
    return f'<img alt="The figure {escape(name)}" src="{album.embedded(name)}">'


def _setup(lines: Sequence[str], album: Figures) -> str:
    """The drawing of a case and the lines that say what was understood, as far as the result has them."""
    picture = ""
    if SETUP in album.figures:
        picture = f'<img alt="The shell with its supports and loads" src="{album.embedded(SETUP)}">'
    items = "".join(f"<li>{line}</li>" for line in _text("\n".join(lines)).splitlines())
    return picture + (f'<ul id="model">{items}</ul>' if items else "")


def _text(text: str) -> str:
    return escape(_cut(text, _LONGEST_TEXT))


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}… (result.json has the rest)"


def _input_lines(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _input_lines(value, f"{prefix}{key}.")
        elif value is not None and str(value) != "[]":
            yield f"{prefix}{key} = {_cut(str(value), _LONGEST_VALUE)}"

"""Cases that are typed from the bottom up, and a check of a result's plots, for the tests of figures and reports."""

import copy
from functools import cache

import femshell
from femshell.results.report.plots import plots

STEEL = {"young": 2e5, "poisson": 0.3}
# A hopper on a skirt, with a ring inside its wall at z = 1100. It reaches from z = 100 to z = 1700.
SILO = {
    "shell": {
        "shape": "segments",
        "thickness": 3,
        "start": [0, 300],
        "segments": [{"to": [500, 700]}, {"to": [500, 1500]}, {"to": [0, 1700]}],
    },
    "branch": [{"start": [500, 700], "segments": [{"to": [500, 100]}], "thickness": 4, "end": "clamped"}],
    "ring": [{"positions": [0.5257], "web": [60, 4], "flange": [30, 4]}],
    "material": STEEL,
    "load": {"kind": "external_pressure"},
}
# A shallow dish whose lowest point is at z = 10.
DISH = {
    "shell": {"shape": "segments", "thickness": 1, "start": [0, 10], "segments": [{"to": [104, 15.4], "radius": 1000}]},
    "material": STEEL,
    "support": {"end": "clamped"},
}


@cache
def _solved_silo():
    return femshell.buckle(SILO, tolerance=1e-2, first=True)


def silo():
    """A copy, which a test may change."""
    return copy.deepcopy(_solved_silo())


def assert_plots_are_named(result):
    figures = result.figures()
    figures.pop("setup", None)
    layouts = [plot["layout"] for plot in plots(figures)]
    titles = [layout["title"]["text"] for layout in layouts]
    assert len(set(titles)) == len(titles) > 0
    assert all(layout[axis]["title"]["text"] for layout in layouts for axis in ("xaxis", "yaxis"))

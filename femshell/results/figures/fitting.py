"""The figures of a fit: the data with the model above their difference, or the parameters of many curves."""

from collections.abc import Mapping, Sequence

import numpy as np

from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.results.record import Table

_MOST_DOTS = 3000  # More than this cannot be told apart, and would only swell the report.
_MOST_NAMED = 30  # The curves of a larger folder are numbered.
_LONGEST_NAME = 24  # Characters. A longer name would squeeze the plot.
_JUMP = 0.2  # The model's line has a gap where it steps by this share of its range.


def draw(curve: Table, left_out: Table | None, columns: Sequence[str], title: str, album: Album) -> None:
    x_name, y_name = columns
    label = {"pressure": style.PRESSURE, "outside": "pressure outside"}.get(y_name, y_name)
    shown = _thinned(curve)
    x = shown[x_name]
    dots = {"ls": "", "marker": "o", "ms": 3.5 if len(x) < 200 else 1.5}
    order = np.argsort(x)
    line = np.array([x[order], shown["model"][order]])
    steps = np.diff(line[1])
    # Only a step against the curve's own direction is a jump.
    jumps = np.flatnonzero(steps * np.sign(np.median(steps[: len(steps) // 10 + 1])) < -_JUMP * np.ptp(line[1]) / 2)
    with album.figure("fit", 6.4, 5.0) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        if left_out:
            others = _thinned(left_out)
            above.plot(others[x_name], others[y_name], label="left out", color=style.GREY, alpha=0.5, **dots)
        above.plot(x, shown[y_name], label="fitted rows", color=style.INK, **dots)
        above.plot(*np.insert(line, jumps + 1, np.nan, axis=1), color=style.BLUE, label="model")
        above.set_title(title, parse_math=False, wrap=True)
        above.set_ylabel(label)
        above.legend()
        style.describe(above, "The data and the fitted model")
        style.describe(below, "The data minus the model")
        below.axhline(0, color=style.BLUE, lw=1)
        below.plot(x, shown["residual"], color=style.INK, **dots)
        below.set(xlabel=x_name.replace("_", " "), ylabel=f"{y_name.replace('outside', 'pressure')} residual\n")


def draw_series(files: Sequence[str], series: Mapping[str, Sequence[tuple[float, float]]], album: Album) -> None:
    """`series` has each curve's value and deviation, by the parameter's heading."""
    places = np.arange(1, len(files) + 1)
    with album.figure("fits", 6.4, 1.6 + 2.0 * len(series)) as figure:
        panels = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
        for axes, (heading, pairs) in zip(panels, series.items(), strict=True):
            values, errors = np.transpose(pairs)
            axes.vlines(places, values - errors, values + errors, color=style.BLUE, lw=1)
            axes.plot(places, values, "o", color=style.BLUE)
            axes.set_title(heading, parse_math=False)
            axes.set_ylabel("value ± one deviation")
        if len(files) <= _MOST_NAMED:
            names = [name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}" for name in files]
            panels[-1].set_xticks(places, names, rotation=45, ha="right", parse_math=False)
        panels[-1].set_xlabel("curve")


def _thinned(table: Table) -> Table:
    return {name: values[:: 1 + len(values) // _MOST_DOTS] for name, values in table.items()}

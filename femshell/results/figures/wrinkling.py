"""The figures of the wrinkled branches."""

from typing import Any, Protocol

import numpy as np
from matplotlib.ticker import MaxNLocator

from femshell.results.figures import curves, style
from femshell.results.figures.album import Album
from femshell.results.point import Change, Wrinkled, connected
from femshell.results.record import Table

_LABELS = {"amplitude": "wrinkle amplitude", "pressure": style.PRESSURE, "energy": "elastic energy"}
_COLOURS = (style.PURPLE, style.SKY, style.GREY, style.GREEN, style.BLUE, style.ORANGE, style.RED)


class Followed(Protocol):
    """What is drawn of the branches."""

    shell: dict[str, Any]
    onset: Wrinkled | None
    branches: dict[int, list[Wrinkled]]
    transitions: list[Change]
    path: list[Wrinkled]
    tables: dict[str, Table]

    @property
    def competing(self) -> list[int]: ...


def draw(result: Followed, album: Album) -> None:
    if not result.branches and not result.path:
        return
    load = "load" if result.onset and result.onset.load is not None else "pressure"
    for name, quantity in (("amplitude", "amplitude"), ("pressure", load), ("energy", "energy")):
        compared = name != "amplitude" and _compared(result)
        with album.figure(name, 9.6 if compared else 6.4) as figure:
            panels = figure.subplots(1, 2 if compared else 1, squeeze=False)[0]
            _lines(panels[0], result, quantity)
            if compared:
                (excess_energy if name == "energy" else _excess_pressure)(panels[1], result)
            _finish(*panels)
    with album.figure("wrinkle_number") as figure:
        wrinkle_number(axes := figure.subplots(), result)
        _finish(axes)


def excess_energy(axes: Any, result: Followed) -> None:
    """The branches are too close to tell apart by their energies, so each is shown above the lowest."""
    least: dict[float, float] = {}
    for point in (point for n in _compared(result) for point in result.branches[n][1:]):
        least[point.volume_loss] = min(point.energy, least.get(point.volume_loss, np.inf))
    drawn = []
    for n in _compared(result):
        states = result.branches[n][1:]
        rows = [(state.volume_loss, state.energy / least[state.volume_loss] - 1, state.error) for state in states]
        axes.errorbar(*np.transpose(rows), fmt="o-", ms=3, color=_colour(n), label=f"n = {n}")
        drawn += rows
    style.mark_unknown_errors(axes, drawn)
    axes.set_yscale("symlog", linthresh=1e-4)
    axes.set(ylabel="relative energy above the least", ylim=(-2e-5, None))


def _excess_pressure(axes: Any, result: Followed) -> None:
    """The pressures all but coincide too, so each is shown against that of the state of least energy."""
    points = [point for n in _compared(result) for point in result.branches[n][1:]]
    least = {at.volume_loss: at.pressure for at in sorted(points, key=lambda at: -at.energy)}
    for n in _compared(result):
        pairs = [(at.volume_loss, at.pressure / least[at.volume_loss] - 1) for at in result.branches[n][1:]]
        axes.plot(*np.transpose(pairs), "o-", ms=3, color=_colour(n), label=f"n = {n}")
    axes.set_ylabel("pressure / that of the least energy − 1")


def wrinkle_number(axes: Any, result: Followed) -> None:
    """The computed number, and for a sphere the paper's n ∝ ΔV^¼ drawn through the onset."""
    onset, changes = result.onset, result.transitions
    end = max(at.volume_loss for points in (result.path, *result.branches.values()) for at in points)
    if onset and result.competing:
        numbers = [changes[0].before if changes else onset.wrinkles, *(change.after for change in changes)]
        losses = [onset.volume_loss, *(change.volume_loss for change in changes), end]
        label = "least energy" if len(result.branches) > 1 else "branch followed"
        axes.step(losses, [*numbers, numbers[-1]], where="post", color=style.BLUE, label=label)
        middles = [(loss, (before + after) / 2, error) for loss, before, after, error in changes]
        for loss, middle, error in middles:
            axes.errorbar(loss, middle, xerr=min(error, 0.5) * loss, color=style.BLUE, capsize=3)
        style.mark_unknown_errors(axes, middles)
    if result.path:
        losses, numbers = [at.volume_loss for at in result.path], [at.wrinkles for at in result.path]
        axes.step(losses, numbers, ".--", where="post", color=style.INK, label="slow deflation")
    if onset and "bending" in result.shell:
        along = np.linspace(onset.volume_loss, end, 100)
        axes.plot(along, onset.wrinkles * (along / along[0]) ** 0.25, ":", color=style.RED, label="n ∝ ΔV$^{1/4}$")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylabel("wrinkle number n")


def _compared(result: Followed) -> list[int]:
    """The branches of a sphere, which all have their states at the same volumes."""
    return result.competing if "bending" in result.shell and len(result.competing) > 1 else []


def _lines(axes: Any, result: Followed, quantity: str) -> None:
    def line(points: list[Wrinkled], *form: str, **look: Any) -> None:
        axes.plot([at.volume_loss for at in points], [getattr(at, quantity) for at in points], *form, ms=3, **look)

    for n in result.competing:
        states = np.array([(at.volume_loss, getattr(at, quantity)) for at in connected(result.branches[n])]).T
        smooth = curves.from_onset if quantity == "amplitude" and states[1, 0] == 0 else curves.through_folds
        axes.plot(*smooth(*states), color=_colour(n), label=f"n = {n}")
        line(result.branches[n], "o", color=_colour(n))
    if result.path:
        line(result.path, "s--", color=style.INK, label="slow deflation")
    points = [*(point for n in result.competing for point in result.branches[n]), *result.path]
    style.mark_unknown_errors(axes, [(point.volume_loss, getattr(point, quantity), point.error) for point in points])
    if quantity in (plain := result.tables.get("axisymmetric", {})):
        limits = axes.get_xlim()
        loss, values = (plain[name][plain["volume_loss"] <= limits[1]] for name in ("volume_loss", quantity))
        axes.plot(loss, values, ":", color=style.GREY, label="axisymmetric", scaley=False)
        axes.set_xlim(limits)
    axes.set_ylabel(_LABELS.get(quantity, quantity))


def _colour(wrinkles: int) -> str:
    return _COLOURS[wrinkles % len(_COLOURS)]


def _finish(*panels: Any) -> None:
    for axes in panels:
        axes.set_xlabel("volume loss ΔV/V₀")
        style.in_percent(axes.xaxis)
        axes.legend()

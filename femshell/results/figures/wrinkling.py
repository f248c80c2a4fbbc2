"""The figures of the wrinkled branches."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.ticker import MaxNLocator

from femshell.results.figures import curves, style
from femshell.results.figures.album import Album
from femshell.results.point import Change, Wrinkled, connected
from femshell.results.record import Table
from femshell.runtime.arrays import Array

_LABELS = {"amplitude": "wrinkle amplitude", "pressure": style.PRESSURE, "energy": "elastic energy"}
_COLOURS = (style.PURPLE, style.SKY, style.GREY, style.GREEN, style.BLUE, style.ORANGE, style.RED)


class WrinkledShell(Protocol):
    """What the figures read from a `Wrinkling`."""

    shell: dict[str, Any]
    onset: Wrinkled | None
    branches: dict[int, list[Wrinkled]]
    transitions: list[Change]
    path: list[Wrinkled]
    tables: dict[str, Table]

    @property
    def competing(self) -> list[int]: ...


def draw(result: WrinkledShell, along: str, album: Album) -> None:
    """`along` names the quantity on the horizontal axes."""
    if not result.branches and not result.path:
        return
    load = "load" if result.onset and result.onset.load is not None else "pressure"
    load = load if along == "volume_loss" else "force"
    # Each figure has its quantity, and perhaps a second panel for the small differences between the branches.
    figures = {
        "amplitude": ("amplitude", None),
        "pressure": (load, _excess_pressure),
        "energy": ("energy", excess_energy),
    }
    for name, (quantity, differences) in figures.items():
        if differences and _comparable(result):
            with album.figure(name, width=9.6) as figure:
                left, right = figure.subplots(1, 2)
                _branches(left, result, along, quantity)
                differences(right, result)
                _label_axes(figure, along)
        else:
            with album.figure(name) as figure:
                _branches(figure.subplots(), result, along, quantity)
                _label_axes(figure, along)
    with album.figure("wrinkle_number") as figure:
        wrinkle_number(figure.subplots(), result, along)
        _label_axes(figure, along)


def excess_energy(axes: Any, result: WrinkledShell) -> None:
    """The branches are too close to tell apart by their energies, so each is shown above the lowest."""
    lowest = _lowest_states(result)
    drawn = []
    for n, states in _comparable(result).items():
        rows = [(at.volume_loss, at.energy / lowest[at.volume_loss].energy - 1, at.error) for at in states]
        axes.errorbar(*np.transpose(rows), fmt="o-", ms=3, color=_colour(n), label=f"n = {n}")
        drawn += rows
    style.mark_unknown_errors(axes, drawn)
    axes.set_yscale("symlog", linthresh=1e-4)
    axes.set(ylabel="relative energy above the least", ylim=(-2e-5, None))
    style.describe(axes, "Each branch's energy above the least")


def _excess_pressure(axes: Any, result: WrinkledShell) -> None:
    """The pressures all but coincide too, so each is shown against that of the state of least energy."""
    lowest = _lowest_states(result)
    for n, states in _comparable(result).items():
        rows = [(at.volume_loss, at.pressure / lowest[at.volume_loss].pressure - 1) for at in states]
        axes.plot(*np.transpose(rows), "o-", ms=3, color=_colour(n), label=f"n = {n}")
    axes.set_ylabel("pressure / that of the least energy − 1")
    style.describe(axes, "How the branches' pressures differ")


def wrinkle_number(axes: Any, result: WrinkledShell, along: str = "volume_loss") -> None:
    """The computed number, and for a sphere the paper's n ∝ ΔV^¼ drawn through the onset."""
    onset = result.onset
    changes = result.transitions
    end = max(getattr(point, along) for points in (result.path, *result.branches.values()) for point in points)
    if changes and not changes[-1].after:
        end = max(end, changes[-1].place, result.tables["series"][along][-1])
    if onset and result.competing:
        first = changes[0].before if changes else onset.wrinkles
        numbers = [first, *(change.after for change in changes)]
        losses = [getattr(onset, along), *(change.place for change in changes), end]
        label = "least energy" if len(result.branches) > 1 else "branch followed"
        axes.step(losses, [*numbers, numbers[-1]], where="post", color=style.BLUE, label=label)
        middles = [(change.place, (change.before + change.after) / 2, change.error) for change in changes]
        for loss, middle, error in middles:
            axes.errorbar(loss, middle, xerr=min(error, 0.5) * loss, color=style.BLUE, capsize=3)
        style.mark_unknown_errors(axes, middles)
    if result.path:
        axes.step(*_columns(result.path, along, "wrinkles"), ".--", where="post", color=style.INK, label=_slow(along))
    if onset and "bending" in result.shell:
        law = np.linspace(onset.volume_loss, end, 100)
        axes.plot(law, onset.wrinkles * (law / law[0]) ** 0.25, ":", color=style.RED, label="n ∝ ΔV$^{1/4}$")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylabel("wrinkle number n")
    style.describe(axes, "The number of wrinkles")


def _comparable(result: WrinkledShell) -> dict[int, list[Wrinkled]]:
    """The states of each branch beyond its bifurcation, if they lie at the same volumes. Only a sphere's do."""
    if "bending" not in result.shell or len(result.competing) < 2:
        return {}
    return {n: result.branches[n][1:] for n in result.competing}


def _lowest_states(result: WrinkledShell) -> dict[float, Wrinkled]:
    """The state of least energy at each volume loss."""
    states = [state for branch in _comparable(result).values() for state in branch]
    highest_first = sorted(states, key=lambda state: state.energy, reverse=True)
    return {state.volume_loss: state for state in highest_first}


def _branches(axes: Any, result: WrinkledShell, along: str, quantity: str) -> None:
    """A quantity along each branch, along a deflation without symmetry, and along the axisymmetric path."""
    for n in result.competing:
        loss, values = _columns(connected(result.branches[n]), along, quantity)
        smooth = curves.from_onset if quantity == "amplitude" and values[0] == 0 else curves.through_folds
        axes.plot(*smooth(loss, values), color=_colour(n), label=f"n = {n}")
        axes.plot(*_columns(result.branches[n], along, quantity), "o", ms=3, color=_colour(n))
    if result.path:
        axes.plot(*_columns(result.path, along, quantity), "s--", ms=3, color=style.INK, label=_slow(along))
    points = [*(point for n in result.competing for point in result.branches[n]), *result.path]
    style.mark_unknown_errors(axes, _columns(points, along, quantity, "error").T.tolist())
    axisymmetric = result.tables.get("axisymmetric", {})
    if quantity in axisymmetric:
        limits = axes.get_xlim()
        shown = axisymmetric[along] <= limits[1]
        loss, values = axisymmetric[along][shown], axisymmetric[quantity][shown]
        axes.plot(loss, values, ":", color=style.GREY, label="axisymmetric", scaley=False)
        axes.set_xlim(limits)
    axes.set_ylabel(_LABELS.get(quantity, quantity))
    style.describe(axes, f"The {quantity} of the wrinkled shell")


def _columns(points: Sequence[Wrinkled], *names: str) -> Array:
    return np.array([[getattr(point, name) for point in points] for name in names])


def _slow(along: str) -> str:
    return "slow deflation" if along == "volume_loss" else "slow pressing"


def _colour(wrinkles: int) -> str:
    return _COLOURS[wrinkles % len(_COLOURS)]


def _label_axes(figure: Any, along: str) -> None:
    for axes in figure.axes:
        axes.set_xlabel(style.VOLUME_LOSS if along == "volume_loss" else along)
        if along == "volume_loss":
            style.in_percent(axes.xaxis)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()

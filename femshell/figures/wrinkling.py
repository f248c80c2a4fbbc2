"""The figures of the wrinkled branches."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from femshell.figures import animation, style
from femshell.results.wrinkling import Wrinkled, Wrinkling

_VOLUME = "volume loss ΔV/V₀"
_COLOURS = (style.PURPLE, style.SKY, style.GREY, style.GREEN, style.BLUE, style.ORANGE, style.RED)


def draw(result: Wrinkling, folder: Path) -> None:
    if result.branches or result.path:
        for name, plot in (("amplitude", amplitude), ("pressure", pressure), ("wrinkle_number", wrinkle_number)):
            with style.figure(folder / f"{name}.png") as figure:
                plot(axes := figure.subplots(), result)
                _finish(axes)
        with style.figure(folder / "energy.png", 9.6 if _compared(result) else 6.4) as figure:
            panels = figure.subplots(1, 1 + bool(_compared(result)), squeeze=False)[0]
            for plot, axes in zip((energy, excess_energy), panels, strict=False):
                plot(axes, result)
                _finish(axes)
    if len(result.tables.get("series", {}).get("volume_loss", ())) > 1:
        animation.draw(result, folder)


def amplitude(axes: Any, result: Wrinkling) -> None:
    _lines(axes, result, "amplitude")
    axes.set_ylabel("wrinkle amplitude")


def pressure(axes: Any, result: Wrinkling) -> None:
    if result.onset and result.onset.load is not None:
        _lines(axes, result, "load")
        axes.set_ylabel("load")
    else:
        _lines(axes, result, "pressure")
        axes.set_ylabel("pressure, inside minus outside")


def energy(axes: Any, result: Wrinkling) -> None:
    _lines(axes, result, "energy")
    axes.set_ylabel("elastic energy")


def excess_energy(axes: Any, result: Wrinkling) -> None:
    """The branches are too close to tell apart by their energies, so each is shown above the lowest."""
    least: dict[float, float] = {}
    for point in (point for n in _compared(result) for point in result.branches[n][1:]):
        least[point.volume_loss] = min(point.energy, least.get(point.volume_loss, np.inf))
    for n in _compared(result):
        points = result.branches[n][1:]
        loss, excess = zip(*((at.volume_loss, at.energy / least[at.volume_loss] - 1) for at in points), strict=True)
        axes.errorbar(loss, excess, [at.error for at in points], fmt="o-", ms=3, color=_colour(n), label=f"n = {n}")
    axes.set_yscale("symlog", linthresh=1e-4)
    axes.set(ylabel="relative energy above the least", ylim=(-2e-5, None))


def wrinkle_number(axes: Any, result: Wrinkling) -> None:
    """The computed number, and for a sphere the paper's n ∝ ΔV^¼ drawn through the onset."""
    onset, changes = result.onset, result.transitions
    end = max(at.volume_loss for points in (result.path, *result.branches.values()) for at in points)
    if onset and result.competing:
        numbers = [changes[0].before if changes else onset.wrinkles, *(change.after for change in changes)]
        losses = [onset.volume_loss, *(change.volume_loss for change in changes), end]
        label = "least energy" if len(result.branches) > 1 else "branch followed"
        axes.step(losses, [*numbers, numbers[-1]], where="post", color=style.BLUE, label=label)
        for loss, before, after, error in changes:
            axes.errorbar(loss, (before + after) / 2, xerr=min(error, 0.5) * loss, color=style.BLUE, capsize=3)
    if result.path:
        losses, numbers = [at.volume_loss for at in result.path], [at.wrinkles for at in result.path]
        axes.step(losses, numbers, ".--", where="post", color=style.INK, label="slow deflation")
    if onset and "bending" in result.shell:
        along = np.linspace(onset.volume_loss, end, 100)
        axes.plot(along, onset.wrinkles * (along / along[0]) ** 0.25, ":", color=style.RED, label="n ∝ ΔV$^{1/4}$")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylabel("wrinkle number n")


def _compared(result: Wrinkling) -> list[int]:
    """The branches of a sphere, which all have their states at the same volumes."""
    return result.competing if "bending" in result.shell and len(result.competing) > 1 else []


def _lines(axes: Any, result: Wrinkling, quantity: str) -> None:
    def line(points: list[Wrinkled], *form: str, **look: Any) -> None:
        axes.plot([at.volume_loss for at in points], [getattr(at, quantity) for at in points], *form, ms=3, **look)

    for n in result.competing:
        line(result.branches[n], "o-", color=_colour(n), label=f"n = {n}")
    if result.path:
        line(result.path, "s--", color=style.INK, label="slow deflation")
    if quantity in (plain := result.tables.get("axisymmetric", {})):
        shown = plain["volume_loss"] <= axes.get_xlim()[1]
        limits = axes.get_xlim()
        axes.plot(
            plain["volume_loss"][shown],
            plain[quantity][shown],
            ":",
            color=style.GREY,
            label="axisymmetric",
            scaley=False,
        )
        axes.set_xlim(limits)


def _colour(wrinkles: int) -> str:
    return _COLOURS[wrinkles % len(_COLOURS)]


def _finish(axes: Any) -> None:
    axes.set_xlabel(_VOLUME)
    style.in_percent(axes.xaxis)
    axes.legend()

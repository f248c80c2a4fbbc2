"""Shaded pictures of a wrinkling shell: a row of states, and the film from the undeformed shell on."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from femshell.results.figures import colour_bar, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_surface
from femshell.results.frames import STRESSES, Frame
from femshell.results.record import Table
from femshell.runtime.arrays import Array, Indices

_MOST_FRAMES, _PIXELS, _COLOURS = 48, 400, 200
_MILLISECONDS, _PAUSE = 200, 1200
_VISIBLE = 0.05
"""A deformation smaller than this share of the scene is magnified to it."""


class Scene:
    """One viewpoint for all frames: from above the deepest point of the last, and close enough to see it."""

    def __init__(self, frames: list[Frame], series: Table, shell: dict[str, Any]) -> None:
        self.frames, self.series = frames, series
        last = self.frames[-1].unfolded()
        moved, size = np.linalg.norm(last.displacement, axis=1), np.ptp(last.rest, axis=0).max()
        self.middle = (last.rest.max(axis=0) + last.rest.min(axis=0)) / 2
        up = last.rest[moved.argmax()] - self.middle if "mesh" in shell else np.array([0.0, 0.0, -1.0])
        up /= np.linalg.norm(up)
        side = np.cross(np.eye(3)[np.abs(up).argmin()], up)
        self.turn = np.array([side, np.cross(up, side), up * np.linalg.norm(side)]).T / np.linalg.norm(side)
        self.floor = -np.inf
        if "bending" in shell and moved.max() < size / 16:
            # A thin shell's dimple is small, so only the cap around it is shown.
            height = (last.rest - self.middle) @ up
            self.floor = height.max() - max(2.5 * moved.max(), size / 1e4)
        self.scale = 1.0 if "bending" in shell else max(1.0, float(f"{_VISIBLE * size / moved.max():.1g}"))
        self.tall = np.ptp(last.rest[:, 2]) > 1.05 * np.ptp(last.rest[:, 0]) and "bending" not in shell
        self.strongest = _bending(last).max()
        self.limits: tuple[Any, Any] | None = None

    def show(self, axes: Any, number: int) -> None:
        frame = self.frames[number].unfolded()
        rest = (frame.rest - self.middle) @ self.turn
        facets = frame.facets[(rest[frame.facets, 2] >= self.floor).any(axis=1)]
        used, facets = np.unique(facets, return_inverse=True)
        points = (rest + self.scale * frame.displacement @ self.turn)[used]
        heat = colour_bar.heat(_bending(frame)[used] / self.strongest)
        draw_surface(axes, points, facets.reshape(-1, 3), heat, elevation=25 if self.tall else 70)
        self.limits = self.limits or (axes.get_xlim(), axes.get_ylim())
        axes.set(xlim=self.limits[0], ylim=self.limits[1])

    def caption(self, number: int) -> str:
        loss, wrinkles = (self.series[name][number] for name in ("volume_loss", "wrinkles"))
        count = f", {wrinkles} wrinkles" if wrinkles else ""
        magnified = f", drawn ×{self.scale:g}" if self.scale > 1 else ""
        return f"ΔV/V₀ = {100 * loss:.3g}%{count}{magnified}"


def draw(scene: Scene, reported: Indices, asked_losses: list[float], album: Album) -> None:
    """A row of up to four frames: those that were asked for, or else the reported ones, or else the last."""
    losses = scene.series["volume_loss"]
    asked = [number for number in reported if losses[number] in asked_losses]
    chosen = _spread(np.array(asked or reported.tolist() or [len(losses) - 1]), 4)
    with album.figure("shapes", 3.4 * len(chosen), 4.6) as figure:
        figure.set_layout_engine("compressed")
        panels = figure.subplots(1, len(chosen), squeeze=False)[0]
        for axes, number in zip(panels, chosen, strict=True):
            scene.show(axes, number)
            axes.set_title(scene.caption(number))
        colour_bar.of_bending(panels)


def film(scene: Scene, path: Path) -> None:
    numbers = np.arange(len(scene.frames))
    wrinkled = np.cumsum(scene.series["wrinkles"]) > 0
    plain = _spread(numbers[~wrinkled], _MOST_FRAMES // 4 if wrinkled.any() else _MOST_FRAMES)
    pictures = []
    for number in (*plain, *_spread(numbers[wrinkled], _MOST_FRAMES - len(plain))):
        figure = Figure(figsize=(4, 4.3), dpi=_PIXELS / 4)
        scene.show(figure.add_axes((0, 0, 1, 4 / 4.3)), number)
        figure.text(0.5, 0.955, scene.caption(number), ha="center", fontsize=11, color=style.INK)
        (canvas := FigureCanvasAgg(figure)).draw()
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]))
    # One palette for all, so that what does not move does not flicker, and compresses.
    palette = pictures[-1].quantize(_COLOURS, Image.Quantize.MEDIANCUT, kmeans=1)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    durations = [_PAUSE // 2, *[_MILLISECONDS] * (len(rest) - 1), _PAUSE]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def _spread(numbers: Indices, most: int) -> list[int]:
    """At most so many of the numbers, evenly, ending on the last."""
    picks = np.linspace(len(numbers) - 1, 0, min(most, len(numbers))).round().astype(int)[::-1]
    return [int(number) for number in numbers[picks]]


def _bending(frame: Frame) -> Array:
    columns = [STRESSES.index(name) for name in ("least_moment", "greatest_moment")]
    return np.asarray(np.abs(frame.stresses[:, columns]).max(axis=1))

"""Shaded pictures of a wrinkling shell: a row of states, and the film from the undeformed shell on."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from femshell.results import viewpoint
from femshell.results.figures import colour_bar, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_surface
from femshell.results.frames import STRESSES, Frame, evenly_chosen, magnification, progress_of
from femshell.results.record import Table
from femshell.runtime.arrays import Array, Indices

_MOST_FRAMES = 48  # The film then lasts about ten seconds.
_FRAME_MILLISECONDS = 200  # There are few frames, so each stays long enough for its caption to be read.
_PAUSE_MILLISECONDS = 1200  # The last frame stays for this long, so that the end shows before the film repeats.
_FILM_DPI = 100  # The film is then 400 pixels wide, which keeps its file small.
_PALETTE_SIZE = 200  # A GIF has 256 colours at most.


class Scene:
    """One viewpoint for all frames. It faces the dimple of the last frame, and is close enough to show it.

    Frames that are `standing` as the user typed them stay so. Any others are turned to have their dimple on top.
    """

    def __init__(self, frames: list[Frame], series: Table, shell: dict[str, Any], standing: bool = False) -> None:
        self.frames = frames
        self.series = series
        last = frames[-1].unfolded()
        moved = np.linalg.norm(last.displacement, axis=1)
        size = np.ptp(last.rest, axis=0).max()
        # A sphere and a mesh are described by their bending stiffness, and a case is not.
        is_case = "bending" not in shell
        self._centre = (last.rest.max(axis=0) + last.rest.min(axis=0)) / 2
        axis = np.array([0.0, 0.0, 1.0 if standing else -1.0])
        up = last.rest[moved.argmax()] - self._centre if "mesh" in shell else axis
        up /= np.linalg.norm(up)
        side = np.cross(np.eye(3)[np.abs(up).argmin()], up)
        self._rotation = np.array([side, np.cross(up, side), up * np.linalg.norm(side)]).T / np.linalg.norm(side)
        self._lowest_shown = -np.inf
        if not is_case and moved.max() < size / 16:
            # A thin shell's dimple is small, so only the cap around it is shown.
            height = (last.rest - self._centre) @ up
            self._lowest_shown = height.max() - max(2.5 * moved.max(), size / 1e4)
        self._scale = magnification(moved.max(), size) if is_case else 1.0
        is_tall = is_case and np.ptp(last.rest[:, 2]) > 1.05 * np.ptp(last.rest[:, 0])
        usual = 25.0 if is_tall else 70.0
        self._elevation = viewpoint.of_frames(frames[0], frames[-1], usual) if standing else usual
        self._largest_moment = _bending_moment(last).max() or 1.0
        self._limits: dict[str, Any] = {}

    def show(self, axes: Any, number: int) -> None:
        """Draw a frame. The first one that is drawn sets the limits of the picture for all."""
        frame = self.frames[number].unfolded()
        rest = (frame.rest - self._centre) @ self._rotation
        facets = frame.facets[(rest[frame.facets, 2] >= self._lowest_shown).any(axis=1)]
        used, facets = np.unique(facets, return_inverse=True)
        points = (rest + self._scale * frame.displacement @ self._rotation)[used]
        colours = colour_bar.bending_colour(_bending_moment(frame)[used] / self._largest_moment)
        draw_surface(axes, points, facets.reshape(-1, 3), colours, elevation=self._elevation)
        if not self._limits:
            self._limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        axes.set(**self._limits)

    def caption(self, number: int) -> str:
        wrinkles = self.series["wrinkles"][number]
        count = f", {wrinkles} wrinkles" if wrinkles else ""
        magnified = f", drawn ×{self._scale:g}" if self._scale > 1 else ""
        name, values = progress_of(self.series)
        place = f"ΔV/V₀ = {100 * values[number]:.3g}%" if name == "volume_loss" else f"{name} {values[number]:.3g}"
        return f"{place}{count}{magnified}{viewpoint.caption(self._elevation)}"


def draw(scene: Scene, reported: Indices, asked_for: list[float], album: Album) -> None:
    """A row of up to four frames: those that were asked for, or else the reported ones, or else the last."""
    progress = progress_of(scene.series)[1]
    asked = [number for number in reported if np.isclose(progress[number], asked_for, rtol=1e-9, atol=0).any()]
    chosen = evenly_chosen(np.array(asked or reported.tolist() or [len(progress) - 1]), 4)
    with album.figure("shapes", 3.4 * len(chosen), 4.6) as figure:
        figure.set_layout_engine("compressed")
        panels = figure.subplots(1, len(chosen), squeeze=False)[0]
        for axes, number in zip(panels, chosen, strict=True):
            scene.show(axes, number)
            axes.set_title(scene.caption(number))
        colour_bar.of_bending(panels)


@style.settings()
def film(scene: Scene, path: Path) -> None:
    """Write the GIF. If the shell wrinkles, the frames before that get a quarter of the film at most."""
    has_wrinkled = np.cumsum(scene.series["wrinkles"]) > 0
    most_early = _MOST_FRAMES // 4 if has_wrinkled.any() else _MOST_FRAMES
    early = evenly_chosen(np.flatnonzero(~has_wrinkled), most_early)
    late = evenly_chosen(np.flatnonzero(has_wrinkled), _MOST_FRAMES - len(early))
    pictures = []
    for number in (*early, *late):
        caption = scene.caption(number)
        height = 4 + 0.3 * len(caption.splitlines())
        figure = Figure(figsize=(4, height), dpi=_FILM_DPI)
        scene.show(figure.add_axes((0, 0, 1, 4 / height)), number)
        figure.text(0.5, 0.985, caption, ha="center", va="top", fontsize=11, color=style.INK)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]))
    # With one palette for all pictures, the parts that stand still do not flicker, and they compress well.
    palette = pictures[-1].quantize(_PALETTE_SIZE, Image.Quantize.MEDIANCUT, kmeans=1)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    durations = [_PAUSE_MILLISECONDS // 2, *[_FRAME_MILLISECONDS] * (len(rest) - 1), _PAUSE_MILLISECONDS]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def _bending_moment(frame: Frame) -> Array:
    """The size of the larger principal moment at each point."""
    columns = [STRESSES.index(name) for name in ("least_moment", "greatest_moment")]
    return np.asarray(np.abs(frame.stresses[:, columns]).max(axis=1))

"""The result of following a shell beyond its wrinkling.

Its tables, in the user's units, any of which may be missing:

- `branches`, `path`: the points of the JSON keys of those names, one a row.
- `axisymmetric`: the quantities of such a point, on the path that the branches leave.
- `series`: volume_loss, wrinkles and error of each `Frame`, and its depth or travel if the path is asked by that.
  A frame that was only a step on the way to the next one has no error.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from femshell.results import paraview
from femshell.results.frames import Frame
from femshell.results.point import Change, ChangeAtDepth, Wrinkled
from femshell.results.result import UNKNOWN, Result, aligned
from femshell.runtime.arrays import Indices


@dataclass(kw_only=True, repr=False)
class Wrinkling(Result):
    """The wrinkled states of a shell, and the branches that they lie on.

    `states` have the least energy at the volumes asked for, and `transitions` are where the least energy passes
    from one branch to another. Each of the `branches` starts at its bifurcation, and `onset` is the first of these.
    `path` is a deflation with no symmetry imposed. It stays on a branch for as long as the branch is stable, and
    then makes one of the `jumps`.
    """

    command: ClassVar[str] = "wrinkle"
    _notebook_figures = ("shapes",)

    shell: dict[str, Any]
    onset: Wrinkled | None = None
    states: list[Wrinkled] = field(default_factory=list)
    branches: dict[int, list[Wrinkled]] = field(default_factory=dict)
    transitions: list[Change] = field(default_factory=list)
    path: list[Wrinkled] = field(default_factory=list)
    jumps: list[Change] = field(default_factory=list)
    stopped: str = "the run did not finish"

    @property
    def competing(self) -> list[int]:
        """The wrinkle numbers of the branches that were followed on sectors.

        If there are none, `branches` only holds the points of `path`, sorted by their wrinkle number.
        """
        # Points are compared as JSON, because an error of NaN is not equal to itself.
        on_path = [point.to_json() for point in self.path]
        return [n for n, points in sorted(self.branches.items()) if points[0].to_json() not in on_path]

    @property
    def _along(self) -> str:
        """The quantity by which the states are asked for, and against which they are drawn."""
        return "travel" if "press" in self.shell else "depth" if self.inputs.get("depth") else "volume_loss"

    def frames(self) -> list[Frame]:
        """The shapes of the table `series`, from the undeformed shell on. Only a run's first rank has them."""
        if "series" not in self.tables or not self.arrays:
            return []
        count = len(self.tables["series"]["volume_loss"])
        return [Frame.from_arrays(self.arrays, number) for number in range(count)]

    def _standing_frames(self) -> list[Frame]:
        """The frames with z as it was typed, if the shell is a case."""
        return [frame.standing(self.upright) if self.upright else frame for frame in self.frames()]

    def _reported_frames(self) -> Indices:
        """The numbers of the frames that show a reported state, as against one that only led to the next."""
        series = self.tables["series"]
        points = [*self.states, *self.path, *(point for branch in self.branches.values() for point in branch)]
        without_estimate = [getattr(point, self._along) for point in points if math.isnan(point.error)]
        return np.flatnonzero((series["error"] > 0) | np.isin(series[self._along], without_estimate))

    def _export(self, folder: Path) -> None:
        if frames := self._standing_frames():
            paraview.write_series(frames, self.tables["series"], self._reported_frames(), folder)

    def _scene(self) -> Any:
        """The `Scene` of the shaded pictures, or `None` if the shell never left its first frame."""
        from femshell.results.figures.animation import Scene

        frames = self._standing_frames()
        return Scene(frames, self.tables["series"], self.shell, bool(self.upright)) if len(frames) > 1 else None

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import animation, wrinkling

        wrinkling.draw(self, self._along, album)
        if scene := self._scene():
            animation.draw(scene, self._reported_frames(), self.inputs.get("depth", self.inputs["at"]), album)

    def _animate(self, folder: Path) -> None:
        from femshell.results.figures import animation

        if scene := self._scene():
            animation.film(scene, folder / "wrinkling.gif")

    def _slider_steps(self) -> list[dict[str, Any]]:
        from femshell.results.report import scene

        frames = self.frames()
        return scene.surfaces(frames, self.tables["series"], self.upright) if frames else []

    def summary(self) -> str:
        named = [("onset", self.onset)] if self.onset else []
        if self.states:
            named += [("state", state) for state in self.states]
        elif self.path:
            named.append(("last state", self.path[-1]))
        else:
            named += [("end of branch", self.branches[n][-1]) for n in sorted(self.branches)]
        lines = [self._table(named), ""] if named else []
        verb = "The least energy passes" if self.competing else "The shape passes"
        # A jump may be a transition too. The error is left out of the comparison, since it may be NaN.
        sentences = {_place(change): _sentence(verb, change) for change in self.transitions}
        sentences |= {_place(change): _sentence("The shell jumps", change) for change in self.jumps}
        lines += [sentences[place] for place in sorted(sentences)]
        if len(self.competing) > 1:
            lines.append(f"Branches compared: {', '.join(map(str, self.competing))} wrinkles.")
        return "\n".join([*lines, f"The run ends: {self.stopped}."])

    def _table(self, named: list[tuple[str, Wrinkled]]) -> str:
        """A column that is empty in every row is left out."""
        heads = "wrinkles", "pressure", "depth", "amplitude", "energy", "error", "travel", "force", "load", "touching"
        rows = [["", "volume loss", *heads, "stable"]]
        for name, at in named:
            numbers = [f"{at.pressure:#.4g}", f"{at.depth:#.4g}", f"{at.amplitude:.3g}", f"{at.energy:.5e}"]
            loads = ["" if value is None else f"{value:#.4g}" for value in (at.travel, at.force, at.load)]
            touching = "" if at.touching is None else f"{100 * at.touching:.3g}%"
            stable = {True: "yes", False: "no", None: ""}[at.stable]
            loss = f"{100 * at.volume_loss:#.4g}%"
            rows.append([name, loss, str(at.wrinkles), *numbers, self._error(at.error), *loads, touching, stable])
        columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
        return aligned(list(zip(*columns, strict=True)))


def _place(change: Change) -> tuple[float, int, int]:
    return change.place, change.before, change.after


def _sentence(verb: str, change: Change) -> str:
    loss, before, after, error = change
    what = f"from {before} to {after} wrinkles" if before or after else "into a dimple"
    if isinstance(change, ChangeAtDepth):
        spread = UNKNOWN if math.isnan(error) else f"{change.depth * error:.2g}"
        return f"{verb} {what} at a depth of {change.depth:#.4g} ± {spread}."
    spread = UNKNOWN if math.isnan(error) else f"{100 * loss * error:.2g}%"
    return f"{verb} {what} at {100 * loss:#.4g}% ± {spread}."

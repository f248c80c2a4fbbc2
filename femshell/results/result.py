"""What the results of all commands have in common."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from femshell.results import paraview, store
from femshell.results.figures.quiet import quietly
from femshell.results.record import Record, Table
from femshell.results.rescaled import rescaled
from femshell.results.revolved import revolve
from femshell.results.units import axis_units, unit_line
from femshell.runtime import progress
from femshell.runtime.errors import InputError
from femshell.shell.display import Display
from femshell.shell.keys import word

REPORT = "report.html"
UNKNOWN = "unknown"  # What is printed in place of an error that has no estimate.
_ERROR_FLOOR = 1e-2  # Roots are found to this share of the tolerance, so no error estimate is smaller.


class Result(Record, ABC):
    """A record that prints, saves and draws itself."""

    _notebook_figures: ClassVar[tuple[str, ...]] = ("path", "force", "pressure")
    """A notebook shows the first of these figures that the result has, or else its first figure."""
    _extra_formats: ClassVar[tuple[str, ...]] = ()
    """Formats in which the figures are written besides the one that was asked for."""

    @abstractmethod
    def summary(self) -> str:
        """A short table for a person, in the units of the numbers. Printing the result uses those that were typed."""

    @abstractmethod
    def _draw(self, album: Any) -> None:
        """Add the figures to an `Album`. Their module is imported only here, because Matplotlib is slow to import."""

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of each kind of quantity, if the inputs had units. Otherwise it is empty."""
        for inputs in (self.inputs, self.inputs.get("case"), getattr(self, "shell", None)):
            if isinstance(inputs, dict) and "units" in inputs:
                return inputs["units"]
        return {}

    @property
    def _display(self) -> Display:
        return Display.from_json(bool(self.units), self.inputs.get("display", {}))

    @property
    def _symbols(self) -> dict[str, str]:
        """As `units`, but those that are printed."""
        return {kind: self._display.unit(si).symbol for kind, si in self.units.items()}

    def _amount(self, value: float, kind: str, form: str = ".4g") -> str:
        """A value of the result, such as a "length" or a "load", as a sentence gives it."""
        return self._display.amount(value, self.units.get(kind, ""), form)

    def _shown(self) -> Self:
        """The result with its numbers in the units that were typed."""
        return rescaled(self, self._display, self.units.get("load", "")) if self._display.units else self

    def modes(self) -> dict[str, int]:
        """The wrinkle number of each NAME that has the tables `fields_NAME` and `mode_NAME`."""
        return {}

    def save(self, folder: store.Folder, *, force: bool = False, format: str = "png") -> None:
        """Write the result, its tables, figures, report and ParaView files, as `-o` does. Call it on one rank."""
        chosen = figure_format(format)
        with store.holding(folder, self.command, force=force) as claimed:
            self.write(claimed, chosen)

    def write(self, claimed: Path, format: str = "png") -> None:
        """Save into a folder that `store.claim` has accepted."""
        place = store.place_for(self, claimed)
        progress.status(f"Saving to {place}")
        store.write(self, place, self._export, lambda folder: self._illustrate(folder, format, report=True))
        progress.status("")
        if place != claimed:
            progress.note(f"The whole result in {claimed} is kept, and this partial one is saved in {place}")

    def plot(self, folder: store.Folder, *, format: str = "png", report: bool = False) -> list[Path]:
        """Draw the figures into a folder, and return their paths. `report` adds report.html."""
        chosen = figure_format(format)
        path = store.writable(folder)
        with store.staging(path) as scratch:
            self._illustrate(scratch, chosen, report=report)
            drawn = sorted(path / file.name for file in scratch.iterdir())
        if not drawn:
            raise InputError(f"this {self.command} result holds nothing to draw: save one with -o and plot that.")
        return drawn

    def figures(self) -> dict[str, Any]:
        """New Matplotlib figures, by the names of their files, to edit and save. Pyplot does not know them."""
        return dict(self._album().figures)

    @quietly()
    def _album(self) -> Any:
        from femshell.results.figures.album import Album

        album = Album(axis_units(self._symbols, self._in_reduced_units()), getattr(self, "load_name", ""))
        shown = self._shown()
        shown._draw(album)
        if "setup_wall" in self.arrays:
            from femshell.results.figures import setup

            setup.draw(shown.arrays, album)
        if "setup_offsets" in self.arrays:
            from femshell.results.figures import offsets

            offsets.draw(shown.arrays, album)
        return album

    def _in_reduced_units(self) -> bool:
        """Whether this is a sphere with R₀ = E H₀ = 1."""
        shell = getattr(self, "shell", {})
        if not isinstance(shell, dict):
            shell = shell.to_json()
        return "mesh" not in shell and shell.get("radius") == 1 and math.isclose(shell["young"] * shell["thickness"], 1)

    def _illustrate(self, folder: Path, format: str, *, report: bool) -> None:
        album = self._album()
        others = [other for other in self._extra_formats if other != format]
        album.save(folder, [format, *others])
        shown = self._shown()
        shown._animate(folder)
        if report:
            from femshell.results.report.page import page

            text = page(self, self._answer(for_report=True), album, shown._slider_steps())
            (folder / REPORT).write_text(text, encoding="utf-8", errors="replace")

    def _reported(self) -> str:
        """The summary as the report gives it."""
        return self.summary()

    def _answer(self, for_report: bool = False) -> str:
        """The summary with its units. The report shows it apart from the lines of the `model`."""
        summary = self._shown()._reported() if for_report else self._shown().summary()
        return f"{summary}\n{unit_line(self._symbols)}" if summary and self.units else summary

    def _animate(self, folder: Path) -> None:
        """Write a film, if the result has one."""
        return

    def _slider_steps(self) -> list[dict[str, Any]]:
        """The shapes that the report's slider runs through."""
        from femshell.results.report import scene

        return scene.meridians(self, self.modes())

    def _repr_html_(self) -> str:
        """For a notebook: the table, the warnings and the main figure."""
        lines = [str(self), *(f"Warning: {warning}" for warning in self.warnings)]
        text = f"<pre>{html.escape('\n'.join(lines))}</pre>"
        album = self._album()
        if not album.figures:
            return text
        name = next(name for name in (*self._notebook_figures, *album.figures) if name in album.figures)
        return f'{text}<img alt="{name}" src="{album.embedded(name)}">'

    def _export(self, folder: Path) -> None:
        """Write the files for ParaView."""
        for name, wrinkles in self.modes().items():
            surface = revolve(self.tables[f"fields_{name}"], self.tables[f"mode_{name}"], wrinkles, self.upright)
            paraview.write_surface(folder / f"mode_{name}.vtu", *surface)

    def _error(self, error: float) -> str:
        """An error estimate as a table's cell. One at the floor of the estimates is printed as an upper bound."""
        if math.isnan(error):
            return UNKNOWN
        floor = _ERROR_FLOOR * self.inputs.get("tolerance", 0.0)
        return f"<{floor:.0e}" if error < floor or math.isclose(error, floor) else f"{error:.0e}"

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [self._answer(), "\n".join(self.model or ())]))


def figure_format(value: object) -> str:
    return word(value, "format", ("png", "pdf", "svg"))


def formatted_error(error: float, form: str) -> str:
    return UNKNOWN if math.isnan(error) else format(error, form)


def table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """Columns from rows that share their keys. `None` becomes NaN."""
    if not rows:
        return {}
    return {name: np.array([math.nan if row[name] is None else row[name] for row in rows]) for name in rows[0]}


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Rows of cells as lines of text. The first `text_columns` are flush left, and the others flush right."""
    # A format that keeps trailing zeros leaves a bare point on a number such as 2935.
    rows = [[cell.removesuffix(".") for cell in row] for row in rows]
    columns = []
    for index, column in enumerate(zip(*rows, strict=True)):
        pad = str.ljust if index < text_columns else str.rjust
        width = max(map(len, column))
        columns.append([pad(cell, width) for cell in column])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))

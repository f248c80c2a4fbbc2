"""`buckle --collapse`: the whole curve of a shell, as Fourier series whatever its first point was found on."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from femshell.analyses.buckling import report
from femshell.analyses.buckling.discretised import Discretised, Findings
from femshell.analyses.buckling.on_series import OnSeries
from femshell.analyses.buckling.unrolling import unrolled
from femshell.analyses.buckling.yielding import UNLOADS, Unloading, on_unloading
from femshell.analyses.reporting import reported
from femshell.fem.fourier import held
from femshell.fem.fourier.state import FourierState
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.collapse import Collapse, collapse
from femshell.paths.compression import Compression, Held
from femshell.paths.events import reaching
from femshell.results.buckling import Buckling
from femshell.results.film import Film
from femshell.results.frames import evenly_chosen
from femshell.results.point import Loaded, Snap
from femshell.results.result import table

_FRAMES = 16  # So many shapes show a collapse, and take 5 MB.


class Collapsing:
    """The path up to the load `to`. The `findings` of the shell's first point spare it from being located again.

    Without `with_jumps` only the greatest load is sought, which is quicker.
    """

    def __init__(
        self,
        shell: Discretised[Any],
        tolerance: float,
        to: float,
        findings: Findings[Any] | None = None,
        with_jumps: bool = True,
        stride: float = 1.0,
    ) -> None:
        self._shell = series = shell if isinstance(shell, OnSeries) else OnSeries(shell.model, tolerance, shell.team)
        self._tolerance = tolerance
        locator = series.linearised.locator(tolerance)
        start = series.linearised.start(series.model, locator, is_wavy=True)
        points = findings.points if findings and not findings.is_rounded else []
        first = next((Located(at.load, at.located.error) for at in points), None)
        path: Compression[FourierState] = Compression(held, tolerance, [reaching(to), *locator.path.limits], stride)
        if shell.model.energies.material.hardening:
            path.unloads = Unloading(series, start).end
        self._found: Collapse[FourierState] = collapse(path, start, locator.path.convergence, first, with_jumps)

    def greatest(self) -> Loaded | None:
        return Loaded(**self._loaded(self._found.greatest)) if self._found.greatest else None

    def fill(self, result: Buckling) -> None:
        path = self._found.path
        result.collapse_ends, result.jumps = path.stopped, []
        if greatest := self._found.greatest:
            point = Located(greatest.state.state, greatest.error)
            result.collapse = Loaded(**report.stressed(self._shell, point, result.upright))
        for jump, start, landing in self._found.snaps:
            after = self._load(landing.state) if landing else None
            error = reported(landing.error if landing else NO_ESTIMATE)
            result.jumps.append(
                Snap(**self._loaded(start), load_after=after, load_after_error=error, by_chance=jump.is_forked)
            )
        result.warnings += self._remarks(result)
        shapes = list(self._shapes())
        rows = [self._row(shape) for shape in shapes]
        result.tables["collapse"] = self._shell.model.units.restore(table(rows))
        chosen, last = self._chosen(shapes), shapes[-1].state
        result.arrays |= Film.of(chosen, (unrolled(shapes[row].state.on(last)) for row in chosen)).to_arrays()

    def _shapes(self) -> Iterator[Held[FourierState]]:
        """The stable states in their order, with the shapes on the way down from each jump."""
        path = self._found.path
        for state in path.states:
            yield state
            for jump in path.jumps:
                yield from (shape for shape in jump.way if jump.start is state and shape.margin is None)

    def _chosen(self, shapes: list[Held[FourierState]]) -> list[int]:
        """Shapes that are about equally unlike, with that at the greatest load."""
        last = shapes[-1].state
        unknowns = (shape.state.on(last).x for shape in shapes)
        before, distances = next(unknowns), [0.0]
        for x in unknowns:
            distances.append(distances[-1] + last.norm(x - before))
            before = x
        even = np.searchsorted(distances, np.linspace(0, distances[-1], _FRAMES - 1)).clip(max=len(shapes) - 1)
        peak = next(row for row, shape in enumerate(shapes) if shape is self._found.path.greatest)
        return list(evenly_chosen(np.union1d(even, peak), _FRAMES).tolist())

    def _row(self, shape: Held[FourierState]) -> dict[str, float]:
        return {
            "load": self._load(shape),
            "stroke": shape.travel / self._found.path.greatest.travel,
            **self._shell.outline(shape.state),
            "deflection": self._shell.deflection(shape.state),
            "stable": int(shape.margin is not None),
        }

    def _load(self, shape: Held[FourierState]) -> float:
        return report.user_load(self._shell, shape.state)

    def _loaded(self, located: Located[Held[FourierState]]) -> dict[str, Any]:
        return report.loaded(self._shell, Located(located.state.state, located.error))

    def _remarks(self, result: Buckling) -> Iterator[str]:
        found, point = self._found, result.collapse
        if point:
            yield from report.on_error("The collapse load", point.error, self._tolerance)
        if point and not found.path.has_fallen:
            yield f"The path ends before the load has fallen by a fifth, so it may rise again: {found.path.stopped}."
        material = self._shell.model.energies.material
        first, greatest = result.critical, self._load(found.path.greatest)
        if material.hardening and not (first and greatest < first.load * (1 + self._tolerance)):
            states = [held.state for held in found.path.states if held.travel <= found.path.greatest.travel]
            yield from on_unloading(result, self._shell, states, "the greatest load")
        if point and point.stress and not material.hardening and point.stress > (material.yields or math.inf):
            yield "The wall yields before it collapses, so the collapse load of an elastic wall is no resistance."
        for jump, snap in zip(result.jumps or (), found.snaps, strict=True):
            name = f"jump at a load of {result._amount(jump.load, 'load')}"
            if jump.load_after is None:
                why = (
                    "the wall unloads on the way." if found.path.stopped == UNLOADS else "it leaves the model's range."
                )
                why = f"the solver failed: {found.failure}" if found.failure else why
                yield f"Where the {name} lands is not known, since {why}"
            elif math.isnan(jump.load_after_error):
                yield f"The load after the {name} has no error estimate: it was not found again on a finer mesh."
            if not (point and jump.load == point.load):
                yield from report.on_error(f"The {name}", jump.error, math.inf)
            if jump.by_chance and point and snap.jump.start.travel < found.path.greatest.travel:
                yield f"The way down from the {name} depends on chance, and so may the collapse that follows it."

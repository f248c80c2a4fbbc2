"""The shells that a case stands for: the perfect one, and one for each depth, sample or perturbing force."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from femshell.analyses.buckling import report
from femshell.analyses.buckling.discretised import Discretised
from femshell.analyses.buckling.modes import Deepened
from femshell.analyses.buckling.on_meridian import OnMeridian
from femshell.analyses.buckling.on_series import OnSeries
from femshell.fem.meridian.preload import Overloaded, preload_name
from femshell.model.model import Model
from femshell.results.buckling import Buckling, LinearBuckling
from femshell.results.findings import Reference
from femshell.results.record import Upright
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import reach
from femshell.shell.case import Case
from femshell.shell.dents.dent import Dent
from femshell.shell.dents.imperfect import Dents, Imperfect


def discretised(model: Model, tolerance: float, team: Team) -> Discretised[Any]:
    """The model on the cheapest discretisation that can hold it."""
    return (OnMeridian if reach.choose(model.features) == "meridian" else OnSeries)(model, tolerance, team)


@dataclass(eq=False)
class Shells:
    """The shapes of any `mode` imperfections are computed on first use, which is collective on the team."""

    case: Case
    tolerance: float
    team: Team
    collapse_tolerance: float | None = None
    """It is given if the shells are to be followed to their collapse."""

    @property
    def is_imperfect(self) -> bool:
        """A fixed point force counts as an imperfection."""
        return bool(self.case.dents) or self.case.load.is_perturbed

    @property
    def is_round(self) -> bool:
        """Whether its imperfections are the same all around the axis."""
        return self.case.dents.is_round and not any(patch.radius for patch in self.case.load.fixed.patches)

    @cached_property
    def perfect(self) -> Discretised[Any]:
        """A loose tolerance that is meant for the dents does not apply to it."""
        model = Model.of_case(replace(self.case, load=self.case.load.unperturbed()))
        tolerance = min(self.tolerance, reach.usual_tolerance(model.features)) if self.is_imperfect else self.tolerance
        return discretised(model, tolerance, self.team)

    def reference(self) -> Reference:
        limit = self.perfect.plastic_limit
        return Reference.of(self._linear, limit.load if limit else None)

    def of_grade(self, yield_stress: float) -> "Shells":
        """Those with one of a list of yield stresses, on this rank alone."""
        material = next(each for each in self.case.material.grades if each.yields == yield_stress)
        return replace(self, case=replace(self.case, material=material), team=Team.alone())

    def model(self, depth: float | None = None, sample: int = 0, force: float | None = None) -> Model:
        """That of the imperfect shell: at one of a list of depths or of forces, or for one random sample."""
        case = self.case if force is None else replace(self.case, load=self.case.load.at_size(force))
        dents = self._dents if depth is None else self._dents.at_depth(depth)
        return Model.of_case(case, Imperfect(case.meridian, dents.shape(sample)))

    def imperfect(
        self, depth: float | None = None, sample: int = 0, force: float | None = None, team: Team | None = None
    ) -> Discretised[Any]:
        if not self.is_imperfect:
            return self.perfect
        shell = discretised(self.model(depth, sample, force), self.tolerance, team or self.team)
        if isinstance(shell, OnSeries) and shell.model.meridian is self.case.meridian:
            shell.linearised = self._series.linearised
        return shell

    def prepare(self) -> None:
        """Do what is collective, before the ranks go their own ways."""
        _ = self._dents

    @contextmanager
    def explaining_overload(self, shell: Discretised[Any], force: float | None = None) -> Iterator[None]:
        """A block whose refusal of the fixed loads gains the factor, the mode and the place at which they buckle it."""
        try:
            yield
        except Overloaded:
            case = self.case
            if case.material.tension or shell.model.energies.parameter:
                raise
            load = case.load if force is None else case.load.at_size(force)
            model = Model.of_case(replace(case, load=load.fixed_alone()), shell.model.shape)
            result = Buckling(inputs={"case": {"load": []}}, upright=Upright(case.meridian.up, case.meridian.datum))
            report.fill(result, discretised(model, shell.tolerance, shell.team).analysed(first=True))
            if first := result.critical:
                fault = f"alone buckles the shell, at {first.load:.3g} times its size, by {result.how(first)}"
            else:
                fault = (
                    f"alone is too much for the shell, since at {result.reached:.3g} times its size {result.stopped}"
                )
            cure = "make it smaller, or remove the growing loads to see that state"
            raise Overloaded(f"{preload_name(shell.model)} {fault}: {cure}.") from None

    @cached_property
    def _linear(self) -> LinearBuckling | None:
        return self.perfect.linear()

    @cached_property
    def _series(self) -> OnSeries:
        """The perfect shell as Fourier series, which give the modes with wrinkles."""
        return (
            self.perfect
            if isinstance(self.perfect, OnSeries)
            else OnSeries(self.perfect.model, self.perfect.tolerance, self.team)
        )

    @cached_property
    def _dents(self) -> Dents:
        """The case's, with each mode as a shape."""
        dents = self.case.dents
        modes = {id(typed): Deepened(self._mode(typed.wrinkles), typed.depth) for typed in dents.modes}
        return replace(
            dents, shapes=(*dents.shapes, *modes.values()), modes=(), swept=modes.get(id(dents.swept), dents.swept)
        )

    def _mode(self, wrinkles: int | None) -> Dent:
        if shape := (self.perfect if wrinkles == 0 else self._series).mode(wrinkles):
            return shape
        which = {None: "linear buckling mode", 0: "axisymmetric buckling mode"}.get(wrinkles)
        which = which or f"buckling mode with {wrinkles} wrinkles"
        raise InputError(f'imperfection.kind is "mode", but the shell has no {which}: use weld or waves.')

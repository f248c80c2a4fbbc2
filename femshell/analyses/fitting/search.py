"""The search for the trial shell that fits best. Each trial is a whole analysis, so it takes as few as it can."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from femshell.analyses.fitting.experiments import Experiment, Extent
from femshell.analyses.fitting.features import Touch
from femshell.analyses.fitting.forward import Forward
from femshell.analyses.fitting.misfit import Misfit
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError, SolverError

LOOSE_DEVIATION = 0.25  # The data hardly determine an unknown whose scaled value has a larger standard deviation.
_FARTHEST = 0.7  # A step changes a scaled unknown of the shapes by at most this, which is a factor of two.
_NEAR = 0.04  # Within this distance of a trial shell, its linear model is good to a third of the usual tolerance.
_BEYOND = 1.1  # A shell is followed to this multiple of the data's reach, since its nodes move with the unknowns.
_COVERED = 1.02  # The data may end this factor beyond the model's curve, which goes on straight.
_FLAT = 4.0  # A step along an unknown that the data hardly determine must gain this in χ², which is two deviations.
_SETTLED = 0.02  # A step that gains less than this in χ² is below a seventh of a deviation.
_SCOUTS = (0.5, 2.5, 6.0)  # A doubtful fit is tried at these multiples of its thickness. Thinner walls are slow.
_SMOOTH = 2.0  # A misfit whose mean square is so many times that of the noise is doubtful.
_ROUGH = 0.01  # On the path's own mesh and with its soft contact, a curve is off by up to this share.
_MOST_STEPS = 20  # They allow for a first guess that is a thousand times off.
_REWEIGHTINGS = 2  # The noise is estimated from the residuals, and these from the noise, so many times in turn.
_OFFSETS = 4  # The first touch is sought from so many starts, since the misfit has a corner at each free row.


class Found(NamedTuple):
    """The best `scaled` unknowns, with the refined `model` near them and the `misfit` with its noise."""

    scaled: Array
    model: Forward
    misfit: Misfit


class _Step(NamedTuple):
    """The best unknowns by one trial shell's model: `far` within the radius of a step, and `near` that shell."""

    misfit: Misfit
    model: Forward
    far: Array
    near: Array

    @classmethod
    def of(cls, misfit: Misfit, model: Forward, start: Array, radius: float) -> "_Step":
        far = misfit.minimised(model, start, radius)
        for _ in range(_REWEIGHTINGS):
            misfit = misfit.reweighted(model, far)
            far = misfit.minimised(model, far, radius)
        step = cls(misfit, model, far, far)
        return step if step.length <= _NEAR else step._replace(near=misfit.minimised(model, far, _NEAR))

    @property
    def change(self) -> Array:
        """That of the unknowns that change the shapes."""
        return np.asarray((self.far - self.model.anchor) * self.misfit.unknowns.change_shapes)

    @property
    def length(self) -> float:
        return float(np.abs(self.change).max())

    def gain(self, model: Forward, scaled: Array) -> float:
        """By how much χ² is lower at some unknowns of some model than `near`."""
        here, there = self.misfit.residuals(self.model, self.near), self.misfit.residuals(model, scaled)
        # The model's own error is no evidence, so it counts as noise that all the rows share.
        own_error = model.tolerance * np.linalg.norm(self.misfit.signal(model, scaled)) / 3
        return float((here @ here - there @ there) / (_variance(there) + own_error**2))

    @property
    def is_smooth(self) -> bool:
        """Whether the residuals are more than noise, and more than the error of a model that is not yet refined."""
        residuals = self.misfit.residuals(self.model, self.near)
        own = self.misfit.signal(self.model, self.near)
        return bool(np.mean(residuals**2) > _SMOOTH * _variance(residuals) + _ROUGH**2 * np.mean(own**2))

    @property
    def is_flat(self) -> bool:
        """Whether it leads along an unknown that the data hardly determine, and gains little."""
        return self.gain(self.model, self.far) < min(_FLAT, (max(self.length - _NEAR, 0.0) / LOOSE_DEVIATION) ** 2)

    @property
    def is_last(self) -> bool:
        return self.length <= _NEAR or self.is_flat or self.gain(self.model, self.far) < _SETTLED


def search(
    misfit: Misfit,
    start: Array,
    shell: Callable[[Array], Experiment],
    extent: Extent,
    touch: Touch | None,
    too_far: Callable[[str], str],
) -> Found:
    """`touch` brackets an offset that is varied. `too_far` words why the shell cannot reach the data's end."""
    unknowns, trials = misfit.unknowns, count(1)
    reach = extent.reach - (touch.early if touch else 0.0)

    def trial(scaled: Array) -> Forward:
        progress.status(f"Fitting: trial shell {next(trials)}")
        signs = np.where(scaled + _NEAR < unknowns.bounds[1], 1.0, -1.0) * unknowns.change_shapes
        return Forward.of(shell, scaled, signs, unknowns.only_scale, extent._replace(reach=_BEYOND * reach))

    model, radius, is_fine = trial(start), _FARTHEST, False
    # A peak has told the thickness well enough.
    may_scout = "thickness" in unknowns.names and misfit.peak is None
    step = _Step.of(misfit, model, _first_estimate(misfit, model, touch), radius)
    for _ in range(_MOST_STEPS):
        needed = step.misfit.abscissae(step.near).max()
        is_covered = needed <= _COVERED * _BEYOND * reach or bool(step.model.followed.stopped)
        if step.is_last and is_covered and is_fine:
            if step.model.followed.stopped and needed > _COVERED * step.model.ends(step.near)[:, 1].max():
                raise InputError(too_far(step.model.followed.stopped))
            return Found(step.near, step.model, step.misfit)
        if step.is_last and is_covered:
            better = _elsewhere(step, trial) if may_scout and (step.is_flat or step.is_smooth) else None
            may_scout, is_fine, radius = False, better is None, _FARTHEST
            step = better or _Step.of(step.misfit, step.model.refined(), step.near, radius)
            continue
        reach = min(max(needed, reach / 2), 2 * reach)
        try:
            model = trial(step.far)
        except (InputError, SolverError):
            if step.length < 2 * _NEAR:
                raise
            # A trial shell that cannot be solved asks for a shorter step.
            radius = step.length / 2
            step = _Step.of(step.misfit, step.model, step.far, radius)
            continue
        last, step = step, _Step.of(step.misfit, model.refined() if is_fine else model, step.far, radius)
        if step.change @ last.change < 0 and step.length > last.length / 2 > _NEAR:
            radius = last.length / 2
            step = _Step.of(step.misfit, step.model, step.far, radius)
    raise SolverError(f"the fit did not settle within {_MOST_STEPS} trial shells: start nearer, or vary less.")


def _variance(residuals: Array) -> float:
    """That of the noise, from the differences of neighbours, which a smooth misfit does not swell."""
    return float(np.mean(np.diff(residuals, 2) ** 2) / 6)


def _elsewhere(best: _Step, trial: Callable[[Array], Forward]) -> _Step | None:
    """A clearly better shell of quite another thickness, if there is one.

    A wall that is guessed far too thin may have a plateau or a least misfit of its own, since deep dimples are alike.
    """
    unknowns, found = best.misfit.unknowns, []
    values = unknowns.values(best.near)
    for factor in _SCOUTS:
        scaled = unknowns.with_value(best.near, "thickness", factor * values["thickness"])
        # A shell's stiffness goes about as the modulus times the thickness squared.
        scaled = unknowns.with_value(scaled, "young", values.get("young", 1.0) / factor**2)
        with suppress(InputError, SolverError):
            found.append(_Step.of(best.misfit, trial(scaled), scaled, _FARTHEST))
    if found:
        # The best thickness lies between those, and only a trial there shows how good it really is.
        hoped = max(found, key=lambda step: best.gain(step.model, step.far)).far
        with suppress(InputError, SolverError):
            found.append(_Step.of(best.misfit, trial(hoped), hoped, _FARTHEST))
    gains = {best.gain(step.model, step.near): step for step in found}
    return gains[max(gains)] if max(gains, default=0.0) > _FLAT else None


def _first_estimate(misfit: Misfit, model: Forward, touch: Touch | None) -> Array:
    """The unknowns that leave the shapes alone, from the data and not from their first guesses."""
    unknowns = misfit.unknowns
    starts = []
    for offset in np.linspace(touch.early, touch.late, _OFFSETS) if touch else [0.0]:
        scaled = unknowns.with_value(model.anchor, "offset", offset)
        if unknowns.only_scale.any():
            zero = unknowns.recorded(scaled, misfit.x, np.zeros_like(misfit.x))
            curves = unknowns.recorded(scaled, misfit.x, model.curves(scaled, misfit.abscissae(scaled))) - zero
            for curve in curves:
                factor = np.abs(misfit.y - zero).sum() / (np.abs(curve).sum() or np.inf)
                starts.append(scaled + unknowns.only_scale * np.log(factor or 1.0))
        else:
            starts.append(scaled)
    found = [misfit.minimised(model, start, 0.0) for start in starts]
    return min(found, key=lambda scaled: float(np.linalg.norm(misfit.residuals(model, scaled))))

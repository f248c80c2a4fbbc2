"""A surface's equations under one condition, as Newton's method and the descent need them for one solve."""

from typing import TYPE_CHECKING

import numpy as np

from femshell.fem.surface.contact import Touch
from femshell.fem.surface.physics import Condition
from femshell.runtime.arrays import Array

if TYPE_CHECKING:
    from femshell.fem.surface.problem import Evaluation, Linearisation, Problem


class System:
    """The solvers expect it to keep its last residual, `at`, and its last factors, `linear`. Collective."""

    def __init__(self, problem: "Problem", condition: Condition, anchor: Array, has_tensions: bool = True) -> None:
        self.anchor = anchor
        self._has_tensions = has_tensions
        self._springs = problem.physics.tether and problem.physics.tether * problem.mass()
        self._problem, self._condition, self.comm = problem, condition, problem.comm
        self.size, self.dot, self.mass = problem.size, problem.dot, problem.mass
        self.at: Evaluation | None = None
        self.linear: Linearisation | None = None
        self._aim: Array | None = None
        """The step that would balance the last residual."""
        self._share = 1.0
        """The share of the last step that contact has allowed."""
        self._forecast: Array | None = None
        self.is_near_contact = False

    def residual(self, x: Array) -> Array:
        self.at, self._aim = self._problem.evaluate(x, self._condition, self._forecast), None
        return self.at.residual + self._springs * (x - self.anchor)

    def linearise(self, x: Array, step: Array | None, shift: float = 0.0) -> int:
        assert self.at
        has_tensions = self._has_tensions or step is not None
        taken = None if step is None else self._share * step
        self.linear = self._problem.linearise(self.at, taken, shift, has_tensions)
        return self.linear.unstable

    @property
    def unstable(self) -> int:
        assert self.linear
        return self.linear.unstable

    def solve(self, right: Array) -> Array:
        assert self.linear
        change = self.linear.solve(right)
        self._aim = -change if self._aim is None else self._aim
        return change

    def approached(self, guess: Array, step: Array | None) -> Array:
        """The guess, or as much of the step to it as contact allows. Without a step the guess must not overlap."""
        problem = self._problem
        if problem.contact is None:
            return guess
        touch = problem.contact.at(problem.motion(guess if step is None else guess - step))
        if step is not None:
            guess = self._moved_from(touch, guess - step, step, step)
            touch = touch if touch.is_near else problem.contact.at(problem.motion(guess))
        self.is_near_contact = touch.is_near
        return guess

    def moved(self, x: Array, step: Array) -> Array:
        problem = self._problem
        if problem.contact is None:
            return problem.moved(x, step)
        if self.at and self.at.touch and self._aim is not None and all(self.comm.allgather(np.all(x == self.at.x))):
            return self._moved_from(self.at.touch, x, step, self._aim)
        return self._moved_from(problem.contact.at(problem.motion(x)), x, step, step)

    def is_settled(self) -> bool:
        return not (self.at and self.at.touch) or self.at.touch.is_settled

    def _moved_from(self, touch: Touch, x: Array, step: Array, aim: Array) -> Array:
        problem = self._problem
        self._share = touch.safe_share(problem.motion(step))
        along = min(self.size(step) / (self.size(aim) or 1.0), 1.0)
        self._forecast = touch.forecast_for(problem.motion(aim), self._share * along)
        return problem.moved(x, self._share * step)

"""A case's imperfections as they were typed, and the one imperfect shell that a solver gets from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.shell.dents.dent import Dent, ModeDent, Sum
from femshell.shell.dents.local import Weld
from femshell.shell.dents.random import RandomField
from femshell.shell.meridian import Meridian
from femshell.shell.offset import displaced
from femshell.shell.wall import with_joints


@dataclass(frozen=True, eq=False)
class Dents:
    """The tables of [[imperfection]]. One of the `shapes` or the `modes` may be `swept` through a list of `depths`."""

    shapes: tuple[Dent, ...] = ()
    modes: tuple[ModeDent, ...] = ()
    ensembles: tuple[RandomField, ...] = ()
    samples: int = 1
    is_sampled: bool = False  # Whether `samples` was typed, which asks for statistics.
    swept: Any = None
    depths: tuple[float, ...] = ()
    is_plain: bool = False  # Whether there is just one table, of a kind that is always round.

    def __bool__(self) -> bool:
        return bool(self.shapes or self.modes or self.ensembles)

    @property
    def is_round(self) -> bool:
        """Whether all are known to be the same around the axis."""
        return not self.shape().harmonics and all(mode.wrinkles == 0 for mode in self.modes)

    def shape(self, sample: int = 0) -> Sum:
        """The sum of all the tables but the modes."""
        return Sum((*self.shapes, *(ensemble.sample(sample) for ensemble in self.ensembles)))

    def at_depth(self, depth: float) -> "Dents":
        """One shell of a knockdown curve."""

        def deepened(terms: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(replace(term, depth=depth) if term is self.swept else term for term in terms)

        return replace(self, shapes=deepened(self.shapes), modes=deepened(self.modes), swept=None, depths=())


@dataclass(frozen=True, eq=False)
class Imperfect:
    """The `perfect` shell with a `dent`. The round terms of that move its `meridian`, with its rings and its loads.

    The other terms are a `Dent` on that meridian, by its own arc length. So a shell is the same whichever
    discretisation solves it, and however its imperfection is split among tables.
    """

    perfect: Meridian
    dent: Sum

    @cached_property
    def meridian(self) -> Meridian:
        return displaced(self._jointed, self._round_offset) if self._round.terms else self.perfect

    @property
    def harmonics(self) -> int:
        return self.dent.harmonics

    @cached_property
    def round_part(self) -> "Imperfect":
        """The same without the terms that vary around the axis."""
        return Imperfect(self.perfect, self._round) if self.harmonics else self

    def offset(self, s: Array, angle: Array) -> Array:
        """The offsets of the terms that are not round. They lie along the perfect shell's normal."""
        return Sum(tuple(term for term in self.dent.terms if term.harmonics)).offset(self.origin(s), angle)

    def wavelength(self, s: Array) -> Array:
        return self.dent.wavelength(self.origin(s))

    def origin(self, s: Array) -> Array:
        """The perfect shell's arc length at some of the moved meridian's."""
        return self._origins.at(s).thickness - self.perfect.length if self._round.terms else s

    @cached_property
    def _origins(self) -> Meridian:
        """The moved meridian, which carries that arc length in place of its thickness. A shift keeps it positive."""
        return displaced(self._jointed, self._round_offset, carried=lambda s: s + self.perfect.length)

    @cached_property
    def _round(self) -> Sum:
        return Sum(tuple(term for term in self.dent.terms if not term.harmonics))

    def _round_offset(self, s: Array) -> Array:
        return self._round.offset(s, np.zeros(1))[:, 0]

    @cached_property
    def _jointed(self) -> Meridian:
        """A weld's third derivative jumps at its centre, so the meridian needs a joint there."""
        return with_joints(self.perfect, np.array([term.centre for term in self.dent.terms if isinstance(term, Weld)]))

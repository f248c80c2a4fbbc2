"""Loads that apply no force, but change the shape in which the wall is free of stress."""

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table
from femshell.shell.loads.effect import Effect
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled
from femshell.shell.support import Support

MOST_CURL = 10.0  # The curvature times the thickness. A closed sphere buckles at about half of this.
MOST_GROWTH = 4.0  # Lengths may swell or shrink by this factor, which is as far as a rubber is trusted to stretch.


def curvature(table: Table, meridian: Meridian, support: Support) -> Effect:
    return Effect(curvature=1.0)


def swelling(table: Table, meridian: Meridian, support: Support) -> Effect:
    return Effect(swelling=1.0)


def check_fixed(effect: Effect, shell: Meridian) -> None:
    """Refuse fixed sizes beyond those at which a growing load ends its path."""
    if not 1 / MOST_GROWTH <= 1 + effect.swelling <= MOST_GROWTH:
        allowed = f"lie between {1 / MOST_GROWTH - 1:g} and {MOST_GROWTH - 1:g}"
        raise InputError(f'the fixed swelling is {effect.swelling:g}, but must {allowed}: write five percent as "5%".')
    if effect.curvature and (curl := abs(effect.curvature) * sampled(shell).thickness.max()) > MOST_CURL:
        fault = f"the fixed curvature is {curl:.3g} over the thickness, but may be at most {MOST_CURL:g} over it"
        raise InputError(f"{fault}: give it as one over a length.")

"""Fixed loads that are more than the shell can carry, so that no other load can grow from them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from femshell.analyses.buckling import report
from femshell.analyses.buckling.analysis import analyse
from femshell.analyses.buckling.linearised import Linearised
from femshell.fem.meridian.model import Model
from femshell.fem.meridian.preload import Overloaded, preload_name
from femshell.results.buckling import Buckling
from femshell.results.record import Upright
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.meridian import Meridian


@contextmanager
def explained(case: Case, meridian: Meridian, tolerance: float, team: Team) -> Iterator[None]:
    """A block whose refusal of the fixed loads gains the factor, the mode and the place at which they buckle it."""
    try:
        yield
    except Overloaded:
        if case.material.tension:
            raise
        alone = replace(case, load=case.load.fixed_alone())
        model = Model.of_case(case, meridian)
        linearised = Linearised.of(Model.of_case(alone, meridian), tolerance, team)
        result = Buckling(inputs={"case": {"load": []}}, upright=Upright(case.meridian.up, case.meridian.datum))
        report.fill(result, analyse(linearised, team, first=True), asked=())
        if first := result.critical:
            fault = f"alone buckles the shell, at {first.load:.3g} times its size, by {result.how(first)}"
        else:
            fault = f"alone is too much for the shell, since at {result.reached:.3g} times its size {result.stopped}"
        cure = "make it smaller, or remove the growing loads to see that state"
        raise Overloaded(f"{preload_name(model)} {fault}: {cure}.") from None

"""The deflations that checks and figures share. Each is computed once, when it is first asked for."""

from typing import TYPE_CHECKING, Any

from femshell.analyses import deflate
from femshell.analyses.deflation.request import Request
from femshell.crosscheck.plate_criterion import Ridge
from femshell.results.deflation import Deflation
from femshell.results.point import Point
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell.sphere import Sphere

if TYPE_CHECKING:
    from femshell.analyses.deflation import elements, shooting

BENDING, POISSON, LOSS = 1e-5, 1 / 3, 0.05
"""The shell and the state that the paper takes as its example."""

_ASKED: dict[float, dict[str, Any]] = {
    1e-3: {"theories": (), "to": 0.1},
    1e-4: {"theories": ("exact", "plate"), "wrinkles": (4, 5, 6), "at": (0.3,), "to": 0.5},
    1e-5: {"wrinkles": (3, 4, 5, 6, 7, 8), "at": (LOSS, 0.1), "to": 0.12},
    2e-6: {"theories": ("dmv",)},
    1e-6: {"wrinkles": (4, 5, 6, 7)},
    1e-7: {"theories": ("dmv", "plate")},
    1e-9: {"theories": ("exact", "dmv"), "wrinkles": (4, 5)},
}


class Study:
    """Spheres with ν = 1/3 at the default tolerance, by bending stiffness. Every method is collective.

    `slow` says whether the groups run their slow checks too.
    """

    def __init__(self, team: Team, slow: bool = False) -> None:
        self.team = team
        self.slow = slow
        self._runs: dict[tuple[float, str], Any] = {}

    def elements(self, bending: float = BENDING) -> "elements.ByElements":
        return self._run(bending, "fem")

    def shot(self, bending: float = BENDING) -> "shooting.ByShooting":
        """The same shell by shooting, which sees nothing of the finite elements' answer."""
        return self._run(bending, "shooting", wrinkles=())

    def ridge(self, event: str) -> Ridge:
        """The plate that stands for the ridge of the example shell, at one of its events."""
        from femshell.analyses.deflation.criterion import ridge

        run = self.elements()
        return needed(ridge(needed(run.events.get(event), event).state, run.request.sphere), "ridge")

    def _run(self, bending: float, method: str, **changes: Any) -> Any:
        if (bending, method) not in self._runs:
            request = Request(Sphere.of(bending=bending, poisson=POISSON), method=method, **_ASKED[bending] | changes)
            self._runs[bending, method] = deflate.compute(request, deflate.blank(request), self.team)
        return self._runs[bending, method]


def point(result: Deflation, event: str, wrinkles: int | None = None) -> Point | None:
    """An event, a theory's onset, or its onset for one wrinkle number."""
    if event not in result.secondary:
        return result.events()[event]
    onset = result.secondary[event]
    return (onset.by_wrinkles or {}).get(wrinkles) if onset and wrinkles else onset


def value(result: Deflation, event: str, name: str = "volume_loss", wrinkles: int | None = None) -> float | None:
    found = point(result, event, wrinkles)
    return None if found is None else float(getattr(found, name))


def needed[T](found: T | None, what: str) -> T:
    if found is None:
        raise SolverError(f"the computation found no {what}.")
    return found

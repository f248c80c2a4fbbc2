"""A number of the user's own law or load that grows in place of the load."""

from dataclasses import replace
from typing import NamedTuple

from femshell.runtime.errors import InputError
from femshell.shell.case import Case
from femshell.shell.keys import brief, listing
from femshell.shell.loads.entries import Entry
from femshell.shell.loads.load import Load
from femshell.shell.outline import sampled

_SCALE = 1e-3  # No linear theory tells when the shell buckles, so the steps grow geometrically from this share of `to`.
_UNKNOWN_SCALE = 1e-6  # Without `to` they start at this share of the value that was typed.


class Parameter(NamedTuple):
    """It is `start` + λ·`growth`. A value of λ counts as large from `scale` on."""

    name: str
    start: float
    growth: float
    scale: float

    @classmethod
    def of(cls, case: Case, name: str, to: float | None) -> tuple[Case, "Parameter"]:
        """The case in which no load grows, and the parameter.

        A load that is not fixed is held at its size if that was typed, or if the parameter is its own. Otherwise the
        parameter takes its place.
        """
        of_law = dict(case.material.parameters) if callable(case.material.law) else {}
        typed = of_law | {key: value for entry in case.load.entries for key, value in _parameters(entry).items()}
        if not isinstance(name, str) or name not in typed:
            allowed = f"be {listing(typed)}" if typed else "name a key of a law or a load that is a function of yours"
            raise InputError(f"parameter is {brief(name)}, but must {allowed}.")
        start = typed[name] if name in of_law and not _is_a_wall(case, of_law | {name: 0.0}) else 0.0
        if to == start:
            raise InputError(f"to is {to:g}, but must differ from the value at which {name} starts.")
        held = [entry for entry in case.load.entries if entry.fixed or entry.has_size or name in _parameters(entry)]
        growth, scale = (typed[name] or 1.0, _UNKNOWN_SCALE) if to is None else (to - start, _SCALE)
        return replace(case, load=Load.held(held)), cls(name, start, growth, scale)


def _parameters(entry: Entry) -> dict[str, float]:
    own = entry.effect.tractions[0].parameters if entry.kind == "function" else {}
    return {key: value for key, value in own.items() if key.isidentifier()}


def _is_a_wall(case: Case, parameters: dict[str, float]) -> bool:
    """A modulus cannot grow from 0, where the wall would have no stiffness. It starts as it was typed."""
    from femshell.shell.probe import probe

    assert callable(case.material.law)
    try:
        probe(case.material.law, parameters, float(sampled(case.meridian).thickness.max()))
    except InputError:
        return False
    return True

"""Buckling and wrinkling of thin elastic shells.

Importing does nothing: each name is loaded on first use, and only the finite-element analyses need FEniCSx.
"""

import importlib
from typing import TYPE_CHECKING, Any

from femshell.runtime import sources  # noqa: F401 - stamps the files before any other is read
from femshell.runtime.errors import FemshellError, InputError, Interrupted, SetupError, SolverError
from femshell.runtime.version import VERSION as __version__

if TYPE_CHECKING:
    from femshell.analyses.buckle import buckle as buckle
    from femshell.analyses.check import check as check
    from femshell.analyses.deflate import deflate as deflate
    from femshell.analyses.example import example as example
    from femshell.analyses.fit import fit as fit
    from femshell.analyses.follow import follow as follow
    from femshell.analyses.phase_diagram import phase_diagram as phase_diagram
    from femshell.analyses.press import press as press
    from femshell.analyses.probe import probe as probe
    from femshell.analyses.validate import validate as validate
    from femshell.analyses.wrinkle import wrinkle as wrinkle
    from femshell.results.loading import load as load
    from femshell.results.loading import plot as plot

_HOMES = {
    "deflate": "analyses.deflate",
    "phase_diagram": "analyses.phase_diagram",
    "buckle": "analyses.buckle",
    "check": "analyses.check",
    "wrinkle": "analyses.wrinkle",
    "press": "analyses.press",
    "probe": "analyses.probe",
    "fit": "analyses.fit",
    "follow": "analyses.follow",
    "validate": "analyses.validate",
    "plot": "results.loading",
    "example": "analyses.example",
    "compile": "analyses.compile",
    "load": "results.loading",
    "Point": "results.point",
    "Result": "results.result",
    "Deflation": "results.deflation",
    "Buckling": "results.buckling",
    "Wrinkling": "results.wrinkling",
    "Pressing": "results.pressing",
    "Probing": "results.probing",
    "Fitting": "results.fitting",
    "PhaseDiagram": "results.phase_diagram",
    "Validation": "results.validation",
}

__all__ = ["FemshellError", "InputError", "Interrupted", "SetupError", "SolverError", "__version__"]
# A star import must not hide the built-in `compile`.
__all__ += [name for name in _HOMES if name != "compile"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'femshell' has no attribute {name!r}")
    return getattr(importlib.import_module(f"femshell.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "compile"]

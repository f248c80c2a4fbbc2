"""Which module draws which command's figures. Each has `draw(result, folder)`."""

import importlib
from pathlib import Path

from femshell.results.result import Result

_MODULES = {
    "deflate": "deflation",
    "phase-diagram": "phase_diagram",
    "buckle": "buckling",
    "wrinkle": "wrinkling",
    "validate": "paper",
}


def draw(result: Result, folder: Path) -> None:
    importlib.import_module(f"femshell.figures.{_MODULES[result.command]}").draw(result, folder)

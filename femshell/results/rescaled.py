"""A copy of a result with its numbers in the units that the user typed, for printing and plotting alone."""

import copy
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from femshell.results.frames import STRESSES
from femshell.results.point import ChangeAtDepth
from femshell.results.record import Record
from femshell.results.units import LOAD, dimension_of, measured_in
from femshell.shell.display import Display

_KEPT = ("inputs", "versions", "arrays", "parameters", "correlations", "combinations", "curves", "rms")
"""These have no units, or are converted by the result that holds them."""
_INPUTS = {"tension", "depth"}  # These inputs are shown.
# For the arrays whose names match, what each of their columns measures. One name stands for all the columns.
_ARRAYS = {
    r"shape\d+|frame\d+_(rest|displacement)|(unrolled|collapse|mechanism)_([srz]0|imperfection|displacement)": ["r"],
    r"setup_(joints|welds|lids|levels|offsets|offsets_along)": ["r"],
    r"(unrolled|collapse)_(skin_|rib_)?stress": ["stress"],
    r"frame\d+_stresses": list(STRESSES),
    r"setup_wall": ["", "r", "z", "", "", "thickness"],
    r"setup_ribs": ["", "r", "z", "r", "z"],
    r"setup_rib_sections": ["", "r", "r", "r", "r", "r", "r", ""],
    r"setup_supports": ["r", "z", "", ""],
    r"setup_arrows": ["", "", "r", "z", "", "", ""],
}


def rescaled[R: Record](result: R, display: Display, load_unit: str) -> R:
    """`load_unit` is the SI unit of the result's load, or "" if that is a factor."""

    def size(name: str) -> float:
        si = load_unit if dimension_of(name) is LOAD else dimension_of(name).si
        return display.unit(si).size

    def converted(value: Any, name: str) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            # A quantile's error has the unit of its value, and every other error is relative.
            names = {item.name: item.name for item in fields(value)}
            names |= {"error": "value"} if "value" in names else {}
            return replace(value, **{key: converted(getattr(value, key), like) for key, like in names.items()})
        if isinstance(value, ChangeAtDepth):
            return ChangeAtDepth.of(value, value.depth / size("depth"))
        if isinstance(value, Mapping):
            return {key: converted(item, measured_in(value, str(key))) for key, item in value.items()}
        if isinstance(value, list):
            return [converted(item, name) for item in value]
        is_number = isinstance(value, int | float) or (isinstance(value, np.ndarray) and value.dtype.kind in "if")
        return value / size(name) if is_number and size(name) != 1 else value

    shown = copy.copy(result)
    for item in fields(result):
        if item.name not in _KEPT:
            setattr(shown, item.name, converted(getattr(result, item.name), item.name))
    shown.inputs = result.inputs | {key: converted(result.inputs[key], key) for key in _INPUTS & result.inputs.keys()}
    shown.arrays = dict(result.arrays)
    for name, array in result.arrays.items():
        if columns := next((names for pattern, names in _ARRAYS.items() if re.fullmatch(pattern, name)), None):
            shown.arrays[name] = array / np.array([size(column) for column in columns])
        elif re.fullmatch(r"branches\d+", name):  # Its last row has the numbers of the parts.
            shown.arrays[name] = np.vstack([array[:-1] / size("r"), array[-1]])
    return shown

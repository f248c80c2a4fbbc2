"""Everything besides its source that decides what a compiled library is: the libraries, the compiler, the processor."""

import functools
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import ffcx
import numpy as np

from femshell.runtime import stack

# FFCx would round basis tables to 1e-6, which is above the errors that we estimate.
FORM_OPTIONS = {"scalar_type": np.float64, "table_rtol": 1e-13, "table_atol": 1e-13}
# A stability form divides by the same few numbers many times, so it gains by using their reciprocals.
_FLAGS = ("-O3", "-g0", "-fno-math-errno", "-freciprocal-math")
_VARIABLES = ("CC", "CFLAGS", "CPPFLAGS", "LDSHARED", "LDFLAGS", "CPATH", "C_INCLUDE_PATH", "LIBRARY_PATH")
_VECTOR_FLAGS = {8: ("-mavx512f", "-mfma"), 4: ("-mavx2", "-mfma"), 2: ()}
"""The flags for vectors of so many numbers. Vectors of two need none, on any processor."""
_VECTOR_FEATURES = {8: {"AVX512F", "X86_V4"}, 4: {"AVX2", "X86_V3"}}
"""The names under which the releases of NumPy report that a processor has such vectors."""


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def flags(width: int) -> list[str]:
    """The compiler's flags for code that uses vectors of `width` numbers."""
    return [*_FLAGS, *_VECTOR_FLAGS[width]]


@functools.cache
def vector_widths() -> list[int]:
    """The widths of vectors that this processor can run, widest first."""
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    features = {*extensions.get("baseline", ()), *extensions.get("found", ())}
    return [*(width for width, names in _VECTOR_FEATURES.items() if names & features), 2]


@functools.cache
def settings() -> str:
    """A digest of the platform, of the libraries with their options, and of the compiler's settings."""
    versions = [stack.versions().get(name) for name in ("python", "ufl", "basix", "ffcx")]
    variables = [os.environ.get(name) for name in _VARIABLES]
    built_in = sysconfig.get_config_vars("SOABI", *_VARIABLES)
    options = ffcx.get_options(dict(FORM_OPTIONS))
    native = _native_target([str(value) for value in (*variables, *built_in)])
    return digest(platform.machine(), versions, options, _FLAGS, variables, built_in, native)


@functools.cache
def compiler() -> str:
    """Names the C compiler's program by its size and date. It is empty on a node that has no compiler."""
    programs = [Path(found).stat() for word in _command() if (found := shutil.which(word))]
    return "".join(f"{program.st_size:x}{int(program.st_mtime):x}" for program in programs)


def _command() -> list[str]:
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")


def _native_target(values: list[str]) -> str:
    """What a flag such as -march=native means on this processor: the macros that the compiler defines for it."""
    native = [word for value in values for word in value.split() if word.endswith("=native")]
    if not native:
        return ""
    if not compiler():
        return "unknown"
    command = [*_command(), *native, "-dM", "-E", "-x", "c", os.devnull]
    macros = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return digest(sorted(macros.splitlines()))

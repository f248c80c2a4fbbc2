"""Compiling UFL forms and the package's C files, once for all runs. Nothing here is collective.

A compiled form is found by its UFL signature. But deriving a form takes UFL seconds, so an index leads to it from the
package's whole source: an edit anywhere derives the forms again, and compiles those that have changed.
"""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import ffcx
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from femshell.fem import cache, kernels, toolchain
from femshell.runtime import sources

type Derivation = Callable[[], tuple[Any, list[Any]]]
type _Builder = Callable[[Any, list[int], str, int, Path], tuple[str, dict[str, Any]]]

MOST_LANES = 8  # The widest vectors that the C files use.
_MOST_FORM_LANES = 4  # Forms gain by fused multiplication, but not by the widest vectors, which some nodes lack.
_most_kernel_lanes = MOST_LANES  # Kernels are twice as fast in the widest.
_source_at_start = functools.cache(sources.identity)
_forms: dict[Any, "CompiledForm"] = {}
_kernels: dict[Any, "Kernel"] = {}


@dataclass(frozen=True, eq=False)
class CompiledForm:
    """A form of no particular mesh. `used` has the positions, among its inputs, of the coefficients that it reads."""

    module: Any
    symbol: str
    used: list[int]
    has_constant: bool

    def on(self, mesh: Any, spaces: Sequence[Any], inputs: Sequence[Any], constant: Any) -> Any:
        """The DOLFINx form with these argument `spaces`, `Function`s as its inputs, and one `Constant`."""
        functions = [inputs[position] for position in self.used]
        constants = [constant] if self.has_constant else []
        # DOLFINx reads the UFL form only to list its coefficients and constants, so a list of them stands in for it.
        symbols = [ufl.Coefficient(function.function_space) for function in functions]
        stand_in = ufl.classes.ExprList(*symbols, *constants)
        ufcx_form = getattr(self.module.lib, self.symbol)
        compiled = fem.forms.CompiledForm(stand_in, ufcx_form, self.module, "", np.float64)
        coefficients = dict(zip(symbols, functions, strict=True))
        return fem.create_form(compiled, spaces, mesh, {}, coefficients, {constant: constant})


class Kernel(NamedTuple):
    """The `address` of a function that DOLFINx can assemble, and the positions of the inputs that it reads."""

    address: int
    used: tuple[int, ...]


def form(name: str, derive: Derivation, variant: str = "") -> CompiledForm:
    """The form that `derive` returns together with its input coefficients. It may have one constant.

    Within one source of the package, `name` and `variant` must determine the form.
    """
    key = name, variant, derive.__code__
    if key not in _forms:
        module, manifest = cache.load(_library(name, derive, variant, _form_builder, _MOST_FORM_LANES))
        _forms[key] = CompiledForm(module, manifest["symbol"], manifest["used"], manifest["has_constant"])
    return _forms[key]


def kernel(name: str, derive: Derivation, variant: str = "") -> Kernel:
    """The same for a linear form on separate points, which is compiled for a group of them at once."""
    key = name, variant, derive.__code__, _most_kernel_lanes
    if key not in _kernels:
        module, manifest = cache.load(_library(name, derive, variant, _kernel_builder, _most_kernel_lanes))
        address = int(module.ffi.cast("uintptr_t", module.ffi.addressof(module.lib, "kernel")))
        _kernels[key] = Kernel(address, tuple(manifest["used"]))
    return _kernels[key]


@contextmanager
def as_for_forms() -> Iterator[None]:
    """A block whose kernels use no wider vectors than forms do, and so serve every node that those serve."""
    global _most_kernel_lanes
    _most_kernel_lanes = _MOST_FORM_LANES
    try:
        yield
    finally:
        _most_kernel_lanes = MOST_LANES


@functools.cache
def loops(source: Path, lanes: int | None = None) -> tuple[Any, Any]:
    """CFFI's interface to a C file of the package, and its functions, for vectors of `lanes` or else the widest."""
    text = _with_parts(source)
    key = f"{source.stem}-{toolchain.digest(text, toolchain.settings())}"
    widths = [lanes] if lanes else toolchain.vector_widths()

    def builder(folder: Path) -> tuple[str, dict[str, Any]]:
        return _compiled(text, key, widths[0], folder), {}

    module, _ = cache.load(cache.find(key, widths) or cache.build(key, widths[0], source.stem, builder))
    return module.ffi, module.lib


def _with_parts(source: Path) -> str:
    """A C file, with the package's own files that it includes written out."""
    text = source.read_text(encoding="utf-8")
    return re.sub(r'^#include "(.*)"', lambda name: _with_parts(source.parent / name[1]), text, flags=re.MULTILINE)


def _compiled(text: str, key: str, width: int, folder: Path) -> str:
    """The library of some C code. It exports the functions that are not static, and the structs that have a tag."""
    from cffi import FFI

    ffi = FFI()
    ffi.cdef(";".join(re.findall(r"^struct \w+ \{[^}]*\}|^void [^{]*", text, re.MULTILINE)) + ";")
    module = f"loops_{toolchain.digest(key, width, toolchain.compiler())}"
    ffi.set_source(module, text, extra_compile_args=[*toolchain.flags(width), f"-DLANES={width}"])
    return str(ffi.compile(str(folder)))


def _library(name: str, derive: Derivation, variant: str, builder: _Builder, most_lanes: int) -> Path:
    widths = [width for width in toolchain.vector_widths() if width <= most_lanes]
    source = _source_at_start() if derive.__module__.startswith("femshell.") else None
    index_key = f"index/{toolchain.digest(name, variant, toolchain.settings(), source)}"
    if source and (entry := cache.find(index_key, widths)):
        return entry

    derived, inputs = derive()
    used = [inputs.index(coefficient) for coefficient in derived.coefficients()]
    rewriting = Path(kernels.__file__).read_bytes() if builder is _kernel_builder else None
    key = f"{name.replace(' ', '-')}-{toolchain.digest(derived.signature(), used, toolchain.settings(), rewriting)}"
    build = functools.partial(builder, derived, used, key, widths[0])
    entry = cache.find(key, widths) or cache.build(key, widths[0], name, build)
    if source and sources.identity():
        cache.alias(index_key, widths[0], entry)
    return entry


def _form_builder(derived: Any, used: list[int], key: str, width: int, folder: Path) -> tuple[str, dict[str, Any]]:
    # FFCx names a module by its flags but not by its compiler, and Python loads only one module of a name.
    flags = [*toolchain.flags(width), f"-DFEMSHELL_{toolchain.digest(key, toolchain.compiler())}"]
    jit_options = {"cache_dir": folder, "cffi_extra_compile_args": flags}
    with _nodes_found_by_index():
        module = fem.compile_form(MPI.COMM_SELF, derived, dict(toolchain.FORM_OPTIONS), jit_options).module
    symbol = next(item for item in dir(module.lib) if item.startswith("form_"))
    return module.__file__, {"symbol": symbol, "used": used, "has_constant": bool(derived.constants())}


def _kernel_builder(derived: Any, used: list[int], key: str, width: int, folder: Path) -> tuple[str, dict[str, Any]]:
    with _nodes_found_by_index():
        text, read = kernels.source(derived)
    return _compiled(text, key, width, folder), {"used": [used[position] for position in read]}


@contextmanager
def _nodes_found_by_index() -> Iterator[None]:
    """FFCx 0.11 searches a form's whole graph for each of its nodes, which takes most of the time for a long form.

    The graph has an index of its nodes, so that is used in place of the search. The generated code is the same.
    Those parts of FFCx are private, so any other version is left as it is.
    """
    if not ffcx.__version__.startswith("0.11."):
        yield
        return
    from ffcx.ir.analysis.valuenumbering import ValueNumberer

    searching = ValueNumberer.get_node_symbols
    ValueNumberer.get_node_symbols = lambda self, node: self.V_symbols[self.G.e2i[node]]
    try:
        yield
    finally:
        ValueNumberer.get_node_symbols = searching

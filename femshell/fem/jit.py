"""Compiled forms, kept between runs.

DOLFINx finds a compiled form by its UFL signature, so every start would derive the form again. Here a form is
found by the source files that define it. It is built under an operating-system lock, which dies with its
process, and in a scratch folder that is renamed when whole. So a killed compile leaves nothing stale, and any
number of ranks and runs can share the cache without talking to each other.
"""

import fcntl
import functools
import hashlib
import importlib.util
import json
import os
import re
import shutil
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from femshell.runtime import progress, stack, team
from femshell.runtime.errors import SetupError

_FLAGS = ("-O2", "-g0", "-fno-math-errno")
# FFCx would round basis tables to 1e-6, which is above the errors that we estimate.
_OPTIONS = {"scalar_type": np.float64, "table_rtol": 1e-13, "table_atol": 1e-13}


def cache_folder() -> Path:
    """$FEMSHELL_CACHE, or `femshell` in the user's cache folder."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "femshell"
    return Path(os.environ.get("FEMSHELL_CACHE") or default).absolute()


def form(
    name: str,
    build: Callable[[], Any],
    *,
    mesh: Any,
    spaces: Sequence[Any],
    data: Mapping[str, Any],
    flags: Sequence[str] = _FLAGS,
) -> Any:
    """The DOLFINx form that `build` writes in UFL, as cell integrals on `mesh`. Not collective.

    `spaces` are those of its arguments, and `data` names every Function and Constant in it. `build` runs only
    when the cache has no form of this name for these elements, for the source file of `build`, and for the
    modules of `femshell.theory` behind that file. So anything else that changes the form must change `name`.
    """
    elements = [mesh.ufl_domain().ufl_coordinate_element(), *(space.ufl_element() for space in spaces)]
    elements += [item.ufl_element() for item in data.values() if isinstance(item, ufl.Coefficient)]
    key = _digest(_toolchain(), _sources(build.__code__.co_filename), *map(repr, elements), *data, *flags)
    entry = cache_folder() / f"{name.replace(' ', '-')}-{key}"
    if not entry.is_dir():
        _compile(entry, name, build, data, flags)
    module, manifest = _load(entry)
    used = [data[item] for item in manifest["coefficients"] + manifest["constants"]]
    # DOLFINx reads only the coefficients and constants off the UFL form, so a sum of them stands in for it.
    stand_in = ufl.Form([])
    if used:
        stand_in = sum(item[(0,) * len(item.ufl_shape)] for item in used) * ufl.dx(mesh)
    compiled = fem.forms.CompiledForm(stand_in, getattr(module.lib, manifest["form"]), module, "", np.float64)
    same = {item: item for item in used}
    if manifest["coefficients"] != _names(stand_in.coefficients(), data):
        raise ValueError(f"the functions of the form '{name}' must always be created in the same order")
    if manifest["constants"] != _names(stand_in.constants(), data):
        raise ValueError(f"the constants of the form '{name}' must always be created in the same order")
    return fem.create_form(compiled, list(spaces), mesh, {}, same, same)


def _names(terminals: Sequence[Any], data: Mapping[str, Any]) -> list[str]:
    names = {id(item): name for name, item in data.items()}
    return [names[id(item)] for item in terminals]


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


@functools.cache
def _toolchain() -> str:
    versions = stack.versions()
    return repr([sysconfig.get_config_var("SOABI"), _OPTIONS, *map(versions.get, ("ufl", "basix", "ffcx"))])


@functools.cache
def _sources(builder: str) -> str:
    """A digest of a file and of the modules of `femshell.theory` that it names, directly or not."""
    text = Path(builder).read_text(encoding="utf-8") if Path(builder).is_file() else ""
    imports = " ".join(re.findall(r"^ *(?:from|import) femshell\.theory\b(?:.*\([^)]*\)|.*)", text, re.MULTILINE))
    modules = sorted((Path(__file__).parents[1] / "theory").glob("*.py"))
    named = [str(file) for file in modules if file.stem in re.findall(r"\w+", imports) and str(file) != builder]
    return _digest(text, *map(_sources, named))


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    with path.open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                team.check_interrupt()
                time.sleep(0.05)
        yield


def _compile(entry: Path, name: str, build: Callable[[], Any], data: Mapping[str, Any], flags: Sequence[str]) -> None:
    scratch = entry.with_name(f"{entry.name}.{os.getpid()}.part")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with _locked(entry.with_suffix(".lock")):
            if entry.is_dir():
                return
            for stale in entry.parent.glob(f"{entry.name}.*.part"):
                shutil.rmtree(stale, ignore_errors=True)
            progress.note(f"Compiling the {name} form (first use only)")
            _write(scratch, build(), data, flags)
            scratch.rename(entry)
    except OSError as error:
        raise SetupError(
            f"cannot write compiled forms to {entry.parent} ({error.strerror or error}): "
            "set FEMSHELL_CACHE to a writable folder with free space."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write(folder: Path, written: Any, data: Mapping[str, Any], flags: Sequence[str]) -> None:
    from cffi import VerificationError

    options = {"cache_dir": folder, "cffi_extra_compile_args": list(flags)}
    try:
        compiled = fem.compile_form(MPI.COMM_SELF, written, dict(_OPTIONS), options)
    except VerificationError as error:
        team.check_interrupt()
        raise SetupError(
            f"the C compiler failed ({error}): forms need gcc or clang, Python's headers "
            f"(python3-dev) and free space in {folder.parent}."
        ) from error
    library = Path(compiled.module.__file__)
    for file in folder.iterdir():
        if file.name != library.name:
            file.unlink()
    manifest = {
        "library": library.name,
        "form": next(item for item in dir(compiled.module.lib) if item.startswith("form_")),
        "coefficients": _names(written.coefficients(), data),
        "constants": _names(written.constants(), data),
    }
    (folder / "form.json").write_text(json.dumps(manifest))


@functools.cache
def _load(entry: Path) -> tuple[Any, dict[str, Any]]:
    try:
        manifest = json.loads((entry / "form.json").read_text())
        name = manifest["library"].partition(".")[0]
        if name in sys.modules:
            return sys.modules[name], manifest
        spec = importlib.util.spec_from_file_location(name, entry / manifest["library"])
        assert spec is not None
        return importlib.util.module_from_spec(spec), manifest
    except (OSError, ImportError, ValueError) as error:
        raise SetupError(f"a compiled form is damaged ({error}): delete the folder {entry}.") from error

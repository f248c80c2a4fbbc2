"""The cache of compiled forms never gives a stale one, and compiles no more than it must."""

import os
import shutil
from pathlib import Path

import pytest
from running import run_process

import femshell

PROBE = """
from femshell.fem import jit, points
import numpy as np, ufl
from dolfinx import fem
from femshell.factor import FACTOR

def integral(scale=1, **variant):
    def build():
        print("derived")
        return FACTOR * scale * ufl.dx(points.LINE), []

    cell = points.line_mesh(np.array([[0, 1]]), np.arange(2.0))
    print(round(fem.assemble_scalar(jit.form("probe", build, **variant).on(cell, [], [], None))))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a copy of the package, with a form that depends on a number in another file."""
    package = Path(shutil.copytree(Path(femshell.__file__).parent, tmp_path / "femshell"))
    (package / "fem" / "probe.py").write_text(PROBE)
    (package / "factor.py").write_text("FACTOR = 2")

    def run(then="integral()", **env):
        script = f"from femshell.fem.probe import integral\n{then}"
        ran = run_process(script=script, cwd=tmp_path, env={"FEMSHELL_CACHE": str(tmp_path / "cache"), **env})
        assert ran.status == 0, ran.err
        return ["compiled"] * ran.err.count("Compiling the probe") + ran.out.split()

    assert run() == ["compiled", "derived", "2"]
    return run


def test_an_edit_anywhere_counts_but_compiles_only_if_the_form_changes(run, tmp_path):
    assert run() == ["2"]
    (tmp_path / "femshell" / "factor.py").write_text("FACTOR = 30")
    assert run() == ["compiled", "derived", "30"]
    (tmp_path / "femshell" / "factor.py").write_text("FACTOR = 30  # as before")
    assert run("integral(); integral()") == ["derived", "30", "30"]


def test_an_edit_during_a_run_leaves_no_old_form_for_the_next(run):
    assert run("open('femshell/factor.py', 'w').write('FACTOR = 30'); integral()")[-1] == "2"
    assert run()[-1] == "30"


@pytest.mark.slow
def test_the_toolchain_counts(run, tmp_path):
    assert "compiled" in run(CFLAGS="-O1")
    compiler = tmp_path / "compiler"
    for remark in ("one version", "another version"):
        compiler.write_text(f'#!/bin/sh\n# {remark}\nexec {os.environ.get("CC", "gcc")} "$@"\n')
        compiler.chmod(0o755)
        assert "compiled" in run(CC=str(compiler))
    compiler.unlink()
    assert run(CC=str(compiler)) == ["2"]
    (tmp_path / "ffcx_options.json").write_text('{"epsilon": 1e-12}')
    assert "compiled" in run()


def test_a_variant_names_what_comes_from_outside(run):
    assert run("integral(5, variant='five'); integral()") == ["compiled", "derived", "10", "2"]


NARROW = "from femshell.fem import toolchain; toolchain.vector_widths = lambda: [2]"
READ_ONLY = "import os; os.access = lambda *_: False"


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_serves_a_processor_with_wider_vectors(run):
    count = "from femshell.fem import inertia, jit; jit.loops(inertia.SOURCE)"
    run(f"{NARROW}; integral(3, variant='narrow'); {count}")
    wider = "from femshell.fem import cache, toolchain; toolchain.vector_widths = lambda: [8, 4, 2]; cache.build = None"
    assert run(f"{wider}; {READ_ONLY}; integral(3, variant='narrow'); {count}") == ["6"]


def test_code_for_wider_vectors_than_the_processor_has_is_never_taken(tmp_path, monkeypatch):
    from femshell.fem import cache, toolchain

    monkeypatch.setenv("FEMSHELL_CACHE", str(tmp_path))
    monkeypatch.setattr(toolchain, "compiler", lambda: "")
    (tmp_path / "key-8-other").mkdir()
    (tmp_path / "key-8-other" / "form.json").write_text("{}")
    assert cache.find("key", [8, 4, 2])
    assert cache.find("key", [4, 2]) is None


@pytest.mark.slow
def test_native_code_is_not_shared_between_unlike_processors(run, tmp_path):
    """The same compiler and flags, on nodes where it reports other features."""
    compiler = tmp_path / "compiler"
    script = f"""#!/bin/sh
case " $* " in *" -dM "*) echo "#define $PROCESSOR"; exit;; esac
for word; do shift; [ "$word" = -march=native ] || set -- "$@" "$word"; done
exec {os.environ.get("CC", "gcc")} "$@"
"""
    compiler.write_text(script)
    compiler.chmod(0o755)
    runs = [run(CC=str(compiler), CFLAGS="-march=native", PROCESSOR=name) for name in ("one", "another", "one")]
    assert ["compiled" in each for each in runs] == [True, True, False]


def test_a_file_system_without_locks_still_compiles(run):
    no_locks = "import fcntl; from unittest.mock import Mock; fcntl.lockf = Mock(side_effect=OSError(38, 'no locks'))"
    assert run(f"{no_locks}; integral(4, variant='four')") == ["compiled", "derived", "8"]


def test_a_law_that_is_isotropic_for_only_some_values_gets_a_form_for_each_kind():
    """Only a law with a direction needs the surface's frame turned along the meridian."""
    import numpy as np
    import ufl

    from femshell.fem.surface import pointwise
    from femshell.results.units import Units
    from femshell.shell.keys import Table
    from femshell.shell.material import Material
    from femshell.theory.energies import Energies

    def law(e, k, thickness, wire):
        return thickness * (ufl.inner(e, e) + wire * e[1, 1] ** 2 + thickness**2 / 12 * ufl.inner(k, k))

    # A flat point that is stretched by a tenth along its first coordinate, which runs around the axis.
    jet = np.array([[1.0, 0, 0, 1.1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0]])
    data = np.array([[1.0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 1, 1]])
    for wire in (0.0, 3.0):
        energies = Energies(Units(1.0, 1.0), Material.of(Table({"law": law, "wire": wire}, "material"), 1.0))
        assert pointwise.first(energies, jet, data)[0][0, 0] == pytest.approx(0.1**2 * (1 + wire))

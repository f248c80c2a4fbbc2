"""A finished piece is reused only if everything that selects it is the same, and the run says so."""

import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from running import run_process

import femshell
from femshell.analyses.wrinkling.request import Request
from femshell.io.case import read_case
from femshell.results.journal import Journal
from femshell.runtime import sources, stack

CASE = """
shell = {shape = "profile", file = "cap.csv"}
material = {young = 1000.0, poisson = 0.3}
support = {end = "clamped"}
load = {kind = "external_pressure"}
imperfection = {kind = "gaussian", width = 8.0, depth = [0.1, 0.2]}
"""
# Prints whether the folder had the piece, and then puts it there.
LOOK_UP = """
import sys
from pathlib import Path
from femshell.results.journal import Journal
from femshell.runtime import stack
if "petsc" in sys.argv:
    stack.load()
journal = Journal(Path(sys.argv[1]), "sweep")
print(journal.get("key") is not None)
journal.put("key", 1)
"""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(femshell.Result, "write", lambda *_: None)


def write_case(folder, thickened_row=None):
    angles = np.linspace(0, 0.5, 25)
    rows = np.column_stack([100 * np.sin(angles), 100 * np.cos(angles), np.ones_like(angles)])
    if thickened_row is not None:
        rows[thickened_row, 2] = 1.2
    np.savetxt(folder / "cap.csv", rows, delimiter=",", header="r,z,thickness", comments="")
    (folder / "case.toml").write_text(CASE)
    return folder / "case.toml"


def reuse_lines(err):
    return [line for line in err.splitlines() if line.startswith("Reused")]


def test_a_damaged_piece_counts_as_missing(tmp_path):
    journal = Journal(tmp_path, "sweep")
    journal.put([1e-5], {"loss": 0.25}, {"x": np.arange(3)})
    assert journal.get([1e-5])[0] == {"loss": 0.25}
    assert journal.get([1e-6]) is None
    os.truncate(next((tmp_path / "journal").iterdir()), 100)
    assert journal.get([1e-5]) is None


def test_a_piece_may_lack_an_error_estimate(tmp_path):
    Journal(tmp_path, "sweep").put("key", {"error": math.nan})
    assert math.isnan(Journal(tmp_path, "sweep").get("key")[0]["error"])


@pytest.mark.parametrize("edited", ["shell/design.py", "fem/surface/cells.c"])
def test_the_source_counts_by_its_content(tmp_path, edited):
    def found_by(copy):
        ran = run_process(tmp_path, script=LOOK_UP, cwd=copy, env={"PYTHONPATH": str(copy)})
        return ran.out.strip()

    for name in ("first", "second"):
        shutil.copytree(Path(femshell.__file__).parent, tmp_path / name / "femshell", copy_function=shutil.copy)
    assert [found_by(tmp_path / "first"), found_by(tmp_path / "second")] == ["False", "True"]
    with (tmp_path / "second" / "femshell" / edited).open("a") as file:
        file.write("\n")
    assert found_by(tmp_path / "second") == "False"


def test_nothing_is_kept_or_reused_once_the_source_is_edited_during_a_run(tmp_path, monkeypatch):
    journal = Journal(tmp_path, "sweep")
    journal.put("before", 1)
    monkeypatch.setattr(sources, "identity", lambda: None)
    journal.put("after", 2)
    assert journal.get("before") is None
    assert len(list((tmp_path / "journal").iterdir())) == 1


@pytest.mark.parametrize("library", ["numpy", "scipy", "dolfinx", "petsc4py"])
def test_another_version_of_a_library_reuses_nothing(tmp_path, monkeypatch, library):
    stack.load()
    Journal(tmp_path, "sweep").put("key", 1)
    assert Journal(tmp_path, "sweep").get("key")[0] == 1
    monkeypatch.setattr(f"{library}.__version__", "99.0")
    assert Journal(tmp_path, "sweep").get("key") is None


@pytest.mark.slow
def test_petsc_options_count_with_the_content_of_their_files(tmp_path):
    def found_with(options):
        ran = run_process(tmp_path, "petsc", script=LOOK_UP, cwd=tmp_path, env={"PETSC_OPTIONS": options})
        return ran.out.split()[0]

    assert [found_with(""), found_with("-meridian_snes_rtol 1e-3")] == ["False", "False"]
    (tmp_path / "options").write_text("-meridian_snes_rtol 1e-4\n")
    assert [found_with("-options_file options") for _ in range(2)] == ["False", "True"]
    (tmp_path / "options").write_text("-meridian_snes_rtol 1e-5\n")
    assert found_with("-options_file options") == "False"


@pytest.mark.slow
def test_a_users_law_counts_by_what_it_computes(tmp_path, capfd):
    stack.load()
    import ufl

    def is_reused(stiffening, most_strain):
        def law(strain, bending_strain, thickness, young):
            def square(e):
                return ufl.tr(e) ** 2 + ufl.inner(e, e)

            stretching = square(strain) * (1 + stiffening * square(strain))
            return young * thickness / 3 * (stretching + thickness**2 / 12 * square(bending_strain))

        law.most_strain = most_strain
        sweep = {"from_": 1e-3, "to": 1e-3, "points": 1, "theory": "none", "tolerance": 1e-2}
        assert femshell.phase_diagram(**sweep, law=law, output=tmp_path).complete
        return bool(reuse_lines(capfd.readouterr().err))

    runs = [(5.0, 1.0), (5.0, 1.0), (5.0, 0.9), (6.0, 1.0)]
    assert [is_reused(*run) for run in runs] == [False, True, False, False]


@pytest.mark.slow
def test_a_knockdown_curve_reuses_its_depths_until_its_profile_changes(cli, tmp_path):
    case = write_case(tmp_path)
    words = ["buckle", case, "--tolerance", "1e-2", "--json", "-o", tmp_path / "out"]
    first = cli(*words)
    assert reuse_lines(first.err) == []
    case.write_text(CASE.replace("[0.1, 0.2]", "[0.1, 0.2, 0.3]"))
    longer = cli(*words)
    assert reuse_lines(longer.err) == [f"Reused 2 pieces kept from an earlier run in {tmp_path / 'out' / 'journal'}"]
    assert longer.json["knockdown"]["points"][:2] == first.json["knockdown"]["points"]
    write_case(tmp_path, thickened_row=3)
    changed = cli(*words)
    assert reuse_lines(changed.err) == []
    assert changed.json["knockdown"]["points"] != first.json["knockdown"]["points"]


@pytest.mark.slow
def test_two_ranks_reuse_the_pieces_of_one_and_say_so_once(cli, tmp_path):
    words = ["buckle", write_case(tmp_path), "--tolerance", "1e-2", "-o", tmp_path / "out"]
    assert run_process(*words).status == 0
    (line,) = reuse_lines(run_process(*words, ranks=2).err)
    assert line.startswith("Reused 2 pieces")


def test_a_wrinkled_state_is_keyed_on_its_profile(tmp_path):
    def identity(thickened_row):
        case = read_case(write_case(tmp_path, thickened_row))
        return Request.of(case, at=0.1, to=None, wrinkles=None, whole=False, tolerance=None).identity()

    assert identity(None) == identity(None) != identity(3)

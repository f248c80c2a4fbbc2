"""The command line: what it prints where, what it refuses, and what works without FEniCSx."""

import meshio
import numpy as np
import pytest
from cases import STORED
from printed import agree, missing_lines
from running import WITHOUT_FENICSX, run_process

import femshell
from femshell.cli.parser import parse
from femshell.runtime import petsc_options
from femshell.shell.numbers import DEFAULT_TOLERANCE

POINT = {"volume_loss", "pressure", "depth", "energy", "error"}
FIXTURES = STORED


def test_the_default_table_leads_with_exact(cli):
    ran = cli("deflate")
    expected = [
        "wrinkling: exact       3.432%  4  -0.001178    0.3165  2.169e-04  4e-06",
        "wrinkling: dmv_energy  3.257%  4  -0.001192    0.3080  2.082e-04  3e-06",
        "wrinkling: dmv         5.402%  6  -0.001068    0.4000  3.091e-04 <1e-06",
        "fold                  0.3679%     -0.002903   0.05688  3.119e-05  3e-05",
        "first buckling        0.4143%     -0.002336   0.08227  3.605e-05  1e-05",
        "classical              1.256%      -0.01272  0.008409  3.332e-04  2e-05",
    ]
    assert ran.status == 0
    assert agree(expected[0], ran.out.splitlines()[3], DEFAULT_TOLERANCE)
    assert missing_lines("\n".join(expected), ran.out, DEFAULT_TOLERANCE) == []


def test_json_has_the_fixed_keys(cli):
    stored = cli("deflate", "--json", "--poisson", "1/3", "--at", "2%", "--at", "0.01", "--wrinkles", "5-6").json
    assert stored["format"] == 1
    assert set(stored["shell"]) == {"bending", "poisson", "radius", "thickness", "young"}
    assert all(set(stored[name]) == POINT for name in ("classical", "fold", "first_buckling"))
    assert [state["volume_loss"] for state in stored["states"]] == pytest.approx([0.02, 0.01])
    assert set(stored["secondary"]["exact"]) == POINT | {"wrinkles", "by_wrinkles"}
    assert set(stored["secondary"]["dmv"]["by_wrinkles"]) >= {"5", "6"}
    assert set(stored["secondary"]["plate"]) == set(stored["secondary"]["pogorelov"]) == POINT | {"wrinkles"}
    assert set(stored["seconds"]) == {"path", "stability"}
    assert {"stopped", "warnings", "inputs", "versions"} < set(stored)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("deflate --bending -1e-5", "bending is -1e-05"),
        ("deflate --bending nan", "bending is 'nan'"),
        ("deflate --bending 10", "between 1e-10 and 0.01"),
        ("deflate --bending 1/0", "'1/0'"),
        ("deflate --poisson -1", "above -1 and at most 0.5"),
        ("deflate --poisson 0.6", "poisson is 0.6"),
        ("deflate --radius 2", "both radius and thickness"),
        ("deflate --young 2e9", "both radius and thickness"),
        ("deflate --bending 1e-5 --radius 1 --thickness 0.01", "either"),
        ("deflate --radius 1 --thickness 2", "of the radius"),
        ("deflate --at 5", "5% or 0.05"),
        ("deflate --at -5%", "at is -5%"),
        ("deflate --at 5% --to 2%", "must not exceed"),
        ("deflate --at 0.1%", "above 0.0036794"),
        ("deflate --to 0.1%", "above 0.0036794"),
        ("deflate --bending 1e-3 --at 95%", "poles touch at a volume loss of 0.880"),
        ("deflate --theory koiter", "'koiter'"),
        ("deflate --wrinkles 8-3", "'8-3'"),
        ("deflate --wrinkles 1", "from 2"),
        ("deflate --method guess", "fem or shooting"),
        ("deflate --tolerance 0", "tolerance is 0"),
        ("deflate --bendng 1e-5", "did you mean --bending?"),
        ("deflate -o /dev/null/femshell", "/dev/null/femshell"),
        ("phase-diagram --points 2.5", "whole number"),
        ("phase-diagram --from 1e-20", "from is 1e-20"),
        ("buckle nowhere.toml", "nowhere.toml"),
        ("plot nowhere", "nowhere"),
        ("inflate", "inflate"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(cli, words, named):
    ran = cli(*words.split())
    assert (ran.status, ran.out) == (2, "")
    assert named in ran.err
    assert len([line for line in ran.err.splitlines() if not line.startswith("Compiling")]) == 1


@pytest.mark.slow
def test_output_holds_tables_figures_and_the_mode_for_paraview(cli, tmp_path):
    printed = cli("deflate", "--json", "-o", tmp_path / "new" / "ball", "--theory", "exact").json
    folder = tmp_path / "new" / "ball"
    figures = {"shapes.png", "hoop_tension.png", "energy.png", "pressure.png", "eigenvalues.png", "mode.png"}
    assert figures | {"result.json", "path.csv", "fields_exact.csv"} < {file.name for file in folder.iterdir()}
    loaded = femshell.load(folder)
    assert loaded.to_json() == printed
    written = np.genfromtxt(folder / "fields_exact.csv", delimiter=",", names=True)
    assert np.array_equal(written["hoop_tension"], loaded.tables["fields_exact"]["hoop_tension"])
    surface = meshio.read(folder / "mode_exact.vtu")
    x, y, _ = surface.points.T
    strength = [abs(surface.point_data["mode_normal"] @ np.cos(n * np.arctan2(y, x))) for n in range(9)]
    assert np.argmax(strength) == 4


def test_petsc_options_pass_through_and_leave_the_json_alone():
    ran = run_process("deflate", "--json", "--theory", "none", "--at", "1%", "--petsc", "-meridian_snes_monitor")
    assert ran.json["complete"]
    assert "SNES Function norm" in ran.err


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_missing_options_file_gets_one_sentence_and_status_2(tmp_path, ranks):
    ran = run_process("deflate", "--petsc", "-options_file nowhere.txt", ranks=ranks, cwd=tmp_path)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith("femshell: cannot read the PETSc options file 'nowhere.txt'")
    assert len(ran.err.splitlines()) == 1


@pytest.mark.parametrize(
    ("options", "files", "named"),
    [
        ("-options_file .", {}, "Is a directory"),
        ("-options_file_yaml nowhere.yaml", {}, "'nowhere.yaml'"),
        ('-options_file "no such.txt"', {}, "'no such.txt'"),
        ("-options_file", {}, "needs the name of a file"),
        ("-options_file -log_view", {}, "needs the name of a file"),
        ("-options_file outer.txt", {"outer.txt": "-options_file inner.txt"}, "'inner.txt'"),
        ("", {".petscrc": "-options_file inner.txt"}, "'inner.txt'"),
    ],
)
def test_an_options_file_is_checked_wherever_it_is_named(tmp_path, monkeypatch, options, files, named):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PETSC_OPTIONS", options)
    with pytest.raises(femshell.InputError, match=named):
        petsc_options.check_files()


def test_an_options_file_reaches_the_solvers(tmp_path):
    (tmp_path / "my options").write_text("-meridian_snes_monitor\n# -options_file nowhere.txt\n")
    env = {"PETSC_OPTIONS": '-options_file "${HERE}/my options"', "HERE": str(tmp_path)}
    ran = run_process("deflate", "--theory", "none", "--at", "1%", env=env)
    assert ran.status == 0
    assert "SNES Function norm" in ran.err


def test_first_is_passed_on_only_when_given():
    assert parse(["buckle", "dome.toml"]) == ("buckle", {"case": "dome.toml"})
    assert parse(["buckle", "dome.toml", "--first"]) == ("buckle", {"case": "dome.toml", "first": True})


@pytest.mark.slow
def test_a_solver_that_fails_gives_status_1_and_keeps_what_was_computed(tmp_path):
    ran = run_process("deflate", "--json", "-o", tmp_path, "--petsc", "-meridian_snes_max_it 3")
    assert ran.status == 1
    assert ran.err.splitlines()[-1].startswith("femshell: Newton's method stopped")
    kept = femshell.load(tmp_path)
    assert not kept.complete
    assert not ran.json["complete"]
    assert kept.classical.volume_loss == pytest.approx(0.01256, rel=1e-3)
    assert kept.fold is None


def test_help_loads_no_numerical_library():
    script = "import sys, runpy\ntry: runpy.run_module('femshell', run_name='__main__')\nfinally: print(*sys.modules)"
    ran = run_process("deflate", "--help", script=script)
    assert "--bending" in ran.out
    assert not {"numpy", "scipy", "dolfinx"} & set(ran.out.split())


@pytest.mark.slow
def test_without_fenicsx_plotting_works_and_solving_says_what_to_install(tmp_path):
    ran = run_process("deflate", script=WITHOUT_FENICSX)
    assert ran.status == 1
    assert len(ran.err.splitlines()) == 1
    assert "'fenicsx' extra" in ran.err
    assert run_process("plot", FIXTURES / "deflate", "-o", tmp_path, script=WITHOUT_FENICSX).status == 0
    assert (tmp_path / "mode.png").stat().st_size > 10_000


@pytest.mark.slow
def test_a_result_saves_itself_without_the_analyses_and_loads_without_matplotlib(tmp_path):
    script = """
import sys, femshell
result = femshell.load(sys.argv[1])
assert not {"matplotlib", "meshio"} & set(sys.modules)
result.save(sys.argv[2])
assert "femshell.analyses" not in sys.modules
"""
    assert run_process(FIXTURES / "buckle", tmp_path, script=script).status == 0

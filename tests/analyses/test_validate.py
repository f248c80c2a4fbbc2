"""`validate` passes, draws the paper's figures, and fails when it should."""

import functools
import math
from collections import Counter

import pytest
from running import WITHOUT_FENICSX, run_process
from standing_cases import assert_plots_are_named

import femshell
from femshell.analyses import validate
from femshell.analyses.checks import around, reproduction
from femshell.results.figures import paper
from femshell.results.validation import Check
from femshell.runtime import stack
from femshell.runtime.errors import SolverError


@pytest.mark.slow
def test_the_sphere_passes_and_its_figures_are_drawn_again_without_fenicsx(cli, tmp_path, monkeypatch):
    # The sweep has tests of its own, so a short one stands in for it.
    short = functools.partial(femshell.phase_diagram, from_=1e-4, points=3)
    monkeypatch.setattr(reproduction, "phase_diagram", short)
    # Drawing takes as long as checking, so only the second process draws all of the figures.
    monkeypatch.setattr(paper, "_FIGURES", {"08_plate": paper._FIGURES["08_plate"]})
    ran = cli("validate", "--only", "paper,references,shooting,pogorelov", "--json", "-o", tmp_path / "out")
    checks = ran.json["checks"]
    assert [check for check in checks if not check["passed"]] == []
    assert (ran.status, ran.json["format"]) == (0, 1)
    assert len({check["name"] for check in checks}) == len(checks) > 100
    assert all(check.keys() >= {"name", "source", "expected", "computed", "tolerance"} for check in checks)
    assert "The paper prints 5.5%." in str(femshell.load(tmp_path / "out"))

    monkeypatch.undo()
    assert_plots_are_named(femshell.load(tmp_path / "out"))
    again = run_process("plot", tmp_path / "out", "-o", tmp_path / "again", script=WITHOUT_FENICSX)
    assert again.status == 0, again.err
    drawn = sorted((tmp_path / "again").glob("figure_*.png"))
    assert [int(path.name.split("_")[1]) for path in drawn] == [1, 4, 5, 6, *range(8, 16)]
    assert all(path.with_suffix(".pdf").stat().st_size > 1000 for path in drawn)
    assert drawn[4].read_bytes() == (tmp_path / "out" / "figure_08_plate.png").read_bytes()


@pytest.mark.slow
def test_the_quick_shells_around_the_axis_pass(cli):
    ran = cli("validate", "--only", "around", "--json")
    checks = ran.json["checks"]
    assert [check for check in checks if not check["passed"]] == []
    assert ran.status == 0
    kinds = Counter(check["name"].rpartition(": ")[2] for check in checks)
    assert kinds == {"load": 6, "wrinkles": 5, "Koiter's b": 5}


def test_slow_adds_its_cases_and_a_wrong_load_or_b_is_a_miss(cli, monkeypatch):
    tube = around.REFERENCES["tube under torque"]
    wrong = tube._replace(load=1.005 * tube.load, koiter=1.05 * tube.koiter, is_slow=True)
    monkeypatch.setattr(around, "REFERENCES", {"quick": tube, "slow": wrong})
    assert cli("validate", "--only", "around").status == 0
    ran = cli("validate", "--only", "around", "--slow", "--json")
    assert ran.status == 1
    assert [check["name"] for check in ran.json["checks"] if not check["passed"]] == ["slow: load", "slow: Koiter's b"]


def test_it_fails_when_the_energy_is_perturbed(cli, monkeypatch):
    stack.load()
    from femshell.model.model import Model

    true = Model.at

    def thicker(self, s):
        rest = true(self, s)
        return rest._replace(thickness=rest.thickness * (1 + 4e-5))

    monkeypatch.setattr(Model, "at", thicker)
    ran = cli("validate", "--only", "references")
    missed = [line for line in ran.out.splitlines() if line.endswith("MISS")]
    assert ran.status == 1
    assert sum("energy" in line for line in missed) == 3
    assert not any("plate, a_c" in line for line in missed)


def test_a_failed_solver_is_a_miss_and_the_other_groups_still_run(cli, monkeypatch):
    def broken(study):
        yield Check("before", "a source", 1, 1, 0)
        raise SolverError("it did not converge.")

    def sound(study):
        yield Check("after", "a source", 1, 1, 0)

    monkeypatch.setattr(validate, "GROUPS", [broken, sound])
    ran = cli("validate", "--json")
    assert ran.status == 1
    assert [(check["computed"], check["passed"]) for check in ran.json["checks"]] == [
        (1, True),
        (None, False),
        (1, True),
    ]
    assert ran.json["checks"][1]["note"] == "it did not converge."


@pytest.mark.parametrize(
    ("computed", "passed"), [(-0.001074, True), (-0.001076, False), (0.00107, False), (math.nan, False), (None, False)]
)
def test_a_printed_number_is_met_only_by_one_that_rounds_to_it(computed, passed):
    assert Check.to_digits("pressure", "a source", "-0.00107", computed).passed is passed


def test_an_unknown_group_is_bad_input(cli):
    ran = cli("validate", "--only", "papre")
    assert (ran.status, ran.out) == (2, "")
    assert "'papre'" in ran.err
    assert "paper, references" in ran.err

"""An error with no estimate is NaN in Python, null in JSON, empty in CSV, and marked wherever it is shown."""

import csv
import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import EXAMPLES, STORED

import femshell
from femshell.results import ranking, store
from femshell.results.buckling import Knockdown, KnockdownPoint
from femshell.results.point import Change
from femshell.results.result import table

ERROR = re.compile(r'("\w*error": )([^,\n]+)')


def without_estimates(name, tmp_path):
    """A stored result in which every error is null."""
    index = Path(shutil.copytree(STORED / name, tmp_path / "nulls")) / "result.json"
    index.write_text(ERROR.sub(r"\1null", index.read_text()))
    return femshell.load(index.parent)


def marked_points(figure):
    lines = [line for axes in figure.axes for line in axes.lines if line.get_label() == "error unknown"]
    return [tuple(point) for line in lines for point in line.get_xydata()]


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("femshell.results.figures.style.save", lambda *_: None)
    monkeypatch.setattr("femshell.results.figures.animation.film", lambda *_: None)


@pytest.mark.parametrize("name", ["deflate", "phase-diagram", "buckle", "vessel", "press", "fit", "wrinkle"])
def test_every_error_may_be_null_and_survives_saving(name, tmp_path, no_pictures):
    result = without_estimates(name, tmp_path)
    result.save(tmp_path / "saved")
    errors = ERROR.findall((tmp_path / "saved" / "result.json").read_text())
    assert {value for _, value in errors} == {"null"}
    assert len(errors) == len(ERROR.findall((STORED / name / "result.json").read_text()))
    again = femshell.load(tmp_path / "saved")
    assert again.to_json() == result.to_json()
    assert not re.search(r"\bnan\b", str(again))
    # The phase diagram's table has no errors.
    for shown in (str(again), (tmp_path / "saved" / "report.html").read_text().partition('id="warnings"')[0]):
        assert ("unknown" in shown) == (name != "phase-diagram")


def test_null_comes_back_as_a_number_that_can_be_formatted_and_compared(tmp_path):
    vessel, pressed, fitted = (without_estimates(name, tmp_path / name) for name in ("vessel", "press", "fit"))
    jump = pressed.jumps[0]
    errors = [vessel.critical.error, vessel.linear.error, vessel.first_yield.error, vessel.plastic_limit.error]
    errors += [jump.error, jump.contact_radius_error, jump.force_after_error]
    errors += [fitted.model_error, fitted.parameters["young"].error]
    assert {(f"{error:.0e}", error < 1e-3) for error in errors} == {("nan", False)}
    assert femshell.Fitting.from_json(femshell.Fitting().to_json()).model_error is None


def test_only_an_error_may_be_null():
    stored = femshell.load(STORED / "vessel").to_json()
    stored["plastic_limit"]["load"] = None
    with pytest.raises(TypeError, match="not a number"):
        femshell.Buckling.from_json(stored)


def test_only_the_point_without_an_estimate_is_marked(tmp_path, no_pictures):
    result = femshell.load(STORED / "vessel")
    assert marked_points(result.figures()["path"]) == []
    limit = result.points[-1] = replace(result.points[-1], error=math.nan)
    assert [line.split()[0] for line in str(result).splitlines() if line.endswith("unknown")] == ["limit"]
    assert marked_points(result.figures()["path"]) == [(limit.depth, limit.load)]
    result.plot(tmp_path, report=True)
    assert '"name":"error unknown"' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("name", "figure"), [("deflate", "pressure"), ("press", "force"), ("wrinkle", "energy")])
def test_the_figures_mark_points_without_an_estimate(name, figure, tmp_path):
    assert marked_points(femshell.load(STORED / name).figures()[figure]) == []
    assert marked_points(without_estimates(name, tmp_path).figures()[figure])


def test_a_knockdown_curve_tells_an_unknown_error_from_no_buckling(tmp_path):
    result = femshell.load(STORED / "vessel")
    critical = replace(result.critical, error=math.nan)
    result.knockdown = Knockdown([KnockdownPoint(0.1, critical), KnockdownPoint(0.2, None)], None, "linear", None)
    result.tables = {"knockdown": table(result.knockdown.rows())}
    assert [line.split()[-1] for line in str(result).splitlines()[1:3]] == ["unknown", "none"]
    assert marked_points(result.figures()["knockdown"]) == [(0.1, critical.load)]
    store.write(result, tmp_path)
    with (tmp_path / "knockdown.csv").open() as file:
        assert [row["error"] for row in csv.DictReader(file)] == ["", ""]


def test_a_table_of_points_has_an_empty_cell(tmp_path):
    result = femshell.load(STORED / "press")
    points = [result.states[0], replace(result.states[0], error=math.nan)]
    result.tables = {"states": table([point.to_json() for point in points])}
    store.write(result, tmp_path)
    with (tmp_path / "states.csv").open() as file:
        assert [row["error"] for row in csv.DictReader(file)] == [repr(points[0].error), ""]
    assert np.isnan(femshell.load(tmp_path).tables["states"]["error"]).tolist() == [False, True]


def test_a_pressed_point_without_an_estimate_gets_a_remark(tmp_path):
    remarks = without_estimates("press", tmp_path).remarks()
    assert "The state at a travel of 0.05 has no error estimate." in remarks
    assert sum("moves with the hardness of the contact" in remark for remark in remarks) == 2


def test_a_jump_without_an_estimate_is_told_once():
    state = replace(femshell.load(STORED / "wrinkle").onset, error=float("nan"))
    changes = {name: [Change(0.05, 4, 5, float("nan"))] for name in ("transitions", "jumps")}
    result = femshell.Wrinkling(shell={}, path=[state], branches={4: [replace(state, error=float("nan"))]}, **changes)
    assert result.competing == []
    assert [line for line in str(result).splitlines() if "±" in line] == [
        "The shell jumps from 4 to 5 wrinkles at 5.000% ± unknown."
    ]
    assert json.loads(store.dumps(result.to_json()))["jumps"][0]["error"] is None


@pytest.mark.slow
def test_wrinkled_states_without_an_estimate_stay_in_the_series(tmp_path, no_pictures):
    femshell.load(STORED / "wrinkle").save(tmp_path / "known")
    result = without_estimates("wrinkle", tmp_path)
    result.tables["series"]["error"][1:] = np.nan
    result.save(tmp_path / "unknown")
    assert (tmp_path / "unknown" / "series.pvd").read_text() == (tmp_path / "known" / "series.pvd").read_text()


def test_energies_are_not_told_apart_without_their_errors():
    state = ranking.Rival(femshell.load(STORED / "wrinkle").onset, 4, 0.1, 0.1, 1.0, 1.0, 1e-5)
    higher = state._replace(potential=2.0)
    assert ranking.margin(state, higher) > 1
    assert ranking.margin(state, higher._replace(error=math.nan)) == 0


@pytest.mark.parametrize("lacking", ["one point", "all points"])
def test_a_fit_warns_if_its_model_lacks_error_estimates(monkeypatch, lacking):
    from femshell.runtime import stack

    stack.load()
    from femshell.analyses.fitting.forward import Forward
    from femshell.fem.meridian.state import MeridianState

    def first_unsettled(self, working=Forward.refined):
        model = working(self)
        return replace(model, errors=(math.inf, *model.errors[1:]))

    if lacking == "one point":
        monkeypatch.setattr(Forward, "refined", first_unsettled)
    else:
        monkeypatch.setattr(MeridianState, "refined", lambda _: None)
    result = femshell.fit(EXAMPLES / "indented_dome.toml", EXAMPLES / "indentation.csv", tolerance=1e-2)
    assert any("has no error estimate at" in warning for warning in result.warnings)
    assert math.isnan(result.model_error) == (lacking == "all points")
    assert 0 < result.parameters["young"].error < result.parameters["young"].value

"""Past the first snap. `validate` has the reference cases."""

import json
import xml.etree.ElementTree as ET
from functools import cache

import numpy as np
import pytest
from cases import DOME, OUTSIDE, STEEL, as_toml, assert_same_load, case, clamped_case
from pytest import approx
from running import run_process

import femshell

STOUT_DOME = DOME | {"thickness": 2.5, "angle": 45}
DENT = {"kind": "dimple", "depth": 0.4, "width": 22, "position": 0.35}
TUBE = {"shape": "cylinder", "radius": 70, "length": 130, "thickness": 1}
DEEP = {"kind": "dimple", "depth": 0.45, "width": 12}


@cache
def dented_tube(angle=0, tolerance=None):
    typed = clamped_case(TUBE, "axial", imperfection=DEEP | {"angle": angle})
    return femshell.buckle(typed, collapse=True, tolerance=tolerance)


@cache
def dented_dome():
    return femshell.buckle(case(STOUT_DOME, imperfection=DENT), collapse=True)


@pytest.mark.slow
def test_a_dome_collapses_at_its_first_point_and_the_headline_says_so():
    result = dented_dome()
    assert_same_load(result.collapse, result.critical)
    assert "That first loss of stability is its collapse" in str(result)
    assert result.tables["collapse"]["load"][-1] < 0.8 * result.collapse.load


@pytest.mark.slow
def test_the_volume_is_held_through_a_jump_and_the_energy_falls():
    curve = dented_dome().tables["collapse"]
    falling = np.flatnonzero(curve["stable"] == 0)
    start, landing = falling[0] - 1, falling[-1] + 1
    assert curve["volume_loss"][landing] == approx(curve["volume_loss"][start], rel=1e-2)
    assert curve["energy"][landing] < curve["energy"][start]


@pytest.mark.slow
def test_a_dented_tube_carries_more_after_its_first_point():
    result = dented_tube()
    first, greatest, curve = result.critical, result.collapse, result.tables["collapse"]
    assert greatest.load > first.load * (1 + 5 * (first.error + greatest.error))
    assert "That is only its first loss of stability" in str(result)
    assert result.jumps[-1].load_after < 0.8 * greatest.load
    # Up to the first jump, the energy is the work of the load on the end.
    rows = slice(np.argmin(curve["stable"]))
    work = 2 * np.pi * TUBE["radius"] * np.trapezoid(curve["load"][rows], curve["depth"][rows])
    assert curve["energy"][rows][-1] == approx(work, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("other", [{"angle": 77}, {"tolerance": 2e-3}], ids=str)
def test_the_collapse_load_depends_on_neither_the_dents_angle_nor_the_tolerance(other):
    assert_same_load(dented_tube(**other).collapse, dented_tube().collapse)


@pytest.mark.slow
def test_a_perfect_shell_leaves_its_round_path_at_its_bifurcation_by_a_way_that_depends_on_chance():
    result = femshell.buckle(clamped_case(TUBE, "axial"), collapse=True)
    assert result.collapse.load == approx(result.critical.load, rel=result.collapse.error)
    assert result.jumps[0].by_chance
    assert "depends on chance" in str(result)


def test_a_load_that_still_rises_at_the_end_has_no_collapse_and_says_why():
    result = femshell.buckle(case(STOUT_DOME, imperfection=DENT), collapse=True, to=30)
    assert (result.to_json()["collapse"], result.jumps) == (None, [])
    assert "its load still rises where the path ends: the load asked for is reached" in str(result)


@pytest.mark.slow
def test_the_folder_has_the_curve_and_plays_the_collapse(tmp_path):
    (result := dented_dome()).save(tmp_path)
    loaded = femshell.load(tmp_path)
    assert (loaded.collapse, loaded.jumps) == (result.collapse, result.jumps)
    assert "collapse" in loaded.figures()
    files = [entry.get("file") for entry in ET.parse(tmp_path / "collapse.pvd").iter("DataSet")]
    assert len(files) == len(loaded.film.frames) > 8
    assert all((tmp_path / file).stat().st_size for file in files)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("in a jump, at load") > 1


@pytest.mark.slow
def test_units_change_only_the_scale():
    shell = STOUT_DOME | {"radius": "100 mm", "thickness": "2.5 mm"}
    dent = DENT | {"depth": "0.4 mm", "width": "22 mm"}
    result = femshell.buckle(case(shell, material=STEEL | {"young": "200 GPa"}, imperfection=dent), collapse=True)
    bare, jump = dented_dome(), result.jumps[-1]
    assert jump.load_after == approx(1e6 * bare.jumps[-1].load_after, rel=2 * jump.load_after_error)
    assert f"to {result._shown().jumps[-1].load_after:.4g}" in str(result)
    assert result._shown().jumps[-1].load_after / result._shown().collapse.load == approx(
        jump.load_after / result.collapse.load
    )


@pytest.mark.slow
def test_two_ranks_share_a_list_of_depths_and_give_each_its_collapse(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(case(STOUT_DOME, imperfection=DENT | {"depth": [0.1, 0.4]})))
    ran = run_process("buckle", str(tmp_path / "case.toml"), "--collapse", "--json", ranks=2)
    assert ran.status == 0, ran.err
    shallow, deep = (point["collapse"] for point in json.loads(ran.out)["knockdown"]["points"])
    alone = dented_dome().collapse
    assert deep["load"] == approx(alone.load, rel=deep["error"] + alone.error)
    assert shallow["load"] > 1.05 * deep["load"]


@pytest.mark.slow
def test_samples_get_the_statistics_of_their_collapse():
    rough = {"kind": "random", "depth": 0.5, "correlation": 30, "samples": 2}
    result = femshell.buckle(case(STOUT_DOME, imperfection=rough), collapse=True)
    loads = result.collapse_statistics.loads
    assert result.tables["samples"]["collapse_load"].tolist() == loads
    assert min(loads) == approx(result.collapse.load, rel=result.collapse.error)
    assert "collapse load" in str(result)


@pytest.mark.parametrize(
    ("typed", "options", "cause"),
    [
        (case(DOME, OUTSIDE), {"first": True}, "leave one of them out"),
        (case(DOME, "volume"), {}, "volume.*--collapse cannot take"),
    ],
)
def test_what_cannot_be_followed_is_refused(typed, options, cause):
    with pytest.raises(femshell.InputError, match=cause):
        femshell.buckle(typed, collapse=True, **options)

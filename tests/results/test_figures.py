"""Pictures stand as typed, show every part and the wrinkles, keep their legends clear, and are drawn in silence."""

import meshio
import numpy as np
import pytest
from cases import STORED
from running import run_process
from standing_cases import DISH, STEEL, assert_plots_are_named, silo

import femshell
from femshell.results import viewpoint
from femshell.results.figures import style
from femshell.results.record import Upright
from femshell.results.report.page import MOST_BYTES

PRESSURE = {"load": {"kind": "external_pressure"}}
TUBE = {"material": STEEL, "support": {"start": "simple", "end": "pinned"}, **PRESSURE}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    monkeypatch.setitem(style._SETTINGS, "savefig.dpi", 30)


def lines(axes):
    return {line.get_label(): np.asarray(line.get_xydata()) for line in axes.lines}


def span(values):
    return [np.nanmin(values), np.nanmax(values)]


def assert_legends_are_clear(result):
    for name, figure in result.figures().items():
        figure.draw_without_rendering()
        legends = [*figure.legends, *(axes.get_legend() for axes in figure.axes if axes.get_legend())]
        for box in (legend.get_window_extent() for legend in legends if name != "setup"):
            assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
            assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners())


def faces_outward(surface, centre):
    """For each triangle of a surface, whether it faces away from a point."""
    a, b, c = surface.points[surface.cells_dict["triangle"]].swapaxes(0, 1)
    return np.einsum("ij,ij->i", np.cross(b - a, c - a), a - centre) > -1e-6


@pytest.mark.slow
def test_the_section_stands_as_typed_with_every_part_and_level():
    result = silo()
    result.arrays["setup_levels"] = np.array([1200.0, 1e6])
    figures = result.figures()
    section = figures["meridian"].axes[0]
    drawn = lines(section)
    assert section.get_ylabel() == figures["mode"].axes[0].get_ylabel() == "z (input units)"
    assert [label.get_text() for label in figures["mode"].axes[0].get_yticklabels()] == ["100", "1700"]
    assert drawn["undeformed"][0] == pytest.approx([0, 300])
    assert span(drawn["branch 1"][:, 1]) == pytest.approx([100, 700], abs=60)
    assert span(drawn["rings, by number"][:, 0]) == pytest.approx([440, 500], abs=30)
    assert span(drawn["liquid level, z = 1200"][:, 1]) == [1200, 1200]
    assert section.get_ylim()[1] < 3000
    assert_legends_are_clear(result)


def test_branches_and_rings_have_panels_of_their_own():
    result = silo()
    fields = result.tables["fields_critical"]
    panels = {axes.get_title(): lines(axes) for axes in result.figures()["meridian"].axes}
    assert panels["Tensions along the wall"]["hoop"][-1, 0] == fields["s0"][fields["part"] == 0][-1]
    assert span(panels["The mode along each branch"]["branch 1"][:, 0]) == pytest.approx([0, 600])
    in_web = fields["hoop_tension"][fields["part"] == result.parts.index("the web of ring 1")]
    assert panels["The greatest tensions in each ring"]["web, hoop"].tolist() == [[1, in_web.min()]]


@pytest.mark.parametrize("up", [1.0, -1.0])
def test_the_file_for_paraview_stands_as_typed_and_faces_outward(up, tmp_path):
    result = femshell.load(STORED / "buckle")
    result.upright = Upright(up, 50.0)
    result._export(tmp_path)
    surface = meshio.read(tmp_path / "mode_critical.vtu")
    fields, mode = result.tables["fields_critical"], result.tables["mode_critical"]
    assert span(surface.points[:, 2]) == pytest.approx(span(up * fields["z"] + 50), abs=0.01)
    assert faces_outward(surface, [0, 0, up * (fields["z"][0] + fields["r"].max()) + 50]).all()
    peak = surface.point_data["mode_normal"].argmax()
    assert surface.point_data["mode"][peak, 2] == pytest.approx(up * mode["axial"][mode["normal"].argmax()], rel=0.01)


def test_a_result_of_an_earlier_release_has_its_start_on_top():
    section = femshell.load(STORED / "vessel").figures()["meridian"].axes[0]
    height = lines(section)["undeformed"][:, 1]
    assert section.get_ylabel().startswith("height") and height[0] == np.nanmax(height)


def test_a_profile_stands_as_typed():
    angle = np.linspace(0, 1, 30)
    points = np.column_stack([50 * np.sin(angle), 80 - 50 * np.cos(angle)])
    shell = {"shape": "profile", "points": points, "thickness": 1}
    result = femshell.buckle(DISH | PRESSURE | {"shell": shell}, tolerance=1e-2, first=True)
    assert lines(result.figures()["profile"].axes[0])["points"] == pytest.approx(points)
    assert_legends_are_clear(result)
    assert_plots_are_named(result)


def test_a_dish_is_pressed_from_below():
    result = femshell.press(DISH | {"press": {"tool": "plate"}}, at=np.linspace(0.1, 0.5, 10), tolerance=1e-2)
    (axes,) = result.figures()["shapes"].axes
    assert span(lines(axes)["undeformed"][:, 1]) == pytest.approx([10, 15.4], abs=1e-3)
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(10.0, abs=0.01)
    assert_legends_are_clear(result)


def test_a_wrinkled_case_stands_as_typed(tmp_path):
    dome = DISH | PRESSURE | {"shell": DISH["shell"] | {"segments": [{"to": [104, 4.6], "radius": -1000}]}}
    result = femshell.wrinkle(dome, wrinkles=2, at="15%", tolerance=1e-2)
    result._export(tmp_path)
    surface = meshio.read(max((tmp_path / "series").iterdir()))
    at_rest = surface.points - surface.point_data["displacement"]
    assert span(at_rest[:, 2]) == pytest.approx([4.6, 10], abs=1e-3)
    assert faces_outward(surface, [0, 0, -100]).all()
    assert "below" not in result.figures()["shapes"].axes[0].get_title()


@pytest.mark.parametrize(("end", "place", "from_below"), [(np.pi, 0.3, True), (np.pi, 2.8, False), (1.0, 0.3, False)])
def test_wrinkles_underneath_are_seen_from_below_unless_the_shell_is_open(end, place, from_below):
    s = np.linspace(0, end, 200)
    fields = {"s0": s, "r": np.sin(s), "z": -np.cos(s)}
    assert (viewpoint.of_meridian(fields, np.exp(-100 * (s - place) ** 2), Upright(up=1.0)) < 0) == from_below


def test_a_closed_vessel_whose_bottom_wrinkles_is_filmed_from_below():
    top = [{"to": [104, 100], "thickness": 12}, {"to": [0, 204], "radius": 104, "thickness": 12}]
    shell = DISH["shell"] | {"segments": DISH["shell"]["segments"] + top}
    result = femshell.wrinkle({"shell": shell, "material": STEEL} | PRESSURE, wrinkles=2, at="0.3%", tolerance=1e-2)
    assert result.figures()["shapes"].axes[0].get_title().endswith("seen from below")
    assert result._slider_steps()[-1]["elevation"] < 0


def test_stored_shapes_keep_the_form_that_earlier_releases_read():
    arrays = silo().arrays
    assert len(arrays["shape0"]) == 5 and np.abs(np.diff(arrays["shape0"][1:3])).max() < 100
    assert set(arrays["branches0"][5]) == {1, 2, 3, 4}


@pytest.mark.slow
def test_two_hundred_rings_all_show_and_fit_in_the_report(tmp_path):
    shell = {"shape": "cylinder", "radius": 500, "length": 6000, "thickness": 4}
    result = femshell.buckle(
        TUBE | {"shell": shell, "ring": [{"count": 200, "web": [20, 3]}]}, tolerance=0.01, first=True
    )
    result.plot(tmp_path, report=True)
    page = (tmp_path / "report.html").read_bytes()
    assert len(page) <= MOST_BYTES and b"The section" in page
    assert lines(result.figures()["meridian"].axes[-1])["web"][:, 0].tolist() == list(range(1, 201))


EXTREMES = {
    "plate": DISH | PRESSURE | {"shell": DISH["shell"] | {"segments": [{"to": [100, 10]}]}},
    "tube": TUBE | {"shell": {"shape": "cylinder", "radius": 10, "length": 4000, "thickness": 1}},
    "torus": {"shell": {"shape": "torus", "radius": 90, "tube_radius": 20, "thickness": 1}, "material": STEEL}
    | PRESSURE,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXTREMES)
def test_an_extreme_shell_is_drawn_in_silence(name, tmp_path, caplog):
    result = femshell.buckle(EXTREMES[name], tolerance=1e-2, first=True)
    assert tmp_path / "meridian.png" in result.plot(tmp_path, report=True)
    assert not caplog.records
    assert_legends_are_clear(result)


@pytest.mark.slow
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_shell_that_does_not_move_is_drawn_in_silence(value, tmp_path):
    result = silo()
    fields, mode = result.tables["fields_critical"], result.tables["mode_critical"]
    fields |= {"r": fields["r0"], "z": fields["z0"]}
    mode |= {name: np.full_like(mode["s0"], value) for name in mode if name != "s0"}
    assert tmp_path / "mode.png" in result.plot(tmp_path, report=True)


def test_matplotlib_says_nothing_of_a_font_or_a_folder_that_it_lacks(tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.family: No Such Font\n")
    environment = {"MPLCONFIGDIR": str(tmp_path / "matplotlibrc" / "under a file")}
    ran = run_process("plot", STORED / "fit", "-o", tmp_path / "out", env=environment, cwd=tmp_path)
    assert (ran.status, ran.err) == (0, "")

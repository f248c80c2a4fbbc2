"""A result that varies around its axis prints, draws and exports itself as the shell stands."""

import dataclasses
import json
import shutil

import meshio
import numpy as np
import pytest
import standing_cases
import unrolled_cases as cases
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import femshell
from femshell.io.quantity import SI
from femshell.results import store, viewpoint
from femshell.results.facing import facing
from femshell.results.report import page
from femshell.results.report.plots import is_map

pytestmark = pytest.mark.filterwarnings("error")


def azimuth(point):
    return np.degrees(np.arctan2(point[1], point[0])) % 360


def peak_of(axes):
    """The angle and the ordinate at which a map is greatest, and the share of its width to the left of that."""
    (image,) = axes.images
    values, (left, right, low, high) = image.get_array(), image.get_extent()
    up, across = (np.array(np.unravel_index(values.argmax(), values.shape)) + 0.5) / values.shape
    return (left + across * (right - left)) % 360, low + up * (high - low), across


def test_a_result_is_stored_whole_with_the_units_of_its_samples(tmp_path):
    result = cases.sampled_cylinder()
    result.inputs["units"] = SI | {"load": "N/m"}
    store.write(result, tmp_path)
    again = femshell.load(tmp_path)
    assert again.to_json() == result.to_json()
    assert all(np.array_equal(*pair) for pair in zip(again.unrolled, result.unrolled, strict=True))
    assert again.to_json()["critical"].items() >= {"angle": 210.0, "koiter": None}.items()
    assert "angle" not in again.to_json()["perfect"]
    columns = json.loads((tmp_path / "csv-metadata.json").read_text())["tables"][1]["tableSchema"]["columns"]
    assert [column["schema:unitText"] for column in columns] == ["1", "N/m", "1", "1"]


def test_the_summary_says_where_it_fails_and_how_much_the_dimple_costs():
    result = cases.dimpled_cylinder()
    first, second, *_ = str(result).splitlines()
    assert first.endswith("340.00: a limit point whose strongest harmonic is 9, near angle = 210°, r = 200, z = 300.")
    assert second == "The perfect shell buckles at 560.00, so the knockdown factor is 0.607."
    assert "need not be collapse" in str(result)
    result.arrays.clear()
    assert "collapse" not in str(result)
    assert "angle = 0°" in result.how(dataclasses.replace(result.critical, angle=359.99))
    assert str(cases.sampled_cylinder()).startswith("The weakest sample")
    twisted = cases.twisted_tube()
    assert twisted.sensitivity in str(twisted).splitlines()
    assert str(twisted).count("Koiter's b") == 1


def test_the_figures_of_a_dimple_stand_as_typed_and_have_no_empty_panel():
    result = cases.sampled_cylinder()
    result.inputs["units"] = SI | {"load": "N/m"}
    figures = result.figures()
    assert {name: is_map(figure) for name, figure in figures.items()} == {
        "path": False, "unrolled": True, "mode": False, "histogram": False
    }  # fmt: skip
    (path,) = figures["path"].axes
    assert [line.get_ydata()[0] for line in path.lines if line.get_label() == "perfect shell"] == [560.0]
    for axes in figures["unrolled"].axes[:3]:
        assert peak_of(axes) == pytest.approx((210, 300, 0.5), rel=0.01)
        assert (axes.get_ylabel(), axes.get_ylim()) == ("z (m)", (100, 400))
    assert [axes.get_ylabel()[-4:] for axes in figures["unrolled"].axes[4:]] == [" (m)", "(Pa)"]
    assert "1% quantile, extrapolated" in figures["histogram"].axes[0].get_legend_handles_labels()[1]
    standing_cases.assert_plots_are_named(result)


@pytest.mark.parametrize("up", [-1.0, 1.0])
def test_a_dome_is_unrolled_by_arc_length_with_neither_dimple_on_the_seam(up):
    deflection = cases.dimpled_hemisphere(up=up).figures()["unrolled"].axes[1]
    assert deflection.get_ylabel().startswith("arc length")
    assert deflection.yaxis_inverted() == (up < 0)
    assert peak_of(deflection)[0] == pytest.approx(40, abs=2)
    assert np.ptp(deflection.images[0].get_array()[:, 0]) < 0.05


@pytest.mark.parametrize(
    ("result", "turn", "elevation"),
    [
        (cases.dimpled_cylinder(499, 720), 0, viewpoint.LOW),
        (cases.dimpled_hemisphere(), 0, 45),
        (cases.dimpled_hemisphere(up=1.0), 0, -45),
        (cases.ringed_hull(), 0, viewpoint.LOW),
        (cases.ringed_hull(in_ring=True), 180, viewpoint.HIGH),
    ],
)
def test_the_buckle_faces_the_viewer_and_survives_thinning(result, turn, elevation):
    surface, seen_from = facing(result.unrolled, result.critical, result.upright, 5000)
    size = np.abs(surface.values["mode_normal"])
    assert len(size) <= 5000 and size.max() == 1
    assert azimuth(surface.points[size.argmax()]) == pytest.approx(viewpoint.AZIMUTH + turn)
    assert seen_from == pytest.approx(elevation)
    # A facet from the end of one part to the start of the next would span much of the shell.
    assert np.ptp(surface.points[surface.triangles, 2], axis=1).max() < 30


def test_paraview_gets_the_fields_where_they_were_typed(tmp_path):
    result = cases.dimpled_cylinder()
    result.arrays["unrolled_displacement"][1:] = np.reshape([0.25, 0.5], (2, 1, 1))
    result._export(tmp_path)
    mesh = meshio.read(tmp_path / "mode_critical.vtu")
    at = {name: values[mesh.point_data["mode_normal"].argmax()] for name, values in mesh.point_data.items()}
    perfect = mesh.points[mesh.point_data["mode_normal"].argmax()] - at["imperfection"] - at["displacement"]
    outward = np.array([np.cos(np.radians(210)), np.sin(np.radians(210)), 0])
    assert perfect == pytest.approx(200 * outward + [0, 0, 300], abs=1e-3)
    assert np.array([at["imperfection"], at["mode"]]) == pytest.approx(np.outer([-0.5, -1], outward), abs=1e-5)
    anticlockwise = np.cross([0, 0, 1], outward)
    assert at["displacement"] == pytest.approx(-0.9 * outward + 0.25 * anticlockwise - [0, 0, 0.5], abs=1e-5)
    assert at["stress"] == result.unrolled.stress.max()


def test_a_shell_that_does_not_buckle_shows_its_last_state(tmp_path):
    result = cases.dimpled_cylinder()
    result.points, result.reached, result.knockdown_factor = [], 340.0, None
    result.arrays = result.unrolled._replace(mode=None).to_arrays()
    assert set(result.figures()) == {"path", "unrolled"}
    assert result._slider_steps()[-1]["caption"].startswith("last state")
    assert "collapse" not in str(result)
    result._export(tmp_path)
    assert "mode" not in meshio.read(tmp_path / "fields_last.vtu").point_data


def test_a_perfect_shell_has_no_step_for_an_imperfection():
    assert [step["shows"] for step in cases.twisted_tube()._slider_steps()] == ["stress", "stress", "mode"]


@pytest.mark.parametrize("method", ["imshow", "pcolormesh", "contourf"])
def test_any_kind_of_map_is_recognised(method):
    figure = Figure()
    getattr(figure.subplots(), method)(np.eye(3))
    assert is_map(figure)


@pytest.mark.slow
def test_the_report_of_the_largest_grid_fits_and_works(tmp_path, monkeypatch):
    result = cases.sampled_cylinder(rows=499, angles=720)
    parts = result, result.summary(), result._album(), result._slider_steps()
    text = page.page(*parts)
    assert len(text.encode()) < page.MOST_BYTES
    (tmp_path / "report.html").write_text(text, encoding="utf-8")
    with sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        tab, faults = browser.new_page(viewport={"width": 320, "height": 320}), []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.goto((tmp_path / "report.html").as_uri())
        assert tab.locator("#maps img").evaluate("picture => picture.naturalWidth") > 0
        assert tab.locator("#plots > div").count() == 2
        assert tab.evaluate("shell.layout.scene.zaxis.ticktext") == ["100", "400"]
        tab.fill("#slider", "1")
        assert tab.text_content("#caption").startswith("imperfection")
        assert tab.evaluate("[shell.data[0].cmin, shell.data[0].cmax]") == pytest.approx([-0.5, 0.5])
    assert not faults
    monkeypatch.setattr(page, "MOST_BYTES", len(text.encode()) - 20_000)
    assert "<h2>Maps" not in page.page(*parts)

"""Every command's report works in headless Chromium with no network, and figures come in the formats asked for."""

import io
import shutil

import numpy as np
import pytest
import standing_cases
from cases import STORED
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import femshell
from femshell.results.figures import curves
from femshell.results.fitting import Parameter
from femshell.results.frames import Frame, grid_facets
from femshell.results.report.page import MOST_BYTES
from femshell.results.report.plots import plots

MARKUP = '</script></pre><img src="x" onerror="console.error(1)"> $data <!--'
DOME = {
    "shell": {"shape": "cap", "radius": "100 um", "angle": 30, "thickness": "1 um"},
    "material": {"young": "3 GPa", "poisson": 0.3},
    "support": {"end": "clamped"},
}


def fitted():
    x = np.linspace(0, 1, 9)
    curve = {"travel": x, "force": x + 0.01, "model": x, "residual": 0 * x + 0.01}
    inputs, found = {"columns": ["travel", "force"]}, {"<b>young</b>": Parameter(2.0, 0.1, 1.0)}
    return femshell.Fitting(inputs=inputs, parameters=found, rms=0.01, tables={"curve": curve})


MADE = {
    "buckle": lambda: femshell.buckle(DOME | {"load": {"kind": "external_pressure"}}, tolerance=1e-2),
    "press": lambda: femshell.press(DOME | {"press": {"tool": "plate"}}, at="0.5 um", tolerance=1e-2),
    "fit": fitted,
}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        # Without a graphics card, WebGL needs Chromium's software renderer.
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


def report(result, folder, monkeypatch):
    """Only the page: the other tests draw the figures' files."""
    monkeypatch.setattr("femshell.results.figures.style.save", lambda *_: None)
    monkeypatch.setattr("femshell.results.figures.animation.film", lambda *_: None)
    result.plot(folder, report=True)
    assert (folder / "report.html").stat().st_size <= MOST_BYTES
    return folder / "report.html"


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["deflate", "buckle", "press", "probe", "wrinkle", "phase-diagram", "fit", "validate"]
)
def test_a_report_works_offline_and_keeps_text_as_text(command, browser, tmp_path, monkeypatch):
    result = MADE[command]() if command in MADE else femshell.load(STORED / command)
    result.warnings.append(MARKUP)
    result.inputs["read"] = MARKUP
    address, faults = report(result, tmp_path, monkeypatch).as_uri(), []
    with browser.new_context(offline=True, viewport={"width": 480, "height": 360}) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url))
        page.goto(address)
        assert page.text_content("#answer") == result._answer()
        assert MARKUP in page.text_content("#warnings") and MARKUP in page.text_content("#inputs")
        assert (page.locator("#plots .scatterlayer .trace").count() > 0) == (command != "validate")
        if command == "fit":
            assert "<b>young</b>" in page.locator(".gtitle").first.text_content()
            page.locator(".point").nth(4).hover(force=True)
            page.wait_for_selector(".hovertext")
        if command in ("deflate", "buckle", "press", "wrinkle"):
            seen = "[caption.textContent, shell.data[0].z.reduce((sum, z) => sum + z)]"
            before = page.evaluate(seen)
            page.fill("#slider", "1")
            assert all(old != new for old, new in zip(before, page.evaluate(seen), strict=True))
            assert page.locator("#shell canvas").count() and not page.locator(".no-webgl").count()
        if command in ("buckle", "press"):
            assert page.text_content("#caption").startswith(("load", "travel"))
            assert "(µm)" in page.text_content("#plots")
    assert not faults


@pytest.mark.parametrize("name", [*sorted({path.name for path in STORED.iterdir()} - {"validate", "check"}), "silo"])
def test_every_plot_has_a_title_of_its_own_and_labelled_axes(name):
    result = standing_cases.silo() if name == "silo" else femshell.load(STORED / name)
    standing_cases.assert_plots_are_named(result)


def test_a_long_curve_keeps_its_gaps_and_its_peaks():
    y = np.zeros(20_000)
    y[[1234, 7777]] = np.nan, 5.0
    figure = Figure()
    figure.subplots().plot(y)
    ((trace,),) = [plot["data"] for plot in plots({"long": figure})]
    assert len(trace["y"]) < 3000 and trace["y"].count(None) == 1 and 5.0 in trace["y"]


@pytest.mark.slow
def test_the_report_opens_with_the_answer_and_says_its_lines_once(browser, tmp_path, monkeypatch):
    def with_setup(self, album):
        with album.figure("setup") as figure:
            figure.subplots().plot([0, 1], [0, 1])

    monkeypatch.setattr(femshell.Fitting, "_draw", with_setup)
    result = fitted()
    result.model = ["The shell is a tube.", MARKUP]
    with browser.new_page() as page:
        page.goto(report(result, tmp_path, monkeypatch).as_uri())
        assert page.locator("#setup img").evaluate("picture => picture.naturalWidth") > 0
        assert page.locator("#model li").all_text_contents() == result.model
        assert page.text_content("h1 + #answer") == result.summary()
        assert page.locator("#plots > div").count() == 0


@pytest.mark.slow
def test_the_slider_shows_a_case_as_typed_with_its_branches_in_a_cut(browser, tmp_path, monkeypatch):
    with browser.new_page(viewport={"width": 320, "height": 320}) as page:
        page.goto(report(standing_cases.silo(), tmp_path, monkeypatch).as_uri())
        assert page.evaluate("shell.layout.scene.zaxis.ticktext") == ["100", "1700"]
        for step in ("0", "1", page.get_attribute("#slider", "max")):
            page.fill("#slider", step)
            mesh = page.evaluate("[...'xyzijk'].map(name => shell.data[0][name])")
            points, facets = np.transpose(mesh[:3]), np.transpose(mesh[3:])
            x, y, z = points.T * 1700 / points[:, 2].max()
            assert z.min() == pytest.approx(100, abs=60)
            assert np.any((np.abs(z - 1100) < 60) & (np.hypot(x, y) < 470))
            assert np.cos(np.arctan2(y, x) - np.radians(20))[np.hypot(x, y) > 100].max() < 0.8
            # A facet from the end of one part to the start of the next would span much of the shell.
            assert np.ptp(z[facets], axis=1).max() < 150


@pytest.mark.slow
@pytest.mark.parametrize(("height", "width"), [(0.02, 900), (20.0, 900), (2.0, 340)])
def test_the_whole_shell_is_in_view(height, width, browser, tmp_path, monkeypatch):
    result = femshell.load(STORED / "buckle")
    result.arrays.clear()
    fields = result.tables["fields_critical"]
    fields["z"] = fields["z0"] = fields["z0"] * height * fields["r0"].max() / np.ptp(fields["z0"])
    with browser.new_page(viewport={"width": width, "height": 700}) as page:
        page.goto(report(result, tmp_path, monkeypatch).as_uri())
        picture = Image.open(io.BytesIO(page.locator("#shell canvas").screenshot()))
    is_inked = np.asarray(picture.convert("L"))[:-4] < 250
    assert max(is_inked.any(axis=0).mean(), is_inked.any(axis=1).mean()) > 1 / 3
    assert not is_inked[[0, -1]].any() and not is_inked[:, [0, -1]].any()


@pytest.mark.slow
def test_a_large_mesh_fits_in_the_report(tmp_path, monkeypatch):
    result, (x, y) = femshell.load(STORED / "wrinkle"), np.mgrid[:200, :200] / 200
    rest, facets = np.c_[x.ravel(), y.ravel(), 0 * x.ravel()], grid_facets(np.arange(x.size).reshape(x.shape))
    for number in range(len(result.frames())):
        result.arrays |= Frame(rest, rest / 10, facets, np.ones((x.size, 5)), 0).to_arrays(number)
    monkeypatch.setattr("femshell.results.figures.animation.draw", lambda *_: None)
    assert '"facets"' in report(result, tmp_path, monkeypatch).read_text(encoding="utf-8")


@pytest.mark.slow
def test_figures_come_in_each_format(cli, tmp_path):
    fitted().save(tmp_path, format="svg")
    assert {"fit.svg", "report.html"} <= {path.name for path in tmp_path.iterdir()}
    assert cli("plot", tmp_path, "--format", "pdf").status == 0
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")
    assert Image.open(femshell.plot(tmp_path)[0]).info["dpi"][0] == pytest.approx(300, abs=0.01)
    assert cli("deflate", "--format", "gif").status == 2


def test_axes_say_their_unit_or_their_scale():
    result = femshell.load(STORED / "deflate")
    (axes,) = result.figures()["pressure"].axes
    assert axes.get_ylabel() == "pressure, inside minus outside / (EH₀/R₀)"
    assert all((line.get_xydata()[:, 1] < 0).all() for line in axes.lines)
    assert fitted().figures()["fit"].axes[0].get_ylabel() == "force (input units)"


def test_a_notebook_shows_the_table_and_a_picture():
    shown = fitted()._repr_html_()
    assert "&lt;b&gt;young" in shown and "data:image/png" in shown


def test_lines_follow_a_fold_and_a_square_root():
    t = np.linspace(-1, 1, 8)
    x, y = curves.through_folds(t**2, t)
    # Straight lines would cut the fold off at t[4]².
    assert abs(x.min()) < t[4] ** 2 / 2
    x, y = curves.from_onset(np.arange(3.0), np.sqrt(np.arange(3.0)))
    assert y == pytest.approx(np.sqrt(x))

"""Scans of known shapes, as scanners write them."""

import numpy as np
import pytest
from scans import CONE, CYLINDER, DIMPLES, DOME, SPHERE, dented, in_space, measured, offsets, scanned, tables

import femshell
from femshell.io.dents.scan import read_cloud
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table

KNOWN = dented(CYLINDER, DIMPLES)
ROWS = measured(KNOWN, 8000)
POINTS = in_space(KNOWN, ROWS)
POLAR = np.column_stack([ROWS[:, 1], POINTS[:, 2], ROWS[:, 2]])
FEW = POINTS[:200].round(3)
LINES = [" ".join(map(str, point)) for point in FEW]
PLY = "ply\nformat {} 1.0\nelement vertex 200\nproperty uchar red\n{}element face 1\n{}end_header\n"
PLY_PARTS = "".join(f"property double {axis}\n" for axis in "xyz"), "property list uchar int vertex_indices\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.txt"


def cloud(path, content, has_units=False, **keys):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_cloud(Table(keys, "imperfection"), path, has_units)


def text(rows, header=""):
    return header + "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("shell", [CYLINDER, CONE, DOME], ids=lambda shell: shell["shape"])
def test_a_tilted_noisy_scan_gives_the_shape(shell, path):
    known = dented(shell, DIMPLES)
    rows = measured(known, 20_000, (0 if shell is DOME else 0.03, 0.97), face=-0.5, noise=0.03)
    rows = rows[np.hypot(rows[:, 0] - 50, 100 * (rows[:, 1] - 5.3)) > 20]
    points = in_space(known, rows, tilt=(0, 12, 0), shift=(300, -20, 1000))
    points[:600] += 10 * np.random.default_rng(1).standard_normal((600, 3))
    case = scanned(shell, path, points)
    found = case.dents.shapes[0].findings
    error = offsets(case) - offsets(known)
    assert np.abs(error).max() < 0.12
    assert error.std() < 0.02
    assert found.placement.tilt == pytest.approx(12, abs=0.1)
    assert found.placement.mean == pytest.approx(0 if shell is CONE else -0.5, abs=0.03)
    assert found.noise == pytest.approx(0.03, rel=0.15)
    assert found.outliers + found.beyond == pytest.approx(600, abs=25)
    assert not case.warnings


@pytest.mark.parametrize(("shell", "tilt"), [(CONE, (180, 0, 0)), (DOME, (130, 0, 0)), (SPHERE, (0, 0, 0))])
def test_a_shell_is_found_either_way_up_and_is_smooth_at_its_pole(shell, tilt, path):
    known = dented(shell, {**DIMPLES[0], "position": 0.5 if shell is CONE else 0.04})
    between = (0, 1) if shell is SPHERE else (0 if shell is DOME else 0.01, 0.99)
    case = scanned(shell, path, in_space(known, measured(known, 15_000, between), tilt, (5, 6, 7)))
    assert np.abs(offsets(case) - offsets(known)).max() < 0.05
    assert shell is CONE or np.ptp(offsets(case)[0]) < 1e-12


def test_a_cylinder_keeps_the_scanners_heights_where_they_fit(path):
    lower = POINTS[POINTS[:, 2] < 130]
    kept, moved = (scanned(CYLINDER, path, np.add(lower, [9, 9, lift])).dents.shapes[0].findings for lift in (0, 500))
    assert kept.margins == pytest.approx((30, 4.8), abs=0.5)
    assert moved.margins == pytest.approx((17.4, 17.4), abs=0.5)


@pytest.mark.parametrize("face", [-0.5, 0.5])
def test_a_face_of_a_steep_cone_does_not_slide_past_an_edge(face, path):
    shell = {**CONE, "start": [102, 150]}
    known = dented(shell, DIMPLES)
    case = scanned(shell, path, in_space(known, measured(known, 10_000, (0, 1), face)))
    assert case.dents.shapes[0].findings.placement.mean == pytest.approx(face, abs=0.03)
    assert np.abs(offsets(case) - offsets(known)).max() < 0.06


@pytest.mark.slow
def test_waves_are_kept_or_lost_by_their_length(path):
    for wrinkles, half_waves, keys, share in (
        (0, 9, {}, 1),
        (20, 1, {}, 1),
        (34, 1, {}, 1),
        (34, 1, {"shortest_wave": 20}, 0),
        (20, 1, {"shortest_wave": 50}, 0),
    ):
        known = dented(CYLINDER, {"kind": "waves", "depth": 0.2, "wrinkles": wrinkles, "half_waves": half_waves})
        case = scanned(CYLINDER, path, in_space(known, measured(known, 15_000, (0, 1))), **keys)
        # A lost wave leaves a trace, since random points sample it as noise.
        found = offsets(case, columns=97).std() / offsets(known, columns=97).std()
        assert found == pytest.approx(share, abs=0.04 if share else 0.15)


def test_gaps_are_filled_without_overshoot_and_are_told(path):
    known = dented(CYLINDER, {"kind": "waves", "depth": 0.3, "wrinkles": 6, "half_waves": 6})
    rows = measured(known, 12_000, (0.2, 0.85), noise=0.01)
    np.savetxt(path, in_space(known, rows[np.hypot(rows[:, 0] - 80, 100 * (rows[:, 1] - 2)) > 30]))
    result = femshell.check(tables(CYLINDER, {"kind": "scan", "file": str(path)}))
    assert np.abs(result.arrays["setup_offsets"]).max() < 0.33
    assert result.arrays["setup_offsets_filled"].mean() == pytest.approx(0.35, abs=0.05)
    assert "was filled in smoothly" in result.warnings[0]
    assert any("keep waves longer than 20" in line for line in result.model)
    assert result.figures()["offsets"].axes[0].get_legend()


def test_the_space_between_a_scanners_lines_limits_the_harmonics(path):
    angle, height = np.meshgrid(np.radians(np.arange(0, 360, 10)), np.arange(160.0))
    rows = np.column_stack([angle.ravel(), height.ravel(), 0.2 * np.cos(5 * angle.ravel())])
    case = scanned(CYLINDER, path, rows, outward=False)
    assert case.dents.shape().harmonics == 18
    assert offsets(case).max() == pytest.approx(0.2, rel=0.05)
    assert any("cannot see 18 or more waves" in warning for warning in case.warnings)


def test_angles_heights_and_offsets_give_the_same_shape(path):
    turned = np.column_stack([-POLAR[:, 2], np.degrees(POLAR[:, 0]), POLAR[:, 1]])
    case = scanned(CYLINDER, path, turned, columns=["offset", "angle", "height"], outward=True)
    assert np.abs(offsets(case) - offsets(scanned(CYLINDER, path, POINTS))).max() < 0.01


@pytest.mark.parametrize(
    ("shell", "points", "message"),
    [
        ({**CYLINDER, "radius": 110}, POINTS, "lie 10 inside the wall"),
        ({**CYLINDER, "length": 80}, POINTS, "past the edges"),
        (CONE, POINTS, "no scan of this shell"),
        (DOME, POINTS, "no scan of this shell"),
        (CYLINDER, POINTS / 1000, "imperfection.scale"),
        (CYLINDER, POINTS * 25.4, "imperfection.scale"),
        (CYLINDER, POINTS[:15], "at least 18"),
        (CYLINDER, POINTS[ROWS[:, 1] < 1], "must cover 25%"),
        (CYLINDER, np.ones((200, 3)), "scan"),
    ],
)
def test_a_scan_of_something_else_is_refused(shell, points, message, path):
    with pytest.raises(InputError, match=message):
        scanned(shell, path, points)


@pytest.mark.parametrize(
    "content",
    [
        "200\n" + "\n".join(f"{line} 17 255 0 0" for line in LINES),
        text(FEW[:, ::-1], "Scan 7\nZ [mm],Y [mm],X [mm]\n"),
        "\r\n".join(LINES).replace(" ", ";").replace(".", ",").encode("utf-16"),
        "\n".join([*LINES[:9], "# second pass", "nan nan nan", "0 0 0", *LINES[9:], "END"]),
        "\n".join(f"{number} {line}" for number, line in enumerate(LINES)),
        PLY.format("ascii", *PLY_PARTS) + "".join(f"9 {line}\n" for line in LINES) + "3 0 1 2\n",
        PLY.format("binary_big_endian", *PLY_PARTS).encode()
        + b"".join(b"\n" + row.astype(">d").tobytes() for row in FEW),
    ],
    ids=range(7),
)
def test_files_are_read_as_scanners_write_them(content, path):
    assert cloud(path, content).points == pytest.approx(FEW)


def test_a_long_file_is_read_whole_and_its_faults_are_found(path):
    lines = LINES * 150
    assert len(cloud(path, "\n".join(lines)).points) == 30_000
    lines[25_000] = "1.5 2.x 3.5"
    with pytest.raises(InputError, match="line 25001"):
        cloud(path, "\n".join(lines))


def test_units_come_from_the_header_or_the_scale(path):
    rows = POLAR[:200] * [180 / np.pi, 1, 1000]
    found = cloud(path, text(rows, "theta (deg),z (mm),deviation (um)\n"), has_units=True)
    assert found.points == pytest.approx(POLAR[:200] * [1, 1e-3, 1e-3])
    assert cloud(path, text(FEW), has_units=True, scale=0.0254).points == pytest.approx(0.0254 * FEW)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (text(FEW), {"has_units": True}, "give imperfection.scale"),
        (text(FEW), {"outward": True}, "column of offsets"),
        (text(FEW), {"columns": ["x", "y", "offset"]}, "three quantities"),
        (text(FEW[:, :2]), {}, "needs three"),
        (text(FEW, "x,y,intensity\n"), {}, "does not tell"),
        (text(POLAR[:200] * [5, 1, 1]), {"columns": ["angle", "z", "offset"]}, '"degrees" or "radians"'),
        (PLY.format("binary_little_endian", *PLY_PARTS) + "short", {}, "cut short"),
        (PLY.format("ascii", *PLY_PARTS) + "9 1 2 3\n", {}, "cut short"),
        (PLY.format("ascii", *PLY_PARTS).replace("200", "3000000"), {}, "limit of 2000000"),
    ],
    ids=range(9),
)
def test_a_doubtful_file_is_refused(content, keys, message, path):
    with pytest.raises(InputError, match=message):
        cloud(path, content, **keys)

"""Scans as meshes, surveys and offsets in thicknesses, and input that is too large to hold."""

import tracemalloc

import meshio
import numpy as np
import pytest
from scans import CYLINDER, dented, offsets, scanned

from femshell.runtime.errors import InputError

HULL = {"shape": "cylinder", "radius": 800, "length": 2000, "thickness": 10}


def grid(angles, heights):
    return (each.ravel() for each in np.meshgrid(np.arange(angles) * 2 * np.pi / angles, heights))


def written(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(("angles", "frames"), [(24, 9), (12, 5), (36, 3), (8, 7)])
@pytest.mark.parametrize("is_cartesian", [False, True])
def test_a_survey_gives_its_waves_and_tells_which_it_cannot_see(angles, frames, is_cartesian, tmp_path):
    known = dented(HULL, {"kind": "waves", "depth": 4, "wrinkles": 3, "angle": 10})
    angle, height = grid(angles, np.linspace(0, 2000, frames + 2)[1:-1])
    radius = 805 - 4 * np.sin(np.pi * height / 2000) * np.cos(3 * (angle - np.radians(10)))
    polar = "angle,height,radius", np.degrees(angle), height, radius
    cartesian = "x,y,z", radius * np.cos(angle) + 50, radius * np.sin(angle), height
    case = scanned(HULL, written(tmp_path / "survey.csv", *(cartesian if is_cartesian else polar)))
    surveyed = (1 / (frames + 1), frames / (frames + 1))
    assert np.abs(offsets(case, between=surveyed) - offsets(known, between=surveyed)).max() < 0.4
    assert case.dents.shapes[0].findings.outliers == 0
    assert any(f"cannot see {angles // 2} or more waves" in warning for warning in case.warnings)


def test_a_survey_at_four_angles_is_refused(tmp_path):
    angle, height = grid(4, np.linspace(100, 1900, 10))
    with pytest.raises(InputError, match="six angles"):
        scanned(HULL, written(tmp_path / "survey.csv", "theta (rad),z,w", angle, height, np.cos(2 * angle)))


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("theta,z,w/t", {}),
        ("theta/rad,z/mm,deviation / h [-]", {}),
        ("theta,z,offset (thicknesses)", {}),
        ("theta,z,w_over_t", {}),
        ("theta,z,w/t", {"columns": ["angle", "height", "offset"]}),
        ("", {"columns": ["angle", "height", "thicknesses"]}),
    ],
)
def test_offsets_may_count_in_thicknesses(header, keys, tmp_path):
    angle, height = grid(30, np.linspace(0, 160, 9))
    path = written(tmp_path / "scan.csv", header, angle, height, 0.5 * np.cos(4 * angle))
    case = scanned({**CYLINDER, "thickness": 3}, path, outward=False, **keys)
    assert offsets(case).max() == pytest.approx(1.5, rel=0.02)


@pytest.mark.parametrize("header", ["theta,z,w/R", "theta,z/L,w", "theta,z/t,w", "theta,z,w/t (%)", "theta/pi,z,w"])
def test_no_other_ratio_passes_for_a_length(header, tmp_path):
    angle, height = grid(30, np.linspace(0, 160, 9))
    with pytest.raises(InputError, match="is a ratio"):
        scanned(CYLINDER, written(tmp_path / "scan.csv", header, angle, height, np.cos(4 * angle)))


@pytest.mark.parametrize(
    ("name", "options"), [("a.obj", {}), ("a.stl", {"binary": True}), ("a.stl", {"binary": False})]
)
def test_a_mesh_gives_its_vertices(name, options, tmp_path):
    angle, height = grid(40, np.linspace(0, 160, 12))
    radius = 100 - 0.5 * np.cos(4 * angle)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
    at = np.arange(len(points) - 41)
    triangles = np.vstack([np.column_stack([at, at + 1, at + 41]), np.column_stack([at, at + 41, at + 40])])
    meshio.write_points_cells(tmp_path / name, points, [("triangle", triangles)], **options)
    case = scanned(CYLINDER, (tmp_path / name).rename(tmp_path / "scan.dat"))
    assert case.dents.shapes[0].findings.points == len(points)
    assert offsets(case).max() == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    "content",
    [b"ASTM-E57\1\0\0\0" + bytes(range(256)), b"LASF\0\0\1\4" + bytes(range(256)), b"VERSION .7\nDATA binary\n"],
)
def test_other_formats_are_told_to_export_ply(content, tmp_path):
    (tmp_path / "scan").write_bytes(content)
    with pytest.raises(InputError, match="export its points as PLY"):
        scanned(CYLINDER, tmp_path / "scan")


@pytest.mark.parametrize("line", [b"10.125 20.25 30.5\n", b"v 10.125 20.25 30.5\n", None])
def test_input_past_a_limit_is_refused_before_it_takes_memory(line, tmp_path):
    import femshell.shell.dents.scan.fitting  # noqa: F401  The imports are not to be counted.

    (tmp_path / "scan").write_bytes((line or b"") * 2_100_000)
    scan = {"kind": "scan", "file": str(tmp_path / "scan")}
    tracemalloc.start()
    with pytest.raises(InputError, match="limit"):
        dented({**CYLINDER, "thickness": 0.001}, scan if line else {"kind": "dimple", "depth": 0.001, "width": 0.001})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6

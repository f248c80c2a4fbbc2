"""Surfaces in every format are the same shell, and coarse curved ones are split without changing it."""

import base64
import re
import zlib
from dataclasses import replace
from functools import partial

import meshio
import numpy as np
import pytest
from surface_meshes import FLAT, MAKER, POINTS, VOLUME, assert_closed, cube_sphere

from femshell.analyses.wrinkling.request import LONGEST_EDGE, Meshed
from femshell.fem.surface.curved import Curved
from femshell.fem.surface.dividing import Mesher
from femshell.fem.surface.element import element
from femshell.fem.surface.shape import Shape
from femshell.io.meshes.surface import read_surface
from femshell.runtime.errors import InputError
from femshell.shell.bisection import edge_lengths


def meshed(path, thickness):
    wall = dict.fromkeys(("bending", "poisson", "radius", "young"))
    return Meshed.of(read_surface(path), path.name, {**wall, "thickness": thickness})


WRITERS = {
    "text.stl": partial(meshio.stl.write, binary=False),
    "binary.STL": partial(meshio.stl.write, binary=True),
    "a.obj": meshio.obj.write,
    "text.ply": partial(meshio.ply.write, binary=False),
    "binary.ply": meshio.ply.write,
    "text.vtu": partial(meshio.vtu.write, binary=False),
    "zlib.vtu": meshio.vtu.write,
    "lzma.unnamed": partial(meshio.vtu.write, compression="lzma"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_surface_or_a_refusal_if_cut(tmp_path, name):
    apart = POINTS[FLAT].reshape(-1, 3) + np.random.default_rng(0).normal(0, 1e-7, (FLAT.size, 3))
    path = tmp_path / name
    for points, cells in ((POINTS, FLAT), (apart, np.arange(FLAT.size, dtype="int32").reshape(-1, 3))):
        WRITERS[name](path, meshio.Mesh(points, [("triangle", cells)]))
        assert read_surface(path).volume == pytest.approx(VOLUME, rel=1e-5)
    data = path.read_bytes()
    for length in (40, len(data) // 2):
        path.write_bytes(data[:length])
        with pytest.raises(InputError):
            read_surface(path)


def test_what_other_programs_add_is_passed_over(tmp_path):
    rows = [" ".join(map(str, point)) for point in POINTS]
    faces = [" ".join(f"{node - len(POINTS)}//1" for node in cell) for cell in FLAT]
    facets = ["FACET NORMAL 0 0 0\n\nOUTER LOOP\n" + "".join(f"VERTEX {rows[at]}\n" for at in cell) for cell in FLAT]
    header = f"element vertex {len(rows)}\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element face {len(FLAT)}\nproperty list uchar int vertex_index\nelement edge 0\nproperty int a"
    files = {
        "a.obj": ["mtllib a.mtl", *(f"v {row} 1 0 0" for row in rows), "vn 0 0 1", *(f"f {face}" for face in faces)],
        "a.stl": ["SOLID Maß", *(facet + "ENDLOOP\nENDFACET" for facet in facets), "ENDSOLID"],
        "a.ply": [
            "ply\nformat ascii 1.0\ncomment Maß",
            header,
            "end_header",
            *rows,
            *(f"3 {a} {b} {c}" for a, b, c in FLAT),
        ],
    }
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines), encoding="cp1252", newline="\r\n")
        assert read_surface(tmp_path / name).volume == pytest.approx(VOLUME, rel=1e-5), name


@pytest.mark.parametrize(("kind", "nodes"), [("quad", 4), ("quad8", 8), ("quad9", 9)])
def test_quadrilaterals_of_any_order(tmp_path, kind, nodes):
    points, cells = cube_sphere(5)
    meshio.vtu.write(tmp_path / "q.vtu", meshio.Mesh(points, [(kind, cells[:, :nodes])]))
    assert read_surface(tmp_path / "q.vtu").volume == pytest.approx(4 * np.pi / 3, rel=2e-3)


def test_a_surface_may_be_in_two_groups_one_reversed(tmp_path):
    MAKER["write"](tmp_path / "s.msh", POINTS, np.vstack([FLAT, FLAT[:, ::-1]]))
    assert read_surface(tmp_path / "s.msh").volume == pytest.approx(VOLUME)


def test_curved_cells_are_judged_by_their_shape_and_split(tmp_path):
    points, cells = MAKER["icosphere"](1)
    MAKER["write"](path := tmp_path / "s.msh", points * [1, 1, 0.4], cells[:, :3])
    with pytest.raises(InputError, match="crease"):
        read_surface(path)
    MAKER["write"](path, points * [1, 1, 0.4], cells)
    shell = meshed(path, 0.02)
    length = shell.sphere.bending**0.25
    given = Curved(shell.surface.triangles, shell.surface.nodes, shell.sphere.slenderness, LONGEST_EDGE * length)
    split = Mesher([Shape(given, 1, np.zeros((80, 3, 9)), 0.0)], 5, 1.0, 1.0).mesh()
    nodes = split.at(split.cells, element(2).nodes).position
    assert 2.5 < edge_lengths(nodes).max() / length <= 3.75 < shell.edge
    assert replace(shell.surface, nodes=nodes).volume == pytest.approx(4 * np.pi / 3, rel=1e-12)
    assert_closed(split)
    assert re.match(r"Read s.msh: a closed surface of size 2 × 2 × 0.8 .* 80 curved .*, which are split", shell.line)
    with pytest.raises(InputError, match="would need more than 20000"):
        meshed(path, 1e-4)


def test_a_curved_mesh_with_a_crease_is_still_refused(tmp_path):
    points, cells = MAKER["icosphere"](0)
    points[cells[:, 3:]] = (points[cells[:, :3]] + points[cells[:, [1, 2, 0]]]) / 2
    MAKER["write"](tmp_path / "s.msh", points * [1, 1, 0.5], cells)
    with pytest.raises(InputError, match="crease"):
        read_surface(tmp_path / "s.msh")


def swelling_vtu():
    block = zlib.compress(bytes(51_000_000), 1)
    data = base64.b64encode(np.array([1, 8, 8, len(block)], "<u4").tobytes()) + base64.b64encode(block)
    return (
        b'<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid>'
        b'<Piece NumberOfPoints="1" NumberOfCells="1"><Points><DataArray type="Float64" format="binary">%s'
        b"</DataArray></Points></Piece></UnstructuredGrid></VTKFile>" % data
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"$MeshFormat\n2.2 0 8\n$Nodes\n900000\n", "900000 nodes"),
        (lambda: b"$MeshFormat\n4.1 0 8\n$Elements\n1 200000 1 200000\n2 1 2 200000\n", "200000 triangles"),
        (lambda: b"$MeshFormat\n2.2 0 8\n$Elements\n200000\n" + b"1 2 0 x\n" * 200_000, "triangles or more"),
        (lambda: bytes(80) + (30_000).to_bytes(4, "little") + bytes(50 * 30_000), "30000 triangles"),
        (lambda: b"v 0 0 0" + b"\nf x" * 30_000, "30000 triangles"),
        (lambda: b"ply\nelement face 4000000000\n", "4000000000 triangles"),
        (swelling_vtu, "limit of 50 MB"),
        (lambda: bytes(50_000_001), "limit of 50 MB"),
        (lambda: b"r,z\n0,1\n", "STL, OBJ, PLY or VTU"),
    ],
)
def test_oversized_and_foreign_files_are_refused_unparsed(tmp_path, content, message):
    (tmp_path / "mesh").write_bytes(content())
    with pytest.raises(InputError, match=message):
        read_surface(tmp_path / "mesh")

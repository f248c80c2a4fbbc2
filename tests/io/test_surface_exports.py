"""PLY and VTU files as scanners, ParaView and DOLFINx write them, and the unit of a mesh."""

import base64
import struct
import zlib

import meshio
import numpy as np
import pytest
from surface_meshes import FLAT, POINTS, VOLUME, cube_sphere

import femshell
from femshell.io.meshes.surface import read_surface
from femshell.runtime import stack
from femshell.runtime.errors import InputError

BALL = 4 * np.pi / 3
PLY_HEADER = """ply
format {encoding} 1.0
element camera 1
property short lens
element vertex {points}
property uchar quality
property double z
property double x
property double y
element face {faces}
property list uchar float texcoord
property list uchar uint vertex_indices
property uchar red
end_header
"""


@pytest.mark.parametrize(
    ("encoding", "order"), [("ascii", ""), ("binary_little_endian", "<"), ("binary_big_endian", ">")]
)
def test_a_ply_may_have_any_other_properties(tmp_path, encoding, order):
    points, cells = cube_sphere(5)
    faces = [cells[0, :3], cells[0, [0, 2, 3]], *cells[1:, :4]]
    rows = [("h", [35]), *(("Bddd", [200, z, x, y]) for x, y, z in points.tolist())]
    for face in faces:
        count = len(face)
        rows.append((f"B{2 * count}fB{count}IB", [2 * count, *(2 * count * [0.5]), count, *face.tolist(), 255]))
    body = [
        struct.pack(order + codes, *row) if order else f"{' '.join(map(str, row))}\n".encode() for codes, row in rows
    ]
    header = PLY_HEADER.format(encoding=encoding, points=len(points), faces=len(faces))
    (tmp_path / "s.ply").write_bytes(header.encode() + b"".join(body))
    assert read_surface(tmp_path / "s.ply").volume == pytest.approx(BALL, rel=2e-3)


def vtu(pieces, encoding="base64", compressed=False):
    """A file of version 2.2 with appended data, and a piece for each group of triangles."""
    encode = base64.b64encode if encoding == "base64" else bytes
    appended = b""

    def array(name, values, components=1):
        nonlocal appended
        place = f'Name="{name}" NumberOfComponents="{components}" format="appended" offset="{len(appended)}  "'
        content = values.tobytes()
        if compressed:
            block = zlib.compress(content)
            appended += encode(struct.pack("<4Q", 1, len(content), len(content), len(block))) + encode(block)
        else:
            appended += encode(struct.pack("<Q", len(content)) + content)
        return f'<DataArray type="{values.dtype.name.capitalize()}" {place}/>'

    text = '<VTKFile type="UnstructuredGrid" version="2.2" byte_order="LittleEndian" header_type="UInt64"'
    text += ' compressor="vtkZLibDataCompressor"><UnstructuredGrid>' if compressed else "><UnstructuredGrid>"
    for cells in pieces:
        used, numbers = np.unique(cells, return_inverse=True)
        text += f'<Piece NumberOfPoints="{len(used)}" NumberOfCells="{len(cells)}">'
        text += f"<PointData>{array('id', used)}</PointData><Points>{array('x', POINTS[used], 3)}</Points><Cells>"
        text += array("connectivity", numbers) + array("offsets", 3 + 3 * np.arange(len(cells)))
        text += f"{array('types', np.full(len(cells), 5))}</Cells></Piece>"
    return (
        f'{text}</UnstructuredGrid><AppendedData encoding="{encoding}">\n_'.encode()
        + appended
        + b"\n</AppendedData></VTKFile>"
    )


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("encoding", ["base64", "raw"])
def test_all_the_pieces_of_a_vtu_are_joined(tmp_path, encoding, compressed):
    (tmp_path / "s.vtu").write_bytes(vtu([FLAT[:110], FLAT[:0], FLAT[100:200], FLAT[200:]], encoding, compressed))
    assert read_surface(tmp_path / "s.vtu").volume == pytest.approx(VOLUME)


def test_a_pvtu_joins_its_files_and_names_a_missing_one(tmp_path):
    listing = '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{}</PUnstructuredGrid></VTKFile>'
    (path := tmp_path / "s.pvtu").write_text(listing.format('<Piece Source="a.vtu"/><Piece Source="b.vtu"/>'))
    (tmp_path / "a.vtu").write_bytes(vtu([FLAT[:99]]))
    with pytest.raises(InputError, match=r"b\.vtu does not exist"):
        read_surface(path)
    (tmp_path / "b.vtu").write_bytes(vtu([FLAT[99:]]))
    assert read_surface(path).volume == pytest.approx(VOLUME)
    path.write_text(listing.format(1001 * '<Piece Source="a.vtu"/>'))
    with pytest.raises(InputError, match="limit of 1000 pieces"):
        read_surface(path)


@pytest.mark.parametrize(("order", "field_order"), [(1, 1), (1, 2), (2, 2), (3, 3), (4, 4)])
@pytest.mark.parametrize("shape", ["triangle", "quadrilateral"])
def test_what_dolfinx_writes_is_read(tmp_path, shape, order, field_order):
    stack.load()
    import basix.ufl
    import dolfinx
    import ufl
    from mpi4py import MPI

    points, quadrilaterals = cube_sphere(5)
    corners = POINTS[FLAT] if shape == "triangle" else points[quadrilaterals[:, [0, 1, 3, 2]]]
    geometry = basix.ufl.element("Lagrange", shape, order, shape=(3,))
    weights = basix.ufl.element("Lagrange", shape, 1).tabulate(0, geometry.basix_element.points)[0]
    nodes = (weights @ corners).reshape(-1, 3)
    nodes /= np.linalg.norm(nodes, axis=1, keepdims=True)
    cells = np.arange(len(nodes)).reshape(len(corners), -1)
    mesh = dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, ufl.Mesh(geometry), nodes)
    with dolfinx.io.VTKFile(MPI.COMM_SELF, tmp_path / "s.pvd", "w") as file:
        if field_order == order:
            file.write_mesh(mesh)
        else:
            file.write_function(dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", field_order))))
        mesh.geometry.x[:] *= 2
        file.write_mesh(mesh, 1.0)
    for name in ("s.pvd", "s000000.pvtu", "s_p0_000000.vtu"):
        surface = read_surface(tmp_path / name)
        assert (surface.volume, surface.curved) == (pytest.approx(BALL, rel=2e-3), order > 1)


@pytest.fixture
def ball(tmp_path):
    meshio.ply.write(tmp_path / "ball.ply", meshio.Mesh(2 * POINTS, [("triangle", FLAT)]))
    return tmp_path / "ball.ply"


@pytest.mark.parametrize(("unit", "metres"), [("cm", 0.01), ("12.7 mm", 0.0127)])
def test_a_mesh_is_scaled_by_its_unit(ball, monkeypatch, unit, metres):
    monkeypatch.setattr("femshell.analyses.wrinkle._fill", lambda *_: None)
    result = femshell.wrinkle(mesh=ball, mesh_unit=unit, thickness="0.5 mm", young="3 GPa", to="1%")
    assert result.shell["radius"] == pytest.approx(2 * metres, rel=1e-3)
    assert (result.shell["thickness"], result.shell["young"], result.units["length"]) == (5e-4, 3e9, "m")
    assert result.inputs["mesh_unit"] == metres


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--thickness 0.5mm --young 3GPa", "--mesh-unit mm"),
        ("--mesh-unit mm --thickness 0.5", "thickness has none"),
        ("--mesh-unit mm --thickness 0.5mm", "young is missing"),
        ("--mesh-unit mm --bending 1e-4", "leave one out"),
        ("--mesh-unit 0.001 --thickness 0.5mm --young 3GPa", "must be a unit or a length"),
        ("--mesh-unit 0mm --thickness 0.5mm --young 3GPa", "mesh_unit is 0"),
        ("--mesh-unit voxel --thickness 0.5mm --young 3GPa", "no fixed length"),
    ],
)
def test_a_missing_or_wrong_mesh_unit_is_named(ball, cli, words, message):
    ran = cli("wrinkle", "--mesh", str(ball), "--to", "1%", *words.split())
    assert (ran.status, message in ran.err) == (2, True), ran.err

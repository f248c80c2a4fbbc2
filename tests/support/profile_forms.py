"""One table of points, saved in each of the ways that people and their programs save one."""

import codecs
from collections.abc import Iterator
from pathlib import Path

import meshio
import numpy as np
from cases import unit_case


def head_points(count=120, spacing="angle", height=0.4):
    """Rows of (r, z) on half an ellipse of radius 1, from its top, even in "angle", "arc" or "r"."""
    fine = np.linspace(0, np.pi / 2, 20001)
    arc = np.append(0, np.cumsum(np.hypot(np.diff(np.sin(fine)), height * np.diff(np.cos(fine)))))
    even = np.linspace(0, 1, count)
    angle = {"angle": even * np.pi / 2, "arc": np.interp(even * arc[-1], arc, fine), "r": np.arcsin(even)}
    return np.column_stack([np.sin(angle[spacing]), height * np.cos(angle[spacing])])


def profile_forms(points, thickness: float, folder: Path) -> Iterator[tuple[str, dict]]:
    """Write rows of (r, z) that have an apex in each form, and yield its name and a [shell] table."""
    for name, (content, has_thickness) in _tables(np.asarray(points), thickness).items():
        path = folder / f"{name}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        yield (name, {"shape": "profile", "file": str(path), **({} if has_thickness else {"thickness": thickness})})
    for name, options in _MESHES.items():
        path = folder / f"{name}.msh"
        write_lines(path, np.asarray(points), **options)
        yield name, {"shape": "profile", "file": str(path), "thickness": thickness}


_MESHES = {
    "gmsh22": {"version": "2.2"},
    "gmsh41": {"version": "4.1"},
    "gmsh22_binary": {"version": "2.2", "binary": True},
    "gmsh41_binary_xz": {"version": "4.1", "binary": True, "flat": 1},
}


def write_lines(path, points, version="4.1", binary=False, flat=2, elements=None):
    """A Gmsh line mesh whose nodes are stored in a shuffled order."""
    order = np.random.default_rng(0).permutation(len(points))
    index = np.arange(len(points))
    elements = np.column_stack([index[:-1], index[1:]]) if elements is None else np.asarray(elements)
    kind = {2: "line", 3: "line3"}[elements.shape[1]]
    tags = {name: [np.ones(len(elements), int)] for name in ("gmsh:physical", "gmsh:geometrical")}
    cells = [(kind, np.argsort(order)[elements])]
    mesh = meshio.Mesh(np.insert(points, flat, 0, axis=1)[order], cells, cell_data=tags)
    meshio.gmsh.write(path, mesh, fmt_version=version, binary=binary)


def _text(header, *columns, between=",", mark=".", end="\n"):
    rows = [between.join(f"{x:.12g}".replace(".", mark) for x in row) for row in zip(*columns, strict=True)]
    return end.join([*header, *rows, ""])


def _tables(points, thickness):
    r, z = points.T
    t, count = np.full_like(r, thickness), 1 + np.arange(len(r))
    twice = np.sort(np.append(count - 1, [0, 3, 3, len(r) - 1]))
    german = _text(["Klöpperboden, Maße in mm", "Höhe [mm];Radius [mm]"], z, r, between=";", mark=",", end="\r\n")
    tabbed = _text(["r\tz"], r, z, between="\t", end="\r\n")
    plain = _text(["r,z"], r, z)
    lines = plain.splitlines()
    bare = {
        "plain": plain,
        "reversed": _text(["r,z"], r[::-1], z[::-1]),
        "upside_down": _text(["r,z"], r, 5 - z),
        "z_first": _text(["z,r"], z, r),
        "no_header": _text([], r, z),
        "no_header_z_first": _text([], z - z[0], r),
        "titles": _text(["Head 7, scan 2 of 3", "2021-03-04", "", "Radius (mm),Height (mm)"], r, z),
        "comments": "\n".join(["# a head", "# r z", *(line.replace(",", " ") + " # ok" for line in lines[1:])]),
        "comment_within": "\n".join([*lines[:9], "", "% probe changed", "// twice", *lines[9:], "END"]),
        "units_row": _text(["r,z", "mm,mm"], r, z),
        "spaces": _text(["  r (mm)   z (mm)"], r, z, between="   "),
        "spaces_decimal_commas": _text([], r, z, between=" ", mark=","),
        "tabs_decimal_commas": _text(["r/mm\tz/mm"], r, z, between="\t", mark=","),
        "quoted_decimal_commas": "\n".join('"' + line.replace(",", '","').replace(".", ",") + '"' for line in lines),
        "repeated_rows": _text(["r,z"], r[twice], z[twice]),
        "index": _text([",r,z"], count, r, z),
        "diameter": _text(["z_mm,diameter_mm"], z, 2 * r),
        "xyz": _text(["X,Y,Z"], r, z, 0 * r),
        "missing_row": "\n".join([*lines[:9], "NaN,NaN", *lines[9:]]),
        "utf8_mark": codecs.BOM_UTF8 + german.encode(),
        "utf16": tabbed.encode("utf-16"),
        "utf16_unmarked": tabbed.encode("utf-16-be"),
        "code_page": german.encode("cp1252"),
        "old_mac": plain.replace("\n", "\r"),
    }
    thick = {
        "thickness": _text(["r,z,thickness"], r, z, t),
        "thickness_first": _text(["wall thickness;z;r"], t, z, r, between=";", mark=","),
        "thickness_no_header": _text([], r, z, t, between=" "),
        "thickness_first_no_header": _text([], t, r, z),
        "index_no_header": _text([], count, r, z, t),
        "mixed_units": _text(["r [m],z [cm],t [mm]"], r, 100 * z, 1000 * t),
    }
    return {name: (content, name in thick) for name, content in (bare | thick).items()}


def tables(end="clamped", **shell):
    return unit_case({"shape": "profile", **shell}, support={"end": end})

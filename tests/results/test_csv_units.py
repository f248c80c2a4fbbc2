"""A result's CSV tables stay plain, and the file beside them says their units."""

import json

import pytest
from cases import STORED

import femshell
from femshell.io.curves.columns import PAIRS
from femshell.io.curves.reading import read_curve
from femshell.io.quantity import SI
from femshell.results import store
from femshell.results.csv_units import METADATA


def written(name, folder, units=None):
    """Write a stored result again, as if its case had had these units."""
    result = femshell.load(STORED / name)
    if units:
        result.inputs["units"] = units
    store.write(result, store.claim(folder, result.command))
    return result


def described(folder, table, key="schema:unitText"):
    tables = json.loads((folder / METADATA).read_text())["tables"]
    (columns,) = (entry["tableSchema"]["columns"] for entry in tables if entry["url"] == table)
    assert (folder / table).read_text().splitlines()[0].split(",") == [column["titles"] for column in columns]
    return {column["titles"]: column.get(key) for column in columns}


@pytest.mark.parametrize(
    ("name", "table", "expected"),
    [
        ("buckle", "path.csv", {"load": "N/m", "volume_loss": "1", "pressure": "Pa", "depth": "m", "energy": "J"}),
        ("buckle", "fields_critical.csv", {"slope": "rad", "hoop_moment": "N", "hoop_curvature": "1/m", "r0": "m"}),
        ("buckle", "profile.csv", {"residual": "m"}),
        ("buckle", "knockdown.csv", {"kind": None, "factor": "1"}),
        ("fit", "curve.csv", {"travel": "m", "model": "N", "residual": "N"}),
        ("wrinkle", "branches.csv", {"amplitude": "m", "wrinkles": "1"}),
    ],
)
def test_each_column_has_its_unit(tmp_path, name, table, expected):
    written(name, tmp_path, SI | {"load": "N/m"})
    assert expected.items() <= described(tmp_path, table).items()


def test_a_table_is_read_in_its_units_until_a_result_without_any_replaces_it(tmp_path):
    result = written("press", tmp_path, SI)
    curve = read_curve(tmp_path / "path.csv", PAIRS[0])
    assert (curve.x.unit, curve.y.unit, curve.y.values.tolist()) == ("m", "N", result.tables["path"]["force"].tolist())
    written("press", tmp_path)
    assert read_curve(tmp_path / "path.csv", PAIRS[0]).y.unit is None
    assert described(tmp_path, "path.csv", "dc:description")["force"] == "force, in the units of the input"


def test_another_table_of_the_same_name_does_not_get_the_units(tmp_path):
    written("press", tmp_path, SI)
    (tmp_path / "path.csv").write_text("travel,force\n1,1\n2,3\n3,4\n")
    assert read_curve(tmp_path / "path.csv").y.unit is None

"""The units of a result's CSV tables, in a file beside them, so that each table stays a plain header and rows.

The file follows the W3C's Metadata Vocabulary for Tabular Data (CSV on the Web).
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from femshell.results.record import Table
from femshell.results.units import LOAD, dimension_of, measured_in

METADATA = "csv-metadata.json"
_UNIT = "schema:unitText"
_PURE = "1"
_MOST_BYTES = 10_000_000  # A table takes 2 kB here, and a result has one for each state that was asked for.


def describe(tables: Mapping[str, Table], units: Mapping[str, str]) -> dict[str, Any]:
    """The content of the file. `units` are the result's, and are empty if its inputs were bare numbers."""
    described = []
    for name, table in tables.items():
        columns = [{"titles": title, **_column(title, table, units)} for title in table]
        described.append({"url": f"{name}.csv", "tableSchema": {"columns": columns}})
    return {"@context": "http://www.w3.org/ns/csvw", "tables": described}


def stated_units(path: Path, titles: list[str]) -> dict[str, str]:
    """The unit of each column that has one, if the file beside this table describes it with just these titles."""
    try:
        with path.with_name(METADATA).open("rb") as file:
            tables = json.loads(file.read(_MOST_BYTES))["tables"]
        (columns,) = (table["tableSchema"]["columns"] for table in tables if table["url"] == path.name)
        if [column["titles"] for column in columns] != titles:
            return {}
        return {column["titles"]: str(column[_UNIT]) for column in columns if column.get(_UNIT, _PURE) != _PURE}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):  # The file is missing, or is not ours.
        return {}


def _column(title: str, table: Table, units: Mapping[str, str]) -> dict[str, str]:
    if np.asarray(table[title]).dtype.kind not in "iuf":
        return {"datatype": "string"}
    if title == "slope":
        return {"datatype": "number", _UNIT: "rad"}
    dimension = dimension_of(measured_in(table, title))
    if dimension.words and not units:
        return {"datatype": "number", "dc:description": f"{dimension.words}, in the units of the input"}
    return {"datatype": "number", _UNIT: (units.get("load") if dimension is LOAD else dimension.si) or _PURE}

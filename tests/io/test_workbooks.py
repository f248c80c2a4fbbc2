"""Excel workbooks as tables."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from profile_forms import head_points, tables

from femshell.io.case import read_case
from femshell.io.curves.reading import read_curve
from femshell.runtime.errors import InputError

POINTS = head_points(20)
TABLE = [["Head 3, scan 2"], [], [None, "z (mm)", "r (mm)"], *([None, z, r] for r, z in POINTS.tolist())]


def saved(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def rewritten(path, *replacements):
    """Replace patterns in all the parts, to give the workbook as another program writes it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            for pattern, replacement in replacements:
                text = re.sub(pattern, replacement, text)
            archive.writestr(name, text)
    return path


def radii(path, **keys):
    return read_case(tables(file=path, thickness=0.002, **keys)).fit.r


def test_the_table_is_found_among_other_sheets(tmp_path):
    path = saved(tmp_path / "p.xlsx", notes=[["by hand"]], log=[["day", "heat"], [1, 20], [2, 21]], scan=TABLE)
    assert radii(path) == pytest.approx(POINTS[:, 0], abs=1e-15)


def test_two_tables_need_the_sheet(tmp_path):
    path = saved(tmp_path / "p.xlsx", before=TABLE, After=[["r", "z"], *(2 * POINTS).tolist()])
    with pytest.raises(InputError, match=r"'before', 'After'.*shell\.sheet"):
        radii(path)
    with pytest.raises(InputError, match="no sheet 'later'"):
        radii(path, sheet="later")
    assert radii(path, sheet="after").max() == 2


def test_cells_keep_their_values_whatever_they_look_like(tmp_path):
    path = saved(tmp_path / "c.xlsx", data=[["dV/V (%)", "p"], [0.01, 1.234], [0.02, 100], [0.03, 250]])
    book = openpyxl.load_workbook(path)
    for cell in book.active["A"]:
        cell.number_format = "0.0%"
    book.save(path)
    curve = read_curve(path)
    assert np.array([curve.x.values, curve.y.values]) == pytest.approx(
        np.array([[0.01, 0.02, 0.03], [1.234, 100, 250]])
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [(b" " * 31_000_000, "unpacks to more than the limit"), (b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "damaged")],
    ids=["large", "entities"],
)
def test_what_would_swell_is_refused_unparsed(tmp_path, content, message):
    with zipfile.ZipFile(path := saved(tmp_path / "p.xlsx", scan=TABLE), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", content)
    with pytest.raises(InputError, match=message):
        radii(path)


@pytest.mark.parametrize(
    ("rows", "cell"),
    [([0], "C4"), ([7], "C11"), ([18, 19], "C22"), (range(20), "C4")],
    ids=["first", "one", "last", "all"],
)
def test_a_formula_without_its_number_is_named(tmp_path, rows, cell):
    table = [[None, row[1], "=1+1"] if index - 3 in rows else row for index, row in enumerate(TABLE)]
    with pytest.raises(InputError, match=f"cell {cell}, has a formula with no saved value"):
        radii(saved(tmp_path / "p.xlsx", scan=table))


def test_a_saved_error_is_a_gap_as_it_is_in_text(tmp_path):
    path = saved(tmp_path / "c.xlsx", data=[["travel", "force"], [1, 1], [2, "#N/A"], [3, 5], [4, 7], [5, 9]])
    curve = read_curve(path)
    assert curve.x.values.tolist() == [1, 3, 4, 5]
    assert "line 3 held no complete point" in curve.warnings[0]


@pytest.mark.parametrize("written", ["", "<v></v>", "<v>0</v>"])
def test_a_curve_with_formulas_that_were_never_calculated_is_refused(tmp_path, written):
    path = saved(tmp_path / "c.xlsx", data=[["travel", "force"], [1, 1], [2, 3], [3, 5], ["=A4+1", "=B4+2"]])
    with pytest.raises(InputError, match="cell A5, has a formula with no saved value"):
        read_curve(rewritten(path, (r"<v ?/>|<v></v>", written)))


def test_saved_formulas_are_read_and_those_not_needed_are_passed_over(tmp_path):
    rows = [["=TODAY()"], ["travel", "force", "=A1"], ["=1-1", 1, "=A3*B3"], [2, 3, "#DIV/0!"], [3, "=2+3"]]
    path = saved(tmp_path / "c.xlsx", data=[*rows, ['=""', '=""'], ["Mean", "=AVERAGE(B3:B5)"]], notes=[["=1/0"]])
    values = [(r"1-1</f>.*?</c>", "1-1</f><v>0</v></c>"), (r"2\+3</f>.*?</c>", "2+3</f><v>5</v></c>")]
    curve = read_curve(rewritten(path, *values, ('><f>""', ' t="str"><f>""')))
    assert (curve.x.values.tolist(), curve.y.values.tolist()) == ([0, 2, 3], [1, 3, 5])


def test_a_strict_workbook_is_read(tmp_path):
    usual = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006"
    changes = [(usual, r"purl.oclc.org/ooxml/\1"), ("<workbook ", '<workbook conformance="strict" ')]
    path = rewritten(saved(tmp_path / "p.xlsx", scan=TABLE), *changes)
    assert radii(path) == pytest.approx(POINTS[:, 0], abs=1e-15)


@pytest.mark.parametrize(
    ("end", "added", "count", "message"),
    [
        ("</sheets>", '<sheet name="more"/>', 250, "limit of 250 sheets"),
        ("</sheetData>", "<row><c><v>1</v></c></row>", 200_000, "limit of 200000 rows"),
        ("</sheetData>", "<c/>", 1_500_000, "limit of 1500000 cells"),
        ("</sheetData>", '<row r="900000000"/>', 1, "limit of 3000000 rows"),
        (
            "</sheetData>",
            f'<row><c t="str"><v>{40_000 * "x"}</v></c></row>',
            1,
            "A24, has more than the limit of 32767",
        ),
    ],
    ids=["sheets", "rows", "cells", "gap", "text"],
)
def test_a_workbook_past_a_limit_is_refused(tmp_path, end, added, count, message):
    with pytest.raises(InputError, match=message):
        radii(rewritten(saved(tmp_path / "p.xlsx", scan=TABLE), (end, count * added + end)))


def test_text_counts_towards_the_limit_wherever_it_is_repeated(tmp_path, monkeypatch):
    monkeypatch.setattr("femshell.io.table.workbook.MOST_BYTES", 100_000)
    with pytest.raises(InputError, match=r"limit of 0\.1 MB in its cells"):
        radii(saved(tmp_path / "p.xlsx", scan=TABLE, notes=4 * [[30_000 * "x"]]))


def test_a_cut_workbook_is_refused(tmp_path):
    path = saved(tmp_path / "p.xlsx", scan=TABLE)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        radii(path)

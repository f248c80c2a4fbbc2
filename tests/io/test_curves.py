"""Measured curves: every way of heading and saving one gives the same numbers, or one sentence."""

import numpy as np
import pytest

from femshell.io.curves.columns import PAIRS
from femshell.io.curves.reading import read_curve
from femshell.runtime.errors import InputError

X, Y = np.array([0.01, 0.02, 0.04, 0.03]), np.array([1.5, 2.25, 3.5, 2.75])
PRESSED, DRAINED = PAIRS


def saved(folder, header, row="{x},{y}", encoding="utf-8"):
    rows = [row.format(x=x, y=y, percent=round(100 * x)) for x, y in zip(X, Y, strict=True)]
    if ";" in row:
        rows = [row.replace(".", ",") for row in rows]
    (folder / "c.csv").write_text("\n".join([header, *rows]), encoding=encoding)
    return folder / "c.csv"


@pytest.mark.parametrize(
    ("header", "row", "columns", "units"),
    [
        ("travel,force", "{x},{y}", PRESSED, (None, None)),
        ("Load (mN);Indentation depth [µm]", "{y};{x}", PRESSED, ("µm", "mN")),
        ("Sample 3\n\nTime,Displacement,Force\n(s),(mm),(MN)", "7,{x},{y}", PRESSED, ("mm", "MN")),
        ("# depth_um F/nN", "{x} {y}", PRESSED, ("um", "nN")),
        ("travel in mm  force in N", "{x} {y}", PRESSED, ("mm", "N")),
        ("travel（mm）,force（N）", "{x},{y}", PRESSED, ("mm", "N")),
        ("h (nm),P (mN)", "{x},{y}", PRESSED, ("nm", "mN")),
        (",position,travel,force error,compression force,note", "1,9,{x},0.1,{y},ok", PRESSED, (None, None)),
        ("Force,Distance,Time\ng,mm,sec", "{y},{x},1", PRESSED, ("mm", "gf")),
        ('"Standardweg";"Standardkraft"\n"mm";"N"', "{x};{y}", PRESSED, ("mm", "N")),
        ('"Crosshead (in)","Load (lb)","Time (s)"', "{x},{y},1", PRESSED, ("in", "lbf")),
        ("Depth (V)\tDepth (nm)\tLoad (V)\tLoad (µN)", "1\t{x}\t2\t{y}", PRESSED, ("nm", "µN")),
        ("Piezo (um),Tip-sample separation (nm),Deflection (pN)", "3,{x},{y}", PRESSED, ("nm", "pN")),
        (
            "# columns: height smoothedSensorHeight sensorHeight vDeflection\n# units: m m m N",
            "1 2 {x} {y}",
            PRESSED,
            ("m", "N"),
        ),
        ("Volume withdrawn (uL),pressure", "{x},{y}", DRAINED, ("uL", None)),
        ("Corsa (mm),Carico (N),Tempo (s),Force error (N)", "{x},{y},1,2", PRESSED, ("mm", "N")),
        ("Run,B\nCh1,Ch2\n(kN),(mm)", "{y},{x}", PRESSED, ("mm", "kN")),
        ("mm;N", "{x};{y}", PRESSED, ("mm", "N")),
        ("Zpos_nm_raw Compression_pN_raw", "{x} {y}", PRESSED, ("nm", "pN")),
        ("Pumpe [mL]\tUnterdruck [mbar]", "{x}\t{y}", DRAINED, ("mL", "mbar")),
        ("volume_loss,pressure", "{x},{y}", DRAINED, (None, None)),
        ("p [kPa]\tdV/V [-]", "{y}\t{x}", DRAINED, (None, "kPa")),
        ("ΔV/V₀ (%),Δp (Pa)", "{percent},{y}", DRAINED, (None, "Pa")),
        ("volume loss % pressure bar", "{percent} {y}", DRAINED, (None, "bar")),
        ("Volume loss,Load\n%,psi", "{percent},{y}", DRAINED, (None, "psi")),
        ("volume loss (%);pressure", "{percent}.0 %;{y}", DRAINED, (None, None)),
        ("VolumeLoss,pressure,depth", "{percent}%,{y},3", DRAINED, (None, None)),
    ],
)
def test_every_form_gives_the_same_curve(tmp_path, header, row, columns, units):
    curve = read_curve(saved(tmp_path, header, row, "utf-16"))
    assert (curve.columns, (curve.x.unit, curve.y.unit), curve.warnings) == (columns, units, ())
    assert np.array([curve.x.values, curve.y.values]) == pytest.approx(np.array([X, Y]))


def test_the_line_says_which_column_was_what(tmp_path):
    assert read_curve(saved(tmp_path, "F (N),depth", "{y},{x}")).line.endswith(
        "4 points, with travel 0.01 to 0.04 from the column 'depth' and force 1.5 to 3.5 N from the column 'F (N)'."
    )


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("", "{x},{y}", "does not say what its columns are"),
        ("travel,pressure", "{x},{y}", "does not name a curve"),
        ("depth,displacement,load", "{x},{x},{y}", "could each be the travel"),
        ("A (mm),B (mm),C (N)", "{x},{x},{y}", "could each be the travel"),
        ("A (mm),Force setpoint (N)", "{x},{y}", "does not name a curve"),
        ("travel,force,volume_loss,pressure", "{x},{y},{x},{y}", "keep only one pair"),
        ("dV/V,p", "{percent},{y}", "if it is in per cent"),
        ("volume loss (pixels),p", "{x},{y}", "share of the first volume"),
        ("dV/V,p\n0.5,1", "{percent}%,{y}", "not on line 2"),
        ("TRAVEL (MM),FORCE (MN)", "{x},{y}", "may be in mN or MN"),
        ("travel,force", "{x} mm,{y} N", "units in the header"),
        ("travel,force", "{x},2", "2 throughout"),
        ("travel,force\n0,O.1", "{x},{y}", "line 2, has 'O.1'"),
    ],
)
def test_an_unclear_file_is_refused(tmp_path, header, row, message):
    with pytest.raises(InputError, match=message):
        read_curve(saved(tmp_path, header, row))


def test_a_caller_may_choose_the_pair(tmp_path):
    assert read_curve(saved(tmp_path, "travel,force,dV/V,p", "1,2,{x},{y}"), DRAINED).y.values == pytest.approx(Y)


def test_arrays_are_read_like_files():
    curve = read_curve({"load (N)": [*Y, np.nan], "time": range(5), "Displacement": [*X, 1]})
    assert (curve.columns, curve.x.unit, curve.y.unit) == (PRESSED, None, "N")
    assert (list(curve.x.values), list(curve.y.values)) == (list(X), list(Y))
    assert "row 5" in curve.warnings[0]
    for bad in ({"travel": X, "force": Y[1:]}, {"travel": 1, "force": 2}, {"travel": X[:2], "force": Y[:2]}, 3):
        with pytest.raises(InputError):
            read_curve(bad)


@pytest.mark.parametrize(
    ("line", "count", "message"),
    [
        ("1,2\n", 200_001, "limit of 200000 points"),
        ("\n", 3_000_001, "limit of 3000000 lines"),
        ("1,", 2600, "limit is 5000 characters"),
    ],
)
def test_a_table_past_a_limit_is_refused(tmp_path, line, count, message):
    (tmp_path / "long.csv").write_text("travel,force\n" + count * line)
    with pytest.raises(InputError, match=message):
        read_curve(tmp_path / "long.csv")

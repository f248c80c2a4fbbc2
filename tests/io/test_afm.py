"""An AFM's own files and force maps, read by afmformats. It writes the test files, but for JPK's, which it cannot."""

import sys
import tomllib
import zipfile

import afmformats
import h5py
import numpy as np
import pytest
from cases import EXAMPLES
from pytest import approx
from recorded_curves import FORCE, MOTION, TRAVEL, prepared

import femshell
from femshell.io.curves import afm
from femshell.runtime.errors import InputError

STIFFNESS = 4000.0
HEIGHT, TIP = (5 - MOTION) / 1e3, (5 - TRAVEL) / 1e3
APPROACH, RETRACTION = (HEIGHT, FORCE), (HEIGHT[::-1], 0.7 * FORCE[::-1])
RINGING = HEIGHT[::-1], 30 * np.cos(np.arange(31)) - 40
CREEP = np.linspace(HEIGHT[-1] - 1e-5, HEIGHT[-1] - 2e-4, 20), np.full(20, FORCE[-1])
PAUSE = np.full(20, HEIGHT[0]), np.zeros(20)


def recording(*segments, stiffness=STIFFNESS, **columns):
    height, force = np.concatenate(segments, axis=1)
    numbers = np.repeat(np.arange(len(segments)), [len(part[0]) for part in segments])
    data = {"height (measured)": height, "height (piezo)": 2 * height, "force": force, "segment": numbers, **columns}
    metadata = {"path": "none", "enum": 0, "imaging mode": "force-distance", "spring constant": stiffness}
    return afmformats.AFMForceDistance(data, metadata)


def exported(path, *recordings):
    if path.suffix == ".tab":
        recordings[0].export_data(path, fmt="tab")
    else:
        with h5py.File(path, "w") as file:
            for each in recordings:
                each.export_data(file, fmt="hdf5")
    return path


def jpk_channel(name, step, slots):
    """The properties that turn a channel's integers into metres or newtons. `slots` have their factors and units."""
    encoder = {"type": "signedinteger", "scaling.offset": 0, "scaling.multiplier": step}
    found = {f"data.encoder.{key}": value for key, value in encoder.items()}
    found["conversion-set.conversions.base"] = base = "volts"
    for slot, (factor, unit) in slots.items():
        conversion = {"name": slot, "base-calibration-slot": base, "scaling.offset": 0, "scaling.unit.unit": unit}
        conversion |= {"scaling.multiplier": factor} if factor else {}
        found |= {f"conversion-set.conversion.{slot}.{key}": value for key, value in conversion.items()}
        base = slot
    return {f"channel.{name}.{key}": value for key, value in found.items()}


def jpk(path, stiffness=STIFFNESS, count=1):
    """A curve or a map that has the sensor's height, but not the piezo's."""
    step = 1e-11
    channels = jpk_channel("measuredHeight", step, {"nominal": (1, "m")})
    channels |= jpk_channel("vDeflection", step, {"distance": (1, "m"), "force": (stiffness, "N")})
    header = {"duration": 1, "num-points": len(FORCE), "approach-id": "a", "time-stamp": "2024-01-01 12:00:00 UTC"}
    header |= {f"settings.segment-settings.{key}": 1 for key in ("duration", "z-start", "z-end")}
    parts = {"header.properties": "force-scan-series.header.position-index=0"} | ({"index/": ""} if count > 1 else {})
    for root in [f"index/{number}/" for number in range(count)] if count > 1 else [""]:
        parts |= {root: "", f"{root}header.properties": ""} if root else {"segments/": ""}
        for number, (style, (height, force)) in enumerate({"extend": APPROACH, "retract": RETRACTION}.items()):
            own = {f"force-segment-header.{key}": value for key, value in (header | {"settings.style": style}).items()}
            folder = f"{root}segments/{number}/"
            parts[folder] = ""
            parts[f"{folder}segment-header.properties"] = "\n".join(f"{k}={v}" for k, v in (own | channels).items())
            for name, metres in (("measuredHeight", height), ("vDeflection", force / STIFFNESS)):
                parts[f"{folder}channels/{name}.dat"] = np.round(metres / step).astype(">i4").tobytes()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def is_the_approach(found):
    return (found.x, found.y, found.warnings) == (approx(-TIP), approx(FORCE, abs=1e-6), [])


@pytest.mark.parametrize("suffix", [".tab", ".h5"])
@pytest.mark.parametrize(
    "segments",
    [(APPROACH, RETRACTION), (APPROACH, RINGING), (APPROACH, CREEP, RETRACTION), (PAUSE, APPROACH, CREEP, RETRACTION)],
    ids=["plain", "ringing", "creep", "pause first"],
)
def test_the_files_segments_and_signs_give_the_approach(tmp_path, suffix, segments):
    assert is_the_approach(prepared(exported(tmp_path / f"spot{suffix}", recording(*segments))))


def test_the_retraction_is_not_the_hold(tmp_path):
    path = exported(tmp_path / "spot.tab", recording(APPROACH, CREEP, RETRACTION))
    assert prepared(path, stroke="unloading").y == approx(RETRACTION[1])


def test_one_segment_throughout_is_cut_where_it_turns(tmp_path):
    both = np.concatenate([APPROACH, RETRACTION], axis=1)
    assert is_the_approach(prepared(exported(tmp_path / "spot.tab", recording(both))))


@pytest.mark.parametrize("stiffness", [None, STIFFNESS])
def test_the_tips_position_is_used_as_it_is(tmp_path, stiffness):
    path = exported(tmp_path / "spot.tab", recording((TIP, FORCE), **{"tip position": TIP}))
    assert is_the_approach(prepared(path, stiffness=stiffness))


def test_another_stiffness_recalibrates_the_force(tmp_path):
    path = exported(tmp_path / "spot.h5", recording((HEIGHT, 0.8 * FORCE), stiffness=0.8 * STIFFNESS))
    found = prepared(path, stiffness=STIFFNESS)
    assert is_the_approach(found)
    assert "3200 N/m, differs from the stiffness given, 4000 N/m" in found.said


def test_a_jpk_file_has_its_spring_constant_or_takes_the_option(tmp_path):
    assert is_the_approach(prepared(jpk(tmp_path / "calibrated.jpk-force")))
    bare = jpk(tmp_path / "bare.jpk-force", stiffness=None)
    assert is_the_approach(prepared(bare, stiffness=STIFFNESS))
    with pytest.raises(InputError, match="give the cantilever's --stiffness"):
        prepared(bare)


def test_a_jpk_map_gives_its_curves_in_order(tmp_path):
    curves = afm.curves_in(jpk(tmp_path / "m.jpk-force-map", count=11), None)
    assert [curve.name for curve in curves] == [f"m.jpk-force-map[{number}]" for number in range(11)]
    assert is_the_approach(prepared(curves[-1]))


@pytest.mark.parametrize("name", ["a.h5", "a.ibw", "a.jpk-force", "a.jpk-qi-data", "a.tab"])
def test_a_foreign_file_gets_a_sentence(tmp_path, name):
    if name.endswith(".h5"):
        h5py.File(tmp_path / name, "w").close()
    else:
        (tmp_path / name).write_text("# afmformats, but no more")
    with pytest.raises(InputError, match="finds no force curve"):
        prepared(tmp_path / name)


def test_files_past_a_limit_are_refused_unread(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "long.h5", "w") as file:
        file.create_dataset("0/force", shape=(10**10,), dtype=float, compression="gzip")
    with pytest.raises(InputError, match="limit of 200000 points"):
        prepared(tmp_path / "long.h5")
    monkeypatch.setattr(afm, "MOST_CURVES", 2)
    for path in jpk(tmp_path / "m.jpk-qi-data", count=3), exported(tmp_path / "m.h5", *3 * [recording(APPROACH)]):
        with pytest.raises(InputError, match="limit of 2 curves"):
            prepared(path)


def test_without_the_library_its_extra_is_named(tmp_path, monkeypatch):
    path = exported(tmp_path / "spot.h5", recording(APPROACH))
    monkeypatch.setitem(sys.modules, "afmformats", None)
    with pytest.raises(InputError, match="'afm' extra"):
        prepared(path)


@pytest.mark.parametrize("in_folder", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_force_map_is_fitted_like_a_folder(tmp_path, in_folder):
    height, force, _ = np.loadtxt(EXAMPLES / "afm_export.txt")[:160:4].T
    # A cantilever and a shell that are both twice as stiff give twice the force.
    curves = [recording((height, factor * force), stiffness=12.0 * factor) for factor in (1, 2)]
    path = exported(tmp_path / "map.h5", *curves, recording((height, 0 * force)))
    h5py.File(tmp_path / "other.h5", "w").close()
    case = tomllib.loads((EXAMPLES / "afm_capsule.toml").read_text())
    case["shell"]["thickness"] = "160 nm"
    result = femshell.fit(case, tmp_path if in_folder else path, vary="young,offset,baseline", tolerance=1e-2)
    rows = [(curve.file, bool(curve.failure)) for curve in result.curves]
    assert rows == [("map.h5[0]", False), ("map.h5[1]", False), ("map.h5[2]", True), *[("other.h5", True)] * in_folder]
    young = result.statistics["young"]
    assert (young.count, young.mean) == (2, approx(1.5 * 1.3e9, rel=0.03))
    assert (young.deviation, young.error) == approx((1.3e9 / np.sqrt(2), 1.3e9 / 2), rel=0.03)
    assert "of 2 curves" in str(result)

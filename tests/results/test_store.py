"""Result folders: earlier ones still open, damaged ones are refused, and nothing else is overwritten."""

import csv
import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from cases import STORED
from running import run_process

import femshell
from femshell.results import store
from femshell.results.csv_units import METADATA

# Written by released versions, in format 1. They must never be regenerated.
COMMANDS = {name: name for name in ("deflate", "phase-diagram", "buckle", "validate", "wrinkle", "press", "fit")}
COMMANDS |= dict.fromkeys(("vessel", "dented", "samples", "knockdown", "welded", "collapse"), "buckle")
COMMANDS |= dict.fromkeys(("yielding", "ribbed"), "buckle")
COMMANDS |= dict.fromkeys(("poked", "emptied"), "wrinkle")
COMMANDS |= {"fit-folder": "fit", "check": "check", "probe": "probe"}


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED / "deflate", tmp_path / "result"))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "command"), COMMANDS.items())
def test_a_format_1_result_opens_whole(name, command, tmp_path):
    result = femshell.load(STORED / name)
    stored = json.loads((STORED / name / "result.json").read_text())
    del stored["files"]
    stored.pop("arrays_sha256", None)
    assert json.loads(store.dumps(result.to_json())) == stored
    with np.load(STORED / name / "arrays.npz") as arrays:
        assert set(store.pack(result)) == set(arrays)
    assert result.command == command
    assert len(str(result).splitlines()) > 2
    if command != "validate":
        assert all(path.stat().st_size > 1000 for path in result.plot(tmp_path))


@pytest.mark.parametrize(
    ("name", "row", "figures"),
    [
        ("press", "jump in 0.09613 465.5 427.7 0.323 ± 3e-01 1e+00", {"force", "shapes", "mode"}),
        ("fit", "young 1.553e+06 5.0e+04 4e+05", {"fit"}),
        ("fit-folder", "spot1.txt 1.302 ± 0.0029 -5.198 ± 0.0011 -0.1084 ± 0.0021 0.0079", {"fits", "setup"}),
        ("dented", "limit imperfect 33469 0 4.438 2.177e+04 1e-03", {"path", "unrolled", "mode", "offsets", "setup"}),
        ("samples", "5% quantile 32547 220 0.975", {"path", "unrolled", "mode", "histogram", "offsets", "setup"}),
        ("probe", "22.000 1770 0.5741 2254 2.004 yes 2e-05", {"landscape", "setup"}),
        ("vessel", "plastic limit 3.3889 <1e-04", {"path", "meridian", "mode"}),
    ],
)
def test_a_stored_result_prints_and_draws_what_its_release_did(name, row, figures):
    result = femshell.load(STORED / name)
    assert row in [" ".join(line.split()) for line in str(result).splitlines()]
    assert set(result.figures()) == figures


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_index_saved_again_by_an_editor_still_opens(folder, encoding):
    index = folder / "result.json"
    index.write_bytes(index.read_text().replace("\n", "\r\n").encode(encoding))
    assert femshell.load(folder).to_json() == femshell.load(STORED / "deflate").to_json()


@pytest.mark.parametrize("name", ["result.json", "arrays.npz"])
@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_truncated_file_is_named(folder, name, share):
    os.truncate(folder / name, int(share * (folder / name).stat().st_size))
    with pytest.raises(femshell.InputError, match=f"{name} is .*cut short"):
        femshell.load(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade"),
        ({"format": "1"}, "not a femshell"),
        ({"fold": {"depth": 1}}, "damaged"),
        ({"fold": float("nan")}, "not JSON"),
    ],
)
def test_a_newer_or_altered_index_is_refused(folder, change, message):
    index = folder / "result.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | change))
    with pytest.raises(femshell.InputError, match=message):
        femshell.load(folder)


def test_loading_never_unpickles(folder, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    np.savez(folder / "arrays.npz", **{"arrays/trap": np.array([Trap()])})
    with pytest.raises(femshell.InputError, match="damaged"):
        femshell.load(folder)
    assert not (tmp_path / "sprung").exists()


def test_another_folder_is_only_written_into_when_forced(cli, tmp_path):
    (tmp_path / "result.json").write_text('{"files": ["thesis.tex"]}')
    (tmp_path / "thesis.tex").write_text("mine")
    ran = cli("deflate", "-o", tmp_path)
    assert ran.status == 2
    assert "--force" in ran.err
    assert len(list(tmp_path.iterdir())) == 2
    store.write(femshell.load(STORED / "buckle"), store.claim(tmp_path, "buckle", force=True))
    assert (tmp_path / "thesis.tex").read_text() == "mine"
    with pytest.raises(femshell.InputError, match="other than a deflate result"):
        store.claim(tmp_path, "deflate")


@pytest.mark.parametrize("name", ["deflate", "press"])
def test_a_partial_result_waits_beside_a_whole_one_until_the_next_whole_one(name, tmp_path, monkeypatch):
    monkeypatch.setattr(femshell.Result, "_illustrate", lambda *_, **__: None)
    whole, partial = femshell.load(STORED / name), femshell.load(STORED / name)
    partial.complete = False
    partial.save(tmp_path)
    assert not femshell.load(tmp_path).complete
    whole.save(tmp_path)
    partial.save(tmp_path)
    assert (femshell.load(tmp_path).complete, femshell.load(tmp_path / "unfinished").complete) == (True, False)
    whole.save(tmp_path)
    assert not (tmp_path / "unfinished").exists()


def test_a_folder_in_use_is_refused_and_left_as_it_was(cli, tmp_path):
    with store.holding(tmp_path, "deflate"):
        for ran in cli("deflate", "-o", tmp_path, "--force"), run_process("deflate", "-o", tmp_path, ranks=2):
            assert (ran.status, ran.err.count("in use by another run")) == (2, 1)
        with pytest.raises(femshell.InputError, match="in use"):
            femshell.load(STORED / "deflate").save(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_saving_again_replaces_only_the_results_own_files(folder):
    result = femshell.load(folder)
    store.write(result, folder)
    (folder / "notes.txt").write_text("mine")
    del result.tables["path"]
    store.write(result, store.claim(folder, "deflate"))
    assert not (folder / "path.csv").exists()
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_disk_that_fills_on_the_figures_keeps_the_result_and_no_partial_file(cli, tmp_path, monkeypatch):
    def full(_, path):
        Path(path).write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", full)
    ran = cli("deflate", "--theory", "none", "--at", "1%", "-o", tmp_path)
    assert ran.status == 1
    assert "No space left on device" in ran.err
    assert "first buckling" in ran.out
    assert sorted(file.name for file in tmp_path.iterdir()) == ["arrays.npz", "result.json"]
    assert femshell.load(tmp_path).states[0].volume_loss == pytest.approx(0.01)


def test_text_in_a_table_stays_text(folder):
    result = femshell.load(folder)
    result.tables = {"notes": {"name": np.array(['=1+1, "two"', "plain"]), "value": np.array([-1.5, np.nan])}}
    store.write(result, folder)
    with (folder / "notes.csv").open(newline="") as file:
        assert list(csv.reader(file))[1:] == [['\'=1+1, "two"', "-1.5"], ["plain", ""]]


@pytest.mark.parametrize("released", [True, False], ids=["over the first release's", "over today's"])
def test_a_save_that_stops_anywhere_leaves_one_result_whole(folder, tmp_path, monkeypatch, released):
    """A copy of the folder before each rename is what a kill would leave, and the rename then fails."""
    old, new = femshell.load(folder), femshell.load(folder)
    new.stopped, new.tables = "anew", {"path": {"depth": np.arange(3.0)}}
    if not released:
        store.write(old, folder)

    def failing(source, target, working=os.replace):
        if next(allowed, None) is None:
            shutil.copytree(copy, f"{copy}-killed")
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        working(source, target)

    monkeypatch.setattr(os, "replace", failing)
    for renames in range(20):
        copy, allowed = Path(shutil.copytree(folder, tmp_path / str(renames))), iter(range(renames))
        try:
            store.write(new, copy)
            break
        except femshell.SetupError:
            for left in (copy, f"{copy}-killed"):
                found = femshell.load(left)
                assert set(store.pack(found)) == set(store.pack(new if found.stopped == "anew" else old))
        allowed = iter(range(20))
        store.write(new, store.claim(f"{copy}-killed", "deflate"))
        assert not list(Path(f"{copy}-killed").glob(".*"))
    assert renames > 2
    assert sorted(file.name for file in copy.iterdir()) == ["arrays.npz", METADATA, "path.csv", "result.json"]


def test_the_arrays_of_another_run_are_refused(folder):
    store.write(femshell.load(folder), folder)
    shutil.copy(STORED / "buckle" / "arrays.npz", folder)
    with pytest.raises(femshell.InputError, match="does not belong"):
        femshell.load(folder)


def test_the_files_and_their_folder_are_synced(folder, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    store.write(femshell.load(folder), folder)
    assert {path.stat().st_ino for path in (folder, folder / "result.json", folder / "arrays.npz")} <= synced


@pytest.mark.parametrize("command", ["deflate", "buckle", "wrinkle"])
def test_an_error_that_is_only_the_floor_is_printed_as_a_bound(command):
    result = femshell.load(STORED / command)
    result.inputs["tolerance"] = 1e-12
    assert "<" not in str(result)
    result.inputs["tolerance"] = 1.0
    assert "<1e-02" in str(result)


def test_a_shell_that_does_not_buckle_has_a_headline():
    result = femshell.load(STORED / "buckle")
    result.points, result.knockdown, result.reached, result.stopped = [], None, 12.3456, "the wall yields"
    again = femshell.Buckling.from_json(result.to_json())
    assert str(again).splitlines()[0] == f"The shell does not buckle up to {result.load_name} 12.35: the wall yields."

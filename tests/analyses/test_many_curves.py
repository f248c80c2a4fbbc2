"""A folder's fit loses nothing, however it is stopped."""

import os
import signal

import numpy as np
import pytest
from cases import ROOT
from recorded_curves import FEW
from running import run_process

import femshell

CASE = ROOT / "examples/indented_dome.toml"
# The run sends itself a signal once it has finished a curve.
STOPPED = """
import os, sys
from femshell.cli.main import main
from femshell.results.journal import Journal

def put_and_stop(*arguments, put=Journal.put):
    put(*arguments)
    os.kill(os.getpid(), {})

Journal.put = put_and_stop
sys.exit(main())
"""


def save(path, factor):
    np.savetxt(path, np.transpose([FEW["travel"], factor * FEW["force"]]), header="travel force")


@pytest.mark.slow
def test_a_folder_resumes_after_a_kill_and_keeps_its_whole_table_after_sigterm(tmp_path):
    for name, factor in zip("abc", (1, 2, 3), strict=True):
        save(tmp_path / f"{name}.txt", factor)
    out = tmp_path / "out"
    words = ["fit", CASE, tmp_path, "--tolerance", "1e-2", "-o", out]
    assert run_process(*words, script=STOPPED.format(int(signal.SIGKILL))).status == -signal.SIGKILL
    resumed = run_process(*words, ranks=2)
    assert (resumed.status, resumed.err.count(": done"), resumed.err.count("Reused 1 piece")) == (0, 2, 1)

    whole = (out / "fits.csv").read_text()
    save(tmp_path / "a.txt", 4)
    stopped = run_process(*words, script=STOPPED.format(int(signal.SIGTERM)))
    assert (stopped.status, (out / "fits.csv").read_text()) == (130, whole)
    assert "is kept, and this partial one is saved in" in stopped.err
    (changed,) = femshell.load(out / "unfinished").curves
    before = femshell.load(out).curves[0]
    assert changed.parameters["young"].value == pytest.approx(4 * before.parameters["young"].value, rel=1e-2)


@pytest.mark.slow
def test_a_files_name_need_not_be_utf_8(tmp_path):
    save(path := tmp_path / os.fsdecode(b"10 \xb5m.txt"), 1)
    ran = run_process("fit", CASE, path, "--tolerance", "1e-2", "--json")
    assert ran.status == 0
    assert "10 ?m.txt" in ran.json["inputs"]["read"]

"""The examples can be listed, and each is whole once it is written."""

import shlex
from pathlib import Path

import pytest
from cases import EXAMPLES

from femshell.cli.parser import parse
from femshell.io.case import read_case

NAMES = sorted(path.stem for path in (EXAMPLES).glob("*.toml"))


def test_every_example_is_listed_with_what_it_shows(cli):
    rows = [line.split(maxsplit=1) for line in cli("example").out.splitlines()[:-2]]
    assert [name for name, _ in rows] == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_an_example_comes_with_all_that_its_command_needs(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, arguments = parse(shlex.split(cli("example", name).out.splitlines()[-1])[1:])
    assert bool(read_case(arguments["case"]).press) == (command in ("press", "fit"))
    assert command != "fit" or Path(arguments["data"]).is_file()


def test_nothing_is_overwritten_or_half_written(cli, tmp_path):
    (tmp_path / "indentation.csv").write_text("mine")
    assert cli("example", "indented_dome", "-o", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "did you mean dome?" in cli("example", "dom", "-o", tmp_path).err

"""`femshell example`: the cases that ship with the package.

Each NAME.toml in the folder is an example. Its first comment says what it shows, and its data files are those of the
folder that it names. A comment such as `# femshell fit …` gives its command, if that is not that of its tables.
"""

import os
import re
from pathlib import Path

from femshell.runtime import launch
from femshell.runtime.errors import InputError, WriteError
from femshell.shell.keys import word

FOLDER = Path(__file__).parents[1] / "examples"


def example(name: str | None = None, *, output: str | os.PathLike[str] = ".") -> list[str]:
    """List the examples, or write one with its data files into the folder `output`. It returns the lines to print.

    No file is overwritten. Under `mpirun` the first rank writes.
    """
    cases = {path.stem: path.read_text(encoding="utf-8") for path in sorted(FOLDER.glob("*.toml"))}
    if name is None:
        width = max(map(len, cases))
        lines = [f"{stem:{width}}  {_purpose(text)}" for stem, text in cases.items()]
        return [*lines, "", "Write one into this folder with: femshell example NAME"]
    stem = word(str(name).removesuffix(".toml"), "the example", cases)
    data = [path.name for path in sorted(FOLDER.iterdir()) if path.suffix != ".toml" and _mentions(cases[stem], path)]
    files = [f"{stem}.toml", *data]
    folder = Path(output).expanduser()
    if launch.rank() == 0:
        _copy(files, folder)
    place = "" if folder == Path() else f" in {folder}"
    return [f"Wrote {', '.join(files)}. Run it{place} with:", f"  {_command(stem, cases[stem])} -o {stem}"]


def _mentions(text: str, path: Path) -> bool:
    return re.search(rf"(?<![\w/.-]){re.escape(path.name)}\b", text) is not None


def _purpose(text: str) -> str:
    """The first sentence of the case's first comment, without its full stop."""
    first = re.match(r"# *(.*?)(?:\. .*|\.)?$", text, re.MULTILINE)
    return first[1] if first else ""


def _command(stem: str, text: str) -> str:
    if given := re.search(r"^# *(femshell .*)", text, re.MULTILINE):
        return given[1].strip()
    table = re.search(r"^\[(press|probe)]", text, re.MULTILINE)
    return f"femshell {table[1] if table else 'buckle'} {stem}.toml"


def _copy(files: list[str], folder: Path) -> None:
    """Copy the files. One that is already there with the same content is no obstacle, since examples may share data."""
    contents = {folder / file: (FOLDER / file).read_bytes() for file in files}
    try:
        new = {path: data for path, data in contents.items() if not (path.is_file() and path.read_bytes() == data)}
        taken = [path for path in new if os.path.lexists(path)]
        if taken:
            cure = "move it, or give -o a folder"
            raise InputError(f"{taken[0]} is already there, and differs from the example: {cure}.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in new.items():
            with path.open("xb") as file:
                file.write(data)
    except OSError as error:
        raise WriteError(f"could not write to {folder} ({error.strerror}): choose a writable folder.") from error

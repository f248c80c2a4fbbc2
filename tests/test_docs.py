"""What the manual shows is run: its Python, its commands, and the output printed under them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from cases import ROOT
from printed import agree, missing_lines

import femshell
from femshell.cli.parser import parse
from femshell.shell.numbers import DEFAULT_TOLERANCE

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These take from a quarter of a minute up. Other tests run them on less, and here only their options are checked.
LONG = {"phase-diagram", "wrinkle", "validate", "compile"}


def blocks(page):
    """Each fenced block's language and text, and the output block right after it, if any."""
    pattern = r"^```(sh|python)\n(.*?)^```\n(?:```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def tolerance_of(arguments):
    """The tolerance of a command that has just run. A case may choose its own, which the saved result records."""
    if (Path(arguments.get("output", "")) / "result.json").exists():
        result = femshell.load(arguments["output"])
        if isinstance(result, femshell.Fitting):  # A fitted value has its deviation beside it.
            return max(parameter.error / abs(parameter.value) for parameter in result.parameters.values())
        arguments = result.inputs
    return float(arguments.get("tolerance", DEFAULT_TOLERANCE))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, cli, tmp_path, monkeypatch):
    for folder in ("examples", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PETSC_OPTIONS", "")
    names = {}
    for language, text, shown in blocks(page):
        if language == "python":
            exec(text, names)
            continue
        printed, tolerance = "", 0.0
        for line in re.findall(r"^\./run (?:mpirun -n \d+ )?femshell (.*)", text, re.MULTILINE):
            words = shlex.split(line, comments=True)
            _, arguments = parse(words)
            if words[0] not in LONG:
                ran = cli(*words)
                assert ran.status == 0, line
                printed += ran.out
                tolerance = max(tolerance, tolerance_of(arguments))
        if printed:
            assert missing_lines(shown, printed, tolerance) == [], printed


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("plastic limit  3.3888  1e-04", "plastic limit   3.3887   2e-04", True),
        ("plastic limit  3.3880  1e-04", "plastic limit  3.3887  2e-04", True),
        ("plastic limit  3.3878  1e-04", "plastic limit  3.3887  2e-04", False),
        ("plastic limit  3.3787  1e-01", "plastic limit  3.3887  2e-04", False),
        ("plastic limit  3.3887", "plastic limit  3.3887  2e-04", False),
        ("elastic limit  3.3887  2e-04", "plastic limit  3.3887  2e-04", False),
        ("limit  27.771  2935 <1e-06", "limit  27.772  2936  2e-06", True),
        ("limit  27.771  2935 <1e-06", "limit  27.773  2935 <1e-06", False),
        ("fold  -0.002903  3.119e-05  3e-05", "fold  0.002903  3.119e-05  3e-05", False),
        ("fold  -0.002903  3.119e-06  3e-05", "fold  -0.002903  3.119e-05  3e-05", False),
        ("It buckles at 2.7959 with 13 wrinkles.", "It buckles at 2.7962 with 13 wrinkles.", True),
        ("It buckles at 2.7859 with 13 wrinkles.", "It buckles at 2.7962 with 13 wrinkles.", False),
        ("It buckles at 2.7959 with 12 wrinkles.", "It buckles at 2.7959 with 13 wrinkles.", False),
        ("It buckles at 2.7959, near …", "It buckles at 2.7962, near z = 163.", True),
        ("It buckles at 2.7859, near …", "It buckles at 2.7962, near z = 163.", False),
        ("Sphere with bending stiffness 2e-05", "Sphere with bending stiffness 1e-05", False),
    ],
)
def test_a_shown_number_may_differ_only_by_its_error(shown, printed, same):
    assert agree(shown, printed, tolerance=1e-3) is same


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]', page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

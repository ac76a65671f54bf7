"""The manual says what the code does, and the package keeps its shape."""

import ast
import json
import os
import re
import runpy
import shlex
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import ktile
from ktile import limits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


PAGES_WITH_EXAMPLES = [
    "README.md",
    "docs/tutorial.md",
    "docs/sampling.md",
    "docs/weights.md",
    "docs/pictures.md",
    "docs/plots.md",
    "docs/files.md",
    "docs/limit-shape.md",
    "docs/theory.md",
    "docs/model.md",
]  # Those of statistics.md are run and checked with the tests of measurements.


@pytest.fixture
def own_matplotlib_settings():
    """An example may change the rcParams, and must open no window."""
    matplotlib.use("agg")
    with matplotlib.rc_context():
        yield


@pytest.mark.parametrize("name", PAGES_WITH_EXAMPLES)
@pytest.mark.usefixtures("own_matplotlib_settings")
def test_the_examples_run(name, cli):
    ran = 0
    variables = {}  # a page's later examples may go on from its earlier ones
    for language, text in blocks(ROOT / name):
        if language == "python":
            exec(text, variables)
            ran += 1
        commands = {"sh": text.splitlines(), "console": text.split("$ ")[1:]}.get(language, [])
        for command, *shown in map(str.splitlines, commands):
            words = shlex.split(command.split("|")[0], comments=True)
            result = cli(*words[1:])
            assert (words[0], result.code) == ("ktile", 0), result.err
            assert result.out.startswith("\n".join(shown).removesuffix("..."))
            ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name in (ROOT / "README.md").read_text("utf-8") + "README.md"
    for target in re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', page.read_text("utf-8")):
        file, _, anchor = target.partition("#")
        assert (page.parent / file).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / (file or page.name)).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_command_reference_is_current():
    made = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["reference"]()
    # Click's releases differ in where they break lines.
    assert "".join((ROOT / "docs" / "commands.md").read_text("utf-8").split()) == "".join(
        made.split()
    ), "run make docs"


def test_the_table_of_limits_is_current():
    rows = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs" / "speed.md").read_text("utf-8"))
    constants = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert {name: int(value.replace(",", "")) for value, name in rows} == constants


def test_every_public_name_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for name in ktile.__all__:
        assert getattr(ktile, name).__doc__
        assert re.search(rf"`(ktile\.)?{name}[`(]", manual), name


def test_a_tiling_shows_no_new_member_that_the_manual_lacks(example):
    page = (ROOT / "docs" / "sampling.md").read_text("utf-8")
    shown = [name for name in dir(example) if not name.startswith("_")]
    missing = {name for name in shown if not re.search(rf"`(KTiling\.)?{name}[`(]", page)}
    assert missing <= {"level_counts", "paths_near", "planes", "sites", "white_grid"}  # released


def test_the_files_that_contributing_names_exist():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w./]*)`", page)
    assert paths
    missing = [path for path in paths if not (ROOT / "ktile" / path).exists()]
    assert [path for path in missing if not (ROOT / path).exists()] == []


def test_imports_run_one_way():
    table = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs" / "contributing.md").read_text("utf-8"), re.MULTILINE
    )
    row = {name: index for index, names in enumerate(table) for name in re.findall(r"\w+", names)}
    upward = set()
    for file in (ROOT / "ktile").rglob("*.py"):
        home = file.relative_to(ROOT / "ktile").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text("utf-8"))) if home != "__init__" else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, target, *_ in (
                    f"{prefix}{alias.name}.".split(".") for alias in node.names
                ):
                    if top in ("click", "tqdm"):
                        assert home in ("cli", "__main__"), file
                    elif top == "ktile" and (
                        row[target] > row[home] or (home, target) == ("theory", "shuffle")
                    ):
                        upward.add((home, target))
    assert upward == {
        ("tiling", "files"),
        ("tiling", "pictures"),
        ("tiling", "shuffle"),
        ("asymptotics", "pictures"),
    }


@pytest.mark.posix("sh")
def test_the_sweep_prints_a_line_for_each_sample(cli):
    environment = os.environ | {"KTILE": "echo", "RANK": "2"}
    commands = subprocess.check_output(
        ["sh", ROOT / "scripts/sweep.sh"], env=environment, text=True
    )
    records = [json.loads(cli(*command.split()).out) for command in commands.splitlines()]
    assert len({(record["t"], record["seed"]) for record in records}) == len(records) == 15


def test_the_papers_figures_show_what_its_appendix_says():
    names = re.findall(
        r"k(\d)_t([\d.]+)_w([\d.]+)", (ROOT / "scripts" / "figures.mk").read_text("utf-8")
    )
    grids = {
        (int(k), t, w): ktile.sample(256, int(k), t, b=w, c=w, seed=2023).grid()
        for k, t, w in names
    }
    assert len(grids) == 8

    def types(name, x, y):
        return set(np.unique(grids[name][:, 254 - y : 258 - y, 254 + x : 258 + x]).tolist())

    # A cusp is frozen in stripes: S and E on the south-east side, N and W on the north-west.
    assert types((2, "0.2", "2"), 174, -74) == {2, 3}
    assert types((3, "0.2", "2"), 174, -74) == types((3, "0.2", "2"), 62, -186) == {2, 3}
    assert types((2, "5", "2"), -226, 24) == {1, 4}
    assert types((2, "0.2", "1"), 0, -250) == {2} != types((2, "0", "5"), 0, -250)
    assert types((3, "1", "1"), -250, 0) == {4} != types((2, "10000", "1"), -250, 0)

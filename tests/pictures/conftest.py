import subprocess

import pytest
from PIL import Image


@pytest.fixture
def run(program, tmp_path):
    """Run an outside program in the test's folder, and return what it prints."""

    def call(name, *arguments):
        command = [program(name), *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, ""), done.stdout
        return done.stdout

    return call


@pytest.fixture
def viewed(run, tmp_path):
    """The pixels of a file in the test's folder, as an outside program draws them."""

    def draw(name, size):
        if name.endswith(".tex"):
            run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", name)
            name = name.replace(".tex", ".pdf")
        wide, high = (3 * side for side in size)  # finer, as poppler widens thin lines
        if name.endswith(".svg"):
            run("rsvg-convert", "-b", "white", "-w", wide, "-h", high, "-o", "seen.png", name)
            name = "seen.png"
        elif name.endswith(".pdf"):
            scaling = "-scale-to-x", wide, "-scale-to-y", high
            run("pdftoppm", "-png", "-singlefile", *scaling, name, "seen")
            name = "seen.png"
        return Image.open(tmp_path / name).convert("RGB").resize(size, Image.Resampling.BOX)

    return draw

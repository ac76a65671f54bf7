"""The picture of a limit shape, held against samples."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ktile
from tests.pictures.pixel_reading import linear, pixels

MODEL = "--colors", 3, "--t", 0.2, "--b", 4


def blocks(image):
    """The mean light in 8 x 8 parts of a picture 160 pixels wide."""
    return linear(np.asarray(image)[:160]).reshape(8, 20, 8, 20, 3).mean(axis=(1, 3))


def test_it_is_what_the_overlay_of_a_large_sample_tends_to(cli):
    assert cli("shape", *MODEL, "--size", 160, "--no-legend", "-o", "a.png").code == 0
    limit = blocks(Image.open("a.png").convert("RGB"))
    distances = {}
    for t in "0.2", "0.3":
        with pytest.warns(UserWarning, match="conjecture"):
            sample = pixels(ktile.sample(640, 3, t, b=4, seed=1), size=160, curve=True)
        distances[t] = abs(blocks(sample) - limit).max()
    assert distances["0.2"] < 0.025 < distances["0.3"] / 3


def test_lists_at_t_zero_have_a_picture_whose_search_ends_just_short_of_a_bound(cli):
    assert cli("shape", "-n", 200, "-k", 2, "-t", 0, "--volume", 0.99, "-o", "a.png").code == 0


@pytest.mark.parametrize(("colors", "status"), [(1, "theorem"), (2, "conjecture")])
def test_a_conjecture_is_labelled_and_a_theorem_is_not(cli, colors, status):
    flags = "--size", 32, "--width", "9cm", "--caption"
    cli("shape", "--colors", colors, "--t", 0, *flags, "-o", "a.svg")
    text = Path("a.svg").read_text("utf-8")
    assert f"limit shape ({status}), k = {colors}" in text
    assert ("arctic curve (conjecture)" in text) == (status == "conjecture")


@pytest.mark.parametrize("name", ["a.pdf", "a.tex"])
def test_info_gives_the_command_that_makes_it_again(cli, name):
    cli("shape", "--c", "1/3,2,...", "--size", 32, "--rotate", "-o", name)
    first = Path(name).read_bytes()
    record = json.loads(cli("info", name, "--json").out)
    assert (record["rank"], record["seed"]) == (None, None)
    Path(name).unlink()
    cli(*shlex.split(record["command"])[1:])
    assert Path(name).read_bytes() == first


def test_a_bad_picture_flag_is_refused_before_anything_is_written(cli):
    result = cli("shape", "--palette", "plaid", "-o", "a.csv", "-o", "a.png")
    assert (result.code, list(Path().iterdir())) == (2, [])
    assert "palette must be" in result.err

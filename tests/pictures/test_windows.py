"""A picture of a crop needs only a window of the sample."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.diamond import Window
from ktile.model import Model
from ktile.pictures.layout import Layout
from ktile.pictures.output import window_read
from ktile.pictures.style import Style
from ktile.pictures.views.catalog import VIEWS
from ktile.shuffle.driver import sample_model

MODEL = Model.of(700, 2, "0.2", b=2, c=2)
WHOLE = sample_model(MODEL, 5)
AT_THE_CUSP = (440, -240, 500, -190)


def window_of(options):
    return window_read(Layout.of(Style.of(**options), MODEL.rank, MODEL.colors))


def same_pixels(window, options):
    part = sample_model(MODEL, 5, crop=window)
    return np.array_equal(ktile.render(part, **options), ktile.render(WHOLE, **options))


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(
    "options", [{"size": 16}, {"size": 250, "rotate": True, "axes": True}], ids=str
)
def test_every_view_has_the_same_pixels_from_its_window(view, options):
    options = {"view": view, "crop": AT_THE_CUSP, **options}
    if view == "diagram":
        options["crop"] = (440, -240, 450, -230)
    window = window_of(options)
    assert window.width < MODEL.rank
    assert same_pixels(window, options)


@pytest.mark.parametrize("view", VIEWS)
def test_a_vector_file_has_the_same_bytes_from_its_window(view, tmp_path):
    options = {"view": view, "crop": (440, -240, 450, -230)}
    part = sample_model(MODEL, 5, crop=window_of(options))
    ktile.render(part, tmp_path / "part.pdf", **options)
    ktile.render(WHOLE, tmp_path / "whole.pdf", **options)
    assert (tmp_path / "part.pdf").read_bytes() == (tmp_path / "whole.pdf").read_bytes()


@settings(max_examples=25)
@given(
    st.integers(-500, 100),
    st.integers(-150, 100),
    st.integers(20, 600),
    st.integers(20, 100),
    st.integers(16, 90),
    st.booleans(),
)
def test_the_window_is_enough_at_any_scale(left, bottom, width, height, size, rotate):
    options = {"crop": (left, bottom, left + width, bottom + height), "size": size}
    options["rotate"] = rotate
    assert same_pixels(window_of(options), options)


def test_the_crop_alone_would_not_be_enough():
    with pytest.raises(ktile.KTileError, match="only the crop"):
        same_pixels(Window(*AT_THE_CUSP), {"crop": AT_THE_CUSP, "size": 16})


def test_the_margin_is_a_few_squares_where_squares_are_large():
    assert Window(*AT_THE_CUSP).grown(8).holds(window_of({"crop": AT_THE_CUSP}))


@pytest.mark.parametrize("crop", [None, (-900, -900, 900, 900)])
def test_a_picture_of_the_whole_diamond_has_no_window(crop):
    assert window_of({"crop": crop}) is None


def test_sample_computes_only_the_window_when_it_writes_only_pictures(cli, tmp_path):
    command = "sample -n 700 -k 2 --t 0.2 --b 2 --c 2 --seed 5 --crop 440,-240,500,-190 --size 99"
    whole = [cli(*command.split(), "-o", "whole.png", *more) for more in (["--json"], ["-oa.npz"])]
    part = cli(*command.split(), "-o", "part.png")
    cli("sample", "-n", 40, "-k", 2, "--t", 0.2, "--b", 2, "--c", 2, "--seed", 5, "-o", "small.npz")
    grown = cli(*command.split(), "--from", "small.npz", "-o", "grown.png")
    counted = ["interactions" in result.err for result in (*whole, part, grown)]
    assert counted == [True, True, False, False]
    assert (
        len({(tmp_path / f"{name}.png").read_bytes() for name in ("whole", "part", "grown")}) == 1
    )


def test_a_window_needs_memory_only_for_its_past(cli, monkeypatch):
    monkeypatch.setattr("ktile.machine.usable_memory", lambda: 3e8)
    command = "sample", "-n", 40_000, "--size", 64, "--crop", "-10,39980,10,40000", "-o", "a.png"
    assert cli(*command).code == 0
    assert "memory" in cli(*command, "--json").err

"""Weighted means of pigments: the kernel against NumPy, and both against Pillow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from ktile.pictures.palette import channels
from ktile.pictures.writers import resampling
from ktile.pictures.writers.resampling import BOX, HAMMING, TRIANGLE, Weights, resampled

IN_PILLOW = {
    BOX: Image.Resampling.BOX,
    TRIANGLE: Image.Resampling.BILINEAR,
    HAMMING: Image.Resampling.HAMMING,
}


def noise(height, width):
    return np.random.default_rng(1).integers(0, 2**64, (height, width), np.uint64)


@pytest.fixture(scope="module")
def compiled():
    return pytest.importorskip("ktile.shuffle._kernel").weighted_means


@pytest.fixture(params=["c", "numpy"])
def backend(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(resampling, "_compiled_means", lambda: None)


@pytest.mark.parametrize("smoothing", IN_PILLOW)
@pytest.mark.parametrize(("size", "block"), [((13, 9), 1), ((70, 51), 1), ((1, 1), 1), ((5, 3), 4)])
def test_the_means_are_those_of_pillow(backend, smoothing, size, block):
    cells = noise(36, 48)
    edges = np.array([1.3, 0, 47.9, 33.4])
    found = channels(resampled(cells, edges, size, smoothing, block))
    for index in range(4):
        blocks = Image.fromarray(channels(cells)[..., index].astype(np.float32)).reduce(block)
        expected = blocks.resize(size, IN_PILLOW[smoothing], tuple(edges / block))
        assert abs(found[..., index] - np.asarray(expected)).max() < 6  # of 65,535


@pytest.mark.parametrize("color", [0, 2**64 - 1, 0x0001_8000_FFFE_1234])
def test_a_flat_color_stays_exact(backend, color):
    cells = np.full((50, 50), color, np.uint64)
    assert (resampled(cells, np.array([0.7, 2, 49, 50]), (7, 11), HAMMING) == cells[0, 0]).all()


@st.composite
def weights_for(draw, length):
    span = draw(st.integers(1, length))
    firsts = draw(st.lists(st.integers(0, length - span), min_size=1, max_size=10))
    generator = np.random.default_rng(draw(st.integers(0, 99)))
    weights = generator.multinomial(resampling.TOTAL_WEIGHT, [1 / span] * span, len(firsts))
    return Weights(np.array(firsts, np.int64), weights.astype(np.int64))


@settings(max_examples=40)
@given(data=st.data(), height=st.integers(1, 12), width=st.integers(1, 12))
def test_the_kernel_gives_the_pixels_of_numpy(compiled, data, height, width):
    cells = noise(height, width)
    down, across = data.draw(weights_for(height)), data.draw(weights_for(width))
    pixels = np.zeros((len(down.firsts), len(across.firsts)), np.uint64)
    compiled(cells, down, across, pixels)
    assert np.array_equal(pixels, resampling.means_by_numpy(cells, down, across))


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    ("firsts", "shape"), [([0, -1], (2, 2)), ([0, 3], (2, 2)), ([0], (2, 2)), ([0, 0], (1, 2))]
)
def test_the_kernel_reads_nothing_outside_its_arrays(compiled, axis, firsts, shape):
    both = [Weights(np.array([0, 2], np.int64), np.ones((2, 2), np.int64))] * 2
    pixels = np.zeros((2, 2), np.uint64)
    compiled(noise(4, 4), *both, pixels)
    both[axis] = Weights(np.array(firsts, np.int64), np.ones(shape, np.int64))
    with pytest.raises(ValueError, match="pixel"):
        compiled(noise(4, 4), *both, pixels)

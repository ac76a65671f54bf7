"""The twin does what its own explanation says."""

import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ktile.shuffle import twin


def worked_example():
    """The lines of the example in the twin's docstring, as lists of zeros and ones."""
    lines = re.findall(r"^    (\w+(?: \w+){0,2}) {2,}((?:[01.o] ){7}[01.o])", twin.__doc__, re.M)
    return {name: [int(mark in "1o") for mark in marks.split()] for name, marks in lines}


def row_of(particles):
    return [sum(particles[site:]) % 2 for site in range(len(particles))]


def as_words(bits):
    """[parity, color, span]"""
    words = [sum(bit << i for i, bit in enumerate(bits[parity::2])) for parity in (0, 1)]
    return np.array(words, np.uint64).reshape(2, 1, 1)


def test_the_worked_example_is_what_the_step_computes():
    example = worked_example()
    assert example["row_below"] == row_of(example["level 2"])
    assert example["row"] == row_of(example["level 3"])
    assert example["particle_before"] == [0, *example["level 3"][:-1]]
    assert example["new row"] == row_of(example["new level 3"])

    row = as_words(example["row"])
    moves = twin._moves(row, as_words(example["row_below"]))
    for name, words in moves._asdict().items():
        assert np.array_equal(words, as_words(example[name])), name
    assert np.array_equal(row ^ moves.forced ^ moves.free, as_words(example["new row"]))


@given(st.integers(2, 64), st.integers(0, 1000))
def test_the_counter_counts_the_marks_of_the_other_colors(colors, seed):
    marks = np.random.default_rng(seed).integers(0, 2**64, (2, 2, colors, 1), np.uint64)
    before, here = np.unpackbits(marks.view(np.uint8), axis=-1).astype(int)
    expected = [before[:, c + 1 :].sum(1) + here[:, :c].sum(1) for c in range(colors)]

    bits = twin._exponents(*marks, (colors - 1).bit_length())
    found = sum(np.unpackbits(bit.view(np.uint8), axis=-1) << i for i, bit in enumerate(bits))
    assert np.array_equal(found, np.stack(expected, axis=1))

import math
from contextlib import suppress
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile import KTiling, sample
from ktile.errors import ParameterError
from ktile.theory import bijections, dominoes, enumeration

from_partitions = KTiling.from_partitions
from_particles = KTiling.from_particles


def test_the_papers_example_is_rebuilt_from_its_caption(example):
    caption = [
        [(0,), (2,), (2,), (2, 1), (1, 0), (1, 1, 0), (0, 0, 0)],
        [(0,), (3,), (2,), (2, 0), (1, 0), (1, 0, 0), (0, 0, 0)],
        [(), (1,), (), (1,), (), (), ()],  # zeros are optional
    ]
    assert from_partitions(caption) == example
    assert from_partitions(caption[1]) == example.only([1])


@settings(max_examples=25)
@given(st.integers(1, 70), st.integers(1, 3), st.sampled_from([0, 0.3, "inf"]), st.integers(0))
def test_a_tiling_is_rebuilt_from_what_it_gives(rank, colors, t, seed):
    tiling = sample(rank, colors, t, seed=seed)
    assert from_particles(tiling.particles()) == tiling
    assert from_partitions(tiling.partitions()) == tiling


def test_the_particles_are_those_of_the_dominoes():
    tiling = sample(65, 2, 3, seed=1)
    for found, one in zip(tiling.particles(), dominoes.from_ktiling(tiling), strict=True):
        assert [tuple(x) for x in found] == list(bijections.tiling_to_particles(one))


def test_the_arrays_that_are_accepted_are_exactly_the_tilings():
    rows = [combinations(range(2, -4, -1), count) for count in (0, 1, 1, 2, 2)]
    accepted = []
    for array in product(*rows):
        with suppress(ParameterError):
            accepted.append(from_particles(array))
    assert len(accepted) == 8
    assert set(accepted) == {dominoes.to_ktiling((one,)) for one in enumeration.tilings(2)}


def test_a_rectangular_array_of_floats_with_zeros_will_do(example):
    array = np.zeros((3, 7, 5))
    for color, diagonal in product(range(3), range(7)):
        parts = example.partitions()[color][diagonal]
        array[color, diagonal, : len(parts)] = parts
    assert from_partitions(array) == example


EMPTY = [(), (), (), (), ()]


@pytest.mark.parametrize(
    ("partitions", "cause"),
    [
        ([(), (1,)], "color 1 has 2 diagonals"),
        ([EMPTY, [(), (), ()]], "color 2 has 3 diagonals, and color 1 has 5"),
        ([(1,), (1,), ()], "diagonal 0 must be empty"),
        ([(), (1, 1), ()], "diagonal 1 has room for only 1 part"),
        ([(), (2,), ()], "diagonal 1 has part 1 = 2, outside the diamond of rank 1"),
        ([(), (), (), (0, 1), ()], "diagonal 3 is not in falling order"),
        ([(), (0.5,), ()], "diagonal 1 must be a list of whole numbers"),
        ([(), (math.inf,), ()], "diagonal 1 has a number far outside"),
        (
            [EMPTY, [(), (2,), (0,), (1, 1), ()]],
            "in color 2, diagonals 1 and 2 do not interlace: "
            "diagonal 1 has part 1 = 2, where diagonal 2 allows 0 to 1",
        ),
        (
            [(), (0,), (0,), (1, 1), ()],
            "diagonal 2 has part 1 = 0, where diagonal 3 allows 1 to 1",
        ),
        ([(), (2,), (2,), (2, 2), (1, 1), (1, 0, 0), ()], "diagonal 4 has part 2 = 1, where"),
    ],
)
def test_bad_partitions_are_refused_at_the_first_bad_place(partitions, cause):
    with pytest.raises(ParameterError, match=cause):
        from_partitions(partitions)


@pytest.mark.parametrize(
    ("particles", "cause"),
    [
        ([(), (0,), ()], "diagonal 2 needs 1 particle, not 0"),
        ([(), (0.5,), (-0.5,)], r"the paper's positions are x \+ 1/2"),
        ([(), (1,), (-1,), (0, -1), (-1, -2)], "particle 1 at 1, where diagonal 2 allows -1 to 0"),
    ],
)
def test_bad_particles_are_named_as_particles(particles, cause):
    with pytest.raises(ParameterError, match=cause):
        from_particles(particles)


@pytest.mark.parametrize(
    "odd",
    [
        None,
        1,
        "1",
        b"1",
        {1},
        {1: 1},
        np.array(1),
        [None],
        ["1"],
        [True],
        [10**400],
        [[1], 1],
        [1j],
    ],
    ids=lambda odd: repr(odd)[:10],
)
def test_no_value_gets_a_bare_error(odd):
    for given_value in (odd, [odd], [(), odd, ()], [[(), odd, ()]], [[odd, (), ()]]):
        for build in (from_partitions, from_particles):
            with pytest.raises(ParameterError):
                build(given_value)

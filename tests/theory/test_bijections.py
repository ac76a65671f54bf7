from contextlib import suppress
from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.errors import ParameterError
from ktile.shuffle.driver import sample
from ktile.theory import bijections, dominoes, enumeration
from ktile.theory.shapes import cointerlace, interlace

CAPTION = [
    [(), (2,), (2,), (2, 1), (1, 0), (1, 1, 0), (0, 0, 0)],
    [(), (3,), (2,), (2, 0), (1, 0), (1, 0, 0), (0, 0, 0)],
    [(), (1,), (0,), (1, 0), (0, 0), (0, 0, 0), (0, 0, 0)],
]


def check_every_reading(tiling):
    readings = zip(
        dominoes.from_ktiling(tiling), tiling.particles(), tiling.partitions(), strict=True
    )
    for one, particles, partitions in readings:
        array = bijections.tiling_to_particles(one)
        assert list(map(list, array)) == [row.tolist() for row in particles]
        assert list(bijections.particles_to_partitions(array)) == partitions
        assert bijections.partitions_to_particles(partitions) == array
        assert bijections.particles_to_tiling(particles) == one
        for d in range(1, len(partitions), 2):
            assert interlace(partitions[d], partitions[d - 1])
            assert cointerlace(partitions[d], partitions[d + 1])


def test_the_papers_example_has_the_partitions_of_its_caption(example):
    assert example.partitions() == CAPTION
    arrays = map(bijections.partitions_to_particles, CAPTION)
    assert dominoes.to_ktiling(tuple(map(bijections.particles_to_tiling, arrays))) == example
    check_every_reading(example)


def test_trailing_zeros_are_optional():
    loose = [(0,), (2, 0, 0), (2,), (2, 1), (1,), (1, 1), ()]
    assert bijections.partitions_to_particles(loose) == (
        bijections.partitions_to_particles(CAPTION[0])
    )


def test_the_arrays_that_are_accepted_are_exactly_the_tilings():
    places, accepted = range(2, -4, -1), []
    rows = [combinations(places, count) for count in (0, 1, 1, 2, 2)]
    for array in product(*rows):
        with suppress(ParameterError):
            accepted.append(bijections.particles_to_tiling(array))
    assert len(accepted) == 8
    assert set(accepted) == set(enumeration.tilings(2))


@settings(max_examples=30)
@given(st.integers(1, 16), st.integers(1, 3), st.sampled_from([0, 0.3, "inf"]), st.integers(0))
def test_the_bijections_invert_each_other(rank, colors, t, seed):
    check_every_reading(sample(rank, colors, t, seed=seed))


@pytest.mark.parametrize(("rank", "colors"), [(63, 1), (64, 2), (129, 1)])
def test_the_bijections_hold_at_large_ranks(rank, colors):
    check_every_reading(sample(rank, colors, 2, b="1,3,...", seed=rank))


@pytest.mark.parametrize(
    ("partitions", "cause"),
    [
        ([(), (1,)], "odd number"),
        ([(), (2,), ()], "diagonal 1 needs 1 particles"),
        ([(), (1, 1), ()], "diagonal 1 needs 1 particles"),
        ([(), (2,), (0,), (0, 0), ()], "diagonals 1 and 2"),
        ([(), (1,), (1,), (0, 0), ()], "diagonals 2 and 3"),
    ],
)
def test_a_bad_sequence_is_refused_at_its_diagonal(partitions, cause):
    with pytest.raises(ParameterError, match=cause):
        bijections.partitions_to_particles(partitions)

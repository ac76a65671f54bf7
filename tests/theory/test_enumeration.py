import math
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle.driver import sample
from ktile.theory import dominoes, enumeration
from ktile.tiling import KTiling

B, C = "3/2,4,1/5", "2,1/3,5/7"


@pytest.mark.parametrize(("rank", "count"), [(1, 2), (2, 8), (3, 64), (4, 1024)])
def test_tilings_are_as_many_as_the_aztec_diamond_theorem_says(rank, count):
    found = enumeration.tilings(rank)
    assert len(found) == len(set(found)) == count


def test_interactions_of_all_3_tilings_of_rank_2():
    counts = Counter(power for _, power in enumeration.weights(Model.of(2, 3)).values())
    assert [counts[n] for n in range(10)] == [8, 24, 48, 80, 96, 96, 80, 48, 24, 8]


def test_the_papers_example_has_its_interactions_and_weights(example):
    colors = dominoes.from_ktiling(example)
    assert [dominoes.interactions(pair) for pair in combinations(colors, 2)] == [4, 4, 2]
    weights = [dominoes.domino_weights(Model.of(3, 3, 1, B, C), one) for one in colors]
    assert weights == [Fraction(240, 7), Fraction(48, 5), Fraction(8, 15)]
    assert dominoes.to_ktiling(colors) == example


def test_law_is_keyed_by_tilings_that_read_as_their_dominoes():
    model = Model.of(2, 3, "1/5", B, C)
    law = enumeration.law(model)
    assert sum(law.values()) == 1
    read = {dominoes.from_ktiling(tiling): chance for tiling, chance in law.items()}
    assert read == enumeration.domino_law(model)
    assert all(tiling == KTiling.from_grid(tiling.grid()) for tiling in list(law)[::37])


@pytest.mark.parametrize(("limit", "near", "power"), [(0, "1e-30", 0), ("inf", "1e30", 9)])
def test_the_laws_at_zero_and_infinity_are_the_limits(limit, near, power):
    law, close = (enumeration.law(Model.of(2, 3, t, B, C)) for t in (limit, near))
    assert {tiling.interactions() for tiling in law} == {power}
    assert max(abs(law.get(tiling, 0) - chance) for tiling, chance in close.items()) < 1e-25


@pytest.mark.parametrize(("t", "inverse"), [("1/5", 5), (0, "inf")])
def test_reflection_inverts_constant_weights(t, inverse):
    law = enumeration.domino_law(Model.of(2, 3, t, 2, "3/7"))
    mirrored = {dominoes.reflect(tilings): chance for tilings, chance in law.items()}
    assert mirrored == enumeration.domino_law(Model.of(2, 3, inverse, "1/2", "7/3"))


def test_reflection_complements_the_interactions():
    tiling = sample(30, 4, "0.3", seed=1)
    mirrored = dominoes.to_ktiling(dominoes.reflect(dominoes.from_ktiling(tiling)))
    assert mirrored.interactions() == math.comb(4, 2) * math.comb(31, 2) - tiling.interactions()


@pytest.mark.parametrize(
    ("rank", "colors", "size"), [(9, 1, "45"), (3, 4, "24"), (10**9, 2, "1000000001000000000")]
)
def test_a_large_enumeration_is_refused_with_its_size(rank, colors, size):
    with pytest.raises(ParameterError, match=rf"2\^{size} "):
        enumeration.law(Model.of(rank, colors))


def test_just_two_grids_of_rank_1_are_tilings():
    grids = (np.reshape(cells, (2, 2)) for cells in product(range(6), repeat=4))
    valid = [grid.tolist() for grid in grids if enumeration.is_tiling(grid)]
    assert valid == [[[1, 1], [2, 2]], [[4, 3], [4, 3]]]


@given(st.integers(0, 99), st.integers(0, 2 * 12 * 12 - 1), st.integers(1, 4))
def test_changing_any_square_spoils_a_tiling(seed, place, change):
    grid = sample(6, 2, seed=seed).grid()
    assert enumeration.is_tiling(grid)
    grid.flat[place] = (grid.flat[place] + change) % 5
    assert not enumeration.is_tiling(grid)


@pytest.mark.parametrize("shape", [(4,), (2, 4), (3, 3)])
def test_a_grid_of_the_wrong_shape_is_no_tiling(shape):
    assert not enumeration.is_tiling(np.ones(shape, int))


def test_theory_does_not_import_the_engine():
    script = """
import importlib, pkgutil, sys, ktile.theory as theory
for module in pkgutil.iter_modules(theory.__path__):
    importlib.import_module(f"ktile.theory.{module.name}")
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "ktile.theory.spider" in loaded
    assert not [name for name in loaded if name.startswith("ktile.shuffle")]

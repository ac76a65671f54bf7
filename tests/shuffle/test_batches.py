"""Batches give each seed the dominoes of its own whole sample."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.model import Model
from ktile.shuffle import batches
from ktile.shuffle.backends import available
from ktile.shuffle.driver import sample_model

models = st.builds(
    lambda rank, colors, t, b: Model.of(rank, colors, t, b=b),
    st.integers(1, 12) | st.sampled_from([63, 64, 65, 127, 128, 130]),
    st.sampled_from([1, 2, 3, 5, 9]),
    st.sampled_from([0, "0.2", 1, 3, "inf"]),
    st.sampled_from([1, 2, "1,3,1/2,..."]),
)
seed_lists = st.lists(st.integers(0, 2**70), max_size=6)
backends = st.sampled_from(list(available()))


@settings(max_examples=40)
@given(models, seed_lists, backends, st.sampled_from([None, 1, 3]))
def test_a_batch_holds_each_seeds_own_sample(model, seeds, backend, threads):
    found = list(batches.tilings(model, seeds, threads=threads, backend=backend))
    assert found == [sample_model(model, seed) for seed in seeds]
    assert [(tiling.model, tiling.seed) for tiling in found] == [(model, seed) for seed in seeds]


def test_seeds_are_cut_into_batches_in_order(backend):
    model = Model.of(20, 3, "0.2")
    size = batches.batch_size(model)
    found = list(batches.plane_batches(model, np.arange(2 * size + 1), backend=backend))
    assert [len(batch) for batch in found] == [size, size, 1]
    for seed in (0, size - 1, size, 2 * size):
        assert np.array_equal(np.concatenate(found)[seed], sample_model(model, seed).planes)

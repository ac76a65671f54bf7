from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktile import limits
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.runs.observables import EnsemblePlan
from ktile.runs.plan import Run, sample_seeds, shared_samples

# As docs/files.md gives them.
MODULUS, FACTOR = 9007199254740881, 5566755282872586
ONE_LATER = pow(FACTOR, -1, MODULUS)  # added to a run's seed, it shifts the run by one sample


@given(st.integers(0, 10**40), st.integers(0, limits.SAMPLES - 3))
def test_seeds_follow_the_documented_formula(seed, start):
    indices = range(start, start + 3)
    seeds = sample_seeds(seed, indices).tolist()
    assert seeds == [(FACTOR * seed + i) % MODULUS for i in indices]
    assert max(seeds) < 2**53


def test_runs_whose_seeds_differ_by_under_60_million_share_no_sample():
    # No multiple of a ratio comes nearer to a whole number than its best approximation's does.
    nearest = Fraction(FACTOR, MODULUS).limit_denominator(60_000_000).denominator
    for difference in (1, nearest):
        [start] = sample_seeds(difference, range(1))
        assert min(start, MODULUS - start) > limits.SAMPLES


@given(st.integers(-30, 30), st.integers(1, 20), st.integers(1, 20), st.integers(-5, 5))
def test_shared_samples_are_counted_as_sets_of_seeds_count_them(shift, one, other, origin):
    runs = Run(origin * ONE_LATER % MODULUS, one), Run(shift * ONE_LATER % MODULUS, other)
    first, second = (set(sample_seeds(run.seed, range(run.samples)).tolist()) for run in runs)
    assert shared_samples(*runs) == len(first & second)


@given(st.integers(1, limits.RANK))
def test_the_default_windows_are_valid_and_the_maps_stay_small(rank):
    plan = EnsemblePlan.of(Model.of(rank))
    assert EnsemblePlan.of(plan.model, plan.windows) == plan
    assert plan.bins.reach * plan.bins.side >= rank
    assert plan.bins.reach <= (512 if rank <= 512 else 256)


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        ([(5, 5, 9, 9)], "5,5,9,9 lies outside the diamond of rank 8"),
        ([(1, 1, 0, 2)], "a window is left, bottom, right, top"),
        ([(0, 0, 0.5, 1)], "each entry of a window must be a whole number"),
        ((0, 0, 1, 1), "a window is left, bottom, right, top"),
        (5, "must be a list of"),
        ([], "between 1 and 64, not 0"),
        ([(0, 0, 1, 1)] * 65, "between 1 and 64, not 65"),
    ],
)
def test_bad_windows_are_refused(windows, message):
    with pytest.raises(ParameterError, match=message):
        EnsemblePlan.of(Model.of(8), windows)

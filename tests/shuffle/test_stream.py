"""The engine against docs/stream.md, which is coded here again, one site at a time."""

import hashlib
from bisect import bisect_left
from fractions import Fraction
from functools import cache
from itertools import count, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.model import Model
from ktile.model.cells import exact_weights
from ktile.shuffle import stream
from ktile.shuffle.driver import sample_model
from ktile.shuffle.golden import GOLDEN, digest


def splitmix64(key, index):
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def toss(chances, word):
    """The coins of one span's slots; `chances` is by slot and `word` by round."""

    def digits(slot, first, length):
        numerator, denominator = chances[slot].as_integer_ratio()
        return numerator * 2 ** (first + length) // denominator % 2**length

    coins, served = {}, [0] * 8
    for slot in sorted(chances):
        zero = next((j for j in range(3) if not word(j) >> slot & 1), None)
        if zero is None:
            random = word(3 + served[slot // 8]) >> slot // 8 * 8 & 255
            served[slot // 8] += 1
            if random != digits(slot, 3, 8):
                coins[slot] = random < digits(slot, 3, 8)
                continue
            zero = next(j for j in count(11) if not word(j) >> slot & 1)
        coins[slot] = digits(slot, zero, 1)
    return coins


def odds_by_the_manual(model):
    """With domino weights: r[T, n, v], by the general route's operations."""
    last, r = model.rank, {}
    north, south, east, west = np.pad(exact_weights(model).astype(float), [(0, 0), (1, 0), (1, 0)])
    for n, v in product(range(1, last + 1), repeat=2):
        r[last, n, v] = (north[n, v] * south[n, v]) / (east[n, v] * west[n, v])
        if n > 1 and v > 1:
            horizontal = north[n - 1, v - 1] * south[n, v]
            r[last + 1, n, v] = horizontal / (east[n, v - 1] * west[n - 1, v])
    for rank in range(last, 1, -1):
        for n, v in product(range(1, rank), repeat=2):
            first, second = r[rank, n, v], r[rank, n + 1, v + 1]
            above = (first * second) * ((1 + r[rank, n, v + 1]) * (1 + r[rank, n + 1, v]))
            r[rank - 1, n, v] = above / (((1 + first) * (1 + second)) * r[rank + 1, n + 1, v + 1])
    return r


def particles_by_the_manual(model, seed):
    """Each color's and level's occupied sites, from jumps of single particles."""
    key = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:8], "big")
    b, c, colors = model.b.first(model.rank), model.c.first(model.rank), range(model.colors)
    r = odds_by_the_manual(model) if model.domino_weights else None

    @cache
    def chance(rank, n, e):
        odds = c[n - 1] * b[rank - n] * model.t**e
        return odds / (1 + odds)

    def chance_with_domino_weights(rank, n, u):
        odds = Fraction(r[rank, n, u + 1])
        return odds / (1 + odds)

    state = [[[]] for _ in colors]
    for rank in range(1, model.rank + 1):
        old = [[*levels, list(range(rank))] for levels in state]
        state = [[[]] for _ in colors]
        for n in range(1, rank + 1):

            def marked(color, site, n=n, old=old):
                here = n - bisect_left(old[color][n], site)
                below = n - 1 - bisect_left(old[color][n - 1], site)
                return here != below

            for color in colors:
                moved, spans = {}, {}
                for u in old[color][n]:
                    moved[u] = u + (not marked(color, u))
                    if marked(color, u) and not marked(color, u + 1):
                        e = sum(marked(m, u + (m < color)) for m in colors if m != color)
                        p = chance_with_domino_weights(rank, n, u) if r else chance(rank, n, e)
                        spans.setdefault((u + 1) // 128, {})[u] = p
                for span, free in spans.items():
                    place = ((rank * 262145 + n) * 65 + color) * 2049 + span

                    @cache
                    def word(j, place=place):
                        return splitmix64(key, j * 262145**2 * 65 * 2049 + place)

                    coins = toss({(u + 1) % 128 // 2: p for u, p in free.items()}, word)
                    moved |= {u: u + coins[(u + 1) % 128 // 2] for u in free}
                state[color].append(sorted(moved.values()))
    return state


@pytest.mark.parametrize(
    "model",
    [
        Model.of(36, 3, "0.2", b="2,3/7,...", c="1.1"),
        Model.of(131, b="1.7"),
        Model.of(36, 2, domino_weights="gamma:1,2,seed=3"),
    ],
)
def test_samples_follow_the_documented_stream(model):
    tiling = sample_model(model, 9)
    for found, levels in zip(tiling.particles(), particles_by_the_manual(model, 9), strict=True):
        assert [sorted(x + n) for n, x in enumerate(found[1::2], 1)] == levels[1:]


def test_the_generator_is_splitmix64():
    # The first outputs of Vigna's splitmix64.c from the state 1234567.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    states = np.array([(1234567 + i * stream.GAMMA) % 2**64 for i in (1, 2, 3)], np.uint64)
    assert stream.random_words(states, 0).tolist() == published
    assert [splitmix64(1234567, i) for i in range(3)] == published


weights = st.builds(
    lambda digits, power: digits * Fraction(10) ** power,
    st.integers(1, 10**20),
    st.sampled_from([-300, -21, -20, -19, -3, 0, 280]),
)


@given(weights, weights, weights)
def test_the_lesser_chance_has_double_precision_at_any_size(t, b, c):
    model = Model.of(1, 4, t, b, c)
    chances = stream.chances(stream.Coins.of(model, [0]), np.array([1]), 1)
    for e, (zeros, digits, inverted) in enumerate(
        zip(*(a.ravel().tolist() for a in chances), strict=True)
    ):
        odds = b * c * t**e
        exact = (1 if inverted else odds) / (1 + odds)
        assert abs(Fraction(digits, 2 ** (64 + zeros)) / exact - 1) < 2**-50
        assert exact < 0.51


@pytest.mark.parametrize(("arguments", "expected"), GOLDEN)
def test_seeds_keep_their_tilings(arguments, expected, backend):
    assert digest(ktile.sample(**arguments, backend=backend)) == expected


def test_a_fresh_seed_is_kept_and_reproduces_the_sample():
    first, second = ktile.sample(30), ktile.sample(30)
    assert first != second
    assert 0 <= first.seed < 2**53
    assert ktile.sample(30, seed=first.seed) == first

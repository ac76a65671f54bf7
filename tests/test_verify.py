from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

import numpy as np
import pytest

from ktile import verify
from ktile.model import Model
from ktile.model.parameters import Weights
from ktile.shuffle import backends, batches, golden, twin
from ktile.theory import domino_moves, llt, particle_jumps, spider
from ktile.tiling import KTiling

MODEL = verify.DEFAULT


def failures(checks):
    return [check.name for check in checks if not check.passed]


def plant(monkeypatch, fault):
    """Make the engine sample another model than the one that it is asked for."""
    tilings = batches.tilings
    monkeypatch.setattr(
        batches, "tilings", lambda model, seeds, **options: tilings(fault(model), seeds, **options)
    )


def swapped(model):
    return replace(model, b=model.c, c=model.b)


def test_a_wrong_exponent_in_the_engine_is_caught(monkeypatch):
    exponents = twin._exponents
    monkeypatch.setattr(twin, "_exponents", lambda up, _, bits: exponents(up, up & 0, bits))
    checks = verify.product_formula_checks(MODEL, Random(1), "numpy")
    assert any("interactions" in name for name in failures(checks))


@pytest.mark.parametrize("fault", [swapped, lambda model: replace(model, t=model.t**2)])
def test_a_wrong_law_is_caught_at_small_and_at_large_rank(monkeypatch, fault):
    plant(monkeypatch, fault)
    assert not next(verify.chi_square_checks(MODEL, Random(1), "auto")).passed
    assert failures(verify.product_formula_checks(MODEL, Random(1), "auto"))


@pytest.mark.parametrize("factor", [Fraction(103, 100), Fraction(97, 100)])
def test_a_coin_3_percent_off_is_caught(monkeypatch, factor):
    c = Weights(tuple(factor * value for value in MODEL.c.values), repeats=True)
    plant(monkeypatch, lambda model: replace(model, c=c))
    assert failures(verify.product_formula_checks(MODEL, Random(1), "auto"))


@pytest.mark.parametrize(
    ("module", "function", "name"),
    [
        (domino_moves, "exponent", "domino moves"),
        (particle_jumps, "exponent", "particle jumps"),
        (spider, "interactions_after", "spider moves"),
        (llt, "d_tilde", "LLT parallel update"),
    ],
)
def test_a_wrong_exponent_in_one_of_the_dynamics_is_caught(monkeypatch, module, function, name):
    monkeypatch.setattr(module, function, lambda *_: 1)
    failed = failures(verify.dynamics_checks(replace(MODEL, rank=2, colors=2)))
    assert failed == [f"exact law of {name}, rank 2, k = 2"]


@pytest.mark.parametrize("model", verify.DOMINO_DEFAULTS, ids=verify._size)
def test_wrong_domino_weights_are_caught_on_both_routes(monkeypatch, model):
    plant(monkeypatch, lambda true: replace(true, c=2))
    assert not next(verify.domino_weight_checks(model, Random(1), "auto")).passed


def test_a_forbidden_domino_is_caught(monkeypatch):
    plant(monkeypatch, lambda true: replace(true, domino_weights=None))
    model = Model.of(9, domino_weights="dominoes:0,0,H,0")
    checks = islice(verify.domino_weight_checks(model, Random(1), "auto"), 2)
    assert "no domino of weight 0, rank 9, k = 1, general weights" in failures(checks)


def test_a_backend_that_strays_is_caught(monkeypatch):
    def advance(rows, halo, below, rank, coins):
        twin.advance(rows, halo, below, rank, coins._replace(key=coins.key ^ 1))

    both = backends.available() | {"stray": backends.Backend("c", "stray", advance)}
    monkeypatch.setattr(backends, "available", lambda: both)
    monkeypatch.setattr(golden, "GOLDEN", sorted(golden.GOLDEN, key=lambda g: g[0]["rank"])[:3])
    agreement, hashes = failures(verify.backend_checks(replace(MODEL, rank=20), Random(1)))
    assert agreement.startswith("agreement")
    assert hashes == "3 golden hashes, stray"


def test_a_batch_that_strays_from_single_samples_is_caught(monkeypatch):
    plant(monkeypatch, swapped)
    _, agreement = islice(verify.backend_checks(replace(MODEL, rank=20), Random(1)), 2)
    assert not agreement.passed


def test_bits_that_spell_no_tiling_are_caught(monkeypatch):
    monkeypatch.setattr(
        verify, "sample_model", lambda *_, **__: KTiling(np.zeros((2, 3, 9, 1), "u8"))
    )
    assert not next(verify.backend_checks(replace(MODEL, rank=9), Random(1))).passed


@pytest.mark.parametrize(
    "model", [Model.of(1), Model.of(9, 64, 0), Model.of(9, 3, "1e9999", "1e-9999", "7e9999")]
)
def test_any_model_is_cut_down_to_one_that_can_be_listed(model):
    checks = list(verify.dynamics_checks(model))
    assert len(checks) >= 3
    assert not failures(checks)

from fractions import Fraction
from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle.driver import sample
from ktile.theory import (
    checks,
    domino_moves,
    dominoes,
    enumeration,
    llt_process,
    particle_jumps,
    spider,
)
from ktile.theory.bijections import particles_to_partitions, tiling_to_particles
from ktile.theory.chance import final_law

B, C = "3/2,4,1/5,...", "2,1/3,5/7,3,..."
numbers = st.builds(Fraction, st.integers(1, 30), st.integers(1, 30))

# Each form of the algorithm, with the state that it keeps for one color's tiling.
FORMS = {
    "dominoes": (domino_moves.step, lambda tiling: tiling),
    "particles": (particle_jumps.step, tiling_to_particles),
    "spider": (spider.step, lambda tiling: tiling),
    "llt": (llt_process.step, lambda tiling: particles_to_partitions(tiling_to_particles(tiling))),
}


def translated(law, state_of):
    return {tuple(map(state_of, tilings)): chance for tilings, chance in law.items()}


def grown(form, model, random):
    step, state_of = FORMS[form]
    state = (state_of(frozenset()),) * model.colors
    for _ in range(model.rank):
        state = step(model, state).draw(random)
    return state


@pytest.mark.parametrize(
    ("rank", "colors", "t"),
    [(4, 1, 1), (3, 2, "1/5"), (2, 3, 7), (3, 2, 0), (3, 2, "inf"), (2, 4, 0), (2, 4, "inf")],
)
def test_every_form_arrives_at_the_law_of_enumeration(rank, colors, t):
    model = Model.of(rank, colors, t, B, C)
    law = enumeration.domino_law(model)
    forms = ["dominoes", "particles"] + ["spider"] * (colors == 2) + ["llt"] * (t not in (0, "inf"))
    for step, state_of in map(FORMS.get, forms):
        found = final_law(model, step, (state_of(frozenset()),) * colors)
        assert found == translated(law, state_of)


@pytest.mark.parametrize(("rank", "colors"), [(4, 2), (3, 2), (2, 3)])
@settings(max_examples=4)
@given(numbers, st.integers(0))
def test_the_forms_have_the_same_transition_probabilities(rank, colors, t, seed):
    model = Model.of(rank, colors, t, B, C)
    tilings = dominoes.from_ktiling(sample(rank - 1, colors, seed=seed))
    law = domino_moves.step(model, tilings).law()
    forms = ["particles"] + ["spider"] * (colors == 2) + ["llt"] * (rank < 4)
    for step, state_of in map(FORMS.get, forms):
        assert step(model, tuple(map(state_of, tilings))).law() == translated(law, state_of)


@pytest.mark.parametrize("form", FORMS)
def test_random_steps_follow_the_exact_law(form):
    step, state_of = FORMS[form]
    start, random = tuple(map(state_of, enumeration.tilings(1))), Random(1)
    right, wrong = (step(Model.of(2, 2, t, B, C), start) for t in ("1/2", "3/4"))
    samples = [right.draw(random) for _ in range(1500)]
    assert checks.chi_square_p(right.law(), samples) > 1e-3
    assert checks.chi_square_p(wrong.law(), samples) < 1e-6


@pytest.mark.parametrize(("form", "colors"), [("dominoes", 3), ("spider", 2)])
def test_random_steps_grow_a_sample_of_a_larger_rank(form, colors):
    model = Model.of(20, colors, "1/4", B, C)
    tiling = dominoes.to_ktiling(grown(form, model, Random(2)))
    assert checks.product_formula_p(model, [tiling]) > 1e-3
    assert checks.product_formula_p(Model.of(20, colors, 1, B, C), [tiling]) < 1e-6


def test_on_the_first_level_a_particle_pays_t_for_each_one_ahead(example):
    arrays = tuple(map(tiling_to_particles, dominoes.from_ktiling(example)))
    jumps = particle_jumps.step(Model.of(4, 3, 5), arrays).choices[:3]
    # They stand at 1, 2 and 0, so the odds are 5, 1 and 25.
    assert [jumps[0][2], jumps[1][3], jumps[2][1]] == [Fraction(n, n + 1) for n in (5, 1, 25)]


def test_ignoring_the_blocks_of_smaller_colors_gives_a_wrong_law(monkeypatch):
    model, exponent = Model.of(2, 2, "1/5"), domino_moves.exponent

    def step(model, tilings):
        rank = dominoes.rank_of(tilings[0]) + 1
        blocks = domino_moves.empty_blocks(domino_moves.slide_and_destroy(tilings[0]), rank)
        monkeypatch.setattr(
            domino_moves,
            "exponent",
            lambda marked, *place: exponent([marked[0] - set(blocks), marked[1]], *place),
        )
        return domino_moves.step(model, tilings)

    assert final_law(model, step, (frozenset(),) * 2) != enumeration.domino_law(model)


@settings(max_examples=30)
@given(st.builds(spider.Cell, numbers, numbers, numbers, numbers), numbers | st.just(Fraction(0)))
def test_the_36_local_relations_hold_for_any_weights(cell, t):
    sides = spider.relations(cell, t)
    assert len(sides) == 36
    assert all(before == after for before, after in sides.values())


def test_the_relation_that_the_paper_works_out():
    a, b, c, d, t = map(Fraction, (2, 3, 5, 7, 11))
    before, _ = spider.relations(spider.Cell(a, b, c, d), t)["destruction", "down"]
    assert before == a * a * c * t + a * b * d


def test_cell_interactions_add_up_to_those_of_the_dominoes():
    for blue, red in product(enumeration.tilings(2), repeat=2):
        cells = (
            [
                "".join(e for e, domino in spider.edges(2, corner).items() if domino in one)
                for one in (blue, red)
            ]
            for diagonal in spider.boundary_conditions((blue, red))
            for corner in diagonal
        )
        total = sum(spider.interactions_before(*cell) for cell in cells)
        assert total == dominoes.interactions((blue, red))


def test_the_counting_lemma():
    for tilings in product(enumeration.tilings(2), repeat=2):
        assert spider.diagonal_counts(tilings) == [1, 1, 1]
    assert spider.diagonal_counts(dominoes.from_ktiling(sample(50, 2, 3, seed=1))) == [1] * 51


def test_steps_that_cannot_be_taken_are_refused():
    tilings = dominoes.from_ktiling(sample(30, 3, seed=1))
    with pytest.raises(ParameterError, match="for 2 colors, not 3"):
        spider.step(Model.of(31, 3), tilings)
    with pytest.raises(ParameterError, match="no step to rank 31"):
        domino_moves.step(Model.of(30, 3), tilings)
    with pytest.raises(ParameterError, match=r"2\^\d+ outcomes"):
        domino_moves.step(Model.of(31, 3), tilings).law()
    with pytest.raises(ParameterError, match="0 < t < inf"):
        llt_process.step(Model.of(1, 1, 0), (((),),))

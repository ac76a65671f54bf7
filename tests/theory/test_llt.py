import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle.driver import sample
from ktile.theory import formulas, llt, llt_process
from ktile.theory.shapes import conjugate, contains, is_partition, padded, parse_shape, read_shapes

T = Fraction(2, 7)
X = (Fraction(2), Fraction(1, 3), Fraction(5, 4))
Y = (Fraction(3), Fraction(1, 5))


def in_box(rows, columns):
    return list(filter(is_partition, product(range(columns + 1), repeat=rows)))


@st.composite
def skew_shapes(draw, most_colors=3, box=(2, 2)):
    outer = draw(st.lists(st.sampled_from(in_box(*box)), min_size=1, max_size=most_colors))
    inner = [
        draw(st.sampled_from([one for one in in_box(*box) if contains(shape, one)]))
        for shape in outer
    ]
    return tuple(outer), tuple(inner)


def tableaux(outer, inner, variables, dual):
    cells = [(r, q) for r, row in enumerate(outer) for q in range(inner[r], row)]
    for entries in product(range(1, variables + 1), repeat=len(cells)):
        filling = dict(zip(cells, entries, strict=True))
        if all(
            filling.get((r, q + 1), math.inf) >= entry + dual
            and filling.get((r + 1, q), math.inf) >= entry + (not dual)
            for (r, q), entry in filling.items()
        ):
            yield filling


def by_tableaux(outer, inner, variables, dual):
    """The paper's definition, word for word."""
    terms = Counter()
    for fillings in product(
        *(tableaux(*s, variables, dual) for s in zip(outer, inner, strict=True))
    ):
        power = 0
        for a, b in combinations(range(len(outer)), 2):
            for ((i, j), y), r in product(fillings[a].items(), range(len(outer[b]))):
                if inner[b][r] <= (q := j - i + r) <= outer[b][r]:
                    x, z = fillings[b].get((r, q - 1), 0), fillings[b].get((r, q), math.inf)
                    power += x < y < z if dual else x <= y <= z
        entries = [entry for filling in fillings for entry in filling.values()]
        terms[tuple(map(entries.count, range(1, variables + 1))), power] += 1
    return terms


def schur(shape, x):
    """By Weyl's ratio of determinants."""

    def alternant(parts):
        return sum(
            (-1) ** sum(a > b for a, b in combinations(order, 2))
            * math.prod(x[j] ** (parts[i] + len(x) - 1 - i) for i, j in enumerate(order))
            for order in permutations(range(len(x)))
        )

    return alternant(padded(shape, len(x))) / alternant((0,) * len(x))


def value(polynomial, x, t):
    return sum(
        count * t**power * math.prod(map(pow, x, exponents))
        for exponents, in_t in polynomial.items()
        for power, count in in_t.items()
    )


def in_x(outer, inner, variables, dual=False):
    return llt.expand(outer, inner, "x", variables, dual=dual).terms


def whole(shapes, basis="schur", dual=False):
    return llt.expand(*shapes, basis, None, dual=dual).terms


def test_two_single_cells():
    shapes = ((1,), (1,))
    mixed = {(1, 1): {0: 1, 1: 1}}
    assert in_x(shapes, None, 2) == {(2, 0): {1: 1}, (0, 2): {1: 1}} | mixed
    assert in_x(shapes, None, 2, dual=True) == {(2, 0): {0: 1}, (0, 2): {0: 1}} | mixed


@settings(max_examples=60)
@given(skew_shapes() | skew_shapes(2, (3, 2)), st.integers(1, 3), st.booleans())
def test_branching_gives_the_sum_over_tableaux(shapes, variables, dual):
    found = in_x(*shapes, variables, dual=dual)
    terms = {(x, power): count for x, in_t in found.items() for power, count in in_t.items()}
    assert terms == by_tableaux(*shapes, variables, dual)
    assert llt.evaluate(*shapes, X[:variables], T, dual=dual) == value(found, X, T)


@pytest.mark.parametrize("dual", [False, True])
def test_the_papers_example_shapes_give_the_sum_over_tableaux(dual):
    outer, inner = ((3, 1), (2, 2, 2), (1,), (2, 1)), ((), (1, 1, 1), (), (2,))
    found = in_x(outer, inner, 3, dual=dual)
    terms = {(x, power): count for x, in_t in found.items() for power, count in in_t.items()}
    assert terms == by_tableaux(*([padded(s, 3) for s in side] for side in (outer, inner)), 3, dual)


@settings(max_examples=25)
@given(skew_shapes(2, (3, 3)), st.permutations(X), st.booleans())
def test_the_polynomials_are_symmetric(shapes, order, dual):
    assert llt.evaluate(*shapes, order, T, dual=dual) == llt.evaluate(*shapes, X, T, dual=dual)


@pytest.mark.parametrize("dual", [False, True])
def test_one_color_or_t_equal_to_1_gives_schur_polynomials(dual):
    shapes = ((3, 1), (2, 2, 1), (3, 3, 2))
    factors = [schur(conjugate(shape) if dual else shape, X) for shape in shapes]
    assert [llt.evaluate((shape,), None, X, T, dual=dual) for shape in shapes] == factors
    assert llt.evaluate(shapes, None, X, Fraction(1), dual=dual) == math.prod(factors)


def test_millions_of_tableaux_are_counted_without_listing_them():
    shapes, x = ((4, 3, 2), (3, 2, 1), (3, 1)), (1, 2, 3, 4, 5)
    found = in_x(shapes, None, 5)
    assert value(found, (1,) * 5, 1) > 10**7
    assert value(found, x, 1) == math.prod(schur(s, tuple(map(Fraction, x))) for s in shapes)


@pytest.mark.parametrize("dual", [False, True])
def test_the_branching_rule(dual):
    outer = ((2, 1), (2, 2))
    split = sum(
        llt.evaluate(outer, between, Y, T, dual=dual) * llt.evaluate(between, None, X, T, dual=dual)
        for between in product(in_box(2, 2), repeat=2)
    )
    assert split == value(in_x(outer, None, 5, dual=dual), X + Y, T)


@cache
def kostka(shape, content):
    """Take off the largest entry's horizontal strip, in every way."""
    if not content:
        return int(not any(shape))
    rows = [range(below, part + 1) for part, below in zip(shape, (*shape[1:], 0), strict=True)]
    smaller = [one for one in product(*rows) if sum(one) == sum(shape) - content[-1]]
    return sum(kostka(one, content[:-1]) for one in smaller)


def flat(terms):
    return {(index, power): n for index, in_t in terms.items() for power, n in in_t.items()}


def normalized(terms, exponent=1):
    """With t^exponent for t, and then divided by the lowest power."""
    lowest = min(exponent * power for _, power in terms)
    return {(index, exponent * power - lowest): n for (index, power), n in terms.items()}


def partitions_of(size, largest):
    if size == 0:
        return [()]
    firsts = range(min(size, largest), 0, -1)
    return [(first, *rest) for first in firsts for rest in partitions_of(size - first, first)]


@settings(max_examples=30)
@given(skew_shapes() | skew_shapes(2, (3, 2)), st.booleans())
def test_a_positive_sum_of_schur_functions_gives_the_monomials(shapes, dual):
    in_schur = flat(whole(shapes, dual=dual))
    assert min(in_schur.values()) > 0
    total = Counter()
    for (shape, power), count in in_schur.items():
        for content in partitions_of(sum(shape), sum(shape)):
            total[content, power] += count * kostka(shape, content)
    assert +total == flat(whole(shapes, "monomial", dual))


@settings(max_examples=30)
@given(skew_shapes(), st.integers(1, 3), st.booleans())
def test_few_variables_keep_the_partitions_with_few_parts(shapes, variables, dual):
    for basis in ("schur", "monomial"):
        short = {p: in_t for p, in_t in whole(shapes, basis, dual).items() if len(p) <= variables}
        assert llt.expand(*shapes, basis, variables, dual=dual).terms == short
    dominant = {
        (tuple(filter(None, x)), power): count
        for (x, power), count in by_tableaux(*shapes, variables, dual).items()
        if is_partition(x)
    }
    assert flat(short) == dominant


def littlewood_richardson(outer, inner, content):
    """The tableaux whose rows, read backwards from the top, give a lattice word."""
    count = 0
    for filling in tableaux(outer, padded(inner, len(outer)), len(content), dual=False):
        word = [filling[cell] for cell in sorted(filling, key=lambda cell: (cell[0], -cell[1]))]
        counts = [
            tuple(word[:stop].count(entry) for entry in range(1, len(content) + 1))
            for stop in range(len(word) + 1)
        ]
        count += counts[-1] == content and all(map(is_partition, counts))
    return count


@pytest.mark.parametrize(("mu", "nu"), [((2, 1), (2, 1)), ((3, 2, 1), (3, 2)), ((2, 2), (2, 1, 1))])
def test_t_equal_to_1_gives_the_littlewood_richardson_coefficients(mu, nu):
    size = sum(mu) + sum(nu)
    shapes = [one for one in partitions_of(size, size) if contains(one, mu)]
    expected = Counter({one: littlewood_richardson(one, mu, nu) for one in shapes})
    found = whole(((mu, nu), None))
    assert {shape: sum(in_t.values()) for shape, in_t in found.items()} == +expected


@pytest.mark.parametrize("shapes", ["3,1 2,2 2,1,1", "4,3,2,1/3,2,1 4,3,1/3,1 3,2,1/2"])
def test_twelve_cells_have_as_many_standard_fillings_as_they_should(shapes):
    outer, inner = read_shapes(shapes)
    expected = math.factorial(12)
    for big, small in zip(outer, inner, strict=True):
        cells = sum(big) - sum(small)
        fillings = tableaux(big, padded(small, len(big)), cells, dual=False)
        standard = sum(len(set(one.values())) == cells for one in fillings)
        expected = expected * standard // math.factorial(cells)
    found = flat(whole((outer, inner)))
    assert sum(count * kostka(shape, (1,) * 12) for (shape, _), count in found.items()) == expected


def inversions(fillings):
    """Haglund, Haiman and Loehr's: a larger entry before a smaller one that it attacks."""
    count = 0
    for smaller, larger in combinations(fillings, 2):
        for ((i, j), y), ((r, q), entry) in product(smaller.items(), larger.items()):
            count += q - r == j - i and y > entry
            count += q - r == j - i - 1 and entry > y
    return count


@settings(max_examples=30)
@given(skew_shapes() | skew_shapes(2, (3, 2)))
def test_coinversions_and_inversions_add_up_to_the_number_of_triples(shapes):
    outer, inner = shapes
    triples = sum(
        inner[b][r] <= j - i + r <= outer[b][r]
        for a, b in combinations(range(len(outer)), 2)
        for i, r in product(range(len(outer[a])), repeat=2)
        for j in range(inner[a][i], outer[a][i])
    )
    expected = Counter()
    for fillings in product(*(tableaux(*s, 3, False) for s in zip(*shapes, strict=True))):
        entries = [entry for filling in fillings for entry in filling.values()]
        expected[tuple(map(entries.count, (1, 2, 3))), triples - inversions(fillings)] += 1
    assert flat(in_x(outer, inner, 3)) == expected


def test_sages_cospin_polynomial_has_1_over_t():
    # The example in the manual of Sage's LLT_class.cospin.
    cospin = {
        (2, 2, 1): {4: 1},
        (3, 1, 1): {3: 1},
        (3, 2): {3: 1, 2: 1},
        (4, 1): {2: 1, 1: 1},
        (5,): {0: 1},
    }
    assert normalized(flat(whole(read_shapes("[[2],[1],[2]]"))), exponent=-1) == flat(cospin)


def test_sages_spin_polynomial_has_t_squared():
    # What llt(2).spin_square gives for these shapes in Sage (passagemath 10.8).
    spin_square = {
        (2, 2, 1, 1): {2: 1},
        (2, 2, 2): {2: 1},
        (3, 1, 1, 1): {2: 1},
        (3, 2, 1): {4: 2},
        (3, 3): {6: 1},
        (4, 1, 1): {4: 1},
        (4, 2): {6: 1},
    }
    found = flat(whole(read_shapes("[[[2,2],[1]],[[2,1],[]]]")))
    assert normalized(found, exponent=2) == normalized(flat(spin_square))


@settings(max_examples=30)
@given(skew_shapes() | skew_shapes(2, (3, 2)))
def test_the_dual_has_the_conjugate_partitions(shapes):
    conjugated = {conjugate(shape): in_t for shape, in_t in whole(shapes).items()}
    assert whole(shapes, dual=True) == conjugated


@pytest.mark.parametrize(
    "given",
    [
        "3,1 2,2/1 0",
        "3, 1   2, 2 / 1   0",
        "[ 3, 1 ] [ [2, 2], [1] ] [ ]",
        "[[3,1],[]] [[2,2],[1]] 0",
        "[[3,1],[[2,2],[1]],[]]",
        "[[3, 1], [2, 2] / [1], []]",
        "((3,1), (2,2)/(1,), (0))",
        ["3,1", "[[2,2],[1]]", "[]"],
        [(3, 1, 0), [[2, 2], [1]], [[], []]],
    ],
)
def test_a_list_of_shapes_is_read_however_it_is_written(given):
    assert read_shapes(given) == (((3, 1), (2, 2), ()), ((), (1,), ()))


def cauchy_product(x, y, colors):
    return math.prod(1 + a * b * T**power for a in x for b in y for power in range(colors))


@pytest.mark.parametrize(("colors", "x"), [(2, X), (3, X[:2])])
def test_the_cauchy_identity(colors, x):
    total = sum(
        T ** llt.d_tilde(shapes, ((),) * colors)
        * llt.evaluate(shapes, None, Y, T)
        * llt.evaluate(shapes, None, x, T, dual=True)
        for shapes in product(in_box(len(Y), len(x)), repeat=colors)
    )
    assert total == cauchy_product(x, Y, colors)


@pytest.mark.parametrize(
    ("mu", "nu"), [(((1,), (2,)), ((1, 1), (1,))), (((2, 1), ()), ((1,), (1,)))]
)
def test_the_skew_cauchy_identity(mu, nu):
    def term(plain, dual):
        first = llt.evaluate(*plain, Y, T)
        return first and first * T ** llt.d_tilde(*dual) * llt.evaluate(*dual, X[:1], T, dual=True)

    above = [
        [shape for shape in in_box(4, 3) if contains(shape, a) and contains(shape, b)]
        for a, b in zip(mu, nu, strict=True)
    ]
    left = sum(term((shapes, mu), (shapes, nu)) for shapes in product(*above))
    right = sum(term((nu, shapes), (mu, shapes)) for shapes in product(in_box(2, 2), repeat=2))
    assert left == cauchy_product(X[:1], Y, 2) * right != 0


def test_the_kernels_are_stochastic_and_commute():
    start, b = ((2, 1), (1, 0)), Fraction(4, 3)
    two_rows, one_row = (list(product(in_box(rows, 3), repeat=2)) for rows in (2, 1))
    up = {mu: llt_process.p_up(start, mu, Y, b, T) for mu in two_rows}
    down = {mu: llt_process.p_down(start, mu, Y, T) for mu in one_row}
    assert sum(up.values()) == sum(down.values()) == 1
    for nu in one_row:
        up_first = sum(p * llt_process.p_down(mu, nu, Y, T) for mu, p in up.items() if p)
        down_first = sum(p * llt_process.p_up(mu, nu, Y[:1], b, T) for mu, p in down.items() if p)
        assert up_first == down_first


def test_the_product_of_monomials_is_the_weight_of_the_papers_example(example):
    model = Model.of(3, 3, T, "3/2,4,1/5", "2,1/3,5/7")
    expected = Fraction(240, 7) * Fraction(48, 5) * Fraction(8, 15) * T**10
    assert llt_process.weight(model, example.partitions()) == expected


@settings(max_examples=20)
@given(st.integers(1, 10), st.integers(1, 4), st.integers(0))
def test_the_product_of_monomials_is_the_weight(rank, colors, seed):
    tiling = sample(rank, colors, T, b="2,1/3,5,...", c="7,1/2,...", seed=seed)
    assert llt_process.weight(tiling.model, tiling.partitions()) == formulas.weight(tiling)


@pytest.mark.parametrize(
    ("outer", "inner", "cause"),
    [(((1, 2),), None, "not a partition"), (((1,),), (), "as many inner"), ((), None, "shapes")],
)
def test_malformed_shapes_are_refused(outer, inner, cause):
    with pytest.raises(ParameterError, match=cause):
        in_x(outer, inner, 2)


@given(skew_shapes(1, (3, 12)), st.sampled_from(["{}", "({})", "[{}]", " {} "]))
def test_a_written_shape_reads_back(shapes, frame):
    text = "/".join(frame.format(", ".join(map(str, one))) for (one,) in shapes)
    assert parse_shape(text) == tuple(tuple(filter(None, one)) for (one,) in shapes)


@given(st.text("0129,,/() -.\n\N{SUPERSCRIPT TWO}", max_size=12) | st.text())
def test_any_text_is_a_shape_or_gets_a_short_error(text):
    try:
        outer, inner = parse_shape(text)
    except ParameterError as error:
        message = str(error)
    else:
        assert is_partition(outer)
        assert is_partition(inner)
        assert contains(outer, inner)
        return
    assert "\n" not in message
    assert "shape" in message

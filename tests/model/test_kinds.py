"""Reading domino weights, and laying them on the cells."""

import json
import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktile.errors import KTileError, ParameterError
from ktile.files.inputs import load_domino_weights
from ktile.model import Model, cells


def model_of(rank, weights, **more):
    return Model.of(rank, domino_weights=load_domino_weights(weights), **more)


def doubles(model):
    strips = [np.ldexp(wide.mantissa, wide.power) for _, wide in cells.weight_strips(model)]
    return np.concatenate(strips, axis=1)


def dominoes_of_cell(rank, n, v):
    """The lower-left squares of its N, S, E and W, from the corner of the block."""
    x, y = v - 1 - n, v + n - 2 - rank
    return [(x, y + 1, "N"), (x, y, "S"), (x + 1, y, "E"), (x, y, "W")]


def test_a_matrix_has_the_top_cell_first_and_the_west_corner_at_its_lower_left():
    weights = cells.exact_weights(model_of(2, np.arange(1, 17).reshape(4, 4)))
    by_block = {dominoes_of_cell(2, n, v)[1][:2]: (n, v) for n in (1, 2) for v in (1, 2)}
    corners = {"top": (-1, 0), "east": (0, -1), "west": (-2, -1), "bottom": (-1, -2)}
    found = {
        name: weights[:, by_block[block][0] - 1, by_block[block][1] - 1].tolist()
        for name, block in corners.items()
    }
    assert found == {
        "top": [1, 6, 2, 5],
        "east": [3, 8, 4, 7],
        "west": [9, 14, 10, 13],
        "bottom": [11, 16, 12, 15],
    }


@given(st.integers(1, 12), st.integers(1, 18), st.integers(1, 18), st.booleans(), st.integers(0, 9))
def test_every_form_of_the_same_weights_gives_the_same_cells(rank, down, across, by_type, seed):
    matrix = np.random.default_rng(seed).integers(0, 9, (2 * down, 2 * across)) / 10
    diagonals = {"b": "2,1/3,...", "c": "0.7,3,5,..."}
    model = model_of(rank, matrix, **diagonals)
    expected = np.empty((4, rank, rank), object)
    listed = {}
    for n, v in np.ndindex(rank, rank):
        top, left = 2 * ((rank - 1 - v) % down), 2 * ((rank - 1 - n) % across)
        (north, east), (west, south) = matrix[top : top + 2, left : left + 2].tolist()
        plain = [Fraction(str(weight)) for weight in (north, south, east, west)]
        b, c = model.b.first(rank)[rank - 1 - n], model.c.first(rank)[n]
        expected[:, n, v] = [plain[0] * b, plain[1] * c, *plain[2:]]
        for (x, y, letter), weight in zip(dominoes_of_cell(rank, n + 1, v + 1), plain, strict=True):
            listed[x, y, letter if by_type else "HV"[letter in "EW"]] = weight

    for each in (model, model_of(rank, listed, **diagonals)):
        assert np.array_equal(cells.exact_weights(each), expected)
        assert np.allclose(doubles(each), expected.astype(float), rtol=1e-15, atol=0)
    period = cells.periodic_weights(model)
    fits = matrix.size <= 1024 and max(math.lcm(across, 6), down) <= rank
    assert (period is not None) == fits
    if fits:
        assert np.array_equal(np.tile(period, (1, rank, rank))[:, :rank, :rank], expected)


@pytest.mark.parametrize("rank", [4, 5])
def test_two_periodic_has_a_on_the_cells_with_an_even_sum(rank):
    weights = cells.exact_weights(model_of(rank, "Two_Periodic: 1/3, 2"))
    for n, v in np.ndindex(rank, rank):
        a = Fraction(1, 3) if (n + v) % 2 == 0 else 1
        assert weights[:, n, v].tolist() == [2 * a, 2 * a, a, a]


def test_extreme_weights_and_diagonals_multiply_without_overflow():
    model = model_of(2, [[1e300, 0], [1e-300, 1e-300]], b="1e9000", c="1e-9000")
    ((_, (mantissa, power)),) = cells.weight_strips(model)
    assert mantissa[2].tolist() == [[0, 0], [0, 0]]
    logs = np.log10(mantissa[[0, 1, 3]]) + power[[0, 1, 3]] * math.log10(2)
    assert np.allclose(logs[:, 1, 1], [9300, -9300, -300], rtol=1e-14)


@pytest.mark.parametrize(
    ("weights", "text"),
    [
        ("two-periodic:1/2,1", "two-periodic:0.5"),
        ("gamma:0.2, 1/4, seed = 7", "gamma:0.2,0.25,seed=7"),
        ("gamma:2,3", "gamma:2,3"),
        ([[1, "1/3"], [0.2, 0]], "matrix:1,1/3;0.2,0"),
        ("matrix:[1 2; 3 4]", "matrix:1,2;3,4"),
        (np.float32([[0.1, 1], [1, 1]]), "matrix:0.1,1;1,1"),
        (np.eye(2, dtype=bool), "matrix:1,0;0,1"),
        ([(0, 0, "vertical", 0), (-1, 0, "H", 0.5)], "dominoes:-1,0,H,0.5;0,0,V,0"),
        ({"x": [0.0], "y": [0], "type": [1.0], "weight": [3]}, "dominoes:0,0,N,3"),
    ],
)
def test_small_weights_are_their_own_text(weights, text):
    model = model_of(2, weights)
    assert model.flags()[-2:] == ["--domino-weights", text]
    assert Model.from_json(json.loads(json.dumps(model.json()))) == model


def test_large_weights_are_a_private_copy_that_is_known_by_its_hash():
    matrix = np.zeros((40, 40))
    model = model_of(20, matrix)
    matrix[3, 3] = 1
    assert model == model_of(20, -np.zeros((40, 40), ">f4")) != model_of(20, matrix)
    assert model != model_of(20, np.zeros((20, 80)))
    assert model.caption() == "rank 20, k = 1, weights = matrix of 20 x 20 cells"
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, copy.domino_weights.numbers.flags.writeable) == (model, False)
    assert Model.of(20).difference(model).startswith("domino_weights = 'none', not 'matrix:sha256")


def large_with(value):
    matrix = np.ones((40, 40))
    matrix[4, 6] = value
    return matrix


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([[1, -2], [1, 1]], "row 1, column 2 is negative"),
        ([[1, 1], [None, 1]], "row 2, column 1 is missing"),
        ([[1, 1], [1, math.nan]], "row 2, column 2 is missing"),
        (np.ma.masked_equal([[1, 2], [1, 1]], 2), "row 1, column 2 is missing"),
        ([[1, 1], [1, "1e400"]], "between 1e-307 and 1e308"),
        (large_with(-1), "row 5, column 7 is negative"),
        (large_with(math.nan), "row 5, column 7 is missing"),
        (large_with(math.inf), "row 5, column 7 must be 0 or between"),
        ([[1, 1], [1]], "row 2 of the domino weights has 1 entries, and row 1 has 2"),
        (np.ones((1, 4)), "even number of rows and of columns, .* 1 x 4 is neither"),
        (np.ones((2, 2, 2)), "2 x 2 x 2 is neither"),
        (np.ones((2, 2), complex), "must be a number"),
        ([], "domino weights are two-periodic"),
        (0.5, "domino weights are two-periodic"),
        ("two-periodic", "there is no file two-periodic; domino weights are two-periodic:A"),
        ("two-periodic:0", "A must be positive"),
        ("two-periodic:1,2,3", "takes A or A,BIAS"),
        ("gamma:1", "takes ALPHA,BETA"),
        ("gamma:1,1e-9", "between 0.001 and 1000000"),
        ("matrix:sha256=00", "give the file"),
        ({(0, 0, "S"): 2}, r"\(0, 0, S\) .* wrong type"),
        ({(1, 0, "H"): 2}, r"\(1, 0, H\) .* outside the diamond of rank 2"),
        ({(0, 0, "H"): 2, (0, 0, "N"): 3}, "is listed twice"),
        ({(0.5, 0, "H"): 2}, "row 1 .* x must be a whole number"),
        ({(0, 0, "Q"): 2}, "the type must be"),
        ({1: 2}, "as a mapping"),
        ({}, "list no domino"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_weights_are_refused_with_their_place(weights, message):
    with pytest.raises(KTileError, match=message):
        model_of(2, weights)


def test_interacting_colors_are_refused_however_the_model_is_made():
    model = model_of(4, "two-periodic:0.5", colors=3)
    assert replace(model, colors=1, t=0.2).domino_weights == model.domino_weights
    with pytest.raises(ParameterError, match="spider move"):
        replace(model, t=0.2)


def test_a_header_cannot_name_a_file(tmp_path):
    (tmp_path / "w.csv").write_text("1,1\n1,1\n")
    with pytest.raises(ParameterError, match="no known kind"):
        Model.from_json(Model.of(2).json() | {"domino_weights": str(tmp_path / "w.csv")})


class Frame:
    """As much of a data frame as is read."""

    def __init__(self, **columns):
        self.columns = columns

    def __getitem__(self, heading):
        return self.columns[heading]


@pytest.mark.parametrize(
    "weights",
    [
        [{"x": 0, "y": 1, "type": "H", "weight": 2}],
        np.array([(0, 1, "H", 2)], [("x", int), ("y", int), ("type", "U1"), ("weight", float)]),
        Frame(X=[0], Y=[1], Type=["H"], Weight=[2]),
    ],
)
def test_named_columns_are_a_list_of_dominoes(weights):
    assert model_of(4, weights).domino_weights.text == "dominoes:0,1,H,2"


@pytest.mark.parametrize(
    "spec", ["matrix:[[1, 2], [3, 4]]", "matrix:[1 2; 3 4]", "matrix:1,2;3,4;"]
)
def test_a_matrix_in_place_may_have_brackets(spec):
    assert model_of(4, spec).domino_weights.text == "matrix:1,2;3,4"


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (Frame(N=[1, 2], S=[1, 2], E=[1, 2], W=[1, 2]), "fit neither"),
        ([{5, 2}, {3, 4}], "domino weights are"),
        ("gamma:1,5,2", "gamma takes"),  # which may be a decimal comma
    ],
)
def test_what_would_be_misread_is_refused(weights, message):
    with pytest.raises(ParameterError, match=message):
        model_of(4, weights)

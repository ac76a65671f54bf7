"""Tilings as other programs write them: the geometry decides."""

import json
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ktile
from ktile.errors import FileError
from ktile.files.exports.mesh import write_tiling_mesh
from ktile.files.tables import domino_fit, table
from ktile.theory.dominoes import from_ktiling

PAINTS = {"N": "green", "S": "blue", "E": "#ff0000", "W": "yellow"}


def corner(x, y, side, letter):
    return {"x": x, "y": y, "type": letter}


def orientation(x, y, side, letter):
    return {"x": x, "y": y, "orientation": "H" if letter in "NS" else "vertical"}


def numbered(x, y, side, letter):
    return {"x": x, "y": y, "type": f"{'.NSEW'.index(letter):.18e}"}


def rectangle(x, y, side, letter):
    width, height = (2 * side, side) if letter in "NS" else (side, 2 * side)
    return {"x": x, "y": y, "w": width, "height": height, "color": PAINTS[letter]}


def pair(x, y, side, letter):
    other = (x + side, y) if letter in "NS" else (x, y + side)
    squares = [(x, y), other] if letter in "NE" else [other, (x, y)]
    return dict(zip(("x1", "y1", "x2", "y2"), (*squares[0], *squares[1]), strict=True))


def typed_pair(x, y, side, letter):
    return pair(x, y, side, letter) | {"type": letter}


FORMS = [corner, orientation, numbered, rectangle, pair, typed_pair]


def records(tiling, form, origin=(0, 0), side=1):
    found = []
    for color, dominoes in enumerate(from_ktiling(tiling), 1):
        for x, y, kind in sorted(dominoes):
            record = form(origin[0] + side * x, origin[1] + side * y, side, ".NSEW"[kind])
            found.append(record | {"k": color} if tiling.colors > 1 else record)
    return found


def as_table(rows, number_format="{}"):
    def cell(value):
        return value if isinstance(value, str) else number_format.format(value)

    return "\n".join([",".join(rows[0]), *(",".join(map(cell, row.values())) for row in rows)])


WRITERS = [as_table, lambda rows: as_table(rows, "{:.7g}"), lambda rows: json.dumps(rows, indent=1)]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tools") / "dominoes.txt"

    def read(text):
        path.write_text(text)
        return ktile.load(path)

    return read


tilings = st.builds(
    ktile.sample,
    st.integers(1, 9),
    st.integers(1, 3),
    b=st.sampled_from([1, "1e-9", "1e9"]),  # the extremes have dominoes of one direction only
    seed=st.integers(0, 99),
)
origins = st.tuples(*[st.sampled_from([0, 1, -7, 0.5, 0.1, 123.25])] * 2)
sides = st.sampled_from([1, 2, 20, 0.1, 1 / 3, 2**0.5])


@settings(max_examples=100)
@given(tilings, st.sampled_from(FORMS), st.sampled_from(WRITERS), origins, sides)
def test_every_form_loads_at_any_origin_and_scale(load, tiling, form, write, origin, side):
    rows = records(tiling, form, origin, side)
    random.Random(0).shuffle(rows)
    assert load(write(rows)) == tiling


@settings(max_examples=60)
@given(tilings, st.sampled_from(FORMS), origins, sides, st.data())
def test_one_moved_domino_is_never_taken_for_a_tiling(load, tiling, form, origin, side, data):
    assume(tiling.rank > 1)  # two dominoes further apart are a tiling at another scale
    rows = records(tiling, form, origin, side)
    row = data.draw(st.sampled_from(rows))
    shift = side * data.draw(st.sampled_from([0.5, 1, -1, 2, 1000]))
    for name in {"x", "x1", "x2"} & row.keys():
        row[name] += shift
    with pytest.raises(FileError):
        load(as_table(rows))


def test_a_table_of_several_batches_loads_and_its_repeats_are_found(load, monkeypatch):
    monkeypatch.setattr(table, "_BATCH_ROWS", 70)
    monkeypatch.setattr(domino_fit, "_BATCH_ROWS", 100)
    tiling = ktile.sample(30, seed=1)
    rows = records(tiling, rectangle, (0.05, 3), 1 / 3)
    assert load(as_table(rows, "{:.6g}")) == tiling
    rows[-1] = rows[0]
    with pytest.raises(FileError, match=f"line {len(rows) + 1}: .* is covered twice"):
        load(as_table(rows))


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        (typed_pair, {"type": "N"}, "line 2: the domino is vertical, so its type cannot be 'N'"),
        (typed_pair, {"type": "E"}, r"line 2: .* \(4, 18\) has the wrong shade .* type E"),
        (pair, {"x2": 6}, r"line 2: \(4, 20\) and \(6, 18\) are not two squares side by side"),
        (pair, {"y1": 18}, "line 2: .* are not two squares side by side"),
        (rectangle, {"w": 4}, "line 2: a rectangle of 4 x 4 is no domino"),
        (rectangle, {"w": -2, "height": -4}, "is no domino"),
        (rectangle, {"w": 1, "height": 2}, "line 2: .* starts a domino whose width is not 2"),
        (corner, {"x": 5}, r"line 2: .* \(5, 18\) is off the others' lattice of side 2"),
        (corner, {"x": -400}, r"line 2: .* \(-400, 18\) lies outside the diamond of rank 3"),
    ],
)
def test_a_fault_is_named_in_the_files_own_coordinates(load, example, form, change, message):
    rows = records(example.only([0]), form, (10, 20), 2)
    rows[0] |= change  # the W domino at the diamond's west corner
    with pytest.raises(FileError, match=message):
        load(as_table(rows))


@pytest.mark.parametrize(
    "further",
    [{"k": 2}, {"w": 1, "h": 1}, {"h": 3, "height": 4}, {"x1": 0, "y1": 0, "x2": 2, "y2": 1}],
)
def test_ktiles_own_table_may_have_any_further_columns(load, example, further):
    rows = [row | further for row in records(example.only([0]), corner)]
    assert load(as_table(rows)) == example.only([0])


@pytest.mark.parametrize(
    "own", [{"S": 0, "N": 1, "W": 2, "E": 3}, {"N": 1, "E": 2, "S": 3, "W": 4}]
)
def test_a_programs_own_numbers_for_the_types_are_left_out_with_a_note(load, example, own):
    rows = records(example, lambda *domino: pair(*domino) | {"type": own[domino[-1]]})
    text = json.dumps({"vertices": [{"x": 0, "y": 0}], "dominoes": rows})
    with pytest.warns(UserWarning, match="left out the types"):
        assert load(text) == example


def test_one_wrong_number_among_our_types_is_a_fault(load, example):
    rows = records(example, lambda *domino: pair(*domino) | {"type": ".NSEW".index(domino[-1])})
    assert load(as_table(rows)) == example
    rows[0]["type"] = 1
    with pytest.raises(FileError, match="line 2: the domino is vertical"):
        load(as_table(rows))


def test_json_may_stand_under_comments(load, example):
    assert load("# rank 3\n// seed 1\n" + json.dumps(records(example, corner))) == example


def test_a_row_for_each_square_is_named_as_the_cause(load, example):
    squares = [
        {"x": column - 3, "y": 2 - row, "type": int(kind)}
        for row, kinds in enumerate(example.grid()[0])
        for column, kind in enumerate(kinds)
    ]
    for rows in squares, [square for square in squares if square["type"]]:
        with pytest.raises(FileError, match="a row for each square"):
            load(as_table(rows))


@pytest.mark.parametrize("name", ["a.stl", "a.obj"])
def test_a_mesh_is_named_as_the_cause(example, tmp_path, name):
    write_tiling_mesh(tmp_path / name, example, 2)
    with pytest.raises(FileError, match="is a mesh of the height of color 2, and holds no tiling"):
        ktile.load(tmp_path / name)


def test_a_type_is_checked_in_either_column(load, example):
    rows = records(example.only([0]), corner)
    for row in rows:
        row["orientation"] = "SNWE"["NSEW".index(row["type"])]
        row["type"] = "H" if row["type"] in "NS" else "V"
    with pytest.raises(FileError, match="wrong shade"):
        load(as_table(rows))


def test_noise_in_each_coordinate_is_allowed_and_centers_are_told_the_forms(load):
    tiling, noise = ktile.sample(20, seed=1), random.Random(1)
    rows = records(tiling, rectangle, side=1e-60)
    for row in rows:
        row["x"] += noise.uniform(-3e-63, 3e-63)
    assert load(as_table(rows)) == tiling
    for row in rows:
        row["x"] += row["w"] / 2
        row["y"] += row["height"] / 2
    with pytest.raises(FileError, match=r"like many others; .* lower-left corner"):
        load(as_table(rows))


def test_types_that_assume_y_down_are_refused(load, example):
    rows = records(example.only([0]), lambda *a: rectangle(*a) | {"type": a[-1]})
    for row in rows:
        row["y"] = -row["y"] - row["height"]
    with pytest.raises(FileError, match="with y pointing up"):
        load(as_table(rows))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n", "corner .* rectangle .* pair of squares"),
        ("1,2,3\n4,5,6\n", "corner .* rectangle .* pair of squares"),
        ('{"diamond": {"horizontalDominoes": [[0, 1]]}}', 'JSON that is read .* under "dominoes"'),
        ('{"dominoes": []}', "corner .* rectangle .* pair of squares"),
        ("[[0, 0, 1, 0]]", "corner .* rectangle .* pair of squares"),
        ('[{"left": 0}]', "corner .* rectangle .* pair of squares"),
        ('[{"x": 0, "y": 0, "type": "H"}, {"x": 0, "type": "H"}]', "record 2: 'y' is missing"),
        ('[{"x": 0, "y": null, "type": "H"}]', "record 1: expected a coordinate"),
        ('[{"x": 0, "y": 0, "type": "H"}, {"x": 0', "record 2: .* cut short"),
        ('[{"x": 0, "y": 0, "type": "H"}, 7]', "record 2: .* damaged"),
        ('[{"x": 0, "y": 0, "type": "H"}] [', "damaged"),
    ],
)
def test_anything_else_is_refused(load, text, message):
    with pytest.raises(FileError, match=message):
        load(text)

"""Domino weights in the files that users bring, and in the files that ktile stores."""

import hashlib
import io
import json
import shlex
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.errors import FileError, ParameterError
from ktile.files.inputs import load_domino_weights
from ktile.files.provenance import read_record
from ktile.files.tables.domino_weights import read_file
from ktile.model import Model
from ktile.model.domino_weights import Matrix

MATRIX = "1,2,0.5,4\n5,0,7,8\n9,1.25,3,2\n1,1,6,1e-3\n"
TEXT = "matrix:1,2,0.5,4;5,0,7,8;9,1.25,3,2;1,1,6,0.001"
ROWS = MATRIX.splitlines()


def named(header, name, delimiter=","):
    rows = [f"{name(index)},{row}" for index, row in enumerate(ROWS)]
    return "\n".join([header, *rows]).replace(",", delimiter)


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


DIALECTS = {
    "plain": MATRIX,
    "semicolons, decimal commas": MATRIX.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": MATRIX.replace(",", "\t").replace(".", ","),
    "spaces, decimal commas": MATRIX.replace(",", "  ").replace(".", ","),
    "quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in ROWS),
    "UTF-16 and CRLF": MATRIX.replace("\n", "\r\n").encode("utf-16"),
    "title and comment": "Weights, 2024\n# cells 1 to 4\n\n" + MATRIX,
    "offset in a sheet": ",,,,,\n" + "".join(f",{row},\n" for row in ROWS) + ",,,,,\n",
    "pandas": named(",0,1,2,3", str),
    "pandas without index": "0,1,2,3\n" + MATRIX,
    "pandas with a named index": named("row,0,1,2,3", str),
    "pandas with spaces": named(",0,1,2,3", str, " "),
    "MATLAB": "[" + "; ".join(ROWS).replace(",", " ") + "]",
    "MATLAB in lines": "[" + ";\n ".join(ROWS) + "];\n",
    "R, write.csv": named('"","V1","V2","V3","V4"', lambda index: f'"{index + 1}"'),
    "R, write.table": named('"V1","V2","V3","V4"', lambda index: f'"{index + 1}"', " "),
    "R, printed": named("[@1],[@2],[@3],[@4]", lambda row: f"[{row + 1}@]", " ").replace("@", ","),
    "R, read and written again": named(
        '"","X","X1","X2","X3","X4"', lambda row: f"{row + 1},{row}"
    ),
    "pandas after R": named(",Unnamed: 0,V1,V2,V3,V4", lambda row: f"{row},{row + 1}"),
    "pandas twice": named(",Unnamed: 0,0,1,2,3", lambda row: f"{row},{row}"),
    "pandas thrice": named(",Unnamed: 0.1,Unnamed: 0,a,b,c,d", lambda row: f"{row},{row},{row}"),
    "pandas with no headings": named(",Unnamed: 0,Unnamed: 1,Unnamed: 2,Unnamed: 3", str),
    "R, with no headings": "...1,...2,...3,...4\n" + MATRIX,
    "pandas after a filter": named(",a,b,c,d", lambda row: 3 * row + 5),
    "joined": "\n".join(["p,q,r,s", *ROWS[:2], "p,q,r,s", *ROWS[2:]]),
    "joined by pandas": "".join(f",0,1,2,3\n0,{ROWS[row]}\n1,{ROWS[row + 1]}\n" for row in (0, 2)),
    "title in a comment": "# weight of each domino\n" + MATRIX,
    "copied from Markdown": f"```csv\n{MATRIX}```\n",
    "title of an index": named("# i,a,b,c,d", lambda row: f"{row:.18e}", " "),
    "assigned": "A = Rational{Int64}[" + "; ".join(ROWS).replace(",", " ") + "];\n",
    "title of three words": "Two periodic weights\n" + MATRIX.replace(",", " "),
    "title above JSON": "// weights\n[[" + "], [".join(ROWS) + "]]",
    "Julia": "[" + "; ".join(ROWS).replace(",", " ").replace("0.5", "1//2") + "]",
    "Fortran": "\n".join(
        "".join(f"  {float(cell):.4E}" for cell in row.split(",")) for row in ROWS
    ).replace("E", "D"),
    ".npz": npz(weights=np.loadtxt(ROWS, delimiter=",")),
    "lettered rows": named("row,a,b,c,d", lambda index: "ABCD"[index]),
    "JSON": json.dumps([[float(cell) for cell in row.split(",")] for row in ROWS], indent=1),
    "Mathematica": "{{" + "}, {".join(ROWS).replace("1e-3", "1.*^-3") + "}}",
    "printed by NumPy": np.array2string(np.loadtxt(ROWS, delimiter=","), max_line_width=25),
    ".npy": npy(np.asfortranarray(np.loadtxt(ROWS, delimiter=","))),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "w").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "w"

    return write


@pytest.mark.parametrize("content", DIALECTS.values(), ids=DIALECTS)
def test_every_dialect_gives_the_same_matrix(file, content):
    assert read_file(file(content)).text == TEXT


@pytest.mark.parametrize("name", DIALECTS)
def test_whatever_is_left_out_is_told_with_the_shape(file, name):
    notes = []
    read_file(file(DIALECTS[name]), notes.append)
    has_more_than_numbers = name.startswith(("title", "pandas", "R,", "lettered", "joined"))
    assert ["took a matrix of 4 x 4; left out" in note for note in notes] == (
        [True] if has_more_than_numbers else []
    )


@pytest.mark.parametrize(
    "content",
    [
        "x,y,type,weight\n0,0,V,0\n-1,0,N,0.5\n",
        "0,0,V,0\n-1,0,N,0.5\n",
        "V1,V2,V3,V4\n0,0,V,0\n-1,0,N,0.5\n",
        '"","V1","V2","V3","V4"\n"1",0,0,"V",0\n"2",-1,0,"N",0.5\n',
        '# holes\n[{"x": 0, "y": 0, "type": "V", "w": 0},\n{"x": -1, "y": 0, "type": 1, "w": 0.5}]',
        '{"x": 0, "y": 0, "type": "V", "w": 0}\n{"x": -1, "y": 0, "type": 1, "w": 0.5}\n',
        '{"rank": 2}\nx,y,type,weight\n0,0,V,0\n-1,0,N,0.5\n',
        "Holes\nWeight;Y;X;Type;remark\n0,5;0;-1;north;a\n0;0;0;v;b\n",
        '[{"x": 0, "y": 0, "type": "V", "w": 0}, {"x": -1, "y": 0, "type": "N", "w": "1/2"}]',
    ],
)
def test_a_table_lists_dominoes(file, content):
    assert read_file(file(content)).text == "dominoes:-1,0,N,0.5;0,0,V,0"


@pytest.mark.parametrize(
    "name", ["MATLAB", "MATLAB in lines", "JSON", "Mathematica", "printed by NumPy"]
)
def test_brackets_mean_the_same_after_matrix_as_in_a_file(name):
    assert load_domino_weights("matrix:" + DIALECTS[name]).text == TEXT


def test_the_public_functions_take_a_files_name_but_the_model_opens_none(file):
    path = file("1,2\n3,4\n")
    tiling = ktile.sample(2, domino_weights="matrix:1,2;3,4", seed=1)
    calls = [
        lambda **given: ktile.sample(2, seed=1, **given).model,
        lambda **given: ktile.grids(2, seeds=[1, 2], **given).tolist(),
        lambda **given: ktile.partition_function(2, **given),
        lambda **given: ktile.log_partition_function(2, **given),
        lambda **given: ktile.exact_law(2, **given),
        lambda **given: ktile.exact_density(2, **given).tolist(),
        lambda **given: ktile.weight(tiling, **given),
        lambda **given: ktile.log_weight(tiling, **given),
        lambda **given: ktile.probability(tiling, **given),
        lambda **given: ktile.Ensemble.sample(2, samples=2, seed=1, jobs=1, **given).model,
        lambda **given: list(
            ktile.measure(ktile.log_weight, 2, samples=2, seed=1, jobs=1, **given)
        ),
    ]
    for call in calls:
        expected = call(domino_weights=[[1, 2], [3, 4]])
        assert call(domino_weights=path) == call(domino_weights=str(path)) == expected
    with pytest.raises(ParameterError, match="opens no file"):
        Model.of(2, domino_weights=path)


def test_in_python_a_note_is_a_warning_at_the_callers_line(file):
    with pytest.warns(UserWarning, match="skipped an empty row") as caught:
        ktile.sample(2, domino_weights=file("1,2\n,\n3,4\n"))
    assert caught[0].filename == __file__


def long_list(last_row):
    return "x,y,type,weight\n" + "".join(f"{x},1,H,0.1\n" for x in range(300)) + last_row


def large_text(entry):
    rows = [["0.1"] * 40 for _ in range(40)]
    rows[4][6] = entry
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize(("entry", "value"), [("0", 0), ("1/4", 0.25), ("3e200", 3e200)])
def test_a_large_matrix_is_read_as_doubles(file, entry, value):
    expected = np.full((40, 40), 0.1)
    expected[4, 6] = value
    assert np.array_equal(read_file(file(large_text(entry))).numbers, expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.replace("0.5", "-1"), "line 1, column 3 is negative"),
        (MATRIX.replace(",7,", ",,"), "line 2, column 3 is missing"),
        ("NA,NA\nNA,NA\n1,1\n1,1\n", "line 1, column 1 is missing"),
        (named(",0,1,2,3", str).replace("1.25", "two"), "line 4, column 3 must be a number"),
        (MATRIX.replace(",7,", ","), "line 2: this row has 3 cells, and the first has 4"),
        ("1\n2\n3\n4\n", "4 x 1 numbers"),
        ("0,1,2\n1,2,3\n2,3,4\n", "may be weights or may number the others"),
        (named("", lambda row: f"{row},{row + 1}"), "may be weights or may number the rows"),
        (named(",a,b,c,d", str) + "\ntotal,16,4.25,16.5,14", "line 6: this row holds totals"),
        ("1,2,3,4\n" + MATRIX, "5 x 4 numbers, which may be a pattern, or a matrix"),
        ("7 125,5 100\n3 130,5 200\n", "the blanks may part cells or thousands"),
        ("1,2,3,\n" * 4, "column 4 is empty"),
        ("[[null, 1], [1, 1]]", "line 1, column 1 is missing"),
        ("0,0,2\n0,1,3\n" * 4, "8 x 3 is neither"),
        (",0,1\n0,5,6\n1,7,8\n2,3,4\n", "3 x 2 numbers, which may be a pattern, or a matrix"),
        ("0.0 5 6\n1.0 7 8\n2.0 3 4\n3.0 1 1\n", "4 x 3 numbers, which may be a pattern"),
        ("%%MatrixMarket matrix\n2 2 4\n1 1 1\n1 2 2\n2 1 3\n2 2 4\n", "5 x 3 numbers"),
        (",level_0,level_1,0\n0,0,0,2\n1,0,1,3\n2,1,0,4\n3,1,1,5\n", "4 x 1 numbers"),
        ("V1,V2,V3,V4\n0,0,1,2\n-1,0,3,0.5\n", "needs the headings x, y, type and weight"),
        ("# i j u v\n0 0 1 2\n0 1 2 3\n", "fit neither"),
        ("a,b,total\n1,2,3\n4,5,9\n", "fit neither"),
        ("# N S E W\n" + MATRIX.replace(",", " "), "line 1: the headings .* fit neither"),
        ("# cells\n# N,S,E,W\n" + MATRIX.replace(",", " "), "line 2: the headings .* fit neither"),
        ("#north,south,east,west\n" + MATRIX, "fit neither"),
        ("i,j,u,v\n0,0,1,2\n0,1,2,3\n", "fit neither"),
        ("# c b\n1 2\n3 4\n", "--weights reads"),
        ("c_i,b_j\n1,2\n3,4\n", "--weights reads"),
        ("i,b\n1,2\n2,4\n", "--weights reads"),
        ("b\n2\n", "--weights reads"),
        ("name,c,b\nA,1,2\nB,3,4\n", "--weights reads"),
        ("1,250.5;2\n3;0,5\n", "line 2: '0,5' mixes points and commas"),
        ("x1,y1,x2,y2,w\n0,0,1,0,1\n0.5,0.5,1.5,0.5,1\n", "line 3: .* not two unit squares"),
        ("x1,y1,x2,y2,w\n0,0,2,0,1\n", "line 2: .* not two unit squares"),
        ('{"matrix": [[1, 2], [3, 4]]}', "keys 'matrix', but the JSON that is read is a list of"),
        ('[{"a": 1, "b": 2}]', "keys 'a, b', but the JSON that is read"),
        ('{"edges": [{"x": 1', "cut short"),
        (npz(a=np.ones((2, 2)), b=np.ones(2)), "the 2 arrays 'a, b'"),
        (npz(a=np.ones((2, 2), object)), "real numbers"),
        (long_list("0.5,0,H,1"), "line 302: x must be a whole number"),
        (long_list("0,0,Q,1"), "line 302: the type must be"),
        (long_list("0,0,H,1e-400"), "line 302: the weight must be 0 or between"),
        (long_list("0,0,H,nan"), "line 302: the weight is missing"),
        ("7,,,\n,7,,\n" + MATRIX, "line 1, column 2 is missing"),
        ("1,2\n3,4\n" + "1,2,3,4,5,6\n" * 2, "line 3: this row has 6 cells"),
        ("Sqrt[2],a\na,10^-3\n1,1\n1,1\n", "line 1, column 1 must be a number"),
        ("[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]", "three deep"),
        ("N,S,E,W\n" + MATRIX, "fit neither"),
        ("i,j,type,weight\n0,0,1,2\n1,1,2,3\n", "fit neither"),
        ("row,col,weight\n0,0,2\n1,1,3\n", "fit neither"),
        ("x1,y1,x2,y2\n0,0,1,0\n1,1,2,1\n", "lacks a column"),
        ("c,b\n1,2\n3,4\n", "weights by diagonal"),
        ("x,y,w,h,type\n0,0,2,1,H\n", "rectangles"),
        ("1;1,250\n2;3\n", "line 1: 1,250 may mean 1250"),
        (large_text("-2"), "line 5, column 7 is negative"),
        (large_text(""), "line 5, column 7 is missing"),
        (large_text("1e-400"), "line 5, column 7 must be 0 or between"),
        ("", "holds no weights"),
        ("just words\n", "holds no matrix"),
        ("x,y,weight\n0,0,1\n", "lacks a column"),
        ("x,y,type,weight\n0,0,N,1\n0,1,H,-1\n", "line 3: the weight is negative"),
        ("x,y,type,weight\n0,0,N,\n", "line 2: the weight is missing"),
        (npy(np.ones((2, 2)))[:-1], "cut short"),
        (npy(np.ones((2, 2), object)), "real numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_refused_with_its_place(file, content, message):
    with pytest.raises(FileError, match=message):
        read_file(file(content))


@pytest.mark.parametrize(
    ("content", "text", "remark"),
    [
        ("1,2\n,\n3,4\n", "matrix:1,2;3,4", "line 2: skipped an empty row"),
        ("0,1\n3,4\n", "matrix:0,1;3,4", "line 1: took this row for weights"),
        ("1,5\n2,5\n3,5\n4,5\n", "matrix:1,5;2,5;3,5;4,5", "took column 1 for weights"),
        ("x,y,type,weight,cost\n0,0,H,3,4\n", "dominoes:0,0,H,3", "left out the column 'cost'"),
        ("A =\n\n 1.0e+03 *\n\n 1.5000 0.0020\n 0 1.0000\n", "matrix:1500,2;0,1000", "multiplied"),
        ("1 125,5 100\n2 130,5 200\n", "matrix:125.5,100;130.5,200", "blanks to part cells"),
        ("0,5 125,5\n2,5 100,5\n", "matrix:0.5,125.5;2.5,100.5", "blanks to part cells"),
        ("V2,V1\n1,2\n3,4\n", "matrix:1,2;3,4", "headings are out of order"),
        ("color,x,y,type,weight\n2,0,0,H,3\n", "dominoes:0,0,H,3", "left out the colors"),
    ],
)
def test_what_may_be_a_slip_gets_a_note(file, content, text, remark):
    notes = []
    assert read_file(file(content), notes.append).text == text
    assert remark in notes[0]


@pytest.mark.parametrize(
    "content",
    [
        '"1,250.5",2\n"3,000","1,000,000"\n',
        "1,250.5\t2\n3,000\t1000000\n",
        "1.250,5;2\n3.000;1.000.000\n",
        "1 250.5,2\n3 000,1 000 000\n",
        "1\xa0250,5;2\n3\xa0000;1000000\n",
        "1'250.5 2\n3'000 1'000'000\n",
    ],
)
def test_thousands_are_read_where_they_have_one_meaning(file, content):
    assert read_file(file(content), pytest.fail).text == "matrix:1250.5,2;3000,1000000"


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("1 250.5\t2 500\n3 100\t4 200\n", "matrix:1250.5,2500;3100,4200"),
        ("1 000,2\n3 000,4\n", "matrix:1000,2;3000,4"),
        ("1,2\n3,4\n1 250,2\n3 500,4\n", "matrix:1,2;3,4;1250,2;3500,4"),
        ("1 2\n3 4\n1 250,2\n3 500,4\n", "matrix:1,2;3,4;1,250.2;3,500.4"),
    ],
)
def test_the_whole_table_shows_whether_blanks_part_cells_or_thousands(file, content, text):
    assert read_file(file(content), pytest.fail).text == text


@pytest.mark.parametrize(
    ("content", "remark", "z"),
    [
        ("1\n", "1 x 1 by entry to 2 x 2", 2**6),
        ("1 2 3\n4 5 6\n7 8 9\n", "3 x 3 by entry to 6 x 6", 1042297956),
        (",0,1,2\n0,1,2,3\n1,4,5,6\n2,7,8,9\n", "3 x 3 by entry to 6 x 6", 1042297956),
        ("0,1,2\n1,2,3\n4,5,6\n7,8,9\n", "3 x 3 by entry to 6 x 6", 1042297956),
        ("2 2\n2 2\n2 2\n", "3 x 2 by entry to 6 x 2", 2**6 * 2**12),
    ],
)
def test_a_matrix_with_an_odd_side_repeats_by_entry(file, content, remark, z):
    notes = []
    weights = load_domino_weights(file(content), notes.append)
    assert remark in notes[-1]
    assert ktile.partition_function(3, domino_weights=weights) == z


@pytest.mark.parametrize("offset", [0, 0.5])
def test_a_domino_may_be_given_by_its_two_squares(file, offset):
    pairs = [((0, 1), (0, 0), 3), ((-1, 0), (0, 0), 0.5)]
    edges = [
        {"v1": [x1 + offset, y1 + offset], "v2": [x2 + offset, y2 + offset], "weight": weight}
        for (x1, y1), (x2, y2), weight in pairs
    ]
    rows = [",".join(map(str, [*edge["v1"], *edge["v2"], edge["weight"]])) for edge in edges]
    for content in "\n".join(["x1,y1,x2,y2,weight", *rows]), json.dumps({"n": 2, "edges": edges}):
        assert read_file(file(content), pytest.fail).text == "dominoes:-1,0,H,0.5;0,0,V,3"


def test_a_pattern_repeats_from_the_upper_left():
    matrix = np.kron([[1, 0.5], [0.5, 1]], np.ones((2, 2)))
    assert ktile.partition_function(5, domino_weights=matrix) == Fraction(15625, 2048)
    from_lower_left = np.roll(matrix, 2 * 5, axis=0)
    assert ktile.partition_function(5, domino_weights=from_lower_left) == Fraction(15625, 8192)


def test_a_long_list_is_rounded_as_its_fractions_would_be(file):
    found = read_file(file(long_list("-0,0,north,1/3"))).numbers
    rows = [(0, 0, 1, 1 / 3)] + [(x, 1, 5, 0.1) for x in range(300)]
    assert found.tobytes() == np.array(rows, float).tobytes()


def test_a_json_matrix_may_be_one_line_of_any_length(file):
    matrix = np.random.default_rng(1).random((240, 240))
    assert np.array_equal(read_file(file(json.dumps(matrix.tolist()))).numbers, matrix)


def test_a_frame_with_its_index_as_a_column_is_refused():
    frame = np.ones(4, [(name, float) for name in ("Unnamed: 0", "a", "b", "c")])
    with pytest.raises(ParameterError, match="'Unnamed: 0' labels the rows"):
        load_domino_weights(frame)


def test_a_frame_whose_columns_all_lack_names_is_a_matrix():
    class Frame(np.ndarray):
        columns = ("Unnamed: 0", "Unnamed: 1")

    assert load_domino_weights(np.array([[1, 2], [3, 4]]).view(Frame)).text == "matrix:1,2;3,4"


WORDS = ["0", "1", "2", "-1", "0,5", "", "row", "y", "H", "nan", "*", "#", '"', "[", "]", '{"y":']


@settings(max_examples=200)
@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=4), st.sampled_from(",; "))
def test_any_text_is_refused_or_read_as_whole_cells(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "fuzzed-matrix.csv"
    path.write_text("\n".join(map(delimiter.join, rows)))
    with suppress(FileError):
        weights = read_file(path)
        if isinstance(weights, Matrix):
            assert weights.numbers.shape == tuple(2 * count for count in weights.cells)
            assert weights.numbers.min() >= 0


def tiling_with(weights):
    return replace(
        ktile.sample(20, seed=1), model=Model.of(20, domino_weights=load_domino_weights(weights))
    )


MANY_LISTED = {(x, y, "H"): 2 for x in range(-9, 9) for y in range(-9, 9)}


@pytest.mark.parametrize(
    "weights",
    ["two-periodic:1/3", "gamma:1,2,seed=3", np.arange(1600).reshape(40, 40), MANY_LISTED],
)
def test_an_archive_holds_the_weights_in_version_2(tmp_path, weights):
    tiling = tiling_with(weights)
    tiling.save(tmp_path / "a.npz")
    loaded = ktile.load(tmp_path / "a.npz").model
    assert loaded == tiling.model == tiling_with(tmp_path / "a.npz").model
    if not isinstance(weights, str):
        assert np.array_equal(loaded.domino_weights.numbers, tiling.model.domino_weights.numbers)
    assert np.load(tmp_path / "a.npz")["format_version"] == 2


def test_a_picture_of_many_weights_names_their_file_and_its_hash(tmp_path, file):
    source = file(large_text("3"))
    ktile.render(tiling_with(source), tmp_path / "a.png", size=16)
    record = read_record(tmp_path / "a.png")
    assert (record["format_version"], record["domino_weights_file"]) == (2, str(source))
    assert record["domino_weights_file_sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    words = shlex.split(record["command"])
    assert words[words.index("--domino-weights") + 1] == str(source)

    ktile.render(tiling_with(np.ones((40, 40))), tmp_path / "a.png", size=16)
    assert read_record(tmp_path / "a.png")["command"] is None

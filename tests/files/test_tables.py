"""The domino table and the weights table, which share one reader."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import limits
from ktile.errors import FileError
from ktile.files.tables import table
from ktile.files.tables.layout import Form, Layout
from ktile.files.tables.weights import read_weights
from ktile.theory.dominoes import from_ktiling

WEIGHTS = "c,b\n2,1.5\n0.25,4\n1/3,1e-3\n"
EXPECTED = {"c": (2, Fraction(1, 4), Fraction(1, 3)), "b": (Fraction(3, 2), 4, Fraction(1, 1000))}


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


DIALECTS = {
    "plain": str.encode,
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs, decimal commas": lambda text: text.replace(",", "\t").replace(".", ",").encode(),
    "spaces": lambda text: ("# " + text.replace(",", "  ")).encode(),
    "quoted decimal commas": each_line(
        lambda line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
    ),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without BOM": lambda text: text.encode("utf-16-be"),
    "upper case": lambda text: text.upper().encode(),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "stray spaces": each_line(lambda line: " " + line.replace(",", " ,\xa0") + "\t"),
    "empty rows": each_line(lambda line: f"\n{line}\n,,"),
    "trailing commas": each_line(lambda line: line + ",,"),
    "title": lambda text: ("Poids, b\nétude; x and y; 2024\n\n" + text).encode("cp1252"),
}


def values(path):
    return {name: weights.values for name, weights in read_weights(path).items()}


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "t.csv"

    return write


@pytest.fixture
def listing(example, tmp_path):
    example.save(tmp_path / "example.csv")
    return (tmp_path / "example.csv").read_text()


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_every_dialect_reads_the_same(dialect, file, listing, example):
    assert values(file(dialect(WEIGHTS))) == EXPECTED
    assert ktile.load(file(dialect(listing))) == example


@pytest.mark.parametrize("rank", [1, 4, 70])
def test_the_table_lists_each_domino_by_its_lower_left_square(tmp_path, rank):
    tiling = ktile.sample(rank, 2, 3, seed=1)
    tiling.save(tmp_path / "t.csv")
    header, *lines = (tmp_path / "t.csv").read_text().splitlines()
    expected = [
        f"{color},{x},{y},{'.NSEW'[kind]}"
        for color, one in enumerate(from_ktiling(tiling), 1)
        for x, y, kind in one
    ]
    assert (header, sorted(lines)) == ("color,x,y,type", sorted(expected))
    assert ktile.load(tmp_path / "t.csv") == tiling


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b\n1,5\n2\n", {"b": (1.5, 2)}),
        ("c,b\n# b, c\n2,3\n", {"c": (2,), "b": (3,)}),
        ('c,b,note\n2,3,"a\n7,8,9"\n4,5,x\n', {"c": (2, 4), "b": (3, 5)}),
        ("note,c,b\na,2,3\nb,4,5\n", {"c": (2, 4), "b": (3, 5)}),
        ("c,b\n1,2\n3,\n", {"c": (1, 3), "b": (2,)}),
        ("i,c_i,b_j,remark\n1,1,2,x\n2,3,4,\n", {"c": (1, 3), "b": (2, 4)}),
        (",c\n0,1.125\n1,2\n", {"c": (1.125, 2)}),
        ("c;b\n1,125;0,5\n", {"c": (1.125,), "b": (0.5,)}),
        # R's write.table, which puts each row's name under no heading.
        ('"b"\n"1",2\n"2",3\n"3",4\n', {"b": (2, 3, 4)}),
        ('"b"\n"7" 2.5\n"9" 3\n', {"b": (2.5, 3)}),
        ('"b"\n"first";2,5\n"second";3\n', {"b": (2.5, 3)}),
        ("b\n1\t2\n2\t3\n", {"b": (2, 3)}),
        ('"c" "b"\n"1" 2 1.5\n"2" 0.25 4\n', {"c": (2, 0.25), "b": (1.5, 4)}),
        ('"c","b"\n"A",2,1.5\n"B",0.25,4\n', {"c": (2, 0.25), "b": (1.5, 4)}),
        ("c b\n1 2 1.5\n2 0.25 4\n", {"c": (2, 0.25), "b": (1.5, 4)}),
        # Two tables joined by cat.
        ("name,c,b\nA,2,3\nB,4,5\nname,c,b\nC,6,7\n", {"c": (2, 4, 6), "b": (3, 5, 7)}),
        ("\ufeffc,b\n2,3\n\ufeffC,B\n6,7\n", {"c": (2, 6), "b": (3, 7)}),
        ("# c b\n2 3\n# c b\n6 7\n", {"c": (2, 6), "b": (3, 7)}),
        ("# c b\n1 2\n# b, second half\n# b\n3 4\n", {"c": (1, 3), "b": (2, 4)}),
        # A spreadsheet that quotes every cell.
        ('"i","b"\n"1","2"\n"2","3"\n"",""\n', {"b": (2, 3)}),
        ('b\n"2",\n"3",\n', {"b": (2, 3)}),
        ('c,b\n"1,250.5",1//2\n"2,000",1.5D+01\n', {"c": (1250.5, 2000), "b": (0.5, 15)}),
        ("c;b\n1.250,5;1 250,5\n", {"c": (1250.5,), "b": (1250.5,)}),
        ("b\n1,250.5\n7\n", {"b": (1250.5, 7)}),
        ("# i c\n1.000000e+00 2.5e+00\n2.000000e+00 3.0e+00\n", {"c": (2.5, 3)}),
        ('[{"c": 1, "b": 0.5}, {"c": 2, "b": "1/4"}]', {"c": (1, 2), "b": (0.5, 0.25)}),
        # Mathematica.
        ("c\tb\n3.\t3/2\n1.*^-5\t2.5*^3\n", {"c": (3, Fraction(1, 10**5)), "b": (1.5, 2500)}),
        ('"c","b"\n"1","2"\n"3",""\n', {"c": (1, 3), "b": (2,)}),
    ],
)
def test_weights_may_lack_a_column_or_have_more(file, text, expected):
    assert values(file(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c,b\n1,5,2\n", "line 2: .* more cells than there are headings; is a decimal comma"),
        ("c;b\n1,234;2\n", "line 2: 1,234 may mean 1234"),
        ("c;b\n2;1.234\n", "line 2: 1.234 may mean 1234"),
        ("c;b\n1,5;2\n1.5;2\n", "line 3: .* mixes points and commas"),
        ("b\n1,250.5\n2,300.5\n", "line 2: '1,250.5' may be one number or two"),
        ("b\n1 250\n2 300\n", "line 2: '1 250' may be one number or two"),
        ("c,b\n1,2\n,3\n4,5\n", "line 3: c is empty"),
        ("c,b\n1,2\n\n1,-2\n", "line 4: b must be positive"),
        ("c,b\n1,2\n1,two\n", "line 3: b must be a number"),
        ("i,c\n2,1\n1,3\n", "line 2: the index is '2' where 1 is due"),
        ("c,b\n#N/A,1\n2,3\n", "line 2: c must be a number"),
        ("c,b\n1,\n2,\n", "no values in the column b"),
        ("c,\n2,5\n3,5\n", "line 2: .* more cells than there are headings"),
        ('c,b,note\n2,3,"a\n7,8,9\n', "line 2: a quote is never closed"),
        ("c,b,C\n1,2,3\n", "line 1: there are two columns c"),
        ("c,bb\n1,2\n", "column 'bb' but not both"),
        ("1,2\n3,4\n", "no header line"),
        ("", "no header line"),
        ("c,b\n", "between 1 and"),
        ("c,b\n\0\1\2", "not a text table"),
        ('b\n1.5\n""\n4\n', "line 3: b is empty"),
        ('b\n1.5\n4\n""\n', "line 4: b is empty"),
        ('c,b\n1,2\n"",""\n3,4\n', "line 3: c is empty"),
        ('b\n2\n"1",2\n', "line 3: b must be a number"),
        ('"c","b"\n"1",2,3\n4,5\n', "line 3: .* as if for its name"),
        ("c;b\n1;2;3\n4;5\n6;7\n", "line 3: .* as if for its name"),
        ("c\tb\n1\t2\t3\n4\t5\t6\n", "line 3: .* as if for its name"),
        ('c,b\n"1,5",2,7\n"2,5",3,8\n', "line 2: .* more cells"),
        ('b\n"0.5",2\n"0.25",3\n', "line 2: .* mixes points and commas"),
        ('"c","b"\n"2","3","4"\n', "line 2: .* more cells"),
        ("name,c,b\nA,2,3\nname,b,c\nB,4,5\n", "line 3: c must be a number"),
        ("name,c,b\nA,NA,NA\nname,c,b\nB,4,5\n", "line 2: c must be a number"),
        ("# c b\n2 3\n# b c\n6 7\n", "line 3: this header differs from line 1"),
        ("b\n1\n...\n2\n", "line 3: b must be a number"),
        (b"PK\3\4 and the rest of an .xlsx", "save it as CSV"),
        (b"\xd0\xcf\x11\xe0 and the rest of an .xls", "save it as CSV"),
    ],
)
def test_doubtful_weights_are_refused_with_line_and_cause(file, text, message):
    with pytest.raises(FileError, match=message):
        read_weights(file(text))


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("b\n1\n\n2\n", "line 3: skipped an empty line"),
        ("c,b\n1,1\n,\n2,2\n", "line 3: skipped an empty line"),
        ("7,8\nc,b\n1,1\n2,2\n", "line 1: skipped numbers above the header"),
        ("b\n1,0\n2,0\n", "line 2: read 1,0 as 1.0"),
        ("c b\n1 7 1\n2 8 2\n", "took the first column"),
        ("c,b,a\n1,1,7\n2,2,8\n", "left out the column 'a'"),
        ("\nb\n\n1\n2\n\n", None),
        ("c,b\n1,1\n\n2,2\n", None),
        ("i,b\n1,1\n,\n2,2\n", None),
    ],
)
def test_what_may_hide_a_weight_gets_a_note(file, text, remark):
    notes = []
    assert read_weights(file(text), notes.append)["b"].values == (1, 2)
    assert [remark in note for note in notes] == ([True] if remark else [])


def test_a_column_that_ends_in_dots_repeats(file):
    weights = read_weights(file("c;b\n1,5;2\n3;...\n4;\n"))
    assert (str(weights["c"]), weights["b"].first(3)) == ("1.5,3,4", (2, 2, 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,-1,2,N\n", "", r"color 1, square \(-1, 2\) is not covered"),
        ("1,-2,1,N\n", "1,-1,2,N\n", r"line 3: in color 1, square \(-1, 2\) is covered twice"),
        ("1,-1,2,N\n", "1,-1,2,S\n", r"line 2: .* \(-1, 2\) has the wrong shade"),
        ("1,-1,2,N\n", "1,999999999,2,N\n", r"line 2: .* outside the diamond of rank 3"),
        ("1,-1,2,N\n", "1,-1.5,2,N\n", r"line 2: .* \(-1.5, 2\) is off the others' lattice"),
        ("1,-1,2,N\n", "1,left,2,N\n", "line 2: expected a coordinate, not 'left'"),
        ("1,-1,2,N\n", "1,-1,2,Q\n", "line 2: the type must be N, S, E, W, H or V"),
        ("1,-1,2,N\n", "0,-1,2,N\n", "line 2: colors count from 1"),
        ("1,-1,2,N\n", ",-1,2,N\n", "line 2: colors count from 1 to 64, not ''"),
        ("1,-1,2,N\n", "l,-1,2,N\n", "line 2: colors count from 1 to 64, not 'l'"),
        ("\n2,", "\n4,", "has color 4 but no color 2"),
        ("type", "kind", "lacks a column; .* corner .* rectangle .* pair of squares"),
    ],
)
def test_dominoes_that_are_no_tiling_are_refused_at_the_first_fault(
    file, listing, old, new, message
):
    with pytest.raises(FileError, match=message):
        ktile.load(file(listing.replace(old, new)))


def test_one_color_loads_with_a_bad_first_color_and_says_so(file):
    with pytest.warns(UserWarning, match="line 2: took the color '' for 1"):
        tiling = ktile.load(file("color,x,y,type\n,-1,0,N\n1,-1,-1,S\n"))
    assert tiling.grid().tolist() == [[[1, 1], [2, 2]]]


def test_one_color_needs_no_column(file):
    assert ktile.load(file("x,y,type\n-1e0,0,north\n-1.0,-1,2\n")).grid().tolist() == [
        [[1, 1], [2, 2]]
    ]


def test_a_table_past_the_limit_is_neither_read_nor_written(file, example, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 20)
    with pytest.raises(FileError, match="past the limit"):
        read_weights(file(WEIGHTS))
    with pytest.raises(ktile.KTileError, match=r"write \.npz instead"):
        example.save(file(""))


CELLS = st.sampled_from(
    ["1", " 2.5", "-3\t", "", '"4"', ' "5"', '"6,7"', '"', "c", "# 8", "9\xa0", '1"2"', '"3" 4']
)


@settings(max_examples=200)
@given(
    st.lists(st.lists(CELLS, min_size=2, max_size=2), min_size=1, max_size=2),
    st.sampled_from(";\t, "),
)
def test_numpy_cuts_plain_rows_as_we_would(rows, delimiter):
    lines = [delimiter.join(row) + "\n" for row in rows]
    form = Form({"c": "c", "b": "b"}, ("c", "b"), "", 0)
    layout = Layout(delimiter, ["c", "b"], 1)
    quick = table._plain_cells(lines, layout, form)
    if quick is not None:
        slow = table._row_by_row(Path(), enumerate(lines), iter(()), layout, form, 0)
        assert quick.tolist() == slow.cells.tolist()


def test_a_quoted_cell_may_run_from_one_batch_into_the_next(file, monkeypatch):
    monkeypatch.setattr(table, "_BATCH_ROWS", 2)
    text = 'c,b,note\n1,2,x\n3,4,"y\n7,8,9"\n5,6,z\n1,-1,z\n'
    with pytest.raises(FileError, match="line 6: b must be positive"):
        read_weights(file(text))
    assert values(file(text.replace("-", "")))["c"] == (1, 3, 5, 1)


@settings(max_examples=400)
@given(st.sampled_from(["c,b\n", "c;b\n", "b\n", ""]), st.text('012.,;\t "\r\ncb#e/-', max_size=24))
def test_any_text_is_refused_or_read_as_positive_weights(tmp_path_factory, header, text):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_bytes((header + text).encode())
    with suppress(FileError):
        assert all(column and min(column) > 0 for column in values(path).values())

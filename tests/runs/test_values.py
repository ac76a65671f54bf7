"""Functions that return dictionaries or Fractions."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import KTileError
from ktile.errors import FileError

STORED = Path(__file__).parent / "data" / "measurement-3-fields.npz"
MODEL = (6, 2, "1/3")
SEEDS = [(5566755282872586 * 3 + i) % (2**53 - 111) for i in range(20)]  # of the run with seed 3


def measure(function, samples=12, **options):
    return ktile.measure(function, *MODEL, samples=samples, **{"seed": 3, "jobs": 1} | options)


def several(tiling):
    return {
        "interactions": tiling.interactions(),
        "\N{GREEK SMALL LETTER LAMDA}": Fraction(tiling.interactions(), 3),
        "center": tiling.heights((0, 0, 1, 1))[:, 1, 0],
    }


def in_either_order(tiling):
    entries = list(several(tiling).items())
    return dict(entries[::-1] if tiling.seed % 2 else entries)


def assert_as_by_loop(values):
    for row, seed in zip(values, SEEDS[: len(values)], strict=True):
        for key, expected in several(ktile.sample(*MODEL, seed=seed)).items():
            assert np.array_equal(row[key], np.array(expected, float))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "values.npz"


def test_the_keys_name_fields_that_keep_their_own_types_and_shapes(path):
    values = measure(several, path=path)
    assert_as_by_loop(values)
    assert [values[key].dtype.kind for key in values.dtype.names] == ["i", "f", "i"]
    assert values["center"].shape == (12, 2)
    with np.load(path) as file:
        assert np.array_equal(file["values"], values)
        assert file["format_version"] == 3  # so the releases before it ask for an upgrade


def test_a_stored_dictionary_opens_extends_and_merges(path, tmp_path):
    assert_as_by_loop(ktile.load(STORED).values)
    shutil.copy(STORED, path)
    assert_as_by_loop(measure(several, 20, path=path))
    later = measure(several, 3, seed=4, path=tmp_path / "more.npz")
    merged = ktile.merge([tmp_path / "more.npz", path]).values
    assert_as_by_loop(merged[:20])
    assert np.array_equal(merged[20:], later)


def test_the_order_of_the_keys_mixes_nothing_up(path, tmp_path):
    measure(several, 5, path=path)
    assert_as_by_loop(measure(in_either_order, 9, path=path))  # which is checked again
    assert_as_by_loop(measure(in_either_order, 20, path=path))
    measure(in_either_order, 20, path=tmp_path / "fresh.npz", jobs=2)
    assert path.read_bytes() == (tmp_path / "fresh.npz").read_bytes()


def test_a_field_widens_without_touching_the_others(path):
    def sometimes_half(tiling):
        return {"seed": tiling.seed, "rank": Fraction(1, 2) if tiling.seed == SEEDS[7] else 6}

    measure(sometimes_half, 5, path=path)
    values = measure(sometimes_half, 9, path=path)
    assert values["rank"].tolist() == [6] * 7 + [0.5, 6]
    assert (values["seed"].dtype, values["seed"].tolist()) == (np.int64, SEEDS[:9])


def test_fractions_are_floats_wherever_they_stand():
    assert measure(lambda _: Fraction(1, 4), 1).tolist() == [0.25]
    assert measure(lambda _: [[Fraction(1, 4), 2]], 1).tolist() == [[[0.25, 2]]]


@settings(max_examples=15)
@given(st.lists(st.text(min_size=1, max_size=6).filter(str.isprintable), min_size=1, unique=True))
def test_any_printable_keys_are_stored_as_they_are(tmp_path_factory, keys):
    path = tmp_path_factory.mktemp("keys") / "values.npz"
    numbered = {key: number for number, key in enumerate([*keys, "a:b,\"c'=$\\"])}
    measure(lambda _: numbered, 1, path=path)
    for values in (ktile.load(path).values, np.load(path)["values"]):
        assert dict(zip(values.dtype.names, values[0].tolist(), strict=True)) == numbered


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({}, "an empty dictionary"),
        ({1: 2}, "the int '1' as a key"),
        ({"": 2}, "the str '' as a key"),
        ({"a\nb": 2}, "printable"),
        ({"a": "3"}, "the str '3' under the key 'a'"),
        ({"a": {"b": 1}}, "the dict .* under the key 'a'"),
        ({"a": []}, "an empty array under the key 'a'"),
        ({"a": np.ma.masked_less([1, 2], 2)}, "masked"),
        ({"a": Fraction(10**5000, 3)}, "too large .* logarithm"),
        ({"a": [Fraction(0), Fraction(1, 5**500)]}, "too small for a float .* logarithm"),
        ({f"key {number}": 0 for number in range(1000)}, "into one array"),
    ],
)
def test_an_unfit_dictionary_is_refused_at_the_first_sample(path, value, message):
    with pytest.raises(KTileError, match=message) as caught:
        measure(lambda _: value, path=path)
    assert f"seed {SEEDS[0]}" in str(caught.value)
    assert not path.exists()


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ({"a": 1}, "no key 'b' .* and the key 'b' for those before"),
        ({"a": 1, "b": 2, "c": 3}, "the key 'c' .* and no such key for those before"),
        ({"a": 1, "b": [2]}, r"the shape \(1,\) under the key 'b' .* and \(\) for those before"),
        ([1, 2], "no dictionary .* and a dictionary for those before"),
    ],
)
def test_other_keys_end_the_run_and_the_samples_before_are_kept(path, later, message):
    with pytest.raises(KTileError, match=message):
        measure(lambda tiling: later if tiling.seed == SEEDS[5] else {"a": 1, "b": 2}, path=path)
    assert ktile.load(path).values.tolist() == [(1, 2)] * 5


@pytest.mark.parametrize(
    ("change", "message"),
    [({"more": 1}, "no key 'more', against the key"), ({"interactions": 0}, "another value")],
)
def test_a_changed_dictionary_does_not_resume(path, change, message):
    shutil.copy(STORED, path)
    with pytest.raises(FileError, match=message):
        measure(lambda tiling: several(tiling) | change, 20, path=path)
    assert path.read_bytes() == STORED.read_bytes()


def test_info_and_estimates_give_each_fields_mean_and_variance_with_errors(cli):
    values = ktile.load(STORED).values
    record = json.loads(cli("info", STORED, "--json").out)
    for key in values.dtype.names:
        field = values[key]
        squares = (field - field.mean(0)) ** 2 * 12 / 11
        assert record["mean"][key] == pytest.approx(field.mean(0))
        assert record["error"][key] == pytest.approx(field.std(0, ddof=1) / 12**0.5)
        assert record["variance"][key] == pytest.approx(field.var(0, ddof=1))
        assert record["variance_error"][key] == pytest.approx(squares.std(0, ddof=1) / 12**0.5)

    rows = {(row["field"], row["statistic"]): row for row in ktile.estimates(values)}
    second_color = record["variance_error"]["center"][1]
    assert rows["center_1", "variance"]["error"] == pytest.approx(second_color)
    lines = cli("info", STORED).out.partition("Variances with their standard errors:\n")[2]
    labels = [line.split()[0] for line in lines.splitlines()]
    assert labels == [*values.dtype.names[:2], "center[0]", "center[1]"]


def test_a_variance_that_is_too_small_for_a_float_is_not_called_zero():
    mean, variance = ktile.estimates(np.array([1e-200, 3e-200]))
    assert (mean["error"], variance["value"]) == (pytest.approx(1e-200, abs=0, rel=1e-9), None)

"""`ktile shape`."""

import csv
import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ktile
from ktile.asymptotics.shape import model_without_rank


def test_the_report_has_the_worked_values_and_calls_them_a_conjecture(cli):
    result = cli("shape", "-k", 2, "--t", 0.2, "--at", "0,0", "--at", "-1/2,1/2")
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert (result.code, result.err) == (0, "")
    assert "conjecture" in lines[1]
    assert "1 0.25019 -0.60442" in lines
    assert "0, 0 -1.21902 0.16765 0.22284 0.36191 0.24760" in lines  # 4 H - 2, with H = 0.195245


def test_the_json_of_one_color_is_the_circle(cli):
    record = json.loads(cli("shape", "--json", "--at", "0,0", "--at", "0,0.9").out)
    assert record["status"] == "theorem"
    assert "rank" not in record
    assert record["cusps"] == []
    assert record["touching_points"] == [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]]
    assert record["disordered_area"] == pytest.approx(math.pi / 4, abs=2e-6)
    assert record["frozen_regions"][1]["dominoes"] == {"N": 0, "S": 0, "E": 0, "W": 1}
    center, north = record["at"]
    assert (center["height"], center["variance_factor"]) == (-1, 1)
    assert center["density"] == dict.fromkeys("NSEW", 0.25)
    assert (north["height"], north["variance_factor"]) == (-1.8, None)


def test_the_csv_is_the_curve_with_its_regions(cli):
    flags = "-k", 2, "--t", 5, "--b", "1,4,..."
    assert cli("shape", *flags, "-o", "curve.csv").err == "wrote curve.csv\n"
    with open("curve.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    points = np.array([[row["x"], row["y"]] for row in rows], float)
    assert points == pytest.approx(ktile.limit_shape(2, 5, b="1,4,...").arctic_curve(), abs=1e-10)
    assert {row["status"] for row in rows} == {"conjecture"}
    assert rows[points[:, 0].argmin()]["region"] == "west"
    assert cli("shape", *flags, "-o", "-", "--format", "csv").out == Path("curve.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--b", "1,2"), "depends on the rank: give --rank"),
        (("--volume", "0.9"), "depends on the rank"),
        (("--c", "choice:1,2,seed=1"), "depends on the rank"),
        (("--volume", "1e-9999", "-n", 300), "within a factor exp(1,000,000)"),
        (("--c", "choice:1,2", "-n", 9), "as in choice:1,2,seed=1"),
        (("--volume", "0.9", "-n", 10**5, "-k", 3, "--t", 2), "up to the rank 87,381"),
        (("--b", "1,1", "--c", "1,1,5"), "a finite list for c"),
        (("--c", "1e40"), "between 1e-30 and 1e+30"),
        (("--at", "0.5"), "takes a point such as"),
        (("--at", "east,0"), "must be a number"),
        (("--at", "100,20"), "outside the diamond"),
        (("--at", "inf,1e999"), "outside the diamond"),
        (("-k", 2, "--t", "1.0000001", "--at", "0,0", "-o", "a.csv"), "within 1e-06 of 1"),
        (("-o", "curve.txt"), "cannot tell the format"),
        (("-o", "-", "--format", "csv", "--json"), "cannot go with --json"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(cli, flags, cause):
    result = cli("shape", *flags)
    [line] = result.err.splitlines()
    assert (result.code, result.out, os.listdir()) == (2, "", [])
    assert cause in line


def test_a_rank_adds_the_points_in_squares_and_the_scales_of_a_tip(cli):
    records = [
        json.loads(cli("shape", "-k", 2, "--t", 0.2, "-n", size - 1, "--json").out)
        for size in (100, 1600)
    ]
    assert records[0]["rank"] == 99
    assert records[0]["in_squares"]["touching_points"][0] == [50, 50]
    [small], [large] = (record["in_squares"]["cusps"] for record in records)
    assert (small["x"], small["y"]) == (25.02, -60.44)
    assert large["length"] == pytest.approx(4 * small["length"], abs=0.03)
    assert large["width"] == pytest.approx(2 * small["width"], abs=0.02)
    assert "tip's length" in cli("shape", "-k", 2, "--t", 0.2, "-n", 99).out


@pytest.mark.parametrize(("t", "has_scales"), [(0.2, True), (0.999, False), (1, True)])
def test_a_tip_that_is_narrower_than_a_string_has_no_scales(cli, t, has_scales):
    record = json.loads(cli("shape", "-k", 2, "-t", t, "-b", "1,9,...", "-n", 400, "--json").out)
    assert (record["in_squares"]["cusps"][0]["length"] is not None) == has_scales


def test_a_profile_needs_no_rank_even_with_many_colors():
    assert model_without_rank(64, 0.5, b="ramp:1,2").rank == 2520
    assert len(model_without_rank(64, 0.5, b=lambda s: 1 + s).lists()["b"].values) == 2520


def test_a_long_period_without_a_rank_gets_a_note(cli):
    long_period = "shape", "--b", "1,9,2,2,7,3,..."
    assert "from about the rank 216 on" in cli(*long_period).out
    assert "from about the rank 216 on" in cli(*long_period, "--json").err
    assert cli("shape", "--b", "1,9,2,2,7,3,...", "-n", 20).err == ""


def test_a_picture_of_lists_is_made_again_with_its_rank(cli):
    flags = "-n", 30, "--volume", 0.99, "--size", 16
    assert cli("shape", *flags, "-o", "a.png").code == 0
    command = json.loads(cli("info", "a.png", "--json").out)["command"]
    assert command.startswith("ktile shape --rank 30 --volume 0.99 ")


def test_a_sample_gets_the_curve_of_its_own_environment(cli):
    flags = "sample", "-n", 30, "--seed", 5, "--curve", "--size", 100
    assert "no arctic curve" not in cli(*flags, "--b", "gamma:2", "-o", "drawn.png").err
    cli(*flags, "--b", "gamma:2,seed=5", "-o", "fixed.png")
    cli(*flags[:-3], "--size", 100, "--b", "gamma:2", "-o", "bare.png")
    drawn, fixed, bare = (
        np.array(Image.open(f"{name}.png")) for name in ("drawn", "fixed", "bare")
    )
    assert np.array_equal(drawn, fixed)
    assert not np.array_equal(drawn, bare)

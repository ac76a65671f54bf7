"""Plots and reports of runs with lists or domino weights."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import ktile
from ktile import Ensemble
from ktile.plots import kinds, maps
from ktile.runs import plan

B = [1, 3, 0.5, 2, 1, 4, 0.25, 1, 2, 3, 1, 0.5, 2, 1, 1]  # a finite list


def relabelled(run, **changes):
    """The same numbers, under another model."""
    tally = run._tally
    model = replace(run.model, **changes)
    return Ensemble(replace(tally, plan=replace(tally.plan, model=model)))


def root_mean_square(run):
    """As the color bar states it."""
    residuals = kinds.density_residuals(run, [1])
    label = maps._in_standard_errors(residuals, residuals.errors).label
    return float(re.search(r"root mean square ([\d.]+)", label)[1])


def test_the_residual_table_has_each_density_less_the_enumerated_one(cli):
    weights = {"domino_weights": "choice:1,3,seed=2"}
    run = Ensemble.sample(3, 2, **weights, samples=50, seed=1, jobs=1, path="run.npz")
    assert cli("plot", "run.npz", "--kind", "residual", "-o", "out.csv").err == "wrote out.csv\n"
    with open("out.csv", newline="") as file:
        rows = {(row["x"], row["y"]): row for row in csv.DictReader(file)}
    row = rows["0.166666667", "0.5"]  # the square with the lower left corner (0, 1)

    def is_north(tiling, color):
        return tiling.grid((0, 1, 1, 2))[color - 1, 0, 0] == 1

    law = ktile.exact_law(3, **weights)
    exact = float(sum(chance for tiling, chance in law.items() if is_north(tiling, 1)))
    seen = np.mean([is_north(ktile.sample(3, 2, **weights, seed=seed), 2) for seed in run.seeds])
    assert float(row["color 2 N"]) == pytest.approx(seen - exact)
    assert float(row["color 2 N error"]) == pytest.approx((exact * (1 - exact) / 50) ** 0.5)
    assert cli("plot", "run.npz", "--kind", "residual", "-o", "out.svg").code == 0


@pytest.mark.parametrize("weights", [{"b": B}, {"domino_weights": [[1, 2], [3, 4]]}])
def test_the_heights_residual_comes_after_the_columns_of_the_exact_densities(cli, weights):
    run = Ensemble.sample(3, **weights, samples=20, seed=1, jobs=1)
    ktile.plot(run, "residual", path="out.csv")
    with open("out.csv", newline="") as file:
        header, *rows = csv.reader(file)
    densities = [f"color 1 {letter}" for letter in "NSEW"]
    errors = [f"{name} error" for name in densities]
    assert header == ["x", "y", *densities, *errors, "color 1 height"]

    rank = run.model.rank
    [row] = [row for row in rows if row[0] == row[1] == f"{0.5 / rank:.9g}"]
    mean = run.mean_height()[0, rank - 1 : rank + 1, rank : rank + 2].mean()
    shape = ktile.limit_shape(**weights, rank=rank)
    predicted = rank * shape.height([0, 1 / rank], [[0], [1 / rank]]).mean()
    assert float(row[-1]) == pytest.approx(mean - predicted, abs=0.01)


def test_the_residuals_are_one_standard_error_unless_the_weights_are_wrong():
    run = Ensemble.sample(15, b=B, samples=4000, seed=1, jobs=1)
    assert root_mean_square(run) == pytest.approx(1, abs=0.1)
    assert root_mean_square(relabelled(run, c=1.1)) > 2


@pytest.mark.parametrize("rank", [14, 15])
def test_bins_are_compared_with_the_exact_shares_of_their_white_squares(monkeypatch, rank):
    monkeypatch.setattr(plan, "_FINEST_MAP_RANK", 10)
    run = Ensemble.sample(rank, b=B, samples=4000, seed=1, jobs=1)
    assert run.bin == 4
    assert root_mean_square(run) < 0.6
    assert root_mean_square(relabelled(run, c=1.2)) > 2


@pytest.mark.parametrize(
    ("weights", "environment", "exact"),
    [
        ("two-periodic:0.5", None, {"gap", "correlation"}),
        ("gamma:1,2,seed=3", "one for all samples", {"gap", "correlation"}),
        ("gamma:1,2", "one for each sample", {"gap"}),  # the colors share their random weights
    ],
)
def test_info_claims_only_what_holds_with_domino_weights(cli, weights, environment, exact):
    uniform = Ensemble.sample(6, 2, samples=12, seed=1, jobs=1)
    relabelled(uniform, domino_weights=weights).save("run.npz")
    record = json.loads(cli("info", "run.npz", "--json").out)
    assert record.get("environment") == environment
    assert {row["statistic"] for row in record["estimates"] if row["exact"] is not None} == exact
    assert all(row["limit"] is None for row in record["estimates"])
    assert (record["limit_shape"]["status"], record["limit_shape"]["edges"]) == (None, {})
    text = cli("info", "run.npz").out
    assert "Tracy" not in text
    assert re.findall(r"environment: +(.*)", text) == ([environment] if environment else [])

    result = cli("plot", "run.npz", "--kind", "residual", "-o", "out.csv")
    assert ("new weights for each sample" in result.err) == (weights == "gamma:1,2")


def test_the_plot_of_phases_names_them(cli):
    uniform = Ensemble.sample(20, samples=20, seed=1, jobs=1)
    relabelled(uniform, domino_weights="two-periodic:1").save("run.npz")
    assert cli("plot", "run.npz", "--kind", "phases", "-o", "out.svg").code == 0
    with open("out.svg", encoding="utf-8") as file:
        texts = re.findall(r"<!-- (.*) -->", file.read())
    assert texts[-4:] == ["frozen", "liquid, or too small a gas", "gas", "known curve"]

    cli("plot", "run.npz", "--kind", "phases", "-o", "out.csv")
    with open("out.csv", newline="") as file:
        at = {(row["x"], row["y"]): row["phase"] for row in csv.DictReader(file)}
    assert (at["0.025", "0.975"], at["0.025", "0.025"]) == ("0", "1")

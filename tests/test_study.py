"""The scripts behind docs/study.md measure what the page says they do."""

import importlib
import math
import re
from pathlib import Path

import numpy as np
import pytest

import ktile
from ktile.diamond import E, S

ROOT = Path(__file__).parents[1]
RANK = 128


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "scripts")
        patch.setattr("study_runs.CACHE", tmp_path_factory.mktemp("study"))
        patch.setattr("study_measures.PLACES_ON_LEVEL", 4)  # each predicted height takes time
        yield importlib.import_module("study")


def drawn(kind, law, rank, samples):
    runs = importlib.import_module("study_runs")
    run = getattr(runs, kind)(law, rank, samples)
    runs.draw(run)
    return run


@pytest.fixture(scope="module")
def run(study):
    return drawn("Run", study.Law(2, "0.2"), RANK, 60)


def test_the_script_fills_every_table_of_the_page_and_touches_no_prose(study):
    page = study.PAGE.read_text("utf-8")
    assert re.findall(r"<!-- table: (.*) -->", page) == list(study.TABLES)
    for name in study.TABLES:
        renewed = study.with_table(page, name, "new")
        removed = set(page.splitlines()) - set(renewed.splitlines())
        assert {line[0] for line in removed} == {"|"}


def test_the_residual_is_in_units_of_the_height_and_finds_t(study, run):
    # Moving one hole past a vertex changes the height there by 4.
    residuals = study.measures.residuals(run)
    assert set(np.unique(np.round(residuals[0] - residuals[1]) % 4)) == {0}
    assert abs(residuals.mean((0, 1))).max() < 2
    fitted = study.measures.fitted_t(run)
    assert fitted.value == pytest.approx(0.2, abs=0.003)
    assert abs(study.measures.residuals(run, study.Law(2, "0.3")).mean((0, 1))).max() > 4


def test_an_edge_is_the_outermost_particle_of_its_level(study, run):
    tiling = ktile.sample(RANK, 2, "0.2", seed=run.seeds[0])
    level = run.levels[0]
    [east] = [seen for seen in study.measures.seen_edges(run) if seen.key == (0, "east", True)]
    for color, particles in enumerate(tiling.particles()):
        site = particles[2 * level - 1].max() + level
        assert east.ends[0, color] == site + 1 / 2


def test_the_edges_of_lists_are_centered_and_a_wrong_volume_shows(study):
    law = study.Law(2, "0.1", q_to_the_n="0.5")
    run = drawn("Run", law, RANK, 600)
    mean, variance = study.worst_edge_moments(run)
    assert mean == pytest.approx(-1.77, abs=0.25)
    assert variance == pytest.approx(0.81, abs=0.25)

    class WrongVolume(study.Run):
        model = law._replace(q_to_the_n="0.4").model(RANK)

    wrong_mean, _ = study.worst_edge_moments(WrongVolume(law, RANK, 600))
    assert abs(wrong_mean + 1.77) > 0.5


def test_a_partial_run_keeps_the_holes_of_the_whole_sample(study):
    run = drawn("TipRun", study.Law(2, "0.1"), 200, 1)
    types = ktile.sample(200, 2, "0.1", seed=run.seeds[0]).sites(range(1, 201), range(201))
    kept = types[:, run.levels[:, None] - 1, run.sites]
    assert np.array_equal(run.holes()[0], np.isin(kept, [S, E]))


def test_the_pearcey_kernel_has_the_known_densities(study):
    def density(tau):
        return study.local.pearcey_kernel(tau, np.zeros(1)).item()

    assert density(0) == pytest.approx(math.gamma(3 / 4) / math.sqrt(2 * math.pi**3))
    assert density(8) == pytest.approx(math.sqrt(8) / math.pi, rel=0.01)


def test_far_beyond_the_tip_the_mean_gap_is_that_of_the_sine_process(study):
    # A given place falls into a gap in proportion to its length, so this is a second moment.
    mean_square_of_gue_spacings = 1.180
    spacing = math.pi / math.sqrt(8)
    gap = study.local.pearcey_gap(8)
    assert gap == pytest.approx(mean_square_of_gue_spacings * spacing, rel=0.003)


def test_the_fit_finds_the_scales_of_one_colors_tip_and_any_error_in_them(study):
    run = drawn("TipRun", study.Law(1, c="1,16,..."), 256, 200)
    times, gaps = study.local.tip_times(run), study.local.tip_gaps(run)
    for error in 1, math.sqrt(2):  # as if the factors for two colors were applied
        length, width = study.local.fitted_tip(error * times, error**1.5 * gaps)
        assert length.value == pytest.approx(error, rel=0.12)
        assert width.value == pytest.approx(error**1.5, rel=0.06)


@pytest.mark.parametrize(("t", "are_apart"), [("0.05", True), ("0.95", False)])
def test_touching_points_are_independent_gue_corners_unless_they_overlap(study, t, are_apart):
    found = study.local.corners(drawn("CornerRun", study.Law(2, t, b="4"), 400, 300))
    square, _, gap, _ = study.local.GUE_MOMENTS
    assert np.mean(found.particle**2) == pytest.approx(square, abs=0.25)
    assert (abs(found.gap.mean() - gap) < 0.2) == are_apart
    assert (abs(found.largest_correlation().value) < 0.2) == are_apart

"""The scripts behind docs/study.md measure what the page says they do."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import ktile

ROOT = Path(__file__).parents[1]
RANK = 128


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "scripts")
        patch.setattr("study_runs.CACHE", tmp_path_factory.mktemp("study"))
        yield importlib.import_module("study")


@pytest.fixture(scope="module")
def run(study):
    run = study.Run(study.Law(2, "0.2"), RANK, 60)
    importlib.import_module("study_runs").draw(run)
    return run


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
    assert abs(study.measures.residuals(run, study.Law(2, "0.25")).mean((0, 1))).max() > 4


def test_an_edge_is_the_outermost_particle_of_its_level(study, run):
    tiling = ktile.sample(RANK, 2, "0.2", seed=run.seeds[0])
    level = run.levels[0]
    [east] = [seen for seen in study.measures.seen_edges(run) if seen.key == (0, "east", True)]
    for color, particles in enumerate(tiling.particles()):
        site = particles[2 * level - 1].max() + level
        assert east.ends[0, color] == site + 1 / 2

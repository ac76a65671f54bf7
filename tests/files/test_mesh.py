"""Meshes, as trimesh reads them."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.files.exports import mesh


def assert_closed(solid):
    assert solid.is_watertight
    assert solid.is_winding_consistent
    assert solid.euler_number == 2  # one piece, without a tunnel
    assert solid.volume > 0
    assert solid.area_faces.min() > 0
    is_base = (solid.triangles[..., 2] == solid.bounds[0, 2]).all(1)
    upwards = solid.face_normals[:, 2]
    assert np.allclose(upwards[is_base], -1)
    assert upwards[~is_base].min() > -1e-9  # nothing is folded over


def top_of(solid):
    """The x, y and z of the vertices above the base."""
    x, y, z = solid.vertices[solid.vertices[:, 2] > solid.bounds[0, 2]].T
    return x.astype(int), y.astype(int), z


@pytest.mark.parametrize("name", ["a.stl", "a.OBJ"])
def test_a_sample_gives_a_solid_with_every_height_at_its_place(cli, name):
    flags = ["-n", 9, "-k", 3, "--t", 0.2, "--seed", 5]
    result = cli("sample", *flags, "--show", 2, "-o", name, "-o", "a.npz")
    assert "note" not in result.err
    solid = trimesh.load_mesh(name)
    assert_closed(solid)
    x, y, z = top_of(solid)
    assert len(z) == 2 * 9**2 + 6 * 9 + 1
    assert np.array_equal(z, ktile.sample(9, 3, 0.2, seed=5).heights()[1, 9 - y, 9 + x])
    shadow = solid.area_faces @ solid.face_normals[:, 2].clip(min=0)
    assert shadow == pytest.approx(2 * 9 * 10)  # the diamond's squares
    assert b"color 2, seed 5, rank 9, k = 3, t = 0.2" in Path(name).read_bytes()[:80]

    cli("render", "a.npz", "--show", 2, "-o", "again-" + name)
    assert Path("again-" + name).read_bytes() == Path(name).read_bytes()


def test_an_stl_file_holds_the_normals_of_its_triangles(cli):
    cli("sample", "-n", 3, "--seed", 1, "-o", "a.stl")
    with open("a.stl", "rb") as file:
        stored = trimesh.exchange.stl.load_stl_binary(file)
    computed, _ = trimesh.triangles.normals(stored["vertices"][stored["faces"]])
    assert np.allclose(stored["face_normals"], computed)


def test_of_several_colors_the_first_is_taken_with_a_note(cli):
    result = cli("sample", "-n", 2, "-k", 2, "--rotate", "-o", "a.stl")
    assert "here color 1" in result.err
    assert "--rotate had no effect" in result.err
    assert cli("sample", "-n", 2, "--show", 2, "-o", "b.stl").code == 2
    assert os.listdir() == ["a.stl"]


def test_a_large_sample_is_thinned_as_it_is_read(cli, monkeypatch):
    monkeypatch.setattr(mesh, "_MOST_STEPS", 20)
    cli("sample", "-n", 103, "--seed", 1, "-o", "a.stl")
    solid = trimesh.load_mesh("a.stl")
    assert_closed(solid)
    x, y, z = top_of(solid)
    assert sorted(set(x)) == list(range(-102, 103, 6))
    assert np.array_equal(z, ktile.sample(103, seed=1).heights()[0, 103 - y, 103 + x])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(rank=st.integers(1, 24), most_steps=st.integers(2, 12))
def test_any_thinning_gives_a_closed_solid(rank, most_steps):
    tiling = ktile.sample(rank, seed=rank)
    thinned = mesh.HeightMap.of(tiling, 1).thinned(most_steps)
    assert thinned.steps <= most_steps
    solid = trimesh.Trimesh(*mesh.solid(mesh.surface(thinned)), process=False)
    assert_closed(solid)
    x, y, z = top_of(solid)
    assert np.array_equal(z, tiling.heights()[0, rank - y, rank + x])


def test_a_run_gives_its_mean_height_without_matplotlib(cli, monkeypatch):
    run = ktile.Ensemble.sample(7, 2, 0.2, samples=9, seed=1, jobs=1, path="run.npz")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = cli("plot", "run.npz", "--kind", "surface", "--show", 2, "-o", "a.obj")
    assert result == (0, "", "wrote a.obj\n")
    solid = trimesh.load_mesh("a.obj")
    assert_closed(solid)
    x, y, z = top_of(solid)
    mean = np.mean([ktile.sample(7, 2, 0.2, seed=seed).heights()[1] for seed in run.seeds], 0)
    assert z == pytest.approx(mean[7 - y, 7 + x])

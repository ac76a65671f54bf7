"""The raster writer's short cuts give the pixels of the long way."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import ktile
from ktile.pictures import palette
from ktile.pictures.films.formats import write_frames
from ktile.pictures.scene import REACH, Areas, Box, Lines, Patch, Rounds, Stamp
from ktile.pictures.writers import raster, raster_marks
from ktile.pictures.writers.strokes import laid_out, square_looks

PLACES = 7.0 * np.random.default_rng(1).integers(-1, 10, (60, 1, 2)) + 0.3
INK = (20, 90, 200)
MARKS = {
    "lines that cross": Lines(PLACES + np.array([[0, 0], [9, 9], [9, 0], [0, 9]]), 1.7, INK),
    "squares that meet": Areas(PLACES + np.array([[0, 0], [7, 0], [7, 7], [0, 7]]), INK),
    "rings": Rounds(PLACES[:, 0], 4, 1.2, INK),
    "discs": Rounds(PLACES[:, 0], 4, None, INK),
}


@pytest.mark.parametrize("mark", MARKS.values(), ids=MARKS)
def test_copies_of_a_shape_look_as_if_each_were_drawn(mark, monkeypatch):
    def drawn():
        image = Image.new("RGB", (64, 64), "yellow")
        raster_marks._draw(image, mark, Box(3, 5, 60, 58))
        return np.asarray(image, int)

    with monkeypatch.context() as patched:
        patched.delattr(raster_marks, "_lay_ink")
        copied = drawn()
    monkeypatch.setattr(raster_marks, "_MOST_ORIGINALS", 0)
    assert (copied == INK).all(axis=-1).any()
    assert abs(copied - drawn()).max() <= 1


def test_a_square_looks_as_it_would_if_it_were_painted_alone():
    generator = np.random.default_rng(2)
    side, scale = 2 * REACH + 5, 6
    fill = palette.pigment([palette.WHITE, palette.GROUND])[generator.integers(0, 2, (side, side))]
    # They have more sprites than one word has bits, and the first ones alone tell squares apart.
    stamps = [
        Stamp(generator.random((side, side)) < share, ((0, y), (1.5, 1 - y)), 0.2, (25 * n, 0, 90))
        for n, (y, share) in enumerate([(0.2, 0.1), (0.9, 0.1), *[(0.05, 1)] * 8])
    ]
    looks, which = square_looks(Patch(fill, stamps), scale)
    assert 2 < len(looks) < which.size
    whole = laid_out(looks, which, np.arange(scale * len(which)))
    for row, column in np.ndindex(which.shape):
        near = np.s_[row : row + 2 * REACH + 1, column : column + 2 * REACH + 1]
        alone = Patch(fill[near], [stamp._replace(where=stamp.where[near]) for stamp in stamps])
        (look,), _ = square_looks(alone, scale)
        assert np.array_equal(whole[scale * row :, scale * column :][:scale, :scale], look)


@pytest.mark.parametrize("size", [30, 100, 240])
@pytest.mark.parametrize("rotate", [False, True])
def test_cutting_tiles_down_to_the_diamond_loses_no_paint(size, rotate, monkeypatch):
    tiling = ktile.sample(20, seed=1)
    options = {"size": size, "rotate": rotate, "outlines": True, "crop": (-5, -5, 35, 35)}
    monkeypatch.setattr(raster, "_SHARP_TILE", 70)
    cut = np.asarray(ktile.render(tiling, **options), int)
    monkeypatch.setattr(raster, "_near_the_diamond", lambda _, tile: tile)
    assert abs(cut - np.asarray(ktile.render(tiling, **options))).max() <= 1


def test_a_gif_of_changes_shows_every_frame_whole_on_the_largest_page(tmp_path):
    frames = [Image.new("RGB", size, "red") for size in [(8, 8), (8, 8), (12, 9), (6, 14)]]
    frames[1].putpixel((5, 2), (0, 0, 255))
    write_frames(iter(frames), 5, "{}", tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as film:
        assert film.info["loop"] == 0
        for frame, shown in zip(frames, ImageSequence.Iterator(film), strict=True):
            page = Image.new("RGB", (12, 14), "white")
            page.paste(frame)
            assert np.array_equal(shown.convert("RGB"), page)

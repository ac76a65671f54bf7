"""The marks of a staged film, held against the slow shuffle on sets of dominoes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import ktile
from ktile.model import Model
from ktile.pictures.films.animation import Film, scenes
from ktile.pictures.scene import Arrows, Labels, Polylines
from ktile.pictures.writers.raster import rasterize
from ktile.shuffle.driver import Shuffle
from ktile.theory.domino_moves import (
    SLIDE,
    empty_blocks,
    exponent,
    marked_squares,
    slide_and_destroy,
)
from ktile.theory.dominoes import from_ktiling

RANK = 5
LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


def last_steps(colors, seed, **options):
    """The tilings before the last step, and the frames of its three stages and the one before."""
    model = Model.of(RANK, colors, "0.5", 1, 1)
    film = Film.of(model, 100, None, False, size=1500, **options)
    before = from_ktiling(ktile.sample(RANK - 1, colors, "0.5", seed=seed))
    return before, list(scenes(film, Shuffle(model, seed)))[-4:]


def center(domino):
    return tuple(np.mean(list(domino.squares()), axis=0) + 0.5)


def arrows(panel):
    ends = np.concatenate([one.ends for one in panel.elements if isinstance(one, Arrows)])
    directions = np.sign(ends[:, 1] - ends[:, 0])
    return set(zip(map(tuple, ends.mean(axis=1).round(6)), map(tuple, directions), strict=True))


def powers(before):
    """For each color, the power of t by the center of each new block."""
    slid = [slide_and_destroy(tiling) for tiling in before]
    blocks = [empty_blocks(one, RANK) for one in slid]
    marked = list(map(marked_squares, slid, blocks))
    return [
        {(x + 1, y + 1): exponent(marked, color, x, y) for x, y in empty}
        for color, empty in enumerate(blocks)
    ]


def shown_powers(panel):
    return [
        {
            tuple(place): int(text.removeprefix("t").translate(LOWERED))
            for place, text in zip(labels.places.round().tolist(), labels.texts, strict=True)
        }
        for labels in panel.elements
        if isinstance(labels, Labels)
    ]


@settings(max_examples=15)
@given(st.integers(2, 5), st.integers(0, 1000))
def test_each_new_block_shows_the_power_of_t_of_the_theory(colors, seed):
    before, (*_, sliding, _) = last_steps(colors, seed, view="panels")
    assert [shown_powers(panel)[0] for panel in sliding.panels] == powers(before)


def test_a_power_counts_the_colors_that_are_not_shown():
    before, (*_, sliding, _) = last_steps(4, 1, view="overlay", show="2,4")
    assert shown_powers(sliding.panels[0]) == powers(before)[1::2]


@pytest.mark.parametrize("seed", range(3))
def test_arrows_and_crosses_foretell_the_step(seed):
    before, (creation, destruction, sliding, last) = last_steps(2, seed, view="panels")
    for color, tiling in enumerate(before):
        slid = slide_and_destroy(tiling)
        moves = {(center(domino), SLIDE[domino[2]]) for domino in tiling}
        arrived = {(center(domino), SLIDE[domino[2]]) for domino in slid}
        kept = {(tuple(np.subtract(place, step)), step) for place, step in arrived}
        assert arrows(creation.panels[color]) == moves
        assert arrows(destruction.panels[color]) == kept
        assert arrows(sliding.panels[color]) == arrived

        meetings = {tuple(np.add(place, np.divide(step, 2))) for place, step in moves - kept}
        *_, crosses = (one for one in creation.panels[color].elements if isinstance(one, Polylines))
        assert set(map(tuple, crosses.lines.mean(axis=1).round(6))) == meetings
        assert not last.panels[color].elements


def test_an_arrow_shows_on_every_type_of_domino():
    (tiling,), (creation, *_) = last_steps(1, 1, view="overlay")
    image = rasterize(creation).convert("L")
    for domino in tiling:
        tail = center(domino) - 0.25 * np.array(SLIDE[domino[2]])
        beside = tail + 0.7 * np.abs(SLIDE[domino[2]])[::-1]
        places = creation.panels[0].to_canvas(np.array([tail, beside])).astype(int).tolist()
        on_arrow, on_fill = (image.getpixel(tuple(place)) for place in places)
        assert abs(on_arrow - on_fill) > 100


def test_the_empty_blocks_stay_empty_in_a_pdf(cli, run, tmp_path):
    cli("animate", "--rank", 2, "--seed", 1, "--size", 200, "--no-legend", "-o", "steps.pdf")
    sliding_page = 3
    only_that_page = "-f", sliding_page, "-singlefile"
    run(
        "pdftoppm", "-png", *only_that_page, "-scale-to-x", 200, "-scale-to-y", -1, "steps.pdf", "a"
    )
    image = np.asarray(Image.open(tmp_path / "a.png").convert("RGB")).astype(int)
    is_colored = np.ptp(image, axis=-1) > 50
    # Two dominoes have slid, and a square is 50 pixels wide. Outlines hide a little of them.
    assert 3 < is_colored.sum() / 50**2 < 4

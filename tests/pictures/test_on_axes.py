"""Pictures in a user's Matplotlib axes."""

import io
import pickle
import sys

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import ktile
from ktile.pictures.views.catalog import VIEWS
from tests.pictures.pixel_reading import linear

PALETTE = "red,lime,blue,black"
FILLS = np.array([(255, 255, 255), (255, 0, 0), (0, 255, 0), (0, 0, 255), (0, 0, 0)])
PLAIN = {"palette": PALETTE, "outlines": False}


def new_axes(inches=2, dpi=100):
    """They start in the middle of a pixel."""
    return Figure((inches, inches), dpi).add_axes((0.052, 0.047, 0.9, 0.9))


def pixels(ax):
    ax.set_axis_off()
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)  # with row 0 at the bottom


def colors_at(ax, x, y):
    image = pixels(ax)
    columns, rows = ax.transData.transform(np.column_stack([x.ravel(), y.ravel()])).T.astype(int)
    return image[rows, columns].reshape(*x.shape, 3)


def square_centers(left, bottom, right, top):
    return np.meshgrid(np.arange(left, right) + 0.5, np.arange(top, bottom, -1) - 0.5)


@pytest.mark.parametrize(("rotate", "scaled"), [(False, False), (False, True), (True, True)])
@pytest.mark.parametrize(("rank", "images"), [(6, 0), (130, 1)])
def test_each_square_lies_at_its_coordinates(rank, images, rotate, scaled):
    tiling = ktile.sample(rank, 2, 0.5, seed=1)
    options = {"show": [2], "rotate": rotate, "scaled": scaled, **PLAIN}
    ax = ktile.render(tiling, ax=new_axes(inches=1, dpi=200), **options)
    assert len(ax.images) == images
    unit = rank if scaled else 1
    half_side = (rank + rotate) / unit
    assert [*ax.get_xlim(), *ax.get_ylim()] == pytest.approx([-half_side, half_side] * 2)

    ax.set(xlim=(-7.3 / unit, 7 / unit), ylim=(7.1 / unit, -7.2 / unit))  # a zoom, upside down
    box = -3, -3, 3, 3
    x, y = square_centers(*box)
    if rotate:
        x, y = x + y, y - x
    assert np.array_equal(colors_at(ax, x / unit, y / unit), FILLS[tiling.grid(box)[1]])


@pytest.mark.parametrize("rank", [6, 130])
def test_an_edge_between_dominoes_is_right_to_a_pixel(rank):
    """At exactly 20 pixels a square, with the axes' corner in the middle of a square."""
    tiling = ktile.sample(rank, seed=2)
    ax = ktile.render(tiling, ax=Figure((2, 2), 100).add_axes((0, 0, 1, 1)), **PLAIN)
    ax.set(xlim=(-4.6, 5.4), ylim=(-5.25, 4.75))
    box = -3, -3, 3, 3
    x, y = square_centers(*box)
    for shift in -0.42, 0.42:
        found = colors_at(ax, x + shift, y + shift)
        assert abs(found - FILLS[tiling.grid(box)[0]]).max() <= 8


def test_a_crop_shows_nothing_beyond_it_even_when_turned():
    tiling = ktile.sample(20, seed=1)
    ax = ktile.render(tiling, ax=new_axes(), crop=(2, -4, 10, 4), rotate=True, view="paths")
    assert (ax.get_xlim(), ax.get_ylim()) == ((-2, 14), (-14, 2))
    x, y = square_centers(1, -5, 11, 5)
    is_bare = (colors_at(ax, (x + y).clip(-1.9, 13.9), (y - x).clip(-13.9, 1.9)) == 255).all(-1)
    assert not is_bare[1:-1, 1:-1].any()
    assert is_bare[2:-2, [0, -1]].all()
    assert is_bare[[0, -1], 2:-2].all()


@pytest.mark.parametrize("rank", [7, 31])
def test_shapes_show_no_seams(rank):
    tiling = ktile.sample(rank, seed=1)
    ax = ktile.render(tiling, ax=new_axes(), palette="#200,#020,#002,#000", outlines=False)
    assert not ax.images
    x, y = np.meshgrid(*[np.linspace(-0.4 * rank, 0.4 * rank, 200)] * 2)
    assert colors_at(ax, x, y).max() <= 0x22  # no paper shines through


@pytest.mark.parametrize("dpi", [97, 150])
def test_stripes_finer_than_a_pixel_give_their_mean_light_without_moire(dpi):
    """Diagonals of S and of E dominoes take turns in this cusp."""
    tiling = ktile.sample(400, 2, 0, b=25, seed=1)
    ax = ktile.render(tiling, ax=new_axes(dpi=dpi), show=[1], **PLAIN)
    box = 180, -170, 220, -130
    grid = tiling.grid(box)[0]
    assert set(np.unique(grid)) == {2, 3}
    light = linear(colors_at(ax, *square_centers(*box)))
    assert abs(light - linear(FILLS[grid]).mean(axis=(0, 1))).max() < 0.04


def test_a_vector_file_gets_600_pixels_to_an_inch_and_a_figure_can_be_pickled():
    ax = ktile.render(ktile.sample(120, seed=1), ax=new_axes(inches=0.5, dpi=30))
    ax.figure.set_size_inches(1, 1)
    ax.figure.savefig(io.BytesIO(), format="svg")
    [image] = ax.images
    assert image.get_extent() == (-120, 120, -120, 120)
    assert image.get_array().shape == (720, 720, 4)  # 540, rounded up to whole pixels a square
    assert (pixels(pickle.loads(pickle.dumps(ax))) < 255).any()


@pytest.mark.parametrize("view", VIEWS)
def test_each_view_looks_as_on_a_page(view):
    tiling = ktile.sample(5, 2, 2, seed=3)
    options = {"view": view, "crop": (-5, -5, 5, 5)}
    if VIEWS[view].panel_per_color:
        options["show"] = [2]
    ax = ktile.render(tiling, ax=Figure((1, 1), 300).add_axes((0, 0, 1, 1)), **options)
    page = np.asarray(ktile.render(tiling, size=300, font_size=10, legend=False, **options))

    def coarse(image):
        return image.reshape(30, 10, 30, 10, 3).mean(axis=(1, 3))

    assert abs(coarse(pixels(ax)[::-1]) - coarse(page)).mean() < 4


def test_the_curve_is_a_line_on_the_circle_and_the_legend_finds_the_entries():
    ax = ktile.render(ktile.sample(8, seed=1), ax=new_axes(), curve=True, palette=PALETTE)
    assert ax.get_legend() is None
    ax.plot([0, 1], [0, 1], label="mine")
    assert ax.get_xlim() == (-8, 8)
    (curve, north, *_), labels = ax.get_legend_handles_labels()
    assert labels == ["arctic curve", "N", "S", "E", "W", "mine"]
    assert np.hypot(*curve.get_xydata().T) == pytest.approx(8 / 2**0.5)
    assert north.get_facecolor() == (1, 0, 0, 1)


def test_a_color_bar_and_the_axes_names_come_when_asked_for():
    tiling = ktile.sample(4, seed=1)
    options = {"view": "height", "legend": True, "axes": True, "rotate": True, "scaled": True}
    ax, bar = ktile.render(tiling, ax=new_axes(), **options).figure.axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$(x + y) / N$", "$(y - x) / N$")
    assert (bar.get_ylabel(), bar.get_yticklabels()[0].get_text()) == ("height", "\N{MINUS SIGN}8")


def test_limits_that_the_user_has_set_stay():
    ax = new_axes().inset_axes((0, 0, 0.5, 0.5), xlim=(1, 2), ylim=(0, 1))
    ktile.render(ktile.sample(4, seed=1), ax=ax)
    assert (ax.get_xlim(), ax.get_ylim()) == ((1, 2), (0, 1))


def test_a_limit_shape_is_over_the_rank_with_its_gas(monkeypatch):
    monkeypatch.setattr("ktile.pictures.limit_picture._POINTS_ACROSS", 20)
    shape = ktile.limit_shape(domino_weights="two-periodic:0.5")
    ax = ktile.render(shape, ax=new_axes(inches=1), palette=PALETTE)
    x, y = np.array([[0, 0, 0.85, -0.85, 0.9], [0.85, -0.85, 0, 0, 0.9]])
    assert np.array_equal(colors_at(ax, x, y), FILLS[[1, 2, 3, 4, 0]])
    nearest = np.nanmin(np.hypot(*ax.lines[0].get_xydata().T))
    assert nearest == pytest.approx(0.5 / (2 * 1.25**0.5), abs=1e-3)  # the gas's end on an axis


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": "7cm"}, "width cannot go with ax"),
        ({"size": 100}, "size cannot go with ax"),
        ({"font_size": 8}, "font_size cannot go with ax"),
        ({"caption": True}, "caption cannot go with ax"),
        ({"transparent": False}, "transparent cannot go with ax"),
        ({"path": "a.png"}, "path cannot go with ax"),
        ({"view": "panels"}, "pick a color"),
        ({"scaled": "yes"}, "True or False"),
        ({"ax": Figure()}, "must be Matplotlib axes, not Figure"),
        ({"ax": None, "scaled": True}, "needs ax"),
    ],
)
def test_what_makes_no_sense_on_axes_is_refused_before_anything_is_drawn(options, cause):
    ax = new_axes(inches=1)
    with pytest.raises(ktile.KTileError, match=cause):
        ktile.render(ktile.sample(3, 2, seed=1), **{"ax": ax, **options})
    assert not ax.has_data()


@pytest.mark.parametrize("options", [{"crop": (0, 0, 1, 1)}, {"view": "paths"}, {"curve": False}])
def test_a_limit_shape_refuses_the_options_of_a_tiling(options):
    with pytest.raises(ktile.KTileError, match="limit shape"):
        ktile.render(ktile.limit_shape(), **options)


def test_without_matplotlib_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ktile.KTileError, match=r"ktile\[plot\]"):
        ktile.render(ktile.sample(3, seed=1), ax=object())

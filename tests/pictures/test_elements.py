"""Lines, polygons, circles, arrows and labels, where each format's reader finds them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktile.pictures import geometry
from ktile.pictures.compose import compose_drawing
from ktile.pictures.layout import Layout
from ktile.pictures.output import FORMATS, write_drawing
from ktile.pictures.scene import Arrows, Circles, Labels, Pen, Polygons, Polylines, blank
from ktile.pictures.style import Style
from ktile.pictures.views.drawing import Drawing
from ktile.pictures.writers.raster import rasterize

RANK = 4
RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
ELEMENTS = [
    Polygons([np.array([[-3, 0], [-1, 0], [-1, 2]])], Pen("triangle", BLUE, 0.2, fill=GREEN)),
    Polylines([np.array([[-400, -1], [0, -1], [0, -3]])], Pen("line", RED, 0.3)),
    Circles(np.array([[1, 1]]), 0.8, Pen("ring", BLUE, 0.2)),
    Circles(np.array([[1, -1]]), 0.4, Pen("disc", None, fill=GREEN)),
    Arrows(np.array([[[0, 2], [0, 3.8]]]), Pen("up", RED, 0.2)),
]
COLOR_AT = {
    (-1.5, 0.5): GREEN,
    (-2, 0): BLUE,
    (-2, 1): BLUE,  # on the side that closes the triangle
    (-1.8, -1): RED,
    (0, -2): RED,
    (-1, -2): WHITE,
    (1, 1): WHITE,
    (1.57, 1.57): BLUE,
    (1, -1): GREEN,
    (1.4, -1.4): WHITE,  # a square would reach here
    (0.13, 3.2): RED,  # in the arrow's head
    (0.2, 2.2): WHITE,
}


def layout_of(**options):
    return Layout.of(Style.of(**{"size": 400, **options}), RANK, 1)


def scene_of(elements, room=0, **options):
    drawing = Drawing([blank], elements=[elements], room=room)
    return compose_drawing(layout_of(**options), drawing, None, "")


def inked_area(elements, **options):
    """In squares, for black elements."""
    scene = scene_of(elements, **options)
    return (1 - np.asarray(rasterize(scene))[..., 0] / 255).sum() / scene.panels[0].scale ** 2


@pytest.fixture
def seen(viewed, tmp_path):
    def draw(suffix, elements, **options):
        drawing = Drawing([blank], elements=[elements])
        write_drawing(layout_of(**options), drawing, None, "", "{}", tmp_path / f"a{suffix}")
        scene = scene_of(elements, **options)
        return viewed(f"a{suffix}", (scene.width, scene.height))

    return draw


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_element_lies_at_its_coordinates(seen, suffix):
    image = seen(suffix, ELEMENTS, crop=(-4, -4, 4, 4))
    for (x, y), color in COLOR_AT.items():
        assert image.getpixel((200 + 50 * x, 200 - 50 * y)) == pytest.approx(color, abs=30), (x, y)


@pytest.mark.parametrize("suffix", FORMATS)
def test_elements_are_turned_and_cropped_with_the_squares(seen, suffix):
    image = seen(suffix, ELEMENTS, crop=(-2, -2, 2, 2), rotate=True)

    def color_at(x, y):
        return image.getpixel((200 + 50 * (x + y), 200 - 50 * (y - x)))

    for place in ((-1.5, 0.5), (-1.8, -1), (1.57, 1.57), (1, -1), (1, 1)):
        assert color_at(*place) == pytest.approx(COLOR_AT[place], abs=30)
    for outside in ((-2.4, -1), (0, -2.5), (0, 2.5), (-2.4, 0)):
        assert color_at(*outside) == WHITE


@pytest.mark.parametrize("size", [200, 1333])
@pytest.mark.parametrize(
    ("element", "area"),
    [
        (Circles(np.array([[0.3, 0.1]]), 3, Pen("", None, fill=(0, 0, 0))), 9 * math.pi),
        (Circles(np.array([[0.3, 0.1]]), 2, Pen("", width=0.1)), 0.4 * math.pi),
        (Polylines([np.array([[-1, -2], [2, 2]])], Pen("", width=0.2)), 1 + math.pi / 100),
        (Polygons([np.array([[0, 0], [0, 3], [3, -1]])], Pen("", None, fill=(0, 0, 0))), 4.5),
    ],
)
def test_the_pixels_have_as_much_ink_as_the_shape_has_area(element, area, size):
    assert inked_area([element], size=size) == pytest.approx(area, rel=0.01)


def test_overlapping_polygons_do_not_cancel_whichever_way_they_run():
    square = np.array([[0, 0], [2, 0], [2, 2], [0, 2]])
    both = Polygons([square, square[::-1] - 1], Pen("", None, fill=(0, 0, 0)))
    assert inked_area([both]) == pytest.approx(7)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_width_in_points_is_that_on_paper(seen, suffix):
    line = Polylines([np.array([[-4, 0], [4, 0]])], Pen("line", width=6, in_points=True))
    image = np.asarray(seen(suffix, [line], width="200pt", crop=(-1, -1, 1, 1)))
    assert (1 - image[:, 200, 0] / 255).sum() / 2 == pytest.approx(6, abs=0.25)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_dashed_line_has_gaps(seen, suffix):
    line = Polylines([np.array([[-3, 0], [2.9, 0]])], Pen("line", width=0.1, dashed=True))
    inked = np.asarray(seen(suffix, [line]))[200, :, 0] < 128
    assert np.diff(inked.astype(int)).clip(min=0).sum() == 10


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_page_makes_room_for_a_label_beside_the_diamond(seen, suffix):
    label = Labels(np.array([[4, 0]]), ["(10, 7, 7, 1)"], "partition", side=(1, 0), ink=BLUE)
    panel = scene_of([label], width="6cm").panels[0]
    image = np.asarray(seen(suffix, [label], width="6cm"))
    rows, columns = np.nonzero(image[..., 0] < 128)
    assert panel.box.right < columns.min() < columns.max() < 399
    assert columns.max() > 370
    assert rows.mean() == pytest.approx(panel.box.height / 2, abs=4)


def test_a_crop_drops_the_labels_outside_it():
    labels = Labels(np.array([[0, 0], [3, 0]]), ["in", "out"], "label")
    (kept,) = scene_of([labels], crop=(-1, -1, 2, 1)).panels[0].elements
    assert kept.texts == ["in"]


def test_room_is_left_on_every_side():
    scene = scene_of([], room=1)
    assert (scene.panels[0].box, scene.height) == ((40, 40, 360, 360), 400)


def test_ink_on_a_clear_background_has_no_pale_fringe():
    pixels = np.asarray(rasterize(scene_of(ELEMENTS[2:3], transparent=True)))
    assert 0 < np.median(pixels[..., 3][pixels[..., 3] % 255 > 0]) < 255
    assert (pixels[pixels[..., 3] > 0][:, :3] == BLUE).all()


points = st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), min_size=3, max_size=8)
LOW, HIGH = np.array([-3.5, -2.5]), np.array([4.5, 3.5])


def along(line, steps=400):
    """Points all along a polyline, and the length for which each one stands."""
    times = (np.arange(steps)[:, None, None] + 0.5) / steps
    lengths = np.hypot(*np.diff(line, axis=0).T) / steps
    return line[:-1] + times * np.diff(line, axis=0), lengths


@given(points)
def test_a_cut_polyline_keeps_the_length_that_lay_in_the_box(corners):
    line = np.array(corners, float)
    places, lengths = along(line)
    expected = (((places > LOW) & (places < HIGH)).all(-1) * lengths).sum()
    pieces = geometry.cut_polyline(line, LOW, HIGH)
    found = sum(np.hypot(*np.diff(piece, axis=0).T).sum() for piece in pieces)
    assert found == pytest.approx(expected, abs=0.3)


@given(points)
def test_a_cut_polygon_winds_round_the_same_points_of_the_box(corners):
    def turns(polygon, point):
        spokes = (polygon - point) @ (1, 1j)
        return round(np.angle(np.roll(spokes, -1) / spokes).sum() / (2 * np.pi))

    polygon = np.array(corners, float)
    cut = geometry.cut_polygon(polygon, LOW, HIGH)
    assert geometry.within(cut, LOW - 1e-9, HIGH + 1e-9).all()
    for point in np.random.default_rng(1).uniform(LOW, HIGH, (20, 2)):
        assert turns(cut, point) == turns(polygon, point)


def test_a_simplified_curve_keeps_its_cusps_and_stays_near():
    angles = np.linspace(0, 2 * np.pi, 4001)
    astroid = np.column_stack([np.cos(angles) ** 3, np.sin(angles) ** 3])
    few = geometry.simplified(astroid, 0.001)
    assert len(few) < 100
    assert np.ptp(few, axis=0) == pytest.approx([2, 2], abs=0.001)
    places, _ = along(few, steps=300)
    distances = np.linalg.norm(places.reshape(-1, 1, 2) - astroid[::100], axis=-1)
    assert distances.min(axis=0).max() < 0.0012

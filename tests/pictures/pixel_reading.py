"""Ways to read a picture back, which the tests of the views share."""

import numpy as np

import ktile
from ktile.pictures.layout import Layout
from ktile.pictures.style import Style


def pixels(tiling, **options):
    return np.asarray(ktile.render(tiling, **options)).astype(int)


def linear(srgb):
    value = np.asarray(srgb) / 255
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def at(image, rank, x, y):
    """The color at a point, in a picture of a whole diamond that starts at its top."""
    scale = image.shape[1] / (2 * rank)
    return tuple(image[int((rank - y) * scale), int((rank + x) * scale)].tolist())


def drawing_of(tiling, **options):
    layout = Layout.of(Style.of(**options), tiling.rank, tiling.colors)
    return layout.view.draw(layout.subject(tiling))

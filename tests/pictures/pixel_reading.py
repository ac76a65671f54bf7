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


def phase_squares(tiling, crop=None, **options):
    """The squares of each phase, by the legend's labels and colors."""
    width = crop[2] - crop[0] if crop else 2 * tiling.rank
    options |= {"view": "phases", "crop": crop, "size": max(width, 16), "legend": False}
    image = pixels(tiling, **options)
    fills = drawing_of(tiling, **options).fills
    return {label: (abs(image - color) <= 1).all(-1) for label, color in fills.items()}


def lightness(colors):
    """CIE L*, from 0 to 100."""
    return 116 * np.cbrt(linear(colors) @ (0.2126, 0.7152, 0.0722)) - 16

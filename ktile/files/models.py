"""A model in a stored file: in the header, and in an array if it has many domino weights."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile.files.archive import Archive
from ktile.model import Model
from ktile.model.domino_weights import HASH_MARK, Listing, Matrix, Source, large_numbers
from ktile.model.parameters import SOURCE_KEYS

NEWEST_VERSION = 2

_ARRAY_NAME = "domino_weights"
_SHAPE_NAME = "domino_weights_shape"


def format_version(model: Model | None) -> int:
    """Of any stored file or picture: the least that can hold the model.

    So a release that knows no domino weights still opens all other files, and refuses these.
    """
    return NEWEST_VERSION if model and model.domino_weights else 1


def model_arrays(model: Model | None) -> dict[str, NDArray[Any]]:
    """What an archive must hold of the model, beside its JSON."""
    numbers = large_numbers(model.domino_weights) if model else None
    if numbers is None:
        return {}
    return {_SHAPE_NAME: np.array(numbers.shape, "<i8"), _ARRAY_NAME: numbers}


def read_model(archive: Archive, header: Mapping[str, Any]) -> Model:
    """The inverse of `Model.json` and `model_arrays`."""
    text = header.get("domino_weights")
    if not (isinstance(text, str) and HASH_MARK in text):
        return Model.from_json(header)

    shape = tuple(archive.array(_SHAPE_NAME, "<i8", (2,)).tolist())
    numbers = archive.array(_ARRAY_NAME, "<f8", shape)
    weights = Matrix.of(numbers) if text.startswith("matrix") else Listing.of(numbers)
    if weights.text != text:
        raise ValueError("the domino weights are not those of its header")
    name, sha256 = (header.get(key) for key in SOURCE_KEYS)
    source = Source(str(name), sha256) if name else Source(str(archive.path), None)
    plain = Model.from_json({**header, "domino_weights": None})
    return replace(plain, domino_weights=replace(weights, source=source))

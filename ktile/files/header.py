"""What a stored file or a picture says of its model, and the one rule for keys that are new.

The model is JSON in the header. An archive holds many domino weights in an array beside it.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile.errors import FileError, quoted
from ktile.files.archive import Archive
from ktile.files.paths import lasting_name
from ktile.model import Model
from ktile.model.domino_weights import HASH_MARK, Listing, Matrix, Source, large_numbers
from ktile.model.parameters import OPTIONAL_PARAMETERS, PARAMETERS, SOURCE_KEYS
from ktile.tiling import KTiling
from ktile.tiling.history import History, history_from_json

NEWEST_VERSION = 3

_ALWAYS_KNOWN = ("ktile", *PARAMETERS, *OPTIONAL_PARAMETERS)
_REMARK_PREFIX = "note"  # by which a later release marks a key that has no bearing on the law

_ARRAY_NAME = "domino_weights"
_SHAPE_NAME = "domino_weights_shape"


def origin(tiling: KTiling) -> dict[str, Any]:
    """A tiling's `model` and `seed` as JSON values, null where it has none, and any `history`."""
    if tiling.model:
        parameters = tiling.model.json()
    else:
        parameters = dict.fromkeys(PARAMETERS) | {"rank": tiling.rank, "colors": tiling.colors}
    record = parameters | {"seed": tiling.seed}
    if tiling.history:
        record["history"] = [leg.json() for leg in tiling.history]
    return record


def read_history(path: Path, record: Mapping[str, Any]) -> History:
    """The inverse of that part of `origin`. A damaged one raises a ValueError."""
    if "history" not in record:
        return ()
    for entry in record["history"]:
        refuse_unknown_keys(path, entry, ("seed",))
    history = history_from_json(record["history"])
    last = history[-1].model
    assert last is not None
    if (last.rank, last.colors, None) != (record["rank"], record["colors"], record["seed"]):
        raise ValueError("the history is not that of its header")
    return history


def tiling_version(tiling: KTiling) -> int:
    """A history came with version 3, so no earlier release takes its tiling for a plain sample."""
    return 3 if tiling.history else format_version(tiling.model)


def format_version(model: Model | None) -> int:
    """Of any stored file or picture: the least that can hold the model.

    So an earlier release opens all the files whose weights it knows, and asks for an upgrade on
    the others. Version 2 brought domino weights, with gamma as their one rule, and 3 the volume and
    the other rules.
    """
    if model is None:
        return 1
    law = model.rules().get("domino_weights")
    if model.has_rules_or_volume() or (law and law.name != "gamma"):
        return 3
    return 2 if model.domino_weights else 1


def model_arrays(model: Model | None) -> dict[str, NDArray[Any]]:
    """What an archive must hold of the model, beside its JSON."""
    numbers = large_numbers(model.domino_weights) if model else None
    if numbers is None:
        return {}
    return {_SHAPE_NAME: np.array(numbers.shape, "<i8"), _ARRAY_NAME: numbers}


def checked_header(
    archive: Archive, kind: str, newest: int, keys: Collection[str]
) -> dict[str, Any]:
    """The header, if the archive holds a `kind` in a version up to `newest`.

    `keys` are those that the reader understands, beside the model's.
    """
    archive.require(kind, newest)
    header = archive.contents().header
    refuse_unknown_keys(archive.path, header, keys)
    return header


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
    if not name:  # they came from Python or through a pipe, so only this file has them
        name, sha256 = lasting_name(archive.path), None
    source = Source(str(name), sha256) if name else None
    plain = Model.from_json({**header, "domino_weights": None})
    return replace(plain, domino_weights=replace(weights, source=source))


def is_remark(key: str) -> bool:
    """Whether a key has no bearing on the law."""
    return key.startswith(_REMARK_PREFIX) or key in SOURCE_KEYS


def refuse_unknown_keys(path: Path, header: Mapping[str, Any], known: Collection[str]) -> None:
    """A key from a later release may be a new kind of weights, so it cannot just be ignored."""
    for key in header:
        is_understood = key in known or key in _ALWAYS_KNOWN
        if not (is_understood or is_remark(key)):
            raise FileError(
                f"{path} has the key {quoted(key)}, which this ktile does not know "
                "and which may change the law: upgrade ktile"
            )

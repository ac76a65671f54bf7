"""The keys in a stored file's header and in a picture's record, and the one rule for new ones."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ktile.errors import FileError, quoted
from ktile.model.parameters import PARAMETERS, SOURCE_KEYS
from ktile.tiling import KTiling

_ALWAYS_KNOWN = ("ktile", *PARAMETERS, "domino_weights")
_REMARK_PREFIX = "note"  # by which a later release marks a key that has no bearing on the law


def origin(tiling: KTiling) -> dict[str, Any]:
    """A tiling's parameters and seed as JSON values, null where it was not sampled."""
    if tiling.model:
        parameters = tiling.model.json()
    else:
        parameters = dict.fromkeys(PARAMETERS) | {"rank": tiling.rank, "colors": tiling.colors}
    return parameters | {"seed": tiling.seed}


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

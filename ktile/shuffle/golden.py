"""Samples that pin the random stream: every release, backend and machine must give these."""

import hashlib
from typing import Any

from ktile.tiling import KTiling


def digest(tiling: KTiling) -> str:
    """The start of the SHA-256 of the grid's bytes."""
    return hashlib.sha256(tiling.grid().tobytes()).hexdigest()[:16]


# Arguments of `sample`, and the result's digest.
GOLDEN: tuple[tuple[dict[str, Any], str], ...] = (
    ({"rank": 3, "colors": 3, "t": "1/5", "seed": 0}, "5f664d89b5f6d7ac"),
    ({"rank": 300, "seed": 1}, "b94a0b256b92ff3a"),
    ({"rank": 256, "colors": 3, "t": "0.2", "seed": 2}, "8dd3f7c26416eed3"),
    ({"rank": 129, "colors": 2, "t": 0, "b": 5, "c": 5, "seed": 3}, "93cbb6dfbc438852"),
    ({"rank": 128, "colors": 4, "t": "inf", "seed": 4}, "19b35abf44d445ac"),
    (
        {"rank": 140, "colors": 2, "b": "2,0.5,...", "c": "1/3,1,7,...", "seed": 5},
        "7a0a371896e1abd8",
    ),
    (
        {"rank": 70, "colors": 7, "t": 3, "b": "1e-300", "c": "1e299", "seed": 2**70},
        "08cb58a05d85b4d0",
    ),
    ({"rank": 40, "colors": 64, "t": "0.97", "seed": 7}, "5db72349486e3ed3"),
)

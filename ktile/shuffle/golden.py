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
    # Domino weights on the periodic route.
    ({"rank": 130, "domino_weights": "two-periodic:0.3", "seed": 8}, "2769dab2343e51e1"),
    (
        {
            "rank": 40,
            "colors": 2,
            "b": "1,2,3,...",
            "domino_weights": "matrix:1,2,3,1;1,2,0,2;3,1,1,1e-300;1,2,1,1",
            "seed": 9,
        },
        "4eec5893b8d6d0c6",
    ),
    # On the general route, with a plain table and with a wide one.
    ({"rank": 130, "domino_weights": "gamma:0.5,2", "seed": 10}, "09c2e504b12d839a"),
    (
        {
            "rank": 30,
            "colors": 2,
            "domino_weights": "dominoes:0,0,H,0;3,-2,V,1e300;-4,1,V,0.3",
            "seed": 11,
        },
        "6cf3f9e4c4f0eb71",
    ),
    # Each rule, and the volume on each route.
    ({"rank": 40, "b": "ramp:4,1/3,2", "c": "steps:5,0.5,1", "seed": 12}, "4ae14c986da3470d"),
    ({"rank": 40, "b": "lognormal:0,1", "c": "uniform:0,2", "seed": 13}, "c99fc300176cc6bc"),
    ({"rank": 40, "b": "gamma:0.5", "c": "choice:1/3,2,seed=1", "seed": 14}, "46f0b558aed44632"),
    ({"rank": 40, "colors": 2, "t": 0.5, "volume": 0.97, "seed": 15}, "9cf9bd86b82c9fc9"),
    (
        {"rank": 30, "domino_weights": "two-periodic:0.5", "volume": 1.03, "seed": 16},
        "a106f92b8e48647a",
    ),
    (
        {"rank": 30, "domino_weights": "lognormal:0,1", "volume": 0.97, "seed": 17},
        "800b70bc8e926a45",
    ),
)

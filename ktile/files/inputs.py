"""Where an argument that names a file becomes what the file holds, since the model opens none."""

import inspect
import warnings
from collections.abc import Callable

from ktile.model.domino_weights import DominoWeights, Matrix
from ktile.model.specs import DominoWeightsLike, names_a_file, read_domino_weights


def warn(remark: str) -> None:
    """A reader's note as a Python warning, which points to the user's line that called ktile."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ktile":
        frame = frame.f_back
        level += 1
    warnings.warn(remark, stacklevel=level)


def load_domino_weights(
    given: DominoWeightsLike, note: Callable[[str], None] = warn
) -> DominoWeights | None:
    """Domino weights in any form that a user may give. `note` hears what was dropped or guessed.

    Every public function and command passes its `domino_weights` through here to the model.
    """
    if isinstance(given, DominoWeights):
        return given
    weights: DominoWeights | None
    if names_a_file(given):
        from ktile.files.tables.domino_weights import read_file  # most calls need no reader

        weights = read_file(given, note)
    else:
        weights = read_domino_weights(given)
    if isinstance(weights, Matrix) and weights.repeated_from:
        given_shape, shape = (
            " x ".join(map(str, sides)) for sides in (weights.repeated_from, weights.numbers.shape)
        )
        note(f"repeated the matrix of {given_shape} by entry to {shape}, since a cell is 2 x 2")
    return weights

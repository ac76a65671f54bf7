"""Whether a function still gives the values that a file holds.

Calling it on every stored sample would cost as much as starting again, so some are chosen.
"""

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Ints
from ktile.errors import FileError, KTileError
from ktile.runs.measure_plan import MeasurePlan, first_disagreement
from ktile.runs.plan import Arrays
from ktile.runs.scheduling import BatchLostError
from ktile.runs.tally import TallyOf

_ALWAYS = 4  # samples, however long they take
_SECONDS = 2.0  # after which no more are asked for
_SPREAD_SHARE = 0.1  # of the stored samples, at most, are checked beyond those four
_SPREAD_RANGE = 4, 10_000  # the fewest and the most of these
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # any first few of its multiples are spread evenly mod 1


def recheck(
    stored: TallyOf[MeasurePlan], path: Path, draw: Callable[[Ints], Generator[Arrays, None, None]]
) -> None:
    """Refuse a function that does not. `draw` gives its values for some seeds, in batches."""
    rows = _telling_rows(stored.arrays["values"])
    chosen = {name: array[rows] for name, array in stored.arrays.items()}
    deadline = time.monotonic() + _SECONDS
    checked = 0
    try:
        with closing(draw(chosen["seeds"])) as batches:
            for batch in batches:
                seed = first_disagreement(chosen, batch)
                if seed is not None:
                    raise FileError(
                        f"{path} holds another value than {stored.plan.name} gives for the sample "
                        f"with seed {seed}; choose another output"
                    )
                checked += len(batch["seeds"])
                if checked >= _ALWAYS and time.monotonic() > deadline:
                    return
    except BatchLostError as error:
        raise KTileError(f"cannot resume {path}: {error}") from error.__cause__


def _telling_rows(values: NDArray[Any]) -> list[int]:
    """The two ends, the two extremes (such as a rare event), and then rows from all over."""
    count = len(values)
    with np.errstate(all="ignore"):
        totals = values.real.reshape(count, values[0].size).sum(axis=1, dtype=float)
    rows = [0, count - 1, int(totals.argmax()), int(totals.argmin())]
    spread = int(np.clip(_SPREAD_SHARE * count, *_SPREAD_RANGE))
    rows += [int(step * _GOLDEN_RATIO % 1 * count) for step in range(1, spread + 1)]
    return list(dict.fromkeys(rows))

"""A measurement's values as the columns of a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def value_columns(values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Real columns from [sample, ...], named as in "value", "value_0_2" or "value_imaginary_1"."""
    if values.dtype == bool:
        values = values.view(np.uint8)
    parts = {"value": values.real}
    if np.iscomplexobj(values):
        parts["value_imaginary"] = values.imag
    columns = {}
    for name, part in parts.items():
        for index in np.ndindex(values.shape[1:]):
            columns["_".join([name, *map(str, index)])] = part[:, *index]
    return columns

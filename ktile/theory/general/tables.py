"""A model's weights as a table for urban renewal."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile import limits, machine
from ktile.domino_weights.cells import weight_strips
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory.general.renewal import FRACTIONS, LOGARITHMS, Table, table_of

_BYTES_PER_CELL = 256  # four weights, orders and chances, the temporaries, and the result


def fraction_table(weights: NDArray[Any]) -> Table:
    """From Fractions [type - 1, n - 1, v - 1]."""
    coefficients = table_of(weights)
    is_zero = coefficients == 0
    coefficients[is_zero] = Fraction(1)
    return Table(FRACTIONS, coefficients, is_zero.astype(np.int64) if is_zero.any() else None)


def in_logarithms(table: Table) -> Table:
    logarithm = np.vectorize(lambda value: math.log(value.numerator) - math.log(value.denominator))
    return Table(LOGARITHMS, logarithm(table.coefficients), table.orders)


def logarithm_table(model: Model) -> Table:
    """The weights of the whole diamond."""
    rank = model.rank
    if rank > limits.RENEWAL_RANK:
        raise ParameterError(
            f"this takes about rank^3 steps, so the rank may be at most {limits.RENEWAL_RANK:,}"
        )
    machine.require_memory(_BYTES_PER_CELL * rank**2, f"the exact answer at rank {rank}")
    logarithms = np.empty((2 * rank, 2 * rank))
    is_zero = np.empty((2 * rank, 2 * rank), bool)
    for levels, (mantissa, power) in weight_strips(model):
        rows = slice(2 * levels.start - 2, 2 * levels.stop - 2)
        is_zero[rows] = table_of(mantissa == 0)
        # 2 mantissa is in [1, 2), so that the weight 1 has the logarithm 0 exactly.
        strip = np.log(np.where(mantissa == 0, 1, 2 * mantissa)) + (power - 1) * math.log(2)
        logarithms[rows] = table_of(strip)
    logarithms[is_zero] = 0
    return Table(LOGARITHMS, logarithms, is_zero.astype(np.int64) if is_zero.any() else None)

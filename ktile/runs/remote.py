"""Calls on workers that we did not start, and whose ktile may not be ours.

A worker is trusted if it has our version and also reproduces some trial samples, with all that
is read off them. The version alone would let through a checkout with edits, or a stale kernel.
Each call checks anew, since workers may join a cluster at any time.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from itertools import product
from typing import Any, TypeVar

from ktile.model import Model
from ktile.runs.plan import Plan, sample_seeds
from ktile.runs.tally import gather
from ktile.runs.workers import pickle_for_fresh_process
from ktile.version import VERSION

_T = TypeVar("_T")

# The largest rank, the most colors and the samples of each trial. One has all colors of a model,
# and the other is large enough for rows of several words and for maps with bins.
_TRIALS = ((16, 64, 16), (600, 3, 1))
_TRIAL_DOMINO_WEIGHTS = ("two-periodic:0.5,3", "gamma:1,2")  # one for each route

# A Dask worker exits if it cannot unpickle a call, and the run would then wait for ever. So the
# call names nothing of ktile: it is this text, and all else arrives as bytes.
_WORKER_PROGRAM = """
import pickle
import platform

import ktile

try:
    agrees = ktile.__version__ == version and pickle.loads(trial)() == fingerprint
except (ImportError, AttributeError, TypeError):  # its modules and functions are not ours
    agrees = False
if not agrees:
    raise ktile.KTileError(
        f"a worker on {platform.node()} has a ktile {ktile.__version__} that differs from "
        f"the ktile {version} here: install the same one everywhere"
    )
result = pickle.loads(call)()
"""


class CheckedWorkers(Executor):
    """Passes calls on to `executor`, where they fail unless the worker samples `model` as we do."""

    def __init__(self, executor: Executor, model: Model, backend: str) -> None:
        self._executor = executor
        self._check = {
            "program": _WORKER_PROGRAM,
            "version": VERSION,
            "trial": pickle.dumps(partial(fingerprint, model, backend)),
            "fingerprint": fingerprint(model, "auto"),
        }

    def submit(self, fn: Callable[..., _T], /, *args: Any, **kwargs: Any) -> Future[_T]:
        variables = {**self._check, "call": _pickled(partial(fn, *args, **kwargs))}
        # `exec` runs the program on the variables, but only `eval` can return one of them.
        return self._executor.submit(eval, "exec(program) or result", variables)


def can_send(value: object) -> bool:
    try:
        _pickled(value)
    except Exception:  # each kind of object has its own way to refuse
        return False
    return True


def _pickled(value: object) -> bytes:
    """Dask brings cloudpickle, which can also send a lambda or a notebook's function."""
    try:
        cloudpickle = import_module("cloudpickle")
    except ImportError:
        return pickle_for_fresh_process(value)
    return bytes(cloudpickle.dumps(value))


def _trials(model: Model) -> Iterator[tuple[Model, int]]:
    """Small models like this one, each with a number of samples."""
    # Domino weights need not fit a smaller diamond, so others stand in for them.
    stand_ins: Sequence[Any] = _TRIAL_DOMINO_WEIGHTS if model.domino_weights else [None]
    for (rank, colors, samples), weights in product(_TRIALS, stand_ins):
        rank = min(model.rank, rank)
        colors = min(model.colors, colors)
        yield replace(model, rank=rank, colors=colors, domino_weights=weights), samples


@cache
def fingerprint(model: Model, backend: str) -> str:
    """A digest of small ensembles with the model's weights."""
    digest = hashlib.sha256()
    for trial, samples in _trials(model):
        arrays = gather(Plan.of(trial), sample_seeds(1, range(samples)).tolist(), backend)
        for name, array in arrays.items():
            digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
    return digest.hexdigest()

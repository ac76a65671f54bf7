"""Workers that we did not start, and whose ktile may not be ours: a user's executor, or Dask.

A worker is trusted if it has our version and also reproduces some trial samples, with all that
is read off them. The version alone would let through a checkout with edits, or a stale kernel.
Each call checks anew, since workers may join a cluster at any time.
"""

import hashlib
import json
import logging
import pickle
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from itertools import product
from typing import Any, TypeVar

from ktile.errors import FileError, KTileError
from ktile.files.paths import reading, user_path
from ktile.machine import require_extra
from ktile.model import Model
from ktile.model.domino_weights import Listing, Matrix
from ktile.runs.observables import EnsemblePlan
from ktile.runs.plan import Plan, sample_seeds
from ktile.runs.workers import Obstacle, obstacle_to, pickle_by_name
from ktile.version import VERSION

_T = TypeVar("_T")

_TIMEOUT_SECONDS = 3  # for the scheduler to answer
_SILENCE_SECONDS = 60  # in a run; a scheduler whose machine is gone closes no connection
_LONGEST_CAUSE = 80  # characters of one of Dask's errors
_ADDRESS = re.compile(r"\w+://.+|[^/\\]+:\d+")  # such as tcp://node:8786, or node:8786
_LARGEST_SCHEDULER_FILE = 2**24  # bytes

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
    agrees = ktile.__version__ == version and pickle.loads(trial)() == expected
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
            "trial": pickle.dumps(partial(trial_digest, model, backend)),
            "expected": trial_digest(model, "auto"),
        }

    def submit(self, fn: Callable[..., _T], /, *args: Any, **kwargs: Any) -> Future[_T]:
        variables = {**self._check, "call": _pickled(partial(fn, *args, **kwargs))}
        # `exec` runs the program on the variables, but only `eval` can return one of them.
        return self._executor.submit(eval, "exec(program) or result", variables)

    def obstacle_to(self, plan: Plan) -> Obstacle | None:
        if not plan.HAS_USER_CODE or _pickled_with_code(plan):
            return None
        try:
            return obstacle_to(plan, self, have_script=True)
        except Exception:  # the first batch will fail in the same way, and say why
            return None


def _pickled(value: object) -> bytes:
    """The workers of a `ProcessPoolExecutor` have the running script, and so its functions."""
    return _pickled_with_code(value) or pickle_by_name(value, have_script=True)


def _pickled_with_code(value: object) -> bytes | None:
    """Dask brings cloudpickle, which can also send a lambda or a notebook's function."""
    try:
        return bytes(import_module("cloudpickle").dumps(value))
    except Exception:  # it is not installed, or some object refuses in its own way
        return None


def _trials(model: Model) -> Iterator[tuple[Model, int]]:
    """Small models like this one, each with a number of samples."""
    # Given domino weights need not fit a smaller diamond, so others stand in for them.
    are_given = isinstance(model.domino_weights, Matrix | Listing)
    stand_ins: Sequence[Any] = _TRIAL_DOMINO_WEIGHTS if are_given else [model.domino_weights]
    for (rank, colors, samples), weights in product(_TRIALS, stand_ins):
        rank = min(model.rank, rank)
        colors = min(model.colors, colors)
        yield replace(model, rank=rank, colors=colors, domino_weights=weights), samples


@cache
def trial_digest(model: Model, backend: str) -> str:
    """A digest of small ensembles with the model's weights."""
    digest = hashlib.sha256()
    for trial, samples in _trials(model):
        seeds = sample_seeds(1, range(samples)).tolist()
        arrays = EnsemblePlan.of(trial).observe(seeds, backend).arrays
        for name, array in arrays.items():
            digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
    return digest.hexdigest()


@contextmanager
def connect(scheduler: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """Yield an executor, and a function that counts the workers' threads, which come and go."""
    address = scheduler_address(scheduler)
    distributed = require_extra("distributed", "cluster", "--scheduler")
    # Dask logs a traceback for each failure that is reported here in one line.
    logging.disable(logging.CRITICAL)
    try:
        try:
            client = distributed.Client(address, timeout=_TIMEOUT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = (
                "no answer"
                if isinstance(error, OSError)
                else textwrap.shorten(str(error), _LONGEST_CAUSE)
            )
            raise KTileError(f"cannot reach a Dask scheduler at {address}: {cause}") from error
        try:
            yield client.get_executor(pure=False), lambda: _count_threads(client)
        finally:
            with suppress(TimeoutError):  # a silent scheduler does not answer a farewell either
                client.close()
    finally:
        logging.disable(logging.NOTSET)


def require_answer(executor: Executor) -> None:
    """If it is a Dask client's, raise unless the scheduler answers. Dask would wait for ever."""
    client: Any = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        _count_threads(client)


def _count_threads(client: Any) -> int:
    scheduler = client.scheduler  # None once the client has noticed a closed connection
    place = f" at {scheduler.address}" if scheduler else ""
    try:
        return sum(client.nthreads(callback_timeout=_SILENCE_SECONDS).values())
    except Exception as error:  # Dask has no one exception for a closed connection
        raise KTileError(f"lost the Dask scheduler{place}") from error


def scheduler_address(given: str) -> str:
    """The address itself, or the one in a scheduler file. Dask would wait for ever for the file."""
    path = user_path(given)
    if _ADDRESS.fullmatch(given):
        return given
    with reading(path) as file:
        text = file.read(_LARGEST_SCHEDULER_FILE)
    try:
        address = json.loads(text)["address"]
    except (ValueError, LookupError, TypeError, RecursionError):
        address = None
    if not (isinstance(address, str) and address):
        raise FileError(f"{path} is not a Dask scheduler file: it names no address")
    return address

"""A Dask cluster as an executor."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from ktile.errors import FileError, KTileError
from ktile.extras import require_extra
from ktile.files.paths import reading, user_path

_TIMEOUT_SECONDS = 3  # for the scheduler to answer
_SILENCE_SECONDS = 60  # in a run; a scheduler whose machine is gone closes no connection
_ADDRESS = re.compile(r"\w+://.+|[^/\\]+:\d+")  # such as tcp://node:8786, or node:8786
_LARGEST_SCHEDULER_FILE = 2**24  # bytes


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
            cause = "no answer" if isinstance(error, OSError) else " ".join(str(error).split())[:80]
            raise KTileError(f"cannot reach a Dask scheduler at {address}: {cause}") from error
        with client:
            yield client.get_executor(pure=False), lambda: _count_threads(client, address)
    finally:
        logging.disable(logging.NOTSET)


def _count_threads(client: Any, address: str) -> int:
    try:
        return sum(client.nthreads(callback_timeout=_SILENCE_SECONDS).values())
    except Exception as error:  # Dask has no one exception for a closed connection
        raise KTileError(f"lost the Dask scheduler at {address}") from error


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

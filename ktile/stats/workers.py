"""Local worker processes that never outlive their parent.

`ProcessPoolExecutor` will not do: it hangs if a worker dies in the middle of sending a large
result, its workers survive a killed parent, and it imports the caller's script again. Here each
worker has its own two pipes, and exits the moment that its input closes.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from ktile.errors import KTileError

_T = TypeVar("_T")
# Its arguments are the parent's sys.path, so that it imports the same ktile.
_WORKER_PROGRAM = """
import sys
sys.path[:] = sys.argv[1:]
from ktile.stats.workers import serve
serve()
"""


class Workers(Executor):
    """Up to `jobs` processes, each started when it is first needed and fed by its own thread."""

    def __init__(self, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(jobs)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by thread
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[..., _T], /, *args: Any, **kwargs: Any) -> Future[_T]:
        try:
            return self._threads.submit(self._call, pickle.dumps((fn, args, kwargs)))
        except RuntimeError as error:
            raise KTileError(f"cannot start a worker ({error}); use fewer jobs") from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the workers. What they have not finished is lost."""
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            with suppress(OSError), process:  # closes the pipes
                process.wait()

    def _call(self, pickled_call: bytes) -> Any:
        process = self._own_process()
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(pickled_call)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            code = process.wait()
            cause = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise KTileError(f"a worker died ({cause})") from None
        if error:
            raise error
        return result

    def _own_process(self) -> subprocess.Popen[bytes]:
        """The calling thread's worker."""
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise KTileError("the workers were shut down")
            if thread not in self._processes:
                try:
                    self._processes[thread] = subprocess.Popen(
                        [sys.executable, "-c", _WORKER_PROGRAM, *map(str, sys.path)],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                        process_group=0,  # a terminal's Ctrl-C is for the parent alone
                    )
                except OSError as error:
                    raise KTileError(
                        f"cannot start a worker ({error.strerror}); use fewer jobs"
                    ) from error
            return self._processes[thread]


def serve() -> None:
    """A worker's life. The work is done in a thread, so that this one sees the input close."""
    with ThreadPoolExecutor(1) as thread:
        try:
            while True:
                thread.submit(_answer, *pickle.load(sys.stdin.buffer))
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)


def _answer(fn: Callable[..., object], args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    try:
        try:
            reply: tuple[object, Exception | None] = fn(*args, **kwargs), None
        except Exception as error:
            reply = None, error
        # Buffered whatever PYTHONUNBUFFERED says: a raw write may be partial.
        with open(sys.stdout.fileno(), "wb", closefd=False) as output:
            pickle.dump(reply, output, pickle.HIGHEST_PROTOCOL)
    except BaseException:  # the parent must not wait for a reply that will never come
        os._exit(1)

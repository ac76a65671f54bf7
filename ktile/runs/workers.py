"""Local worker processes that never outlive their parent.

`ProcessPoolExecutor` will not do: it hangs if a worker dies in the middle of sending a large
result, its workers survive a killed parent, and it imports the caller's script again. Here each
worker has its own two pipes, and exits the moment that its input closes.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from enum import Enum
from functools import partial
from types import FunctionType
from typing import Any, BinaryIO, TypeVar

from ktile.errors import KTileError
from ktile.runs.plan import Plan

_T = TypeVar("_T")
_STDIN, _STDOUT, _STDERR = 0, 1, 2  # as file descriptors
_TRIAL_SEEDS = 1, 2, 3
_NEW_PROCESS_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # on Windows alone
# Its arguments are the parent's sys.path, so that it imports the same ktile.
_WORKER_PROGRAM = """
import sys
sys.path[:] = sys.argv[1:]
from ktile.runs.workers import serve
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
            return self._threads.submit(self._call, pickle.dumps(partial(fn, *args, **kwargs)))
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
            pickle.dump(pickled_call, process.stdin)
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
                        # A terminal's Ctrl-C is for the parent alone, on POSIX and on Windows.
                        process_group=0,
                        creationflags=_NEW_PROCESS_GROUP,
                    )
                except OSError as error:
                    raise KTileError(
                        f"cannot start a worker ({error.strerror}); use fewer jobs"
                    ) from error
            return self._processes[thread]


class Obstacle(Enum):
    """Why some workers cannot call a user's function."""

    UNPICKLABLE = "the function cannot be pickled"
    MISSING = "the workers cannot import the function"
    CHANGED = "the workers might have another version of the function, or of its constants"


def obstacle_to(plan: Plan, workers: Executor, have_script: bool = False) -> Obstacle | None:
    """Ask a worker to load the plan. `have_script` if it may have loaded the running script."""
    try:
        pickled = pickle_by_name(plan, have_script)
    except Exception:  # each kind of object has its own way to refuse
        return Obstacle.UNPICKLABLE
    obstacle = workers.submit(_try_loading, pickled).result()
    if obstacle is Obstacle.CHANGED and plan.may_be_intact_unseen():
        return None if _agrees_in_a_trial(plan, workers) else obstacle
    return obstacle


def _agrees_in_a_trial(plan: Plan, workers: Executor) -> bool:
    """A sample on which the function fails counts as agreeing; the run itself will report that."""
    theirs = workers.submit(plan.observe, _TRIAL_SEEDS, "auto")
    ours = plan.observe(_TRIAL_SEEDS, "auto")
    return plan.disagreement(ours.arrays, lambda: theirs.result().arrays) is None


def _try_loading(pickled: bytes) -> Obstacle | None:
    try:
        plan = pickle.loads(pickled)
    except Exception:  # an import may raise anything
        return Obstacle.MISSING
    return None if plan.is_intact() else Obstacle.CHANGED


def pickle_by_name(value: object, have_script: bool) -> bytes:
    """Like `pickle.dumps`, but it fails on what a worker could not, or must not, import."""

    class CarefulPickler(pickle.Pickler):
        def reducer_override(self, obj: object) -> Any:
            if isinstance(obj, FunctionType | type):
                spec = getattr(sys.modules.get(obj.__module__), "__spec__", None)
                # A module that starts a run while it is imported would start one in each worker.
                is_being_imported = getattr(spec, "_initializing", False)
                if is_being_imported or (obj.__module__ == "__main__" and not have_script):
                    raise pickle.PicklingError(f"{obj.__name__} belongs to a running script")
            return NotImplemented  # which asks for the usual pickling

    file = io.BytesIO()
    CarefulPickler(file).dump(value)
    return file.getvalue()


def serve() -> None:
    """A worker's life. The work is done in a thread, so that this one sees the input close."""
    # The pipes move out of the reach of a user's function, whose prints then go to stderr.
    with open(os.dup(_STDIN), "rb") as calls, open(os.dup(_STDOUT), "wb") as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
        os.dup2(_STDERR, _STDOUT)
        sys.stdout = sys.stderr  # which writes each line at once; a killed worker flushes nothing
        with ThreadPoolExecutor(1) as thread:
            try:
                while True:
                    thread.submit(_answer, pickle.load(calls), replies)
            except (EOFError, pickle.UnpicklingError):
                os._exit(0)


def _answer(pickled_call: bytes, replies: BinaryIO) -> None:
    try:
        try:
            reply: tuple[object, Exception | None] = pickle.loads(pickled_call)(), None
        except Exception as error:
            reply = None, error
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()
    except BaseException:  # the parent must not wait for a reply that will never come
        os._exit(1)

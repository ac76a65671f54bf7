"""The threads that share the passes of pipeline.py, or those of the general route's way down."""

import math
import threading
from collections.abc import Callable

from ktile.errors import KTileError
from ktile.progress import Progress

_REPORT_SECONDS = 0.1  # between reports of progress, while the caller's thread only waits


class Team:
    """Threads that run passes, each behind the one before. If one fails, all stop."""

    def __init__(self, size: int, progress: Progress | None) -> None:
        self.size = size
        self._progress = progress
        self._unreported_work = 0
        self._caller = threading.current_thread()
        self._lock = threading.Lock()
        self._may_go_on = [threading.Condition(self._lock) for _ in range(size)]  # by thread
        self._levels_done = {-1: math.inf}  # by pass
        self._failures: list[BaseException] = []

    def share(self, run_pass: Callable[[int], None], passes: int) -> None:
        """Deal the passes out, to the caller's thread first, and raise the first failure."""

        def take_turns(thread: int) -> None:
            try:
                for number in range(thread, passes, self.size):
                    if not self._failures:
                        run_pass(number)
            except BaseException as failure:
                self._abandon(failure)

        others = [threading.Thread(target=take_turns, args=(i,)) for i in range(1, self.size)]
        try:
            self._start(others)
            take_turns(0)
            for thread in others:
                while thread.is_alive() and not self._failures:
                    thread.join(_REPORT_SECONDS)
                    self._report_progress()
            if not self._failures:
                self._report_progress()
        except BaseException as failure:  # Ctrl-C too, which arrives in the caller's thread
            self._abandon(failure)
        if self._failures:
            raise self._failures[0]

    def wait_for_pass_before(self, number: int, level: int) -> bool:
        """Wait until pass `number` may go up to `level`. False if the run is abandoned."""
        with self._lock:
            while self._levels_done.get(number - 1, 0) < level and not self._failures:
                self._may_go_on[number % self.size].wait()
            return not self._failures

    def record(self, number: int, level: float, work: int) -> None:
        """Note that pass `number` is done up to `level`, after so many more site updates."""
        with self._lock:
            self._levels_done[number] = level
            self._unreported_work += work
            self._may_go_on[(number + 1) % self.size].notify()
        # Only the caller's thread reports: Ctrl-C can leave a bar locked, and another would hang.
        if threading.current_thread() is self._caller:
            self._report_progress()

    def _start(self, threads: list[threading.Thread]) -> None:
        try:
            for thread in threads:
                thread.start()
        except RuntimeError:
            raise KTileError(f"cannot start {self.size} threads") from None

    def _report_progress(self) -> None:
        if self._progress:
            with self._lock:
                work = self._unreported_work
                self._unreported_work = 0
            self._progress(work)

    def _abandon(self, failure: BaseException) -> None:
        with self._lock:
            self._failures.append(failure)
            for waiting in self._may_go_on:
                waiting.notify()

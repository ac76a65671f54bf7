"""Adding up a run's batches, and keeping its file up to date.

Batches are added in the order of their samples. So a checkpoint of n samples is, byte for byte,
the finished run of n samples, and nothing but n is needed to go on from it.
"""

import time
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from ktile.errors import KTileError
from ktile.files.locks import InUseError
from ktile.progress import Progress
from ktile.runs import storage
from ktile.runs.measure_plan import MeasurePlan
from ktile.runs.plan import Arrays, Run
from ktile.runs.scheduling import BatchLostError
from ktile.runs.tally import AnyPlan, Subtotal, TallyOf, require_room, tally_bytes

_SECONDS_BETWEEN = 2.0  # two checkpoints, at least
_SHARE_OF_TIME = 0.03  # that checkpoints may take
_QUICK_SAVE_BYTES = 2**24  # so many can still be written after Ctrl-C without a long wait


class UnfinishedMeasurementError(KTileError):
    """It carries the values of the samples before the failure, since there may be no file."""

    values: NDArray[Any]


class Accumulator(Generic[AnyPlan]):
    """The run `goal` as far as it has come, starting from the `stored` samples at `path`."""

    def __init__(self, plan: AnyPlan, goal: Run, stored: int, path: Path | None) -> None:
        self._goal = goal
        self._stored = stored
        self._path = path
        self._full_path = path.absolute() if path else None
        self._has_spare = False  # a checkpoint beside `path`
        self._subtotal: Subtotal[AnyPlan] = Subtotal(plan)
        if path and stored:
            found = storage.load_as(type(plan), path)
            if found.plan.difference(plan) or found.runs != (Run(goal.seed, stored),):
                raise KTileError(f"another process is writing {path}")
            self._add(found.arrays)
        self._next_checkpoint = time.monotonic() + _SECONDS_BETWEEN

    @property
    def plan(self) -> AnyPlan:
        """With what the samples so far have told of the arrays."""
        return self._subtotal.plan

    def tally(self) -> TallyOf[AnyPlan]:
        return self._subtotal.tally([Run(self._goal.seed, self._subtotal.samples)])

    def finish(
        self, batches: Generator[Arrays, None, None], progress: Progress
    ) -> TallyOf[AnyPlan]:
        """Add the missing batches. If they stop coming, save those that came."""
        try:
            with closing(batches):
                for batch in batches:
                    self._add(batch)
                    progress(len(batch["seeds"]))
                    self._save_if_due()
        except KeyboardInterrupt:
            self._save_if_quick()
            raise
        except BatchLostError as error:
            if self._path and self._subtotal.samples:
                self._save()
            raise self._unfinished(str(error)) from error.__cause__
        return self._save()

    def _unfinished(self, cause: str) -> KTileError:
        """The error of a run that ends early. It says where the samples so far are."""
        samples = self._subtotal.samples
        share = f"{samples:,} of {self._goal.samples:,} samples"
        message = cause
        if samples and self._path:
            message += f"; {self._path} holds {share}, and running again resumes"
        if not isinstance(self.plan, MeasurePlan):
            return KTileError(message)

        if samples and not self._path:
            message += f"; this error's attribute `values` holds {share}"
        error = UnfinishedMeasurementError(message)
        error.values = self.tally().arrays["values"] if samples else np.empty(0)
        return error

    def _add(self, batch: Arrays) -> None:
        earlier_plan = self.plan
        self._subtotal = self._subtotal.plus(batch)
        if self.plan != earlier_plan:  # only now is the size of a function's values known
            require_room(self.plan, self._goal.samples)

    def _save_if_due(self) -> None:
        start = time.monotonic()
        if self._path and start > self._next_checkpoint:
            try:
                self._save()
            except InUseError:  # the reader may well be gone by the end of the run
                self._has_spare = True
            spent = time.monotonic() - start
            self._next_checkpoint = start + max(_SECONDS_BETWEEN, spent / _SHARE_OF_TIME)

    def _save_if_quick(self) -> None:
        samples = self._subtotal.samples
        if samples and tally_bytes(self.plan, samples) < _QUICK_SAVE_BYTES:
            with suppress(KTileError):
                self._save()

    def _save(self) -> TallyOf[AnyPlan]:
        tally = self.tally()
        if self._path and self._path.absolute() != self._full_path:
            self._path = self._full_path  # a user's function has changed the working folder
        if self._path and tally.samples > self._stored:
            storage.checkpoint(tally, self._path)
            if self._has_spare:
                storage.remove_spare(tally, self._path)
        return tally

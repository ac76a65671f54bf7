import os
import signal
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest

from ktile import Ensemble, KTileError, machine
from ktile.model import Model
from ktile.runs import runner, scheduling
from ktile.runs.observables import EnsemblePlan
from ktile.runs.runner import Job
from ktile.runs.workers import Workers

PLAN = EnsemblePlan.of(Model.of(9, 2, 0.3))


@pytest.fixture
def written(tmp_path):
    """Run, and return the file's bytes."""

    def run(name, samples=40, seed=3, **how):
        Ensemble.sample(9, 2, 0.3, samples=samples, seed=seed, path=tmp_path / name, **how)
        return (tmp_path / name).read_bytes()

    return run


@pytest.fixture
def single_samples(monkeypatch):
    """Batches of one sample."""
    monkeypatch.setattr(scheduling, "_LONGEST_SECONDS", 0)


class Scripted(Executor):
    """Works at once, but lets `spoil` deal with one call, counted from 0."""

    def __init__(self, call, spoil):
        self.left, self.spoil = call, spoil

    def submit(self, function, *arguments):
        future, self.left = Future(), self.left - 1
        if self.left == -1:
            self.spoil(future)
        else:
            future.set_result(function(*arguments))
        return future


def test_jobs_backends_and_executors_write_the_same_bytes(written):
    expected = written("one.npz", jobs=1)
    assert written("three.npz", jobs=3) == expected
    assert written("numpy.npz", jobs=1, backend="numpy") == expected
    with ThreadPoolExecutor(4) as threads:
        assert written("threads.npz", jobs=4, executor=threads) == expected
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert written("processes.npz", executor=processes) == expected
    assert written("other.npz", seed=4, jobs=1) != expected


def test_batches_that_end_out_of_order_write_the_same_bytes(written, single_samples):
    class Backwards(Executor):
        """Holds calls until it has four, and answers the last one first."""

        def __init__(self):
            self.held = []

        def submit(self, function, *arguments):
            self.held.append((future := Future(), function(*arguments)))
            if len(self.held) == 4:
                while self.held:
                    Future.set_result(*self.held.pop())
            return future

    assert written("backwards.npz", jobs=2, executor=Backwards()) == written("plain.npz", jobs=1)


def test_each_checkpoint_is_the_finished_run_of_its_length(
    written, tmp_path, monkeypatch, single_samples
):
    expected = [written(f"{samples}.npz", samples, jobs=1) for samples in (1, 2, 3)]
    monkeypatch.setattr(runner, "_SECONDS_BETWEEN", -1)
    monkeypatch.setattr(runner, "_SHARE_OF_TIME", float("inf"))
    path, seen = tmp_path / "run.npz", []
    job = Job.of(PLAN, 4, 3, path)
    job.finish(1, progress=lambda _: path.exists() and seen.append(path.read_bytes()))
    assert seen == expected


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (
            lambda future: future.set_exception(OSError("no\nroute")),
            r"failed \(OSError: no route\)",
        ),
        (lambda future: future.set_exception(OSError("word " * 99)), r"word \[\.\.\.\]\)"),
        (lambda future: future.set_exception(MemoryError()), "out of memory"),
        (Future.cancel, "cancelled"),
    ],
)
def test_a_lost_batch_keeps_those_before_it(written, single_samples, spoil, cause):
    with pytest.raises(KTileError, match=f"{cause}.* holds 5 of 40 samples"):
        written("run.npz", jobs=1, executor=Scripted(5, spoil))
    assert written("run.npz", seed=None, jobs=1) == written("plain.npz", jobs=1)


def test_ctrl_c_keeps_what_is_done(written, tmp_path, single_samples):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        written("run.npz", jobs=1, executor=Scripted(6, interrupt))
    assert (tmp_path / "run.npz").read_bytes() == written("plain.npz", 5, jobs=1)


def test_resuming_draws_only_the_missing_samples(written, tmp_path):
    written("run.npz", 30, jobs=1)
    drawn = []
    Job.of(PLAN, 37, None, tmp_path / "run.npz").finish(1, progress=drawn.append)
    assert sum(drawn) == 7


def test_of_two_runs_on_one_name_the_longer_one_stays(written, tmp_path):
    short = Job.of(PLAN, 5, 3, tmp_path / "run.npz")
    longer = written("run.npz", 9, jobs=1)
    assert short.finish(1).samples == 5
    assert (tmp_path / "run.npz").read_bytes() == longer


def test_a_run_does_not_overwrite_another_that_took_its_name(written, tmp_path):
    late = Job.of(PLAN, 50, 4, tmp_path / "run.npz")
    first = written("run.npz", jobs=1)
    with pytest.raises(KTileError, match=r"with seed 3, not 4.* kept in .*run-seed4.npz"):
        late.finish(1)
    assert (tmp_path / "run.npz").read_bytes() == first
    assert (tmp_path / "run-seed4.npz").read_bytes() == written("plain.npz", 50, 4, jobs=1)


def test_losers_with_one_seed_each_keep_their_samples(written, tmp_path):
    plans = [EnsemblePlan.of(Model.of(rank)) for rank in (3, 4, 5)]
    losers = [Job.of(plan, 2, 4, tmp_path / "run.npz") for plan in plans]
    written("run.npz", jobs=1)
    spares = "run-seed4.npz", "run-seed4-2.npz", "run-seed4-3.npz"
    for loser, spare in zip(losers, spares, strict=True):
        with pytest.raises(KTileError, match=f"kept in .*{spare}"):
            loser.finish(1)
    assert [Ensemble.load(tmp_path / spare).model.rank for spare in spares] == [3, 4, 5]


def test_too_many_jobs_for_the_memory_are_refused_and_the_default_takes_fewer(monkeypatch):
    monkeypatch.setattr(machine, "usable_memory", lambda: 120e6)
    monkeypatch.setattr(machine, "usable_cpus", lambda: 8)
    monkeypatch.setattr(scheduling, "Workers", None)
    with pytest.raises(KTileError, match=r"on 8 jobs needs about \d+ MB"):
        Ensemble.sample(9, samples=8, jobs=8)
    assert len(Ensemble.sample(9, samples=8)) == 8


@pytest.mark.posix("SIGKILL")
def test_workers_return_results_and_errors_and_report_their_own_death():
    with Workers(1) as workers:
        assert workers.submit(int, "ff", base=16).result() == 255
        assert isinstance(workers.submit(int, "x").exception(), ValueError)
        with pytest.raises(KTileError, match=r"a worker died \(signal 9\)"):
            workers.submit(signal.raise_signal, signal.SIGKILL).result()


def test_shutting_down_does_not_wait_for_the_work():
    with Workers(1) as workers:
        pid = workers.submit(os.getpid).result()
        endless = workers.submit(time.sleep, 10**6)
    assert endless.done()
    assert not psutil.pid_exists(pid)

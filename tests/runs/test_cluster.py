"""`ktile stats --scheduler`, against a real scheduler and worker processes on loopback."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import distributed
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile import Ensemble
from ktile.errors import FileError
from ktile.runs import cluster, scheduling
from ktile.runs.cluster import scheduler_address

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
RUN = ["stats", "-n", "64", "-k", "2", "--t", "0.3", "--seed", "1"]


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.fixture
def start(tmp_path):
    """Start a Python module as a process that ends with the test."""
    with ExitStack() as stack:

        def launch(*arguments, stderr=subprocess.DEVNULL, cwd=tmp_path):
            command = [sys.executable, "-m", *arguments]
            process = subprocess.Popen(command, cwd=cwd, stderr=stderr, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield launch


@pytest.fixture
def scheduler(start, tmp_path):
    """The scheduler's process and its address; its file is dask.json."""
    flags = ["--port", "0", "--scheduler-file", "dask.json", *LOOPBACK]
    process = start("distributed.cli.dask_scheduler", *flags)

    def address():
        with suppress(OSError, ValueError):
            return json.loads((tmp_path / "dask.json").read_text("utf-8"))["address"]

    return process, until(address)


def test_a_cluster_that_loses_a_worker_writes_what_a_local_run_does(
    cli, start, scheduler, tmp_path
):
    _, address = scheduler
    flags = [address, "--nthreads", "1", "--no-nanny", "--local-directory", ".", *LOOPBACK]
    workers = {name: start("distributed.cli.dask_worker", *flags, "--name", name) for name in "ab"}
    with distributed.Client(address) as client:
        client.wait_for_workers(2, 120)
        victim = client.run(lambda dask_worker: dask_worker.name)
        victim = next(where for where, name in victim.items() if name == "a")
        flags = ["-m", "600", "--scheduler", "dask.json", "-o", "far.npz"]
        run = start("ktile", *RUN, *flags, stderr=subprocess.PIPE)
        until(lambda: client.processing()[victim])
        workers["a"].kill()
        assert run.poll() is None
        assert (len(run.communicate()[1].splitlines()), run.returncode) == (1, 0)
        from_python = Ensemble.sample(64, 2, 0.3, samples=5, seed=1, executor=client.get_executor())
    assert cli(*RUN, "-m", 600, "-j", 1, "-o", "near.npz").code == 0
    assert (tmp_path / "far.npz").read_bytes() == (tmp_path / "near.npz").read_bytes()
    assert from_python.edges.tolist() == Ensemble.load("near.npz").edges[:5].tolist()


# Its first worker to reach the tenth sample of the run dies.
FATAL = """
import os, signal
def count(tiling):
    if tiling.seed == 5566755282872586 + 9 and not os.path.exists("died"):
        open("died", "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return tiling.interactions()
"""


@pytest.mark.posix("SIGKILL")
def test_a_measurement_outlives_a_killed_worker(cli, start, scheduler, tmp_path):
    _, address = scheduler
    flags = [address, "--nthreads", "1", "--no-nanny", "--local-directory", ".", *LOOPBACK]
    workers = [start("distributed.cli.dask_worker", *flags) for _ in range(2)]
    Path("my.py").write_text(FATAL)
    expected = Ensemble.sample(64, 2, 0.3, samples=60, seed=1, jobs=1).interactions
    command = ["measure", "my.py:count", *RUN[1:], "--scheduler", address, "-o", "far.npz"]
    assert cli(*command, "-m", 40).code == 0
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    with distributed.Client(address) as client:
        far = {"executor": client.get_executor(), "path": "far.npz"}
        values = ktile.measure(lambda tiling: tiling.interactions(), 64, 2, 0.3, samples=60, **far)
    assert values.tolist() == expected.tolist()


def test_a_run_waits_for_workers_and_ends_in_one_line_if_the_scheduler_dies(start, scheduler):
    process, address = scheduler
    flags = ["-m", "9", "--scheduler", address, "-o", "far.npz"]
    run = start("ktile", *RUN, *flags, stderr=subprocess.PIPE)
    assert "no workers yet" in run.stderr.readline()
    process.kill()
    [line] = run.stderr.read().splitlines()
    assert line.startswith("ktile: ")
    assert run.wait() == 1


@pytest.mark.posix("SIGSTOP")
def test_a_scheduler_that_falls_silent_while_a_batch_is_out_ends_the_run(
    cli, scheduler, monkeypatch
):
    process, address = scheduler
    wait = scheduling._wait_for_first

    def stop_and_wait(*arguments):
        process.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "_SILENCE_SECONDS", 0.1)
            wait(*arguments)

    monkeypatch.setattr(scheduling, "_wait_for_first", stop_and_wait)
    monkeypatch.setattr(scheduling, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(scheduling, "_CANCEL_SECONDS", 0.1)
    message = f"lost the Dask scheduler at {address}"
    with distributed.Client(address) as client:
        with pytest.raises(ktile.KTileError, match=message):
            Ensemble.sample(3, samples=2, executor=client.get_executor())
        process.send_signal(signal.SIGCONT)
    result = cli(*RUN, "-m", 9, "--scheduler", address, "-o", "far.npz", "-q")
    assert result == (1, "", f"ktile: {message}\n")


def test_a_batch_that_dask_gives_up_gets_a_whole_sentence():
    class Deadly(ThreadPoolExecutor):
        def submit(self, *_):
            future = Future()
            future.set_exception(distributed.KilledWorker("eval-1", None, 3))
            return future

    with pytest.raises(ktile.KTileError, match=r"^Dask gave up .* lack of memory$"):
        Ensemble.sample(3, samples=2, executor=Deadly())


def test_a_worker_whose_ktile_lacks_our_modules_is_refused_and_stays_up(
    cli, start, scheduler, tmp_path
):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "ktile.py").write_text(
        f"__version__ = {ktile.__version__!r}\nclass KTileError(Exception): pass"
    )
    flags = [scheduler[1], "--nthreads", "1", "--no-nanny", "--local-directory", ".", *LOOPBACK]
    worker = start("distributed.cli.dask_worker", *flags, cwd=tmp_path / "old")
    result = cli(*RUN, "-m", 9, "--scheduler", "dask.json", "-o", "far.npz", "-q")
    assert (result.code, worker.poll(), os.path.exists("far.npz")) == (1, None, False)
    assert result.err.count(f"ktile {ktile.__version__}") == 2


@pytest.fixture
def sbatch(tmp_path):
    """Run the manual's recipe as a small job, with stand-ins for the programs that it calls."""
    if sys.platform == "win32":
        pytest.skip("needs POSIX: bash and process groups")
    manual = (Path(__file__).parents[2] / "docs" / "statistics.md").read_text("utf-8")
    recipe = re.findall(r"```bash\n(.*?)```", manual, re.DOTALL)[0]
    usual = {
        "srun": 'exec "$@"',
        "dask": f'exec "{sys.executable}" -m dask "$@" {" ".join(LOOPBACK)}',
        "ktile": f'exec "{sys.executable}" -m ktile "$@" --rank 8 --samples 5',
    }

    def run(**programs):
        for name, text in (usual | programs).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
        path = f"{tmp_path}:{os.environ['PATH']}"
        environment = os.environ | {"SLURM_JOB_ID": "7", "PATH": path}
        command = [shutil.which("bash"), "-c", recipe]
        with subprocess.Popen(command, cwd=tmp_path, env=environment, process_group=0) as job:
            try:
                return job.wait(120)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(job.pid, signal.SIGKILL)  # as SLURM does when a job ends

    return run


def test_the_slurm_recipe_runs_although_dasks_usual_port_is_taken(sbatch, tmp_path):
    (tmp_path / "scheduler-7.json").write_text("from before the job was requeued")
    with socket.socket() as ours:
        with suppress(OSError):  # then it is taken already
            ours.bind(("127.0.0.1", 8786))
            ours.listen()
        assert sbatch() == 0
    assert len(Ensemble.load(tmp_path / "large.npz")) == 5


@pytest.mark.parametrize("program", ["dask", "srun"])
def test_the_slurm_recipe_fails_if_the_scheduler_or_all_workers_do(sbatch, program):
    assert sbatch(**{program: "exit 1"}) == 1


def test_an_unreachable_scheduler_gets_one_line(cli, monkeypatch):
    monkeypatch.setattr("ktile.runs.cluster._TIMEOUT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        result = cli(*RUN, "-m", 2, "--scheduler", address, "-o", "run.npz")
    assert result == (1, "", f"ktile: cannot reach a Dask scheduler at {address}: no answer\n")


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli(*RUN, "-m", 2, "--scheduler", "tcp://127.0.0.1:1", "-o", "run.npz")
    [line] = result.err.splitlines()
    assert result.code == 1
    assert "ktile[cluster]" in line
    assert "pip install distributed" in line


@given(st.binary(max_size=20) | st.sampled_from([b"[]", b"1", b'{"address": 5}', b"[" * 10**5]))
def test_a_file_without_an_address_is_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "scheduler.json"
    path.write_bytes(content)
    with pytest.raises(FileError, match="not a Dask scheduler file"):
        scheduler_address(str(path))

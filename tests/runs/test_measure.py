"""`ktile.measure`. Functions at this level can reach a process, and nested ones cannot."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra import numpy as arrays

import ktile
from ktile import KTileError, machine
from ktile.errors import FileError, ParameterError
from ktile.model import Model
from ktile.runs import runner, scheduling, storage
from ktile.runs.measurement import MeasurePlan
from ktile.runs.runner import Job

STORED = Path(__file__).parent / "data" / "measurement-1.npz"
MANUAL = Path(__file__).parents[2] / "docs" / "statistics.md"
SPECIFICATION = MANUAL.with_name("files.md")
MODEL = (6, 2, "1/3")
MASKED = np.ma.masked_less([1, 2], 2)
SEEDS = [(5566755282872586 * 3 + i) % (2**53 - 111) for i in range(200)]  # of the run with seed 3


def measure(function, samples=40, **options):
    return ktile.measure(function, *MODEL, samples=samples, **{"seed": 3, "jobs": 1} | options)


def by_loop(function, samples=40):
    return np.array([function(ktile.sample(*MODEL, seed=seed)) for seed in SEEDS[:samples]])


def center(tiling):
    return tiling.heights((-1, 0, 1, 1))


def process_id(_):
    return os.getpid()


def chatty(tiling):
    print("a line", sys.stdin.read())
    os.write(1, b"as a library in C would\n")
    return center(tiling)


def spoiled(how, index, tiling):
    if tiling.seed != SEEDS[index]:
        return center(tiling)
    if how == "exit":
        sys.exit(3)
    return 1 // 0 if how == "raise" else center(tiling)[0]


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    """Let workers find this module."""
    monkeypatch.syspath_prepend(MANUAL.parents[1])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "values.npz"


def test_the_values_are_those_of_a_loop_over_the_seeds_of_stats(path):
    values = measure(center, path=path)
    assert (values.dtype, values.flags.writeable) == (np.int32, True)
    assert np.array_equal(values, by_loop(center))
    with np.load(path) as file:
        assert np.array_equal(file["values"], values)
        assert file["seeds"].tolist() == SEEDS[:40]


def test_jobs_backends_and_executors_write_the_same_bytes(tmp_path):
    def written(**how):
        name = tmp_path / f"{len(os.listdir(tmp_path))}.npz"
        measure(center, path=name, **how)
        return name.read_bytes()

    expected = written()
    assert written(jobs=2) == written(backend="numpy") == expected
    with ThreadPoolExecutor(3) as pool:
        assert written(jobs=3, executor=pool) == expected


def test_an_importable_function_runs_in_processes_and_a_lambda_in_threads():
    assert os.getpid() not in measure(process_id, jobs=2)
    places = measure(lambda _: (os.getpid(), threading.get_ident()), jobs=2)
    assert set(places[:, 0]) == {os.getpid()}
    assert threading.get_ident() not in places[:, 1]


def test_a_function_of_a_module_that_a_worker_cannot_import_runs_in_threads(monkeypatch):
    module = type(sys)("made_in_memory")
    exec("import os\ndef where(_): return os.getpid()", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    assert set(measure(module.where, jobs=2)) == {os.getpid()}


@pytest.mark.parametrize("start", [["study.py"], ["-c", "import study"]])
def test_a_script_without_a_main_guard_runs_once(tmp_path, start):
    (tmp_path / "study.py").write_text(
        "import ktile\n"
        "def rank(tiling): return tiling.rank\n"
        "print(ktile.measure(rank, 5, samples=4, jobs=2))"
    )
    done = subprocess.run([sys.executable, *start], cwd=tmp_path, capture_output=True, timeout=120)
    assert (done.stdout.splitlines(), done.stderr) == ([b"[5 5 5 5]"], b"")


def test_a_lambda_reaches_an_executor_if_it_can_and_runs_here_if_not(monkeypatch):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert os.getpid() not in measure(lambda _: os.getpid(), executor=pool)
        monkeypatch.setitem(sys.modules, "cloudpickle", None)
        with pytest.warns(UserWarning, match="cannot be pickled"):
            assert set(measure(lambda _: os.getpid(), executor=pool)) == {os.getpid()}


POOL_SCRIPT = """
import os, sys, threading, warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
import ktile

LOCK = threading.Lock()  # which cloudpickle cannot send

def where(_):
    with LOCK:
        return os.getpid()

def runs_here(function):
    with warnings.catch_warnings(record=True) as caught:
        here = os.getpid() in ktile.measure(function, 3, samples=2, executor=pool)
    print(here, len(caught))

if __name__ == "__main__":
    def unknown_to_the_pool(tiling):
        return where(tiling)

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        runs_here(where)
        sys.modules["cloudpickle"] = None
        runs_here(where)
        runs_here(unknown_to_the_pool)
"""


def test_a_process_pool_runs_the_functions_that_it_has_from_the_script(tmp_path):
    (tmp_path / "study.py").write_text(POOL_SCRIPT)
    printed = subprocess.check_output([sys.executable, tmp_path / "study.py"], timeout=120)
    assert printed.splitlines() == [b"False 0", b"False 0", b"True 1"]


def test_what_a_function_prints_does_not_garble_a_workers_replies(capfd):
    assert np.array_equal(measure(chatty, 4, jobs=2), by_loop(center, 4))
    assert capfd.readouterr().err.count("a line") == 4


@settings(max_examples=25)
@given(
    arrays.arrays(
        arrays.boolean_dtypes()
        | arrays.integer_dtypes()
        | arrays.unsigned_integer_dtypes()
        | arrays.floating_dtypes()
        | arrays.complex_number_dtypes(),
        arrays.array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=2).map(lambda s: (5, *s)),
    )
)
def test_any_numbers_are_stored_and_resumed_as_they_are(tmp_path_factory, table):
    path = tmp_path_factory.mktemp("any") / "values.npz"
    for samples in (3, 5):
        values = measure(lambda tiling: table[SEEDS.index(tiling.seed)], samples, path=path)
    assert values.dtype == table.dtype.newbyteorder("<")
    assert np.array_equal(values, table, equal_nan=True)
    assert np.array_equal(storage.load(MeasurePlan, path).arrays["values"], table, equal_nan=True)


def test_a_float_is_not_cut_to_the_integers_before_or_after_it(path):
    def sometimes_half(tiling):
        return 0.5 if tiling.seed == SEEDS[7] else 2

    assert measure(sometimes_half, 5, path=path).dtype == np.int64
    assert measure(sometimes_half, 9, path=path).tolist() == [2] * 7 + [0.5, 2]
    assert measure(sometimes_half, 11, path=path).tolist() == [2] * 7 + [0.5, 2, 2, 2]


def test_a_function_may_return_the_same_array_each_time():
    reused = np.zeros(1, np.int64)

    def fill(tiling):
        reused[0] = tiling.seed
        return reused

    assert measure(fill)[:, 0].tolist() == SEEDS[:40]


@pytest.mark.parametrize(
    ("how", "index", "jobs", "message"),
    [
        ("raise", 23, 1, r"ZeroDivisionError: .* \(test_measure.py, line \d+\)"),
        ("raise", 23, 2, r"ZeroDivisionError: .* \(test_measure.py, line \d+\)"),
        ("exit", 23, 1, "SystemExit: 3"),
        ("shape", 23, 1, r"shape \(2, 3\) .* \(2, 2, 3\) for those before"),
        ("shape", 1, 2, r"shape \(2, 3\) .* \(2, 2, 3\) for those before"),  # a batch of its own
    ],
)
def test_a_failure_names_the_seed_and_keeps_all_samples_before_it(path, how, index, jobs, message):
    with pytest.raises(KTileError, match=message) as caught:
        measure(partial(spoiled, how, index), path=path, jobs=jobs)
    assert f"seed {SEEDS[index]}" in str(caught.value)
    assert f"holds {index} of 40 samples" in str(caught.value)
    assert np.array_equal(storage.load(MeasurePlan, path).arrays["values"], by_loop(center, index))
    assert np.array_equal(measure(center, path=path), by_loop(center))


@pytest.mark.parametrize(("how", "index"), [("raise", 23), ("shape", 23), ("raise", 0)])
def test_without_a_file_the_error_holds_the_values_before_the_failure(how, index):
    with pytest.raises(KTileError) as caught:
        measure(partial(spoiled, how, index))
    assert np.array_equal(caught.value.values, by_loop(center, index))
    assert (f"`values` holds {index} of 40" in str(caught.value)) == (index > 0)


def test_the_file_stays_where_it_was_named_if_the_function_changes_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("elsewhere")
    measure(lambda tiling: os.chdir(tmp_path / "elsewhere") or center(tiling), path="values.npz")
    assert list(tmp_path.rglob("*.npz")) == [tmp_path / "values.npz"]


def test_a_failure_on_the_first_sample_keeps_its_traceback_and_writes_nothing(path):
    with pytest.raises(KTileError, match=f"seed {SEEDS[0]}") as caught:
        measure(partial(spoiled, "raise", 0), path=path)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert not path.exists()


@pytest.mark.parametrize(
    "value",
    [None, "3", {1}, [[1], [1, 2]], [Fraction(1, 3), "a"], 10**30, MASKED, [MASKED, MASKED]],
)
def test_what_is_no_number_is_refused(value):
    with pytest.raises(KTileError, match=f"returned the {type(value).__name__} .* seed {SEEDS[0]}"):
        measure(lambda _: value)


def test_resuming_calls_the_function_on_the_missing_samples_and_a_few_stored_ones(path, tmp_path):
    called = []

    def counted(tiling):
        called.append(tiling.seed)
        return center(tiling)

    measure(counted, 150, path=path)
    del called[:]
    measure(counted, 200, path=path, seed=None)
    assert called[-50:] == SEEDS[150:]
    assert 15 <= len(called) - 50 <= 19
    measure(counted, 200, path=tmp_path / "fresh.npz")
    assert path.read_bytes() == (tmp_path / "fresh.npz").read_bytes()
    assert np.array_equal(measure(center, 7, path=path), by_loop(center, 7))


def rare(tiling):
    return float(tiling.seed == SEEDS[11])


@pytest.mark.parametrize("samples", [10, 40, 60])
@pytest.mark.parametrize(
    "other",
    [
        lambda _: 0,
        lambda tiling: rare(tiling) * 1.000001,
        lambda tiling: [rare(tiling)],
        lambda tiling: rare(tiling) if tiling.seed != SEEDS[39] else np.nan,
        lambda tiling: rare(tiling) + (tiling.seed in SEEDS[15:35]),
    ],
)
def test_resuming_with_other_values_is_refused(path, other, samples):
    measure(rare, path=path)
    before = path.read_bytes()
    with pytest.raises(KTileError, match=r"sample with seed \d+"):
        measure(other, samples, path=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("index", range(5, 40, 7))
def test_a_change_that_shows_on_any_one_sample_is_refused(path, index):
    def hits(seed, tiling):
        return tiling.seed == seed

    measure(partial(hits, None), path=path)
    with pytest.raises(FileError, match=f"seed {SEEDS[index]};"):
        measure(partial(hits, SEEDS[index]), path=path)


def test_a_change_that_no_fingerprint_sees_may_still_show_in_a_few_samples(path, monkeypatch):
    def level(_):
        return int(os.environ["LEVEL"])

    monkeypatch.setenv("LEVEL", "18")
    measure(level, path=path)
    monkeypatch.setenv("LEVEL", "17")
    with pytest.raises(FileError, match="another value"):
        measure(level, path=path)


@pytest.mark.parametrize("samples", [40, 50])
def test_another_function_that_agrees_leaves_the_file_of_a_fresh_run(path, tmp_path, samples):
    def precise(tiling):
        return tiling.interactions() / 3

    measure(lambda tiling: np.float32(precise(tiling)), path=path)
    measure(precise, samples, path=path)
    measure(precise, samples, path=tmp_path / "fresh.npz")
    assert path.read_bytes() == (tmp_path / "fresh.npz").read_bytes()


def test_a_function_that_fills_its_own_cache_stays_the_same(tmp_path):
    seen = {}

    def cached(tiling):
        return seen.setdefault(tiling.seed, tiling.interactions())

    paths = [tmp_path / f"{seed}.npz" for seed in range(3)]
    for seed, part in enumerate(paths):
        measure(cached, 2, seed=seed, path=part)
    ktile.merge(paths, path=tmp_path / "all.npz")  # which would warn of a missing fingerprint


def test_workers_are_passed_over_if_they_would_import_another_version(tmp_path, monkeypatch):
    (tmp_path / "edited.py").write_text("def level(_): return 18")
    monkeypatch.syspath_prepend(tmp_path)
    level = import_module("edited").level
    (tmp_path / "edited.py").write_text("def level(_): return 17.5")
    with pytest.warns(UserWarning, match="another version"):
        assert measure(level, 4, jobs=2).tolist() == [18] * 4


def test_resuming_allows_for_rounding(path):
    measure(rare, path=path)
    assert len(measure(lambda tiling: rare(tiling) * (1 + 1e-15), 50, path=path)) == 50


@pytest.mark.parametrize("samples", [5, 60])
def test_a_run_keeps_off_another_function_that_took_its_name_and_seed(path, samples):
    late = Job.of(MeasurePlan.of(lambda _: 2.0, Model.of(*MODEL), None), samples, 3, path)
    measure(rare, path=path)
    before = path.read_bytes()
    with pytest.raises(FileError, match=r"another value .* kept in .*values-seed3.npz"):
        late.finish(1)
    assert path.read_bytes() == before


def test_ctrl_c_keeps_what_is_done_and_checkpoints_come_on_the_way(path, monkeypatch):
    monkeypatch.setattr(scheduling, "_LONGEST_SECONDS", 0)
    monkeypatch.setattr(runner, "_SECONDS_BETWEEN", -1)
    monkeypatch.setattr(runner, "_SHARE_OF_TIME", float("inf"))

    def stored_so_far(tiling):
        if tiling.seed == SEEDS[4]:
            raise KeyboardInterrupt
        return storage.load(MeasurePlan, path).samples if path.exists() else 0

    with pytest.raises(KeyboardInterrupt):
        measure(stored_so_far, path=path)
    assert storage.load(MeasurePlan, path).arrays["values"].tolist() == [0, 1, 2, 3]


def test_a_crop_gives_the_same_values_and_nothing_outside_it(path):
    crop = (-1, 0, 1, 1)
    assert np.array_equal(measure(center, crop=crop, path=path), by_loop(center))
    for read in (lambda tiling: tiling.grid((-2, 0, 1, 1)), ktile.KTiling.interactions):
        with pytest.raises(KTileError, match=f"seed {SEEDS[0]}.* only the crop"):
            measure(read, crop=crop)
    with pytest.raises(FileError, match="crop = '-1,0,1,1', not 'none'"):
        measure(center, path=path)


def test_values_that_would_not_fit_are_refused_after_one_sample(monkeypatch):
    monkeypatch.setattr(machine, "usable_memory", lambda: 500e6)
    called = []
    with pytest.raises(KTileError, match=r"needs about 16.0 GB"):
        measure(lambda tiling: called.append(tiling) or np.zeros(1000), 10**6)
    assert len(called) == 1


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (64, {}, "must be a function of a tiling, not '64'"),
        (center, {"samples": 0}, "samples must be between"),
        (center, {"jobs": 0}, "jobs must be between"),
        (center, {"jobs": os.cpu_count}, "jobs must be a whole number"),
        (center, {"executor": 4}, "executor must be"),
        (center, {"executor": ThreadPoolExecutor}, "executor must be"),
        (center, {"executor": SimpleNamespace(submit=id, get_executor=id)}, "client.get_executor"),
        (center, {"crop": (9, 9, 12, 12)}, "lies outside the diamond"),
        (center, {"path": "values.csv"}, "end it in .npz"),
    ],
)
def test_bad_arguments_are_refused(function, options, message):
    with pytest.raises(ParameterError, match=message):
        measure(function, **options)


def test_a_version_1_file_opens_and_extends(path):
    stored = storage.load(MeasurePlan, STORED)
    assert np.array_equal(stored.arrays["values"], by_loop(center, 12))
    shutil.copy(STORED, path)
    assert np.array_equal(
        measure(center, seed=None, crop=(-1, 0, 1, 1), path=path), by_loop(center)
    )
    with np.load(STORED) as file:
        assert (file["format"], file["format_version"]) == ("ktile measurement", 1)
        documented = set(re.findall(r"`(\w+)`", SPECIFICATION.read_text("utf-8")))
        assert set(json.loads(str(file["header"]))) - documented <= set(stored.plan.model.json())


def test_the_manuals_examples_run_and_its_recipes_measure_what_they_say(cli, monkeypatch):
    monkeypatch.setattr(machine, "usable_cpus", lambda: 1)  # starting workers takes long
    found = {}
    for language, text in re.findall(
        r"^```(\w+)\n(.*?)^```", MANUAL.read_text("utf-8"), re.S | re.M
    ):
        if language == "sh":
            for line in text.splitlines():
                assert cli(*line.split("#")[0].split()[1:]).code == 0
        elif text.startswith("def "):
            Path("my.py").write_text(text)
        elif language == "python":
            exec(text, found)

    run = ktile.Ensemble.sample(64, 2, 0.2, samples=200, seed=1, jobs=1)
    assert np.array_equal(np.load("values.npz")["values"].mean(0), run.mean_height()[:, 64, 64])
    assert abs(found["positions"][:, 1] - run.edges[:, 0, 0]).max() <= 1.5
    assert found["path_covariance"].shape == (3, 3)
    first = ktile.sample(64, 2, 0.2, seed=run.seeds[0]).heights()[0]
    assert found["heights"][0].tolist() == [first[64, 64], first[62, 70]]
    assert found["covariance"] == pytest.approx(np.cov(found["heights"].T)[0, 1])
    assert abs(found["frequency"] - 1 / 8) < 3.5 * found["frequency_error"] < 0.015

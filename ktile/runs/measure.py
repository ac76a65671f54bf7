"""A user's own function of many samples."""

from concurrent.futures import Executor
from typing import Any

from numpy.typing import NDArray

from ktile.files.inputs import load_domino_weights
from ktile.files.paths import PathLike, user_path
from ktile.model import Model
from ktile.model.diagonal_weights import WeightsLike
from ktile.model.parameters import DominoWeightsLike
from ktile.numerals import Number
from ktile.runs.job import Job
from ktile.runs.measure_plan import Function, MeasurePlan


def measure(
    function: Function,
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    samples: int,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    domino_weights: DominoWeightsLike = None,
    seed: int | None = None,
    crop: tuple[int, int, int, int] | None = None,
    path: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    backend: str = "auto",
) -> NDArray[Any]:
    """Call `function` on each of `samples` tilings, and return its values as [sample, ...].

    The function takes a `KTiling`, and returns a number or an array of one fixed shape. The
    tilings are those that `Ensemble.sample` draws for the same `seed`, in the same order. With a
    `crop` (left, bottom, right, top), only that part of each is computed and can be read.

    With a `path`, the values and the samples' seeds are checkpointed there, and the run goes on
    from what is there, provided that the function still gives the stored values. If the function
    fails, the KTileError names the sample's seed. The values of all samples before it are then in
    the error's attribute `values`, and in the file.

    The work goes to `jobs` processes (default: the usable CPUs), or to threads if a fresh process
    cannot import the function; or else to any `concurrent.futures` `executor`, which should then
    have about `jobs` workers.
    """
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights))
    plan = MeasurePlan.of(function, model, crop)
    job = Job.of(plan, samples, seed, None if path is None else user_path(path), backend)
    values = job.finish(jobs, executor).arrays["values"]
    return values[:samples]  # the file may hold more

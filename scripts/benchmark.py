"""Measure ktile's speed and memory, as ratios within one run. docs/speed.md has the results.

A sample costs k N^3 / 3 site updates. Every measurement has a process of its own. All are made in
several rounds and the best counts, so that a busy spell spoils no ratio. Work on one core is timed
in processor time. The baseline is the NumPy backend on 3 colors at t = 0.2 and rank 1024.
"""

import argparse
import io
import json
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ktile
from ktile.diamond import E, N, S, W
from ktile.machine import usable_cpus
from ktile.shuffle.backends import available, choose


class Law(NamedTuple):
    """What `ktile.sample` takes after the rank. As text, it is those arguments."""

    colors: int
    t: float = 1
    keywords: str = ""

    def __str__(self) -> str:
        return f"{self.colors}, {self.t}, {self.keywords}".removesuffix(", ")

    def on(self, backend: str) -> "Law":
        return self._replace(keywords=f"backend={backend!r}")


COUPLED = Law(3, 0.2)  # the usual one
PEER_RANK = 2048
NUMPY_RANK = 1024
KERNEL_CASES = (("k = 3, t = 0.2", COUPLED, 2048), ("k = 1", Law(1), 4096))  # with a rank
SMALL_CASES = ((3, 200_000), (32, 20_000))  # a rank, and how many seeds `grids` takes
PERIODIC_RANK = 4096
GENERAL_RANK = 1024
TABLE_RANK = 316  # which has 400,000 dominoes
LOOP_COUNT = 2000  # samples that are drawn one by one, at a small rank

_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
_ONE_THREAD = "import ktile.machine; ktile.machine.usable_cpus = lambda: 1"
_TIMED_PROGRAM = """
import time, ktile
ktile.sample(8).grid()  # so that imports are not timed
{setup}
start = time.{clock}()
{timed}
print(time.{clock}() - start)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Rate(NamedTuple):
    billions_per_second: float  # of site updates
    megabytes: float

    @classmethod
    def of(cls, rank: int, colors: int, cost: Cost) -> "Rate":
        site_updates = colors * rank**3 / 3
        return cls(site_updates / 1e9 / cost.seconds, cost.megabytes)


class Bench:
    """Runs commands, and remembers the least cost of each.

    With a `checkout`, they import the ktile that lies there.
    """

    def __init__(self, folder: str, checkout: Path | None = None) -> None:
        self.picture = f"{folder}/out.png"
        self._checkout = checkout
        self._best: dict[tuple[str, ...], Cost] = {}

    def process(
        self, command: list[str], *, self_timed: bool = False, one_core: bool = False
    ) -> Cost:
        """Run a command, which may print its own time, and return its least cost so far."""
        environment = dict(os.environ, OPENBLAS_NUM_THREADS="1")  # idle ones spin, at a cost
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # users do not compile at every start
        start = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, env=environment, cwd=self._checkout
        ) as child:
            assert child.stdout
            printed = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"benchmark: this failed: {shlex.join(command)}")
        if self_timed:
            seconds = float(printed)
        elif one_core:
            seconds = usage.ru_utime + usage.ru_stime
        else:
            seconds = time.perf_counter() - start
        megabytes = usage.ru_maxrss * _BYTES_PER_RSS_UNIT / 1e6
        key = tuple(command)
        best = self._best.get(key, Cost(seconds, megabytes))
        self._best[key] = Cost(min(seconds, best.seconds), min(megabytes, best.megabytes))
        return self._best[key]

    def code(self, timed: str, setup: str = "", *, one_core: bool = True) -> Cost:
        """The cost of some lines of Python."""
        clock = "process_time" if one_core else "perf_counter"
        program = _TIMED_PROGRAM.format(setup=setup, timed=timed, clock=clock)
        return self.process([sys.executable, "-c", program], self_timed=True)

    def ktile(self, arguments: str, *, one_core: bool = False) -> Cost:
        """The cost of a whole command that writes a picture."""
        output = ["--seed", "1", "--quiet", "-o", self.picture]
        command = [sys.executable, "-m", "ktile", *arguments.split(), *output]
        return self.process(command, one_core=one_core)

    def rate(self, rank: int, model: Law = COUPLED) -> Rate:
        """The rate on one core."""
        cost = self.code(f"ktile.sample({rank}, {model}, seed=1, threads=1)")
        return Rate.of(rank, model.colors, cost)

    def peer_rate(self, command: str, rank: int) -> Rate:
        cost = self.process(shlex.split(command.replace("{rank}", str(rank))), one_core=True)
        return Rate.of(rank, 1, cost)

    def slowdown(self, rank: int, model: Law) -> float:
        """The time per site of a model, against that of the usual one."""
        return self.rate(rank).billions_per_second / self.rate(rank, model).billions_per_second

    def seconds_in_loop(self, rank: int, count: int, reading: str = "") -> float:
        """The time for one of many calls of `sample`, each followed by a `reading`."""
        call = f"ktile.sample({rank}, {COUPLED}, seed=seed, threads=1){reading}"
        return self.code(f"for seed in range({count}): {call}").seconds / count

    def seconds_in_ensemble(
        self, rank: int, count: int, jobs: int = 1, *, one_core: bool = True
    ) -> float:
        """The time for one of an ensemble's samples. One job runs in the same process."""
        run = f"ktile.Ensemble.sample({rank}, {COUPLED}, samples={count}, seed=1, jobs={jobs})"
        return self.code(run, setup="ktile.Ensemble", one_core=one_core).seconds / count

    def seconds_in_grids(self, rank: int, count: int) -> float:
        call = f"ktile.grids({rank}, {COUPLED}, seeds=range({count}), threads=1)"
        return self.code(call, setup="ktile.grids").seconds / count


def show(label: str, figure: float, remark: str = "") -> None:
    print(f"{label:66}{figure:7.2f}  {remark}".rstrip())


def rates(bench: Bench, peer: str | None) -> None:
    """A table of each backend's rate on one core."""
    cases = {}
    for label, model, kernel_rank in KERNEL_CASES:
        for name in available():
            rank = NUMPY_RANK if name == "numpy" else kernel_rank
            cases[f"{label}, rank {rank}, {name}"] = bench.rate(rank, model.on(name))

    references = {"x baseline": cases[f"k = 3, t = 0.2, rank {NUMPY_RANK}, numpy"]}
    if peer:
        references["x peer"] = bench.peer_rate(peer, PEER_RANK)
        cases[f"the peer, rank {PEER_RANK}"] = references["x peer"]

    print(f"{'one core':36}{'G sites/s':>10}{'MB':>6}", *(f"{name:>11}" for name in references))
    for label, (speed, megabytes) in cases.items():
        ratios = [speed / reference.billions_per_second for reference in references.values()]
        print(f"{label:36}{speed:10.2f}{megabytes:6.0f}", *(f"{ratio:11.1f}" for ratio in ratios))
    print()


def scaling(bench: Bench) -> None:
    """Other weights, more colors, and more threads."""
    for label, rank, model in (
        ("weights by diagonal", 2048, Law(3, 0.2, "b=[1, 1.01, ...], c=[1, 0.99, 1, ...]")),
        ("k = 8, t = 0.2", 2048, Law(8, 0.2)),
        ("k = 8, t = 0.9", 2048, Law(8, 0.9)),
        ("k = 64, t = 0.2", 1024, Law(64, 0.2)),
        ("k = 64, t = 0.99", 1024, Law(64, 0.99)),
    ):
        show(f"time per site, {label} / k = 3, t = 0.2", bench.slowdown(rank, model))
    sample = f"ktile.sample(4096, {COUPLED}, seed=1, threads=%d)"
    one, two = (bench.code(sample % threads, one_core=False).seconds for threads in (1, 2))
    show("speed at rank 4096, two threads / one", one / two)


def rules(bench: Bench) -> None:
    """Weights by name, against lists of the same numbers, which leave the same share frozen."""
    for label, weights in (
        ("a ramp", "b='ramp:4,0.25'"),
        ("a volume", "volume=1 - 2 / rank"),
        ("random b and c", "b='lognormal:0,0.5', c='lognormal:0,0.5'"),
    ):
        for job, rank, call in (
            ("one sample", 2048, "ktile.sample(rank, %s, seed=1, threads=1)"),
            ("a run", 8, "ktile.Ensemble.sample(rank, %s, samples=40_000, seed=1, jobs=1)"),
            ("a run", 32, "ktile.Ensemble.sample(rank, %s, samples=10_000, seed=1, jobs=1)"),
        ):
            setup = f"ktile.Ensemble; rank = {rank}"
            read_back = f"{setup}; b, c, _ = ktile.sample(rank, {weights}, seed=1).weights()"
            by_name = bench.code(call % f"{COUPLED}, {weights}", setup)
            as_lists = bench.code(call % f"{COUPLED}, b=b, c=c", read_back)
            show(f"time at rank {rank}, {job}, {label} / lists", by_name.seconds / as_lists.seconds)


def random_matrix(cells: int) -> str:
    """A line of Python that makes `weights`, with so many cells down and across."""
    shape = 2 * cells, 2 * cells
    return f"import numpy; weights = numpy.random.default_rng(1).uniform(0.5, 2, {shape})"


def domino_weights(bench: Bench, periodic_peer: str | None, general_peer: str | None) -> None:
    """Both routes. The times include reading the weights and computing the odds."""
    two_periodic = "weights = 'two-periodic:0.5'"
    arbitrary = random_matrix(GENERAL_RANK)
    sample = "ktile.sample(%d, domino_weights=weights, seed=1, threads=%d)"
    for label, rank, setup, peer in (
        ("two-periodic", PERIODIC_RANK, two_periodic, periodic_peer),
        ("3 x 3 periodic", PERIODIC_RANK, random_matrix(3), periodic_peer),
        ("arbitrary", GENERAL_RANK, arbitrary, general_peer),
        ("arbitrary and zero", GENERAL_RANK, f"{arbitrary}; weights[9, 9] = 0", general_peer),
    ):
        speed = Rate.of(rank, 1, bench.code(sample % (rank, 1), setup)).billions_per_second
        remark = ""
        if peer:
            peer_speed = bench.peer_rate(peer, GENERAL_RANK).billions_per_second
            remark = f"{speed / peer_speed:.1f} x peer"
        show(f"G sites/s at rank {rank}, {label} weights", speed, remark)

    for label, rank, setup in (
        ("two-periodic", 2 * PERIODIC_RANK, two_periodic),
        ("arbitrary", 2 * GENERAL_RANK, random_matrix(2 * GENERAL_RANK)),
    ):
        one = bench.code(sample % (rank, 1), setup, one_core=False).seconds
        two = bench.code(sample % (rank, 2), setup, one_core=False).seconds
        show(f"speed at rank {rank}, {label} weights, two threads / one", one / two)


def write_tables(folder: Path, rank: int) -> None:
    """A matrix and a full list of domino weights, weights by diagonal, and a tiling."""
    folder.mkdir()
    generator = np.random.default_rng(1)
    matrix = generator.uniform(0.5, 2, (2 * rank, 2 * rank))
    np.savetxt(folder / "matrix.csv", matrix, delimiter=",")
    (folder / "line.json").write_text(json.dumps(matrix.tolist()))
    (folder / "indented.json").write_text(json.dumps(matrix.tolist(), indent=2))
    np.savetxt(folder / "cb.csv", matrix.reshape(-1, 2)[: rank**2], delimiter=",", header="c,b")
    ktile.sample(rank, 4, seed=1).save(folder / "tiling.csv")

    n, v = np.indices((rank, rank)).reshape(2, -1) + 1
    x, y = v - 1 - n, v + n - 2 - rank  # each cell's lower-left square
    sides = (x, y + 1, N), (x, y, S), (x + 1, y, E), (x, y, W)
    dominoes = np.vstack([np.column_stack(np.broadcast_arrays(*side)) for side in sides])
    listed = np.column_stack([dominoes, matrix.ravel()])
    np.savetxt(folder / "list.csv", listed, "%d,%d,%d,%.17g", header="x,y,type,weight")


def tables(bench: Bench) -> None:
    """Our readers check what they read, and are set against ones that only convert."""
    imports = (
        "import json, numpy, pathlib\n"
        "from ktile.files.tables import domino_fit, domino_weights, weights\n"
    )
    as_weights = "ktile.model.Model.of(rank, domino_weights=domino_weights.read_file(path))"
    loadtxt = "numpy.loadtxt(path, delimiter=',')"
    from_json = "numpy.array(json.loads(path.read_text()))"

    def seconds(call: str, name: str, rank: int) -> float:
        folder = Path(bench.picture).parent / f"tables-{rank}"
        if not folder.exists():
            write_tables(folder, rank)
        setup = f"{imports}rank = {rank}; path = pathlib.Path({str(folder / name)!r})"
        return bench.code(call, setup).seconds

    for label, name, ours, theirs in (
        ("a matrix", "matrix.csv", as_weights, loadtxt),
        ("a JSON matrix on one line", "line.json", as_weights, from_json),
        ("an indented JSON matrix", "indented.json", as_weights, from_json),
        ("a list of all dominoes", "list.csv", as_weights, loadtxt),
        ("b and c, as fractions", "cb.csv", "weights.read_weights(path)", loadtxt),
        ("a tiling", "tiling.csv", "ktile.load(path)", "numpy.loadtxt(path, str, delimiter=',')"),
    ):
        large = seconds(ours, name, TABLE_RANK)
        growth = large / seconds(ours, name, TABLE_RANK // 2)
        remark = f"{large:.2f} s, {growth:.1f} x the time for a quarter of the numbers"
        show(f"time to read {label} / NumPy's", large / seconds(theirs, name, TABLE_RANK), remark)


def pictures(bench: Bench) -> None:
    for label, model, _ in KERNEL_CASES:
        sample = f"tiling = ktile.sample(4096, {model}, seed=1)"
        render = f"ktile.render(tiling, {bench.picture!r})"
        drawing = bench.code(render, setup=sample, one_core=False).seconds
        sampling = bench.code(sample, one_core=False).seconds
        remark = f"{drawing:.2f} s"
        show(f"time at rank 4096, {label}, drawing / sampling", drawing / sampling, remark)


def start_up(bench: Bench) -> None:
    only_imports = [sys.executable, "-c", "import numpy, click, PIL.Image"]
    imports = bench.process(only_imports, one_core=True).seconds
    command = bench.ktile("sample --rank 256 --colors 3 --t 0.2", one_core=True).seconds
    remark = f"{command:.2f} s; the aim is at most 2"
    show("time, the README's command / its imports", command / imports, remark)


def small_ranks(bench: Bench) -> None:
    for rank, count in SMALL_CASES:
        in_loop = bench.seconds_in_loop(rank, LOOP_COUNT, ".grid()")
        in_grids = bench.seconds_in_grids(rank, count)
        remark = f"{1e6 * in_grids:.1f} and {1e6 * in_loop:.0f} microseconds a sample"
        show(f"speed at rank {rank}, grids / a loop of sample and grid", in_loop / in_grids, remark)


def curves(bench: Bench) -> None:
    """The arctic curve and any gases, as `--curve` needs them."""
    sample = bench.code(f"ktile.sample(2048, {COUPLED}, seed=1, threads=1)").seconds
    lognormal = "'lognormal:0,1,seed=1'"
    for label, weights in (
        ("a volume", "volume=0.9995"),
        ("steps", "b='steps:5,0.5'"),
        ("log-normal b", f"b={lognormal}"),
        ("log-normal b and c", f"b={lognormal}, c={lognormal}"),
    ):
        call = f"ktile.limit_shape(3, 0.2, {weights}, rank=4096).arctic_curve()"
        curve = bench.code(call, "ktile.limit_shape").seconds
        show(f"time of the curve for {label} at rank 4096 / a sample of rank 2048", curve / sample)

    call = "ktile.limit_shape(domino_weights=weights).gas_regions"
    for label, setup in (
        ("two-periodic weights", "weights = 'two-periodic:0.5'"),
        ("4 x 4 cells", random_matrix(4)),
        ("4 x 4 cells of ones and twos", f"{random_matrix(4)}.round()"),
        ("6 x 6 cells", random_matrix(6)),
    ):
        curve = bench.code(call, f"{setup}; ktile.limit_shape").seconds
        show(f"time of the curve for {label} / a sample of rank 2048", curve / sample)


def windows(bench: Bench) -> None:
    rank, model, half_side = 3072, Law(2, 0.2), 64
    cusp = (769, -1857)  # where `ktile shape` puts its tip
    whole = bench.code(f"ktile.sample({rank}, {model}, seed=1, threads=1)").seconds
    for place, (x, y) in (("cusp", cusp), ("center", (0, 0))):
        crop = x - half_side, y - half_side, x + half_side, y + half_side
        call = f"ktile.grids({rank}, {model}, seeds=[1], crop={crop}, threads=1)"
        window = bench.code(call, setup="ktile.grids").seconds
        show(f"speed at rank {rank}, k = 2, a window at the {place} / the whole", whole / window)


def diagonals(bench: Bench) -> None:
    rank = 16384
    whole = bench.code(f"ktile.sample(2048, {COUPLED}, seed=1, threads=1)").seconds
    for label, chosen in (
        ("1 to 4", range(1, 5)),
        ("2N - 3 to 2N", range(2 * rank - 3, 2 * rank + 1)),
    ):
        read = f"lambda tiling: tiling.particles({chosen})[0][0]"
        options = f"samples=1, seed=1, diagonals={chosen}, jobs=1"
        call = f"ktile.measure({read}, {rank}, {COUPLED}, {options})"
        part = bench.code(call, setup="ktile.measure").seconds
        remark = "the aim is at most 1"
        show(f"time at rank {rank}, diagonals {label} / all of rank 2048", part / whole, remark)


def ensembles(bench: Bench) -> None:
    for rank, count in ((256, 1500), (2048, 16)):
        bare = bench.seconds_in_loop(rank, count // 4)
        one_job = bench.seconds_in_ensemble(rank, count)
        show(f"time at rank {rank}, an accumulated sample / a bare one", one_job / bare)
        one, two = (bench.seconds_in_ensemble(rank, count, jobs, one_core=False) for jobs in (1, 2))
        show(f"speed at rank {rank}, two jobs / one", one / two)


def compare(bench: Bench, release: Bench, label: str, aim: float, timed: str, setup: str) -> None:
    """The same lines here and in the release, on one thread. The memory is the whole process's."""
    ours = bench.code(timed, f"{_ONE_THREAD}; {setup}")
    theirs = release.code(timed, f"{_ONE_THREAD}; {setup}")
    remark = f"the aim is {aim}; {ours.megabytes:.0f} MB, and {theirs.megabytes:.0f} before"
    show(f"speed, {label} / the release", theirs.seconds / ours.seconds, remark)


def kernel(bench: Bench, release: Bench) -> None:
    """The release runs on its C kernel, or the benchmark fails: NumPy would flatter us."""
    instruction_sets = [name for name in available() if name != "numpy"]
    for (label, model, rank), name in product(KERNEL_CASES, instruction_sets):
        timed = f"ktile.sample({rank}, {model.on(name)}, seed=1)"
        compare(bench, release, f"{label}, rank {rank}, {name}", 1.1, timed, setup="ktile.sample")


def grids(bench: Bench, release: Bench) -> None:
    for rank, count, aim in ((32, 10_000, 3), (256, 200, 1.5)):
        timed = f"ktile.grids({rank}, {COUPLED.on('c')}, seeds=range({count}))"
        compare(bench, release, f"grids at rank {rank}", aim, timed, setup="ktile.grids")


def readings(bench: Bench, release: Bench) -> None:
    for member, rank, model, calls, aim in (
        ("particles", 256, COUPLED, 20, 12),
        ("paths", 256, COUPLED, 20, 12),
        ("heights", 2048, Law(1), 3, 3),
    ):
        label = f"{member}() at rank {rank}, k = {model.colors}"
        timed = f"for _ in range({calls}): tiling.{member}()"
        setup = f"tiling = ktile.sample({rank}, {model}, seed=1)"
        compare(bench, release, label, aim, timed, setup)


def drawings(bench: Bench, release: Bench) -> None:
    for view, rank, model, aim in (
        ("overlay", 2048, Law(1), 2),
        ("phases", 2048, Law(1), 3),
        ("overlay", 32, COUPLED, 4),
    ):
        label = f"the {view} PNG at rank {rank}, k = {model.colors}"
        timed = f"ktile.render(tiling, {bench.picture!r}, view={view!r})"
        setup = f"ktile.render; tiling = ktile.sample({rank}, {model}, seed=1)"
        compare(bench, release, label, aim, timed, setup)


def film(bench: Bench, release: Bench) -> None:
    gif = str(Path(bench.picture).with_suffix(".gif"))
    arguments = [*shlex.split("animate -n 30 -k 2 --t 0.2 --seed 1 --quiet -o"), gif]
    timed = f"assert run({arguments}) == 0"
    setup = "from ktile.__main__ import run"
    compare(bench, release, "the film to rank 30, k = 2", 5, timed, setup)


def large_ranks(bench: Bench) -> None:
    slowdown = bench.rate(2048).billions_per_second / bench.rate(16384).billions_per_second
    show("time per site, rank 16384 / rank 2048", slowdown)
    seconds, megabytes = bench.ktile("sample --rank 16384 --colors 3 --t 0.2 --size 4096 --json")
    show("GB for rank 16384, k = 3, to a 4096-pixel PNG", megabytes / 1000, f"{seconds:.0f} s")

    # A matrix of 17 x 17 cells takes the general route, and adds nothing to the memory.
    sample = "ktile.sample(4096, domino_weights=weights, seed=1)"
    seconds, megabytes = bench.code(sample, random_matrix(17), one_core=False)
    show("GB for rank 4096 on the general route", megabytes / 1000, f"{seconds:.0f} s")


def processor() -> str:
    if sys.platform == "linux":
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.split(":")[1].strip()
    return platform.machine()


AGAINST_RELEASE = {part.__name__: part for part in (kernel, grids, readings, drawings, film)}
ALONE = {
    part.__name__: part
    for part in (
        scaling,
        rules,
        pictures,
        start_up,
        small_ranks,
        windows,
        diagonals,
        ensembles,
        curves,
        tables,  # last, since we write them, and a child's peak memory starts from ours
    )
}
PARTS = ("rates", "domino_weights", *AGAINST_RELEASE, *ALONE)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--peer", help="a one-color shuffler to time, as 'COMMAND {rank}'")
    parser.add_argument("--periodic-peer", help="likewise, one for periodic domino weights")
    parser.add_argument("--general-peer", help="likewise, one for arbitrary domino weights")
    parser.add_argument(
        "--release", type=Path, help="a checkout of a release to compare with, its kernel built"
    )
    parser.add_argument("--repeats", type=int, default=3, help="rounds of all measurements")
    parser.add_argument("--large", action="store_true", help="also ranks that take minutes")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be positive")
    for peer in (options.peer, options.periodic_peer, options.general_peer):
        if peer and "{rank}" not in peer:
            parser.error("a peer's command must contain {rank}")
    if options.release and not (options.release / "ktile" / "__init__.py").exists():
        parser.error(f"--release: {options.release} holds no package ktile")
    for name in options.parts:
        if name not in PARTS:
            parser.error(f"there is no part {name}; the parts are {', '.join(PARTS)}")
        if name in AGAINST_RELEASE and not options.release:
            parser.error(f"the part {name} needs --release")
    return options


def run_part(name: str, bench: Bench, release: Bench, options: argparse.Namespace) -> None:
    if name == "rates":
        rates(bench, options.peer)
    elif name == "domino_weights":
        domino_weights(bench, options.periodic_peer, options.general_peer)
    elif name in ALONE:
        ALONE[name](bench)
    elif options.release:
        AGAINST_RELEASE[name](bench, release)


def main() -> None:
    options = read_options()
    names = [name for name in PARTS if name in options.parts or not options.parts]
    python = f"Python {platform.python_version()}"
    print(f"{processor()}, {usable_cpus()} CPUs, {python}, backend {choose('auto')}\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        release = Bench(folder, options.release)
        for number in range(1, options.repeats + 1):
            print(f"round {number} of {options.repeats}", file=sys.stderr)
            is_last = number == options.repeats  # only then are the best costs known
            with redirect_stdout(sys.stdout if is_last else io.StringIO()):
                for name in names:
                    run_part(name, bench, release, options)
        if options.large:
            large_ranks(bench)


if __name__ == "__main__":
    main()

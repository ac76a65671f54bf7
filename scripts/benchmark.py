"""Measure ktile's speed and memory, as ratios within one run. docs/speed.md has the results.

A sample costs k N^3 / 3 site updates. Every measurement has a process of its own. All are made in
several rounds and the best counts, so that a busy spell spoils no ratio. The baseline is the NumPy
backend on 3 colors at t = 0.2 and rank 1024.
"""

import argparse
import io
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

from ktile.machine import usable_cpus
from ktile.shuffle.backends import available, choose

COUPLED = "3, 0.2"
_TIMER = """
import time, ktile
ktile.sample(8).grid(); {setup}
start = time.perf_counter()
{timed}
print(time.perf_counter() - start)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Bench(NamedTuple):
    folder: str
    best: dict[tuple[str, ...], Cost]

    def process(self, command: list[str], *, self_timed: bool = False) -> Cost:
        """Run a command, which may print its own time, and return its least cost so far."""
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as child:
            assert child.stdout
            printed = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"benchmark: this failed: {shlex.join(command)}")
        seconds = float(printed) if self_timed else time.perf_counter() - start
        cost = Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 977))
        self.best[*command] = min(cost, self.best.get(tuple(command), cost))
        return self.best[*command]

    def code(self, timed: str, setup: str = "") -> Cost:
        program = _TIMER.format(setup=setup, timed=timed)
        return self.process([sys.executable, "-c", program], self_timed=True)

    def ktile(self, arguments: str) -> Cost:
        output = ["--seed", "1", "--quiet", "-o", f"{self.folder}/out.png"]
        return self.process([sys.executable, "-m", "ktile", *arguments.split(), *output])

    def rate(self, rank: int, model: str = COUPLED, threads: int = 1) -> tuple[float, Cost]:
        """Billions of site updates a second. `model` has the arguments after the rank."""
        cost = self.code(f"ktile.sample({rank}, {model}, seed=1, threads={threads})")
        return int(model.split(",")[0]) * rank**3 / 3e9 / cost.seconds, cost


def rates(bench: Bench, peer: str | None) -> None:
    cases = [
        (f"{label}, rank {rank}, {name}", *bench.rate(rank, f"{model}, backend={name!r}"))
        for label, model, large in (("k = 3, t = 0.2", COUPLED, 2048), ("k = 1", "1", 4096))
        for name, rank in (dict.fromkeys(available(), large) | {"numpy": 1024}).items()
    ]
    references = {"baseline": cases[len(available()) - 1][1]}
    if peer:
        cost = bench.process(shlex.split(peer.replace("{rank}", "2048")))
        references["peer"] = 2048**3 / 3e9 / cost.seconds
        print(f"peer, rank 2048: {references['peer']:.3f} G sites/s, {cost.megabytes:.0f} MB\n")
    print(
        f"{'one core':36}{'G sites/s':>10}{'MB':>6}", *(f"{'x ' + name:>11}" for name in references)
    )
    for label, rate, cost in cases:
        ratios = (f"{rate / reference:11.1f}" for reference in references.values())
        print(f"{label:36}{rate:10.2f}{cost.megabytes:6.0f}", *ratios)
    print()


def show(label: str, ratio: float, remark: str = "") -> None:
    print(f"{label:62}{ratio:6.2f}  {remark}".rstrip())


def scaling(bench: Bench) -> None:
    usual = bench.rate(2048)[0]
    for label, model in {
        "weights by diagonal": f"{COUPLED}, b=[1, 1.01, ...], c=[1, 0.99, 1, ...]",
        "k = 8, t = 0.2": "8, 0.2",
        "k = 8, t = 0.9": "8, 0.9",
    }.items():
        show(f"time per site, {label} / k = 3, t = 0.2", usual / bench.rate(2048, model)[0])
    for t in (0.2, 0.99):
        ratio = bench.rate(1024)[0] / bench.rate(1024, f"64, {t}")[0]
        show(f"time per site, k = 64, t = {t} / k = 3, t = 0.2", ratio)
    one, two = (bench.rate(4096, threads=threads) for threads in (1, 2))
    show("speed at rank 4096, two threads / one", two[0] / one[0])
    tiling = f"tiling = ktile.sample(4096, {COUPLED}, seed=1)"
    drawing = bench.code(f"ktile.render(tiling, '{bench.folder}/out.png')", tiling)
    sampling = bench.code(tiling)
    show(
        "time at rank 4096, drawing / sampling",
        drawing.seconds / sampling.seconds,
        f"{drawing.seconds:.2f} s",
    )


def small(bench: Bench) -> None:
    imports = bench.process([sys.executable, "-c", "import numpy, click, PIL.Image"])
    whole = bench.ktile("sample --rank 256 --colors 3 --t 0.2")
    show(
        "time, the README's command / its imports",
        whole.seconds / imports.seconds,
        f"{whole.seconds:.2f} s",
    )
    tiny = bench.code(f"[ktile.sample(3, {COUPLED}, seed=s).grid() for s in range(5000)]")
    show("milliseconds for a rank-3 sample with its grid", tiny.seconds / 5)


def ensembles(bench: Bench) -> None:
    for rank, count in ((256, 1500), (2048, 16)):
        bare = bench.code(
            f"for s in range({count // 4}): ktile.sample({rank}, {COUPLED}, seed=s, threads=1)"
        )
        run = f"ktile.Ensemble.sample({rank}, {COUPLED}, samples={count}, seed=1, jobs=%d)"
        one, two = (bench.code(run % jobs, "ktile.Ensemble") for jobs in (1, 2))
        show(
            f"time at rank {rank}, an accumulated sample / a bare one",
            one.seconds / bare.seconds / 4,
        )
        show(f"speed at rank {rank}, two jobs / one", one.seconds / two.seconds)


def large(bench: Bench) -> None:
    show("time per site, rank 16384 / rank 2048", bench.rate(2048)[0] / bench.rate(16384)[0])
    whole = bench.ktile("sample --rank 16384 --colors 3 --t 0.2 --size 4096 --json")
    show(
        "GB for rank 16384, k = 3, to a 4096-pixel PNG",
        whole.megabytes / 1000,
        f"{whole.seconds:.0f} s",
    )


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="a one-color shuffler to time, as 'COMMAND {rank}'")
    parser.add_argument("--repeats", type=int, default=3, help="rounds of all measurements")
    parser.add_argument("--large", action="store_true", help="also rank 16384, which takes minutes")
    options = parser.parse_args()
    if options.repeats < 1 or "{rank}" not in (options.peer or "{rank}"):
        parser.error("--repeats must be positive, and --peer must contain {rank}")
    python = f"Python {platform.python_version()}"
    print(f"{processor()}, {usable_cpus()} CPUs, {python}, backend {choose('auto')}\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, {})
        for left in reversed(range(options.repeats)):
            print(f"round {options.repeats - left} of {options.repeats}", file=sys.stderr)
            with redirect_stdout(io.StringIO() if left else sys.stdout):
                rates(bench, options.peer)
                for part in (scaling, small, ensembles):
                    part(bench)
        if options.large:
            large(bench)


if __name__ == "__main__":
    main()

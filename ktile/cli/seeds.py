"""Many seeds in one command: the list of --seeds, and each seed's file names."""

import re
from collections.abc import Sequence
from pathlib import Path

from ktile import limits
from ktile.errors import ParameterError
from ktile.files.paths import is_stdout
from ktile.numerals import read_ranges

_PLACEHOLDER = re.compile(r"\{seed(?::0(?P<width>[0-9]{1,2})d?)?\}")  # {seed} or {seed:04}


def parse_seeds(text: str) -> list[int]:
    """Such as 1-1000, or 3,5,10-20. A range includes both of its ends."""
    seeds: list[int] = []
    for some in read_ranges("--seeds", text):
        if len(seeds) + some.stop - some.start > limits.SAMPLES:
            raise ParameterError(f"--seeds has more than the limit of {limits.SAMPLES:,} seeds")
        seeds += some
    if len(set(seeds)) < len(seeds):
        raise ParameterError("--seeds names a seed twice, which would give the same sample twice")
    return seeds


def has_placeholder(template: Path) -> bool:
    return bool(_PLACEHOLDER.search(str(template)))


def check_templates(templates: Sequence[Path], seeds: Sequence[int]) -> None:
    """Refuse an output that each sample would take from the one before."""
    if len(seeds) == 1:
        return
    for template in templates:
        if is_stdout(template):
            raise ParameterError("stdout takes one file, so -o - cannot go with several --seeds")
        if not has_placeholder(template):
            raise ParameterError(
                f"with --seeds each output needs {{seed}} in its name, and {template} has none"
            )
    if len(templates) > 1:
        _refuse_shared_names(templates, seeds)


def _refuse_shared_names(templates: Sequence[Path], seeds: Sequence[int]) -> None:
    """Such as a{seed}.png for seed 11, and a1{seed}.png for seed 1."""
    seed_of_name: dict[str, int] = {}
    for seed in seeds:
        for path in paths_for(seed, templates):
            first_seed = seed_of_name.setdefault(str(path), seed)
            if first_seed != seed:
                raise ParameterError(f"the seeds {first_seed} and {seed} would both write {path}")


def paths_for(seed: int, templates: Sequence[Path]) -> list[Path]:
    def digits(found: re.Match[str]) -> str:
        return str(seed).zfill(int(found["width"] or 0))

    return [Path(_PLACEHOLDER.sub(digits, str(template))) for template in templates]

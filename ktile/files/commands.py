"""The commands that make a file again, for a user to paste into a shell.

They are built from a file's header or record, which anyone can edit. Whatever that holds, a value
stays a value, and the command replaces no file but the one that it makes again.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count, zip_longest
from pathlib import Path
from typing import Any, TypeAlias

from ktile.errors import KTileError
from ktile.files.archive import open_archive
from ktile.files.paths import lasting_name
from ktile.files.quoting import LONGEST_WORD, command_text, in_turn, piped
from ktile.model import Model
from ktile.model.domino_weights import HASH_MARK
from ktile.model.specs import is_spec
from ktile.numerals import whole_number

Record: TypeAlias = Mapping[str, Any]  # with the keys of `Model.json`

# The flags that a record may hold. None of them names an output, or bears on the law.
SWITCHES = {
    *("--rotate", "--transparent", "--curve", "--full-size", "--outlines", "--no-outlines"),
    *("--caption", "--no-caption", "--legend", "--no-legend", "--axes", "--no-axes", "--no-titles"),
}
FLAGS_WITH_VALUES = {
    *("--view", "--paths", "--show", "--crop", "--palette", "--caption"),
    *("--size", "--width", "--font-size", "--frames", "--fps", "--window", "--style"),
    *("--field", "--statistic", "--pole", "--diagonals"),
}

_ARCHIVE = (".npz",)
# How a flag and a home folder start, and in zsh the path of a program.
_MISLEADING_STARTS = ("-", "~", "=")


def picture_command(record: Record, output: str) -> str | None:
    """For a picture or a film. None if its tiling cannot be had, or the record is not ours."""
    name = record.get("made_by", "sample")
    options = record.get("options", [])
    if not _are_harmless(options):
        return None
    ending = [*options, "-o", file_word(output)]
    if name == "shape" and record["rank"] is not None:
        return _model_command(name, record, ending)
    if name == "shape":
        _, _, *flags_after_rank = Model.from_json({**record, "rank": 1}).flags()
        return command_text([name, *flags_after_rank, *ending])
    if name == "sample" and "history" in record:
        return _history_command(record["history"], ending, output)
    if name in ("sample", "animate") and record["seed"] is not None:
        return _model_command(name, record, [*_seed_flag(record["seed"]), *ending])
    if name == "render" and (source := _input_word(record.get("source"))):
        return command_text([name, source, *ending])
    return None


def tiling_command(record: Record, path: Path) -> str | None:
    """For a stored tiling. None if no seeds fix it."""
    output = output_name(path, _ARCHIVE)
    ending = ["-o", file_word(output)]
    if "history" in record:
        return _history_command(record["history"], ending, output)
    if record["seed"] is None:
        return None
    words = [*_seed_flag(record["seed"]), *ending]
    return _model_command("sample", _with_own_weights(record, path), words)


def run_command(
    name: str, record: Record, words: Sequence[str], runs: Sequence[tuple[int, int]], path: Path
) -> str | None:
    """For a stored run of `ktile NAME`. `runs` are pairs of a seed and its number of samples."""
    output = output_name(path, _ARCHIVE)
    return _run_command(name, _with_own_weights(record, path), words, runs, output)


def measure_words(source: str | None, flags: Sequence[str]) -> list[str] | None:
    """For `ktile measure`. None if the function was given in Python, or through a pipe."""
    if source is None:
        return None
    file_name, _, _ = source.rpartition(":")
    if lasting_name(Path(file_name)) is None:
        return None
    # The source is kept as it was typed, so a ~ in it does stand for the home folder.
    return [source if source.startswith("~") else file_word(source), *flags]


def plot_commands(record: Record, runs: Sequence[Record], output: str) -> list[str | None]:
    """The command for each of a plot's runs, and then that for the plot.

    The plot's command first makes those runs that are not there as they were plotted.
    """
    run_commands = []
    sources = []
    steps = []
    for number, run in enumerate(runs, 1):
        samples = list(zip(run["seeds"], run["samples"], strict=True))
        source = run.get("source")
        name = "stats"
        words = run["run_options"]
        if "function" in run:
            name = "measure"
            words = measure_words(run.get("function_source"), words)
        command = None
        if is_as_plotted(run):
            if words is not None:
                command = run_command(name, run, words, samples, Path(run["source"]))
        else:
            stem = source.removesuffix(".npz") if source else f"run-{number}"
            source = _unused_name(stem, ".npz")
            if words is not None:
                command = _run_command(name, run, words, samples, source)
            steps.append(command)
        run_commands.append(command if _are_harmless(run["run_options"]) else None)
        sources.append(file_word(str(source)))

    options = [*record["options"], *(option for run in runs for option in run["run_options"])]
    if None in steps or not _are_harmless(options):
        return [*run_commands, None]
    ending = [f"--kind={record['plot']}", *record["options"], "-o", file_word(output)]
    steps.append(command_text(["plot", *sources, *ending]))
    return [*run_commands, in_turn(list(dict.fromkeys(map(str, steps))))]


def is_as_plotted(run: Record) -> bool:
    """Whether the file that a plot was made from still holds the same samples, and no more."""
    if not (run.get("source") and os.path.isfile(run["source"])):
        return False
    try:
        with open_archive(Path(run["source"])) as archive:
            kind, _, header = archive.contents()
            stored = [(part["seed"], part["samples"]) for part in header["runs"]]
            return (
                kind == ("measurement" if "function" in run else "ensemble")
                and header.get("note_fingerprint") == run.get("fingerprint")
                and stored == list(zip(run["seeds"], run["samples"], strict=True))
                and header.get("domino_weights") == run.get("domino_weights")
                and _without_domino_weights(header) == _without_domino_weights(run)
            )
    except KTileError:
        return False


def file_word(name: str) -> str:
    """A file's name, in a form that neither ktile nor a shell takes for anything else."""
    return f"./{name}" if name.startswith(_MISLEADING_STARTS) else name


def output_name(path: Path, extensions: Sequence[str]) -> str:
    """Where a command writes the file again: in its place, if that has a name for its format."""
    name = lasting_name(path)
    if name and path.suffix.lower() in extensions:
        return name
    return _unused_name(name or "again", extensions[0])


def _unused_name(stem: str, extension: str) -> str:
    name = stem + extension
    attempts = count(1)
    while os.path.lexists(name):
        name = f"{stem}.{next(attempts)}{extension}"
    return name


def _input_word(name: str | None) -> str | None:
    """Earlier releases recorded the name of a pipe too, behind which there is nothing now."""
    return file_word(name) if name and lasting_name(Path(name)) else None


def _are_harmless(options: Iterable[str]) -> bool:
    """We write each option as one word, so none can take the next word for its value."""
    for option in options:
        flag, has_value, _ = option.partition("=")
        if flag not in (FLAGS_WITH_VALUES if has_value else SWITCHES):
            return False
    return True


def _seed_flag(seed: int) -> list[str]:
    return ["--seed", str(whole_number("seed", seed, 0))]


def _with_own_weights(record: Record, archive: Path) -> Record:
    """An archive holds its domino weights, whatever has become of the file that they came from."""
    name = lasting_name(archive)
    return {**record, "domino_weights_file": name} if name else record


def _without_domino_weights(record: Record) -> Model:
    return Model.from_json({**record, "domino_weights": None})


def _run_command(
    name: str, record: Record, words: Sequence[str], runs: Sequence[tuple[int, int]], output: str
) -> str | None:
    """`ktile NAME` for one seed; for several, that for each seed and then their merge."""
    files = [output]
    if len(runs) > 1:
        stem, _ = os.path.splitext(output)
        files = [_unused_name(f"{stem}-{seed}", ".npz") for seed, _ in runs]

    steps = []
    for (seed, samples), file in zip(runs, files, strict=True):
        ending = ["--samples", str(samples), *_seed_flag(seed), "-o", file_word(file)]
        step = _model_command(name, record, [*words, *ending])
        if step is None:
            return None
        steps.append(step)
    if len(runs) > 1:
        steps.append(command_text(["merge", *map(file_word, files), "-o", file_word(output)]))
    return in_turn(steps)


def _history_command(legs: Sequence[Record], ending: Sequence[str], output: str) -> str | None:
    """`ktile sample` for each leg, through an archive. None if the first is a given tiling."""
    if legs[0]["seed"] is None:
        return None
    stem, _ = os.path.splitext(output)
    past = file_word(_unused_name(f"{stem}-past", ".npz"))
    steps = []
    for index, leg in enumerate(legs):
        words = _seed_flag(leg["seed"])
        if index > 0:
            words = [*_flags_back_to_1(legs[index - 1], leg), *words, "--from", past]
        words += ending if index == len(legs) - 1 else ["-o", past]
        steps.append(_model_command("sample", leg, words))
    return None if None in steps else in_turn(list(map(str, steps)))


def _flags_back_to_1(earlier: Record, later: Record) -> list[str]:
    """A model's flags leave out what is 1, which after `--from` would stay as it was."""
    flags = []
    for name in ("t", "b", "c", "volume"):
        if earlier.get(name, 1) != 1 and later.get(name, 1) == 1:
            flags += [f"--{name}", "1"]
    return flags


def _model_command(name: str, record: Record, words: Sequence[str]) -> str | None:
    """The subcommand `name`, with the model's flags and then `words`.

    Domino weights that are too many for a record are named by their file, and without one there is
    no command. Weights by diagonal that are too long for an argument are piped in as a table.
    """
    if HASH_MARK in (record.get("domino_weights") or ""):
        weights_file = _input_word(record.get("domino_weights_file"))
        if weights_file is None:  # they were an array in Python, or came through a pipe
            return None
        if is_spec(weights_file):  # such as gamma:1,2.csv
            weights_file = f"./{weights_file}"
        words = ["--domino-weights", weights_file, *words]
        model = _without_domino_weights(record)
    else:
        model = Model.from_json(record)

    texts = {symbol: str(weights) for symbol, weights in model.lists().items()}
    long = {symbol: text for symbol, text in texts.items() if len(text) > LONGEST_WORD}
    if not long:
        return command_text([name, *model.flags(), *words])

    columns = [[symbol, *text.split(",")] for symbol, text in long.items()]
    rows = [",".join(cells) for cells in zip_longest(*columns, fillvalue="")]
    defaults: dict[str, Any] = dict.fromkeys(long, 1)
    other_flags = replace(model, **defaults).flags()
    return piped(rows, command_text([name, *other_flags, "--weights", "-", *words]))

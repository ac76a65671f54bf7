"""Commands for a user to paste into a shell, which make a file again."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ktile.model import Model

_LONGEST_ARGUMENT = 100_000  # characters; Linux allows 128 KiB


def command_text(words: Sequence[str]) -> str:
    """`ktile` with these arguments, quoted for the shell."""
    return shlex.join(["ktile", *words])


def model_command(name: str, model: Model, words: Sequence[str]) -> str:
    """The subcommand `name`, with the model's flags and then `words`.

    Weights that are too long for an argument are piped in as a table. The shell's own `printf`
    starts no program, and so has no such limit.
    """
    texts = {symbol: str(weights) for symbol, weights in model.sequences().items()}
    long = {symbol: text for symbol, text in texts.items() if len(text) > _LONGEST_ARGUMENT}
    if not long:
        return command_text([name, *model.flags(), *words])

    columns = [[symbol, *text.split(",")] for symbol, text in long.items()]
    rows = [",".join(cells) for cells in zip_longest(*columns, fillvalue="")]
    defaults: dict[str, Any] = dict.fromkeys(long, 1)
    other_flags = replace(model, **defaults).flags()
    command = command_text([name, *other_flags, "--weights", "-", *words])
    return f"printf '%s\\n' {' '.join(rows)} | {command}"


def not_a_flag(name: str) -> str:
    """A file's name, in a form that ktile takes for nothing else."""
    return f"./{name}" if name.startswith(("-", "~")) else name

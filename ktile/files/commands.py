"""Commands for a user to paste into a shell, which make a file again."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ktile.files import windows_words
from ktile.model import Model

_IS_WINDOWS = sys.platform == "win32"
# In characters. Linux allows 128 KiB for an argument, and cmd 8,191 for a whole command.
_LONGEST_WEIGHTS = 3000 if _IS_WINDOWS else 100_000


def command_text(words: Sequence[str]) -> str:
    """`ktile` with these arguments, quoted for the shells of this system."""
    join = windows_words.join if _IS_WINDOWS else shlex.join
    return f"ktile {join(words)}"


def in_turn(commands: Sequence[str]) -> str:
    """Commands that run one after another. The PowerShell that comes with Windows has no &&."""
    return ("\n" if _IS_WINDOWS else " && ").join(commands)


def model_command(name: str, model: Model, words: Sequence[str]) -> str:
    """The subcommand `name`, with the model's flags and then `words`.

    Weights that are too long for an argument are piped in as a table. The shell's own `printf`
    starts no program, and so has no such limit. On Windows, only PowerShell takes so long a line.
    """
    source = model.weights_source()
    if source:  # the domino weights are too many for a command, so it names their file
        words = ["--domino-weights", not_a_flag(source.name), *words]
        model = replace(model, domino_weights=None)

    texts = {symbol: str(weights) for symbol, weights in model.sequences().items()}
    long = {symbol: text for symbol, text in texts.items() if len(text) > _LONGEST_WEIGHTS}
    if not long:
        return command_text([name, *model.flags(), *words])

    columns = [[symbol, *text.split(",")] for symbol, text in long.items()]
    rows = [",".join(cells) for cells in zip_longest(*columns, fillvalue="")]
    defaults: dict[str, Any] = dict.fromkeys(long, 1)
    other_flags = replace(model, **defaults).flags()
    command = command_text([name, *other_flags, "--weights", "-", *words])
    if _IS_WINDOWS:
        strings = ",".join(f"'{row}'" for row in rows)  # which hold nothing but numbers
        return f"{strings} | {command}"
    return f"printf '%s\\n' {' '.join(rows)} | {command}"


def not_a_flag(name: str) -> str:
    """A file's name, in a form that ktile takes for nothing else."""
    return f"./{name}" if name.startswith(("-", "~")) else name

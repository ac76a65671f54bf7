"""Commands for a user to paste into a shell, which make a file again.

On Windows we cannot know whether a command will be pasted into cmd or PowerShell, and their rules
for quoting differ. They agree on double quotes around ordinary text. The few characters that one of
them still acts on there are written by number, such as {U+0024} for $, and `ktile --escaped` reads
those back.
"""

import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `unescape` runs before NumPy may be loaded
    from ktile.model import Model

ESCAPED_FLAG = "--escaped"

_IS_WINDOWS = sys.platform == "win32"
# In characters. Linux allows 128 KiB for an argument, and cmd 8,191 for a whole command.
_LONGEST_WEIGHTS = 3000 if _IS_WINDOWS else 100_000

# PowerShell splits a word with one leading dash at a dot or a colon, so of those only -o is bare.
_BARE = re.compile(r"-[a-z]|(--)?\w[\w./=+-]*", re.ASCII)
_ACTIVE_IN_QUOTES = re.compile(
    r"""
      [%!]                # cmd's variables
    | [$`]                # PowerShell's variables and escapes
    | ["\u201c-\u201e]    # PowerShell takes typographic quotes for plain ones
    | [\x00-\x1f\x7f\x85\u2028\u2029]   # line breaks and other controls
    | \\\Z                # a backslash would escape the closing quote
    | \{(?=U\+)           # the start of what only looks like an escape
    """,
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\{U\+([0-9A-F]{4})\}")


def command_text(words: Sequence[str]) -> str:
    """`ktile` with these arguments, quoted for the shells of this system."""
    join = windows_join if _IS_WINDOWS else shlex.join
    return f"ktile {join(words)}"


def in_turn(commands: Sequence[str]) -> str:
    """Commands that run one after another. The PowerShell that comes with Windows has no &&."""
    return ("\n" if _IS_WINDOWS else " && ").join(commands)


def model_command(name: str, model: "Model", words: Sequence[str]) -> str:
    """The subcommand `name`, with the model's flags and then `words`.

    Weights that are too long for an argument are piped in as a table. The shell's own `printf`
    starts no program, and so has no such limit. On Windows, only PowerShell takes so long a line.
    """
    source = model.weights_source()
    if source:  # the domino weights are too many for a command, so it names their file
        words = ["--domino-weights", not_a_flag(source.name), *words]
        model = replace(model, domino_weights=None)

    texts = {symbol: str(weights) for symbol, weights in model.lists().items()}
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


def windows_join(words: Sequence[str]) -> str:
    """The arguments of ktile as they are typed into either shell of Windows."""
    escaped = [_ACTIVE_IN_QUOTES.sub(_by_number, word) for word in words]
    if escaped != list(words):
        escaped.insert(0, ESCAPED_FLAG)
    return " ".join(map(_quote, escaped))


def unescape(arguments: list[str]) -> list[str]:
    """The words that `windows_join` was given, from those that a shell passes on."""
    if arguments[:1] != [ESCAPED_FLAG]:
        return arguments
    return [_ESCAPE.sub(_character, word) for word in arguments[1:]]


def _quote(word: str) -> str:
    return word if _BARE.fullmatch(word) else f'"{word}"'


def _by_number(found: re.Match[str]) -> str:
    return f"{{U+{ord(found[0]):04X}}}"


def _character(found: re.Match[str]) -> str:
    return chr(int(found[1], 16))

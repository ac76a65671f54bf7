"""Words as they are typed into a shell, so that each reaches ktile as it is.

On Windows we cannot know whether a command will be pasted into cmd or PowerShell, and their rules
for quoting differ. They agree on double quotes around ordinary text. The few characters that one of
them still acts on there are written by number, such as {U+0024} for $, and `ktile --escaped` reads
those back. So is, on every system, a character that a terminal would not show: it could not be
copied, and it could change how the rest of the command looks.
"""

import re
import shlex
import sys
from collections.abc import Callable, Sequence

ESCAPED_FLAG = "--escaped"

_IS_WINDOWS = sys.platform == "win32"
# In characters. Linux allows 128 KiB for an argument, and cmd 8,191 for a whole command.
LONGEST_WORD = 3000 if _IS_WINDOWS else 100_000

_ESCAPE = re.compile(r"\{U\+([0-9A-F]{4}|0[0-9A-F]{5}|10[0-9A-F]{4})\}")
_LAST_WITH_FOUR_DIGITS = 0xFFFF
_LIKE_AN_ESCAPE = re.compile(r"\{(?=U\+)")

# PowerShell splits a word with one leading dash at a dot or a colon, so of those only -o is bare.
_BARE_ON_WINDOWS = re.compile(r"-[a-z]|(--)?\w[\w./=+-]*", re.ASCII)
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(
    r"""
      [%!]                # cmd's variables
    | [$`]                # PowerShell's variables and escapes
    | ["\u201c-\u201e]    # PowerShell takes typographic quotes for plain ones
    | \\\Z                # a backslash would escape the closing quote
    """,
    re.VERBOSE,
)


def command_text(words: Sequence[str]) -> str:
    """`ktile` with these arguments, quoted for the shells of this system."""
    join = windows_join if _IS_WINDOWS else posix_join
    return f"ktile {join(words)}"


def in_turn(commands: Sequence[str]) -> str:
    """Commands that run one after another. The PowerShell that comes with Windows has no &&."""
    return ("\n" if _IS_WINDOWS else " && ").join(commands)


def piped(rows: Sequence[str], command: str) -> str:
    """A command that gets rows of numbers on stdin, however many they are.

    The shell's own `printf` starts no program, and so has no limit on its arguments. On Windows,
    only PowerShell takes so long a line.
    """
    if _IS_WINDOWS:
        strings = ",".join(f"'{row}'" for row in rows)
        return f"{strings} | {command}"
    return f"printf '%s\\n' {shlex.join(rows)} | {command}"


def posix_join(words: Sequence[str]) -> str:
    """The arguments of ktile as they are typed into sh, bash or zsh."""
    return _join(words, [_visible(word) for word in words], shlex.quote)


def windows_join(words: Sequence[str]) -> str:
    """The arguments of ktile as they are typed into either shell of Windows."""
    escaped = [_ACTIVE_IN_DOUBLE_QUOTES.sub(_match_by_number, _visible(word)) for word in words]
    return _join(words, escaped, _quote_on_windows)


def unescape(arguments: list[str]) -> list[str]:
    """The words that were joined, from those that a shell passes on."""
    if arguments[:1] != [ESCAPED_FLAG]:
        return arguments
    return [_ESCAPE.sub(_character, word) for word in arguments[1:]]


def _join(words: Sequence[str], escaped: list[str], quote: Callable[[str], str]) -> str:
    if escaped != list(words):
        escaped = [ESCAPED_FLAG, *escaped]
    return " ".join(map(quote, escaped))


def _visible(word: str) -> str:
    word = _LIKE_AN_ESCAPE.sub(_match_by_number, word)
    return "".join(letter if letter.isprintable() else _by_number(letter) for letter in word)


def _quote_on_windows(word: str) -> str:
    return word if _BARE_ON_WINDOWS.fullmatch(word) else f'"{word}"'


def _by_number(letter: str) -> str:
    digits = 4 if ord(letter) <= _LAST_WITH_FOUR_DIGITS else 6
    return f"{{U+{ord(letter):0{digits}X}}}"


def _match_by_number(found: re.Match[str]) -> str:
    return _by_number(found[0])


def _character(found: re.Match[str]) -> str:
    return chr(int(found[1], 16))

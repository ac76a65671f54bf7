"""Arguments that mean the same to both shells of Windows, cmd and PowerShell.

We cannot know which of them a command will be pasted into, and their rules for quoting differ.
They agree on double quotes around ordinary text. The few characters that one of them still acts on
there are written by number, such as {U+0024} for $, and `ktile --escaped` reads those back.
"""

import re
from collections.abc import Sequence

ESCAPED_FLAG = "--escaped"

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


def join(words: Sequence[str]) -> str:
    """The arguments of ktile as they are typed."""
    escaped = [_ACTIVE_IN_QUOTES.sub(_by_number, word) for word in words]
    if escaped != list(words):
        escaped.insert(0, ESCAPED_FLAG)
    return " ".join(map(_quote, escaped))


def unescape(arguments: list[str]) -> list[str]:
    """The words that `join` was given, from those that a shell passes on."""
    if arguments[:1] != [ESCAPED_FLAG]:
        return arguments
    return [_ESCAPE.sub(_character, word) for word in arguments[1:]]


def _quote(word: str) -> str:
    return word if _BARE.fullmatch(word) else f'"{word}"'


def _by_number(found: re.Match[str]) -> str:
    return f"{{U+{ord(found[0]):04X}}}"


def _character(found: re.Match[str]) -> str:
    return chr(int(found[1], 16))

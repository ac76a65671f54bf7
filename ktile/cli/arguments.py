"""The two things in a command line that we read before Click does.

--caption may stand alone. Click would take any text after it for the next flag if it starts with a
dash, even in --caption=-1. So to Click it always has a value, and we supply the empty one.

The shells of Windows leave * and ? in the names of input files to the program. Click's own
expansion takes every argument for a pattern, and also replaces $NAME and %NAME%, which would spoil
a caption.
"""

import glob
import os
import re
from collections import deque
from collections.abc import Sequence

import click

from ktile.errors import FileError

_MAY_STAND_ALONE = "--caption"
_LONG_FLAG = re.compile(r"--[a-z-]*(=.*)?", re.DOTALL)
_SHORT_FLAG = re.compile(r"-[a-zA-Z]")
_SHORT_FLAG_WITH_VALUE = re.compile(r"(?P<flag>-[a-z])[\w./\\~{-]")  # as in -n8 or -o./out.png
_WORD_LIKE_A_WEIGHT = re.compile(r"-[tbc]\D")  # as in "-the cusp", but not in -t0.2


def as_meant(command: click.Command, arguments: Sequence[str], *, wildcards: bool) -> list[str]:
    """A subcommand's arguments for Click. With `wildcards`, patterns give way to their files."""
    options = [param for param in command.params if isinstance(param, click.Option)]
    flags = {name for option in options for name in option.opts}
    with_value = {name for option in options if not option.is_flag for name in option.opts}
    positional = [param for param in command.params if isinstance(param, click.Argument)]
    expands = wildcards and any(param.type.name == "file" for param in positional)

    def files(word: str) -> list[str]:
        return _matches(word) if expands else [word]

    meant = []
    rest = deque(arguments)
    while rest:
        word = rest.popleft()
        if word == "--":  # after which nothing is an option
            meant.append(word)
            while rest:
                meant += files(rest.popleft())
        elif word == _MAY_STAND_ALONE and (not rest or _is_flag(rest[0], flags)):
            meant.append(f"{word}=")
        elif word in with_value and rest:
            meant += [word, rest.popleft()]
        elif word.startswith("-"):
            meant.append(word)
        else:
            meant += files(word)
    return meant


def _is_flag(word: str, flags: set[str]) -> bool:
    """Whether a word reads as a flag, be it misspelled, rather than as text such as "-n<x"."""
    if _LONG_FLAG.fullmatch(word) or _SHORT_FLAG.fullmatch(word):
        return True
    if _WORD_LIKE_A_WEIGHT.match(word):
        return False
    joined = _SHORT_FLAG_WITH_VALUE.match(word)
    return joined is not None and joined["flag"] in flags


def _matches(word: str) -> list[str]:
    if not ("*" in word or "?" in word) or os.path.exists(word):
        return [word]
    pattern = os.path.expanduser(word).replace("[", "[[]")  # a plain character on Windows
    names = sorted(glob.glob(pattern))
    if not names:
        raise FileError(f"no file matches {word}")
    return [os.path.join(".", name) if name.startswith("-") else name for name in names]

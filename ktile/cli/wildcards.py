"""Expanding * and ? in the names of input files, which the shells of Windows leave to the program.

Click's own expansion takes every argument for a pattern, and also replaces $NAME and %NAME%. That
would spoil a caption.
"""

import glob
import os
from collections.abc import Sequence
from itertools import islice

import click

from ktile.cli.group import COMMANDS, ktile
from ktile.errors import FileError


def expand_wildcards(arguments: list[str]) -> list[str]:
    """The arguments of ktile, with each pattern replaced by the files that it matches."""
    if not arguments or arguments[0] not in COMMANDS:
        return arguments
    name, *rest = arguments
    command = ktile.get_command(click.Context(ktile), name)
    assert command
    return [name, *_expand_files(command, rest)]


def _expand_files(command: click.Command, arguments: Sequence[str]) -> list[str]:
    positional = [param for param in command.params if isinstance(param, click.Argument)]
    if not any(param.type.name == "file" for param in positional):
        return list(arguments)
    options = [param for param in command.params if isinstance(param, click.Option)]
    with_value = {name for option in options if not option.is_flag for name in option.opts}

    expanded = []
    words = iter(arguments)
    for word in words:
        if word == "--":  # after which nothing is an option
            expanded.append(word)
            for pattern in words:
                expanded += _matches(pattern)
        elif word in with_value:
            expanded += [word, *islice(words, 1)]
        elif word.startswith("-"):
            expanded.append(word)
        else:
            expanded += _matches(word)
    return expanded


def _matches(word: str) -> list[str]:
    if not ("*" in word or "?" in word) or os.path.exists(word):
        return [word]
    pattern = os.path.expanduser(word).replace("[", "[[]")  # a plain character on Windows
    names = sorted(glob.glob(pattern))
    if not names:
        raise FileError(f"no file matches {word}")
    return [os.path.join(".", name) if name.startswith("-") else name for name in names]

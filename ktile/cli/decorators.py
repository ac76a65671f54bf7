"""Bundling options, so that several commands can share them."""

from collections.abc import Callable
from typing import TypeAlias

Command: TypeAlias = Callable[..., None]
Decorator: TypeAlias = Callable[[Command], Command]


def stacked(*options: Decorator) -> Decorator:
    """Several options as one decorator, in the order that --help shows."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate

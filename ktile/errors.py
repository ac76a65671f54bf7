"""What the library raises. Each message is one sentence that can be shown to a user as it is."""

from collections.abc import Collection

from ktile.phrases import abbreviated

_LONGEST_QUOTE = 40  # characters


class KTileError(Exception):
    """Base of every error that ktile raises on purpose."""


class ParameterError(KTileError, ValueError):
    """A value is malformed, out of range or past one of the limits."""


class FileError(KTileError, ValueError):
    """A file cannot be read or written, or does not hold what it should."""


def quoted(value: object) -> str:
    """A user's value as a message shows it: in quotes, and cut where it is long."""
    return repr(abbreviated(str(value), _LONGEST_QUOTE))


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    """The choice that `value` names, in upper or lower case."""
    choice = str(value).lower()
    if choice not in choices:
        raise ParameterError(f"{name} must be one of {', '.join(choices)}, not {quoted(value)}")
    return choice

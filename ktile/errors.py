"""What the library raises. Each message is one sentence that can be shown to a user as it is."""

from collections.abc import Collection


class KTileError(Exception):
    """Base of every error that ktile raises on purpose."""


class ParameterError(KTileError, ValueError):
    """A value is malformed, out of range or past one of the limits."""


class FileError(KTileError, ValueError):
    """A file cannot be read or written, or does not hold what it should."""


def quoted(value: object) -> str:
    """A user's value as a message shows it: in quotes, and cut where it is long."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    """The choice that `value` names, in any case."""
    if str(value).lower() not in choices:
        raise ParameterError(f"{name} must be one of {', '.join(choices)}, not {quoted(value)}")
    return value.lower()

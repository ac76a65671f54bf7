"""Waiting for a file on Windows, where one program's use of it can shut the others out.

There a file that is open cannot be renamed or replaced, and one that is being replaced or removed
cannot be opened. Both show as a PermissionError.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ktile.errors import FileError

_T = TypeVar("_T")

READER_SECONDS = 5.0  # in which a virus scanner or `ktile info` is done with a file
RENAME_SECONDS = 0.5  # in which another process has replaced or removed one
_RETRY_SECONDS = 0.02


class InUseError(FileError):
    """Another program keeps a file open, so that Windows will not replace it."""


def patiently(action: Callable[[], _T], seconds: float) -> _T:
    """Do `action`. On Windows, try again for so long while permission is denied."""
    if sys.platform == "win32":
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                return action()
            time.sleep(_RETRY_SECONDS)
    return action()

"""The optional dependencies."""

from importlib import import_module
from types import ModuleType

from ktile.errors import KTileError


def require_extra(package: str, extra: str, purpose: str) -> ModuleType:
    """Import the package that an extra brings, or say how to get it."""
    try:
        return import_module(package)
    except ImportError:
        raise KTileError(
            f"{purpose} needs the extra ktile[{extra}]: "
            f"run pip install '.[{extra}]' in ktile's folder, or pip install {package}"
        ) from None

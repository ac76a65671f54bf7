"""A picture's options, checked."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ktile import limits
from ktile.diamond import Window
from ktile.errors import ParameterError, one_of, quoted
from ktile.numerals import whole_number, whole_numbers
from ktile.pictures.lengths import Length, parse_font_size, parse_width
from ktile.pictures.palette import Palette
from ktile.pictures.views.catalog import VIEWS

_LEAST_WIDTH = 16  # pixels


@dataclass(frozen=True)
class Style:
    """The picture options, under the names of their flags. Build one with `Style.of`."""

    view: str = "overlay"
    show: tuple[int, ...] | None = None
    crop: Window | None = None
    rotate: bool = False
    palette: Palette = Palette.of("default")  # noqa: RUF009 (immutable)
    outlines: bool | None = None
    transparent: bool = False
    caption: str | None = None  # "" for the parameters
    curve: bool = False
    size: int | None = None
    width: Length | None = None
    font_size: Length | None = None
    legend: bool | None = None
    axes: bool = False
    paths: int | None = None

    @classmethod
    def of(cls, /, **options: Any) -> "Style":
        """Check options as the command line or a caller gives them; None means the default."""
        names = [field.name for field in fields(cls)]
        checked: dict[str, Any] = {}
        if "path_count" in options:  # to a command, `paths` are its files
            options["paths"] = options.pop("path_count")
        for name, value in options.items():
            if name not in names:
                raise ParameterError(f"{quoted(name)} is none of the options {', '.join(names)}")
            if isinstance(value, np.ndarray) and value.ndim == 0:
                value = value[()]  # the one value in it
            if value is not None:
                checked[name] = _READERS[name](value) if name in _READERS else switch(name, value)
        if "paths" in checked and checked.setdefault("view", "paths") != "paths":
            raise ParameterError(f"paths goes with the view paths, not with {checked['view']}")
        return cls(**checked)

    def flags(self) -> list[str]:
        """The command-line flags that give this style."""
        flags = []
        for field in fields(self):
            value = getattr(self, field.name)
            if value != field.default:
                flags.append(_flag(field.name.replace("_", "-"), value))
        return flags


def switch(name: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise ParameterError(f"{name} must be True or False, not {quoted(given)}")
    return bool(given)


def _view(given: object) -> str:
    """The plot of the same quantity as the view arctic is called flippable."""
    return "arctic" if str(given).lower() == "flippable" else one_of("view", str(given), VIEWS)


def _caption(given: object) -> str | None:
    if isinstance(given, bool | np.bool_):
        return "" if given else None
    text = " ".join(str(given).split())
    if len(text) > limits.CAPTION or not text.isprintable():
        raise ParameterError(f"a caption takes up to {limits.CAPTION} printable characters")
    return text


# How each option is checked. Those that are not here are switches.
_READERS: dict[str, Callable[[Any], Any]] = {
    "view": _view,
    "show": lambda show: tuple(sorted(set(whole_numbers("show", show)))),
    "crop": Window.of,
    "palette": Palette.of,
    "caption": _caption,
    "size": lambda size: whole_number("size", size, _LEAST_WIDTH, limits.PIXELS),
    "width": parse_width,
    "font_size": parse_font_size,
    "paths": lambda paths: whole_number("paths", paths, 1, limits.RANK),
}


def _flag(name: str, value: object) -> str:
    if value is False:
        return f"--no-{name}"
    if value is True or value == "":
        return f"--{name}"
    if isinstance(value, Palette):
        text = value.name
    elif isinstance(value, tuple):
        text = ",".join(map(str, value))
    else:
        text = str(value)
    if name == "caption" and text.startswith("-"):
        text = " " + text  # or a release up to 1.1 takes it for the next flag
    return f"--{name}={text}"

"""A plot's options, checked. Those that pictures have too mean the same here."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ktile.errors import ParameterError, one_of, quoted
from ktile.files.paths import lasting_name
from ktile.pictures.lengths import Length
from ktile.pictures.style import Style, switch
from ktile.pictures.users_axes import checked_axes, refuse_page_options

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALETTES = ("default", "gray")
_OPTIONS = ("size", "width", "font_size", "palette", "caption", "titles", "legend", "axes")


@dataclass(frozen=True)
class Look:
    """How a plot is drawn. Build one with `Look.of`."""

    size: int | None = None  # pixels across
    width: Length | None = None
    font_size: Length | None = None
    caption: str | None = ""  # "" for the parameters, and None for no caption
    titles: bool = True  # of the panels
    legend: bool = True
    axes: bool = True
    is_gray: bool = False
    panels: tuple["Axes", ...] = ()  # the user's axes, which take the place of a page

    # A function follows the caller's rcParams. The command has its own, with a file's over them.
    has_own_style: bool = False
    style: Path | None = None

    @classmethod
    def of(cls, ax: object = None, /, **options: Any) -> "Look":
        """Check the options of `ktile.plot`; None means the default."""
        for name in options:
            if name not in _OPTIONS:
                raise ParameterError(f"{quoted(name)} is none of the options {', '.join(_OPTIONS)}")
        given = {name: value for name, value in options.items() if value is not None}
        titles, legend, axes = (
            switch(name, given.pop(name, True)) for name in ("titles", "legend", "axes")
        )
        is_gray = one_of("a plot's palette", given.pop("palette", "default"), PALETTES) == "gray"
        given.setdefault("caption", titles and ax is None)
        page = Style.of(**given)
        panels: tuple[Axes, ...] = ()
        if ax is not None:
            panels = checked_axes(ax)
            refuse_page_options(page)
        return cls(
            size=page.size,
            width=page.width,
            font_size=page.font_size,
            caption=page.caption,
            titles=titles,
            legend=legend,
            axes=axes,
            is_gray=is_gray,
            panels=panels,
        )

    def flags(self) -> list[str]:
        """The command-line flags that give this look."""
        is_usual_caption = self.caption == "" and self.titles
        caption = None if is_usual_caption else self.caption
        page = Style(size=self.size, width=self.width, font_size=self.font_size, caption=caption)
        style = self.style and lasting_name(self.style)
        is_given = {
            "--no-caption": self.caption is None,
            "--no-titles": not self.titles,
            "--no-legend": not self.legend,
            "--no-axes": not self.axes,
            "--palette=gray": self.is_gray,
            f"--style={style}": bool(style),
        }
        return page.flags() + [flag for flag, given in is_given.items() if given]
